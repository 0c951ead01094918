"""Step 1 of the estimation counts the n-grams, a block of them at a time.

Tokens are 0..V-1 for the words, then BEGIN, END and UNKNOWN. An n-gram is a context and a token.
The text is sorted by the context's last token. That brings an n-gram together with all that its
probability needs, but the unigrams: the others of its context, its suffixes, and its extensions
to the left.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from smtflow.lib import counting
from smtflow.lib.arrays import Array
from smtflow.lib.batching import batches
from smtflow.lib.corpus.encoded import Sentences, join_sentences
from smtflow.lib.runtime import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, Chunk, write_checkpoint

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
    unigrams: Array  # adjusted like `Order.counts`, for every token
    blocks: Checkpoint  # chunks of `list[Order]`


def count_ngrams(text: Iterable[Sentences], order: int, runtime: Runtime) -> NgramCounts:
    """The words are 0 up to the highest in the text."""
    stored, uses = _store(text, runtime)
    words = len(uses) - len(MARKERS)
    groups = list(batches(stored.chunks, _CHUNKS_PER_RUN)) if order > 1 else []
    windows = runtime.map(_windows, (words, order), groups, "sorting")
    blocks = counting.spill(windows, runtime, growth=order)
    unigrams = np.zeros_like(uses) if order > 1 else uses
    path = runtime.scratch_file("ngrams")
    with write_checkpoint(path, "n-grams") as writer:
        for orders in runtime.map(_count_block, words + BEGIN, blocks, "counting n-grams"):
            writer.add(orders)
            np.add.at(unigrams, orders[0].tokens, 1)
    counting.discard(blocks)
    return NgramCounts(unigrams, Checkpoint(path, verified=True))


def _store(text: Iterable[Sentences], runtime: Runtime) -> tuple[Checkpoint, Array]:
    """Writes the text to scratch, and returns it with the count of each token."""
    path = runtime.scratch_file("text")
    uses, markers = np.zeros(0, np.int64), np.zeros(len(MARKERS), np.int64)
    with write_checkpoint(path, "sentences") as writer:
        for sentences in text:
            writer.add(sentences)
            earlier, uses = uses, np.bincount(sentences.words, minlength=len(uses))
            uses[: len(earlier)] += earlier
            markers[END] += sentences.size
    return Checkpoint(path, verified=True), np.concatenate([uses, markers])


def _windows(shared: tuple[int, int], chunks: list[Chunk]) -> counting.Run:
    """Returns each token to predict, keyed by the one before it and followed by earlier ones."""
    words, order = shared
    sentences = join_sentences([chunk.load(Sentences) for chunk in chunks])
    places = np.repeat(sentences.offsets, 2)[1:-1]
    tokens = np.insert(
        sentences.words, places, np.tile([words + BEGIN, words + END], sentences.size)
    )
    at = np.flatnonzero(tokens != words + BEGIN)
    rows = np.column_stack([tokens.take(at - back, mode="clip") for back in (0, *range(2, order))])
    return counting.sorted_run(tokens[at - 1].astype(np.int64), rows)


def _count_block(begin: int, block: counting.Block) -> list[Order]:
    last, rows = block.load()
    orders: list[Order] = []
    # For each occurrence that reaches so far back: its row, its context and its n-gram.
    at, context, ngram = np.arange(len(rows)), np.zeros(len(rows), np.int64), rows[:, 0]
    for column in range(rows.shape[1]):
        first = rows[at, column] if column else last
        contexts, context = np.unique(context << 32 | first, return_inverse=True)
        keys, own = np.unique(context << 32 | rows[at, 0], return_inverse=True)
        suffixes = np.empty(len(keys), np.int32)
        suffixes[own] = ngram
        counts = np.bincount(own).astype(np.uint32)
        if orders:
            before = np.bincount(suffixes, minlength=len(orders[-1].counts))
            np.copyto(orders[-1].counts, before, where=before > 0, casting="unsafe")
        orders.append(Order(*_halves(contexts)[::-1], *_halves(keys), suffixes, counts, counts > 1))
        longer = first != begin
        at, context, ngram = at[longer], context[longer], own[longer]
    return orders


def _halves(keys: Array) -> tuple[Array, Array]:
    return (keys >> 32).astype(np.int32), keys.astype(np.int32)
