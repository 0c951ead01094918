"""Step 1 of the estimation: count the n-grams, an order at a time.

Tokens are 0..V-1 for the words, then BEGIN, END and UNKNOWN. An n-gram's key is the rank of its
first n - 1 tokens in the order below, shifted left by 32, plus its last token. Rank 0 of each order
is a dummy that stands for "none".
"""

from itertools import chain
from typing import NamedTuple

import numpy as np

from lib import counting
from lib.arrays import Array
from lib.corpus.encoded import Sentences, batches, join_sentences
from lib.hashing import build_index, ranks_of
from lib.runtime import Runtime
from lib.store.checkpoint import Checkpoint, Chunk

BEGIN, END, UNKNOWN = MARKERS = range(3)
_CHUNKS_PER_RUN = 8


class Order(NamedTuple):
    keys: Array  # sorted
    counts: Array
    suffixes: Array  # the rank of the n-gram without its first token, in the order below


class _Counted(NamedTuple):
    words: int
    lookups: list[tuple[Array, Array]]  # the keys and their index, for each order so far


def count_ngrams(text: Checkpoint, words: int, order: int, runtime: Runtime) -> list[Order]:
    """`text` has chunks of `Sentences`. Every token is a unigram, used or not."""
    groups = list(batches(text.chunks, _CHUNKS_PER_RUN))
    counted = _Counted(words, [])
    orders: list[Order] = []
    for n in range(1, order + 1):
        activity = f"counting {n}-grams"
        runs = runtime.map(_count, counted, groups, activity)
        always = np.arange(-1, words + len(MARKERS) if n == 1 else 0)
        unused = counting.Run(always, np.zeros(len(always), np.uint32))
        keys, counts = counting.joined(counting.totals(chain([unused], runs), runtime, activity))
        suffixes = np.zeros(len(keys), np.uint32)
        if orders:
            shorter = orders[-1].suffixes[keys[1:] >> 32].astype(np.int64) << 32
            suffixes[1:] = ranks_of(shorter | keys[1:] & 0xFFFFFFFF, *counted.lookups[-1])
        orders.append(Order(keys, counts.astype(np.uint32), suffixes))
        if n < order:
            counted.lookups.append((keys, build_index(keys)))
    return orders


def _count(counted: _Counted, chunks: list[Chunk]) -> counting.Run:
    sentences = join_sentences([chunk.load(Sentences) for chunk in chunks])
    begin, end = counted.words + BEGIN, counted.words + END
    places = np.repeat(sentences.offsets, 2)[1:-1]
    tokens = np.insert(sentences.words, places, np.tile([begin, end], sentences.size))
    keys = tokens.astype(np.int64)
    valid = tokens != begin
    for lookup in counted.lookups:
        prefixes = np.roll(ranks_of(keys, *lookup), 1).astype(np.int64)
        valid = (prefixes > 0) & (tokens != begin)
        keys = prefixes << 32 | tokens
    return counting.tally(keys[valid])
