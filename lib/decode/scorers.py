"""Gives the models that score target words in context the one shape that kernels compile for."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.lm.building import LanguageModel
from smtflow.lib.neural.network import NeuralModel, no_neural_model

STREAMS = 2


class Stream(NamedTuple):
    """Holds an n-gram model over words or their classes. An absent one has no entries."""

    entries: Array
    states: Array
    words: int
    tokens: Array  # of each target word


class Scorers(NamedTuple):
    streams: tuple[Stream, ...]
    neural: NeuralModel
    weights: Array


def build_scorers(
    models: list[LanguageModel | None], neural: NeuralModel | None, weights: Array
) -> Scorers:
    return Scorers(tuple(map(_stream, models)), neural or no_neural_model(), weights)


def _stream(model: LanguageModel | None) -> Stream:
    if model is None or model.tokens is None:
        nothing = np.zeros((0, 0), np.int32)
        return Stream(nothing, nothing, 0, np.zeros(0, np.int32))
    return Stream(model.ngrams.entries, model.ngrams.states, model.ngrams.words, model.tokens)
