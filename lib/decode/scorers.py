"""The models that score target words in context, in the one shape that the kernels compile for."""

from typing import NamedTuple

import numpy as np

from lib.arrays import Array
from lib.lm.building import LanguageModel
from lib.neural.network import NeuralModel, no_neural_model

STREAMS = 3


class Stream(NamedTuple):
    """An n-gram model over words, classes or bilingual units; without entries if it is absent."""

    entries: Array
    states: Array
    words: int
    tokens: Array  # of each target word; empty in a bilingual model
    units: Array
    unit_index: Array


class Scorers(NamedTuple):
    streams: tuple[Stream, ...]
    neural: NeuralModel
    weights: Array


def build_scorers(
    models: list[LanguageModel | None], neural: NeuralModel | None, weights: Array
) -> Scorers:
    return Scorers(tuple(map(_stream, models)), neural or no_neural_model(), weights)


def _stream(model: LanguageModel | None) -> Stream:
    nothing = np.zeros((0, 0), np.int32)
    stream = Stream(
        nothing, nothing, 0, np.zeros(0, np.int32), np.zeros(0, np.int64), np.zeros(0, np.uint32)
    )
    if model is None:
        return stream
    fields = {**model._asdict(), **model.ngrams._asdict()}
    return stream._replace(**{f: fields[f] for f in Stream._fields if fields[f] is not None})
