"""Induces word classes by the exchange algorithm (Kneser and Ney 1993).

Each word in turn moves to the class that most raises the likelihood of a class bigram model,

    sum over classes c, d of N(c, d) log N(c, d)  -  2 sum over c of N(c) log N(c).

The sentence boundary is a word in a class of its own.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import CorpusSummary, read_side
from smtflow.lib.jit import int64, kernel
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, Chunk
from smtflow.lib.structures import counting
from smtflow.lib.structures.batching import batches
from smtflow.lib.structures.sorting import stable_order

_PASSES = 6
_TABULATED = 1 << 16


class WordClasses(NamedTuple):
    """The class of each word of the source vocabulary and of the target vocabulary."""

    source: Array  # int32, for each word
    target: Array


class _Adjacency(NamedTuple):
    offsets: Array
    words: Array
    counts: Array


def induce_classes(corpus: Checkpoint, count: int, runtime: Runtime) -> WordClasses:
    """Clusters the words of each side of the corpus into at most `count` classes."""
    counted = [_bigrams(corpus, side, runtime) for side in (0, 1)]
    return WordClasses(*runtime.map(_cluster, count, counted, "exchanging words"))


def _bigrams(corpus: Checkpoint, side: int, runtime: Runtime) -> tuple[counting.Run, int]:
    """Returns a side's bigram counts, and the boundary's id, which follows the words'."""
    summary = corpus.summary(CorpusSummary)
    boundary = (summary.target_vocabulary if side else summary.source_vocabulary).size
    groups = list(batches(corpus.chunks, counting.CHUNKS_PER_RUN))
    runs = counting.totals(_count_bigrams, (side, boundary), groups, runtime, "counting bigrams")
    return counting.joined(runs), boundary


def _cluster(count: int, counted: tuple[counting.Run, int]) -> Array:
    (keys, counts), boundary = counted
    first, second, counts = keys >> 32, keys & 0xFFFFFFFF, counts.astype(np.int64)
    frequencies = np.bincount(first, counts, boundary + 1).astype(np.int64)
    order = np.argsort(-frequencies[:boundary], kind="stable")
    classes = np.full(boundary + 1, count, np.int32)
    classes[order] = np.minimum(np.arange(boundary), count - 1)
    bigrams = np.zeros((2, count + 1, count + 1), np.int64)
    np.add.at(bigrams[0], (classes[first], classes[second]), counts)
    bigrams[1] = bigrams[0].T
    after = _adjacency(first, second, counts, boundary)
    before = _adjacency(second, first, counts, boundary)
    small = np.arange(_TABULATED) * np.log(np.maximum(np.arange(_TABULATED), 1))
    sizes = bigrams[0].sum(axis=1)
    for _ in range(_PASSES):
        _exchange(order, (after, before), classes, bigrams, sizes, small)
    return np.unique(classes[:boundary], return_inverse=True)[1].astype(np.int32)


def _count_bigrams(shared: tuple[int, int], chunks: list[Chunk]) -> counting.Run:
    side, boundary = shared
    sentences = read_side(chunks, side)
    words = np.insert(sentences.words, sentences.offsets, boundary).astype(np.int64)
    return counting.tally((words[:-1] << 32) | words[1:])


def _adjacency(words: Array, others: Array, counts: Array, boundary: int) -> _Adjacency:
    order = stable_order(words)
    offsets = np.searchsorted(words[order], np.arange(boundary + 1))
    return _Adjacency(offsets, others[order], counts[order])


@kernel(_nrt=False, forceinline=True)
def _x_log_x(x: int, small: Array) -> float:
    """Returns x log x, from the table `small` where it reaches."""
    return small[np.uint64(x)] if x < _TABULATED else x * np.log(x)


@kernel
def _exchange(
    order: Array,
    neighbours: tuple[_Adjacency, _Adjacency],
    classes: Array,
    bigrams: Array,
    sizes: Array,
    small: Array,
) -> None:
    """Runs one pass of the exchange algorithm over the words in `order`.

    It updates `classes`, the counts bigrams[0, c, d] = bigrams[1, d, c] = N(c, d), and sizes[c] =
    N(c). Side 0 of `neighbours` is what follows a word, and side 1 what precedes it.
    """
    count = len(sizes)
    beside = np.zeros((2, count), np.int64)
    gains = np.zeros(count - 1)
    for word in order:
        repeats = frequency = int64(0)
        for side in range(2):
            for d in range(count):
                beside[side, d] = 0
            near = neighbours[side]
            for at in range(near.offsets[word], near.offsets[word + 1]):
                frequency += near.counts[at] * side
                if near.words[at] == word:
                    repeats = near.counts[at]
                else:
                    beside[side, classes[near.words[at]]] += near.counts[at]
        _move(bigrams, beside, repeats, classes[word], int64(-1))
        sizes[classes[word]] -= frequency
        for c in range(count - 1):
            own, left, right = bigrams[0, c, c], beside[1, c], beside[0, c]
            gains[c] = 2 * (_x_log_x(sizes[c], small) - _x_log_x(sizes[c] + frequency, small))
            # The loops below treat N(c, c) as two separate cells.
            gains[c] += _x_log_x(own + left + right + repeats, small) + _x_log_x(own, small)
            gains[c] -= _x_log_x(own + left, small) + _x_log_x(own + right, small)
        for side in range(2):
            for d in range(count):
                more, cells = beside[side, d], bigrams[1 - side, d]
                for c in range(count - 1 if more else 0):
                    gains[c] += _x_log_x(cells[c] + more, small) - _x_log_x(cells[c], small)
        for c in range(count - 1):
            if gains[c] > gains[classes[word]] + 1e-9:
                classes[word] = c
        _move(bigrams, beside, repeats, classes[word], int64(1))
        sizes[classes[word]] += frequency


@kernel(_nrt=False)
def _move(bigrams: Array, beside: Array, repeats: int, c: int, sign: int) -> None:
    """Adds a word's bigrams to class c (sign 1), or takes them out of it (sign -1).

    `beside` counts its neighbours by side and class, and `repeats` how often it follows itself.
    """
    for side in range(2):
        bigrams[side, c, c] += sign * repeats
        for d in range(beside.shape[1]):
            bigrams[side, c, d] += sign * beside[side, d]
            bigrams[1 - side, d, c] += sign * beside[side, d]
