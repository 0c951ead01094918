"""The translation memory: a sentence of the training data comes back as its translator wrote it."""

import bisect
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import msgpack
import numpy as np
import xxhash

from smtflow.lib.arrays import Array, group_starts, offsets_of, ranks_in_groups
from smtflow.lib.corpus.readers import readers
from smtflow.lib.corpus.settings import TextSettings, TokenizeSettings
from smtflow.lib.corpus.tokenized_chunks import load_chunk, tokenize_chunks
from smtflow.lib.reading.chunks import CONTEXT_END
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store import compression
from smtflow.lib.store.checkpoint import Checkpoint, Chunk
from smtflow.lib.structures.batching import batches
from smtflow.lib.structures.growing import concatenate
from smtflow.lib.structures.packed_rows import narrow
from smtflow.lib.structures.sorting import distinct, stable_order
from smtflow.lib.text.protection.placeables import template, template_hash
from smtflow.lib.text.protection.spans import SpanFinder

# A few entries of each template are enough to find one whose translation can be adapted.
_MOST_ALIKE = 8
_PAGE = 64


class _Pages(NamedTuple):
    """The entries of a translation memory, in compressed pages of [source, target] lists.

    Entry n is on page n // `_PAGE`. The source is stored empty for a sentence without placeables,
    because its hash is enough to find it.
    """

    data: Array  # uint8
    offsets: Array

    def get(self, entry: int) -> tuple[str, str]:
        """Returns the source and the target of an entry."""
        page, place = divmod(entry, _PAGE)
        data = self.data[self.offsets[page] : self.offsets[page + 1]].tobytes()
        source, target = msgpack.unpackb(compression.decompress(data))[place]
        return source, target


class _Index(NamedTuple):
    """A table from the hash of a text to the numbers of its entries."""

    hashes: Array  # sorted
    entries: Array

    def find(self, text: str) -> list[int]:
        """Returns the entries filed under the text's hash.

        It uses `bisect`, as NumPy's own search would hand the GIL to another thread for every line.
        """
        key, places = _hash(text), range(len(self.hashes))
        first = end = bisect.bisect_left(places, key, key=self.hashes.item)
        while end in places and self.hashes.item(end) == key:
            end += 1
        return self.entries[first:end].tolist()


class Memory(NamedTuple):
    """A translation memory, with the commonest translation of each distinct source sentence."""

    pages: _Pages
    by_source: _Index
    by_template: _Index  # the entries with the most uses come first
    masks_markup: bool = False  # whether a template hides tags too, as it does from format 3 on
    max_ratio: float = 9.0  # that by which training rejected pairs

    def exact(self, source: str) -> str | None:
        """Returns the translation of exactly this source, or None."""
        return next((self.pages.get(entry)[1] for entry in self.by_source.find(source)), None)

    def like(self, source: str, find_spans: SpanFinder) -> Iterator[tuple[str, str]]:
        """Yields the pairs whose source differs from this one only in numbers and placeholders."""
        if (masked := template(source, find_spans, self.masks_markup)) != source:
            yield from map(self.pages.get, self.by_template.find(masked))


def build_memory(
    texts: Sequence[Checkpoint], settings: TokenizeSettings, runtime: Runtime
) -> Memory:
    """Builds the translation memory of some texts, indexed by source and by template."""
    chunks = [chunk for text in texts for chunk in text.chunks]
    if not chunks:
        nothing = np.zeros(0, np.uint64)
        return Memory(_Pages(nothing, nothing), _Index(nothing, nothing), _Index(nothing, nothing))
    tokenized = tokenize_chunks(chunks, settings, runtime)
    by_chunk = [
        np.array([(_hash(source), _hash(target)) for source, target in _entries(chunk)], np.uint64)
        for chunk in chunks
    ]
    sizes, hashes = [*map(len, by_chunk)], np.concatenate(by_chunk)
    del by_chunk
    rows, uses = _commonest(hashes)
    # Each chunk starts a new page, so a chunk's last page may leave entry numbers unused.
    templates: list[Array] = []
    entries: list[Array] = []

    def chosen() -> Iterator[tuple[Chunk, Path, list[int]]]:
        done = 0
        for chunk, path, size in zip(chunks, tokenized, sizes, strict=True):
            low, high = rows.searchsorted([done, done + size])
            yield chunk, path, (rows[low:high] - done).tolist()
            done += size

    def pages_by_chunk() -> Iterator[_Pages]:
        first = 0
        for pages, own in runtime.here.map(_write_pages, settings, chosen()):
            templates.append(own)
            entries.append(first + np.arange(len(own)))
            first += (len(pages.offsets) - 1) * _PAGE
            yield pages

    pages = concatenate(pages_by_chunk(), runtime)
    sources, masked = hashes[rows, 0], np.concatenate(templates)
    numbers = narrow(np.concatenate(entries))
    order, alike = stable_order(sources), stable_order(-uses)
    alike = alike[stable_order(masked[alike])]
    alike = alike[(ranks_in_groups(masked[alike]) < _MOST_ALIKE) & (masked[alike] != 0)]
    indexes = _Index(sources[order], numbers[order]), _Index(masked[alike], numbers[alike])
    return Memory(pages, *indexes, masks_markup=True, max_ratio=settings.max_ratio)


def _entries(chunk: Chunk) -> list[tuple[str, str]]:
    """Returns a chunk's pairs, and then the further entries that its rows carry."""
    fields = chunk.value()
    sides = (map(str.strip, side) for side in (fields["source"], fields["references"][0]))
    further = [(source, target) for _, source, target in fields.get("entries") or ()]
    return [*zip(*sides, strict=True), *further]


def _write_pages(
    settings: TextSettings, item: tuple[Chunk, Path, list[int]]
) -> tuple[_Pages, Array]:
    """Returns the pages of some rows of a chunk, and the `template_hash` of each row."""
    (chunk, tokenized, rows), find_spans = item, readers(settings)[0].find_spans
    entries, known = _entries(chunk), load_chunk(tokenized).templates.tolist()
    pairs, templates = [], []
    for row in rows:
        source, target = entries[row]
        masked = known[row] if row < len(known) else template_hash(source, find_spans)
        templates.append(0 if CONTEXT_END in source else masked)
        pairs.append((source if templates[-1] else "", target))
    pages = [compression.compress(msgpack.packb(page)) for page in batches(pairs, _PAGE)]
    data = np.frombuffer(b"".join(pages), np.uint8)
    return _Pages(data, offsets_of([*map(len, pages)])), np.array(templates, np.uint64)


def _commonest(hashes: Array) -> tuple[Array, Array]:
    """Returns the rows, in order, with each source's commonest translation, and their counts.

    Of equally common translations the last wins, as a translation memory grows at its end.
    """
    usable = np.flatnonzero((hashes != np.uint64(_hash(""))).all(axis=1))[::-1]
    sources = distinct(hashes[usable, 0])[1]
    last, pairs = distinct(sources * len(usable) + distinct(hashes[usable, 1])[1])
    rows, uses = usable[last], np.bincount(pairs)
    order = np.lexsort((-rows, -uses, sources[last]))
    best = order[group_starts(sources[last][order])]
    best = best[np.argsort(rows[best])]
    return rows[best], uses[best]


def _hash(text: str) -> int:
    return xxhash.xxh3_64_intdigest(text.encode())
