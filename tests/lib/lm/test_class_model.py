import numpy as np
import pytest

from smtflow.lib.corpus.encoded import CorpusSummary
from smtflow.lib.lm.building import estimate_ngrams, target_text
from smtflow.lib.lm.class_model import build_class_model
from smtflow.lib.progress import collected_warnings
from tests.helpers import corpus_of


@pytest.fixture
def corpus(tmp_path):
    return corpus_of(tmp_path, "abc", ["black cat", "white dog", "black cat"])


def test_the_class_model_knows_bigrams_that_only_the_classes_share(corpus, runtime):
    vocabulary = corpus.summary(CorpusSummary).target_vocabulary
    classes = np.array([word in ("cat", "dog") for word in vocabulary.words()], np.int32)
    model = build_class_model(corpus, classes, 2, runtime)
    seen, unseen, swapped = (
        model.ngrams.score(model.tokens[vocabulary.ids(line.split())].tolist())
        for line in ("black cat", "white cat", "cat white")
    )
    assert seen == unseen > swapped + 3


@pytest.mark.parametrize(("millions", "met"), [(0, True), (1, True), (2e-6, False)])
def test_a_size_that_cannot_be_met_names_its_flag(corpus, runtime, millions, met):
    with collected_warnings() as warnings:
        estimate_ngrams(target_text(corpus), 4, 3, runtime, millions)
        build_class_model(corpus, np.arange(4, dtype=np.int32), 3, runtime, millions)
    wanted = [] if met else ["--lm-size 2e-06", "--class-lm-size 2e-06"]
    assert [warning.partition(" cannot be met")[0] for warning in warnings] == wanted
