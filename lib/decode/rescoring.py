"""Scores a sentence's best translations again, by what the search cannot know of them."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.decode.nbest import Candidates
from smtflow.lib.decode.options import Source
from smtflow.lib.hashing import mix
from smtflow.lib.jit import int64, kernel
from smtflow.lib.neural.attention_scores import AttentionModel

_ORDER = 4


class Rescorer(NamedTuple):
    attention: AttentionModel | None
    weights: Array  # of the search's features, and then of those that are added here

    def __call__(self, source: Source, found: Candidates) -> Candidates:
        """Returns the candidates in their new order."""
        filled = found.words >= 0
        targets = Sentences(found.words[filled], offsets_of(filled.sum(axis=1)))
        attention = np.zeros((targets.size, 2))
        if self.attention:
            attention = self.attention.scores(source.words, found.words)
        posteriors = np.exp(found.scores - found.scores[0])
        features = np.c_[
            found.features, attention, consensus(targets, posteriors / posteriors.sum())
        ]
        scores = (features * self.weights).sum(axis=1)
        order = np.argsort(-scores, kind="stable")
        return Candidates(found.words[order], found.links[order], features[order], scores[order])


@kernel
def consensus(translations: Sentences, posteriors: Array) -> Array:
    """Returns how far each translation agrees with the others, in n-grams.

    This is minimum Bayes risk in linear time (DeNero et al. 2009). With m the expected number of a
    translation's distinct n-grams that another shares, n their number, and N the expected n:

        N m / (n + N) / 2
    """
    words, offsets = translations.words, translations.offsets
    size = 4 << int(np.log2(_ORDER * len(words) + 1))
    keys, last, expected = np.zeros(size, np.int64), np.full(size, -1), np.zeros(size)
    places, ends = np.empty(_ORDER * len(words), np.int64), np.zeros(len(offsets), np.int64)
    used, usual = 0, 0.0
    for row in range(len(posteriors)):
        for start in range(offsets[row], offsets[row + 1]):
            key = int64(1)
            for at in range(start, min(start + _ORDER, offsets[row + 1])):
                key = mix(key, words[at] + 1) | 1
                place = key >> 8 & size - 1
                while keys[place] and keys[place] != key:
                    place = place + 1 & size - 1
                if last[place] != row:
                    keys[place], last[place], places[used] = key, row, place
                    expected[place] += posteriors[row]
                    used, usual = used + 1, usual + posteriors[row]
        ends[row + 1] = used
    agreement = np.zeros(len(posteriors))
    for row in range(len(posteriors)):
        for at in range(ends[row], ends[row + 1]):
            agreement[row] += expected[places[at]] * usual / (ends[row + 1] - ends[row] + usual) / 2
    return agreement
