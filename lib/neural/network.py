"""The neural network joint model (Devlin et al. 2014).

It predicts a target word from the HISTORY words before it and from the source words within REACH
of the one that it translates. With one hidden layer and a self-normalised output, a score costs a
few vector additions and one dot product, so the model takes part in the search itself. The mean
score of several networks is that of one wide network, which is how they are stored.
"""

from typing import NamedTuple

import numpy as np

from lib.align.links import Links
from lib.arrays import Array
from lib.jit import kernel
from lib.simd import LANES, add_lanes, load, rectified, spread, store

HISTORY = 3
REACH = 4
WINDOW = 2 * REACH + 1
# Ids that both sides begin with. HIDDEN stands for a history word that is not known yet.
RARE, BEGIN, END, HIDDEN, FIRST_WORD = range(5)
ID_BITS = 16


class Network(NamedTuple):
    source_ids: Array  # of each word of the vocabulary
    target_ids: Array
    embeddings: Array  # [network, source id, dimension]
    source_weights: Array  # [network, window position * dimension, hidden unit]
    hidden_bias: Array  # [1, hidden unit of all networks]
    history: Array  # [distance * target ids + target id, hidden unit]: embedding times weights
    output: Array  # [target id, hidden unit]
    output_bias: Array


def no_network() -> Network:
    ids, cube, matrix = np.zeros(0, np.int32), (0, 0, 0), (0, 0)
    shapes = cube, cube, matrix, matrix, matrix, (0,)
    return Network(ids, ids, *(np.zeros(shape, np.float32) for shape in shapes))


@kernel(_nrt=False)
def affiliate(links: Links, pair: int, offset: int, out: Array) -> None:
    """Gives each target word a source position, plus `offset`: that of its last link, or else
    that of the next word with a link, or else that of the last one."""
    for j in range(len(out)):
        out[j] = -1
    for link in range(links.offsets[pair], links.offsets[pair + 1]):
        out[links.target[link]] = offset + links.source[link]
    nearest = offset
    for j in range(len(out)):
        if out[j] >= 0:
            nearest = out[j]
    for j in range(len(out) - 1, -1, -1):
        nearest = out[j] = out[j] if out[j] >= 0 else nearest


@kernel
def source_contexts(network: Network, words: Array) -> Array:
    """The source's share of the hidden layer at each position, and at the end."""
    contexts = np.empty((len(words) + 1, network.output.shape[1]), np.float32)
    for member in range(len(network.embeddings)):
        embeddings, weights = network.embeddings[member], network.source_weights[member]
        dimensions, width = embeddings.shape[1], weights.shape[1]
        inputs = np.empty((len(words) + WINDOW) * dimensions, np.float32)
        for place in range(len(words) + WINDOW):
            at = place - REACH
            word = BEGIN if at < 0 else END
            if 0 <= at < len(words):
                word = network.source_ids[words[at]] if words[at] >= 0 else RARE
            for d in range(dimensions):
                inputs[place * dimensions + d] = embeddings[word, d]
        for unit in range(0, width, LANES):
            # Two positions at a time, so that one sum runs while the other waits.
            for first in range(0, len(contexts), 2):
                second = min(first + 1, len(words))
                one = other = load(network.hidden_bias, 0, member * width + unit)
                for k in range(len(weights)):
                    row = load(weights, k, unit)
                    one += spread(inputs[np.uint64(first * dimensions + k)]) * row
                    other += spread(inputs[np.uint64(second * dimensions + k)]) * row
                store(contexts, first, member * width + unit, one)
                store(contexts, second, member * width + unit, other)
    return contexts


@kernel(inline="always")
def history_of(word: int) -> int:
    """A history of one word repeated; the newest word is in the lowest bits."""
    return word * (1 + (1 << ID_BITS) + (1 << 2 * ID_BITS))


@kernel(_nrt=False)
def predict(
    network: Network, contexts: Array, position: int, history: int, word: int
) -> tuple[float, int]:
    """The log probability of a target id, and the history after it."""
    ids, mask = len(network.output), (1 << ID_BITS) - 1
    last, second, third = history & mask, history >> ID_BITS & mask, history >> 2 * ID_BITS
    total = spread(0)
    for unit in range(0, contexts.shape[1], LANES):
        hidden = load(contexts, position, unit) + load(network.history, last, unit)
        hidden += load(network.history, ids + second, unit)
        hidden += load(network.history, 2 * ids + third, unit)
        total += rectified(hidden) * load(network.output, word, unit)
    return add_lanes(total) + network.output_bias[word], (
        second << ID_BITS | last
    ) << ID_BITS | word
