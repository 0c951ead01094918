"""Mixes the options of the user's own phrase table with those of a background's.

The scores of a pair that both tables have are mixed. Where only one has the pair but both have its
source, p(t | s) is scaled by that layer's weight.
"""

import math
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.phrases import table
from smtflow.lib.search import features as f
from smtflow.lib.search.lookup import PhraseLayer, find_options
from smtflow.lib.search.options import (
    END_WORD,
    FIRST_WORD,
    WORD,
    Options,
    Source,
    TargetWords,
    joined,
)

_SCORES, _ORIENTATIONS = len(table.SCORES), table.TIMES_SEEN


class Background(NamedTuple):
    """A background's phrase table, with its weight in the mixture."""

    layer: PhraseLayer
    weights: Array  # for each of the table's scores
    first_word: int  # the target words from this id on are in the background alone


@kernel
def with_background(
    own: Options, background: Background | None, target: TargetWords, source: Source, limit: int
) -> Options:
    """Returns a sentence's options from both layers, mixed linearly (Foster and Kuhn 2007)."""
    if background is None:
        return own
    theirs = find_options(background.layer, target, source, limit, own.ranges.shape[1])
    _mix(own, theirs, background, len(target.lengths))
    return joined(own, theirs)


@kernel(_nrt=False)
def _mix(own: Options, theirs: Options, background: Background, words: int) -> None:
    """Mixes the features in place. A pair that both layers have stays in `own` alone."""
    weights = background.weights
    for start in range(len(own.ranges)):
        for depth in range(own.ranges.shape[1]):
            ours, first, end = drop_fallback(own, theirs, start, depth)
            for n in range(ours, own.ranges[start, depth, 1]):
                twin = twin_of(own, n, theirs, first, end)
                if twin < end:
                    for k in range(_SCORES):
                        own.features[n, k] = _mixed(
                            own.features[n, k], theirs.features[twin, k], weights[k]
                        )
                    mix_twins(own.features[n], theirs.features[twin], weights[f.DIRECT])
                    theirs.scores[twin] = -np.inf
                elif first < end:
                    own.features[n, f.DIRECT] += np.log(1 - weights[f.DIRECT])
            for n in range(first, end):
                theirs.features[n, f.BACKGROUND_PHRASES] = 1
                if ours < own.ranges[start, depth, 1]:
                    theirs.features[n, f.DIRECT] += np.log(weights[f.DIRECT])
                for at in range(theirs.spans[n, FIRST_WORD], theirs.spans[n, END_WORD]):
                    is_new = background.first_word <= theirs.words[WORD, at] < words
                    theirs.features[n, f.BACKGROUND_WORDS] += is_new


@kernel(_nrt=False, forceinline=True)
def drop_fallback(own: Options, theirs: Options, start: int, depth: int) -> tuple[int, int, int]:
    """Leaves a span one fallback, and that only if neither layer has a pair for it.

    Returns where its pairs begin in `own`, and where they begin and end in `theirs`.
    """
    ours, first, end = (
        own.ranges[start, depth, 0],
        theirs.ranges[start, depth, 0],
        theirs.ranges[start, depth, 1],
    )
    if first < end and theirs.features[first, f.FALLBACKS]:
        theirs.scores[first], end = -np.inf, first
    if ours < own.ranges[start, depth, 1] and own.features[ours, f.FALLBACKS]:
        own.scores[ours], ours = -np.inf if first < end else 0.0, ours + 1
    return ours, first, end


@kernel(_nrt=False, forceinline=True)
def twin_of(own: Options, n: int, theirs: Options, first: int, end: int) -> int:
    """Returns the one of `theirs` from `first` on that has the words of option n, or else `end`."""
    while first < end and not _have_same_words(own, n, theirs, first):
        first += 1
    return first


@kernel(_nrt=False, forceinline=True)
def _have_same_words(one: Options, n: int, other: Options, m: int) -> bool:
    low, high = one.spans[n, FIRST_WORD], one.spans[n, END_WORD]
    shift = other.spans[m, FIRST_WORD] - low
    if other.spans[m, END_WORD] != high + shift:
        return False
    while low < high and one.words[WORD, low] == other.words[WORD, low + shift]:
        low += 1
    return bool(low == high)


@kernel(_nrt=False, forceinline=True)
def mix_twins(own: Array, theirs: Array, weight: float) -> None:
    """Mixes the reordering and the count of a pair that two layers have into `own`'s features."""
    for at in range(f.PREVIOUS, f.PREVIOUS + _ORIENTATIONS):
        own[at] = _mixed(own[at], theirs[at], weight)
    own[f.SEEN_TWICE], own[f.SEEN_ONCE] = own[f.SEEN_ONCE] * theirs[f.SEEN_ONCE], 0


@kernel(inline="always")
def _mixed(own: float, theirs: float, weight: float) -> float:
    return math.log((1 - weight) * math.exp(own) + weight * math.exp(theirs))
