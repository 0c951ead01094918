"""Counts the target phrases of the pairs that may be kept: step 3 of building the table.

This takes another pass over the corpus.

The pairs of a target phrase need not be brought together. Those that are seen more than once are
never dropped before this step, so the number of distinct pairs follows from them:

    n(., t) = c(t) - sum over s of max(c(s, t) - 1, 0)
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.phrases.grouping import PairCounts
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, Chunk
from smtflow.lib.structures import counting
from smtflow.lib.structures.hashing import build_index, ranks_of
from smtflow.lib.structures.packed_rows import narrow


class TargetCounts(NamedTuple):
    """The number of occurrences and of distinct pairs of each target phrase, by its hash."""

    hashes: Array
    hash_index: Array
    counts: Array  # [phrase, c(t) | n(., t)]

    def of(self, hashes: Array) -> Array:
        """Returns a row of c(t) and n(., t) for each of these target phrases."""
        return self.counts[ranks_of(hashes, self.hashes, self.hash_index)]


def count_targets(
    pairs: Checkpoint, occurrences: Iterable[tuple[Array, Array]], unit: int, runtime: Runtime
) -> TargetCounts:
    """Counts the occurrences and the distinct pairs of every target phrase in `pairs`.

    `pairs` has chunks of `PairCounts`, and `occurrences` are target hashes with their counts.
    """
    activity = "listing target phrases"
    runs = runtime.map(_repeats, unit, pairs.chunks, activity)
    reserved = counting.Run(np.zeros(1, np.int64), np.zeros(1, np.int64))
    hashes, repeats = counting.joined([reserved, *counting.totals(runs, runtime, activity)])
    index, totals = build_index(hashes), np.zeros(len(hashes), np.int64)
    for ranks, counts in runtime.here.map(_find, (hashes, index), occurrences):
        np.add.at(totals, ranks, counts)
    return TargetCounts(hashes, index, np.column_stack([narrow(totals), narrow(totals - repeats)]))


def _repeats(unit: int, chunk: Chunk) -> counting.Run:
    pairs = chunk.load(PairCounts)
    return counting.sorted_run(pairs.target_hashes, np.maximum(pairs.counts - unit, 0))


def _find(table: tuple[Array, Array], occurrences: tuple[Array, Array]) -> tuple[Array, Array]:
    ranks = ranks_of(occurrences[0], *table)
    found = np.flatnonzero(ranks)
    return ranks[found].astype(np.int64), occurrences[1][found]
