"""The top's n-grams against plain counting, and against the formula that merges them."""

import math
import random
from collections import Counter

import numpy as np
import pytest

from smtflow.lib.arrays import offsets_of
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.lm.joint_counts import BEGIN, END, ROOT, count_listed, list_ngrams
from smtflow.lib.lm.top_ngrams import first_top_state, merged, row_after, top_ngrams

WORDS = 5


def text(seed, count):
    chance = random.Random(seed)
    return [chance.choices(range(WORDS), k=chance.randint(1, 6)) for _ in range(count)]


def encoded(lines):
    return Sentences(np.concatenate(lines).astype(np.int32), offsets_of([*map(len, lines)]))


def ngrams(lines, longest):
    padded = [(BEGIN, *line, END) for line in lines]
    sizes = range(1, longest + 1)
    return Counter(
        each[n : n + k] for each in padded for k in sizes for n in range(len(each) - k + 1)
    )


def counted(top, base, longest):
    counts = list_ngrams(encoded(top), longest)
    count_listed(counts, encoded(base), counts.base)
    return counts


@pytest.mark.parametrize("seed", range(3))
def test_both_texts_are_counted_exactly(seed):
    top, base = text(seed, 12), text(seed + 10, 80)
    counts, own, theirs = counted(top, base, 4), ngrams(top, 4), ngrams(base, 4)
    table, rows = top_ngrams(counts, 4), {(): ROOT}
    for ngram in sorted(own, key=len):
        row = rows[ngram] = row_after(table, rows[ngram[:-1]], ngram[-1])
        assert (counts.top[row], counts.base[row]) == (own[ngram], theirs[ngram])
        assert (counts.prefixes[row], counts.suffixes[row]) == (rows[ngram[:-1]], rows[ngram[1:]])
    assert len(counts.keys) == len(rows) + 1


@pytest.mark.parametrize("order", [1, 2, 4])
def test_the_merged_probabilities_sum_to_one_in_every_state(order):
    top = text(0, 12)
    table, uniform = top_ngrams(counted(top, text(1, 80), 5), order), -math.log(WORDS + 1)
    for line in top + text(2, 5):
        state = first_top_state(table)
        for word in line:
            scores = [merged(table, state, each, uniform)[0] for each in (END, *range(WORDS))]
            assert np.exp(scores).sum() == pytest.approx(1, abs=1e-5)
            state = merged(table, state, word, uniform)[1]


def test_the_top_decides_only_where_the_base_knows_little():
    table = top_ngrams(counted([[0, 1], [2, 1]] * 5, [[0, 3]] * 1000, 5), 3)
    after = [merged(table, first_top_state(table), word, -9.0)[1] for word in (0, 2)]
    common, new = (math.exp(merged(table, state, 1, -9.0)[0]) for state in after)
    assert common < 0.02 and new > 0.9
