"""Computes the confidence of a bead, which is the product of two probabilities.

The first is the bead's posterior among all the paths near the best one. It takes for granted that
the texts translate each other. The second is that they do so at this place: a hidden Markov model
with two states, translation and unrelated text, runs along the path and emits its beads.
"""

import math

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.sentence_alignment.bead_scores import BeadScores, bead_score

# At each bead, translation gives way to unrelated text, or the reverse, with this probability.
_SWITCH = 1e-4
# The search picks the beads that fit best, so even unrelated texts yield a little evidence.
_PRIOR_LOG_ODDS = -1.0


def bead_posteriors(scores: BeadScores, path: Array) -> Array:
    """Returns the posterior of each bead of the path, or 0 if a side is empty."""
    band = scores.band
    forward, backward = np.full((2, band.cells, 2), -np.inf)
    forward[0, 0], backward[-1] = 0, 0
    _sweep(scores, forward, True)
    _sweep(scores, backward, False)
    cells = band.offsets[path[:, 0]] + path[:, 1] - band.first[path[:, 0]]
    through = np.logaddexp(*forward[cells[:-1]].T) + backward[cells[1:], 0]
    through += scores_along(scores, path) - backward[0, 0]
    return np.exp(through.clip(max=0)) * np.diff(path, axis=0).all(1)


def translation_posteriors(evidence: Array, path: Array) -> Array:
    """Returns for each bead of the path the posterior that it lies in translated text."""
    evidence, is_gap = evidence.copy(), np.diff(path, axis=0).min(axis=1) == 0
    # A long gap says no more than a short one: a translation may well lack a chapter.
    evidence[1:][is_gap[1:] & is_gap[:-1]] = 0
    before, after = _odds_ahead(evidence, _PRIOR_LOG_ODDS), _odds_ahead(evidence[::-1], 0)[::-1]
    return (1 + np.tanh((before + evidence + after) / 2)) / 2


def _odds_ahead(evidence: Array, log_odds: float) -> Array:
    """Returns the log odds of translation at each bead, given the evidence of those before it."""
    ahead = np.zeros(len(evidence))
    for n, score in enumerate(evidence.tolist()):
        ahead[n] = log_odds
        # The hyperbolic tangent of half the log odds is P(translation) - P(unrelated).
        log_odds = 2 * math.atanh(math.tanh((log_odds + score) / 2) * (1 - 2 * _SWITCH))
    return ahead


@kernel(_nrt=False)
def _sweep(scores: BeadScores, table: Array, is_forward: bool) -> None:
    """Fills in the log forward or backward probabilities, by cell and state.

    State 1 means that the last bead was a gap, so that another gap extends it.
    """
    band, model = scores.band, scores.model
    for row in range(len(band.first)):
        i = row if is_forward else len(band.first) - 1 - row
        for column in range(band.last[i] - band.first[i] + 1):
            j = band.first[i] + column if is_forward else band.last[i] - column
            cell = band.offsets[i] + j - band.first[i]
            for kind in range(len(model.bead_types)):
                a, b = model.bead_types[kind, 0], model.bead_types[kind, 1]
                if a > i or not band.first[i - a] <= j - b <= band.last[i - a]:
                    continue
                before = band.offsets[i - a] + j - b - band.first[i - a]
                score, is_gap = bead_score(scores, i, j, a, b), int(a * b == 0)
                for state in range(2):
                    extension = model.log_gap_extension if state and is_gap else -np.inf
                    step = score + max(model.log_priors[kind], extension)
                    if is_forward:
                        step += table[before, state]
                        table[cell, is_gap] = np.logaddexp(table[cell, is_gap], step)
                    else:
                        step += table[cell, is_gap]
                        table[before, state] = np.logaddexp(table[before, state], step)


@kernel
def scores_along(scores: BeadScores, path: Array) -> Array:
    """Returns the score of each bead of the path, with the log prior of its type."""
    model, along = scores.model, np.zeros(len(path) - 1)
    for n in range(len(along)):
        i, j = path[n + 1, 0], path[n + 1, 1]
        a, b = i - path[n, 0], j - path[n, 1]
        for kind in range(len(model.bead_types)):
            if model.bead_types[kind, 0] == a and model.bead_types[kind, 1] == b:
                along[n] = model.log_priors[kind] + bead_score(scores, i, j, a, b)
    return along
