"""Smooths n-gram counts, as step 2 of the estimation.

The method is interpolated modified Kneser-Ney (Chen and Goodman 1998; Heafield et al. 2013):

    p(w | h) = (a(h w) - D(a(h w))) / a(h .) + b(h) p(w | h without its first word)

a is the adjusted count, D the discount of that order, and b(h) the share that the discounts free.
A pruned n-gram gives all of its count to b(h). Below the unigrams lies the uniform distribution
over all tokens but BEGIN.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.lm.count import BEGIN, MARKERS, Order

FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)


class Discounts(NamedTuple):
    """The Kneser-Ney discounts of one order, and whether they are just the fallback ones."""

    ngrams: int  # before pruning
    amounts: tuple[float, float, float]  # for adjusted counts of 1, 2, and 3 or more
    fell_back: bool


def discounts_of(histogram: Array) -> Discounts:
    """Estimates an order's discounts from the `histogram_of` its adjusted counts.

    With too little text to give three positive discounts, it returns FALLBACK_DISCOUNTS.
    """
    seen = histogram.tolist()
    if all(seen[1:4]):
        y = seen[1] / (seen[1] + 2 * seen[2])
        one, two, more = (k - (k + 1) * y * seen[k + 1] / seen[k] for k in (1, 2, 3))
        if min(one, two, more) > 0:
            return Discounts(sum(seen), (one, two, more), False)
    return Discounts(sum(seen), FALLBACK_DISCOUNTS, True)


def unigram_probabilities(counts: Array, discounts: Discounts) -> Array:
    """Returns each token's discounted probability, interpolated with the uniform one."""
    taken = _taken(counts, discounts)
    probabilities = (counts - taken + taken.sum() / (len(counts) - 1)) / counts.sum()
    probabilities[BEGIN - len(MARKERS)] = 1
    return probabilities


def interpolate(
    order: Order, kept: Array, discounts: Discounts, lower: Array
) -> tuple[Array, Array]:
    """Returns p of each n-gram and b of each context, from p in the order below."""
    taken = np.where(kept, _taken(order.counts, discounts), order.counts)
    totals = np.bincount(order.contexts, order.counts)
    backoffs = np.bincount(order.contexts, taken) / totals
    own = (order.counts - taken) / totals[order.contexts]
    return own + backoffs[order.contexts] * lower[order.suffixes], backoffs


def _taken(counts: Array, discounts: Discounts) -> Array:
    return np.array([0, *discounts.amounts])[np.minimum(counts, 3)]
