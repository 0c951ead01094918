"""Describes each word by its subwords: itself, its beginnings and its endings.

Words that have a subword in common share what is learnt of it.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.vocabulary import Numbering, Vocabulary

# These rows follow those of the vocabulary. The boundary stands at each end of a sentence.
BOUNDARY, UNKNOWN = -2, -1
_AFFIXES = slice(5), slice(3), slice(-5, None), slice(-2, None)
_LEAST_USES = 2
_MOST_OF_A_KIND = 20_000


class Subwords(NamedTuple):
    """The subword ids of each word of a vocabulary, and the number of distinct ids."""

    ids: Array  # [word, kind]: the whole word comes first
    size: int

    def of(self, words: Array) -> Array:
        """Returns a row of subword ids for each word. A word beyond the vocabulary is unknown."""
        return self.ids[np.where(words < len(self.ids) + BOUNDARY, words, UNKNOWN)]


def find_subwords(vocabulary: Vocabulary, uses: Array) -> Subwords:
    """Numbers the subwords of a vocabulary, given how often each word is used.

    The rare subwords of each kind share one id.
    """
    words = vocabulary.words()
    lowered = [word.lower() for word in words]
    columns, size = [], 1
    for kind in (words, *([word[affix] for word in lowered] for affix in _AFFIXES)):
        subwords = Numbering().ids(kind)
        counts = np.bincount(subwords, uses)
        kept = min(_MOST_OF_A_KIND, int((counts >= _LEAST_USES).sum()))
        ids = np.full(len(counts), size)
        ids[np.argsort(-counts, kind="stable")[:kept]] += 1 + np.arange(kept)
        columns.append(np.append(ids[subwords], [0, size]))
        size += 1 + kept
    return Subwords(np.column_stack(columns), size)
