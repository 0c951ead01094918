"""Step 2 groups sorted occurrences into distinct phrase pairs, and counts them.

Counts are integers, of which `unit` make one occurrence. Where `unit` is above 1, occurrences are
fractional, and each record ends with its own count.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, group_starts
from smtflow.lib.counting import Block
from smtflow.lib.phrases.extraction import LINK_HASH, PLACE, TARGET_HASH

FRACTION = PLACE + 1
_LINK_BITS = 16


class PairCounts(NamedTuple):
    """Has a row for each distinct pair; those of one source phrase are adjacent."""

    source_hashes: Array
    target_hashes: Array
    counts: Array
    orientations: Array  # [pair, previous | next, orientation]
    places: Array  # the first occurrence that has the pair's commonest inner links

    def source_totals(self, values: Array) -> Array:
        """Returns for each pair the sum of `values` over all pairs of its source phrase."""
        starts = group_starts(self.source_hashes)
        return np.add.reduceat(values, starts).repeat(np.diff(starts, append=len(values)), 0)


def count_pairs(block: Block, unit: int) -> PairCounts:
    sources, records = block.load()
    # Enough of the target's hash remains to tell the translations of one source phrase apart.
    variants = records[:, TARGET_HASH] << _LINK_BITS | records[:, LINK_HASH] % (1 << _LINK_BITS)
    order = np.lexsort((variants, sources))
    variants, records = variants[order], records[order]
    counts = records[:, FRACTION] if unit > 1 else np.ones(len(order), np.int64)
    new_pair = np.zeros(len(order), np.bool_)
    new_pair[group_starts(sources)] = new_pair[group_starts(variants >> _LINK_BITS)] = True
    new_variant = new_pair.copy()
    new_variant[group_starts(variants)] = True
    pair_of, starts = np.cumsum(new_pair) - 1, np.flatnonzero(new_pair)

    variant_starts = np.flatnonzero(new_variant)
    uses = np.add.reduceat(counts, variant_starts)
    merit = uses << 32 | 0xFFFFFFFF - variant_starts
    best = 0xFFFFFFFF - np.maximum.reduceat(merit, np.flatnonzero(new_pair[variant_starts])) % (
        1 << 32
    )

    previous, following = np.divmod(records[:, PLACE] & 15, 3)
    cells = np.concatenate([6 * pair_of + previous, 6 * pair_of + 3 + following])
    orientations = np.bincount(cells, np.tile(counts, 2), 6 * len(starts))
    return PairCounts(
        sources[starts],
        records[starts, TARGET_HASH],
        np.add.reduceat(counts, starts),
        orientations.reshape(-1, 2, 3),
        records[best, PLACE],
    )
