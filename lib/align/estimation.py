"""The lexicon's M-step turns expected counts c(f, e) into t(f | e).

    plain EM            t = c / sum_f c
    add-n               t = (c + n) / (sum_f c + n V)                    Moore (2004)
    variational Bayes   t = exp digamma(c + a) / exp digamma(sum_f (c + a))

The last is from Riley and Gildea (2012). The cognate prior adds to c first.
"""

import math

import numpy as np

from smtflow.lib.align.grid import DIRECTIONS, ONE
from smtflow.lib.align.lexicon import ABSENT, Lexicon
from smtflow.lib.align.settings import EstimationSettings
from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel

# Keeps the products of probabilities clear of float32's underflow.
SMALLEST = 1e-12


def estimate(lexicon: Lexicon, counts: Array, settings: EstimationSettings) -> Lexicon:
    """Returns the lexicon with t(f | e) estimated from the counts, which are changed.

    `counts` is [slot, direction] in fixed point, or has one column for both directions.
    """
    prior = lexicon.cognate_likeness * (settings.cognate_prior * ONE)
    counts[lexicon.cognate_slots] += prior.astype(np.int64)[:, None]
    probabilities = np.empty((len(counts), 2), np.float32)
    for direction in DIRECTIONS:
        given, emitted = (
            lexicon.stems[side].vocabulary.size for side in (direction, 1 - direction)
        )
        unseen_mass = settings.add_n * (settings.vocabulary_size or emitted - 1)
        smoothing = settings.add_n, settings.variational_bayes
        totals = np.full(given, unseen_mass, np.float64)
        _normalise(lexicon.keys, counts, direction, totals, smoothing, probabilities)
    probabilities[0] = ABSENT
    return lexicon._replace(probabilities=probabilities)


@kernel
def _normalise(
    keys: Array,
    counts: Array,
    direction: int,
    totals: Array,
    smoothing: tuple[float, float],
    out: Array,
) -> None:
    """Writes one direction's t(f | e) into `out`, by the formulas at the top of this module.

    `totals` comes with n V for each given stem e, and `smoothing` is (n, a).
    """
    add_n, alpha = smoothing
    column = min(direction, counts.shape[1] - 1)
    given_shift, emitted_shift = 32 * (1 - direction), 32 * direction
    for slot in range(len(keys)):
        if (keys[slot] >> emitted_shift) & 0xFFFFFFFF:
            totals[(keys[slot] >> given_shift) & 0xFFFFFFFF] += counts[slot, column] / ONE + alpha
    for e in range(len(totals)):
        totals[e] = max(_exp_digamma(totals[e]) if alpha else totals[e], SMALLEST)
    for slot in range(len(keys)):
        count = counts[slot, column] / ONE + add_n
        if alpha:
            count = _exp_digamma(count + alpha)
        probability = count / totals[(keys[slot] >> given_shift) & 0xFFFFFFFF]
        out[slot, direction] = min(1.0, max(probability, SMALLEST))


@kernel
def _exp_digamma(x: float) -> float:
    """Returns exp digamma(x), by the recurrence up to 6 and then the asymptotic series."""
    shift = 0.0
    while x < 6:
        shift -= 1 / x
        x += 1
    r = 1 / (x * x)
    return x * math.exp(shift - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r / 252)))
