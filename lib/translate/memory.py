"""The translation memory: a sentence of the training data comes back as its translator wrote it."""

import bisect
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

import msgpack
import numpy as np

from smtflow.lib.arrays import Array, group_starts, offsets_of, ranks_in_groups
from smtflow.lib.corpus.readers import readers
from smtflow.lib.corpus.settings import TextSettings, TokenizeSettings
from smtflow.lib.corpus.tokenized_chunks import load_chunk, tokenize_chunks
from smtflow.lib.reading.chunks import CONTEXT_END, LIGHT_CHUNKS, entries_of
from smtflow.lib.reading.pair_hashes import PairHashes, surplus, text_hash
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store import compression
from smtflow.lib.store.checkpoint import Chunk
from smtflow.lib.structures.batching import batches
from smtflow.lib.structures.growing import concatenate
from smtflow.lib.structures.hashing import mixed
from smtflow.lib.structures.packed_rows import narrow
from smtflow.lib.structures.sorting import distinct, stable_order
from smtflow.lib.text.protection.placeables import template, template_hash
from smtflow.lib.text.protection.spans import SpanFinder

# A few entries of each template are enough to find one whose translation can be adapted.
_MOST_ALIKE = 8
_PAGE = 64
# Some rows of a chunk of text, with the path of its tokens if it has been tokenised.
_Rows: TypeAlias = tuple[Chunk, Path | None, Array]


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
        key, places = text_hash(text), range(len(self.hashes))
        first = end = bisect.bisect_left(places, key, key=self.hashes.item)
        while end in places and self.hashes.item(end) == key:
            end += 1
        return self.entries[first:end].tolist()

    def without(self, entries: Array) -> "_Index":
        """Returns the index without these entries."""
        kept = ~np.isin(self.entries, entries)
        return _Index(self.hashes[kept], self.entries[kept])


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

    def without(self, entries: Array) -> "Memory":
        """Returns a memory in which these entries are never found."""
        return self._replace(
            by_source=self.by_source.without(entries), by_template=self.by_template.without(entries)
        )


class MemoryChanges(NamedTuple):
    """How an update's translation memory differs from that of its base."""

    added: Memory
    dropped: Array  # the base's entries that no longer hold


def build_memory(
    chunks: list[Chunk], hashes: PairHashes, settings: TokenizeSettings, runtime: Runtime
) -> Memory:
    """Builds the translation memory of a text's chunks, indexed by source and by template."""
    tokenized = tokenize_chunks(chunks, settings, runtime)
    return _memory_of(_commonest(hashes.entries), chunks, tokenized, hashes, settings, runtime)


def memory_changes(
    base: tuple[Memory, PairHashes],
    chunks: list[Chunk],
    hashes: PairHashes,
    settings: TokenizeSettings,
    runtime: Runtime,
) -> MemoryChanges:
    """Returns the changes that turn the memory of a base's text into that of another text."""
    by_source, entries = base[0].by_source, base[1].entries
    rows, uses = _commonest(hashes.entries)
    old, new = entries[_commonest(entries)[0]], hashes.entries[rows]
    old_pairs, new_pairs = _pair_keys(old), _pair_keys(new)
    is_new, is_gone = surplus(new_pairs, old_pairs), surplus(old_pairs, new_pairs)
    chosen = rows[is_new], uses[is_new]
    return MemoryChanges(
        _memory_of(chosen, chunks, [None] * len(chunks), hashes, settings, runtime),
        by_source.entries[by_source.hashes.searchsorted(old[is_gone, 0])],
    )


def _pair_keys(entries: Array) -> Array:
    """Returns one hash for each entry's source and target."""
    sources, targets = entries.view(np.int64).T
    # The source is mixed by itself first, or every pair with two equal sides would get one key.
    return mixed(mixed(np.zeros_like(sources), sources), targets)


def _memory_of(
    commonest: tuple[Array, Array],
    chunks: list[Chunk],
    tokenized: Sequence[Path | None],
    hashes: PairHashes,
    settings: TokenizeSettings,
    runtime: Runtime,
) -> Memory:
    """Builds a memory of the entries that `_commonest` chose. A chunk need not be tokenised."""
    rows, uses = commonest
    if not len(rows):
        nothing = _Index(np.zeros(0, np.uint64), np.zeros(0, np.uint8))
        return Memory(_Pages(*nothing), nothing, nothing, True, settings.max_ratio)
    # Each chunk starts a new page, so a chunk's last page may leave entry numbers unused.
    templates: list[Array] = []
    entries: list[Array] = []

    def chosen() -> Iterator[_Rows]:
        done = 0
        for chunk, path, size in zip(chunks, tokenized, hashes.chunk_entries.tolist(), strict=True):
            low, high = rows.searchsorted([done, done + size])
            if low < high:
                yield chunk, path, narrow(rows[low:high] - done)
            done += size

    def pages_by_chunk() -> Iterator[_Pages]:
        first, groups = 0, list(batches(chosen(), LIGHT_CHUNKS))
        written = runtime.executor.map_text(_write_group, settings, groups)
        for pages, own in itertools.chain.from_iterable(written):
            templates.append(own)
            entries.append(first + np.arange(len(own)))
            first += (len(pages.offsets) - 1) * _PAGE
            yield pages

    pages = concatenate(pages_by_chunk(), runtime)
    sources, masked = hashes.entries[rows, 0], np.concatenate(templates)
    numbers = narrow(np.concatenate(entries))
    order, alike = stable_order(sources), stable_order(-uses)
    alike = alike[stable_order(masked[alike])]
    alike = alike[(ranks_in_groups(masked[alike]) < _MOST_ALIKE) & (masked[alike] != 0)]
    indexes = _Index(sources[order], numbers[order]), _Index(masked[alike], numbers[alike])
    return Memory(pages, *indexes, masks_markup=True, max_ratio=settings.max_ratio)


def _write_group(settings: TextSettings, group: list[_Rows]) -> list[tuple[_Pages, Array]]:
    return [_write_pages(settings, item) for item in group]


def _write_pages(settings: TextSettings, item: _Rows) -> tuple[_Pages, Array]:
    """Returns the pages of some rows of a chunk, and the `template_hash` of each row."""
    (chunk, tokenized, rows), find_spans = item, readers(settings)[0].find_spans
    entries = entries_of(chunk.value())
    known = load_chunk(tokenized).templates.tolist() if tokenized else []
    pairs, templates = [], []
    for row in rows.tolist():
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
    usable = np.flatnonzero((hashes != np.uint64(text_hash(""))).all(axis=1))[::-1]
    sources = distinct(hashes[usable, 0])[1]
    last, pairs = distinct(sources * len(usable) + distinct(hashes[usable, 1])[1])
    rows, uses = usable[last], np.bincount(pairs)
    order = np.lexsort((-rows, -uses, sources[last]))
    best = order[group_starts(sources[last][order])]
    best = best[np.argsort(rows[best])]
    return rows[best], uses[best]
