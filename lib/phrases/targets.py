"""Counts the target phrases of the pairs that may be kept: step 3 of building the table.

This takes another pass over the corpus.

The pairs of a target phrase need not be brought together. Those that are seen more than once are
never dropped before this step, so the number of distinct pairs follows from them:

    n(., t) = c(t) - sum over s of max(c(s, t) - 1, 0)
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from smtflow.lib.align.links.link_arrays import AlignedPairs, Links
from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.limits import MAX_TOKENS
from smtflow.lib.phrases.extraction import EMPTY_PHRASE, survey
from smtflow.lib.phrases.grouping import PairCounts
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.runtime.executor import Counts
from smtflow.lib.store.checkpoint import Chunk
from smtflow.lib.structures import counting
from smtflow.lib.structures.batching import batches
from smtflow.lib.structures.hashing import build_index, mix, ranks_of
from smtflow.lib.structures.packed_rows import narrow
from smtflow.lib.structures.stashing import Stashed

# A call of this returns the hashes and the counts of the target phrases in a part of the corpus.
TargetSource: TypeAlias = Callable[[], tuple[Array, Array]]

_BLOCKS_PER_RUN = 8


class TargetCounts(NamedTuple):
    """The number of occurrences and of distinct pairs of each target phrase, by its hash."""

    hashes: Array
    hash_index: Array
    counts: Array  # [phrase, c(t) | n(., t)]

    def of(self, hashes: Array) -> Array:
        """Returns a row of c(t) and n(., t) for each of these target phrases."""
        return self.counts[ranks_of(hashes, self.hashes, self.hash_index)]


def count_targets(
    pairs: list[Stashed], occurrences: Sequence[TargetSource], unit: int, runtime: Runtime
) -> TargetCounts:
    """Counts the occurrences and the distinct pairs of every target phrase in the `PairCounts`."""
    groups = list(batches(pairs, _BLOCKS_PER_RUN))
    runs = counting.totals(_repeats, unit, groups, runtime, "listing target phrases")
    reserved = counting.Run(np.zeros(1, np.int64), np.zeros(1, np.int64))
    hashes, repeats = counting.joined([reserved, *runs])
    index, totals = build_index(hashes), np.zeros(len(hashes), np.int64)
    runtime.accumulate(_count, (hashes, index), occurrences, totals, "counting target phrases")
    return TargetCounts(hashes, index, np.column_stack([narrow(totals), narrow(totals - repeats)]))


def _repeats(unit: int, group: list[Stashed]) -> counting.Run:
    blocks = [each.load(PairCounts) for each in group]
    hashes = np.concatenate([pairs.target_hashes for pairs in blocks])
    repeats = np.concatenate([np.maximum(pairs.counts - unit, 0) for pairs in blocks])
    return counting.summed(counting.sorted_run(hashes, repeats))


def _count(table: tuple[Array, Array], source: TargetSource, counts: Counts) -> None:
    hashes, amounts = source()
    found = np.flatnonzero(ranks := ranks_of(hashes, *table))
    ranks, amounts = ranks[found].astype(np.int64), amounts[found]
    with counts() as totals:
        np.add.at(totals, ranks, amounts)


def extracted_targets(chunk: Chunk, longest: int) -> tuple[Array, Array]:
    """Returns the hash and the number of pairs of each target span in a chunk of `AlignedPairs`."""
    aligned = chunk.load(AlignedPairs)
    found = np.empty((2, longest * len(aligned.pairs.target.words)), np.int64)
    reach, before = np.empty((2, MAX_TOKENS), np.int16), np.empty((2, MAX_TOKENS + 1), np.int64)
    hashes, counts = found[:, : _weigh_spans(aligned, longest, reach, before, found)]
    return hashes, counts


@kernel(_nrt=False)
def _weigh_spans(
    aligned: AlignedPairs, longest: int, reach: Array, before: Array, found: Array
) -> int:
    """Writes the hash and the number of pairs of each target span that has any, and counts them.

    A span is consistent if the source words low..high that link into it have as many links as it.
    """
    (source, target, _), links = aligned
    count = 0
    for pair in range(len(links.offsets) - 1):
        sources, at = source.offsets[pair + 1] - source.offsets[pair], target.offsets[pair]
        targets = target.offsets[pair + 1] - at
        if max(sources, targets) > MAX_TOKENS:
            continue
        survey(links, pair, targets, reach)
        _links_before(links, pair, max(sources, targets), before)
        for start in range(targets):
            low, high, target_hash = sources, -1, int64(EMPTY_PHRASE)
            for end in range(start, min(start + longest, targets)):
                target_hash = mix(target_hash, target.words[np.uint64(at + end)])
                low, high = min(low, reach[0, end]), max(high, reach[1, end])
                if high - low >= longest:
                    break
                inside = before[1, end + 1] - before[1, start]
                if high < 0 or before[0, high + 1] - before[0, low] != inside:
                    continue
                # The source side may take in unlinked words at both edges.
                left, right, pairs = low, high + 1, 0
                while right < sources and before[0, right + 1] == before[0, right]:
                    right += 1
                while left > max(high - longest, -1) and before[0, left] == before[0, low]:
                    left, pairs = left - 1, pairs + min(right, left + longest) - high
                found[0, count], found[1, count] = target_hash, pairs
                count += 1
    return count


@kernel(_nrt=False, forceinline=True)
def _links_before(links: Links, pair: int, length: int, before: Array) -> None:
    """Counts into before[side, n] the links of that side's first n words."""
    for n in range(length + 1):
        before[0, n] = before[1, n] = 0
    for link in range(links.offsets[pair], links.offsets[pair + 1]):
        before[0, links.source[link] + 1] += 1
        before[1, links.target[link] + 1] += 1
    for n in range(length):
        before[0, n + 1] += before[0, n]
        before[1, n + 1] += before[1, n]
