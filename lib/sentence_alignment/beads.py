"""Scores a bead by its type and its lengths, without looking at its words.

A bead is a group of sentences that translate each other. Its type, such as 2-1, is their number on
each side.

Gale and Church (1993) take the difference between a translation's length and its original's, in
characters, to be normal, with a variance that grows with the length. The `classic` score is theirs:
the prior of the type times the probability of a difference at least that large.

That score makes a long untranslated sentence all but impossible, and cannot be added to other
evidence. So the other one is a log-likelihood ratio, as in Moore (2002): the density of the
lengths in a translation (Student's t, for its heavy tails) over that in unrelated sentences
(gamma). An untranslated sentence then costs only its prior, and less if it follows another.
"""

import math
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel

# These are Gale and Church's priors, by the number of source and of target sentences.
_CLASSIC_PRIORS = {
    (1, 0): 0.0099,
    (0, 1): 0.0099,
    (1, 1): 0.89,
    (2, 1): 0.089,
    (1, 2): 0.089,
    (2, 2): 0.011,
}
# As in the paper's counts, each further sentence makes a bead about ten times rarer.
_PRIORS = _CLASSIC_PRIORS | {
    **dict.fromkeys([(3, 1), (1, 3)], 0.009),
    **dict.fromkeys([(3, 2), (2, 3), (4, 1), (1, 4)], 0.001),
    **dict.fromkeys([(3, 3), (4, 2), (2, 4), (5, 1), (1, 5)], 0.0001),
}
LONGEST = max(map(max, _PRIORS))
_CLASSIC_VARIANCE = 6.8
# This is the probability that a gap, an untranslated passage, goes on for another sentence.
_GAP_EXTENSION = 0.4
# Documents whose numbers of sentences differ by this share may have been split differently.
_CLEAR_SURPLUS = 0.05
# For such documents, each extra sentence on the longer side makes a bead up to so much likelier.
_MOST_TILT = 5
# The published values count for this many beads when they are re-estimated.
_PRIOR_BEADS = 60
# Student's t with four degrees of freedom has this log density at 0, and this median square.
_T_PEAK, _T_MEDIAN_SQUARE = math.log(3 / 8), 0.55


class BeadModel(NamedTuple):
    """The priors of the bead types, and the distributions of related and unrelated lengths."""

    classic: bool
    bead_types: Array  # [type, side]: the number of sentences
    log_priors: Array
    log_gap_extension: float
    ratio: float  # target characters to a source character
    variance: float  # per source character
    # The gamma distribution of one sentence's length.
    gamma_shape: float = 1.0
    gamma_scale: float = 1.0


def classic_model() -> BeadModel:
    """Returns Gale and Church's model, with their published priors and variance."""
    bead_types, priors = np.array(list(_CLASSIC_PRIORS)), np.log(list(_CLASSIC_PRIORS.values()))
    return BeadModel(True, bead_types, priors, -math.inf, 1.0, _CLASSIC_VARIANCE)


def initial_models(source_lengths: Array, target_lengths: Array) -> list[BeadModel]:
    """Returns a first model for each way to explain why one side has more sentences.

    Either the other side lacks a passage, and then the mean lengths give the ratio of the
    languages. Or the translator has split or joined sentences, and then the totals do.
    """
    surplus = len(target_lengths) / len(source_lengths)
    by_means = float(target_lengths.mean() / source_lengths.mean())
    models = [_initial_model(source_lengths, target_lengths, by_means, 1)]
    if abs(math.log(surplus)) > _CLEAR_SURPLUS:
        models.append(_initial_model(source_lengths, target_lengths, by_means * surplus, surplus))
    return models


def _initial_model(source: Array, target: Array, ratio: float, surplus: float) -> BeadModel:
    """Returns a model that expects about `surplus` target sentences for each source sentence."""
    bead_types = np.array(list(_PRIORS))
    tilts = np.geomspace(1 / _MOST_TILT, _MOST_TILT, 41)[:, None]
    options = np.array(list(_PRIORS.values())) * tilts ** (
        np.diff(bead_types).T * bead_types.all(1)
    )
    expected = options @ bead_types
    priors = options[np.abs(np.log(expected[:, 1] / expected[:, 0] / surplus)).argmin()]
    lengths = np.concatenate([source, target / ratio])
    # The variance has a floor, because a few sentences can be alike in length by chance.
    scale = float(max(lengths.var(), lengths.mean() ** 2 / 10) / lengths.mean())
    return BeadModel(
        False,
        bead_types,
        np.log(priors / priors.sum()),
        math.log(_GAP_EXTENSION),
        ratio,
        # The published variance is for letters. A Chinese character stands for several of those.
        _CLASSIC_VARIANCE / max(ratio, 1),
        float(lengths.mean() / scale),
        scale,
    )


def refitted(model: BeadModel, bead_types: Array, lengths: Array) -> BeadModel:
    """Fits the model to an alignment, given each bead's sentences and characters by side."""
    paired = bead_types.min(axis=1) > 0
    if np.count_nonzero(paired) < _PRIOR_BEADS / 2:
        return model
    opens = paired | np.append(True, paired[:-1])
    counts = (bead_types[opens, None] == model.bead_types).all(2).sum(0)
    priors = counts + _PRIOR_BEADS * np.exp(model.log_priors)
    source, target = lengths[paired].T
    ratio = float(target.sum() / source.sum())
    squares = (target / ratio - source) ** 2 / ((target / ratio + source) / 2)
    variance = np.average(
        [np.median(squares) / _T_MEDIAN_SQUARE, model.variance],
        weights=[len(squares), _PRIOR_BEADS],
    )
    return model._replace(
        log_priors=np.log(priors / priors.sum()), ratio=ratio, variance=float(variance)
    )


@kernel(inline="always")
def classic_score(source: float, target: float, variance: float) -> float:
    """Takes two lengths, and returns Gale and Church's log P(delta | match).

    That is the probability of a difference at least this large, 2 (1 - Phi(|delta|)).
    """
    square = (source - target) ** 2 / (variance * max(source + target, 1.0))
    # Beyond this erfc underflows, and its exponent alone is close enough.
    return math.log(math.erfc(math.sqrt(square))) if square < 600 else -square - 4


@kernel(inline="always")
def related_score(source: float, target: float, variance: float) -> float:
    """Takes two lengths in source characters, and returns the log density of one given the other.

    Their difference follows Student's t, with a variance that grows with their mean.
    """
    spread = variance * (source + target) / 2
    tail = 1 + (source - target) ** 2 / (4 * spread)
    return _T_PEAK - math.log(spread * tail**5) / 2


@kernel
def unrelated_scores(ends: Array, model: BeadModel) -> Array:
    """Takes the cumulative lengths of a text, and returns their log densities by chance.

    Element [n, k] is for the k sentences before position n, whose length is a sum of k gammas.
    """
    scores = np.zeros((len(ends), LONGEST + 1))
    for n in range(len(ends)):
        for k in range(1, min(n, LONGEST) + 1):
            length, shape = ends[n] - ends[n - k], k * model.gamma_shape
            scaled = length / model.gamma_scale
            density = shape * math.log(scaled) - scaled - math.lgamma(shape)
            # The gamma's tails are too thin: an odd length must not become strong evidence.
            scores[n, k] = max(density, -5.0) - math.log(length)
    return scores
