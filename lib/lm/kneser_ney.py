"""Steps 2 to 4: interpolated modified Kneser-Ney (Chen and Goodman 1998; Heafield et al. 2013).

    p(w | h) = (a(h w) - D(a(h w))) / a(h .) + b(h) p(w | h without its first word)

a is the adjusted count, D the discount of that order, and b(h) the share that the discounts free.
Below the unigrams lies the uniform distribution over all tokens but BEGIN.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lib.arrays import Array
from lib.lm.count import BEGIN, MARKERS, Order

FALLBACK_DISCOUNTS = (0.5, 1.0, 1.5)


class Discounts(NamedTuple):
    ngrams: int
    amounts: tuple[float, float, float]  # for adjusted counts of 1, 2, and 3 or more
    fell_back: bool


class Scores(NamedTuple):
    """An order's n-grams, keyed as in `count`, with natural logarithms."""

    keys: Array
    probabilities: Array
    backoffs: Array
    extended: Array  # whether a longer n-gram begins with this one


def adjust_counts(orders: list[Order]) -> None:
    """Below the highest order, a count becomes the number of distinct tokens seen before the
    n-gram. One that starts with BEGIN has none, and keeps its count."""
    for lower, higher in itertools.pairwise(orders):
        before = np.bincount(higher.suffixes[1:], minlength=len(lower.keys))
        np.copyto(lower.counts, before, where=before > 0, casting="unsafe")


def discounts_of(order: Order) -> Discounts:
    seen = np.bincount(np.minimum(order.counts, 5), minlength=5)[:5].tolist()
    if all(seen[1:4]):
        y = seen[1] / (seen[1] + 2 * seen[2])
        one, two, more = (k - (k + 1) * y * seen[k + 1] / seen[k] for k in (1, 2, 3))
        if min(one, two, more) > 0:
            return Discounts(len(order.keys) - 1, (one, two, more), False)
    return Discounts(len(order.keys) - 1, FALLBACK_DISCOUNTS, True)


def interpolate(orders: list[Order], discounts: list[Discounts]) -> Iterator[Scores]:
    """Yields the orders from the lowest up, and empties `orders` on the way to save memory."""
    tokens = len(orders[0].keys) - 1
    lower = np.array([1 / (tokens - 1)], np.float32)
    lower_keys = None
    for discount in discounts:
        keys, counts, suffixes = orders.pop(0)
        contexts = np.maximum(keys >> 32, 0)
        taken = np.array([0, *discount.amounts])[np.minimum(counts, 3)]
        totals = np.bincount(contexts, counts, len(lower))
        extended = totals > 0
        totals[~extended] = 1
        backoffs = np.where(extended, np.bincount(contexts, taken, len(lower)) / totals, 1)
        probabilities = ((counts - taken) / totals[contexts]).astype(np.float32)
        del taken, totals
        backoffs = backoffs.astype(np.float32)
        probabilities += backoffs[contexts] * lower[suffixes]
        del contexts, counts, suffixes
        if lower_keys is None:
            probabilities[1 + tokens - len(MARKERS) + BEGIN] = 1
        else:
            yield Scores(lower_keys, np.log(lower), np.log(backoffs), extended)
        lower, lower_keys = probabilities, keys
    yield Scores(keys, np.log(lower), np.zeros_like(lower), np.zeros(len(lower), np.bool_))
