"""Extracts every phrase pair that is consistent with the links (Och and Ney 2004).

This is step 1 of building the phrase table.

No word inside a pair links to a word outside, and at least one link lies inside. Each occurrence
becomes a record: the hashes of its two sides and of its inner links, and where it stands.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.align.links.link_arrays import AlignedPairs, Links
from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.structures.hashing import mix

MONOTONE, SWAP, DISCONTINUOUS = range(3)
# The columns of a record.
TARGET_HASH, LINK_HASH, PLACE, SOURCE_HASH = range(4)
EMPTY_PHRASE = 1


class Scope(NamedTuple):
    """Says which pairs to extract."""

    longest: int
    # The bounds of the source phrase's hash.
    lowest: int = -(2**63)
    highest: int = 2**63 - 1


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
    """Returns a `Place` as one integer, for the column PLACE of a record."""
    source = (place.source_start << 4) | (place.source_length - 1)
    target = (place.target_start << 4) | (place.target_length - 1)
    return (place.pair << 32) | (source << 18) | (target << 4) | place.orientations


def spans_of(places: Array) -> Array:
    """Returns a row with the first five fields of each packed `Place`."""
    source, target = (places >> 18) & 0x3FFF, (places >> 4) & 0x3FFF
    fields = places >> 32, source >> 4, (source & 15) + 1, target >> 4, (target & 15) + 1
    return np.column_stack(fields)


def source_span(places: Array) -> tuple[Array, Array]:
    """Returns for each packed `Place` a number that names its source span, and its length."""
    spans = places >> 18
    return spans, (spans & 15) + 1


@kernel(inline="always")
def _orientation(along: bool, against: bool) -> int:
    """Returns an orientation from the links at the two corners next to a phrase.

    This is Moses's word-based model: `along` is the monotone corner, and `against` the swapped one.
    """
    return DISCONTINUOUS if along == against else MONOTONE if along else SWAP


@kernel(inline="always")
def orientations(linked: Array, left: int, right: int, start: int, end: int) -> int:
    """Returns `Place.orientations` of source words left..right with target words start..end."""
    before = _orientation(linked[left, start], linked[right + 2, start])
    return 3 * before + _orientation(linked[right + 2, end + 2], linked[left, end + 2])


@kernel(inline="always")
def hash_links(linked: Array, left: int, right: int, start: int, end: int) -> int:
    """Returns a hash of the links between source words left..right and target words start..end."""
    link_hash = int64(0)
    for i in range(left, right + 1):
        for j in range(start, end + 1):
            if linked[i + 1, j + 1]:
                link_hash = mix(link_hash, ((i - left) << 8) | (j - start))
    return link_hash


@kernel(inline="always")
def link_matrix(links: Links, pair: int, source_length: int, target_length: int) -> Array:
    """Returns a pair's links as booleans [source + 1, target + 1], with starts and ends linked."""
    linked = np.zeros((source_length + 2, target_length + 2), np.bool_)
    linked[0, 0] = linked[-1, -1] = True
    for link in range(links.offsets[pair], links.offsets[pair + 1]):
        linked[links.source[link] + 1, links.target[link] + 1] = True
    return linked


@kernel
def extract(aligned: AlignedPairs, first: int, last: int, scope: Scope, records: Array) -> int:
    """Writes a record of each consistent phrase pair in sentence pairs first..last - 1.

    For each target span it finds the source words low..high that link into it, and skips the span
    if any of their links leaves it. Returns the number of records, even where `records` has no room
    for them all. If it has one column, only TARGET_HASH is written.
    """
    pairs, links = aligned
    longest, found = scope.longest, 0
    room = 0
    for n in range(first, last):
        room = max(room, pairs.source.offsets[n + 1] - pairs.source.offsets[n])
        room = max(room, pairs.target.offsets[n + 1] - pairs.target.offsets[n])
    hashes = np.empty((room, longest), np.int64)
    # For each source word, the links before it; for each target word, the bounds and the number of
    # its links.
    before, reach = np.empty(room + 1, np.int64), np.empty((room, 3), np.int64)
    for n in range(first, last):
        source = pairs.source.words[pairs.source.offsets[n] : pairs.source.offsets[n + 1]]
        target = pairs.target.words[pairs.target.offsets[n] : pairs.target.offsets[n + 1]]
        linked = link_matrix(links, n, len(source), len(target))
        _survey(links, n, source, hashes, before, reach[: len(target)])
        for start in range(len(target)):
            low, high, inside, target_hash = len(source), -1, 0, int64(EMPTY_PHRASE)
            for end in range(start, min(start + longest, len(target))):
                target_hash = mix(target_hash, target[end])
                low, high = min(low, reach[end, 0]), max(high, reach[end, 1])
                inside += reach[end, 2]
                if high - low >= longest:
                    break
                if high < 0 or before[high + 1] - before[low] != inside:
                    continue
                # The source side may take in unlinked words at both edges.
                left = low
                while left > max(high - longest, -1) and before[left] == before[low]:
                    for right in range(high, min(left + longest, len(source))):
                        if before[right + 1] != before[high + 1]:
                            break
                        source_hash = hashes[left, right - left]
                        if not scope.lowest <= source_hash <= scope.highest:
                            continue
                        if found < len(records):
                            records[found, TARGET_HASH] = target_hash
                        if found < len(records) and records.shape[1] > SOURCE_HASH:
                            sides = orientations(linked, left, right, start, end)
                            place = Place(n, left, right - left + 1, start, end - start + 1, sides)
                            link_hash = int64(0)
                            for at in range(before[low], before[high + 1]):
                                i, j = links.source[at] - left, links.target[at] - start
                                link_hash = mix(link_hash, (i << 8) | j)
                            records[found, LINK_HASH] = link_hash
                            records[found, PLACE] = pack(place)
                            records[found, SOURCE_HASH] = source_hash
                        found += 1
                    left -= 1
    return found


@kernel(_nrt=False)
def _survey(
    links: Links, pair: int, source: Array, hashes: Array, before: Array, reach: Array
) -> None:
    """Fills the tables of `extract`. hashes[i, k] is that of source words i..i + k."""
    at, end = links.offsets[pair], links.offsets[pair + 1]
    for j in range(len(reach)):
        reach[j, 0], reach[j, 1], reach[j, 2] = len(source), -1, 0
    before[0] = at
    for i in range(len(source)):
        while at < end and links.source[at] == i:
            j = links.target[at]
            reach[j, 0], reach[j, 1], reach[j, 2] = min(reach[j, 0], i), i, reach[j, 2] + 1
            at += 1
        before[i + 1], phrase = at, int64(EMPTY_PHRASE)
        for k in range(min(hashes.shape[1], len(source) - i)):
            hashes[i, k] = phrase = mix(phrase, source[i + k])
