"""Enters scored n-grams into the automaton, an order at a time: step 4 of the estimation.

The n-grams may come from the estimation, from an ARPA file or from a model of format 1. Only the
finished model is held whole.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from smtflow.lib import progress
from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.lm.count import MARKERS
from smtflow.lib.lm.ngrams import BACKOFF, PROBABILITY, SHORTER, NgramModel, advance
from smtflow.lib.runtime.executor import Executor
from smtflow.lib.structures.packed_rows import Range, narrow, range_of
from smtflow.lib.structures.trie import Trie, fetch_ahead, new_trie


class Ngrams(NamedTuple):
    """Holds n-grams of one order from 2 up, grouped by context. Logarithms are in steps."""

    contexts: Array  # [context, position]: the tokens of an n-gram of the order below
    backoffs: Array
    sizes: Array  # how many n-grams continue each context
    tokens: Array
    probabilities: Array


# A block loads n-grams of every order when it is called. No context is in two blocks.
NgramBlock: TypeAlias = Callable[[], list[Ngrams]]


class Room(NamedTuple):
    """What a block needs of the automaton: room for each order, and the ranges of its values."""

    sizes: list[int]
    probabilities: Range
    backoffs: Range


def room_for(orders: list[Ngrams]) -> Room:
    """Measures a block's n-grams."""
    probabilities = backoffs = 0, 0
    for ngrams in orders:
        probabilities = range_of(ngrams.probabilities, probabilities)
        backoffs = range_of(ngrams.backoffs, backoffs)
    return Room([len(ngrams.tokens) for ngrams in orders], probabilities, backoffs)


def lay_out(
    unigrams: Array, measured: Sequence[tuple[NgramBlock, Room]], step: float, executor: Executor
) -> NgramModel:
    """Builds the automaton from the unigrams and the blocks of longer n-grams.

    `unigrams` has the log probability of every token, as a whole number of steps.
    """
    blocks, trie = [each for each, _ in measured], _empty_trie(unigrams, [e for _, e in measured])
    trie.nodes.put(trie.level(1), PROBABILITY, unigrams)
    model = NgramModel(trie, step, len(unigrams) - len(MARKERS))
    for depth in range(1, trie.deepest):
        # The workers get only the levels that are finished, while this thread writes the next.
        contexts = []
        for block, nodes in zip(
            blocks, executor.map(_find_contexts, (trie.down_to(depth), depth), blocks), strict=True
        ):
            ngrams = block()[depth - 1]
            trie.nodes.put(nodes, BACKOFF, ngrams.backoffs)
            trie.reserve(depth, nodes.repeat(ngrams.sizes), ngrams.tokens)
            contexts.append(nodes)
        trie.arrange(depth)
        finished = model._replace(trie=trie.down_to(depth))
        linked = executor.map(_link, (finished, depth), list(zip(blocks, contexts, strict=True)))
        for columns in progress.track(linked, f"writing {depth + 1}-grams", len(blocks)):
            trie.insert(depth, *columns)
    return model


def _empty_trie(unigrams: Array, rooms: Sequence[Room]) -> Trie:
    totals = [len(unigrams), *map(sum, zip(*(each.sizes for each in rooms), strict=True))]
    probabilities = range_of(np.array([each.probabilities for each in rooms]), range_of(unigrams))
    lowest, highest = range_of(np.array([each.backoffs for each in rooms]))
    # The longest suffix of a state or of an n-gram is never of the highest order.
    return new_trie(
        totals, (probabilities, (0, sum(totals[:-1])), (lowest - 1, highest)), "n-grams"
    )


def _find_contexts(shared: tuple[Trie, int], block: NgramBlock) -> Array:
    trie, depth = shared
    return narrow(trie.find(block()[depth - 1].contexts))


def _link(shared: tuple[NgramModel, int], item: tuple[NgramBlock, Array]) -> tuple[Array, ...]:
    """Returns each n-gram's context, token, PROBABILITY and SHORTER."""
    (model, depth), (block, contexts) = shared, item
    ngrams = block()[depth - 1]
    states = model.trie.nodes.take(contexts, SHORTER).repeat(ngrams.sizes)
    _advance_all(model, depth - 1, states, ngrams.tokens.astype(np.int64))
    return contexts.repeat(ngrams.sizes), ngrams.tokens, ngrams.probabilities, narrow(states)


@kernel(_nrt=False)
def _advance_all(model: NgramModel, depth: int, states: Array, tokens: Array) -> None:
    """Replaces each state by the one after its token. No state is longer than `depth`."""
    for n in range(len(tokens)):
        fetch_ahead(model.trie, depth, states, tokens, n)
        states[n] = advance(model, states[n], tokens[n])[1]
