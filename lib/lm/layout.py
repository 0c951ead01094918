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
from smtflow.lib.runtime.executor import Threads
from smtflow.lib.structures.packed_rows import narrow, range_of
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


def lay_out(
    unigrams: Array, blocks: Sequence[NgramBlock], step: float, threads: Threads
) -> NgramModel:
    """Builds the automaton from the unigrams and the blocks of longer n-grams.

    `unigrams` has the log probability of every token, as a whole number of steps.
    """
    trie = _empty_trie(unigrams, blocks)
    trie.nodes.put(trie.level(1), PROBABILITY, unigrams)
    model = NgramModel(trie, step, len(unigrams) - len(MARKERS))
    for depth in range(1, trie.deepest):
        # The threads read only fields that are finished, while this one writes others.
        contexts = []
        for ngrams, nodes in threads.map(_find_contexts, (trie, depth), blocks):
            trie.nodes.put(nodes, BACKOFF, ngrams.backoffs)
            trie.reserve(depth, nodes.repeat(ngrams.sizes), ngrams.tokens)
            contexts.append(narrow(nodes))
        trie.arrange(depth)
        linked = threads.map(_link, (model, depth), zip(blocks, contexts, strict=True))
        for columns in progress.track(linked, f"writing {depth + 1}-grams", len(blocks)):
            trie.insert(depth, *columns)
    return model


def _empty_trie(unigrams: Array, blocks: Sequence[NgramBlock]) -> Trie:
    probabilities, backoffs, sizes = range_of(unigrams), (0, 0), []
    for block in blocks:
        orders = block()
        sizes.append([len(ngrams.tokens) for ngrams in orders])
        for ngrams in orders:
            probabilities = range_of(ngrams.probabilities, probabilities)
            backoffs = range_of(ngrams.backoffs, backoffs)
    totals = [len(unigrams), *map(sum, zip(*sizes, strict=True))]
    # The longest suffix of a state or of an n-gram is never of the highest order.
    ranges = probabilities, (0, sum(totals[:-1])), (backoffs[0] - 1, backoffs[1])
    return new_trie(totals, ranges, "n-grams")


def _find_contexts(shared: tuple[Trie, int], block: NgramBlock) -> tuple[Ngrams, Array]:
    trie, depth = shared
    ngrams = block()[depth - 1]
    return ngrams, trie.find(ngrams.contexts)


def _link(shared: tuple[NgramModel, int], item: tuple[NgramBlock, Array]) -> tuple[Array, ...]:
    """Returns each n-gram's context, token, PROBABILITY and SHORTER."""
    (model, depth), (block, contexts) = shared, item
    ngrams = block()[depth - 1]
    states = model.trie.nodes.take(contexts, SHORTER).repeat(ngrams.sizes)
    _advance_all(model, depth - 1, states, ngrams.tokens.astype(np.int64))
    return contexts.repeat(ngrams.sizes), ngrams.tokens, ngrams.probabilities, states


@kernel(_nrt=False)
def _advance_all(model: NgramModel, depth: int, states: Array, tokens: Array) -> None:
    """Replaces each state by the one after its token. No state is longer than `depth`."""
    for n in range(len(tokens)):
        fetch_ahead(model.trie, depth, states, tokens, n)
        states[n] = advance(model, states[n], tokens[n])[1]
