"""Logistic regression on hashed binary features, trained by AdaGrad (Duchi et al. 2011).

Features are uint32 [template, example], and each is the place of a weight.
"""

import math

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel

BITS = 18
_EPOCHS = 5
_STEP = 0.14
# AdaGrad's sum of squares starts here, so that a feature seen once moves little.
_DAMPING = 0.3


def fit_weights(features: Array, labels: Array, start: Array) -> Array:
    """Trains weights whose `weighted_sum` corrects the log odds `start` towards the labels."""
    random = np.random.default_rng(0)
    order = np.concatenate([random.permutation(len(labels)) for _ in range(_EPOCHS)])
    return _adagrad(np.ascontiguousarray(features.T), labels, start, order, _STEP, _DAMPING)


def weighted_sum(weights: Array, features: Array) -> Array:
    """Returns for each example the sum of the weights of its features."""
    total = np.zeros(features.shape[1], np.float32)
    for template in features:
        total += weights.take(template)
    return total


@kernel
def _adagrad(
    examples: Array, labels: Array, start: Array, order: Array, step: float, damping: float
) -> Array:
    """Returns the weights after a step on each example of `order`."""
    weights, squares = np.zeros(1 << BITS, np.float32), np.zeros(1 << BITS, np.float32)
    for n in order:
        log_odds = start[n]
        for place in examples[n]:
            log_odds += weights[place]
        gradient = labels[n] - 1 / (1 + math.exp(-log_odds))
        for place in examples[n]:
            squares[place] += gradient * gradient
            weights[place] += step * gradient / math.sqrt(squares[place] + damping)
    return weights
