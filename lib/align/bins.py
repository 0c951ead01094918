"""Groups sentence pairs by length, into chunks that each cost about the same to train on."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from smtflow.lib.align.settings import BinSettings
from smtflow.lib.arrays import Array, even_spans
from smtflow.lib.batching import batches
from smtflow.lib.corpus.encoded import CorpusSummary, Pairs, join_pairs
from smtflow.lib.corpus.vocabulary import Vocabulary
from smtflow.lib.errors import SmtflowError
from smtflow.lib.limits import MAX_TOKENS
from smtflow.lib.store.checkpoint import Checkpoint, write_checkpoint

# The matrices of a chunk this size stay in the processor's cache.
CHUNK_CELLS = 1 << 18
# Pairs are sorted within windows of this many corpus chunks, which bounds the memory.
_WINDOW = 32


class NothingToTrainOn(SmtflowError):
    pass


class BinnedSummary(NamedTuple):
    vocabularies: tuple[Vocabulary, Vocabulary]
    frequencies: tuple[Array, Array]
    bin_width: int
    lengths: Array  # rows of (source length, target length, pairs)


def alignable(pairs: Pairs) -> Array:
    """Returns the rows that have neither an empty side nor one that is too long."""
    source, target = pairs.source.lengths, pairs.target.lengths
    return np.flatnonzero(
        (np.minimum(source, target) > 0) & (np.maximum(source, target) <= MAX_TOKENS)
    )


def even_parts(pairs: Pairs) -> list[Pairs]:
    """Cuts the pairs, in their order, into parts of about CHUNK_CELLS matrix cells."""
    cells = (pairs.source.lengths + 1) * (pairs.target.lengths + 1)
    return [pairs.select(rows) for rows in even_spans(cells, CHUNK_CELLS)]


def bin_by_length(corpus: Checkpoint, settings: BinSettings, out: Path) -> None:
    """Writes chunks of `Pairs` and a `BinnedSummary`."""
    summary = corpus.summary(CorpusSummary)
    vocabularies = summary.source_vocabulary, summary.target_vocabulary
    source_counts, target_counts = (np.zeros(side.size, np.int64) for side in vocabularies)
    histogram = np.zeros((MAX_TOKENS + 1, MAX_TOKENS + 1), np.int64)
    with write_checkpoint(out, "binned") as writer:
        for window in batches(corpus.read(Pairs), _WINDOW):
            pairs = join_pairs(window)
            pairs = pairs.select(alignable(pairs))
            lengths = np.array([pairs.source.lengths, pairs.target.lengths])
            bins = (lengths - 1) // settings.bin_width
            for part in even_parts(pairs.select(np.lexsort([*lengths[::-1], *bins[::-1]]))):
                writer.add(part)
            np.add.at(histogram, tuple(lengths), 1)
            source_counts += np.bincount(pairs.source.words, minlength=len(source_counts))
            target_counts += np.bincount(pairs.target.words, minlength=len(target_counts))
        seen = np.nonzero(histogram)
        if not len(seen[0]):
            raise NothingToTrainOn("nothing to train on: no pair has usable text on both sides")
        writer.summary = BinnedSummary(
            vocabularies,
            (source_counts, target_counts),
            settings.bin_width,
            np.column_stack([*seen, histogram[seen]]),
        )
