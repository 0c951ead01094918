"""Turns the last layer's vectors into one for the sentence, in the way that the model declares."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from safetensors import safe_open

from smtflow.lib.arrays import Array

_MODES: dict[str, Callable[[Array], Array]] = {
    "cls_token": lambda vectors: vectors[0],
    "max_tokens": lambda vectors: vectors.max(axis=0),
    "mean_tokens": lambda vectors: vectors.mean(axis=0),
    "mean_sqrt_len_tokens": lambda vectors: vectors.sum(axis=0) / len(vectors) ** 0.5,
}
# Later releases of Sentence Transformers write the modes under one key, and by these names.
_SHORT_NAMES = {"cls": "cls_token", "max": "max_tokens", "mean": "mean_tokens"}
_ACTIVATIONS: dict[str, Callable[[Array], Array]] = {"Tanh": np.tanh, "Identity": np.asarray}


class Pooling:
    """A callable that applies a model's pooling and its dense layers."""

    def __init__(self, steps: Sequence[tuple[str, list[Path]]], width: int) -> None:
        """Takes the model's `declared_steps` and width. Without steps, it pools by the mean."""
        self._modes = [_MODES["mean_tokens"]]
        self._layers: list[Callable[[Array], Array]] = []
        for kind, files in steps:
            if kind == "Pooling":
                self._modes = [_MODES[mode] for mode in _modes_in(files[0])]
            elif kind == "Dense":
                self._layers.append(_dense(*files))
            elif kind == "Normalize":
                self._layers.append(lambda vector: vector / max(np.linalg.norm(vector), 1e-9))
        self.width = len(self(np.ones((2, width), np.float32)))

    def __call__(self, vectors: Array) -> Array:
        """Takes the vector of each token, the opening and the closing one included."""
        vector = np.concatenate([mode(vectors) for mode in self._modes])
        for layer in self._layers:
            vector = layer(vector)
        return vector


def _modes_in(path: Path) -> list[str]:
    config = json.loads(path.read_bytes())
    if named := config.get("pooling_mode"):
        return [_SHORT_NAMES.get(each, each) for each in np.atleast_1d(named).tolist()]
    prefix = "pooling_mode_"
    return sorted(key.removeprefix(prefix) for key in config if prefix in key and config[key])


def _dense(config: Path, weights: Path) -> Callable[[Array], Array]:
    name = json.loads(config.read_bytes())["activation_function"]
    activation = _ACTIVATIONS[name.rpartition(".")[2]]
    with safe_open(weights, "numpy") as file:
        tensors = {key: file.get_tensor(key).astype(np.float32) for key in list(file.keys())}
    matrix, bias = tensors["linear.weight"], tensors.get("linear.bias", 0)
    return lambda vector: activation(np.einsum("ij,j->i", matrix, vector) + bias)
