"""Extracts every phrase pair that is consistent with the links (Och and Ney 2004).

This is step 1 of building the phrase table.

No word inside a pair links to a word outside, and at least one link lies inside. Each occurrence
becomes a record: the hashes of its two sides and of its inner links, and where it stands.

A corpus has about ten records for each word, which are never stored. Instead, the places where
source phrases start are sorted by their first words. A block of those starts then yields all the
records of its source phrases, and they are counted at once.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.align.links.link_arrays import AlignedPairs, Links
from smtflow.lib.arrays import Array, group_starts
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.jit import int64, kernel
from smtflow.lib.jit.simd import prefetch
from smtflow.lib.limits import MAX_TOKENS
from smtflow.lib.structures import counting
from smtflow.lib.structures.hashing import mix, mixed

MONOTONE, SWAP, DISCONTINUOUS = range(3)
# The fields of a record. Only a fractional occurrence has FRACTION, its own count.
SOURCE_HASH, TARGET_HASH, LINK_HASH, PLACE, FRACTION = range(5)
EMPTY_PHRASE = 1
# A start and its records need about this many times the start's own bytes.
GROWTH = 24
_USUAL_RECORDS_PER_START = 8
# A start's pair is fetched this many starts before it is read.
_AHEAD = 6


class Records(NamedTuple):
    """Occurrences of phrase pairs, in groups. No source phrase is in two groups."""

    fields: Array  # int64 [field, record]
    group_offsets: Array


class Place(NamedTuple):
    """Where an occurrence of a phrase pair stands in the corpus, with its orientations."""

    pair: int
    source_start: int
    source_length: int
    target_start: int
    target_length: int
    # 3 * the orientation to the previous phrase + the orientation of the next phrase.
    orientations: int


@kernel(inline="always")
def pack(place: Place) -> int:
    """Returns a `Place` as one integer, for the field PLACE of a record."""
    source = (place.source_start << 4) | (place.source_length - 1)
    target = (place.target_start << 4) | (place.target_length - 1)
    return (place.pair << 32) | (source << 18) | (target << 4) | place.orientations


def spans_of(places: Array) -> Array:
    """Returns a row with the first five fields of each packed `Place`."""
    source, target = (places >> 18) & 0x3FFF, (places >> 4) & 0x3FFF
    fields = places >> 32, source >> 4, (source & 15) + 1, target >> 4, (target & 15) + 1
    return np.column_stack(fields)


def source_span(places: Array) -> Array:
    """Returns for each packed `Place` a number that names its source span."""
    return places >> 18


def source_length(places: Array) -> Array:
    """Returns the number of source words of each packed `Place`."""
    return (source_span(places) & 15) + 1


@kernel(_nrt=False, forceinline=True)
def survey(links: Links, pair: int, targets: int, reach: Array) -> None:
    """Writes each target word's first and last linked source word into the two rows of `reach`.

    A word without links gets MAX_TOKENS and -1.
    """
    first, end = links.offsets[pair], links.offsets[pair + 1]
    for j in range(targets):
        reach[0, j], reach[1, j] = MAX_TOKENS, -1
    for n in range(end - first):
        early, late = np.uint64(first + n), np.uint64(end - 1 - n)
        reach[0, np.uint16(links.target[late])] = links.source[late]
        reach[1, np.uint16(links.target[early])] = links.source[early]


@kernel(_nrt=False, forceinline=True)
def _is_linked(links: Links, reach: Array, sizes: tuple[int, int, int], i: int, j: int) -> bool:
    """Tells whether two words are linked. So are the sentences' starts, and so are their ends."""
    pair, sources, targets = sizes
    if j < 0 or j == targets:
        return i == (-1 if j < 0 else sources)
    first, last = reach[0, np.uint64(j)], reach[1, np.uint64(j)]
    if first < i < last:
        for link in range(links.offsets[pair], links.offsets[pair + 1]):
            if links.source[link] == i and links.target[link] == j:
                return True
    return (last >= 0) & ((i == first) | (i == last))


@kernel(_nrt=False, forceinline=True)
def orientation(
    links: Links, reach: Array, sizes: tuple[int, int, int], along: int, against: int, j: int
) -> int:
    """Returns a phrase's orientation to target word j, which stands next to it.

    This is Moses's word-based model. Of the two source words next to the phrase, a link from
    `along` is monotone, and one from `against` is a swap. `sizes` has the pair's number and its two
    lengths, and `reach` is its `survey`.
    """
    monotone = _is_linked(links, reach, sizes, along, j)
    if monotone == _is_linked(links, reach, sizes, against, j):
        return DISCONTINUOUS
    return MONOTONE if monotone else SWAP


@kernel(_nrt=False, forceinline=True)
def hash_links(links: Links, first: int, stop: int, left: int, start: int, end: int) -> int:
    """Returns a hash of those links from `first` up to `stop` that reach target words start..end.

    Their source words count from `left`.
    """
    link_hash = int64(0)
    for link in range(first, stop):
        i, j = links.source[np.uint64(link)], links.target[np.uint64(link)]
        if start <= j <= end:
            link_hash = 1_000_003 * link_hash + ((i - left + 1) << 4) + j - start
    return link_hash


def list_starts(source: Sentences, span: tuple[int, int]) -> counting.Run:
    """Lists where the source phrases of a range of pairs start, under a hash of their first words.

    Each place is listed once for its word alone, and once for the phrases that begin with its two
    words. A start is its pair, its position and, in the lowest bit, whether it is of the latter.
    """
    offsets = source.offsets[span[0] : span[1] + 1]
    words, lengths = source.words[offsets[0] : offsets[-1]].astype(np.int64), np.diff(offsets)
    origins = (np.arange(*span) << 16) - offsets[:-1]
    starts = 2 * (origins.repeat(lengths) + np.arange(offsets[0], offsets[-1]))
    hashes = mixed(np.full(len(words), EMPTY_PHRASE), words)
    inner = np.flatnonzero(np.diff(starts) == 2)
    keys = np.concatenate([hashes, mixed(hashes[inner], words[inner + 1])]).astype(np.uint32)
    return counting.sorted_run(keys, np.concatenate([starts, starts[inner] + 1]))


def extract(corpus: AlignedPairs, longest: int, listed: counting.Run) -> Records:
    """Returns the records of some of `list_starts`, for phrases of up to `longest` words."""
    keys, starts = listed
    offsets, room = np.zeros(len(starts) + 1, np.int64), _USUAL_RECORDS_PER_START * len(starts)
    reach, fields = np.empty((2, MAX_TOKENS), np.int16), np.empty((FRACTION, room), np.int64)
    _extract(corpus, starts, longest, reach, fields, offsets)
    if offsets[-1] > room:
        fields = np.empty((FRACTION, offsets[-1]), np.int64)
        _extract(corpus, starts, longest, reach, fields, offsets)
    return Records(fields[:, : offsets[-1]], offsets[np.append(group_starts(keys), len(keys))])


@kernel(_nrt=False, forceinline=True)
def _fetch_ahead(corpus: AlignedPairs, starts: Array, n: int) -> None:
    """Starts to fetch the pairs that will soon be read, as they lie all over the corpus."""
    (source, target, _), links = corpus
    later = starts[min(n + 2 * _AHEAD, len(starts) - 1)] >> 17
    prefetch(source.offsets, later)
    prefetch(target.offsets, later)
    prefetch(links.offsets, later)
    soon = starts[min(n + _AHEAD, len(starts) - 1)]
    pair, position = soon >> 17, (soon >> 1) & 0xFFFF
    prefetch(source.words, source.offsets[pair] + position)
    for shift in (-6, 6):
        prefetch(target.words, target.offsets[pair] + position + shift)
    for link in (links.offsets[pair], links.offsets[pair + 1] - 1):
        prefetch(links.source, link)
        prefetch(links.target, link)


@kernel(_nrt=False)
def _extract(
    corpus: AlignedPairs, starts: Array, longest: int, reach: Array, fields: Array, offsets: Array
) -> None:
    """Writes each start's records as far as `fields` has room, and where they end in `offsets`.

    For each source span left..right, it finds the target words low..high that the span links to,
    and skips the span if any of their links leaves it.
    """
    (source, target, _), links = corpus
    found = 0
    for n in range(len(starts)):
        _fetch_ahead(corpus, starts, n)
        pair, left, is_long = starts[n] >> 17, (starts[n] >> 1) & 0xFFFF, starts[n] & 1
        source_at, target_at = source.offsets[pair], target.offsets[pair]
        sources, targets = (
            source.offsets[pair + 1] - source_at,
            target.offsets[pair + 1] - target_at,
        )
        sizes, first, last = (pair, sources, targets), links.offsets[pair], links.offsets[pair + 1]
        if max(sources, targets) > MAX_TOKENS:
            offsets[n + 1] = found
            continue
        survey(links, pair, targets, reach)
        while first < last and links.source[np.uint64(first)] < left:
            first += 1
        stop, low, high, source_hash = first, targets, -1, int64(EMPTY_PHRASE)
        for right in range(left, min(left + (longest if is_long else 1), sources)):
            source_hash = mix(source_hash, source.words[np.uint64(source_at + right)])
            while stop < last and links.source[np.uint64(stop)] == right:
                linked = int64(links.target[np.uint64(stop)])
                low, high, stop = min(low, linked), max(high, linked), stop + 1
            if high - low >= longest:
                break
            leaves = high < 0 or right - left < is_long
            for j in range(low, high + 1):
                leaves |= (reach[0, np.uint64(j)] < left) | (reach[1, np.uint64(j)] > right)
            if leaves:
                continue
            # The target side may take in unlinked words at both edges.
            for start in range(low, max(high - longest, -1), -1):
                if start < low and reach[1, np.uint64(start)] >= 0:
                    break
                before = orientation(links, reach, sizes, left - 1, right + 1, start - 1)
                link_hash = hash_links(links, first, stop, left, start, high)
                target_hash = int64(EMPTY_PHRASE)
                for end in range(start, min(start + longest, targets)):
                    if end > high and reach[1, np.uint64(end)] >= 0:
                        break
                    target_hash = mix(target_hash, target.words[np.uint64(target_at + end)])
                    if end >= high and found < fields.shape[1]:
                        after = orientation(links, reach, sizes, right + 1, left - 1, end + 1)
                        sides, at = 3 * before + after, np.uint64(found)
                        place = Place(pair, left, right - left + 1, start, end - start + 1, sides)
                        fields[SOURCE_HASH, at], fields[TARGET_HASH, at] = source_hash, target_hash
                        fields[LINK_HASH, at], fields[PLACE, at] = link_hash, pack(place)
                    found += end >= high
        offsets[n + 1] = found
