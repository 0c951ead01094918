"""A result is stored only under the settings and the code that made it."""

import importlib
import sys
from pathlib import Path

import pytest

from smtflow import SmtflowError
from smtflow.lib.align.settings import Model2Settings
from smtflow.lib.lm.settings import LanguageModelSettings
from smtflow.tasks.stages.alignment.train_models import TrainModel2
from smtflow.tasks.stages.corpus.download_corpus import DownloadCorpus
from smtflow.tasks.stages.models.build_wording import BuildWording
from tests.helpers import computed_by, write_lines


def test_compute_cannot_read_a_group_that_its_key_lacks(toy, monkeypatch):
    monkeypatch.setattr(BuildWording, "compute", lambda self, job: job.pick(LanguageModelSettings))
    with pytest.raises(TypeError, match="a stage reads LanguageModelSettings"):
        BuildWording(**toy, force=True).run()


@pytest.mark.parametrize(("start", "seed"), [("model1", 1), ("random", 7)])
def test_compute_sees_a_setting_only_while_it_is_in_the_key(toy, monkeypatch, start, seed):
    def compute(self, job):
        job.save("seen", [job.pick(Model2Settings).seed, "lm_order" in job.settings])

    monkeypatch.setattr(TrainModel2, "compute", compute)
    stage = TrainModel2(**toy, force=True, seed=7, lm_order=2, model2_start=start)
    assert stage.checkpoint().value(-1) == [seed, False]


@pytest.mark.parametrize("moment", ["before", "during"])
def test_code_edited_in_a_run_leaves_no_checkpoint(tmp_path, monkeypatch, moment):
    name = f"edited_{moment}"
    source = [
        "from smtflow.tasks.stage import Stage",
        f"class Edited{moment}(Stage):",
        "    def compute(self, job):",
        "        job.runtime.resume_file.touch()",
        f"        edit() if {moment == 'during'} else None",
        "        job.save('toy', 1)",
        "def edit():",
        "    with open(__file__, 'a') as file: file.write('CHANGED = 1')",
    ]
    write_lines(tmp_path / f"{name}.py", source)
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module(name)
    if moment == "before":
        module.edit()
    with pytest.raises(SmtflowError, match=f"{name}.py changed while smtflow was running"):
        getattr(module, f"Edited{moment}")(workdir=tmp_path).run()
    del sys.modules[name]
    assert not [*Path(tmp_path).glob("store/*"), *Path(tmp_path).glob("scratch/*")]


def test_only_force_revalidates_downloads(toy, monkeypatch):
    asked = []
    monkeypatch.setattr(DownloadCorpus, "fetch", lambda self, refresh=False: asked.append(refresh))
    computed_by(toy, DownloadCorpus, max_pairs=10)
    assert not any(asked)
    computed_by(toy, DownloadCorpus, max_pairs=10, force=True)
    assert asked[-1] is True
