"""Gradient-boosted trees (Friedman 2001) for the logistic loss.

The trees are oblivious, as in CatBoost: all the nodes of a level ask the same question. That guards
against overfitting a small sample, and lets many examples go through a tree side by side. Features
are always float32 [feature, example].
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.structures.logistic import sigmoid

_TREES = 250
_DEPTH = 5
_BINS = 32
_LEARNING_RATE = 0.1
# The L2 penalty on a leaf's value. It keeps a handful of examples from changing much.
_PENALTY = 10.0
_FEATURES_PER_LEVEL = 20
_BLOCK = 512


class Forest(NamedTuple):
    """Oblivious decision trees, each with one feature and one threshold for each level."""

    features: Array  # int64 [tree, level]
    thresholds: Array  # float32 [tree, level]
    # float32 [tree, leaf]. A leaf's number has a bit for each level, the first level's highest.
    leaves: Array

    def log_odds(self, features: Array) -> Array:
        """Returns what the trees together add to the log odds of each example."""
        return _sum_of_leaves(self, features)


def fit_forest(features: Array, labels: Array, start: Array) -> Forest:
    """Trains trees whose sum corrects the log odds `start` towards the labels."""
    ordered = np.sort(features, axis=1)
    edges = ordered[:, np.arange(1, _BINS) * len(labels) // _BINS]
    bins = np.array(list(map(np.searchsorted, edges, features)), np.uint8)
    random, log_odds = np.random.default_rng(0), start.astype(np.float64)
    chosen, cuts = np.zeros((2, _TREES, _DEPTH), np.int64)
    leaves = np.zeros((_TREES, 1 << _DEPTH), np.float32)
    for tree in range(_TREES):
        probabilities = sigmoid(log_odds)
        gradient, hessian = labels - probabilities, probabilities * (1 - probabilities)
        leaf = np.zeros(len(labels), np.int64)
        for level in range(_DEPTH):
            tried = random.permutation(len(features))[:_FEATURES_PER_LEVEL]
            feature, cut = _best_split(bins, tried, leaf, 1 << level, gradient, hessian, _PENALTY)
            chosen[tree, level], cuts[tree, level] = feature, cut
            leaf = 2 * leaf + (bins[feature] > cut)
        pull, weight = (np.bincount(leaf, each, 1 << _DEPTH) for each in (gradient, hessian))
        leaves[tree] = _LEARNING_RATE * pull / (weight + _PENALTY)
        log_odds += leaves[tree, leaf]
    return Forest(chosen, edges[chosen, cuts], leaves)


@kernel
def _best_split(
    bins: Array, tried: Array, leaf: Array, width: int, gradient: Array, hessian: Array, l2: float
) -> tuple[int, int]:
    """Returns the feature and the last bin on the left that gain most over the `width` leaves.

    The gain is equation 7 of Chen and Guestrin (2016).
    """
    best, best_gain = (tried[0], 0), -1.0
    for feature in tried:
        sums, gains = np.zeros((width, _BINS, 2)), np.zeros(_BINS - 1)
        for n in range(len(leaf)):
            sums[np.uint64(leaf[n]), bins[feature, n], 0] += gradient[n]
            sums[np.uint64(leaf[n]), bins[feature, n], 1] += hessian[n]
        for node in range(width):
            for cut in range(1, _BINS):
                sums[node, cut, 0] += sums[node, cut - 1, 0]
                sums[node, cut, 1] += sums[node, cut - 1, 1]
            for cut in range(_BINS - 1):
                g, h = sums[node, cut, 0], sums[node, cut, 1]
                rest_g, rest_h = sums[node, -1, 0] - g, sums[node, -1, 1] - h
                gains[cut] += g * g / (h + l2) + rest_g * rest_g / (rest_h + l2)
        for cut in range(_BINS - 1):
            if gains[cut] > best_gain:
                best, best_gain = (feature, cut), gains[cut]
    return best


@kernel
def _sum_of_leaves(forest: Forest, features: Array) -> Array:
    """Returns each example's sum over the trees. A block of examples stays in the cache."""
    total, leaf = np.zeros(features.shape[1], np.float32), np.zeros(_BLOCK, np.uint32)
    for start in range(0, len(total), _BLOCK):
        block = total[start : start + _BLOCK]
        for tree in range(len(forest.leaves)):
            for n in range(_BLOCK):
                leaf[n] = 0
            for level in range(forest.features.shape[1]):
                values = features[forest.features[tree, level]][start : start + _BLOCK]
                threshold = forest.thresholds[tree, level]
                for n in range(len(values)):
                    leaf[n] = 2 * leaf[n] + (values[n] > threshold)
            leaves = forest.leaves[tree]
            for n in range(len(block)):
                block[n] += leaves[leaf[n]]
    return total
