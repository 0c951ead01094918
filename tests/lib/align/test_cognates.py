import random

import numpy as np
import pytest
from nltk import edit_distance

from smtflow.lib.align.lexicon.cognates import similarity, spell


def test_matches_the_subsequence_ratio():
    chance = random.Random(0)
    words = ["", *("".join(chance.choices("abcd", k=chance.randint(4, 24))) for _ in range(25))]
    keys = np.array([i << 32 | j for i in range(1, 26) for j in range(1, 26)])
    for key, found in zip(keys, similarity(keys, spell(words), spell(words)), strict=True):
        one, other = words[key >> 32], words[key & 0xFFFFFFFF]
        common = (len(one) + len(other) - edit_distance(one, other, substitution_cost=2)) / 2
        assert found == pytest.approx(max(0, 2 * common / max(len(one), len(other)) - 1) ** 2)


def test_accents_do_not_count_and_short_words_must_be_equal():
    source, target = spell(["", "élève", "des"]), spell(["", "eleve", "de"])
    assert similarity(np.array([1 << 32 | 1, 2 << 32 | 2]), source, target).tolist() == [1, 0]
