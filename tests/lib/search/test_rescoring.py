import pytest

from smtflow import Translator
from smtflow.tasks.stages.translation.decode import Decode
from tests.helpers import toy_settings


@pytest.fixture(scope="module")
def decode(tmp_path_factory):
    settings = toy_settings(tmp_path_factory.mktemp("rescoring"), noise=0.25)
    return Decode(**settings, tokenized=True, rescore=30, attention_epochs=2)


def test_a_list_is_ranked_by_all_the_features(decode, tmp_path):
    decode.write_model(tmp_path / "model")
    translator = Translator.load(tmp_path / "model")
    found = translator.nbest("un chien noir suit le cheval blanc .", 30)
    sums = [sum(translator.weights[k] * v for k, v in each.features.items()) for each in found]
    assert [each.score for each in found] == pytest.approx(sorted(sums, reverse=True), abs=1e-4)
    assert all(each.features["attention_backward"] for each in found)
    plain = Translator.load(tmp_path / "model", rescore=0)
    assert "attention_forward" in translator.weights.keys() - plain.weights.keys()
    texts = [each.text for each in plain.nbest("un chien noir suit le cheval blanc .", 30)]
    assert texts != [each.text for each in found] and {*texts} == {each.text for each in found}
