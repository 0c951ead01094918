"""Step 1 extracts every phrase pair that is consistent with the links (Och and Ney 2004).

No word inside a pair links to a word outside, and at least one link lies inside. Each occurrence
becomes a record: the hashes of its two sides and of its inner links, and where it stands.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.align.links import AlignedPairs, Links
from smtflow.lib.arrays import Array
from smtflow.lib.hashing import mix
from smtflow.lib.jit import int64, kernel

MONOTONE, SWAP, DISCONTINUOUS = range(3)
# The columns of a record.
TARGET_HASH, LINK_HASH, PLACE, SOURCE_HASH = range(4)
EMPTY_PHRASE = 1


class Place(NamedTuple):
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
    source = place.source_start << 4 | place.source_length - 1
    target = place.target_start << 4 | place.target_length - 1
    return place.pair << 32 | source << 18 | target << 4 | place.orientations


@kernel(inline="always")
def unpack(code: int) -> Place:
    """Returns the `Place` that `pack` made this integer from."""
    source, target = code >> 18 & 0x3FFF, code >> 4 & 0x3FFF
    return Place(
        code >> 32, source >> 4, (source & 15) + 1, target >> 4, (target & 15) + 1, code & 15
    )


@kernel
def spans_of(places: Array) -> Array:
    """Returns a row with the first five fields of each packed `Place`."""
    spans = np.empty((len(places), 5), np.int64)
    for n in range(len(places)):
        place = unpack(places[n])
        for field in range(5):
            spans[n, field] = place[field]
    return spans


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
                link_hash = mix(link_hash, (i - left) << 8 | j - start)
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
def extract(aligned: AlignedPairs, first: int, last: int, longest: int, records: Array) -> int:
    """Writes a record of each consistent phrase pair in sentence pairs first..last - 1.

    For each target span it finds the source words low..high that link into it, and skips the span
    if any of their links leaves it. Returns the number of records, even where `records` has no room
    for them all.
    """
    pairs, links = aligned
    found = 0
    for n in range(first, last):
        source = pairs.source.words[pairs.source.offsets[n] : pairs.source.offsets[n + 1]]
        target = pairs.target.words[pairs.target.offsets[n] : pairs.target.offsets[n + 1]]
        linked = link_matrix(links, n, len(source), len(target))
        fertility = np.zeros(len(source), np.int64)
        for link in range(links.offsets[n], links.offsets[n + 1]):
            fertility[links.source[link]] += 1
        for start in range(len(target)):
            low, high, inside, target_hash = len(source), -1, 0, int64(EMPTY_PHRASE)
            for end in range(start, min(start + longest, len(target))):
                target_hash = mix(target_hash, target[end])
                for i in range(len(source)):
                    if linked[i + 1, end + 1]:
                        low, high, inside = min(low, i), max(high, i), inside + 1
                if high - low >= longest:
                    break
                leaving = -inside
                for i in range(low, high + 1):
                    leaving += fertility[i]
                if high < 0 or leaving:
                    continue
                link_hash = hash_links(linked, low, high, start, end)
                # The source side may take in unlinked words at both edges.
                for left in range(low, max(high - longest, -1), -1):
                    if left < low and fertility[left]:
                        break
                    source_hash = int64(EMPTY_PHRASE)
                    for right in range(left, min(left + longest, len(source))):
                        if right > high and fertility[right]:
                            break
                        source_hash = mix(source_hash, source[right])
                        if right < high:
                            continue
                        if found < len(records):
                            place = Place(
                                n,
                                left,
                                right - left + 1,
                                start,
                                end - start + 1,
                                orientations(linked, left, right, start, end),
                            )
                            records[found, SOURCE_HASH] = source_hash
                            records[found, TARGET_HASH] = target_hash
                            records[found, LINK_HASH] = mix(link_hash, low - left)
                            records[found, PLACE] = pack(place)
                        found += 1
    return found
