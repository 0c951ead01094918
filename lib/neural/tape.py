"""The layers that the networks are made of, with reverse-mode differentiation.

A value is a float32 matrix with a row for each example or token. In training, each layer records
how to pass a gradient back to its inputs, and `backward` plays those records in reverse.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.neural.optimiser import Parameter


@dataclass
class Variable:
    """A value in a network, with the gradient of the loss by it once that is known."""

    value: Array
    gradient: Array | None = None

    def receive(self, gradient: Array) -> None:
        """Adds the gradient that one user of this value passes back."""
        self.gradient = gradient if self.gradient is None else self.gradient + gradient


class TapeTraining(NamedTuple):
    """What a tape needs only in training: the parameters to update, and the dropout."""

    parameters: Mapping[str, Parameter]
    random: np.random.Generator
    dropout: float


class Tape:
    """One pass through a network, in which each linear layer is used once."""

    def __init__(self, weights: Mapping[str, Array], training: TapeTraining | None = None) -> None:
        self.weights, self.training = weights, training
        self._records: list[tuple[Variable, Callable[[Array], None]]] = []

    def record(self, value: Array, pass_back: Callable[[Array], None]) -> Variable:
        """Returns a layer's output as a variable. In training, it keeps `pass_back` for later."""
        result = Variable(value)
        if self.training:
            self._records.append((result, pass_back))
        return result

    def backward(self) -> None:
        """Turns the gradients that the outputs have received into those of the parameters."""
        while self._records:
            result, pass_back = self._records.pop()
            if result.gradient is not None:
                pass_back(result.gradient)

    def parameter(self, name: str) -> Parameter:
        """Returns the named weights with their gradient. They exist only in training."""
        assert self.training
        return self.training.parameters[name]

    def embed(self, name: str, ids: Array, spans: Array) -> Variable:
        """Looks up a row of the table for each column of `ids`.

        The start of that row is added to the result's columns from spans[column, 0] up to
        spans[column, 1]. Embeddings with the same span are summed, and others stand side by side.
        """
        value = np.zeros((len(ids), spans.max()), np.float32)
        _move_rows(self.weights[name], ids, spans, value, False)

        def pass_back(gradient: Array) -> None:
            table = self.parameter(name)
            table.touched[ids] = True
            _move_rows(table.gradient, ids, spans, np.ascontiguousarray(gradient), True)

        return self.record(value, pass_back)

    def linear(self, name: str, inputs: Variable) -> Variable:
        """Multiplies the inputs by the named weights, and adds the bias in their last row."""
        weights = self.weights[name]
        value = inputs.value @ weights[:-1]
        value += weights[-1]

        def pass_back(gradient: Array) -> None:
            layer = self.parameter(name)
            layer.touched[:] = True
            np.matmul(inputs.value.T, gradient, out=layer.gradient[:-1])
            layer.gradient[-1] = np.ones(len(gradient), np.float32) @ gradient
            inputs.receive(gradient @ weights[:-1].T)

        return self.record(value, pass_back)

    def rectify(self, inputs: Variable) -> Variable:
        """Applies the rectifier max(0, x) to each value."""
        value = np.maximum(inputs.value, 0)
        return self.record(value, lambda gradient: inputs.receive(gradient * (value > 0)))

    def normalise(self, inputs: Variable) -> Variable:
        """Divides each row by its root mean square (Zhang and Sennrich 2019)."""
        width = inputs.value.shape[1]
        scale = (row_products(inputs.value, inputs.value) / width + 1e-5) ** -0.5
        value = inputs.value * scale

        def pass_back(gradient: Array) -> None:
            inputs.receive(scale * (gradient - value * (row_products(gradient, value) / width)))

        return self.record(value, pass_back)

    def dropout(self, inputs: Variable) -> Variable:
        """In training, zeroes some values and scales the others up (Srivastava et al. 2014)."""
        if not self.training or not self.training.dropout:
            return inputs
        # A byte for each value is far cheaper to draw than a float.
        size, least = inputs.value.size, round(256 * self.training.dropout)
        draws = self.training.random.bit_generator.random_raw(size // 8 + 1).view(np.uint8)
        mask = (draws[:size].reshape(inputs.value.shape) >= least) * np.float32(256 / (256 - least))
        return self.record(inputs.value * mask, lambda gradient: inputs.receive(gradient * mask))

    def add(self, one: Variable, other: Variable) -> Variable:
        """Returns the sum of two variables of the same shape."""

        def pass_back(gradient: Array) -> None:
            one.receive(gradient)
            other.receive(gradient)

        return self.record(one.value + other.value, pass_back)

    def concatenate(self, *parts: Variable) -> Variable:
        """Joins the variables' columns side by side."""

        def pass_back(gradient: Array) -> None:
            start = 0
            for part in parts:
                part.receive(gradient[:, start : (start := start + part.value.shape[1])])

        return self.record(np.hstack([part.value for part in parts]), pass_back)

    def select(self, inputs: Variable, rows: Array) -> Variable:
        """Returns the rows of the inputs where the boolean mask `rows` is true."""

        def pass_back(gradient: Array) -> None:
            whole = np.zeros_like(inputs.value)
            whole[rows] = gradient
            inputs.receive(whole)

        return self.record(inputs.value[rows], pass_back)


def row_products(one: Array, other: Array) -> Array:
    """Returns a column of the dot products of matching rows."""
    return np.einsum("ij,ij->i", one, other)[:, None]


@kernel(fastmath=True)
def _move_rows(table: Array, ids: Array, spans: Array, values: Array, back: bool) -> None:
    """Adds the table's rows to `values` as `Tape.embed` says, or with `back` the other way."""
    for n in range(len(ids)):
        for column in range(ids.shape[1]):
            row, part = table[ids[n, column]], values[n, spans[column, 0] : spans[column, 1]]
            total, added = (row, part) if back else (part, row)
            for k in range(len(part)):
                total[k] += added[k]
