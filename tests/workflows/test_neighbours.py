"""smtflow inside somebody else's project. CI also runs these against the built wheel."""

import os
import re
from pathlib import Path

import pytest

from tests.helpers import flags, run, write_lines

OWN_TASKS = """
import luigi
class Tokenize(luigi.Task):
    words = luigi.IntParameter()
    def run(self):
        open(f"missing-{self.words}")
"""
DEPLOY = """
import luigi, luigi.util
from smtflow.workflows import FullPipeline
@luigi.util.requires(FullPipeline)
class Deploy(luigi.Task):
    def run(self):
        print("deploying", self.input()["model"].path)
class Release(luigi.WrapperTask):
    def requires(self):
        return FullPipeline()
"""
SPAWNING = """
import multiprocessing, sys, luigi.cmdline
if __name__ == "__main__":
    multiprocessing.set_start_method("spawn")
    luigi.cmdline.luigi_run(sys.argv[1:])
"""


@pytest.fixture
def project(tmp_path):
    """Writes files into a project, and runs a command with that project first on Python's path."""
    folder = tmp_path / "project"
    folder.mkdir()
    path = os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))
    environment = {**os.environ, "PYTHONPATH": path, "PYTHONDONTWRITEBYTECODE": "1"}

    def project(files, *command, **options):
        for name, text in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)
        return run(*command, cwd=folder, env=environment, **options)

    return project


def test_the_installation_claims_only_its_two_names(project):
    folders = project({}, "python", "-c", "import sys; print(*sys.path, sep='\\n')").stdout
    if any(Path(folder, "smtflow/lib").is_symlink() for folder in folders.splitlines()):
        pytest.skip("a checkout is on Python's path")
    script = (
        "import lib.myutil, workflows; from importlib.util import find_spec;"
        "print([name for name in ('tasks', 'tests', 'benchmarks') if find_spec(name)])"
    )
    assert project({"lib/myutil.py": ""}, "python", "-c", script).stdout == "[]\n"


def test_it_runs_beside_a_projects_own_lib_and_tasks(project, toy):
    files = {"lib/__init__.py": "1 / 0", "tasks.py": "1 / 0"}
    done = project(files, "luigi", "--module", "workflows", "FullPipeline", *flags(toy), "--beam=4")
    assert done.stdout.startswith("BLEU")


def test_it_runs_beside_a_projects_own_workflows(project, toy):
    files, command = {"workflows.py": "1 / 0"}, ["luigi", "--module", "smtflow.workflows"]
    assert project(files, *command, "FullPipeline", *flags(toy)).stdout.startswith("BLEU")
    assert "stale" not in project(files, "smtflow", "status", *flags(toy)).stdout


@pytest.mark.parametrize("first", ["workflows", "smtflow.workflows"])
def test_both_names_give_the_same_tasks(project, first):
    script = (
        f"import {first}, workflows.nightly as one, smtflow.workflows.nightly as other;"
        "assert one.NightlyEvaluation is other.NightlyEvaluation"
    )
    project({}, "python", "-c", script)


@pytest.mark.parametrize(
    "words", [["Tokenize", "--local-scheduler"], ["Tokenize", "--wrong"], ["Tokenize", "--help"]]
)
def test_importing_it_changes_nothing_for_other_tasks(project, words):
    outcomes = []
    for first_line in ("pass", "import workflows"):
        files = {"mine.py": first_line + OWN_TASKS, "luigi.cfg": "[Tokenize]\nwords = 3"}
        done = project(files, "luigi", "--module", "mine", *words, check=False)
        text = re.sub(r"(pid[ =]|salt=)\d+", "", done.stdout + done.stderr)
        outcomes.append((done.returncode, text))
    assert outcomes[0] == outcomes[1]
    assert "--local-scheduler" not in words or "missing-3" in outcomes[1][1]


def test_a_run_of_ours_leaves_later_runs_as_they_were(project, toy):
    script = (
        f"import workflows, luigi; assert luigi.build([workflows.FullPipeline(**{toy!r})]);"
        "import mine; luigi.build([mine.Tokenize(3)], local_scheduler=True)"
    )
    log = project({"mine.py": OWN_TASKS}, "python", "-c", script).stderr
    assert "FileNotFoundError" in log and log.count("Luigi Execution Summary") == 2
    assert "FullPipeline" not in log


def test_another_task_runs_the_pipeline_and_shows_its_failure(project, toy):
    command = {"mine.py": DEPLOY}, "luigi", "--module", "mine", "--local-scheduler"
    done = project(*command, "Deploy", *flags(toy), "--name", "shipped", "--force")
    assert done.stdout == f"deploying {toy['workdir']}/runs/shipped/model\n"
    write_lines(toy["train"] + ".en", ["too short"])
    prefixed = [word.replace("--", "--FullPipeline-") for word in flags(toy)]
    log = project(*command, "Release", *prefixed).stderr
    assert re.search(r"SmtflowError: .*train\.en", log) and "there were failed tasks" in log


def test_spawned_workers_behave_as_forked_ones(project, toy):
    command = {"spawning.py": SPAWNING}, "python", "spawning.py", "--module", "workflows"
    done = project(*command, "BinByLength", *flags(toy), "--workers=2", "--bin-width=2")
    assert re.fullmatch(r"BinByLength +[\d.]+ s\n", done.stderr)
    write_lines(toy["train"] + ".en", ["too short"])
    done = project(*command, "Tokenize", *flags(toy), "--workers=2", check=False)
    [line] = done.stderr.splitlines()
    assert done.returncode == 1 and line.startswith("error: ") and "train.en" in line
