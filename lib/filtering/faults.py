"""Defines the faults that a filter learns to find, with their synthetic negatives and features."""

import itertools
import random
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import TokenPair
from smtflow.lib.filtering.evidence import PairEvidence

# Losing half of a sentence with fewer words than this is no clear fault.
_SHORTEST_TO_HALVE = 6
# The language and the word order of a side are judged only from so many letters, and words.
_LEAST_LETTERS, _LEAST_WORDS = 25, 8
_ENOUGH_LETTERS = 150
WRONG_LANGUAGE = "wrong language"


class Fault(NamedTuple):
    """A kind of bad pair: its name, how to make synthetic negatives of it, and its features."""

    reason: str
    make_negatives: Callable[[Sequence[TokenPair]], list[TokenPair]]
    # Makes columns from the evidence, given the usual log ratio of the sides' lengths.
    # A row with NaN is not judged.
    features: Callable[[PairEvidence, float], Array]
    # The fault is that the sides say different things, of which `symptoms` has further signs.
    is_of_meaning: bool = False
    is_rare: bool = False  # Its detector then drops a pair only on stronger evidence.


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


def _foreign(side: int, pairs: Sequence[TokenPair]) -> list[TokenPair]:
    """Replaces a side by the other side of another pair. That language stands for any wrong one."""
    return [
        (pair[0], other[0]) if side else (other[1], pair[1])
        for pair, other in itertools.pairwise(pairs)
    ]


def _shuffled(side: int, pairs: Sequence[TokenPair]) -> list[TokenPair]:
    """Puts the words of one side in a random order, but for the last, which may be a full stop."""
    chance = random.Random(0)

    def mixed(words: Sequence[str]) -> Sequence[str]:
        return (*chance.sample(words[:-1], len(words) - 1), words[-1])

    return [(s, mixed(t)) if side else (mixed(s), t) for s, t in _long(pairs)]


def _spelling(side: int, evidence: PairEvidence, usual_ratio: float) -> Array:
    scores = evidence.spelling[:, side]
    # The mean over few letters is unsure, so the means count by the root of their number.
    weights = np.sqrt(scores[:, -1:].clip(max=_ENOUGH_LETTERS))
    features = np.hstack([scores[:, :-1] * weights, weights])
    return np.where(scores[:, -1:] >= _LEAST_LETTERS, features, np.nan)


def _order(side: int, evidence: PairEvidence, usual_ratio: float) -> Array:
    """Returns the scores of both sides' word order, since a list is unusual on both."""
    scores = evidence.order[:, :, :-1].reshape(len(evidence.order), 4)
    return np.where(evidence.order[:, side, -1:] >= _LEAST_WORDS, scores, np.nan)


def _shortfall(side: int, evidence: PairEvidence, usual_ratio: float) -> Array:
    """Returns the features that show whether a side is too short for the other."""
    ratio, size = evidence.lengths.T
    short = ((usual_ratio - ratio) * (1 if side else -1)).clip(-0.3, 0.9)
    return np.column_stack(
        [short, short / size, 1 / size, evidence.coverage, evidence.words[:, :2]]
    )


def _linked_share(evidence: PairEvidence, usual_ratio: float) -> Array:
    """Returns the one feature by which a sentence of words that are all unknown is suspect."""
    shortest = evidence.order[:, :, -1].min(axis=1, keepdims=True)
    return np.where(shortest >= _SHORTEST_TO_HALVE, evidence.words[:, :1], np.nan)


def _likelier_side(evidence: PairEvidence, usual_ratio: float) -> Array:
    return evidence.languages.max(axis=1, keepdims=True)


SWAPPED = Fault("swapped", _swapped, _likelier_side)
MISALIGNED = Fault("misaligned", _misaligned, lambda evidence, _: evidence.words, True)
# A pair is blamed for the first of these that it shows.
FAULTS = (
    SWAPPED,
    Fault("half-translated", _half_copied, lambda evidence, _: evidence.mixture),
    *(
        Fault(WRONG_LANGUAGE, partial(_foreign, n), partial(_spelling, n), is_rare=True)
        for n in (0, 1)
    ),
    *(Fault("word order", partial(_shuffled, n), partial(_order, n), is_rare=True) for n in (0, 1)),
    MISALIGNED,
    *(
        Fault("half-translated", partial(_half_missing, side), partial(_shortfall, side), True)
        for side in (1, 0)
    ),
    Fault("misaligned", _misaligned, _linked_share, is_rare=True),
)
