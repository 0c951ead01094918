"""Reads a phrase table back pair by pair, and writes it in the text format of Moses."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from smtflow.lib.corpus.escaping import escape
from smtflow.lib.corpus.vocabulary import Vocabulary
from smtflow.lib.phrases import table
from smtflow.lib.phrases.table import Phrases, PhraseTable

_PAIRS_PER_BLOCK = 1 << 12


class PhrasePair(NamedTuple):
    """One translation of a source phrase, unpacked from the table."""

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
    """Yields the table's pairs that have these numbers, in the same order."""
    for first in range(0, len(numbers), _PAIRS_PER_BLOCK):
        rows = np.array(numbers[first : first + _PAIRS_PER_BLOCK])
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
                (i, j) for j, m in enumerate(masks) for i in range(m.bit_length()) if (m >> i) & 1
            ]
            yield PhrasePair(words[:length], links, scores, reordering, times, counts * any(counts))


def moses_lines(
    table: PhraseTable, source_vocabulary: Vocabulary, target_vocabulary: Vocabulary
) -> Iterator[tuple[str, str]]:
    """Yields each pair's line of the phrase table and of the reordering table, in byte order."""
    source_words = [*map(escape, source_vocabulary.words())]
    target_words = [*map(escape, target_vocabulary.words())]
    sources = sorted(
        (" ".join(source_words[word] for word in words) + " |||", numbers)
        for words, numbers in source_phrases(table.phrases).items()
    )
    pairs = pairs_at(table.phrases, [number for _, numbers in sources for number in numbers])
    for source, numbers in sources:
        lines = []
        for pair in itertools.islice(pairs, len(numbers)):
            sides = f"{source} {' '.join(target_words[word] for word in pair.target)} ||| "
            fields = [_probabilities(pair.scores), " ".join(f"{i}-{j}" for i, j in pair.links)]
            if pair.counts:
                fields.append(" ".join(map(str, pair.counts)) + " ||| |||")
            lines.append((sides + " ||| ".join(fields), sides + _probabilities(pair.reordering)))
        yield from sorted(lines)


def _probabilities(logarithms: Iterable[float]) -> str:
    return " ".join(f"{math.exp(value):.6g}" for value in logarithms)
