"""A layer of gated recurrent units (Cho et al. 2014), over sentences or a tree of prefixes."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.neural.tape import Tape, Variable

_HALF, _ONE = np.float32(0.5), np.float32(1)


class Schedule(NamedTuple):
    """Says in which order the rows are read. Each step's rows follow rows of the step before."""

    steps: list[slice]
    parents: Array  # the row that each row follows


def in_step(length: int, sentences: int, backward: bool = False) -> Schedule:
    """Returns the order that reads sentences of one length side by side, a position a step.

    The rows hold the first word of every sentence, then the second words, and so on.
    """
    steps = [slice(n * sentences, (n + 1) * sentences) for n in range(length)]
    rows = np.arange(length * sentences)
    return (
        Schedule(steps[::-1], rows + sentences) if backward else Schedule(steps, rows - sentences)
    )


def recur(tape: Tape, name: str, inputs: Variable, order: Schedule) -> Variable:
    """Returns the state h after each row x, where p is that of its parent, or 0:

    r, z = sigmoid(x W + p U)
    c = tanh(x W' + r (p U'))
    h = z p + (1 - z) c
    """
    projected, weights = tape.linear(f"{name}_input", inputs), tape.weights[name]
    # These begin as the input's share, and become r, z and c, and in the end their gradient.
    gates = projected.value
    recurrent = np.zeros_like(gates)
    states, previous = np.zeros((2, len(gates), len(weights)), np.float32)
    for number, rows in enumerate(order.steps):
        if number:
            previous[rows] = states[order.parents[rows]]
            np.matmul(previous[rows], weights, out=recurrent[rows])
        _step(gates[rows], recurrent[rows], previous[rows], states[rows])

    def pass_back(gradient: Array) -> None:
        """Backpropagates through time. In training, no two rows have the same parent."""
        errors = gradient.copy()
        for number, rows in reversed(list(enumerate(order.steps))):
            _step_back(gates[rows], recurrent[rows], previous[rows], errors[rows])
            if number:
                errors[order.steps[number - 1]] += errors[rows] + recurrent[rows] @ weights.T
        layer = tape.parameter(name)
        layer.touched[:] = True
        np.matmul(previous.T, recurrent, out=layer.gradient)
        projected.receive(gates)

    return tape.record(states, pass_back)


@kernel(inline="always", fastmath=True)
def _tanh(x: float) -> float:
    """Approximates tanh within 1e-4 by Lambert's continued fraction, which can be vectorised."""
    single = np.float32
    y = min(max(single(x), single(-4.97)), single(4.97))
    square = y * y
    above = single(135135) + square * (single(17325) + square * (single(378) + square))
    below = single(135135) + square * (
        single(62370) + square * (single(3150) + square * single(28))
    )
    return y * above / below  # type: ignore[return-value]


@kernel(fastmath=True)
def _step(gates: Array, recurrent: Array, previous: Array, states: Array) -> None:
    """Turns x W in `gates` into r, z and c, given p U in `recurrent`, and writes h."""
    units = states.shape[1]
    for n in range(len(states)):
        r, z, c = gates[n, :units], gates[n, units : 2 * units], gates[n, 2 * units :]
        for_c = recurrent[n, 2 * units :]
        for k in range(2 * units):
            gates[n, k] = _HALF + _HALF * _tanh(_HALF * (gates[n, k] + recurrent[n, k]))
        for k in range(units):
            c[k] = _tanh(c[k] + r[k] * for_c[k])
        for k in range(units):
            states[n, k] = c[k] + z[k] * (previous[n, k] - c[k])


@kernel(fastmath=True)
def _step_back(gates: Array, recurrent: Array, previous: Array, errors: Array) -> None:
    """Turns the arrays of `_step` into the gradients by x W and p U, given that by h in `errors`.

    `errors` becomes the part of the gradient by p that does not pass through U.
    """
    units = errors.shape[1]
    for n in range(len(errors)):
        r, z, c = gates[n, :units], gates[n, units : 2 * units], gates[n, 2 * units :]
        for_z, for_c = recurrent[n, units : 2 * units], recurrent[n, 2 * units :]
        for k in range(units):
            for_z[k] = errors[n, k] * (previous[n, k] - c[k]) * z[k] * (_ONE - z[k])
        for k in range(units):
            c[k] = errors[n, k] * (_ONE - z[k]) * (_ONE - c[k] * c[k])
            errors[n, k] *= z[k]
        for k in range(units):
            recurrent[n, k] = c[k] * for_c[k] * r[k] * (_ONE - r[k])
        for k in range(units):
            for_c[k] = c[k] * r[k]
        for k in range(2 * units):
            gates[n, k] = recurrent[n, k]
