"""Counts how often translators leave each word out, and how often they copy it."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, extended
from smtflow.lib.corpus.encoded import CorpusSummary
from smtflow.lib.phrases.lexical import LinkCounts

# These are the columns of a word. LINKS counts all its links, those to NULL included.
LINKS, UNLINKED, COPIED = range(3)
# A word with at most this many links is rare. Rare words' rate weighs as much in any word's own.
_RARE = 5
# A word with more than this share of all links counts as a function word.
_COMMON = 0.0005
# Leaving out a function word, or any other, costs nothing if translators do so at least this often.
_OPTIONAL = 0.2, 0.5


class WordLinks(NamedTuple):
    """The counts of each source word and of each target word, as int32 [word, column]."""

    source: Array
    target: Array  # It has no column COPIED.

    def filled_from(self, other: "WordLinks") -> "WordLinks":
        """Returns these counts, with another layer's for the words that have none."""
        sides = []
        for ours, theirs in zip(self, other, strict=True):
            words = np.arange(max(len(ours), len(theirs)))
            own = rows_at(ours, words)
            sides.append(np.where(own[:, [LINKS]] > 0, own, rows_at(theirs, words)))
        return WordLinks(*sides)


NO_WORD_LINKS = WordLinks(np.zeros((0, 3), np.int32), np.zeros((0, 2), np.int32))


def rows_at(counts: Array, ids: Array) -> Array:
    """Returns the rows of some words, and zeros for an id that is negative or too large."""
    rows, is_known = (
        np.zeros((len(ids), counts.shape[1]), np.int32),
        (ids >= 0) & (ids < len(counts)),
    )
    rows[is_known] = counts[ids[is_known]]
    return rows


def word_links_of(links: LinkCounts, summary: CorpusSummary) -> WordLinks:
    """Sums up a corpus's links word by word."""
    sources, targets = links.keys >> 32, links.keys & 0xFFFFFFFF
    twins = np.append(-2, summary.target_vocabulary.ids_of(summary.source_vocabulary)) + 1
    is_copy = (twins[sources] == targets) & (targets > 0)
    sides = (
        (summary.source_vocabulary, links.of_sources, sources, [targets == 0, is_copy]),
        (summary.target_vocabulary, links.of_targets, targets, [sources == 0]),
    )
    tables = []
    for vocabulary, totals, words, kinds in sides:
        size = vocabulary.size + 1
        columns = (np.bincount(words[kind], links.counts[kind], size) for kind in kinds)
        tables.append(np.column_stack([extended(totals, size, 0), *columns])[1:].astype(np.int32))
    return WordLinks(*tables)


def omission_costs(counts: Array) -> Array:
    """Returns how surprising it is for each word of one side to have no link.

        cost = max(0, log(optional / P(no link | word)))

    So an article or a comma costs nothing, and a noun or a negation much.
    """
    links, unlinked = counts[:, LINKS], counts[:, UNLINKED]
    is_rare = links <= _RARE
    of_rare = (unlinked[is_rare].sum() + 1) / (links[is_rare].sum() + 2)
    rates = (unlinked + _RARE * of_rare) / (links + _RARE)
    optional = np.where(links > _COMMON * links.sum(), *_OPTIONAL)
    return np.log(optional / rates).clip(min=0).astype(np.float32)
