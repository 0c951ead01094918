"""Finds the pairs of stems that occur together in a sentence pair.

Their counts are the product of two sparse matrices, stems by sentences and sentences by stems. It
is made a row at a time (Gustavson 1978), in one dense row that stays in the processor's cache.

A pair is judged by the uses of its rarer stem, so it is looked for in that stem's row, on either
side. A sample of a frequent stem's uses is then enough.
"""

import itertools
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, group_starts, offsets_of
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.jit import kernel
from smtflow.lib.jit.simd import prefetch

# Each span of stems reads the whole source side, so there must not be too many.
_MOST_SPANS = 16
_LEAST_TOKENS = 1 << 16
# A sentence is prefetched this many sentences before it is used.
_AHEAD = 4
# A stem's sample is so large that a pair on the verge of being kept is seen this many times in it.
_TIMES_SEEN = 10


class StemSpan(NamedTuple):
    """The stems of one side from `first` up to `end`."""

    side: int
    first: int
    end: int


class StemmedPairs(NamedTuple):
    """Sentence pairs with their words' stems, in which to look for stems that occur together."""

    pairs: Pairs
    of_word: tuple[Array, Array]  # each word's stem, on each side
    uses: tuple[Array, Array]  # int64: how often each stem occurs in the pairs

    def swapped(self) -> "StemmedPairs":
        """Returns the same pairs with their sides exchanged."""
        source, target, lines = self.pairs
        return StemmedPairs(Pairs(target, source, lines), self.of_word[::-1], self.uses[::-1])

    def spans(self, least_share: float) -> list[StemSpan]:
        """Splits each side's stems after NULL into spans that take about the same work."""
        spans = []
        for side, uses in enumerate(self.uses):
            before = offsets_of(_sample_of(uses[1:], least_share)[1])
            starts = group_starts(before[:-1] // max(_LEAST_TOKENS, before[-1] // _MOST_SPANS)) + 1
            bounds = itertools.pairwise([*starts.tolist(), len(uses)])
            spans += [StemSpan(side, first, end) for first, end in bounds]
        return spans

    def keys_with_null(self) -> Array:
        """Returns the keys of NULL with itself, and with every stem that occurs."""
        sources, targets = (np.flatnonzero(uses[1:]) + 1 for uses in self.uses)
        return np.concatenate([[0], sources << 32, targets])

    def keys_within(self, span: StemSpan, least_share: float) -> Array:
        """Returns the keys of the pairs whose rarer stem is in the span; at a tie, the source's.

        A pair must occur together in at least this share of that stem's uses.
        """
        side, first, end = span
        strides, sizes = _sample_of(self.uses[side][first:end], least_share)
        text = self.swapped() if side else self
        keys = _keys_within(text, (side, first), strides, offsets_of(sizes), float(least_share))
        return swapped_keys(keys) if side else keys


def swapped_keys(keys: Array) -> Array:
    """Returns the keys with their source and target stems exchanged."""
    return (keys << 32) | (keys >> 32)


def _sample_of(uses: Array, least_share: float) -> tuple[Array, Array]:
    """Returns for each stem the stride at which its uses are sampled, and the sample's size."""
    strides = np.maximum((uses * least_share / _TIMES_SEEN).astype(np.int64), 1)
    return strides, uses // strides


@kernel
def _keys_within(
    text: StemmedPairs, start: tuple[int, int], strides: Array, offsets: Array, least_share: float
) -> Array:
    """Computes `StemmedPairs.keys_within` for stems that `text` has on its source side.

    `start` is their true side and the first of them, and `offsets` are those of their samples.
    """
    (source_words, source_offsets), (target_words, target_offsets), lines = text.pairs
    (of_source, of_target), (source_uses, target_uses) = text.of_word, text.uses
    side, first = start
    sentences = np.zeros(offsets[-1] + 2 * _AHEAD, np.uint32)
    ends, waiting = offsets.copy(), strides.copy()
    for n in range(len(lines)):
        for position in range(source_offsets[n], source_offsets[n + 1]):
            own = np.uint64(of_source[np.uint64(source_words[np.uint64(position)])] - first)
            if own < np.uint64(len(strides)):
                waiting[own] -= 1
                if not waiting[own]:
                    sentences[ends[own]], waiting[own] = n, strides[own]
                    ends[own] += 1
    together = np.zeros(len(target_uses), np.uint32)
    met = np.empty(len(target_uses) + 1, np.uint32)
    keys, found = np.empty(4 * len(met), np.int64), 0
    for row in range(len(strides)):
        e, count = first + row, 0
        for use in range(offsets[row], offsets[row + 1]):
            prefetch(target_offsets, sentences[use + 2 * _AHEAD])
            prefetch(target_words, target_offsets[sentences[use + _AHEAD]])
            pair = sentences[use]
            for position in range(target_offsets[pair], target_offsets[pair + 1]):
                f = np.uint64(of_target[np.uint64(target_words[np.uint64(position)])])
                met[np.uint64(count)] = f
                count += together[f] == 0
                together[f] += 1
        if found + count > len(keys):
            keys, earlier = np.empty(2 * (found + count), np.int64), keys
            for n in range(found):
                keys[n] = earlier[n]
        least = least_share * (offsets[row + 1] - offsets[row])
        for n in range(count):
            stem = met[n]
            keys[found] = (e << 32) | stem
            is_commoner = target_uses[stem] >= source_uses[e] + side
            found += (stem > 0) & is_commoner & (together[stem] >= least)
            together[stem] = 0
    return keys[:found]
