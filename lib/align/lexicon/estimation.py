"""The lexicon's M-step turns expected counts c(f, e) into t(f | e).

    plain EM            t = c / sum_f c
    add-n               t = (c + n) / (sum_f c + n V)                    Moore (2004)
    variational Bayes   t = exp digamma(c + a) / exp digamma(sum_f (c + a))

The last is from Riley and Gildea (2012). The cognate prior adds to c first.
"""

import math

import numpy as np

from smtflow.lib.align.grid import ONE
from smtflow.lib.align.lexicon.lexicon import ABSENT, Lexicon
from smtflow.lib.align.settings import EstimationSettings
from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel

# Keeps the products of probabilities clear of float32's underflow.
SMALLEST = 1e-12


def estimate(
    lexicon: Lexicon, counts: Array, settings: EstimationSettings, out: Array | None = None
) -> Lexicon:
    """Returns the lexicon with t(f | e) estimated from the counts, which are changed.

    `counts` is [entry, direction] in fixed point, or has one column for both directions. The
    probabilities are written into `out`, if it is given.
    """
    prior = lexicon.cognate_likeness * (settings.cognate_prior * ONE)
    counts[lexicon.cognate_slots] += prior.astype(np.int64)[:, None]
    probabilities = np.empty((len(counts), 2), np.float32) if out is None else out
    sources, targets = (
        np.full(given, settings.add_n * (settings.vocabulary_size or emitted - 1), np.float64)
        for given, emitted in (lexicon.sizes, lexicon.sizes[::-1])
    )
    add_n, alpha = float(settings.add_n), float(settings.variational_bayes)
    for block in lexicon.blocks():
        _add_totals(lexicon.keys[block], counts[block], alpha, sources, targets)
    for totals in (sources, targets):
        if alpha:
            _take_exp_digamma(totals)
        totals[:] = 1 / np.maximum(totals, SMALLEST)
    for block in lexicon.blocks():
        keys, own = lexicon.keys[block], probabilities[block]
        _normalise(keys, counts[block], (add_n, alpha), (sources, targets), own)
    probabilities[0] = ABSENT
    return lexicon._replace(probabilities=probabilities)


@kernel
def _add_totals(keys: Array, counts: Array, alpha: float, sources: Array, targets: Array) -> None:
    """Adds c + a of each entry to the totals of its two stems. NULL is never emitted."""
    last = np.uint64(counts.shape[1] - 1)
    for entry in range(len(keys)):
        source, target = np.uint32(keys[entry] >> 32), np.uint32(keys[entry])
        sources[source] += (counts[entry, 0] / ONE + alpha) * (target > 0)
        targets[target] += (counts[entry, last] / ONE + alpha) * (source > 0)


@kernel
def _normalise(
    keys: Array,
    counts: Array,
    smoothing: tuple[float, float],
    scales: tuple[Array, Array],
    out: Array,
) -> None:
    """Writes both directions' t(f | e) into `out`, by the formulas at the top of this module.

    `smoothing` is (n, a), and `scales` has one over the denominator for each stem of each side.
    """
    (of_source, of_target), (add_n, alpha) = scales, smoothing
    last = np.uint64(counts.shape[1] - 1)
    for entry in range(len(keys)):
        forward, reverse = counts[entry, 0] / ONE + add_n, counts[entry, last] / ONE + add_n
        if alpha:
            forward, reverse = _exp_digamma(forward + alpha), _exp_digamma(reverse + alpha)
        out[entry, 0] = min(1.0, max(forward * of_source[np.uint32(keys[entry] >> 32)], SMALLEST))
        out[entry, 1] = min(1.0, max(reverse * of_target[np.uint32(keys[entry])], SMALLEST))


@kernel
def _take_exp_digamma(values: Array) -> None:
    for n in range(len(values)):
        values[n] = _exp_digamma(values[n])


@kernel
def _exp_digamma(x: float) -> float:
    """Returns exp digamma(x), by the recurrence up to 6 and then the asymptotic series."""
    shift = 0.0
    while x < 6:
        shift -= 1 / x
        x += 1
    r = 1 / (x * x)
    return x * math.exp(shift - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r / 252)))
