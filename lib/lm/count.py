"""Counts the n-grams, a block of them at a time. This is step 1 of the estimation.

Tokens are 0..V-1 for the words, then BEGIN, END and UNKNOWN. An n-gram is a context and a token.
The text is sorted by the context's last token. That brings an n-gram together with all that its
probability needs, but the unigrams: the others of its context, its suffixes, and its extensions
to the left.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Sentences, join_sentences
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, Chunk
from smtflow.lib.structures import counting
from smtflow.lib.structures.batching import batches
from smtflow.lib.structures.packed_rows import narrow
from smtflow.lib.structures.sorting import distinct

BEGIN, END, UNKNOWN = MARKERS = range(3)
_CHUNKS_PER_RUN = 8


class Order(NamedTuple):
    """Holds a block's n-grams of one length, from 2 up, sorted by their contexts read backwards."""

    # For each context: its first token, and the rank of the rest in the order below.
    first_tokens: Array
    shorter_contexts: Array
    # For each n-gram: the rank of its context, its last token, and the rank of its suffix in the
    # order below. A unigram's rank is its token.
    contexts: Array
    tokens: Array
    suffixes: Array
    # Below the highest order, the number of distinct tokens seen before the n-gram. One that
    # starts with BEGIN has none, and keeps its plain count.
    counts: Array
    repeated: Array  # whether the text has it more than once


class NgramCounts(NamedTuple):
    """The adjusted counts of a text's n-grams: unigrams in memory, and the rest on disk."""

    unigrams: Array  # adjusted like `Order.counts`, for every token
    blocks: Checkpoint  # chunks of `list[Order]`


def count_ngrams(text: Iterable[Sentences], order: int, runtime: Runtime) -> NgramCounts:
    """Counts the n-grams up to `order` of a text whose words are 0 up to the highest in it."""
    blocks, uses = _sort(text, order, runtime)
    words = len(uses) - len(MARKERS)
    unigrams = np.zeros_like(uses) if order > 1 else uses

    def counted() -> Iterator[list[Order]]:
        for orders in runtime.map(_count_block, words, blocks, "counting n-grams"):
            np.add.at(unigrams, orders[0].tokens, 1)
            yield orders

    ngrams = counting.stash(counted(), runtime)
    counting.discard(blocks)
    return NgramCounts(unigrams, ngrams)


def _sort(
    text: Iterable[Sentences], order: int, runtime: Runtime
) -> tuple[list[counting.Block], Array]:
    """Returns the blocks of `_windows`, and the count of each token."""
    stored = counting.stash(text, runtime)
    uses, markers = np.zeros(0, np.int64), np.zeros(len(MARKERS), np.int64)
    for sentences in stored.read(Sentences):
        earlier, uses = uses, np.bincount(sentences.words, minlength=len(uses))
        uses[: len(earlier)] += earlier
        markers[END] += sentences.size
    groups = list(batches(stored.chunks, _CHUNKS_PER_RUN)) if order > 1 else []
    windows = runtime.map(_windows, (len(uses), order), groups, "sorting")
    # Counting needs as much memory for narrow tokens as for wide ones, so they grow more.
    growth = order * 4 // _token_type(len(uses)).itemsize
    blocks = counting.spill(windows, runtime, growth)
    counting.free(stored)
    return blocks, np.concatenate([uses, markers])


def _token_type(words: int) -> np.dtype[np.generic]:
    return np.min_scalar_type(words + UNKNOWN)


def _windows(shared: tuple[int, int], chunks: list[Chunk]) -> counting.Run:
    """Returns each token to predict, keyed by the one before it and followed by earlier ones."""
    words, order = shared
    sentences = join_sentences([chunk.load(Sentences) for chunk in chunks])
    tokens = sentences.padded(words + BEGIN, words + END).astype(_token_type(words))
    at = np.flatnonzero(tokens != words + BEGIN)
    rows = np.column_stack([tokens.take(at - back, mode="clip") for back in (0, *range(2, order))])
    return counting.sorted_run(tokens[at - 1], rows)


def _count_block(words: int, block: counting.Block) -> list[Order]:
    """Counts the n-grams of every order from 2 up in one block of `_windows`."""
    last, rows = block.load()
    orders: list[Order] = []
    # For each occurrence that reaches so far back: its row, its context, its token and its n-gram.
    at, context = np.arange(len(rows)), np.zeros(len(rows), np.int64)
    tokens = ngram = rows[:, 0]
    for column in range(rows.shape[1]):
        first = rows[at, column] if column else last
        examples, longer = distinct(context * (words + len(MARKERS)) + first)
        contexts = first[examples], narrow(context[examples])
        examples, own = distinct(longer * (words + len(MARKERS)) + tokens)
        suffixes, counts = ngram[examples], np.bincount(own)
        if orders:
            before = np.bincount(suffixes, minlength=len(orders[-1].counts))
            adjusted = np.where(before > 0, before, orders[-1].counts)
            orders[-1] = orders[-1]._replace(counts=narrow(adjusted))
        ngrams = narrow(longer[examples]), tokens[examples], narrow(suffixes)
        orders.append(Order(*contexts, *ngrams, narrow(counts), counts > 1))
        rest = np.flatnonzero(first != words + BEGIN)
        at, context, tokens, ngram = at[rest], longer[rest], tokens[rest], own[rest]
    return orders
