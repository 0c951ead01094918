import json
from pathlib import Path

import luigi
import pytest
from luigi.util import requires

from smtflow import SmtflowError, Translator
from smtflow.tasks.stages.corpus.tokenize import Tokenize
from tests.helpers import events, write_toy
from workflows import FullPipeline


class ExportToy(luigi.Task):
    prefix = luigi.Parameter()

    def output(self):
        return [luigi.LocalTarget(f"{self.prefix}.{language}") for language in ("en", "fr")]

    def run(self):
        write_toy(self.prefix, 300)


class AwaitedToy(ExportToy):
    run = None


@requires(FullPipeline)
class UseModel(luigi.Task):
    def output(self):
        return luigi.LocalTarget(f"{self.workdir}/used")

    def run(self):
        bleu = json.loads(Path(self.input()["metrics"].path).read_text())["bleu"]
        text = Translator.load(self.input()["model"].path).translate("le chat noir")
        Path(self.output().path).write_text(json.dumps([bleu, text.lower()]))


def build(task):
    return luigi.build([task], local_scheduler=True, log_level="ERROR")


def test_a_task_requires_the_pipeline_and_passes_settings_on(toy):
    assert build(UseModel(**toy, lm_order=2))
    bleu, text = json.loads(Path(toy["workdir"], "used").read_text())
    assert bleu > 80 and text == "the black cat"
    assert FullPipeline(**toy, lm_order=2).complete() and not FullPipeline(**toy).complete()


@pytest.mark.parametrize("root", [FullPipeline, UseModel])
def test_a_task_produces_the_training_data(toy, tmp_path, root):
    before = len(events(toy))
    task = root(**{**toy, "train": ExportToy(str(tmp_path / "données"))})
    assert not task.complete()
    assert build(task) and task.complete()
    # It is the text that the toy pipeline was trained on.
    assert len(events(toy)) == before


def test_data_that_never_comes_fails_with_the_tasks_name(toy, tmp_path):
    with pytest.raises(SmtflowError, match=r"AwaitedToy.* is not complete"):
        Tokenize(**{**toy, "train": AwaitedToy(str(tmp_path / "never"))}).run()


def test_a_task_cannot_stand_for_a_number():
    with pytest.raises(SmtflowError, match="--beam names no file"):
        FullPipeline(beam=ExportToy("a"))


def test_a_yielded_stage_keeps_all_its_settings(toy):
    stage = Tokenize(**toy, max_pairs=50)

    class YieldStage(luigi.Task):
        def complete(self):
            return False

        def run(self):
            yield stage

    assert Tokenize.from_str_params(stage.to_str_params()) == stage
    assert build(YieldStage()) and stage.complete()


def test_a_clone_keeps_the_settings(toy):
    assert FullPipeline(**toy).clone(beam=3) == FullPipeline(**toy, beam=3)
