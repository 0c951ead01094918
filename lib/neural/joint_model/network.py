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

from smtflow.lib.align.links.link_arrays import Links
from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.jit.simd import LANES, add_lanes, load, rectified, spread, store

HISTORY = 3
REACH = 4
WINDOW = 2 * REACH + 1
# Both sides reserve these ids. HIDDEN stands for a history word that is not known yet.
RARE, BEGIN, END, HIDDEN, FIRST_WORD = range(5)
ID_BITS = 16
# Source positions count from 1: 0 is before the sentence, and its length + 1 after it.
UNLINKED = -1
FARTHEST = 8
JUMPS = 2 * FARTHEST + 2
# This many source words make up about nine tenths of a text.
_COMMON_WORDS = 1024


class Network(NamedTuple):
    """A network as the search reads it, with the hidden units of its members side by side."""

    embeddings: Array  # [member, source id, dimension]
    source_weights: Array  # [member, input, hidden unit]
    hidden_bias: Array  # [1, hidden unit of all members]
    history: Array  # [target id * HISTORY + distance, hidden unit]: embedding times weights
    output: Array  # [target id or jump, hidden unit]
    output_bias: Array
    starts: Array  # the first input of each place in the window, and their end


class NeuralModel(NamedTuple):
    """The word network and the jump network, with their ids for the vocabularies' words."""

    source_ids: Array  # of each word of the vocabulary
    target_ids: Array
    words: Network
    jumps: Network


def no_neural_model() -> NeuralModel:
    """Returns an empty model, which gives kernels the type that they expect."""
    ids, cube, matrix = np.zeros(0, np.int32), (0, 0, 0), (0, 0)
    shapes = cube, cube, matrix, matrix, matrix, (0,)
    network = Network._make([*(np.zeros(shape, np.float32) for shape in shapes), np.arange(0)])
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


@kernel(_nrt=False)
def _project(network: Network, word: int, out: Array, first: int) -> None:
    """Writes a source word's share of the hidden layer, for each place in the window.

    The places take the WINDOW rows of `out` from `first`.
    """
    for member in range(len(network.embeddings)):
        embedding, weights = network.embeddings[member, word], network.source_weights[member]
        width = weights.shape[1]
        for place in range(WINDOW):
            dimensions = network.starts[place + 1] - network.starts[place]
            for unit in range(0, width, LANES):
                # There are two sums, so that one runs while the other waits.
                one = other = spread(0)
                for k in range(0, dimensions, 2):
                    row = network.starts[place] + k
                    one += spread(embedding[np.uint64(k)]) * load(weights, row, unit)
                    if k + 1 < dimensions:
                        other += spread(embedding[np.uint64(k + 1)]) * load(weights, row + 1, unit)
                store(out, first + place, member * width + unit, one + other)


@kernel
def common_shares(network: Network) -> Array:
    """Computes ahead what the commonest source words add to the hidden layer.

    The result is [id * WINDOW + place, hidden unit]. The commonest words have the lowest ids.
    """
    words = min(network.embeddings.shape[1], _COMMON_WORDS)
    shares = np.empty((words * WINDOW, network.output.shape[1]), np.float32)
    for word in range(words):
        _project(network, word, shares, word * WINDOW)
    return shares


@kernel
def source_contexts(network: Network, ids: Array, shares: Array | None = None) -> Array:
    """Returns the source's share of the hidden layer at each position, from `padded` ids.

    This is the pre-computation of Devlin et al. (2014), done once for each sentence. It is the same
    with `common_shares`, only quicker.
    """
    width = network.output.shape[1]
    contexts = np.empty((len(ids) - WINDOW + 1, width), np.float32)
    own = np.empty((WINDOW, width), np.float32)
    common = own[:0] if shares is None else shares
    for at in range(len(ids) if width else 0):
        rows, first = common, ids[at] * WINDOW
        if first >= len(common):
            rows, first = own, int64(0)
            _project(network, int64(ids[at]), rows, first)
        for position in range(max(at - WINDOW + 1, 0), min(at + 1, len(contexts))):
            sums, row = (network.hidden_bias, 0) if position == at else (contexts, position)
            for unit in range(0, width, LANES):
                total = load(sums, row, unit) + load(rows, first + at - position, unit)
                store(contexts, position, unit, total)
    return contexts


@kernel(inline="always")
def history_of(word: int) -> int:
    """Returns a history of one word repeated. A history has its newest word in the lowest bits."""
    return word * (1 + (1 << ID_BITS) + (1 << (2 * ID_BITS)))


@kernel(inline="always")
def shift_history(history: int, word: int) -> int:
    """Returns the history with this word added and its oldest word dropped."""
    return ((history << ID_BITS) | word) & ((1 << (HISTORY * ID_BITS)) - 1)


@kernel(_nrt=False, forceinline=True)
def predict(network: Network, contexts: Array, position: int, history: int, outcome: int) -> float:
    """Returns the log probability of a target id or a jump, from `source_contexts`.

        output[outcome] . max(0, contexts[position] + the history's three rows) + bias[outcome]

    TapeTraining keeps log Z near 0, so there is no softmax.
    """
    mask = (1 << ID_BITS) - 1
    last, second, third = history & mask, (history >> ID_BITS) & mask, history >> (2 * ID_BITS)
    total = spread(0)
    for unit in range(0, contexts.shape[1], LANES):
        hidden = load(contexts, position, unit) + load(network.history, HISTORY * last, unit)
        hidden += load(network.history, HISTORY * second + 1, unit)
        hidden += load(network.history, HISTORY * third + 2, unit)
        total += rectified(hidden) * load(network.output, outcome, unit)
    return add_lanes(total) + network.output_bias[outcome]
