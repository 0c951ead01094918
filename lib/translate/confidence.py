"""Estimates a translation's confidence: its expected chrF, from 0 to 1.

The estimate is a logistic regression on the features per source word, fitted to the dev set.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.translate.preprocessing import Line

_RIDGE = 3.0
_NEWTON_STEPS = 10
# The prior chrF of a match from the translation memory, and how many dev lines that prior is worth.
_MATCH_QUALITY, _MATCH_WEIGHT = 0.95, 5
# Features are clipped to this many standard deviations from their mean.
_FARTHEST = 4.0


class Confidence(NamedTuple):
    """A logistic regression from a translation's standardised features to its expected chrF."""

    # Each feature has its mean, its standard deviation and its coefficient.
    features: dict[str, tuple[float, float, float]]
    intercept: float
    of_match: float  # the confidence of any match from the translation memory

    def estimate(self, evidence: Mapping[str, float]) -> float | None:
        """Returns the expected chrF, or None if the evidence is from another kind of decoder."""
        if evidence.keys() != self.features.keys():
            return None
        total = self.intercept
        for name, (mean, deviation, coefficient) in self.features.items():
            z = (evidence[name] - mean) / deviation
            total += coefficient * (z if abs(z) < _FARTHEST else math.copysign(_FARTHEST, z))
        return 1 / (1 + math.exp(-total))


def evidence_of(line: Line, score: float, features: Mapping[str, float]) -> dict[str, float]:
    """Returns the regression's inputs for a translated line.

    They are the decoder's score and features and the counts of unknown and kept words, each divided
    by the number of source words, and that number's inverse and logarithm.
    """
    words = [word for sentence in line.sentences for word in sentence.source.words.tolist()]
    length = max(len(words), 1)
    kept = sum(len(sentence.kept) for sentence in line.sentences)
    totals = {**features, "score": score, "unknown": words.count(-1), "kept": kept, "one": 1}
    return {name: value / length for name, value in totals.items()} | {"length": math.log(length)}


def fit_confidence(
    evidence: Sequence[Mapping[str, float]], qualities: Sequence[float], matches: Sequence[float]
) -> Confidence:
    """Fits the regression to the dev set by Newton's method, with a ridge penalty.

    `qualities` holds the chrF of each of the decoder's translations, and `matches` that of each
    match from the translation memory.
    """
    of_match = (sum(matches) + _MATCH_WEIGHT * _MATCH_QUALITY) / (len(matches) + _MATCH_WEIGHT)
    if not evidence:
        return Confidence({}, 0.0, of_match)
    names = list(evidence[0])
    values = np.array([[each[name] for name in names] for each in evidence])
    means, deviations = values.mean(axis=0), np.maximum(values.std(axis=0), 1e-3)
    inputs = np.c_[
        ((values - means) / deviations).clip(-_FARTHEST, _FARTHEST), np.ones(len(values))
    ]
    ridge, weights = np.append(np.full(len(names), _RIDGE), 0.1), np.zeros(len(names) + 1)
    for _ in range(_NEWTON_STEPS):
        expected = 1 / (1 + np.exp(-np.einsum("nk,k->n", inputs, weights)))
        slope = np.einsum("nk,n->k", inputs, qualities - expected) - ridge * weights
        curvature = np.einsum("nk,n,nl->kl", inputs, expected * (1 - expected), inputs)
        weights += np.linalg.solve(curvature + np.diag(ridge), slope)
    rows = zip(means.tolist(), deviations.tolist(), weights.tolist(), strict=False)
    return Confidence(dict(zip(names, rows, strict=True)), float(weights[-1]), of_match)
