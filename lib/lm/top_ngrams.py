"""Merges the n-grams of an update's top layer with the base's model, by their counts.

With c the top's counts, b the base's, and n(h) the number of distinct words after h in the top,

    p(w | h) = (max(c(h w) - D, 0) + (b(h) + D n(h)) p(w | h')) / (c(h) + b(h))

h' is h without its first word. Below the empty context stands the base's own probability.
So the top decides where the base has never seen the context, and hardly counts where it has often.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.lm.joint_counts import BEGIN, ROOT, JointCounts
from smtflow.lib.structures.hashing import build_index, mix, mixed, rank_of

_OWN, _PASSED = range(2)
# A few sentences cannot tell the discounts, which are therefore held within these bounds.
_DISCOUNTS = 0.5, 0.95


class TopNgrams(NamedTuple):
    """The top's n-grams, in the rows of `JointCounts`. A state is the latest words' row, or 0."""

    keys: Array
    hash_index: Array
    suffixes: Array
    # float32 [row, the first term of its own probability | the factor that it has as a context]
    terms: Array
    contexts: int  # the rows from here on are too long to be states


def no_top_ngrams() -> TopNgrams:
    """Returns an empty table, which gives kernels the type that they expect."""
    keys, terms = np.zeros(0, np.int64), np.zeros((0, 2), np.float32)
    return TopNgrams(keys, np.zeros(0, np.uint32), np.zeros(0, np.int32), terms, 0)


def top_ngrams(counts: JointCounts, order: int) -> TopNgrams:
    """Returns the terms of the merged probabilities of the n-grams up to `order`."""
    rows = slice(counts.levels[order + 1])
    own, parents = counts.top[rows].astype(np.float32), counts.prefixes[rows]
    totals = np.maximum(own + counts.base[rows].astype(np.float32), 1)
    discounted = own.copy()
    for length in range(1, order + 1):
        level = discounted[counts.levels[length] : counts.levels[length + 1]]
        once, twice = int((level == 1).sum()), int((level == 2).sum())
        level -= np.clip(once / max(once + 2 * twice, 1), *_DISCOUNTS)
    keys = counts.keys[rows]
    terms = np.empty((len(own), 2), np.float32)
    terms[:, _OWN] = discounted / totals[parents]
    # Neither an absent n-gram nor the start of a sentence is ever predicted.
    terms[0, _OWN] = terms[keys == mixed(np.array([ROOT]), np.array([BEGIN])), _OWN] = 0
    terms[:, _PASSED] = 1 - np.bincount(parents, terms[:, _OWN], len(own))
    return TopNgrams(keys, build_index(keys), counts.suffixes[rows], terms, counts.levels[order])


@kernel(_nrt=False, forceinline=True)
def row_after(top: TopNgrams, context: int, word: int) -> int:
    """Returns the row of a context followed by a word, or 0."""
    return int64(rank_of(mix(top.keys[context], word), top.keys, top.hash_index))


@kernel(_nrt=False)
def first_top_state(top: TopNgrams) -> int:
    """Returns the state at the start of a sentence."""
    return row_after(top, int64(ROOT), int64(BEGIN)) if top.contexts > ROOT + 1 else int64(0)


@kernel(_nrt=False)
def merged(top: TopNgrams, state: int, word: int, score: float) -> tuple[float, int]:
    """Returns a word's log probability and the next state. `score` is the base's."""
    total, factor, context, longest = 0.0, 1.0, max(state, int64(ROOT)), int64(0)
    while context:
        row = row_after(top, context, word)
        total += factor * top.terms[row, _OWN]
        factor *= top.terms[context, _PASSED]
        context, longest = int64(top.suffixes[context]), max(longest, row)
    following = longest if longest < top.contexts else int64(top.suffixes[longest])
    return np.log(total + factor * np.exp(score)), following
