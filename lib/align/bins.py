"""Groups sentence pairs by length, into chunks that each cost about the same to train on."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from smtflow.lib.align.settings import BinSettings
from smtflow.lib.arrays import Array, even_spans
from smtflow.lib.corpus.encoded import CorpusSummary, Pairs, Sentences, join_pairs
from smtflow.lib.corpus.vocabulary import Vocabulary
from smtflow.lib.errors import SmtflowError
from smtflow.lib.limits import MAX_TOKENS
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.runtime.executor import Counts
from smtflow.lib.store.checkpoint import Checkpoint, Chunk, write_checkpoint
from smtflow.lib.store.mapping import release
from smtflow.lib.structures.batching import batches
from smtflow.lib.structures.growing import concatenate

# The matrices of a chunk this size stay in the processor's cache.
CHUNK_CELLS = 1 << 18
# Pairs are sorted within windows of this many corpus chunks, which bounds the memory.
_WINDOW = 16
_RESIDENT_WORDS = 1 << 19


class NothingToTrainOn(SmtflowError):
    """The error for a corpus in which no pair can be aligned."""


class BinnedSummary(NamedTuple):
    """The summary of a "binned" checkpoint: the alignable pairs' word and length counts."""

    vocabularies: tuple[Vocabulary, Vocabulary]
    frequencies: tuple[Array, Array]
    bin_width: int
    lengths: Array  # rows of (source length, target length, pairs)


class BinnedCorpus(NamedTuple):
    """Holds the pairs to train on, in the order of their bins, as one mapped chunk."""

    pairs: Pairs
    summary: BinnedSummary

    def spans(self) -> list[tuple[int, int]]:
        """Returns the first row and the end of each chunk."""
        return [(int(rows[0]), int(rows[-1]) + 1) for rows in _even_rows(self.pairs)]


def pairs_within(pairs: Pairs, span: tuple[int, int]) -> Pairs:
    """Returns the span's rows of the mapped pairs, without copying their words.

    It releases the memory pages of the earlier rows, except for their last `_RESIDENT_WORDS` words,
    which other threads may still be reading.
    """
    first, end = span
    sides = []
    for words, offsets in (pairs.source, pairs.target):
        start, stop = offsets[first], offsets[end]
        sides.append(Sentences(words[start:stop], offsets[first : end + 1] - start))
        if start > _RESIDENT_WORDS:
            release(words[: start - _RESIDENT_WORDS])
    return Pairs(sides[0], sides[1], pairs.lines[first:end])


def alignable(pairs: Pairs) -> Array:
    """Returns the rows that have neither an empty side nor one that is too long."""
    source, target = pairs.source.lengths, pairs.target.lengths
    return np.flatnonzero(
        (np.minimum(source, target) > 0) & (np.maximum(source, target) <= MAX_TOKENS)
    )


def even_parts(pairs: Pairs) -> list[Pairs]:
    """Splits the pairs, in their order, into parts of about CHUNK_CELLS matrix cells."""
    return [pairs.select(rows) for rows in _even_rows(pairs)]


def _even_rows(pairs: Pairs) -> list[Array]:
    return even_spans((pairs.source.lengths + 1) * (pairs.target.lengths + 1), CHUNK_CELLS)


def _windows(corpus: Checkpoint) -> list[list[Chunk]]:
    return list(batches(corpus.chunks, _WINDOW))


def _joined(window: list[Chunk]) -> Pairs:
    return join_pairs([chunk.load(Pairs) for chunk in window])


def bin_by_length(corpus: Checkpoint, settings: BinSettings, out: Path, runtime: Runtime) -> None:
    """Writes each window's alignable rows in the order of their bins, and a `BinnedSummary`."""
    summary = corpus.summary(CorpusSummary)
    vocabularies = summary.source_vocabulary, summary.target_vocabulary
    counts = np.zeros(sum(side.size for side in vocabularies), np.int64)
    shared = settings.bin_width, vocabularies[0].size
    windows = runtime.accumulate(_bin, shared, _windows(corpus), counts, "sorting by length")
    source_counts, target_counts = np.split(counts, [vocabularies[0].size])
    histogram = np.zeros((MAX_TOKENS + 1, MAX_TOKENS + 1), np.int64)
    with write_checkpoint(out, "binned") as writer:
        for rows, lengths in windows:
            writer.add(rows)
            np.add.at(histogram, tuple(lengths), 1)
        seen = np.nonzero(histogram)
        if not len(seen[0]):
            raise NothingToTrainOn("nothing to train on: no pair has usable text on both sides")
        writer.summary = BinnedSummary(
            vocabularies,
            (source_counts, target_counts),
            settings.bin_width,
            np.column_stack([*seen, histogram[seen]]),
        )


def _bin(shared: tuple[int, int], chunks: list[Chunk], counts: Counts) -> tuple[Array, Array]:
    """Returns a window's alignable rows in the order of their bins, and their lengths.

    It counts their words, of which the target's come after the source's.
    """
    (width, source_words), window = shared, _joined(chunks)
    rows = alignable(window)
    pairs = window if len(rows) == len(window.lines) else window.select(rows)
    with counts() as uses:
        np.add.at(uses, pairs.source.words, 1)
        np.add.at(uses[source_words:], pairs.target.words, 1)
    lengths = np.array([pairs.source.lengths, pairs.target.lengths], np.int16)
    bins = (lengths - 1) // min(width, MAX_TOKENS)
    return rows[np.lexsort([*lengths[::-1], *bins[::-1]])].astype(np.uint32), lengths


def binned_corpus(corpus: Checkpoint, binned: Checkpoint, runtime: Runtime) -> BinnedCorpus:
    """Copies the corpus to scratch, in the order that `bin_by_length` wrote."""
    windows = list(zip(_windows(corpus), binned.chunks, strict=True))
    pairs = concatenate(runtime.executor.map(_in_order, None, windows), runtime)
    return BinnedCorpus(pairs, binned.summary(BinnedSummary))


def _in_order(_: None, item: tuple[list[Chunk], Chunk]) -> Pairs:
    window, rows = item
    return _joined(window).select(rows.value())
