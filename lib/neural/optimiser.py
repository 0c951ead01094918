"""Keeps a network's weights and their gradients, and takes RMSprop steps (Hinton et al. 2012)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel


class Parameter(NamedTuple):
    """A matrix in training. Only the rows that a batch has touched are updated."""

    value: Array
    gradient: Array
    touched: Array  # bool, for each row
    squares: Array  # the running mean of the squared gradients
    updates: Array  # the steps that each row has taken


class Optimiser:
    """RMSprop over named matrices of weights, each with its own learning rate."""

    def __init__(self, weights: Mapping[str, Array], rates: Mapping[str, float]) -> None:
        self.rates = rates
        self.parameters = {
            name: Parameter(
                value,
                np.zeros_like(value),
                np.zeros(len(value), np.bool_),
                np.zeros_like(value),
                np.zeros(len(value), np.int32),
            )
            for name, value in weights.items()
        }

    def step(self, pace: float) -> None:
        """Updates the weights in place, and clears the gradients. `pace` scales the rates."""
        for name, parameter in self.parameters.items():
            _rmsprop(*parameter, pace * self.rates[name])


def random_matrix(random: np.random.Generator, rows: int, columns: int, deviation: float) -> Array:
    """Returns a float32 matrix of Gaussian values with mean 0 and this standard deviation."""
    return random.normal(0, deviation, (rows, columns)).astype(np.float32)


def random_layer(random: np.random.Generator, inputs: int, outputs: int) -> Array:
    """Returns the weights of a linear layer. Its last row is the bias."""
    layer = random_matrix(random, inputs + 1, outputs, inputs**-0.5)
    layer[-1] = 0
    return layer


@kernel(fastmath=True)
def _rmsprop(
    value: Array, gradient: Array, touched: Array, squares: Array, updates: Array, rate: float
) -> None:
    """Moves each touched weight by -rate g / sqrt(the running mean of g^2)."""
    step = np.float32(rate)
    for row in range(len(value)):
        if touched[row]:
            touched[row] = False
            updates[row] += 1
            fresh = np.float32(max(0.005, 1 / updates[row]))
            for k in range(value.shape[1]):
                slope = gradient[row, k]
                square = squares[row, k] + fresh * (slope * slope - squares[row, k])
                value[row, k] -= step * slope / np.sqrt(square + np.float32(1e-4))
                squares[row, k], gradient[row, k] = square, 0
