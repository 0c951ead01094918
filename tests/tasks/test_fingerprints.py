"""A stage's key covers all the code that it runs, and little else."""

import ast
import os
import shutil
import sys
import threading
from pathlib import Path

import pytest

import smtflow.lib
from smtflow.lib.store.fingerprint import LIBRARIES, sources
from smtflow.tasks.building import Build
from tests.helpers import events, flags, luigi, run, write_lines
from workflows import FullPipeline

LIB = Path(smtflow.lib.__file__).parent
# These only carry the work and its files, and their own tests show that they change no byte.
CARRIERS = ("runtime", "store", "jit", "progress", "errors")
# These libraries store, hash, fetch, schedule or display, and decide nothing of a result.
NEUTRAL = {
    *("msgpack", "xxhash", "zstandard", "filelock", "platformdirs", "requests", "huggingface_hub"),
    *("dask", "distributed", "psutil", "threadpoolctl", "rich", "starlette", "uvicorn", "anyio"),
    *("urllib3", "python_multipart"),
}


@pytest.fixture
def full(toy, tmp_path):
    """The toy pipeline, with the optional stages that read the user's files."""
    terms = str(write_lines(tmp_path / "terms.tsv", ["chat\tcat"]))
    return {**toy, "dictionary": terms, "glossary": terms, "filter": True, "dev": ""}


def test_every_module_that_a_stage_executes_is_in_its_fingerprint(full, monkeypatch):
    executed, build = {}, Build.run

    def traced(self, compute, *given):
        modules = executed.setdefault(tuple(self.modules), set())

        def note(frame, event, _):
            if event == "call" and frame.f_code.co_name != "<module>":
                modules.add(frame.f_globals.get("__name__", ""))

        def watched(job):
            threading.setprofile(note), sys.setprofile(note)
            try:
                compute(job)
            finally:
                threading.setprofile(None), sys.setprofile(None)

        return build(self, watched, *given)

    monkeypatch.setattr(Build, "run", traced)
    for stage in FullPipeline(**full, force=True).lineage():
        stage.run()
    assert len(executed) > 15
    for own, modules in executed.items():
        ran = {name for name in modules if name.startswith("smtflow.lib.")}
        ran = {name for name in ran if name.split(".")[2] not in CARRIERS}
        assert ran and not ran - sources(*own).keys(), own


def test_every_library_of_lib_is_in_the_keys_or_known_to_decide_nothing():
    nodes = (node for path in LIB.rglob("*.py") for node in ast.walk(ast.parse(path.read_bytes())))
    names = {
        (node.module if isinstance(node, ast.ImportFrom) else alias.name).partition(".")[0]
        for node in nodes
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    }
    assert names - {*sys.stdlib_module_names, "smtflow"} - NEUTRAL == LIBRARIES.keys()


def test_no_model_depends_on_a_format_a_server_a_report_or_a_command(full):
    for stage in FullPipeline(**full).lineage():
        if not stage.label.startswith(("Download", "HoldOut", "Read", "Report")):
            packages = {name.split(".")[2] for name in sources(*stage.modules) if ".lib." in name}
            assert not packages & {"formats", "datasets", "serving", "report"}, stage.label


def test_an_edit_reruns_only_the_stages_that_run_that_code(toy, tmp_path):
    for package in ("smtflow", "workflows"):
        shutil.copytree(Path(sys.modules[package].__file__).parent, tmp_path / "code" / package)
    environment = {**os.environ, "PYTHONPATH": str(tmp_path / "code")}

    def edit(file):
        with open(tmp_path / "code/smtflow" / file, "a") as source:
            source.write("\nCHANGED = 1\n")

    def computed():
        before = len(events(toy))
        luigi("FullPipeline", toy, env=environment)
        return {event["stage"] for event in events(toy)[before:]}

    edit("lib/formats/tables/spreadsheets.py")
    status = run("python", "-m", "smtflow", "status", *flags(toy), env=environment, cwd=tmp_path)
    assert "stale  code changed in smtflow.lib.formats.tables.spreadsheets\n" in status.stdout
    assert computed() == {"DownloadCorpus"}
    edit("lib/report/analysis.py")
    assert computed() == {"ReportBleu"}
    edit("lib/serving/api.py"), edit("commands/translate.py")
    assert computed() == set()
