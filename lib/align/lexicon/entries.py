"""Finds a lexicon's entry for a pair of stems. Both directions share that entry.

A pair's key is `(source << 32) | target`, and its entry is the key's place. NULL is stem 0 of each
side. Entry 0, NULL with NULL, also stands for every pair that has no entry.

Stems are numbered by falling frequency, so nearly every pair in a text has a stem below FREQUENT.
The keys lie in three parts, which keeps those of a rare stem side by side:

    1. the pairs with a frequent target, by source and then target;
    2. the other pairs with a frequent source, by target and then source;
    3. the pairs of two rare stems, by source and then target.

Bitmaps find an entry of the first two parts in one read and without a branch. The third is hashed.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.jit import int64, kernel
from smtflow.lib.jit.simd import count_bits
from smtflow.lib.structures.hashing import build_index, ranks_of

FREQUENT = 1024
_STEM = 0xFFFFFFFF
_SECOND_PART, _THIRD_PART = 1 << 61, 1 << 62


class EntryBitmaps(NamedTuple):
    """Bitmaps that tell with which frequent stems of the other side each stem has an entry.

    The low half of an int64 has a bit for each of 32 such stems. The high half is the entry that
    belongs to the lowest set bit.
    """

    by_source: Array  # [source stem, target stem // 32]
    by_target: Array
    # The last entry in the bitmaps, under its stored name. The hash index covers the keys from this
    # entry on.
    last_slot: int


# Without bitmaps, no stem counts as frequent, and the keys may be in any order.
NO_BITMAPS = EntryBitmaps(np.zeros((0, 0), np.int64), np.zeros((0, 0), np.int64), 0)


class EntryIndex(NamedTuple):
    """A lexicon's keys, with the bitmaps and the hash table that find their entries."""

    keys: Array
    hash_index: Array
    bitmaps: EntryBitmaps

    def find(self, sources: Array, targets: Array) -> Array:
        """Returns the entry of each source stem with its target stem. An unknown stem is -1."""
        entries, places, keys = _buffers(len(sources))
        stems = np.ascontiguousarray(sources, np.int32), np.ascontiguousarray(targets, np.int32)
        count = _pair_entries(*stems, self.bitmaps, entries, places, keys)
        return self._with_rare(entries, places[:count], keys[:count])

    def cell_entries(self, pairs: Pairs, of_source: Array, of_target: Array) -> Array:
        """Returns each cell's entry, in each pair's (target + NULL) x (source + NULL) matrix."""
        entries, places, keys = _buffers(np.dot(pairs.source.lengths + 1, pairs.target.lengths + 1))
        count = _cell_entries(pairs, (of_source, of_target), self.bitmaps, entries, places, keys)
        return self._with_rare(entries, places[:count], keys[:count])

    def _with_rare(self, entries: Array, places: Array, keys: Array) -> Array:
        """Fills in the entries of the pairs of rare stems, given their places and keys."""
        last = self.bitmaps.last_slot
        ranks = ranks_of(keys, self.keys[last:], self.hash_index)
        entries[places] = (ranks + np.uint32(last)) * (ranks > 0)
        return entries


def _buffers(size: int) -> tuple[Array, Array, Array]:
    """Returns room for `size` entries, and for the places and keys of the rare pairs."""
    return np.empty(size, np.uint32), np.empty(size + 1, np.int64), np.empty(size + 1, np.int64)


@kernel
def sort_codes(keys: Array) -> Array:
    """Returns a number for each key, which sorts in the order of the entries."""
    codes = np.empty(len(keys), np.int64)
    for n in range(len(keys)):
        e, f = keys[n] >> 32, keys[n] & _STEM
        with_rare_target = (
            (_SECOND_PART | (f << 32) | e) if e < FREQUENT else (_THIRD_PART | keys[n])
        )
        codes[n] = keys[n] if f < FREQUENT else with_rare_target
    return codes


def index_codes(codes: Array, sizes: tuple[int, int]) -> EntryIndex:
    """Turns sorted `sort_codes` into keys in place, and indexes them as `index_keys` does."""
    second, third = np.searchsorted(codes, [_SECOND_PART, _THIRD_PART])
    codes &= _SECOND_PART - 1
    halves = codes[second:third].view(np.int32)
    halves[0::2], halves[1::2] = halves[1::2], halves[0::2].copy()
    return index_keys(codes, sizes)


def index_keys(keys: Array, sizes: tuple[int, int]) -> EntryIndex:
    """Builds the index of keys that are already in the order of their entries.

    `sizes` has the numbers of source and of target stems.
    """
    by_source, by_target = (np.zeros((size, FREQUENT // 32), np.int64) for size in sizes)
    last = _set_bits(keys, by_source, by_target)
    return EntryIndex(keys, build_index(keys[last:]), EntryBitmaps(by_source, by_target, last))


@kernel
def _set_bits(keys: Array, by_source: Array, by_target: Array) -> int:
    """Enters the first two parts of the keys in the bitmaps, and returns their last entry."""
    for entry in range(len(keys)):
        e, f = keys[entry] >> 32, keys[entry] & _STEM
        if f < FREQUENT:
            by_source[e, f >> 5] = (by_source[e, f >> 5] or (entry << 32)) | (1 << (f & 31))
        elif e < FREQUENT:
            by_target[f, e >> 5] = (by_target[f, e >> 5] or (entry << 32)) | (1 << (e & 31))
        else:
            return entry - 1
    return len(keys) - 1


@kernel(_nrt=False)
def _entry_in(bitmaps: Array, stem: int, frequent: int) -> int:
    """Returns a stem's entry with a frequent stem, by counting the bits below that one's."""
    bitmap, bit = bitmaps[np.uint64(stem), np.uint64(frequent >> 5)], frequent & 31
    return ((bitmap >> 32) + count_bits(bitmap & ((1 << bit) - 1))) * ((bitmap >> bit) & 1)


@kernel
def _pair_entries(
    sources: Array,
    targets: Array,
    bitmaps: EntryBitmaps,
    entries: Array,
    places: Array,
    keys: Array,
) -> int:
    """Writes the entries that the bitmaps hold, and returns the number of the other pairs.

    Those pairs of rare stems are listed in `places` and `keys`, for the hash table.
    """
    by_source, by_target, _ = bitmaps
    frequent, count = 32 * by_source.shape[1], 0
    for n in range(len(entries)):
        e, f = int64(sources[n]), int64(targets[n])
        if e < 0 or f < 0:
            entries[n] = 0
        elif f < frequent:
            entries[n] = _entry_in(by_source, e, f)
        elif e < frequent:
            entries[n] = _entry_in(by_target, f, e)
        else:
            places[count], keys[count] = n, (e << 32) | f
            count += 1
    return count


@kernel
def _cell_entries(
    pairs: Pairs,
    of_word: tuple[Array, Array],
    bitmaps: EntryBitmaps,
    entries: Array,
    places: Array,
    keys: Array,
) -> int:
    """Works like `_pair_entries`, on every cell of the pairs' matrices."""
    (source_words, source_offsets), (target_words, target_offsets), lines = pairs
    (of_source, of_target), (by_source, by_target, _) = of_word, bitmaps
    stems = np.empty(len(source_words) + 1, np.int64)
    frequent, count, start = 32 * by_source.shape[1], 0, 0
    for n in range(len(lines)):
        width = source_offsets[n + 1] - source_offsets[n] + 1
        for i in range(width - 1):
            stems[i] = of_source[source_words[source_offsets[n] + i]]
        stems[width - 1] = 0
        for position in range(target_offsets[n], target_offsets[n + 1] + 1):
            f = int64(of_target[target_words[position]]) if position < target_offsets[n + 1] else 0
            if f < frequent:
                for i in range(width):
                    entries[np.uint64(start + i)] = _entry_in(by_source, stems[i], f)
            else:
                # Every cell is both looked up in the bitmaps and listed as a rare pair, which is
                # quicker than branching.
                for i in range(width):
                    e = stems[i]
                    if frequent:
                        entries[np.uint64(start + i)] = _entry_in(by_target, f, e & (FREQUENT - 1))
                    places[np.uint64(count)], keys[np.uint64(count)] = start + i, (e << 32) | f
                    count += e >= frequent
            start += width
    return count
