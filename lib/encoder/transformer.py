"""Runs the forward pass of BERT (Devlin et al. 2019), which XLM-R shares, in NumPy.

The sequences of a batch lie end to end in one matrix, so no time is spent on padding.
"""

import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import ml_dtypes  # noqa: F401  (It teaches NumPy bfloat16, in which weights may be stored.)
import numpy as np
from safetensors import safe_open

from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.jit import kernel
from smtflow.lib.runtime.blas import one_blas_thread

_EMBEDDINGS = "embeddings.word_embeddings.weight"
_QUERY_KEY_VALUE = "query", "key", "value"


class Transformer:
    """A trained stack of self-attention layers, which turns token ids into vectors."""

    def __init__(self, config: dict[str, Any], path: Path) -> None:
        """Reads the weights from a safetensors file. Word embeddings stay there until needed."""
        self.depth: int = config["num_hidden_layers"]
        self._heads: int = config["num_attention_heads"]
        self._epsilon = np.float32(config.get("layer_norm_eps", 1e-12))
        self._file = file = safe_open(path, "numpy")
        names = list(file.keys())
        # A model that was saved with a head has a prefix, such as "bert.", before every name.
        [prefix] = [name.removesuffix(_EMBEDDINGS) for name in names if name.endswith(_EMBEDDINGS)]
        self._embeddings = file.get_slice(prefix + _EMBEDDINGS)
        self.width: int = self._embeddings.get_shape()[1]
        self._weights = {
            _plain_name(name, prefix): file.get_tensor(name).astype(np.float32, copy=False)
            for name in names
            if name.startswith((f"{prefix}encoder.", f"{prefix}embeddings."))
            and name != prefix + _EMBEDDINGS
        }
        # XLM-R counts positions from after its padding token's id.
        first = config.get("pad_token_id", 1) + 1 if config["model_type"] == "xlm-roberta" else 0
        self._positions = (
            self._weights["embeddings.position_embeddings.weight"][first:]
            + self._weights["embeddings.token_type_embeddings.weight"][0]
        )
        self.window = len(self._positions)

    def run(self, sequences: Sequence[Sequence[int]], layers: range) -> list[Array]:
        """Returns each sequence's vectors as [token, layer, dimension]. Layers count from 1.

        It is quickest if sequences of one length are neighbours.
        """
        lengths = list(map(len, sequences))
        ids, kinds = np.unique(np.concatenate(sequences), return_inverse=True)
        pieces = [self._embeddings[n : n + 1] for n in ids.tolist()]
        rows = np.concatenate(pieces).astype(np.float32)
        positions = np.concatenate([self._positions[:length] for length in lengths])
        states, kept = self._normalised(rows[kinds], positions, "embeddings"), []
        with one_blas_thread():
            for layer in range(layers[-1]):
                states = self._layer(states, lengths, f"encoder.layer.{layer}")
                if layer + 1 in layers:
                    kept.append(states)
        return np.split(np.stack(kept, axis=1), offsets_of(lengths)[1:-1])

    def _layer(self, states: Array, lengths: list[int], name: str) -> Array:
        inputs = [self._dense(states, f"{name}.attention.self.{role}") for role in _QUERY_KEY_VALUE]
        attended = self._dense(
            _attention(inputs, lengths, self._heads), f"{name}.attention.output.dense"
        )
        states = self._normalised(attended, states, f"{name}.attention.output")
        inner = self._dense(states, f"{name}.intermediate.dense")
        _gelu(inner.ravel())
        return self._normalised(
            self._dense(inner, f"{name}.output.dense"), states, f"{name}.output"
        )

    def _dense(self, states: Array, name: str) -> Array:
        result = states @ self._weights[f"{name}.weight"].T
        result += self._weights[f"{name}.bias"]
        return result

    def _normalised(self, states: Array, residual: Array, name: str) -> Array:
        gain, bias = (self._weights[f"{name}.LayerNorm.{part}"] for part in ("weight", "bias"))
        _add_and_normalise(states, residual, gain, bias, self._epsilon)
        return states


def _plain_name(name: str, prefix: str) -> str:
    """Returns a weight's name without its prefix, and with today's words for gamma and beta."""
    return name.removeprefix(prefix).replace(".gamma", ".weight").replace(".beta", ".bias")


def _attention(inputs: list[Array], lengths: list[int], heads: int) -> Array:
    """Returns softmax(Q K' / sqrt(d)) V for each head of each sequence, given Q, K and V.

    Neighbouring sequences of one length are computed together.
    """
    result, start = np.empty_like(inputs[0]), 0
    size = result.shape[1] // heads
    for length, group in itertools.groupby(lengths):
        rows = slice(start, start := start + length * len(list(group)))
        queries, keys, values, out = (
            each[rows].reshape(-1, length, heads, size).swapaxes(1, 2) for each in (*inputs, result)
        )
        # The keys run along the rows, because NumPy reduces across rows much faster than along.
        scores = keys @ queries.swapaxes(2, 3)
        scores -= scores.max(axis=2, keepdims=True)
        scores *= 1 / math.sqrt(size)
        np.exp(scores, scores)
        scores /= scores.sum(axis=2, keepdims=True)
        np.matmul(scores.swapaxes(2, 3), values, out)
    return result


@kernel(fastmath=True)
def _gelu(values: Array) -> None:
    """Replaces each x by x (1 + erf(x / sqrt(2))) / 2.

    The error function is formula 7.1.28 of Abramowitz and Stegun (1964), which vectorises.
    """
    f = np.float32
    for n in range(len(values)):
        x = min(abs(values[n]) * f(0.70710678), f(6))
        series = f(0.0001520143) + x * (f(0.0002765672) + x * f(0.0000430638))
        series = f(1) + x * (
            f(0.0705230784) + x * (f(0.0422820123) + x * (f(0.0092705272) + x * series))
        )
        for _ in range(4):
            series *= series
        values[n] = max(values[n], f(0)) - abs(values[n]) * f(0.5) / series


@kernel(fastmath=True)
def _add_and_normalise(
    states: Array, residual: Array, gain: Array, bias: Array, epsilon: Any
) -> None:
    """Adds the residual to each row of the states, and applies layer normalisation in place."""
    width = states.shape[1]
    for row in range(len(states)):
        total = squares = np.float32(0)
        for n in range(width):
            states[row, n] += residual[row, n]
            total += states[row, n]
        mean = total / np.float32(width)
        for n in range(width):
            squares += (states[row, n] - mean) * (states[row, n] - mean)
        scale = np.float32(1) / np.sqrt(squares / np.float32(width) + epsilon)
        for n in range(width):
            states[row, n] = (states[row, n] - mean) * scale * gain[n] + bias[n]
