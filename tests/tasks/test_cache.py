import os
import shutil
import sys
from pathlib import Path

import pytest

from smtflow.tasks.stages.alignment.train_models import TrainModel2
from smtflow.tasks.stages.corpus.bin_by_length import BinByLength
from smtflow.tasks.stages.corpus.download_corpus import DownloadCorpus
from smtflow.tasks.stages.corpus.tokenize import Tokenize
from tests.helpers import (
    computed_by,
    events,
    flags,
    lines_of,
    luigi,
    run,
    stored_bytes,
    write_lines,
    write_toy,
)
from workflows import FullPipeline

SCORING = ["Decode", "ReportBleu"]
NEW_LANGUAGE_MODEL = ["BuildLanguageModel", "Tune", "FitConfidence", *SCORING]


def edit_first_line(path, change):
    first, *rest = lines_of(path)
    write_lines(path, [change(first), *rest])


def checkpoint(settings, stage):
    [path] = Path(settings["workdir"], "store").glob(f"{stage}-*.msgpack")
    return path


def test_events_describe_each_stage(finished):
    logged = events(finished)
    assert {"DownloadCorpus", "TrainModel1", "TrainHMM", "Tune", *SCORING} <= {
        e["stage"] for e in logged
    }
    assert all(e["key"] and e["seconds"] >= 0 and e["peak_mb"] > 10 for e in logged)


def test_a_stage_that_outruns_its_monitor_still_reports_memory(toy, monkeypatch):
    monkeypatch.setattr("smtflow.lib.runtime.console.Monitor._follow", lambda *_: None)
    assert computed_by(toy, Tokenize, force=True)
    assert events(toy)[-1]["peak_mb"] > 10


def test_copying_touching_and_renaming_compute_nothing(toy):
    assert computed_by(toy) == []
    os.utime(toy["train"] + ".fr")
    assert computed_by(toy, name="other", threads=1, memory=5) == []
    assert Path(toy["workdir"], "runs/other/report.html").exists()


def test_a_fresh_run_loads_no_heavy_library(toy):
    done = run(
        "python",
        "-X",
        "importtime",
        "-m",
        "luigi",
        "--module",
        "workflows",
        "FullPipeline",
        *flags(toy),
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "luigi" in imported and not imported & {"numba", "matplotlib", "numpy", "sacrebleu"}
    assert done.stdout.startswith("BLEU ")


def test_a_new_test_set_retrains_nothing(toy):
    edit_first_line(toy["test"] + ".fr", lambda line: "le chat " + line)
    assert computed_by(toy) == ["DownloadCorpus test", "Tokenize test", *SCORING]


def test_lm_order_leaves_alignment_alone_and_going_back_is_free(toy):
    before = stored_bytes(toy)
    # Where rounding leaves the toy's confidences the same bytes, the report is rightly not stale.
    assert computed_by(toy, lm_order=2) in (NEW_LANGUAGE_MODEL, NEW_LANGUAGE_MODEL[:-1])
    assert not before.items() <= stored_bytes(toy).items()
    assert computed_by(toy) == []
    assert before.items() <= stored_bytes(toy).items()


def test_an_edited_training_line_reruns_what_depends_on_it(toy):
    edit_first_line(toy["train"] + ".en", lambda line: "look , " + line)
    computed = set(computed_by(toy))
    assert {
        "Tokenize train",
        "TrainModel1",
        "ExtractPhrases",
        "BuildLanguageModel",
        "Decode",
    } <= computed
    assert not {"Tokenize dev", "Tokenize test"} & computed


def test_the_same_bytes_stop_a_change(toy):
    edit_first_line(toy["train"] + ".en", lambda line: line.replace(" ", "  "))
    readers = ["HashPairs", "SplitParagraphs", "Tokenize train", "BuildWording", "ReportBleu"]
    assert computed_by(toy) == ["DownloadCorpus train", *readers]


def test_monolingual_text_reaches_only_the_language_model(toy, tmp_path):
    extra = write_lines(tmp_path / "more.en", ["The zebra sees a cat."] * 3)
    # There is nothing new to report if the translations stay the same.
    check, *computed = computed_by(toy, monolingual=extra)
    assert check == "CheckMonolingual" and computed in (NEW_LANGUAGE_MODEL, NEW_LANGUAGE_MODEL[:-1])
    assert "zebra" in FullPipeline(**toy).store.workdir.joinpath(
        "runs/default/model/lm.msgpack"
    ).read_text("latin-1")


@pytest.mark.parametrize("damage", ["delete", "truncate", "flip"])
def test_a_lost_or_damaged_checkpoint_is_rebuilt(toy, damage):
    before, path = stored_bytes(toy), checkpoint(toy, "TrainModel2")
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 4
    path.write_bytes(data[:-100] if damage == "truncate" else data)
    if damage == "delete":
        path.unlink()
    assert computed_by(toy) == ["TrainModel2"]
    assert stored_bytes(toy) == before


def test_lost_results_come_back_without_computing(toy):
    before = stored_bytes(toy)
    Path(toy["workdir"], "runs/default/model/lm.msgpack").unlink()
    assert computed_by(toy) == []
    assert stored_bytes(toy) == before


def test_a_stage_runs_alone_and_can_be_forced(toy, tmp_path):
    toy["workdir"] = str(tmp_path / "new")
    wanted = ["DownloadCorpus train", "SplitParagraphs", "Tokenize train", "BinByLength"]
    wanted += ["TrainModel1", "TrainModel2"]
    assert computed_by(toy, TrainModel2) == wanted
    assert computed_by(toy, TrainModel2, force=True) == ["TrainModel2"]


def test_edited_code_reruns_its_stage_but_a_comment_does_not(toy, tmp_path):
    for package in ("smtflow", "workflows"):
        shutil.copytree(Path(sys.modules[package].__file__).parent, tmp_path / "code" / package)
    source = tmp_path / "code/smtflow/lib/lm/class_model.py"

    def computed_after(line):
        source.write_text(source.read_text() + line)
        before = len(events(toy))
        luigi("FullPipeline", toy, env={**os.environ, "PYTHONPATH": str(tmp_path / "code")})
        return [event["stage"] for event in events(toy)[before:]]

    assert computed_after("# A remark.\n") == []
    assert computed_after("CHANGED = 1\n") == ["BuildClassModel"]


def test_kernels_notice_an_edited_callee_in_another_file(tmp_path):
    shutil.copytree(Path(sys.modules["smtflow"].__file__).parent, tmp_path / "smtflow")
    head = "from smtflow.lib.jit import kernel\n"
    (tmp_path / "smtflow/lib/outer.py").write_text(
        head + "from smtflow.lib.inner import inner\n@kernel\ndef outer():\n    return inner()\n"
    )
    for value in (1, 22):
        (tmp_path / "smtflow/lib/inner.py").write_text(
            head + f"@kernel\ndef inner():\n    return {value}\n"
        )
        done = run(
            "python", "-c", "from smtflow.lib.outer import outer; print(outer())", cwd=tmp_path
        )
        assert int(done.stdout) == value


def test_workers_threads_and_memory_change_no_byte(toy, tmp_path):
    other = {**toy, "workdir": str(tmp_path / "other"), "threads": 3, "memory": 1}
    luigi("FullPipeline", other, "--workers", 2)
    assert stored_bytes(other) == stored_bytes(toy)


def test_a_file_edited_while_it_is_read_is_read_again(toy, monkeypatch):
    original, compute = lines_of(toy["train"] + ".en"), DownloadCorpus.compute
    edit_first_line(toy["train"] + ".en", lambda line: "first edit")
    edits = [lambda: edit_first_line(toy["train"] + ".en", lambda line: "second edit")]

    def edit_then_read(self, job):
        while edits:
            edits.pop()()
        compute(self, job)

    monkeypatch.setattr(DownloadCorpus, "compute", edit_then_read)
    assert DownloadCorpus(**toy).checkpoint().value(0)["references"][0][0] == "second edit"
    write_lines(toy["train"] + ".en", ["first edit", *original[1:]])
    assert DownloadCorpus(**toy).checkpoint().value(0)["references"][0][0] == "first edit"


@pytest.mark.parametrize("order", ["{old},{new}", "{new},{old}"])
def test_added_text_alone_is_tokenised(toy, tmp_path, order):
    write_toy(toy["train"], 12_000)
    computed_by(toy, Tokenize)
    pieces = Path(toy["workdir"], "pieces")
    before = {path: path.stat().st_mtime_ns for path in pieces.iterdir()}
    toy["train"] = order.format(old=toy["train"], new=write_toy(tmp_path / "more", 100, seed=9))
    grown = Tokenize(**toy).checkpoint().digest
    after = {path: path.stat().st_mtime_ns for path in pieces.iterdir()}
    assert len(before) > 4
    assert before.items() < after.items() and len(after) == len(before) + 1
    assert Tokenize(**{**toy, "workdir": tmp_path / "new"}).checkpoint().digest == grown


def test_task_ids_follow_the_settings_that_matter(toy):
    assert BinByLength(**toy).task_id == BinByLength(**toy, lm_order=2).task_id
    changes = [
        {},
        {"bin_width": 2},
        {"max_length": 9},
        {"train": toy["dev"]},
        {"workdir": "elsewhere"},
    ]
    assert len({BinByLength(**{**toy, **change}).task_id for change in changes}) == len(changes)


def test_worker_processes_tokenise_for_a_script_without_a_main_guard(toy, tmp_path):
    write_toy(toy["train"], 70_000)
    script = [
        "import luigi, workflows",
        "from smtflow.tasks.stages.corpus.tokenize import Tokenize",
        "print('started')",
        f"assert luigi.build([Tokenize(threads=2, **{toy!r})])",
    ]
    assert run("python", write_lines(tmp_path / "script.py", script)).stdout == "started\n"
    alone = Tokenize(**{**toy, "workdir": tmp_path / "alone"}, threads=1)
    assert Tokenize(**toy).state().digest == alone.checkpoint().digest
