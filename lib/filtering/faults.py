"""Defines the faults that a filter learns to find, with their synthetic negatives and features."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import TokenPair
from smtflow.lib.filtering.evidence import Evidence

# Losing half of a sentence with fewer words than this is no clear fault.
_SHORTEST_TO_HALVE = 6


class Fault(NamedTuple):
    """A kind of bad pair: its name, how to make synthetic negatives of it, and its features."""

    reason: str
    make_negatives: Callable[[Sequence[TokenPair]], list[TokenPair]]
    # Makes columns from the evidence, given the usual log ratio of the sides' lengths.
    features: Callable[[Evidence, float], Array]


def _swapped(pairs: Sequence[TokenPair]) -> list[TokenPair]:
    return [(target, source) for source, target in pairs]


def _misaligned(pairs: Sequence[TokenPair]) -> list[TokenPair]:
    """Gives each source another pair's target of nearly the same length, the hardest case."""
    ordered = sorted(dict.fromkeys(pairs), key=lambda pair: len(pair[1]))
    return [
        (one[0], other[1])
        for one, other in zip(ordered, ordered[1:] + ordered[-2:-1], strict=False)
        if one[0] != other[0] and one[1] != other[1]
    ]


def _long(pairs: Sequence[TokenPair]) -> list[TokenPair]:
    return [pair for pair in pairs if min(map(len, pair)) >= _SHORTEST_TO_HALVE]


def _halves(words: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
    """Returns the first and the second half. The middle word of an odd number belongs to both."""
    return words[: (len(words) + 1) // 2], words[len(words) // 2 :]


def _half_copied(pairs: Sequence[TokenPair]) -> list[TokenPair]:
    return [(source, (*_halves(target)[0], *_halves(source)[1])) for source, target in _long(pairs)]


def _half_missing(side: int, pairs: Sequence[TokenPair]) -> list[TokenPair]:
    """Removes the second half of one side of each long pair, or for one pair in three the first."""
    return [
        (source, _halves(target)[n % 3 == 0]) if side else (_halves(source)[n % 3 == 0], target)
        for n, (source, target) in enumerate(_long(pairs))
    ]


def _shortfall(side: int, evidence: Evidence, usual_ratio: float) -> Array:
    """Returns the features that show whether a side is too short for the other."""
    ratio, size = evidence.lengths.T
    short = ((usual_ratio - ratio) * (1 if side else -1)).clip(-0.3, 0.9)
    return np.column_stack(
        [short, short / size, 1 / size, evidence.coverage, evidence.words[:, :2]]
    )


def _likelier_side(evidence: Evidence, usual_ratio: float) -> Array:
    return evidence.languages.max(axis=1, keepdims=True)


SWAPPED = Fault("swapped", _swapped, _likelier_side)
MISALIGNED = Fault("misaligned", _misaligned, lambda evidence, _: evidence.words)
# A pair is blamed for the first of these that it shows.
FAULTS = (
    SWAPPED,
    Fault("half-translated", _half_copied, lambda evidence, _: evidence.mixture),
    MISALIGNED,
    *(
        Fault("half-translated", partial(_half_missing, side), partial(_shortfall, side))
        for side in (1, 0)
    ),
)
