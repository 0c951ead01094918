"""Builds lexicons from which EM can start in place of the uniform one."""

import numpy as np

from smtflow.lib.align.bins import BinnedCorpus, pairs_within
from smtflow.lib.align.grid import DIRECTIONS, ONE
from smtflow.lib.align.lexicon.estimation import SMALLEST, estimate
from smtflow.lib.align.lexicon.lexicon import ABSENT, Lexicon
from smtflow.lib.align.settings import EstimationSettings
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.runtime.executor import Counts


def random_start(lexicon: Lexicon, random: np.random.Generator) -> Lexicon:
    """Returns the lexicon with t(f | e) estimated from random counts."""
    counts = random.integers(1, int(ONE), (len(lexicon.keys), 2))
    return estimate(lexicon, counts, EstimationSettings(cognate_prior=0, add_n=0))


def llr_start(lexicon: Lexicon, binned: BinnedCorpus, runtime: Runtime) -> Lexicon:
    """Sets t(f | e) by the log-likelihood ratio of f and e sharing a pair (Moore 2004).

    All rows are divided by the largest row's sum, so a rare word starts with little to give. NULL
    starts from the unigram distribution.
    """
    together = np.zeros(len(lexicon.keys), np.int64)
    shared = lexicon, binned.pairs
    sizes = runtime.accumulate(_count_pairs, shared, binned.spans(), together, "counting pairs")
    sides = lexicon.side(0), lexicon.side(1)
    # A word shares a pair with NULL wherever it occurs.
    source_pairs, target_pairs = (
        np.bincount(sides[side], together * (sides[1 - side] == 0))[sides[side]]
        for side in DIRECTIONS
    )
    ratio = log_likelihood_ratio(together, source_pairs, target_pairs, sum(sizes))
    ratio[(sides[0] == 0) | (sides[1] == 0)] = 0
    probabilities = np.empty_like(lexicon.probabilities)
    for direction in DIRECTIONS:
        largest = max(np.bincount(sides[direction], ratio).max(), SMALLEST)
        column = np.maximum(ratio / largest, SMALLEST)
        null = (sides[direction] == 0) & (sides[1 - direction] > 0)
        column[null] = together[null] / together[null].sum()
        probabilities[:, direction] = column
    probabilities[0] = ABSENT
    return lexicon._replace(probabilities=probabilities)


def log_likelihood_ratio(both: Array, first: Array, second: Array, total: int) -> Array:
    """Returns half of Dunning's G-squared for positively associated pairs, and 0 for others."""
    ratio = np.zeros(len(both))
    for seen, row, column in (
        (both, first, second),
        (first - both, first, total - second),
        (second - both, total - first, second),
        (total - first - second + both, total - first, total - second),
    ):
        ratio += seen * np.log(np.maximum(seen, 1) * float(total) / np.maximum(row * column, 1))
    return np.where(both * float(total) > first * second, ratio, 0.0)


def _count_pairs(shared: tuple[Lexicon, Pairs], span: tuple[int, int], counts: Counts) -> int:
    lexicon, pairs = shared[0], pairs_within(shared[1], span)
    cells = (pairs.source.lengths + 1) * (pairs.target.lengths + 1)
    owners = np.repeat(np.arange(len(cells)), cells)
    once_per_pair = np.unique((owners << 32) | lexicon.entries(pairs), return_counts=True)[0]
    with counts() as together:
        np.add.at(together, once_per_pair & 0xFFFFFFFF, 1)
    return len(cells)
