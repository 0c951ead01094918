"""The bigram decoder. Given an alignment a, it finds the words that maximise

    product over i of t(f_a(i) | e_i) P(e_i | e_i-1)

Both searches take `order`, the source position of each target word, and return the words (numbered
as in the channel) with the logarithm of that product.
"""

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.search.word_based.channel import Channel

# The standard deviation, in words, of the Gaussian noise that moves each position.
_DEVIATION = 0.7


def _columns(channel: Channel, order: Array) -> list[tuple[Array, Array]]:
    """Returns for each target position its candidates and their log t."""
    rows = [(j, channel.candidates[j][channel.candidates[j] >= 0]) for j in order]
    return [(words, np.log(channel.translation[j, words])) for j, words in rows]


def viterbi(channel: Channel, order: Array) -> tuple[list[int], float]:
    """Finds the best words for this alignment exactly, by dynamic programming."""
    previous, scores = np.array([-1]), np.zeros(1)
    columns, origins = _columns(channel, order), []
    for words, emission in columns:
        paths = scores[:, None] + channel.bigrams[np.ix_(previous, words)]
        origins.append(paths.argmax(axis=0))
        previous, scores = words, paths.max(axis=0) + emission
    scores = scores + channel.bigrams[previous, -1]
    choice, chosen = int(scores.argmax()), []
    for (words, _), origin in zip(columns[::-1], origins[::-1], strict=True):
        chosen.append(int(words[choice]))
        choice = origin[choice]
    return chosen[::-1], float(scores.max())


def best_chain(channel: Channel, order: Array) -> tuple[list[int], float]:
    """Takes the best next word again and again, from each first word, and keeps the best chain."""
    (first, emission), *rest = _columns(channel, order)
    chains, scores = [first], channel.bigrams[-1, first] + emission
    for words, emission in rest:
        steps = channel.bigrams[np.ix_(chains[-1], words)] + emission
        chains.append(words[steps.argmax(axis=1)])
        scores = scores + steps.max(axis=1)
    scores = scores + channel.bigrams[chains[-1], -1]
    return [int(column[scores.argmax()]) for column in chains], float(scores.max())


def draw_orders(length: int, draws: int, random: np.random.Generator) -> list[Array]:
    """Returns the monotone alignment, then permutations near the diagonal."""
    monotone = np.arange(length)
    moved = monotone + random.normal(0, _DEVIATION, (draws, length))
    return [monotone, *np.argsort(moved, axis=1)]
