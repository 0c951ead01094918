"""Decides which n-grams are too rare to keep. They still count in others' probabilities."""

import itertools

from smtflow.lib import progress
from smtflow.lib.arrays import Array
from smtflow.lib.lm.count import MOST_USES


def choose_cutoffs(unigrams: int, histograms: Array, millions: float, size_flag: str) -> list[int]:
    """Returns for each order from 2 up the most uses with which an n-gram is dropped.

    `histograms` counts each order's n-grams by their uses. Those seen once go first, from the
    highest order down to the trigrams, then those seen twice, and so on, until `millions` are left.
    A kept n-gram's prefix and suffix are thus kept too. A warning names `size_flag`.
    """
    cutoffs, size = [0] * len(histograms), unigrams + int(histograms.sum())
    room = millions * 1e6 or size
    for uses, n in itertools.product(range(1, MOST_USES), range(len(histograms) - 1, 0, -1)):
        if size > room:
            cutoffs[n], size = uses, size - int(histograms[n, uses])
    if any(cutoffs):
        least = (f"{each + 1} for {n}-grams" for n, each in enumerate(cutoffs, 2) if each)
        progress.log.info("dropping n-grams with fewer uses than %s", ", ".join(least))
    if size > room:
        progress.log.warning(
            "%s %g cannot be met: the model keeps %d n-grams, as it drops no bigram, and no "
            "n-gram that occurs %d times or more",
            size_flag,
            millions,
            size,
            MOST_USES,
        )
    return cutoffs
