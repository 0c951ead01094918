"""Keeps a back-off n-gram model as an automaton, whose state is one integer.

Each n-gram is a node of a trie. It is a state if a longer n-gram continues it or it has a back-off
weight; state 0 is the empty context. Reading a token takes one search of a bucket, and one more for
each time it backs off, except to the unigrams.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.lm.count import BEGIN, END, UNKNOWN
from smtflow.lib.structures.packed_rows import LOWEST, field
from smtflow.lib.structures.trie import FIRST_NODE, Trie, child, new_trie

# Columns of the nodes. SHORTER is the longest proper suffix that is a state. In a node that is no
# state itself, BACKOFF has its column's lowest value.
PROBABILITY, SHORTER, BACKOFF = range(1, 4)


class Arcs(NamedTuple):
    """Lists a model's n-grams, each as a step from one state to the next. Arc n is node n + 1."""

    states: Array
    tokens: Array
    scores: Array  # natural logarithms
    following: Array


class NgramModel(NamedTuple):
    """A back-off n-gram model, kept as a trie whose nodes are its n-grams."""

    trie: Trie
    step: float  # logarithms are stored as multiples of this
    words: int  # the markers of `count` follow the words

    @property
    def unknown(self) -> int:
        """The token of every word that the model does not know."""
        return self.words + UNKNOWN

    def score(self, tokens: Iterable[int]) -> float:
        """Returns the natural log probability of a sentence, with its end."""
        total, state = 0.0, advance(self, 0, self.words + BEGIN)[1]
        for token in (*tokens, self.words + END):
            score, state = advance(self, state, token)
            total += score
        return total


def arcs_of(model: NgramModel) -> Arcs:
    """Returns every n-gram of the model as an arc, in the order of the nodes."""
    trie = model.trie
    states, tokens = np.hstack([trie.edges(depth) for depth in range(1, trie.deepest + 1)])
    nodes = np.arange(1, len(states) + 1)
    following = np.where(_are_states(trie, nodes), nodes, trie.nodes.take(nodes, SHORTER))
    return Arcs(states, tokens, trie.nodes.take(nodes, PROBABILITY) * model.step, following)


def backoffs_of(model: NgramModel) -> Array:
    """Returns the logarithm of each node's back-off weight, which is 0 unless it is a state."""
    nodes = np.arange(model.trie.levels[-1, FIRST_NODE])
    return model.trie.nodes.take(nodes, BACKOFF) * _are_states(model.trie, nodes) * model.step


def _are_states(trie: Trie, nodes: Array) -> Array:
    return trie.nodes.take(nodes, BACKOFF) != trie.nodes.columns[BACKOFF, LOWEST]


def no_ngrams() -> NgramModel:
    """Returns an empty model, which gives kernels the type that they expect but scores nothing."""
    return NgramModel(new_trie([0], [(0, 0)] * 3, "n-grams"), 1.0, 0)


@kernel(_nrt=False, forceinline=True)
def advance(model: NgramModel, state: int, token: int) -> tuple[float, int]:
    """Returns the log probability of the token in this state, and the state after it.

    Where h w is not listed, log p(w | h) = log b(h) + log p(w | h without its first word).
    """
    trie, nodes = model.trie, model.trie.nodes
    state, node, total, depth = int64(state), token + 1, int64(0), int64(0)
    for deeper in range(1, len(trie.levels) - 2):
        depth += state >= trie.levels[deeper, FIRST_NODE]
    while state:
        while state < trie.levels[np.uint64(depth), FIRST_NODE]:
            depth -= 1
        found = child(trie, depth, state, int64(token))
        if found:
            node = found
            break
        total += field(nodes, state, BACKOFF)
        state, depth = field(nodes, state, SHORTER), depth - 1
    shorter = field(nodes, node, SHORTER)
    following = shorter if field(nodes, node, BACKOFF) == nodes.columns[BACKOFF, LOWEST] else node
    return (total + field(nodes, node, PROBABILITY)) * model.step, following
