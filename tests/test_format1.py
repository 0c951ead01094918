"""Files that the first release wrote. Never regenerate them: every later release must open them."""

import shutil
from pathlib import Path

import pytest

from smtflow import Aligner, Translator
from smtflow.lib.align.model import AlignmentModel
from smtflow.lib.store.checkpoint import Checkpoint
from tests.helpers import computed_by
from tests.workflows.test_nightly import folder, history
from workflows import NightlyEvaluation

FIXTURES = Path(__file__).with_name("fixtures") / "format1"


@pytest.mark.parametrize("decoder", ["stack", "greedy"])
def test_model(decoder):
    translator = Translator.load(FIXTURES / "nightly/accepted", decoder=decoder)
    assert translator.translate("Le chat voit un zèbre.") == "The cat sees a zebra."


def test_aligner():
    aligner = Aligner.load(FIXTURES / "aligner.msgpack")
    assert aligner.align([["le", "chat", "noir"]], [["the", "black", "cat"]]) == [
        [(0, 0), (1, 2), (2, 1)]
    ]


def test_checkpoint():
    model = Checkpoint(FIXTURES / "checkpoint.msgpack").summary(AlignmentModel)
    assert [step.model for step in model.history] == ["ibm1", "ibm2", "ibm2"]
    assert "chien" in model.vocabularies[0].words()


def test_a_nightly_series_goes_on(toy):
    shutil.copytree(FIXTURES / "nightly", folder(toy), symlinks=True)
    [first] = history(toy)
    computed_by(toy, NightlyEvaluation, date="2030-01-01")
    old, new = history(toy)
    assert old == first and new["baseline"] == first["model"]
    assert new["tests"][toy["test"]]["baseline_bleu"] > 80
