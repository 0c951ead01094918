"""Bundles the n-gram models, the neural model and the weights in one type for the kernels."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.lm import count as lm
from smtflow.lib.lm.building import LanguageModel
from smtflow.lib.lm.cache_model import NO_CACHE
from smtflow.lib.lm.joint_counts import ROOT
from smtflow.lib.lm.ngrams import NgramModel, advance, no_ngrams
from smtflow.lib.lm.top_ngrams import TopNgrams, no_top_ngrams, row_after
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
    # The other fields are layers of the first n-gram model.
    top: TopNgrams
    background: NgramScorer
    background_weight: float = 0.0
    cache_model: Array = NO_CACHE  # of the corrections


def build_scorers(
    models: list[LanguageModel | None], neural: NeuralModel | None, weights: Array
) -> Scorers:
    """Bundles the models. An absent one gets an empty stand-in of the same type."""
    ngram_models = tuple(map(_ngram_scorer, models))
    return Scorers(
        ngram_models, neural or no_neural_model(), weights, no_top_ngrams(), _ngram_scorer(None)
    )


def _ngram_scorer(model: LanguageModel | None) -> NgramScorer:
    if model is None or model.tokens is None:
        return NgramScorer(no_ngrams(), np.zeros(0, np.int32))
    return NgramScorer(model.ngrams, model.tokens)


@kernel(_nrt=False, forceinline=True)
def first_state(scorer: NgramScorer) -> int:
    """Returns a model's state at the start of a sentence."""
    ngrams = scorer.ngrams
    return advance(ngrams, int64(0), ngrams.words + lm.BEGIN)[1] if len(scorer.tokens) else int64(0)


@kernel(_nrt=False, forceinline=True)
def score_word(scorer: NgramScorer, state: int, word: int) -> tuple[float, int]:
    """Returns a target word's log probability, and the state after it. Word -1 ends a sentence."""
    ngrams, tokens = scorer
    if not len(tokens):
        return 0.0, int64(0)
    token = ngrams.words + (lm.END if word < 0 else lm.UNKNOWN)
    return advance(ngrams, state, int64(tokens[word]) if 0 <= word < len(tokens) else token)


@kernel(_nrt=False, forceinline=True)
def knows(scorer: NgramScorer, word: int) -> bool:
    """Tells whether a model has a token of its own for a target word."""
    ngrams, tokens = scorer
    return word < 0 or (word < len(tokens) and tokens[word] != ngrams.words + lm.UNKNOWN)


@kernel(_nrt=False, forceinline=True)
def mixed_with_background(scorers: Scorers, state: int, word: int, own: float) -> tuple[float, int]:
    """Mixes a word's `own` log probability with the background's, whose next state it returns too.

    If just one layer knows the word, the other gives it no probability.
    """
    theirs, state = score_word(scorers.background, state, word)
    is_ours, is_theirs = knows(scorers.ngram_models[0], word), knows(scorers.background, word)
    is_ours |= len(scorers.top.keys) > 0 and row_after(scorers.top, int64(ROOT), word) > 0
    weight = scorers.background_weight
    total = (1 - weight) * np.exp(own) * (is_ours or not is_theirs)
    return np.log(total + weight * np.exp(theirs) * (is_theirs or not is_ours)), state
