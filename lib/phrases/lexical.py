"""Lexical weights (Koehn et al. 2003) say how well a phrase pair's words translate each other.

    lex(t | s) = product over target words of the mean of w(t_j | s_i) over the links of t_j

w is the relative frequency of links in the corpus; a word without links is linked to NULL.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.align.links.link_arrays import AlignedPairs
from smtflow.lib.arrays import Array, group_starts
from smtflow.lib.jit import int64, kernel
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, Chunk
from smtflow.lib.structures import counting
from smtflow.lib.structures.batching import batches
from smtflow.lib.structures.hashing import build_index, rank_of

# The probability of a link that the corpus lacks. It is needed for the link to NULL of a word that
# is always linked, in a phrase pair that leaves its links outside.
_NEVER_SEEN = 1e-7


class LexicalTable(NamedTuple):
    """The word translation probabilities w in both directions, by pair of words."""

    keys: Array  # ((source + 1) << 32) | (target + 1), where 0 is NULL
    hash_index: Array
    probabilities: Array  # [key, w(source | target) | w(target | source)]

    def best_translations(self, source_words: int) -> Array:
        """Returns for each source word the target word most often linked to it, or -1."""
        source, target = (self.keys >> 32) - 1, (self.keys & 0xFFFFFFFF) - 1
        rows = np.flatnonzero((source >= 0) & (target >= 0))
        rows = rows[np.lexsort((-self.probabilities[rows].prod(axis=1), source[rows]))]
        rows = rows[group_starts(source[rows])]
        best = np.full(source_words, -1, np.int32)
        best[source[rows]] = target[rows]
        return best


class LinkCounts(NamedTuple):
    """How often pairs of words are linked, and how many links each word has in all."""

    keys: Array  # as in `LexicalTable`
    counts: Array
    of_sources: Array  # by the source half of a key
    of_targets: Array

    def probabilities(self) -> LexicalTable:
        """Estimates the word translation probabilities."""
        totals = self.of_targets[self.keys & 0xFFFFFFFF], self.of_sources[self.keys >> 32]
        probabilities = np.column_stack([self.counts / np.maximum(each, 1) for each in totals])
        probabilities[0] = _NEVER_SEEN
        return LexicalTable(self.keys, build_index(self.keys), probabilities)


def count_links(alignment: Checkpoint, runtime: Runtime) -> LinkCounts:
    """Counts the links of an aligned corpus."""
    groups = list(batches(alignment.chunks, counting.CHUNKS_PER_RUN))
    keys, counts = counting.joined(counting.totals(_count, None, groups, runtime, "counting links"))
    keys, counts = np.insert(keys, 0, 0), np.insert(counts, 0, 0)
    totals = (np.bincount(words, counts) for words in (keys >> 32, keys & 0xFFFFFFFF))
    return LinkCounts(keys, counts, *totals)


def link_keys_of(aligned: AlignedPairs) -> Array:
    """Returns the key of each link's two words, and that of each unlinked word with NULL."""
    pairs, links = aligned
    owners = links.pair_numbers
    source_at = pairs.source.offsets[owners] + links.source
    target_at = pairs.target.offsets[owners] + links.target
    source, target = (pairs.source.words.astype(np.int64) + 1) << 32, pairs.target.words + 1
    unlinked = np.delete(source, source_at), np.delete(target, target_at)
    return np.concatenate([source[source_at] | target[target_at], *unlinked])


def _count(_: None, chunks: list[Chunk]) -> counting.Run:
    keys = [link_keys_of(chunk.load(AlignedPairs)) for chunk in chunks]
    return counting.tally(np.concatenate(keys))


@kernel
def lexical_weights(phrases: AlignedPairs, table: LexicalTable) -> Array:
    """Returns log lex(source | target) and log lex(target | source) of each phrase pair."""
    pairs, links = phrases
    weights = np.zeros((len(pairs.lines), 2))
    for n in range(len(weights)):
        source = pairs.source.words[pairs.source.offsets[n] : pairs.source.offsets[n + 1]]
        target = pairs.target.words[pairs.target.offsets[n] : pairs.target.offsets[n + 1]]
        for side, (words, positions) in enumerate(((source, links.source), (target, links.target))):
            for position in range(len(words)):
                total, count = 0.0, 0
                for link in range(links.offsets[n], links.offsets[n + 1]):
                    if positions[link] == position:
                        key = int64(source[links.source[link]] + 1) << 32
                        key |= target[links.target[link]] + 1
                        total += table.probabilities[
                            rank_of(key, table.keys, table.hash_index), side
                        ]
                        count += 1
                if not count:
                    key = int64(words[position] + 1) << (32 * (1 - side))
                    total = table.probabilities[rank_of(key, table.keys, table.hash_index), side]
                weights[n, side] += np.log(total / max(count, 1))
    return weights
