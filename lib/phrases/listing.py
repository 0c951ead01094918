"""Reads a phrase table back, pair by pair."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smtflow.lib.phrases import table
from smtflow.lib.phrases.table import Phrases

_PIECE = 1 << 12


class PhrasePair(NamedTuple):
    target: list[int]
    links: list[tuple[int, int]]  # (source, target), by target and then source
    scores: list[float]  # the logarithms of `SCORES`
    reordering: list[float]  # log p of the three orientations looking back, then ahead
    times_seen: int  # up to `OFTEN`
    counts: list[int]  # of the target, the source and the pair; none in a quantised table


def source_phrases(phrases: Phrases) -> dict[tuple[int, ...], range]:
    """Returns the words of each source phrase, with the numbers of its pairs."""
    trie = phrases.sources
    spelt: list[tuple[int, ...]] = [()]
    for depth in range(1, trie.deepest + 1):
        parents, tokens = (column.tolist() for column in trie.edges(depth))
        spelt += [(*spelt[parent], token) for parent, token in zip(parents, tokens, strict=True)]
    nodes = np.arange(len(spelt))
    firsts, sizes = (trie.nodes.take(nodes, n).tolist() for n in (table.FIRST_PAIR, table.PAIRS))
    rows = zip(spelt, firsts, sizes, strict=True)
    return {words: range(first, first + size) for words, first, size in rows if size}


def pairs_at(phrases: Phrases, numbers: list[int]) -> Iterator[PhrasePair]:
    for first in range(0, len(numbers), _PIECE):
        rows = np.array(numbers[first : first + _PIECE])
        fields = phrases.pairs.rows(rows)
        reorderings = phrases.reorderings.rows(fields[:, table.REORDERING])
        linkings = phrases.linkings[fields[:, table.LINKING]].astype(np.int64)
        along = np.minimum(np.arange(phrases.longest), linkings[:, table.LENGTH, None] - 1)
        columns = (
            phrases.text.take(fields[:, table.TARGET, None] + along, 0),
            linkings,
            fields[:, : len(table.SCORES)] * phrases.step,
            reorderings[:, : table.TIMES_SEEN] * phrases.step,
            reorderings[:, table.TIMES_SEEN],
            fields[:, table.TARGET_COUNT :],
        )
        for words, (length, *masks), scores, reordering, times, counts in zip(
            *(column.tolist() for column in columns), strict=True
        ):
            links = [
                (i, j) for j, m in enumerate(masks) for i in range(m.bit_length()) if m >> i & 1
            ]
            yield PhrasePair(words[:length], links, scores, reordering, times, counts * any(counts))
