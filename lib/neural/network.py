"""Scores by the neural joint model (Devlin et al. 2014) and its jumps (Devlin et al. 2015).

A translation is read word by word, with a position in the source. One network predicts the jump
to the source word that the next target word translates, or that it translates none; the other then
predicts the word. Each sees HISTORY earlier words, and the source within REACH of the position.

With one hidden layer and a self-normalised output, a score costs a few vector additions and a dot
product, so the model takes part in the search itself. The mean score of several networks is that
of one wide network, which is how they are stored.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.align.links import Links
from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.simd import LANES, add_lanes, load, rectified, spread, store

HISTORY = 3
REACH = 4
WINDOW = 2 * REACH + 1
# Ids that both sides begin with. HIDDEN stands for a history word that is not known yet.
RARE, BEGIN, END, HIDDEN, FIRST_WORD = range(5)
ID_BITS = 16
# Source positions count from 1: 0 is before the sentence, and its length + 1 after it.
UNLINKED = -1
FARTHEST = 8
JUMPS = 2 * FARTHEST + 2


class Network(NamedTuple):
    embeddings: Array  # [member, source id, dimension]
    source_weights: Array  # [member, window position * dimension, hidden unit]
    hidden_bias: Array  # [1, hidden unit of all members]
    history: Array  # [target id * HISTORY + distance, hidden unit]: embedding times weights
    output: Array  # [target id or jump, hidden unit]
    output_bias: Array


class NeuralModel(NamedTuple):
    source_ids: Array  # of each word of the vocabulary
    target_ids: Array
    words: Network
    jumps: Network


def no_neural_model() -> NeuralModel:
    ids, cube, matrix = np.zeros(0, np.int32), (0, 0, 0), (0, 0)
    shapes = cube, cube, matrix, matrix, matrix, (0,)
    network = Network(*(np.zeros(shape, np.float32) for shape in shapes))
    return NeuralModel(ids, ids, network, network)


@kernel(_nrt=False)
def affiliate(links: Links, pair: int, start: int, out: Array) -> None:
    """Writes each target word's affiliation into `out`: the position of its last link, or UNLINKED.

    The links are those of `pair`, and their source positions count from `start`.
    """
    for j in range(len(out)):
        out[j] = UNLINKED
    for link in range(links.offsets[pair], links.offsets[pair + 1]):
        out[links.target[link]] = start + links.source[link] + 1


@kernel(inline="always")
def jump(last: int, position: int) -> tuple[int, int]:
    """Returns the id of the jump from `last` to `position`, and the position after it."""
    if position == UNLINKED:
        return JUMPS - 1, last
    return min(max(position - last, -FARTHEST), FARTHEST) + FARTHEST, position


@kernel(nogil=False)
def padded(source_ids: Array, words: Array) -> Array:
    """Returns the network's ids of a sentence, padded so that position p sees [p : p + WINDOW]."""
    ids = np.full(len(words) + WINDOW + 1, END, np.int32)
    ids[: REACH + 1] = BEGIN
    for at in range(len(words) if len(source_ids) else 0):
        ids[REACH + 1 + at] = source_ids[words[at]] if words[at] >= 0 else RARE
    return ids


@kernel
def source_contexts(network: Network, ids: Array) -> Array:
    """Returns the source's share of the hidden layer at each position, from `padded` ids.

    This is the pre-computation of Devlin et al. (2014), done once for each sentence.
    """
    positions = len(ids) - WINDOW + 1
    contexts = np.empty(((positions + 3) // 4 * 4, network.output.shape[1]), np.float32)
    for member in range(len(network.embeddings)):
        embeddings, weights = network.embeddings[member], network.source_weights[member]
        dimensions, width = embeddings.shape[1], weights.shape[1]
        inputs = np.zeros((len(ids) + 3) * dimensions, np.float32)
        for place in range(len(ids)):
            for k in range(dimensions):
                inputs[np.uint64(place * dimensions + k)] = embeddings[ids[place], k]
        for unit in range(0, width, LANES):
            # Four positions at a time, so that some sums run while the others wait.
            for first in range(0, len(contexts), 4):
                a = b = c = d = load(network.hidden_bias, 0, member * width + unit)
                for k in range(len(weights)):
                    row, at = load(weights, k, unit), first * dimensions + k
                    a += spread(inputs[np.uint64(at)]) * row
                    b += spread(inputs[np.uint64(at + dimensions)]) * row
                    c += spread(inputs[np.uint64(at + 2 * dimensions)]) * row
                    d += spread(inputs[np.uint64(at + 3 * dimensions)]) * row
                store(contexts, first, member * width + unit, a)
                store(contexts, first + 1, member * width + unit, b)
                store(contexts, first + 2, member * width + unit, c)
                store(contexts, first + 3, member * width + unit, d)
    return contexts[:positions]


@kernel(inline="always")
def history_of(word: int) -> int:
    """Returns a history of one word repeated. A history has its newest word in the lowest bits."""
    return word * (1 + (1 << ID_BITS) + (1 << 2 * ID_BITS))


@kernel(inline="always")
def shift_history(history: int, word: int) -> int:
    """Returns the history with this word added and its oldest word dropped."""
    return (history << ID_BITS | word) & (1 << HISTORY * ID_BITS) - 1


@kernel(_nrt=False, forceinline=True)
def predict(network: Network, contexts: Array, position: int, history: int, outcome: int) -> float:
    """Returns the log probability of a target id or a jump, from `source_contexts`.

        output[outcome] . max(0, contexts[position] + the history's three rows) + bias[outcome]

    Training keeps log Z near 0, so there is no softmax.
    """
    mask = (1 << ID_BITS) - 1
    last, second, third = history & mask, history >> ID_BITS & mask, history >> 2 * ID_BITS
    total = spread(0)
    for unit in range(0, contexts.shape[1], LANES):
        hidden = load(contexts, position, unit) + load(network.history, HISTORY * last, unit)
        hidden += load(network.history, HISTORY * second + 1, unit)
        hidden += load(network.history, HISTORY * third + 2, unit)
        total += rectified(hidden) * load(network.output, outcome, unit)
    return add_lanes(total) + network.output_bias[outcome]
