"""The translation memory: a sentence of the training data comes back as its translator wrote it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import xxhash

from smtflow.lib.arrays import Array, group_starts, offsets_of, ranks_in_groups
from smtflow.lib.corpus.settings import TextSettings
from smtflow.lib.growing import concatenate
from smtflow.lib.reading.chunks import TextChunk, text_rows
from smtflow.lib.runtime import Runtime
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.text.languages import language_of
from smtflow.lib.text.placeables import template
from smtflow.lib.text.spans import SpanFinder

# A few entries of each template are enough to find one whose translation can be adapted.
_MOST_ALIKE = 8


class _Texts(NamedTuple):
    text: Array  # uint8: the strings in UTF-8, end to end
    offsets: Array

    def get(self, number: int) -> str:
        return self.text[self.offsets[number] : self.offsets[number + 1]].tobytes().decode()


class _Entries(NamedTuple):
    sources: _Texts  # empty for a sentence without placeables, which only its hash need name
    targets: _Texts


class _Index(NamedTuple):
    hashes: Array  # sorted
    entries: Array

    def find(self, text: str) -> list[int]:
        key = np.uint64(_hash(text))
        return self.entries[
            self.hashes.searchsorted(key) : self.hashes.searchsorted(key, "right")
        ].tolist()


class Memory(NamedTuple):
    """Each distinct source sentence has one entry, with its commonest translation."""

    entries: _Entries
    by_source: _Index
    by_template: _Index  # the entries with the most uses come first

    def exact(self, source: str) -> str | None:
        return next(map(self.entries.targets.get, self.by_source.find(source)), None)

    def like(self, source: str, find_spans: SpanFinder) -> Iterator[tuple[str, str]]:
        """The pairs whose source differs from this one only in its numbers and placeholders."""
        if (masked := template(source, find_spans)) != source:
            for entry in self.by_template.find(masked):
                yield self.entries.sources.get(entry), self.entries.targets.get(entry)


def build_memory(text: Checkpoint, settings: TextSettings, runtime: Runtime) -> Memory:
    hashes = np.fromiter(
        ((_hash(row[0].strip()), _hash(row[1].strip())) for row in text_rows(text)),
        np.dtype((np.uint64, 2)),
    )
    rows, uses = _commonest(hashes)
    find_spans = SpanFinder(language_of(settings.source_lang), settings.protect)
    templates: list[Array] = []

    def pieces() -> Iterator[_Entries]:
        done = 0
        for chunk in text.read(TextChunk):
            low, high = rows.searchsorted([done, done + len(chunk.source)])
            chosen = (rows[low:high] - done).tolist()
            sources = [chunk.source[row].strip() for row in chosen]
            masked = [template(source, find_spans) for source in sources]
            pairs = list(zip(sources, masked, strict=True))
            templates.append(np.array([_hash(b) if a != b else 0 for a, b in pairs], np.uint64))
            yield _Entries(
                _texts([a if a != b else "" for a, b in pairs]),
                _texts([chunk.references[0][row].strip() for row in chosen]),
            )
            done += len(chunk.source)

    entries = concatenate(pieces(), runtime)
    sources, masked = hashes[rows, 0], np.concatenate(templates)
    order, alike = np.argsort(sources), np.lexsort((-uses, masked))
    ranks = ranks_in_groups(masked[alike])
    alike = alike[(ranks < _MOST_ALIKE) & (masked[alike] != 0)]
    return Memory(
        entries,
        _Index(sources[order], order.astype(np.int32)),
        _Index(masked[alike], alike.astype(np.int32)),
    )


def _commonest(hashes: Array) -> tuple[Array, Array]:
    """The rows, in order, that hold each source's commonest translation, and its number of uses.

    Of equally common translations the last wins, as a memory grows at its end.
    """
    usable = np.flatnonzero((hashes != np.uint64(_hash(""))).all(axis=1))[::-1]
    pairs, last, uses = np.unique(hashes[usable], return_index=True, return_counts=True, axis=0)
    rows = usable[last]
    order = np.lexsort((-rows, -uses, pairs[:, 0]))
    best = order[group_starts(pairs[order, 0])]
    best = best[np.argsort(rows[best])]
    return rows[best], uses[best]


def _hash(text: str) -> int:
    return xxhash.xxh3_64_intdigest(text.encode())


def _texts(strings: list[str]) -> _Texts:
    encoded = [each.encode() for each in strings]
    return _Texts(np.frombuffer(b"".join(encoded), np.uint8), offsets_of([*map(len, encoded)]))
