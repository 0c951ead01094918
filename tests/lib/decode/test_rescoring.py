import numpy as np
import pytest

from smtflow import Translator
from smtflow.lib.align.links import AlignedPairs, build_links
from smtflow.lib.corpus.encoded import Pairs, Sentences
from smtflow.lib.decode.rescoring import consensus
from smtflow.lib.decode.settings import DecodeSettings
from smtflow.lib.decode.system import System
from smtflow.lib.neural.backward import mirrored, sentence_scores
from smtflow.lib.neural.network import NeuralModel
from smtflow.tasks.decode import Decode
from tests.helpers import toy_settings


def sentences(rows):
    return Sentences(np.concatenate(rows).astype(np.int32), np.cumsum([0, *map(len, rows)]))


def aligned(source, target, links):
    pairs = Pairs(sentences([source]), sentences([target]), np.arange(1))
    return AlignedPairs(pairs, build_links([links]))


@pytest.fixture(scope="module")
def decode(tmp_path_factory):
    settings = toy_settings(tmp_path_factory.mktemp("rescoring"), noise=0.25)
    return Decode(**settings, tokenized=True, rescore=30, neural_epochs=8)


def test_consensus_by_brute_force():
    chance = np.random.default_rng(0)
    rows = [chance.integers(3, size=chance.integers(1, 8)) for _ in range(12)]
    posteriors = chance.dirichlet(np.ones(12))
    grams = [{(*row[i : i + n],) for n in range(1, 5) for i in range(len(row))} for row in rows]
    usual = posteriors @ [*map(len, grams)]
    shared = [posteriors @ [len(ours & theirs) for theirs in grams] for ours in grams]
    wanted = [usual * m / (len(ours) + usual) / 2 for m, ours in zip(shared, grams, strict=True)]
    assert consensus(sentences(rows), posteriors) == pytest.approx(wanted)


def test_mirroring():
    pairs, links = mirrored(aligned([1, 2, 3], [4, 5], [(0, 0), (1, 1), (2, 1)]))
    assert (pairs.source.words.tolist(), pairs.target.words.tolist()) == ([3, 2, 1], [5, 4])
    assert links.by_pair() == [[(0, 0), (1, 0), (2, 1)]]


def test_whole_sentences_score_as_the_search_scores_them(decode):
    parts = {name: stage.checkpoint() for name, stage in decode.parts().items()}
    system = System(parts, DecodeSettings(rescore=30))
    [sentence] = system.preprocess("le chat noir voit zzz .").sentences
    [found] = system.decoder.search([sentence], 5)
    for each in found:
        pair = aligned(sentence.source.words, each.words, each.links)
        forward = sentence_scores(parts["neural"].summary(NeuralModel), pair)
        backward = sentence_scores(system.backward, mirrored(pair))
        assert [*forward[0], *backward[0]] == pytest.approx(each.features[-5:-1], abs=1e-3)
    # The backward model has learnt that the colour comes before the noun.
    words = system.wording.target_ids(["the", "black", "cat", "."])
    source = system.wording.source_vocabulary.ids(["le", "chat", "noir", "."])
    right = aligned(source, words, [(0, 0), (1, 2), (2, 1), (3, 3)])
    wrong = aligned(source, words[[0, 2, 1, 3]], [(n, n) for n in range(4)])
    scores = [sentence_scores(system.backward, mirrored(each)).sum() for each in (right, wrong)]
    assert scores[0] > scores[1] + 1


def test_a_list_is_ranked_by_all_the_features(decode, tmp_path):
    decode.write_model(tmp_path / "model")
    translator = Translator.load(tmp_path / "model")
    found = translator.nbest("un chien noir suit le cheval blanc .", 30)
    sums = [sum(translator.weights[k] * v for k, v in each.features.items()) for each in found]
    assert [each.score for each in found] == pytest.approx(sorted(sums, reverse=True), abs=1e-4)
    plain = Translator.load(tmp_path / "model", rescore=0)
    assert "consensus" in translator.weights.keys() - plain.weights.keys()
    texts = [each.text for each in plain.nbest("un chien noir suit le cheval blanc .", 30)]
    assert texts != [each.text for each in found] and {*texts} == {each.text for each in found}
