import numpy as np
import pytest

from smtflow.lib.align import bins
from smtflow.lib.corpus.encoded import Pairs, Sentences


@pytest.mark.parametrize("stride", [1, 2, 3, 4])
def test_earlier_rows_are_released_whichever_chunks_are_read(monkeypatch, stride):
    released = [0]
    monkeypatch.setattr(bins, "_RESIDENT_WORDS", 20)
    monkeypatch.setattr(bins, "release", lambda words: released.append(len(words)))
    side = Sentences(np.arange(500), np.arange(0, 501, 5))
    pairs = Pairs(side, side, np.arange(100))
    for row in range(0, 100, stride):
        words = bins.pairs_within(pairs, (row, row + 1)).source.words
        assert 0 <= words[0] - released[-1] <= 20
