"""Counts the n-grams, a block of them at a time. This is step 1 of the estimation.

Tokens are 0..V-1 for the words, then BEGIN, END and UNKNOWN. An n-gram is a context and a token.
The text is sorted by the context's last token. That brings an n-gram together with all that its
probability needs, but the unigrams: the others of its context, its suffixes, and its extensions
to the left.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.runtime.executor import Counts
from smtflow.lib.structures import counting
from smtflow.lib.structures.packed_rows import narrow
from smtflow.lib.structures.sorting import distinct
from smtflow.lib.structures.stashing import Stashed, stash

BEGIN, END, UNKNOWN = MARKERS = range(3)
MOST_USES = 127

# A call of this loads a part of a text. A worker makes the call, so the text need not travel.
TextPart: TypeAlias = Callable[[], Sentences]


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
    uses: Array  # how often the text has it, up to MOST_USES


class NgramCounts(NamedTuple):
    """The adjusted counts of a text's n-grams: unigrams in memory, and the rest on disk."""

    unigrams: Array  # adjusted like `Order.counts`, for every token
    blocks: list[Stashed]  # each is a `list[Order]`
    # How many n-grams of each order from 2 up have each adjusted count, and each number of uses.
    # Both stop at MOST_USES.
    histograms: Array  # [order - 2, adjusted or not, count]


def count_ngrams(text: Sequence[TextPart], words: int, order: int, runtime: Runtime) -> NgramCounts:
    """Counts the n-grams up to `order` of a text whose words are 0 up to `words`."""
    unigrams = np.zeros(words + len(MARKERS), np.int64)
    counts = NgramCounts(unigrams, [], np.zeros((order - 1, 2, MOST_USES + 1), np.int64))
    if order == 1:
        runtime.accumulate(_count_words, words, text, unigrams, "counting words")
        return counts
    # Counting needs as much memory for narrow tokens as for wide ones, so they grow more.
    growth = order * 4 // _token_type(words).itemsize
    blocks = counting.spill(_windows, (words, order), text, runtime, "sorting", growth)
    for block, (ends, histograms) in stash(_counted, words, blocks, runtime, "counting n-grams"):
        unigrams[ends.keys] += ends.values
        counts.histograms[:] += histograms
        counts.blocks.append(block)
    counting.discard(blocks)
    return counts


def _count_words(words: int, part: TextPart, counts: Counts) -> None:
    sentences = part()
    with counts() as uses:
        np.add.at(uses, sentences.words, 1)
        uses[words + END] += sentences.size


def _counted(words: int, block: counting.Block) -> tuple[list[Order], tuple[counting.Run, Array]]:
    """Returns a block's n-grams, with a tally of its bigrams' last tokens and its histograms."""
    orders = _count_block(words, block)
    histograms = [[*map(histogram_of, (each.counts, each.uses))] for each in orders]
    return orders, (counting.tally(orders[0].tokens.copy()), np.array(histograms))


def histogram_of(counts: Array) -> Array:
    """Returns how often each count occurs, with those above MOST_USES taken as MOST_USES."""
    return np.bincount(np.minimum(counts, MOST_USES), minlength=MOST_USES + 1)


def _token_type(words: int) -> np.dtype[np.generic]:
    return np.min_scalar_type(words + UNKNOWN)


def _windows(shared: tuple[int, int], part: TextPart) -> counting.Run:
    """Returns each token to predict, keyed by the one before it and followed by earlier ones."""
    words, order = shared
    tokens = part().padded(words + BEGIN, words + END).astype(_token_type(words))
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
        uses = np.minimum(counts, MOST_USES).astype(np.uint8)
        orders.append(Order(*contexts, *ngrams, narrow(counts), uses))
        rest = np.flatnonzero(first != words + BEGIN)
        at, context, tokens, ngram = at[rest], longer[rest], tokens[rest], own[rest]
    return orders
