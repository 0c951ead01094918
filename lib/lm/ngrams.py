"""Keeps a back-off n-gram model as an automaton, whose state is one integer.

A state is a context that some longer n-gram continues; state 0 is the empty one. Reading a token
takes one probe of a hash table, and one more for each time it backs off.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.hashing import home
from smtflow.lib.jit import int64, kernel
from smtflow.lib.lm.count import BEGIN, END, UNKNOWN

# Logarithms are stored as integers in this unit, so that an entry is four int32.
UNIT = 2.0**-22
STATE, TOKEN, PROBABILITY, NEXT = range(4)
BACKOFF, SHORTER = range(2)
EMPTY = -1


class NgramModel(NamedTuple):
    entries: Array  # int32 [place, STATE | TOKEN | PROBABILITY | NEXT]
    states: Array  # int32 [state, BACKOFF | SHORTER]
    first_states: Array  # states are numbered by length: where each length begins
    words: int  # the markers of `count` follow the words

    @property
    def unknown(self) -> int:
        return self.words + UNKNOWN

    def score(self, tokens: Iterable[int]) -> float:
        """Returns the natural log probability of a sentence, with its end."""
        total, state = 0.0, advance(self, 0, self.words + BEGIN)[1]
        for token in (*tokens, self.words + END):
            score, state = advance(self, state, token)
            total += score
        return total


class Arcs(NamedTuple):
    """Lists a model's n-grams, each as a step from one state to the next."""

    states: Array
    tokens: Array
    scores: Array  # natural logarithms
    following: Array


def arcs_of(model: NgramModel) -> Arcs:
    states, tokens, scores, following = model.entries[model.entries[:, STATE] != EMPTY].T
    return Arcs(states, tokens, scores * UNIT, following)


def backoffs_of(model: NgramModel) -> Array:
    """Returns the logarithm of each state's back-off weight."""
    return model.states[:, BACKOFF] * UNIT


def no_ngrams() -> NgramModel:
    """Returns a stand-in of the type that kernels are compiled for. It can score nothing."""
    return NgramModel(empty_entries(0), np.zeros((0, 2), np.int32), np.zeros(0, np.int64), 0)


def table_size(ngrams: int) -> int:
    return ngrams * 3 // 2 + 1


def empty_entries(size: int) -> Array:
    entries = np.zeros((size, 4), np.int32)
    entries[:, STATE] = EMPTY
    return entries


@kernel(inline="always")
def _home(state: int, token: int, size: int) -> int:
    """Returns where the search for an entry starts, in a table of that size."""
    return int64(home(int64(state) << 32 | token, size))


@kernel
def homes(rows: Array, size: int) -> Array:
    """Returns where the search for each of these entries starts, in a table of that size."""
    places = np.empty(len(rows), np.int64)
    for n in range(len(rows)):
        places[n] = _home(rows[n, STATE], rows[n, TOKEN], size)
    return places


@kernel(inline="always")
def place_of(entries: Array, state: int, token: int) -> int:
    """Returns where the entry is, or the empty place where it would be."""
    place = _home(state, token, len(entries))
    while entries[place, STATE] != EMPTY and (
        entries[place, STATE] != state or entries[place, TOKEN] != token
    ):
        place = place + 1 if place + 1 < len(entries) else 0
    return place


@kernel(_nrt=False)
def advance(model: NgramModel, state: int, token: int) -> tuple[float, int]:
    """Returns the log probability of the token in this state, and the state after it.

    Where h w is not listed, log p(w | h) = log b(h) + log p(w | h without its first word).
    """
    entries, states, total = model.entries, model.states, 0
    while True:
        place = place_of(entries, state, token)
        if entries[place, STATE] != EMPTY or state == 0:
            return (total + entries[place, PROBABILITY]) * UNIT, int64(entries[place, NEXT])
        total += states[state, BACKOFF]
        state = states[state, SHORTER]
