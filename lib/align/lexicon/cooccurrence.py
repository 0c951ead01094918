"""Finds the pairs of stems that occur together in a sentence pair.

Their counts are the product of two sparse matrices, stems by sentences and sentences by stems. It
is made a row at a time (Gustavson 1978), in one dense row that stays in the processor's cache.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, group_starts, offsets_of
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.jit import kernel
from smtflow.lib.jit.simd import prefetch

# Each span of stems reads the whole source side, so there must not be too many.
_MOST_SPANS = 64
_LEAST_TOKENS = 1 << 16
# A sentence is prefetched this many sentences before it is used.
_AHEAD = 4


class StemmedPairs(NamedTuple):
    """Sentence pairs with their words' stems, in which to look for stems that occur together."""

    pairs: Pairs
    of_word: tuple[Array, Array]  # each word's stem, on each side
    uses: tuple[Array, Array]  # int64: how often each stem occurs in the pairs

    def spans(self) -> list[tuple[int, int]]:
        """Splits the source stems after NULL into spans that take about the same work."""
        before = offsets_of(self.uses[0][1:])
        starts = group_starts(before[:-1] // max(_LEAST_TOKENS, before[-1] // _MOST_SPANS)) + 1
        return list(zip(starts.tolist(), [*starts[1:].tolist(), len(before)], strict=False))

    def keys_with_null(self) -> Array:
        """Returns the keys of NULL with itself, and with every stem that occurs."""
        sources, targets = (np.flatnonzero(uses[1:]) + 1 for uses in self.uses)
        return np.concatenate([[0], sources << 32, targets])

    def keys_within(self, span: tuple[int, int], least_share: float) -> Array:
        """Returns the keys of the pairs that a span of source stems is in, grouped by source.

        A pair must occur together in at least this share of its rarer stem's uses.
        """
        first, end = span
        return _keys_within(self, first, offsets_of(self.uses[0][first:end]), float(least_share))


@kernel
def _keys_within(text: StemmedPairs, first: int, starts: Array, least_share: float) -> Array:
    """Computes `StemmedPairs.keys_within` for the source stems from `first` on.

    `starts` has the offsets of the uses of each of those stems, and is overwritten.
    """
    (source_words, source_offsets), (target_words, target_offsets), lines = text.pairs
    (of_source, of_target), (source_uses, target_uses) = text.of_word, text.uses
    # This lists the sentences of each stem, and leaves in `starts` where each list ends.
    sentences = np.zeros(starts[-1] + 2 * _AHEAD, np.uint32)
    for n in range(len(lines)):
        for position in range(source_offsets[n], source_offsets[n + 1]):
            row = of_source[np.uint64(source_words[np.uint64(position)])] - first
            if np.uint64(row) < np.uint64(len(starts) - 1):
                sentences[starts[row]] = n
                starts[row] += 1
    together = np.zeros(len(target_uses), np.uint32)
    met = np.empty(len(target_uses) + 1, np.uint32)
    keys, found = np.empty(4 * len(met), np.int64), 0
    for row in range(len(starts) - 1):
        e, count = first + row, 0
        for use in range(starts[row] - source_uses[e], starts[row]):
            prefetch(target_offsets, sentences[use + 2 * _AHEAD])
            prefetch(target_words, target_offsets[sentences[use + _AHEAD]])
            own = sentences[use]
            for position in range(target_offsets[own], target_offsets[own + 1]):
                f = np.uint64(of_target[np.uint64(target_words[np.uint64(position)])])
                met[np.uint64(count)] = f
                count += together[f] == 0
                together[f] += 1
        if found + count > len(keys):
            keys, earlier = np.empty(2 * (found + count), np.int64), keys
            for n in range(found):
                keys[n] = earlier[n]
        for n in range(count):
            stem = met[n]
            keys[found] = (e << 32) | stem
            least = least_share * min(source_uses[e], target_uses[stem])
            found += (stem > 0) & (together[stem] >= least)
            together[stem] = 0
    return keys[:found]
