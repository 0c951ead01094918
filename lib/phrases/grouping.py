"""Groups occurrences into distinct phrase pairs and counts them: step 2 of building the table.

Counts are integers, of which `unit` make one occurrence. Where `unit` is above 1, occurrences are
fractional, and each record has its own count.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.phrases.compaction import SharedRows, share_rows
from smtflow.lib.phrases.extraction import (
    FRACTION,
    LINK_HASH,
    PLACE,
    SOURCE_HASH,
    TARGET_HASH,
    Records,
    source_length,
    source_span,
)
from smtflow.lib.phrases.pruning import levels_of
from smtflow.lib.phrases.settings import PhraseSettings
from smtflow.lib.structures.hashing import mixed, row_of
from smtflow.lib.structures.packed_rows import narrow
from smtflow.lib.structures.sorting import stable_order


class PairCounts(NamedTuple):
    """A block's counted phrase pairs, with a row for each pair that may be kept.

    The pairs of one source phrase are adjacent.
    """

    sources: Array  # [source phrase, its rows | its count | its distinct pairs, kept or not]
    target_hashes: Array
    levels: Array  # see `pruning`
    orientations: SharedRows  # the counts of the three orientations, looking back and then ahead
    places: Array  # the first occurrence that has the pair's commonest inner links

    @property
    def counts(self) -> Array:
        """The count of each pair, which is the sum over its orientations looking back."""
        return self.orientations.rows[:, :3].sum(axis=1, dtype=np.int64)[self.orientations.ids]


def count_pairs(
    records: Records, unit: int, highest_level: int, settings: PhraseSettings
) -> tuple[PairCounts, Array]:
    """Returns a block's pairs up to a level, and a census of all its distinct pairs.

    The census counts them all, those seen once and twice, and then the table's at each level.
    """
    fields, groups = records
    places, amounts = fields[PLACE], fields[FRACTION] if unit > 1 else None
    source_of, source_firsts = _numbered(fields[SOURCE_HASH], groups)
    pair_of, pair_firsts = _numbered(mixed(fields[TARGET_HASH], source_of), groups)
    owners, counts = source_of[pair_firsts], _sums(pair_of, amounts)
    distinct = np.minimum(counts, unit) if unit > 1 else None
    totals, variety = _sums(source_of, amounts), _sums(owners, distinct)
    times = np.rint(counts / unit) if unit > 1 else counts
    census = [variety.sum(), np.count_nonzero(times == 1), np.count_nonzero(times == 2)]

    # A source phrase that stands in one place may still have several pairs there.
    lone, first_places = np.ones(len(totals), bool), places[source_firsts]
    lone[source_of[source_span(places) != source_span(first_places)[source_of]]] = False
    lone |= totals <= unit
    lengths = source_length(first_places)
    levels, by_level = levels_of(owners, counts, unit, lengths, lone, settings)

    is_kept = levels <= highest_level
    kept = np.flatnonzero(is_kept)
    kept = kept[stable_order(owners[kept])]
    sizes = np.bincount(owners[kept], minlength=len(totals))
    filled, at = np.flatnonzero(sizes), np.flatnonzero(is_kept[pair_of])
    row_of_pair = np.empty(len(owners), np.int64)
    row_of_pair[kept] = np.arange(len(kept))
    rows, amounts = row_of_pair[pair_of[at]], None if amounts is None else amounts[at]
    variants = _numbered(
        mixed(mixed(np.zeros_like(rows), fields[LINK_HASH, at]), rows), at.searchsorted(groups)
    )
    pairs = PairCounts(
        narrow(np.column_stack([sizes[filled], totals[filled], variety[filled]])),
        fields[TARGET_HASH, pair_firsts[kept]],
        narrow(levels[kept]),
        _orientations(rows, places[at] & 15, amounts, len(kept)),
        places[at[_commonest(rows, *variants, amounts, len(kept))]],
    )
    return pairs, np.append(census, by_level)


def _numbered(hashes: Array, groups: Array) -> tuple[Array, Array]:
    """Numbers the distinct hashes as they come. Returns each one's number, and where each is first.

    No hash may be in two groups. A group is small, so its table stays in the processor's cache.
    """
    table = np.empty((2 * np.diff(groups).max(initial=0), 2), np.int64)
    numbers, firsts = np.empty(len(hashes), np.int64), np.empty(len(hashes), np.int64)
    return numbers, firsts[: _number(hashes, groups, table, numbers, firsts)]


@kernel(_nrt=False)
def _number(hashes: Array, groups: Array, room: Array, numbers: Array, firsts: Array) -> int:
    count = 0
    for group in range(len(groups) - 1):
        table = room[: 2 * (groups[group + 1] - groups[group])]
        for row in range(len(table)):
            table[row, 0] = 0
        for n in range(groups[group], groups[group + 1]):
            key = hashes[np.uint64(n)] | 1
            place = np.uint64(row_of(table, key))
            is_new = table[place, 0] == 0
            # Writing in any case is quicker than a branch that cannot be foreseen.
            number = count if is_new else table[place, 1]
            table[place, 0], table[place, 1], numbers[np.uint64(n)] = key, number, number
            firsts[np.uint64(count)] = n
            count += is_new
    return count


def _sums(ids: Array, amounts: Array | None, size: int = 0) -> Array:
    """Returns the sum of the amounts of each id. Without `amounts`, each counts 1."""
    return np.bincount(ids, amounts, size).astype(np.int64, copy=False)


def _orientations(rows: Array, codes: Array, amounts: Array | None, size: int) -> SharedRows:
    """Returns each pair's counts of the three orientations, looking back and then ahead."""
    both = _sums(codes * size + rows, amounts, 9 * size).reshape(9, size)
    back, ahead = both[0::3] + both[1::3] + both[2::3], both[:3] + both[3:6] + both[6:]
    return share_rows(np.concatenate([back, ahead]).T)


def _commonest(
    rows: Array, variant_of: Array, firsts: Array, amounts: Array | None, size: int
) -> Array:
    """Returns the first record of each pair's commonest variant of inner links."""
    best = np.zeros(size, np.int64)
    np.maximum.at(best, rows[firsts], (_sums(variant_of, amounts) << 32) | (0xFFFFFFFF - firsts))
    return 0xFFFFFFFF - (best & 0xFFFFFFFF)
