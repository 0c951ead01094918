"""Logistic regression with a ridge penalty, fitted by Newton's method."""

import numpy as np

from smtflow.lib.arrays import Array


def sigmoid(log_odds: Array) -> Array:
    """Turns log odds into probabilities, without overflow."""
    return (1 + np.tanh(log_odds / 2)) / 2


def fit_logistic(
    features: Array,
    labels: Array,
    ridge: tuple[float, float],
    steps: int,
    prior: Array | float = 0.0,
) -> Array:
    """Returns a weight for each column of `features`, and last the intercept.

    `ridge` has the penalty on each weight and that on the intercept, for their distance from
    `prior`. The sums are made by `einsum`, which gives the same result on any number of cores.
    """
    rows = np.column_stack([features, np.ones(len(features))])
    weights, penalties = np.zeros(rows.shape[1]), np.repeat(ridge, [features.shape[1], 1])
    for _ in range(steps):
        p = sigmoid(np.einsum("nf,f->n", rows, weights))
        gradient = np.einsum("nf,n->f", rows, labels - p) - penalties * (weights - prior)
        hessian = np.einsum("nf,ng->fg", rows * (p * (1 - p))[:, None], rows)
        weights += np.linalg.solve(hessian + np.diag(penalties), gradient)
    return weights
