"""A back-off n-gram model as an automaton, whose state is one integer.

A state is a context that some longer n-gram continues; state 0 is the empty one. Reading a token
takes one probe of a hash table, and one more for each time it backs off.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lib.arrays import Array
from lib.hashing import home
from lib.jit import int64, kernel
from lib.lm.count import BEGIN, END, UNKNOWN
from lib.lm.kneser_ney import Scores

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
        """The natural log probability of a sentence, with its end."""
        total, state = 0.0, advance(self.entries, self.states, 0, self.words + BEGIN)[1]
        for token in (*tokens, self.words + END):
            score, state = advance(self.entries, self.states, state, token)
            total += score
        return total


@kernel(inline="always")
def _place(entries: Array, state: int, token: int) -> int:
    """Where the entry is, or the empty place where it would be."""
    place = int64(home(int64(state) << 32 | token, len(entries)))
    while entries[place, STATE] != EMPTY and (
        entries[place, STATE] != state or entries[place, TOKEN] != token
    ):
        place = place + 1 if place + 1 < len(entries) else 0
    return place


@kernel(_nrt=False)
def advance(entries: Array, states: Array, state: int, token: int) -> tuple[float, int]:
    """The log probability of the token in this state, and the state after it."""
    total = 0
    while True:
        place = _place(entries, state, token)
        if entries[place, STATE] != EMPTY or state == 0:
            return (total + entries[place, PROBABILITY]) * UNIT, int64(entries[place, NEXT])
        total += states[state, BACKOFF]
        state = states[state, SHORTER]


def build_automaton(orders: Iterable[Scores], ngrams: int, words: int) -> NgramModel:
    """Takes the orders from the lowest up; every token must be among the unigrams."""
    entries = np.zeros((ngrams * 3 // 2 + 1, 4), np.int32)
    entries[:, STATE] = EMPTY
    states = np.zeros((1, 2), np.int32)
    first_states = [0, 1]
    state_of_prefix = np.zeros(1, np.int32)
    for order in orders:
        is_state = order.extended | (order.backoffs != 0)
        is_state[0] = False
        own_states = (np.cumsum(is_state, dtype=np.int32) + (len(states) - 1)) * is_state
        states = np.concatenate([states, np.zeros((is_state.sum(), 2), np.int32)])
        _insert(entries, states, order, state_of_prefix, own_states)
        first_states.append(len(states))
        state_of_prefix = own_states
    return NgramModel(entries, states, np.array(first_states), words)


@kernel
def _insert(
    entries: Array, states: Array, order: Scores, state_of_prefix: Array, own_states: Array
) -> None:
    for rank in range(1, len(order.keys)):
        state, token = state_of_prefix[order.keys[rank] >> 32], order.keys[rank] & 0xFFFFFFFF
        shorter = advance(entries, states, states[state, SHORTER], token)[1] if state else 0
        own = own_states[rank]
        if own:
            states[own, BACKOFF], states[own, SHORTER] = (
                np.rint(order.backoffs[rank] / UNIT),
                shorter,
            )
        place = _place(entries, state, token)
        entries[place, STATE], entries[place, TOKEN] = state, token
        entries[place, PROBABILITY] = np.rint(order.probabilities[rank] / UNIT)
        entries[place, NEXT] = own if own else shorter
