"""Holds the parameters of Models 3, 4 and 5 other than t(f | e), and their M-step.

Every distortion is a displacement under two conditions, in a table for the first word of a cept
(its head) or one for the later words; `distortion` says what each model puts there. A distribution
with little evidence is drawn towards one that is pooled over its conditions.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, offsets_of

MAX_FERTILITY = 9
# Displacements beyond this share a cell, whose probability is spread over `_FAR_POSITIONS`.
REACH = 15
_FAR_POSITIONS = 10
HEAD, LATER = 0, 1
UNSEEN_CLASS, START_CLASS, _OWN_CLASSES = 0, 1, 2
# Model 4's table grows with the square of the classes, so any further ones share their rows.
MOST_CLASSES = 200
# Sizes of the conditions that are not classes.
LENGTH_BINS, PLACES, MOST_ROOM = 16, 10, 30

# How many observations the pooled distribution counts for.
_FERTILITY_PRIOR, _DISTORTION_PRIOR = 20.0, 50.0
_FIRST_INSERTION = 0.05
_FIRST_FERTILITIES = np.array([0.2, 0.65, 0.1, *(0.04 * 0.2 ** np.arange(MAX_FERTILITY - 2))])


class FertilityTables(NamedTuple):
    """The insertion, fertility and distortion parameters of one direction."""

    model: int  # 3, 4 or 5
    insertion: float  # p1, the probability that a linked word brings a NULL word with it
    stems: Array  # int32, for each given word; 0 for an unseen one
    fertilities: Array  # float32 [stem, fertility]: log n
    given_classes: Array  # int32, for each word
    emitted_classes: Array
    distortions: Array  # float32 [HEAD or LATER, condition, condition, displacement + REACH]: log d


class FertilityCounts(NamedTuple):
    """The expected counts for each part of `FertilityTables`.

    The arrays are flat and in fixed point, or empty when nothing is to be counted.
    """

    insertions: Array  # NULL words, linked words
    fertilities: Array
    distortions: Array


def count_offsets(tables: FertilityTables) -> Array:
    """Returns where each field of `FertilityCounts` starts in one flat array, and the end."""
    return offsets_of([2, tables.fertilities.size, tables.distortions.size])


def split_counts(tables: FertilityTables, counts: Array) -> FertilityCounts:
    """Splits one flat array of counts into views for insertions, fertilities and distortions."""
    return FertilityCounts(*np.split(counts, count_offsets(tables)[1:-1]))


def first_tables(
    model: int, stems: Array, given_classes: Array, emitted_classes: Array
) -> FertilityTables:
    """Returns the untrained tables of Model 3, 4 or 5, given the words' stems and classes."""
    given, emitted = (
        (_OWN_CLASSES + side % MOST_CLASSES).astype(np.int32)
        for side in (given_classes, emitted_classes)
    )
    conditions = {
        3: (LENGTH_BINS, PLACES),
        4: (given.max() + 1, emitted.max() + 1),
        5: (MOST_ROOM + 1, emitted.max() + 1),
    }[model]
    fertilities = log_fertilities(np.zeros((stems.max() + 1, MAX_FERTILITY + 1)))
    distortions = log_distortions(np.zeros((2, *conditions, 2 * REACH + 1)), model)
    return FertilityTables(model, _FIRST_INSERTION, stems, fertilities, given, emitted, distortions)


def log_fertilities(counts: Array) -> Array:
    """Estimates log n(fertility | stem) from counts, smoothed towards that of all stems."""
    pooled = _smoothed(counts.sum(axis=0), _FIRST_FERTILITIES, _FERTILITY_PRIOR)
    return np.log(_smoothed(counts, pooled, _FERTILITY_PRIOR)).astype(np.float32)


def log_distortions(counts: Array, model: int) -> Array:
    """Estimates the smoothed log distortion probabilities from their counts.

    The prior for a pair of conditions combines the distributions under each condition alone.
    """
    usual, decay = (0, 0.3) if model == 3 else (1, 0.6)
    guess = np.exp(-decay * np.abs(np.arange(-REACH, REACH + 1) - usual)) + 0.002
    pooled = _smoothed(counts.sum(axis=(1, 2), keepdims=True), guess, _DISTORTION_PRIOR)
    first, second = (
        _smoothed(counts.sum(axis=other, keepdims=True), pooled, _DISTORTION_PRIOR)
        for other in (2, 1)
    )
    probabilities = _smoothed(counts, first * second / pooled, _DISTORTION_PRIOR)
    probabilities[..., [0, -1]] /= _FAR_POSITIONS
    return np.log(probabilities).astype(np.float32)


def _smoothed(counts: Array, prior: Array, strength: float) -> Array:
    """Normalises counts over their last axis, after adding the prior as `strength` counts."""
    total = counts + strength * prior / prior.sum(axis=-1, keepdims=True)
    return total / total.sum(axis=-1, keepdims=True)
