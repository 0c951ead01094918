"""Keeps word links as arrays."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, offsets_of, select_rows
from smtflow.lib.corpus.encoded import Pairs


class Links(NamedTuple):
    """Holds the links of some sentence pairs, each pair's sorted by source, then target."""

    source: Array  # int16 positions, from 0
    target: Array
    offsets: Array  # int64

    @property
    def size(self) -> int:
        """The number of sentence pairs."""
        return len(self.offsets) - 1

    @property
    def pair_numbers(self) -> Array:
        """For each link, the number of its sentence pair."""
        return np.repeat(np.arange(self.size), np.diff(self.offsets))

    def keys(self) -> Array:
        """Returns the sorted `link_keys` of all links."""
        return link_keys(self.pair_numbers, self.source, self.target)

    @staticmethod
    def from_keys(keys: Array, pairs: int) -> "Links":
        """Builds the links from their sorted `link_keys`. `pairs` is the number of pairs."""
        source, target = (((keys >> shift) & 0xFFFF).astype(np.int16) for shift in (16, 0))
        return Links(source, target, np.searchsorted(keys >> 32, np.arange(pairs + 1)))

    def select(self, rows: Array) -> "Links":
        """Returns the links of the sentence pairs with these numbers, in the order given."""
        positions, offsets = select_rows(self.offsets, rows)
        return Links(self.source[positions], self.target[positions], offsets)

    def by_pair(self) -> list[list[tuple[int, int]]]:
        """Returns a list of (source, target) positions for each sentence pair."""
        return [self.of_pair(number) for number in range(self.size)]

    def of_pair(self, number: int) -> list[tuple[int, int]]:
        """Returns the (source, target) positions of one sentence pair's links."""
        span = slice(self.offsets[number], self.offsets[number + 1])
        return list(zip(self.source[span].tolist(), self.target[span].tolist(), strict=True))


def join_links(parts: Sequence[Links]) -> Links:
    """Concatenates the links of several batches of pairs."""
    source, target, offsets = zip(*parts, strict=True)
    counts = np.concatenate(list(map(np.diff, offsets)))
    return Links(np.concatenate(source), np.concatenate(target), offsets_of(counts))


def link_keys(pair: Array, source: Array, target: Array) -> Array:
    """Returns one number for each link, which sorts in the order that `Links` keeps."""
    return (pair.astype(np.int64) << 32) | (source.astype(np.int64) << 16) | target


class AlignedPairs(NamedTuple):
    """Sentence pairs with their links.

    These are the chunks of an "alignment" checkpoint, whose summary is a `CorpusSummary`.
    """

    pairs: Pairs
    links: Links


def build_links(pairs: Sequence[Iterable[tuple[int, int]]]) -> Links:
    """Builds `Links` from each pair's (source, target) positions, sorted and without repeats.

    >>> build_links([[(1, 0), (0, 1), (1, 0)], []]).by_pair()
    [[(0, 1), (1, 0)], []]
    """
    ordered = [sorted(set(links)) for links in pairs]
    flat = np.array([link for links in ordered for link in links], np.int16).reshape(-1, 2)
    return Links(flat[:, 0].copy(), flat[:, 1].copy(), offsets_of(list(map(len, ordered))))
