"""A user's dictionary acts as a Dirichlet prior: its pairs get pseudo-counts in every M-step."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.align.grid import DIRECTIONS, ONE
from smtflow.lib.align.lexicon import Lexicon, Stems, stem_words
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.vocabulary import Numbering, build_vocabulary
from smtflow.lib.hashing import build_index, ranks_of


class KnownPairs(NamedTuple):
    words: tuple[list[str], list[str]]  # source word n translates target word n
    counts: Array
    # Only a model that will meet new text needs the pairs that its corpus lacks.
    for_new_text: bool = True

    def with_slots(self, lexicon: Lexicon) -> Lexicon:
        """Gives every pair a slot, so that the model knows even those that the corpus lacks."""
        source, target = (self._extended(lexicon, side) for side in DIRECTIONS)
        lexicon = lexicon._replace(stems=(source, target))
        wanted = np.unique(self._keys(lexicon))
        new = wanted[ranks_of(wanted, lexicon.keys, lexicon.hash_index) == 0]
        keys = np.concatenate([lexicon.keys, new])
        uniform = np.tile(lexicon.probabilities[-1], (len(new), 1))
        probabilities = np.concatenate([lexicon.probabilities, uniform])
        return lexicon._replace(
            keys=keys, hash_index=build_index(keys), probabilities=probabilities
        )

    def add_to(self, counts: Array, lexicon: Lexicon) -> None:
        slots = ranks_of(self._keys(lexicon), lexicon.keys, lexicon.hash_index)
        prior = (self.counts * ONE * (slots > 0)).astype(np.int64)
        np.add.at(counts, slots, prior[:, None])

    def _extended(self, lexicon: Lexicon, side: int) -> Stems:
        numbering = Numbering(lexicon.stems[side].vocabulary.words())
        numbering.ids(stem_words(self.words[side], lexicon.cut, lexicon.folding(side))[0])
        return lexicon.stems[side]._replace(vocabulary=build_vocabulary(numbering))

    def _keys(self, lexicon: Lexicon) -> Array:
        ids = []
        for side in DIRECTIONS:
            stems, of_word = stem_words(self.words[side], lexicon.cut, lexicon.folding(side))
            ids.append(lexicon.stems[side].vocabulary.ids(stems)[of_word].astype(np.int64))
        return ids[0] << 32 | ids[1]
