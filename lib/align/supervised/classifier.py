"""Classifies candidate links with two stacked models (Wolpert 1992).

A logistic regression on the words corrects the aligner's posterior. Boosted trees then weigh its
result against the links around, each lexicon's opinion, and the words' frequencies. Both start from
the aligner's own log odds, so a few gold pairs change little.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from smtflow.lib.align.encoder_votes import Vote, add_votes
from smtflow.lib.align.grid import Grid
from smtflow.lib.align.links.link_arrays import build_links, link_keys
from smtflow.lib.align.links.pharaoh import GoldPair
from smtflow.lib.align.models.model import AlignmentModel
from smtflow.lib.align.supervised.link_features import Description, describe, in_context
from smtflow.lib.align.supervised.regression import fit_weights, weighted_sum
from smtflow.lib.align.supervised.trees import Forest, fit_forest
from smtflow.lib.align.supervised.words import WordTraits, side_traits
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.structures.logistic import sigmoid

_FOLDS = 5
# The aligner is too sure of itself, so its posteriors are kept this far from 0 and 1.
_DOUBT = 0.02
# With this many sure gold links, what was learnt from them counts half.
_HALF_TRUSTED = 150


class LinkClassifier(NamedTuple):
    """A logistic regression and boosted trees that correct the aligner's link posteriors."""

    weights: Array
    forest: Forest
    bias: float
    trust: float  # from 0, which leaves the posteriors as they are, to 1
    stem_counts: tuple[Array, Array]  # of the model's finest lexicon
    traits: tuple[WordTraits, WordTraits]

    def for_words(self, model: AlignmentModel, words: Sequence[Sequence[str]]) -> Self:
        """Returns the same classifier for a new numbering of each side's words."""
        return self._replace(traits=side_traits(model, words, self.stem_counts))

    def classify(
        self,
        model: AlignmentModel,
        pairs: Pairs,
        entries: list[Array],
        posteriors: tuple[Grid, Grid],
    ) -> tuple[Array, Array]:
        """Returns the sorted key of each candidate link (see `link_keys`), and its probability."""
        described = describe(model, self.traits, pairs, entries, posteriors)
        start = _log_odds(described.posteriors)
        first = start + weighted_sum(self.weights, described.hashes)
        second = first + self.forest.log_odds(_stacked(described, first)) + self.bias
        return _keys(described), sigmoid(start + self.trust * (second - start))


def fit_classifier(
    model: AlignmentModel,
    stem_counts: tuple[Array, Array],
    traits: tuple[WordTraits, WordTraits],
    pairs: Pairs,
    gold: Sequence[GoldPair],
    votes: Sequence[Vote] = (),
) -> LinkClassifier:
    """Trains a classifier on the pairs' gold links. The model must be `ready`.

    Links that are only possible are left out, since AER neither needs nor punishes them.
    """
    entries = model.entries(pairs)
    posteriors = model.expect(model.grids(pairs, entries))
    add_votes(posteriors, votes)
    described = describe(model, traits, pairs, entries, posteriors)
    keys, start = _keys(described), _log_odds(described.posteriors)
    sure, possible = (np.isin(keys, build_links(links).keys()) for links in zip(*gold, strict=True))
    labels, usable = sure.astype(np.float32), sure | ~possible
    # The trees must see how well the regression does on pairs that it has not learnt from.
    first, folds, regressions = start.copy(), described.candidates.pair % _FOLDS, []
    for held in (folds == fold for fold in range(_FOLDS)):
        rows = usable & ~held
        regressions.append(fit_weights(described.hashes[:, rows], labels[rows], start[rows]))
        first[held] += weighted_sum(regressions[-1], described.hashes[:, held])
    features = np.ascontiguousarray(_stacked(described, first)[:, usable])
    forest = fit_forest(features, labels[usable], first[usable])
    # An F-measure such as 1 - AER peaks where the threshold is half of it (Lipton et al. 2014).
    drawn, wanted = first > 0, sum(len(pair.sure) for pair in gold)
    measure = (sure[drawn].sum() + possible[drawn].sum() + 1) / (drawn.sum() + wanted + 1)
    bias, trust = math.log(2 / measure - 1), wanted / (wanted + _HALF_TRUSTED)
    return LinkClassifier(np.mean(regressions, axis=0), forest, bias, trust, stem_counts, traits)


def _keys(described: Description) -> Array:
    return link_keys(described.candidates.pair, *described.candidates.positions)


def _log_odds(posteriors: Array) -> Array:
    return np.log((posteriors + _DOUBT) / (1 - posteriors + _DOUBT))


def _stacked(described: Description, log_odds: Array) -> Array:
    context = in_context(described.candidates, sigmoid(log_odds))
    return np.array([*described.numbers, *context], np.float32)
