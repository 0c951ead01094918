"""Checkpoints of kind "text": sentences and their translations, before tokenisation."""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lib.arrays import Array
from lib.corpus.encoded import CHUNK_PAIRS
from lib.store.checkpoint import Checkpoint, write_checkpoint

KIND = "text"


class TextChunk(NamedTuple):
    source: list[str]
    references: list[list[str]]  # references[k][n] is the k-th translation of source[n]
    lines: Array  # int64: where each pair stood in the input, from 0


class TextSummary(NamedTuple):
    pairs: int
    references: int = 1


def write_text_rows(path: Path, rows: Iterable[tuple[int, tuple[str, ...]]]) -> None:
    """Stores rows of a source and its references, each with its position in the input.

    A chunk covers a fixed range of positions, so that appending text leaves earlier ones the same.
    No chunk is empty.
    """
    summary = TextSummary(0)
    with write_checkpoint(path, KIND) as writer:
        for _, group in itertools.groupby(rows, lambda row: row[0] // CHUNK_PAIRS):
            lines, texts = zip(*group, strict=True)
            source, *references = map(list, zip(*texts, strict=True))
            writer.add(TextChunk(source, references, np.array(lines, np.int64)))
            summary = TextSummary(summary.pairs + len(source), len(references))
        writer.summary = summary


def text_rows(text: Checkpoint) -> Iterator[tuple[str, ...]]:
    for chunk in text.chunks:
        # Restoring the record would visit every string.
        fields = chunk.value()
        yield from zip(fields["source"], *fields["references"], strict=True)
