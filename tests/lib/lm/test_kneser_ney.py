import numpy as np
import pytest

from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.lm.building import estimate_ngrams


def test_discounts_and_unigrams_by_hand(runtime):
    """With the sentence's end, four tokens occur once, two twice, and one each 3 and 4 times."""
    words = np.repeat(np.arange(7, dtype=np.int32), [1, 1, 1, 2, 2, 3, 4])
    model = estimate_ngrams([lambda: Sentences(words, np.array([0, len(words)]))], 7, 1, runtime)
    y = 4 / (4 + 2 * 2)
    one, two, more = 1 - 2 * y * 2 / 4, 2 - 3 * y * 1 / 2, 3 - 4 * y * 1 / 1
    assert model.discounts[0].amounts == pytest.approx((one, two, more))
    # What the discounts free goes evenly to the seven words, the end and the unknown word.
    share = (4 * one + 2 * two + 2 * more) / 9
    word, end = (2 - two + share) / 15, (1 - one + share) / 15
    assert model.ngrams.score([3]) == pytest.approx(np.log(word * end), abs=1e-5)
