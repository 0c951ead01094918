"""Files that each release wrote. Never regenerate them: every later release must open them."""

import shutil
from pathlib import Path

import numpy as np
import pytest

from smtflow import Aligner, Translator
from smtflow.lib.align.links.link_arrays import Links
from smtflow.lib.align.models.saving import load_model
from smtflow.lib.align.standalone import load_linker
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.corpus.held_out import read_examples
from smtflow.lib.evaluate.nightly.history import Series
from smtflow.lib.lm.format1 import read_language_model
from smtflow.lib.lm.ngrams import advance, arcs_of, backoffs_of
from smtflow.lib.phrases.format1 import read_phrase_table
from smtflow.lib.phrases.listing import pairs_at, source_phrases
from smtflow.lib.search.word_based.word_table import read_word_table
from smtflow.lib.store.checkpoint import Checkpoint
from tests.helpers import computed_by
from tests.workflows.test_nightly import folder, history
from workflows import NightlyEvaluation

FIXTURES = Path(__file__).with_name("fixtures")


@pytest.fixture(params=["format1", "format2", "format3", "format4"])
def examples(request):
    return FIXTURES / request.param


@pytest.mark.parametrize("decoder", ["stack", "greedy"])
def test_model(examples, decoder):
    if (examples.name, decoder) == ("format4", "greedy"):
        pytest.skip("that model has a background, which only the stack decoder uses")
    translator = Translator.load(examples / "nightly/accepted", decoder=decoder)
    assert translator.translate("Le chat voit un zèbre.") == "The cat sees a zebra."


def test_aligner(examples):
    aligner = Aligner.load(examples / "aligner.msgpack")
    assert aligner.align([["le", "chat", "noir"]], [["the", "black", "cat"]]) == [
        [(0, 0), (1, 2), (2, 1)]
    ]


def test_an_aligner_of_format_3_names_its_encoder_and_knows_how_little_it_saw():
    path = FIXTURES / "format3/aligner-with-encoder.msgpack"
    assert load_linker(path).encoder.name.endswith("multilingual-MiniLM-L12-v2")
    [found] = Aligner.load(path, encoder="none").alignments(["le chat"], ["the cat"])
    assert found.links == [(0, 0), (1, 1)] and max(found.probabilities) < 0.4


def test_checkpoint(examples):
    model = load_model(Checkpoint(examples / "checkpoint.msgpack"))
    assert [step.model for step in model.history] == ["ibm1", "ibm2", "ibm2"]
    assert "chien" in model.vocabularies[0].words()
    assert len(model.finest_lexicon.keys) == len(model.finest_lexicon.probabilities) > 0


def test_a_nightly_series_goes_on(examples, toy):
    shutil.copytree(examples / "nightly", folder(toy), symlinks=True)
    *_, first = earlier = history(toy)
    computed_by(toy, NightlyEvaluation, date="2030-01-01")
    *old, new = history(toy)
    assert old == earlier and new["baseline"] == first["model"]
    assert new["tests"][toy["test"]]["baseline_bleu"] > 80


def test_the_parts_that_format_2_added():
    translator = Translator.load(FIXTURES / "format2/nightly/accepted")
    [remembered] = translator.nbest("Un chat aime un cheval.", 1)
    assert (remembered.text, remembered.match) == ("A cat likes a horse.", "exact")
    found = translator.nbest("Le chat noir voit un zèbre.", 1)[0]
    assert found.text == "The black cat sees a zebra." and 0 < found.confidence <= 1
    # The release that wrote the model gave these scores.
    names = "word_lm", "neural_word", "attention_forward", "attention_backward"
    scores = [found.features[name] for name in names]
    assert scores == pytest.approx([-17.875, -12.363, -8.287, -11.219], abs=0.01)


def test_what_format_3_added():
    series = Series(FIXTURES / "format3/nightly")
    evidence = series.models.evidence(series.accepted)
    [held_out, *_] = read_examples(Checkpoint(evidence.tests["default"].examples))
    [found] = Translator.load(series.models.accepted).nbest(held_out.source, 1)
    assert (found.text, found.match) == (held_out.references[0], "exact") and evidence.pairs > 200


def test_what_format_4_added():
    translator = Translator.load(FIXTURES / "format4/nightly/accepted")
    # Only the background has a wolf, and only the update has a fox.
    assert translator.translate("Le loup voit un renard.") == "The wolf sees a fox."
    assert translator.weights["lost_words"] < 0


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_every_feature_has_a_weight(version):
    translator = Translator.load(FIXTURES / f"format{version}/nightly/accepted")
    [found] = translator.nbest("Le chat voit un zèbre.", 1)
    total = sum(translator.weights[name] * value for name, value in found.features.items())
    assert total == pytest.approx(found.score, abs=1e-3)


def stored(part):
    """Opens a part of format 1, which the tests below compare with its conversion."""
    return Checkpoint(FIXTURES / f"format1/nightly/accepted/{part}.msgpack")


@pytest.mark.parametrize("part", ["lm", "class-lm"])
def test_every_ngram_keeps_its_score(part):
    old, new = stored(part).value(-1)["ngrams"], read_language_model(stored(part)).ngrams
    entries, states = sorted(row for row in old["entries"].tolist() if row[0] >= 0), {0: 0}
    for state, token, probability, following in entries:
        score, after = advance(new, states[state], token)
        assert (score, after) == (probability * 2**-22, states.setdefault(following, after))
    assert len(arcs_of(new).tokens) == len(entries)
    backoffs = backoffs_of(new)[[states[state] for state in range(len(old["states"]))]]
    assert backoffs.tolist() == (old["states"][:, 0] * 2**-22).tolist()


def test_every_phrase_pair_keeps_its_fields():
    old, new = stored("phrases").value(-1)["entries"], read_phrase_table(stored("phrases")).phrases
    sources, targets = Sentences(**old["sources"]), Sentences(**old["targets"])
    assert source_phrases(new) == {
        (*sources.sentence(n),): range(*old["offsets"][n : n + 2]) for n in range(1, sources.size)
    }
    for n, pair in enumerate(pairs_at(new, [*range(targets.size)])):
        assert (pair.target, pair.counts) == ([*targets.sentence(n)], [*old["counts"][n]])
        assert sorted(pair.links) == Links(**old["links"]).of_pair(n)
        wanted = [*old["scores"][n], *old["reordering"][n]]
        assert pair.scores + pair.reordering == pytest.approx(wanted, abs=1e-6)


def test_the_word_table_keeps_its_probabilities_and_candidates():
    old, new = stored("words").value(-1), read_word_table(stored("words"))
    wanted = dict(zip(old["keys"].tolist(), old["probabilities"], strict=True))
    sources, targets = np.arange(-1, len(old["candidates"])), np.arange(-1, new.target_count)
    assert new.translation(sources, targets).tolist() == [
        [wanted.get(f << 32 | e, wanted[0]) for e in targets.tolist()] for f in sources.tolist()
    ]
    assert new.candidates_of(sources, 99).tolist() == [[-1] * 30, *old["candidates"].tolist()]
