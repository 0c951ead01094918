"""Mixes the options of the user's own phrase table with those of a background's."""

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
_DIRECT = f.NAMES.index("phrase_direct")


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
            first, end = theirs.ranges[start, depth, 0], theirs.ranges[start, depth, 1]
            if first < end and theirs.features[first, f.FALLBACKS]:
                theirs.scores[first], end = -np.inf, first
            for n in range(own.ranges[start, depth, 0], own.ranges[start, depth, 1]):
                if own.features[n, f.FALLBACKS]:
                    own.scores[n] = -np.inf if first < end else 0.0
                    continue
                twin = first
                while twin < end and not _have_same_words(own, n, theirs, twin):
                    twin += 1
                if twin < end:
                    _merge(own.features[n], theirs.features[twin], weights)
                    theirs.scores[twin] = -np.inf
                elif first < end:
                    own.features[n, _DIRECT] += np.log(1 - weights[_DIRECT])
            is_shared = own.ranges[start, depth, 0] < own.ranges[start, depth, 1]
            is_shared = is_shared and not own.features[own.ranges[start, depth, 0], f.FALLBACKS]
            for n in range(first, end):
                theirs.features[n, f.BACKGROUND_PHRASES] = 1
                if is_shared:
                    theirs.features[n, _DIRECT] += np.log(weights[_DIRECT])
                for at in range(theirs.spans[n, FIRST_WORD], theirs.spans[n, END_WORD]):
                    is_new = background.first_word <= theirs.words[WORD, at] < words
                    theirs.features[n, f.BACKGROUND_WORDS] += is_new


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
def _merge(own: Array, theirs: Array, weights: Array) -> None:
    """Mixes the features of a pair that both layers have into `own`."""
    for k in range(_SCORES + _ORIENTATIONS):
        at = k if k < _SCORES else f.PREVIOUS + k - _SCORES
        weight = weights[k if k < _SCORES else _DIRECT]
        own[at] = np.log((1 - weight) * np.exp(own[at]) + weight * np.exp(theirs[at]))
    own[f.SEEN_TWICE], own[f.SEEN_ONCE] = own[f.SEEN_ONCE] * theirs[f.SEEN_ONCE], 0
