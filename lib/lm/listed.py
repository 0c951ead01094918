"""Builds the automaton of a model that comes as lists of scored n-grams, which may have gaps."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.lm.ngrams import (
    BACKOFF,
    NEXT,
    PROBABILITY,
    SHORTER,
    STATE,
    TOKEN,
    UNIT,
    NgramModel,
    advance,
    empty_entries,
    place_of,
    table_size,
)


class Scores(NamedTuple):
    """Holds an order's n-grams, with natural logarithms. Rank 0 is a dummy that means "none"."""

    keys: Array  # sorted: the rank of the first n - 1 tokens in the order below << 32 | the last
    probabilities: Array
    backoffs: Array
    extended: Array  # whether a longer n-gram begins with this one


def build_automaton(orders: list[Scores], words: int) -> NgramModel:
    """Takes the orders from the lowest up; every token must be among the unigrams."""
    entries = empty_entries(table_size(sum(len(order.keys) for order in orders)))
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
    """Enters one order's n-grams into `entries`, and their back-off weights into `states`.

    The lower orders must be in place. `state_of_prefix` has the state of each n-gram of the order
    below, and `own_states` that of each of this order, or 0 if it is none.
    """
    model = NgramModel(entries, states, order.keys, int64(0))
    for rank in range(1, len(order.keys)):
        state, token = state_of_prefix[order.keys[rank] >> 32], order.keys[rank] & 0xFFFFFFFF
        shorter = advance(model, int64(states[state, SHORTER]), token)[1] if state else 0
        own = own_states[rank]
        if own:
            states[own, BACKOFF], states[own, SHORTER] = (
                np.rint(order.backoffs[rank] / UNIT),
                shorter,
            )
        place = place_of(entries, state, token)
        entries[place, STATE], entries[place, TOKEN] = state, token
        entries[place, PROBABILITY] = np.rint(order.probabilities[rank] / UNIT)
        entries[place, NEXT] = own if own else shorter
