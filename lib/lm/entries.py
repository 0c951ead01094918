"""Step 3 turns a block of counts into states and entries of the automaton (see `ngrams`).

The state after an n-gram is a context in another block. So each entry is keyed by a hash of the
tokens that it leaves behind, and each context offers its state under the hash of its own.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib import counting
from smtflow.lib.arrays import Array
from smtflow.lib.hashing import mixed
from smtflow.lib.lm.count import Order
from smtflow.lib.lm.kneser_ney import Discounts, interpolate
from smtflow.lib.lm.ngrams import EMPTY, NEXT, PROBABILITY, STATE, TOKEN, UNIT
from smtflow.lib.store.checkpoint import Chunk

_NO_TOKENS = 1


class Estimator(NamedTuple):
    unigrams: Array  # probabilities
    discounts: list[Discounts]
    whole_orders: int  # longer n-grams are kept only if they are repeated


class ScoredBlock(NamedTuple):
    states: list[Array]  # of each length
    # Rows of `NgramModel.entries` without NEXT, and offers, which are EMPTY but for NEXT.
    rows: counting.Run


def unigram_entries(probabilities: Array) -> counting.Run:
    tokens = np.arange(len(probabilities), dtype=np.int32)
    return counting.sorted_run(_hashes(tokens), _entries(0, tokens, probabilities))


def score_block(estimator: Estimator, item: tuple[Chunk, Array]) -> ScoredBlock:
    """Returns the states and entries of a block of n-grams.

    The item is a chunk of `NgramCounts.blocks`, and the number of its first state of each length.
    """
    orders, first_states = item[0].load(list[Order]), item[1]
    probabilities = estimator.unigrams
    hashes = _hashes(np.arange(len(probabilities), dtype=np.int32))
    context_hashes, state_of = np.full(1, _NO_TOKENS), np.zeros(1, np.int32)
    states, runs = [], []
    for n, order in enumerate(orders, 2):
        kept = order.repeated | (n <= estimator.whole_orders)
        probabilities, backoffs = interpolate(
            order, kept, estimator.discounts[n - 1], probabilities
        )
        is_state = np.bincount(order.contexts, kept) > 0
        shorter = state_of[order.shorter_contexts]
        state_of = np.where(is_state, first_states[n - 2] + np.cumsum(is_state) - 1, shorter)
        states.append(np.column_stack([_units(backoffs), shorter])[is_state].astype(np.int32))

        context_hashes = mixed(context_hashes[order.shorter_contexts], order.first_tokens)
        # No entry leads to a context that was itself pruned.
        wanted = _is_repeated(order) | (n - 1 <= estimator.whole_orders)
        runs.append(counting.Run(context_hashes[wanted], _offers(state_of[wanted])))

        hashes = hashes[order.suffixes]
        if order is not orders[-1]:
            hashes = mixed(hashes, order.first_tokens[order.contexts])
        rows = _entries(state_of[order.contexts[kept]], order.tokens[kept], probabilities[kept])
        runs.append(counting.Run(hashes[kept], rows))
    return ScoredBlock(states, counting.sorted_run(*counting.joined(runs)))


def _is_repeated(order: Order) -> Array:
    """Tells for each context whether the text has it more than once."""
    return np.bincount(order.contexts, order.repeated + 1) > 1


def _hashes(tokens: Array) -> Array:
    return mixed(np.full(len(tokens), _NO_TOKENS), tokens)


def _units(probabilities: Array) -> Array:
    return np.rint(np.log(probabilities) / UNIT)


def _entries(states: Array | int, tokens: Array, probabilities: Array) -> Array:
    rows = np.zeros((len(tokens), 4), np.int32)
    rows[:, STATE], rows[:, TOKEN], rows[:, PROBABILITY] = states, tokens, _units(probabilities)
    return rows


def _offers(states: Array) -> Array:
    rows = np.zeros((len(states), 4), np.int32)
    rows[:, STATE], rows[:, NEXT] = EMPTY, states
    return rows
