"""Checkpoints of kind "text": sentences and their translations, before tokenisation."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import xxhash

from smtflow.lib.arrays import Array
from smtflow.lib.store.checkpoint import Checkpoint, write_checkpoint

T = TypeVar("T")

KIND = "text"
# In lines. These give about as many to a chunk as `CHUNK_PAIRS`.
_SHORTEST, _ONE_IN, _LONGEST = 512, 1600, 6144


class TextChunk(NamedTuple):
    source: list[str]
    references: list[list[str]]  # references[k][n] is the k-th translation of source[n]
    lines: Array  # int64: where each pair stood in the input, from 0


class TextSummary(NamedTuple):
    pairs: int
    references: int = 1


def stable_batches(rows: Iterable[T], text: Callable[[T], str]) -> Iterator[list[T]]:
    """Cuts where the text itself says, so that rows added anywhere change only nearby batches."""
    batch: list[T] = []
    for row in rows:
        batch.append(row)
        if len(batch) >= _SHORTEST and (
            len(batch) == _LONGEST or xxhash.xxh32_intdigest(text(row).encode()) % _ONE_IN == 0
        ):
            yield batch
            batch = []
    if batch:
        yield batch


def write_text_rows(path: Path, rows: Iterable[tuple[int, tuple[str, ...]]]) -> None:
    """Stores rows of a source and its references, each with its position in the input.

    No chunk is empty.
    """
    summary = TextSummary(0)
    with write_checkpoint(path, KIND) as writer:
        for group in stable_batches(rows, lambda row: row[1][0]):
            lines, texts = zip(*group, strict=True)
            source, *references = map(list, zip(*texts, strict=True))
            writer.add(TextChunk(source, references, np.array(lines, np.int64)), compress=True)
            summary = TextSummary(summary.pairs + len(source), len(references))
        writer.summary = summary


def text_rows(text: Checkpoint) -> Iterator[tuple[str, ...]]:
    for chunk in text.chunks:
        # Restoring the record would visit every string.
        fields = chunk.value()
        yield from zip(fields["source"], *fields["references"], strict=True)
