"""Learns to tell a corpus's pairs from synthetic negatives, and chooses a threshold.

The corpus is a mixture of good pairs and a share s of bad ones, which score like the negatives. At
scores that hardly any good pair gets, s is the ratio of the two cumulative distributions F (Storey
2002). A threshold t drops s F_negatives(t) bad pairs among F_corpus(t), so the best t maximises (1
+ cost) s F_negatives - F_corpus.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.structures.logistic import fit_logistic

_NEWTON_STEPS = 12
_RIDGE = 1.0, 1.0
_QUANTILES = np.array([0.45, 0.6])
# Keeping a bad pair is taken to cost this many times as much as dropping a good one.
_COST = 3
# Even a corpus that looks clean is taken to have this share of a common fault, and of a rare one.
_LEAST_SHARES = 0.005, 0.0015
# The scores are trusted only if this share of the corpus beats nearly all synthetic negatives.
# Again the second figure is for a rare fault.
_LEAST_CLEAR, _NEARLY_ALL = (1 / 3, 0.75), 0.95


class Detector(NamedTuple):
    """A linear classifier that finds one kind of fault in sentence pairs."""

    weights: Array
    threshold: float

    def margins(self, features: Array) -> Array:
        """Returns the log odds of each row of features, which are below 0 for a pair to drop."""
        return (features * self.weights).sum(axis=1) - self.threshold


def fit_detector(real: Array, negatives: Array, is_rare: bool) -> Detector | None:
    """Trains a detector on the feature rows of real pairs and of synthetic negatives.

    Returns None if the features do not tell the two apart.
    """
    weights = _regression(real, negatives)
    good, bad = (np.sort(Detector(weights, 0).margins(each)) for each in (real, negatives))

    def below(scores: Array, limits: Array) -> Array:
        return np.searchsorted(scores, limits, "right") / len(scores)

    if 1 - below(good, np.quantile(bad, [_NEARLY_ALL]))[0] < _LEAST_CLEAR[is_rare]:
        return None
    limits = np.quantile(bad, _QUANTILES)
    share = max((below(good, limits) / below(bad, limits)).min(), _LEAST_SHARES[is_rare])
    last = bad[np.argmax((1 + _COST) * share * below(bad, bad) - below(good, bad))]
    kept = good[good > last]
    return Detector(weights, float((last + kept[0]) / 2)) if len(kept) else None


def _regression(real: Array, negatives: Array) -> Array:
    """Returns the weights of a logistic regression that tells real pairs from negatives."""
    features = np.concatenate([real, negatives])
    scale = features.std(axis=0) + 1e-3
    inputs, labels = (
        (features - features.mean(axis=0)) / scale,
        np.arange(len(features)) < len(real),
    )
    return fit_logistic(inputs, labels, _RIDGE, _NEWTON_STEPS)[:-1] / scale
