"""A small case for every kernel of the search, which CI also runs under bounds checks."""

import numpy as np
import pytest

from smtflow.lib.search.lookup import PhraseLayer, find_options
from smtflow.lib.search.mixing import Background, with_background
from smtflow.lib.search.options import END_WORD, FIRST_WORD, WORD, joined
from smtflow.lib.search.scorers import mixed_with_background, score_word
from smtflow.lib.search.settings import DecodeSettings
from smtflow.lib.translate.corrections.teaching import teach
from smtflow.lib.translate.model import Model
from smtflow.lib.translate.system import System

LINES = ["le chat noir voit (un chien) .", "zzz", "un <b>cheval</b> rouge suit %s et %d " * 4]


def listed(options):
    return [
        (start, depth, *options.words[WORD, slice(*options.spans[n, [FIRST_WORD, END_WORD]])])
        for (start, depth), first in np.ndenumerate(options.ranges[..., 0])
        for n in range(first, options.ranges[start, depth, 1])
    ]


def test_two_layers_are_joined_span_by_span(parts):
    model = Model(parts, DecodeSettings())
    phrases, target = model.decoder.table.phrases, model.decoder.target
    source = model.preprocess(LINES[0]).sentences[0].source
    own = find_options(PhraseLayer(phrases), target, source, 3, 4)
    # The second layer is the same table, behind ids that lead from each word to itself.
    sizes = model.text_model.source_vocabulary.size, model.text_model.target_vocabulary.size
    ids = (np.arange(size, dtype=np.int32) for size in sizes)
    other = find_options(PhraseLayer(phrases, *ids), target, source, 3, 4)
    assert listed(other) == listed(own) != []
    other.scores[0] = -np.inf
    assert sorted(listed(joined(own, other))) == sorted(listed(own) + listed(own)[1:])


def test_the_search_runs_with_zones_walls_n_best_lists_and_corrections(parts):
    system = System(Model(parts, DecodeSettings()))
    teach(system, "le chat noir dort", "the black puss sleeps")
    first, unknown, long = system.translate(LINES, 5)
    assert "puss" in first[0].text and len(first) == 5
    assert unknown[0].text == "zzz" and long[0].text.count("%s") == 4


def test_a_table_that_is_mixed_with_itself_is_unchanged(parts):
    model = Model(parts, DecodeSettings())
    decoder, scorers = model.decoder, model.decoder.scorers
    sizes = model.text_model.source_vocabulary.size, model.text_model.target_vocabulary.size
    layer = PhraseLayer(decoder.table.phrases, *(np.arange(n, dtype=np.int32) for n in sizes))
    background = Background(layer, np.full(4, 0.3), sizes[1])
    for line in LINES:
        source = model.preprocess(line).sentences[0].source
        own, fresh = (
            find_options(decoder.models.layer, decoder.target, source, 3, 4) for _ in "ab"
        )
        mixed = with_background(fresh, background, decoder.target, source, 3)
        assert listed(mixed) == listed(own)
        assert np.allclose(mixed.features[: len(own.features), :4], own.features[:, :4], atol=1e-5)
    doubled = scorers._replace(background=scorers.ngram_models[0], background_weight=0.3)
    score, state = score_word(scorers.ngram_models[0], 0, 1)
    assert mixed_with_background(doubled, 0, 1, score) == pytest.approx((score, state))
    half = np.log(0.7 * np.exp(score) / 2 + 0.3 * np.exp(score))
    assert mixed_with_background(doubled, 0, 1, score - np.log(2))[0] == pytest.approx(half)
