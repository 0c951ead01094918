"""Bundles the n-gram models, the neural model and the weights in one type for the kernels."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.lm.building import LanguageModel
from smtflow.lib.lm.cache_model import NO_CACHE
from smtflow.lib.lm.ngrams import NgramModel, no_ngrams
from smtflow.lib.neural.joint_model.network import NeuralModel, no_neural_model

NGRAM_MODELS = 2


class NgramScorer(NamedTuple):
    """Holds an n-gram model over words or their classes. An absent one has no tokens."""

    ngrams: NgramModel
    tokens: Array  # the model's token for each target word


class Scorers(NamedTuple):
    """The models that score target words in context, and the weights of all features."""

    ngram_models: tuple[NgramScorer, ...]
    neural: NeuralModel
    weights: Array
    cache_model: Array = NO_CACHE  # of the corrections; it adjusts the first n-gram model


def build_scorers(
    models: list[LanguageModel | None], neural: NeuralModel | None, weights: Array
) -> Scorers:
    """Bundles the models. An absent one gets an empty stand-in of the same type."""
    return Scorers(tuple(map(_ngram_scorer, models)), neural or no_neural_model(), weights)


def _ngram_scorer(model: LanguageModel | None) -> NgramScorer:
    if model is None or model.tokens is None:
        return NgramScorer(no_ngrams(), np.zeros(0, np.int32))
    return NgramScorer(model.ngrams, model.tokens)
