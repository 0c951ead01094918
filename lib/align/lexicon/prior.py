"""A user's dictionary acts as a Dirichlet prior: its pairs get pseudo-counts in every M-step."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.align.grid import DIRECTIONS, ONE
from smtflow.lib.align.lexicon.entries import index_codes, sort_codes
from smtflow.lib.align.lexicon.lexicon import ABSENT, Lexicon, Stems, stem_words
from smtflow.lib.arrays import Array, group_starts
from smtflow.lib.corpus.vocabulary import Numbering, build_vocabulary


class KnownPairs(NamedTuple):
    """The word pairs of a user's dictionary, each with its pseudo-count."""

    words: tuple[list[str], list[str]]  # source word n translates target word n
    counts: Array
    # Only a model that will meet new text needs the pairs that its corpus lacks.
    for_new_text: bool = True

    def joined(self, other: "KnownPairs | None") -> "KnownPairs":
        """Returns these pairs together with any others."""
        if other is None:
            return self
        words = self.words[0] + other.words[0], self.words[1] + other.words[1]
        return self._replace(words=words, counts=np.append(self.counts, other.counts))

    def with_entries(self, lexicon: Lexicon) -> Lexicon:
        """Gives every pair an entry in a uniform lexicon, even those that the corpus lacks."""
        source, target = (self._extended(lexicon, side) for side in DIRECTIONS)
        lexicon = lexicon._replace(stems=(source, target))
        sources, targets = self._stems(lexicon)
        keys = np.concatenate([lexicon.keys, (sources.astype(np.int64) << 32) | targets])
        codes = np.sort(sort_codes(keys))
        index = index_codes(codes[group_starts(codes)], lexicon.sizes)
        probabilities = np.tile(lexicon.probabilities[-1], (len(index.keys), 1))
        probabilities[0] = ABSENT
        cognates = index.find(*(lexicon.side(side)[lexicon.cognate_slots] for side in DIRECTIONS))
        return lexicon.with_index(index, probabilities)._replace(cognate_slots=cognates)

    def add_to(self, counts: Array, lexicon: Lexicon) -> None:
        """Adds the pseudo-counts of the pairs that have an entry to a lexicon's expected counts."""
        entries = lexicon.find(*self._stems(lexicon))
        prior = (self.counts * ONE * (entries > 0)).astype(np.int64)
        np.add.at(counts, entries, prior[:, None])

    def _extended(self, lexicon: Lexicon, side: int) -> Stems:
        numbering = Numbering(lexicon.stems[side].vocabulary.words())
        numbering.ids(stem_words(self.words[side], lexicon.cut, lexicon.folding(side))[0])
        return lexicon.stems[side]._replace(vocabulary=build_vocabulary(numbering))

    def _stems(self, lexicon: Lexicon) -> list[Array]:
        ids = []
        for side in DIRECTIONS:
            stems, of_word = stem_words(self.words[side], lexicon.cut, lexicon.folding(side))
            ids.append(lexicon.stems[side].vocabulary.ids(stems)[of_word])
        return ids
