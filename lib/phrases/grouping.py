"""Groups occurrences into distinct phrase pairs and counts them: step 2 of building the table.

Counts are integers, of which `unit` make one occurrence. Where `unit` is above 1, occurrences are
fractional, and each record ends with its own count.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.phrases.compaction import SharedRows, share_rows
from smtflow.lib.phrases.extraction import LINK_HASH, PLACE, TARGET_HASH, source_span
from smtflow.lib.phrases.pruning import LEVELS, levels_of
from smtflow.lib.phrases.settings import PhraseSettings
from smtflow.lib.structures.counting import Block
from smtflow.lib.structures.packed_rows import narrow
from smtflow.lib.structures.sorting import stable_order

FRACTION = PLACE + 1
_LINK_BITS = 16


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
    shared: tuple[int, PhraseSettings], item: tuple[Block, int]
) -> tuple[PairCounts, Array]:
    """Returns a block's pairs up to a level, and a census of all its distinct pairs.

    The census counts them all, those seen once and twice, and then those of each level.
    """
    (unit, settings), (block, highest_level) = shared, item
    records, new_source, new_pair, new_variant = _sorted_records(block)
    places, starts = records[:, PLACE], np.flatnonzero(new_pair)
    amounts = records[:, FRACTION] if unit > 1 else np.ones(len(records), np.int64)
    counts = _sums(amounts, starts)
    distinct = np.minimum(counts, unit)
    first_pairs, owners = np.flatnonzero(new_source[starts]), np.cumsum(new_source[starts]) - 1
    totals = _sums(counts, first_pairs)

    # A source phrase that stands in one place may still have several pairs there.
    spans, lengths = source_span(places)
    moves = np.append(False, spans[1:] != spans[:-1]) & ~new_source
    lone = (totals <= unit) | (_sums(moves, starts[first_pairs]) == 0)
    levels = levels_of(lengths[starts], counts <= unit, lone[owners], settings)
    times = np.rint(counts / unit) if unit > 1 else counts
    census = [distinct.sum(), np.count_nonzero(times == 1), np.count_nonzero(times == 2)]

    kept = levels <= highest_level
    sizes = _sums(kept, first_pairs)
    sources = np.column_stack([sizes, totals, _sums(distinct, first_pairs)])[sizes > 0]
    at = np.flatnonzero(kept[np.cumsum(new_pair) - 1])
    places, amounts, new_pair = places[at], amounts[at], new_pair[at]
    pairs = PairCounts(
        narrow(sources),
        records[starts[kept], TARGET_HASH],
        narrow(levels[kept]),
        _orientations(places, amounts, new_pair),
        places[_commonest(amounts, new_pair, new_variant[at])],
    )
    return pairs, np.append(census, np.bincount(levels, minlength=LEVELS))


def _sorted_records(block: Block) -> tuple[Array, Array, Array, Array]:
    """Returns the sorted records, and masks of where the source phrase, pair and links change."""
    sources, records = block.read()
    # Enough of the target's hash remains to tell the translations of one source phrase apart.
    link_mask = (1 << _LINK_BITS) - 1
    variants = (records[:, TARGET_HASH] << _LINK_BITS) | (records[:, LINK_HASH] & link_mask)
    # The links' bits are low enough to slow the sort, unless they are sorted by themselves.
    order = stable_order(variants.astype(np.uint16))
    order = order[stable_order(variants[order] >> _LINK_BITS)]
    order = order[stable_order(sources[order])]
    variants, changes = variants[order], np.zeros((3, len(order)), np.bool_)
    for n, keys in enumerate((sources[order], variants >> _LINK_BITS, variants)):
        changes[n:] |= np.append(True, keys[1:] != keys[:-1])
    return records.take(order, axis=0), changes[0], changes[1], changes[2]


def _sums(values: Array, starts: Array) -> Array:
    """Returns the sum of each group, as `np.add.reduceat` does, but faster for small groups."""
    totals = offsets_of(values)
    return np.diff(totals[starts], append=totals[-1])


def _orientations(places: Array, amounts: Array, new_pair: Array) -> SharedRows:
    """Returns each pair's counts of the three orientations, looking back and then ahead."""
    first_cells, codes = 6 * (np.cumsum(new_pair) - 1), places & 15
    counts, previous = np.zeros(6 * np.count_nonzero(new_pair), np.int64), codes // 3
    np.add.at(counts, first_cells + previous, amounts)
    np.add.at(counts, first_cells + 3 + codes - 3 * previous, amounts)
    return share_rows(counts.reshape(-1, 6))


def _commonest(amounts: Array, new_pair: Array, new_variant: Array) -> Array:
    """Returns the first record of each pair's commonest inner links."""
    starts = np.flatnonzero(new_variant)
    merit = (_sums(amounts, starts) << 32) | (0xFFFFFFFF - starts)
    return 0xFFFFFFFF - (np.maximum.reduceat(merit, np.flatnonzero(new_pair[starts])) & 0xFFFFFFFF)
