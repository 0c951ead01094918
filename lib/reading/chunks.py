"""Checkpoints of kind "text": sentences and their translations, before tokenisation."""

import collections
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import xxhash

from smtflow.lib.arrays import Array
from smtflow.lib.runtime.executor import Threads
from smtflow.lib.store.checkpoint import Checkpoint, Encoded, encoded, write_checkpoint

T = TypeVar("T")

KIND = "text"
# In the translation memory, this character parts an entry's context from its source, as in gettext.
CONTEXT_END = "\x04"
# A batch has between _SHORTEST and _LONGEST lines, and within those bounds one line in _ONE_IN ends
# it. That makes a chunk about as long as `CHUNK_PAIRS` in lib/corpus/encoded.py.
_SHORTEST, _ONE_IN, _LONGEST = 512, 1600, 6144
# Light work on this many chunks, such as hashing, takes as long as tokenising one of them.
LIGHT_CHUNKS = 8


class RowWithEntries(tuple[str, ...]):
    """A pair of plain lines, whose file held more than training needs.

    `entries` are further (source, target) pairs for the translation memory: the same pair with its
    line breaks and inline codes, or with its context in a catalogue.
    """

    entries: Sequence[tuple[str, str]] = ()


def row_with(pair: tuple[str, ...], entries: Sequence[tuple[str, str]]) -> tuple[str, ...]:
    """Returns the pair as a row that carries these entries for the translation memory."""
    if not entries:
        return pair
    row = RowWithEntries(pair)
    row.entries = entries
    return row


def entries_in(row: tuple[str, ...]) -> list[tuple[str, str]]:
    """Returns the entries that a row carries, if any."""
    return list(row.entries) if isinstance(row, RowWithEntries) else []


class TextChunk(NamedTuple):
    """A stored batch of source sentences, with their references and their input positions."""

    source: list[str]
    references: list[list[str]]  # references[k][n] is the k-th translation of source[n]
    lines: Array  # int64: where each pair stood in the input, from 0
    entries: list[tuple[int, str, str]] | None = None  # those of `RowWithEntries`, after its row


class TextSummary(NamedTuple):
    """The numbers of pairs, and of references for each pair, in a "text" checkpoint."""

    pairs: int
    references: int = 1


def stable_batches(rows: Iterable[T], text: Callable[[T], str]) -> Iterator[list[T]]:
    """Groups rows into batches whose ends are chosen by a hash of each row's text.

    Rows that are added anywhere therefore change only the batches near them.
    """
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
    summary, groups = TextSummary(0), stable_batches(rows, lambda row: row[1][0])
    with write_checkpoint(path, KIND) as writer:
        # Another thread compresses a chunk while this one reads the next.
        for chunk, (pairs, references) in Threads(1).map(_encoded_rows, None, groups):
            writer.add(chunk)
            summary = TextSummary(summary.pairs + pairs, references)
        writer.summary = summary


def _encoded_rows(_: None, rows: list[tuple[int, tuple[str, ...]]]) -> tuple[Encoded, TextSummary]:
    lines, texts = zip(*rows, strict=True)
    source, *references = map(list, zip(*texts, strict=True))
    entries = [(n, *entry) for n, row in enumerate(texts) for entry in entries_in(row)]
    chunk = TextChunk(source, references, np.array(lines, np.int64), entries)
    return encoded(chunk, compress=True), TextSummary(len(source), len(references))


def text_rows(text: Checkpoint) -> Iterator[tuple[str, ...]]:
    """Yields each source sentence of a "text" checkpoint with its references."""
    for chunk in text.chunks:
        # The fields are read raw, because restoring a TextChunk would visit every string.
        fields = chunk.value()
        yield from zip(fields["source"], *fields["references"], strict=True)


def numbered_rows(text: Checkpoint) -> Iterator[tuple[int, tuple[str, ...]]]:
    """Yields all that `write_text_rows` was given: each position, and its row with its entries."""
    for chunk in text.chunks:
        fields, entries = chunk.value(), collections.defaultdict(list)
        for n, source, target in fields.get("entries") or ():
            entries[n].append((source, target))
        rows = enumerate(zip(fields["source"], *fields["references"], strict=True))
        whole = (row_with(row, entries.get(n, ())) for n, row in rows)
        yield from zip(fields["lines"].tolist(), whole, strict=True)


def entries_of(fields: dict[str, Any]) -> list[tuple[str, str]]:
    """Returns a raw `TextChunk`'s pairs, stripped, and then the further entries of its rows."""
    sides = (map(str.strip, side) for side in (fields["source"], fields["references"][0]))
    further = [(source, target) for _, source, target in fields.get("entries") or ()]
    return [*zip(*sides, strict=True), *further]


def terms_in(terms: Checkpoint | None) -> list[tuple[str, str]]:
    """Returns the pairs of a "terms" checkpoint, or none if there is no checkpoint."""
    return [(source, target) for source, target in terms.value(-1)] if terms else []
