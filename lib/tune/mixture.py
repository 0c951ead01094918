"""Fits the weights of a model's two layers, to minimise perplexity on the dev set."""

import collections
from collections.abc import Iterator
from typing import cast

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.corpus.held_out import Example
from smtflow.lib.phrases.table import SCORES
from smtflow.lib.search import features as f
from smtflow.lib.search.lookup import find_options
from smtflow.lib.search.mixing import Background
from smtflow.lib.search.options import WORD, Source
from smtflow.lib.search.phrase_based import PhraseDecoder
from smtflow.lib.search.scorers import NgramScorer, first_state, knows, score_word
from smtflow.lib.translate.layering import UNFITTED, Mixture
from smtflow.lib.translate.model import Model

# Five numbers need no more lines than this.
_MOST_LINES = 1000
_OPTIONS, _ITERATIONS = 15, 100
# Neither layer is ever shut out.
_LEAST_WEIGHT = 0.001


def fit_mixture(model: Model, dev: list[Example]) -> Mixture:
    """Returns the background's weights for the phrase scores and the n-grams (Sennrich 2012)."""
    decoder = cast(PhraseDecoder, model.decoder)
    scorers = decoder.scorers.ngram_models[0], decoder.scorers.background
    pairs: list[Array] = []
    words: list[tuple[float, ...]] = []
    for example in dev[:: len(dev) // _MOST_LINES + 1]:
        reference = model.text_model.reference_words(example.references[0])
        ids = model.text_model.target_ids(reference).tolist()
        words += zip(*(_word_probabilities(scorer, ids) for scorer in scorers), strict=True)
        for sentence in model.preprocess(example.source).sentences:
            pairs += _pair_probabilities(decoder, sentence.source, ids)
    if not pairs:
        return UNFITTED
    by_score = np.array(pairs).transpose(2, 0, 1)
    return Mixture([*map(second_weight, by_score)], second_weight(np.array(words)))


def second_weight(probabilities: Array) -> float:
    """Returns the weight of the second of two models under which some events are likeliest.

    `probabilities` is [event, model]. The weight is found by EM.

    >>> round(second_weight(np.array([[1.0, 0.0], [1.0, 0.0], [1.0, 0.0], [0.0, 1.0]])), 2)
    0.25
    """
    first, second = probabilities[probabilities.any(axis=1)].T
    weight = 0.5
    for _ in range(_ITERATIONS):
        weight = float(np.mean(weight * second / (weight * second + (1 - weight) * first)))
        weight = min(max(weight, _LEAST_WEIGHT), 1 - _LEAST_WEIGHT)
    return weight


def _word_probabilities(scorer: NgramScorer, words: list[int]) -> Iterator[float]:
    state = first_state(scorer)
    for word in (*words, -1):
        score, state = score_word(scorer, state, word)
        yield np.exp(score) * knows(scorer, word)


def _pair_probabilities(
    decoder: PhraseDecoder, source: Source, reference: list[int]
) -> list[Array]:
    """Returns [layer, score] for each pair whose target stands in the reference.

    Only spans that both layers can translate count, as only there do the weights matter.
    """
    longest = decoder.table.phrases.longest
    wanted = {
        tuple(reference[start : start + size])
        for start in range(len(reference))
        for size in range(1, longest + 1)
    }
    found: dict[tuple[int, ...], Array] = collections.defaultdict(
        lambda: np.zeros((2, len(SCORES)))
    )
    spans: list[set[tuple[int, ...]]] = [set(), set()]
    layers = decoder.models.layer, cast(Background, decoder.background).layer
    for number, layer in enumerate(layers):
        options = find_options(layer, decoder.target, source, _OPTIONS, longest)
        words = options.words[WORD].tolist()
        for (start, end, low, high), features in zip(
            options.spans.tolist(), options.features, strict=True
        ):
            if not features[f.FALLBACKS]:
                spans[number].add((start, end))
                if (target := tuple(words[low:high])) in wanted:
                    found[start, end, *target][number] = np.exp(features[: len(SCORES)])
    return [each for key, each in found.items() if key[:2] in spans[0] and key[:2] in spans[1]]
