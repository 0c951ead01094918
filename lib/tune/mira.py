"""Runs batch MIRA (Cherry and Foster 2012) over n-best lists.

Sentence by sentence, the weights move towards the hope (high score plus quality) and away from the
fear (high score minus quality). A sentence's BLEU or chrF is measured against a decaying background
of recent best translations. The answer is the running mean of the weights after whichever pass
scores best.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.tune.statistics import quality, words_in

_PASSES = 20
_LARGEST_STEP = 0.003
_DECAY = 0.999


class Pool(NamedTuple):
    """Holds the candidates of all rounds, sentence by sentence."""

    features: Array
    statistics: Array
    offsets: Array

    def spread(self, weights: Array) -> float:
        """Returns the mean distance of a candidate's score from that of its sentence's first."""
        scores = np.einsum("ij,j->i", self.features, weights)
        firsts = np.repeat(scores[self.offsets[:-1]], np.diff(self.offsets))
        return float(np.abs(scores - firsts).mean())


def fit_weights(
    pool: Pool, start: Array, random: np.random.Generator, ceilings: Array | float = np.inf
) -> Array:
    """Returns the weights that MIRA reaches on the pool from `start`, none above its ceiling."""
    # The kernel's fast arithmetic knows no infinity.
    highest = np.minimum(np.full(len(start), 1e30), ceilings)
    sentences = len(pool.offsets) - 1
    weights, total, background = (
        start.copy(),
        np.zeros_like(start),
        np.ones(pool.statistics.shape[1]),
    )
    means = []
    for done in range(1, _PASSES + 1):
        _learn(pool, random.permutation(sentences), weights, total, background, highest)
        means.append(total / (done * sentences))
    return max(means, key=lambda mean: _corpus_quality(pool, mean))


@kernel(inline="always")
def _score(features: Array, row: int, weights: Array) -> float:
    """Returns a candidate's model score: its features times the weights."""
    score = 0.0
    for k in range(len(weights)):
        score += features[row, k] * weights[k]
    return score


@kernel(fastmath=True)
def _learn(
    pool: Pool, order: Array, weights: Array, total: Array, background: Array, ceilings: Array
) -> None:
    """Runs one pass over the sentences in `order`, and updates `weights` and the next two.

        weights += min(C, loss / |d|^2) d

    d is the hope's features less the fear's, the loss is their difference in quality less
    weights . d, and C is _LARGEST_STEP. `total` sums the weights after each sentence.
    """
    for sentence in order:
        hope = fear = best = 0
        hope_value = fear_value = best_value = -1e30
        hope_gain = fear_gain = 0.0
        for row in range(pool.offsets[sentence], pool.offsets[sentence + 1]):
            score = _score(pool.features, row, weights)
            gain = quality(pool.statistics[row], background) * words_in(background)
            if score + gain > hope_value:
                hope, hope_value, hope_gain = row, score + gain, gain
            if score - gain > fear_value:
                fear, fear_value, fear_gain = row, score - gain, gain
            if score > best_value:
                best, best_value = row, score
        loss, norm = hope_gain - fear_gain, 0.0
        for k in range(len(weights)):
            difference = pool.features[hope, k] - pool.features[fear, k]
            loss, norm = loss - weights[k] * difference, norm + difference * difference
        step = min(_LARGEST_STEP, loss / norm) if loss > 0 and norm > 0 else 0.0
        for k in range(len(weights)):
            weights[k] += step * (pool.features[hope, k] - pool.features[fear, k])
            weights[k] = min(weights[k], ceilings[k])
            total[k] += weights[k]
        for k in range(len(background)):
            background[k] = _DECAY * background[k] + pool.statistics[best, k]


@kernel(fastmath=True)
def _corpus_quality(pool: Pool, weights: Array) -> float:
    """Returns the score, from 0 to 1, of the candidates that these weights rank first."""
    total = np.zeros(pool.statistics.shape[1])
    for sentence in range(len(pool.offsets) - 1):
        best, best_score = 0, -1e30
        for row in range(pool.offsets[sentence], pool.offsets[sentence + 1]):
            score = _score(pool.features, row, weights)
            if score > best_score:
                best, best_score = row, score
        for k in range(len(total)):
            total[k] += pool.statistics[best, k]
    return quality(total, np.ones(len(total)))
