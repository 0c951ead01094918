"""Defines the neural joint model's stored form, and converts it to the form of the search.

The model is stored as it was trained, at half precision, and widened when it is opened.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.neural.joint_model.network import FIRST_WORD, HISTORY, WINDOW, Network, NeuralModel
from smtflow.lib.runtime.blas import one_blas_thread
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.store.records import restore


class Layers(NamedTuple):
    """The weights of one trained network."""

    widths: list[int]  # how much of its embedding each word of the window, then the history, gives
    embeddings: Array  # the source's ids, then the target's
    hidden: Array  # its last row is the bias
    output: Array  # its last column is the bias


class TrainedNetworks(NamedTuple):
    """The neural joint model as it is stored: the word ids and every network's layers."""

    source_ids: Array
    target_ids: Array
    word_networks: list[Layers]
    jump_networks: list[Layers]


def id_count(ids: Array) -> int:
    """Returns how many ids a network has for one side, the reserved ones included."""
    return max(FIRST_WORD, int(ids.max()) + 1)


def read_neural_model(checkpoint: Checkpoint) -> NeuralModel:
    """Opens a stored neural joint model of either format, ready for the search."""
    fields = checkpoint.value(-1)
    if "words" not in fields:
        return for_search(restore(TrainedNetworks, fields))
    # Format 1 holds the model as the search reads it, with whole embeddings as its inputs.
    # `words` and `jumps` are float32, and their `history` is already times the hidden layer.
    for network in (fields["words"], fields["jumps"]):
        network["starts"] = np.arange(WINDOW + 1) * network["embeddings"].shape[2]
    return restore(NeuralModel, fields)


def for_search(trained: TrainedNetworks) -> NeuralModel:
    """Merges the word networks into one float32 network, and the jump networks into another."""
    source_ids, target_ids, *kinds = trained
    with one_blas_thread():
        words, jumps = (_merged(members, id_count(source_ids)) for members in kinds)
    return NeuralModel(source_ids, target_ids, words, jumps)


def _merged(stored: list[Layers], sources: int) -> Network:
    """Joins trained networks into one wide one, with the history's products computed ahead."""
    members = [Layers(each[0], *(x.astype(np.float32) for x in each[1:])) for each in stored]
    widths, first = members[0].widths, members[0]
    starts, units = np.cumsum([0, *widths]), first.hidden.shape[1]
    history = np.empty((len(first.embeddings) - sources, HISTORY, len(members), units), np.float32)
    for number, each in enumerate(members):
        for distance, place in enumerate(range(WINDOW, WINDOW + HISTORY)):
            np.matmul(
                each.embeddings[sources:, : widths[place]],
                each.hidden[starts[place] : starts[place + 1]],
                out=history[:, distance, number],
            )
    return Network(
        np.stack([each.embeddings[:sources] for each in members]),
        np.stack([each.hidden[: starts[WINDOW]] for each in members]),
        np.hstack([each.hidden[-1:] for each in members]),
        history.reshape(-1, len(members) * units),
        np.hstack([each.output[:, :-1] for each in members]) / len(members),
        np.mean([each.output[:, -1] for each in members], axis=0),
        starts[: WINDOW + 1],
    )
