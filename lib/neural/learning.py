"""Trains the neural joint model by sampled softmax, with a penalty that keeps log Z near 0.

The penalty is the self-normalisation of Devlin et al. (2014). Each network is trained by one worker
on one BLAS thread, so any number of workers gives the same weights.
"""

from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from smtflow.lib import progress
from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.neural.examples import Examples, collect_examples
from smtflow.lib.neural.network import (
    FIRST_WORD,
    HIDDEN,
    HISTORY,
    JUMPS,
    WINDOW,
    Network,
    NeuralModel,
)
from smtflow.lib.neural.settings import NeuralSettings
from smtflow.lib.runtime import Runtime
from smtflow.lib.simd import LANES
from smtflow.lib.store.checkpoint import Checkpoint

_DIMENSIONS = 48
_BATCH = 256
_NEGATIVE_SAMPLES = 256
# The embeddings, the hidden layer and the output each have their own.
_LEARNING_RATES = (0.02, 0.003, 0.01)
_NORMALISATION = 0.1
# How often the older part of a history is hidden, as it is when a phrase is scored alone.
_HIDING = 0.15


class Layers(NamedTuple):
    embeddings: Array  # the source's ids, then the target's
    hidden: Array  # its last row is the bias
    output: Array  # its last column is the bias


def train_neural_model(
    alignment: Checkpoint, settings: NeuralSettings, runtime: Runtime, backward: bool = False
) -> NeuralModel:
    if (width := _width(settings)) != settings.neural_width:
        progress.log.warning("--neural-width is rounded up to %d, a multiple of %d", width, LANES)
    examples = collect_examples(alignment, backward)
    # The even numbers learn words, and the odd ones jumps.
    numbers = range(2 * settings.neural_networks)
    with threadpool_limits(1):
        members = list(runtime.map(_train, (examples, settings), numbers, "training networks"))
        words, jumps = (_merged(members[kind::2], examples) for kind in (0, 1))
    return NeuralModel(examples.source_ids, examples.target_ids, words, jumps)


def _width(settings: NeuralSettings) -> int:
    """The decoder reads the hidden layer in whole vectors."""
    return -(-settings.neural_width // LANES) * LANES


def _id_count(ids: Array) -> int:
    return max(FIRST_WORD, int(ids.max()) + 1)


class _Learner:
    def __init__(self, examples: Examples, settings: NeuralSettings, number: int) -> None:
        self.random = np.random.default_rng([settings.seed, number])
        self.source_count = _id_count(examples.source_ids)
        targets = _id_count(examples.target_ids)
        self.rows, outcomes = (examples.jumps, JUMPS) if number % 2 else (examples.words, targets)
        uses = np.bincount(self.rows[:, -1], minlength=outcomes) + 0.1
        inputs, width = (WINDOW + HISTORY) * _DIMENSIONS, _width(settings)
        self.weights = Layers(
            self._normal((self.source_count + targets, _DIMENSIONS), 0.1),
            self._normal((inputs + 1, width), inputs**-0.5),
            self._normal((len(uses), width + 1), 0.01),
        )
        self.weights.output[:, -1] = np.log(uses / uses.sum())
        self.squares = Layers(*map(np.zeros_like, self.weights))
        self.updates = Layers(*(np.zeros(len(each), np.int32) for each in self.weights))
        shares = uses**0.6 / (uses**0.6).sum()
        self.inclusion = np.minimum(1, _NEGATIVE_SAMPLES * shares + (outcomes <= _NEGATIVE_SAMPLES))

    def _normal(self, shape: tuple[int, int], deviation: float) -> Array:
        return self.random.normal(0, deviation, shape).astype(np.float32)

    def learn(self, rows: Array, pace: float) -> None:
        """Takes one step on a batch of examples; `pace` scales the learning rates."""
        ids, outcomes = rows[:, :-1].astype(np.int64), rows[:, -1].astype(np.int64)
        known = (self.random.random(len(rows)) * HISTORY / _HIDING).astype(np.int64)
        ids[:, WINDOW:][np.arange(HISTORY) >= known[:, None]] = HIDDEN
        ids[:, WINDOW:] += self.source_count
        negatives = np.flatnonzero(self.random.random(len(self.inclusion)) < self.inclusion)
        found = gradients(self.weights, ids, outcomes, negatives, self.inclusion[negatives])
        touched = ids.ravel(), np.arange(len(found.hidden)), np.concatenate([outcomes, negatives])
        for layer, rate in enumerate(_LEARNING_RATES):
            state = self.weights[layer], self.squares[layer], self.updates[layer]
            _rmsprop(*state, touched[layer], found[layer], pace * rate)


def gradients(
    weights: Layers, ids: Array, outcomes: Array, negatives: Array, inclusion: Array
) -> Layers:
    """Backpropagates a batch's loss, which is the sum over its examples of

        log Z - s(outcome) + _NORMALISATION (log Z)^2

    Z is exp s(outcome), plus exp s / `inclusion` of each other outcome among the negative samples;
    `inclusion` is the chance that each sample had of being drawn. The result has a row for each of
    `ids`, for each row of the hidden layer, and for each of `outcomes` and then of `negatives`.
    """
    inputs = weights.embeddings.take(ids, axis=0).reshape(len(ids), -1)
    hidden = np.ones((len(ids), weights.output.shape[1]), np.float32)
    summed = inputs @ weights.hidden[:-1]
    summed += weights.hidden[-1]
    np.maximum(summed, 0, out=hidden[:, :-1])
    true_rows, negative_rows = weights.output[outcomes], weights.output[negatives]
    true_scores = np.einsum("ij,ij->i", hidden, true_rows)
    negative_scores = hidden @ negative_rows.T
    negative_scores -= np.log(inclusion).astype(np.float32)

    differs = outcomes[:, None] != negatives
    true_error, negative_error = _errors(true_scores, negative_scores, differs)
    hidden_error = negative_error @ negative_rows[:, :-1]
    hidden_error += true_error * true_rows[:, :-1]
    hidden_error *= summed > 0
    input_error = hidden_error @ weights.hidden[:-1].T
    return Layers(
        input_error.reshape(ids.size, -1),
        np.vstack([inputs.T @ hidden_error, hidden_error.sum(axis=0)]),
        np.vstack([true_error * hidden, negative_error.T @ hidden]),
    )


def _errors(true_scores: Array, negative_scores: Array, differs: Array) -> tuple[Array, Array]:
    """Returns the gradient of the loss by the true scores, and by those of the negative samples."""
    true = np.exp(true_scores.clip(-40, 40))[:, None]
    negatives = np.exp(negative_scores.clip(-40, 40, out=negative_scores), out=negative_scores)
    negatives *= differs
    total = true + negatives.sum(axis=1, keepdims=True)
    scale = (1 + 2 * _NORMALISATION * np.log(total)) / total
    negatives *= scale
    return true * scale - 1, negatives


@kernel(fastmath=True)
def _rmsprop(
    weights: Array, squares: Array, updates: Array, rows: Array, slopes: Array, rate: float
) -> None:
    """Takes an RMSprop step on the given rows of `weights`, each with its row of `slopes`.

    The gradients of a repeated row are summed first. `squares` keeps each weight's running mean of
    squared gradients, and `updates` counts each row's steps.
    """
    first = np.full(len(weights), -1, np.int32)
    for n in range(len(rows)):
        earlier = first[rows[n]]
        if earlier < 0:
            first[rows[n]] = n
        else:
            for k in range(weights.shape[1]):
                slopes[earlier, k] += slopes[n, k]
    for n in range(len(rows)):
        row = rows[n]
        if first[row] == n:
            updates[row] += 1
            fresh, step = np.float32(max(0.005, 1 / updates[row])), np.float32(rate)
            for k in range(weights.shape[1]):
                gradient = slopes[n, k]
                squares[row, k] += fresh * (gradient * gradient - squares[row, k])
                weights[row, k] -= step * gradient / np.sqrt(squares[row, k] + np.float32(1e-4))


def _train(shared: tuple[Examples, NeuralSettings], number: int) -> Layers:
    examples, settings = shared
    learner = _Learner(examples, settings, number)
    starts = range(0, len(learner.rows), _BATCH)
    steps = settings.neural_epochs * len(starts)
    with threadpool_limits(1):
        for epoch in range(settings.neural_epochs):
            order = learner.random.permutation(len(learner.rows))
            for step, start in enumerate(starts, epoch * len(starts)):
                if number % 2 == 0:
                    progress.report(f"epoch {epoch + 1}/{settings.neural_epochs}", step, steps)
                pace = min((step + 1) / 50, 1 - step / steps)
                learner.learn(learner.rows[order[start : start + _BATCH]], pace)
    return learner.weights


def _merged(members: list[Layers], examples: Examples) -> Network:
    """Joins trained networks into one wide one, with the history's products computed ahead."""
    sources, source_inputs = _id_count(examples.source_ids), WINDOW * _DIMENSIONS
    history = [
        each.embeddings[sources:] @ each.hidden[source_inputs:-1].reshape(HISTORY, _DIMENSIONS, -1)
        for each in members
    ]
    return Network(
        np.stack([each.embeddings[:sources] for each in members]),
        np.stack([each.hidden[:source_inputs] for each in members]),
        np.hstack([each.hidden[-1:] for each in members]),
        np.hstack([each.swapaxes(0, 1).reshape(-1, each.shape[-1]) for each in history]),
        np.hstack([each.output[:, :-1] for each in members]) / len(members),
        np.mean([each.output[:, -1] for each in members], axis=0),
    )
