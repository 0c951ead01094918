"""Scores a sentence's best translations again, by models that the search cannot use."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.neural.attention.attention_scores import AttentionModel
from smtflow.lib.search.nbest import Candidates
from smtflow.lib.search.options import Source


class Rescorer(NamedTuple):
    """Adds the attention models' scores to a sentence's candidates, and ranks them again."""

    attention: AttentionModel
    weights: Array  # of the search's features, and then of those that are added here

    def __call__(self, source: Source, found: Candidates, bonus: Array | float = 0.0) -> Candidates:
        """Returns the candidates in their new order. `bonus` is added to their scores."""
        features = np.c_[found.features, self.attention.scores(source.words, found.words)]
        scores = (features * self.weights).sum(axis=1) + bonus
        order = np.argsort(-scores, kind="stable")
        return Candidates(found.words[order], found.links[order], features[order], scores[order])
