import contextlib
import functools
import http.server
import json
import os
import re
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from luigi import WrapperTask, build

from smtflow import Translator
from smtflow.lib.errors import SmtflowError
from smtflow.lib.evaluate.nightly.provenance import same_direction
from smtflow.lib.store.cache import Store
from smtflow.tasks.stages.models.build_language_model import BuildLanguageModel
from tests.helpers import computed_by, events, lines_of, luigi, run, write_lines, write_toy
from workflows import NightlyEvaluation


def folder(settings):
    return Path(settings["workdir"], "nightly/default")


def history(settings):
    return json.loads((folder(settings) / "history.json").read_text())["nights"]


def night(settings, day, **changes):
    return computed_by(settings, NightlyEvaluation, date=f"2030-01-0{day}", **changes)


def page(settings):
    return (folder(settings) / "index.html").read_text()


def failed_night(settings, day, **changes):
    """Returns the record of a night that fails, before its stages or in one."""
    date = f"2030-01-0{day}"
    with contextlib.suppress(SmtflowError):
        assert not build([NightlyEvaluation(**{**settings, **changes, "date": date})])
    return next(each for each in history(settings) if each["date"] == date)


def test_quiet_nights_and_a_changed_test_set(toy):
    assert night(toy, 1) == night(toy, 1) == night(toy, 2) == []
    write_toy(toy["test"], 40, seed=3, noise=0.5)
    night(toy, 3, test=f"{toy['test']},{toy['dev']}")
    nights = history(toy)
    assert [each["verdict"] for each in nights] == ["accepted", "unchanged", "unchanged"]
    assert nights[2]["tests"][toy["test"]]["bleu"] < nights[1]["tests"][toy["test"]]["bleu"] - 30
    assert list(nights[2]["tests"]) == [toy["test"], toy["dev"]]
    assert "the test set changed" in page(toy)
    # Only the first two nights are joined by a line.
    assert page(toy).count('class="step"') == 1
    assert nights[1]["changed"] == {"data": [], "settings": [], "code": []}
    assert nights[2]["changed"]["data"] == ["test.fr changed", "test.en changed"]


def test_a_regression_keeps_the_old_model_until_it_is_accepted(toy):
    night(toy, 1)
    good = (folder(toy) / "accepted").resolve()
    write_toy(toy["train"], 40, noise=0.9)
    for day in (2, 2, 3):
        done = luigi("NightlyEvaluation", {**toy, "date": f"2030-01-0{day}"}, check=False)
        assert done.returncode == 3 and "regression" in done.stdout
    assert (folder(toy) / "accepted").resolve() == good
    run("smtflow", "gc", "--workdir", toy["workdir"])
    assert (
        Translator.load(folder(toy) / "accepted").translate("le chat noir .") == "the black cat ."
    )
    assert "Sentences that changed most" in (folder(toy) / "index.html").read_text()
    assert night(toy, 3, accept=True) == []
    assert (folder(toy) / "accepted").resolve() != good
    assert [each["verdict"] for each in history(toy)][1:] == [
        "regression",
        "accepted despite a drop",
    ]


def test_small_drops_cannot_add_up(toy, tmp_path):
    """A glossary spoils one more test line each night, and nothing in the dev set."""
    names = [f"nom{letter}" for letter in "abcdefgh"]
    for suffix, sentence in ((".fr", "le chat voit {} ."), (".en", "the cat sees {} .")):
        path = toy["test"] + suffix
        write_lines(path, [*lines_of(path), *map(sentence.format, names)])
    toy |= {"test": f"{toy['test']},{toy['dev']}", "tune_rounds": 0}

    def spoiled(day, **changes):
        terms = ["zèbre\tzebra", *(f"{name}\twrong" for name in names[: day - 1])]
        night(toy, day, glossary=str(write_lines(tmp_path / "terms.tsv", terms)), **changes)
        return history(toy)[-1]

    day = next(day for day in range(1, 9) if spoiled(day)["verdict"] == "regression")
    first, *_, last = history(toy)
    news, dev = last["tests"].values()
    assert news["verdict"] == "worse than the best model" and news["p_value"] > 0.05
    assert (news["best"], dev["verdict"]) == (first["model"], "no significant change")
    assert "the best model, " in page(toy) and last["baseline"] in page(toy)
    assert spoiled(day, accept=True)["verdict"] == "accepted despite a drop"
    assert spoiled(day + 1)["verdict"] == "accepted"


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("fr en", "fra eng", True),
        ("fr en", "fr-CA en_GB", True),
        ("fr en", "en fr", False),
        ("fr en", "de en", False),
        ("en pt-BR", "en pt-PT", False),
        ("pt pt-BR", "pt-BR pt", False),
    ],
)
def test_what_counts_as_the_same_direction(old, new, same):
    assert same_direction(old.split(), new.split()) == same


def test_the_opposite_direction_is_refused(toy):
    night(toy, 1)
    good, before = (folder(toy) / "accepted").resolve(), events(toy)
    record = failed_night(toy, 2, source_lang="en", target_lang="fr", accept=True)
    assert "translates fr to en, not en to fr" in record["error"] and events(toy) == before
    for split in ("train", "dev", "test"):
        french, english = (lines_of(toy[split] + suffix) for suffix in (".fr", ".en"))
        write_lines(toy[split] + ".fr", english)
        write_lines(toy[split] + ".en", french)
    assert "swapped" in failed_night(toy, 3, tune_rounds=0)["error"]
    assert (folder(toy) / "accepted").resolve() == good


def test_failed_nights_are_recorded(toy, monkeypatch):
    record = failed_night(toy, 1, train="<b>.tsv")
    assert record["verdict"] == "failed" and "<b>.tsv" in record["error"]
    assert "&lt;b&gt;.tsv" in page(toy) and "<b>.tsv" not in page(toy)
    night(toy, 2)
    seen = []

    def crash(stage, job):
        seen.append(history(toy)[-1]["verdict"])
        raise RuntimeError("boom")

    with monkeypatch.context() as patch:
        patch.setattr(BuildLanguageModel, "compute", crash)
        # A second run on one date leaves the first one's scores.
        assert failed_night(toy, 2, lm_order=2)["tests"]
        record = failed_night(toy, 3, lm_order=2)
    assert record["error"] == "BuildLanguageModel: RuntimeError: boom" and "boom" in page(toy)
    assert seen[-1] == "unfinished"
    night(toy, 2)
    night(toy, 3, lm_order=2)
    assert not any("error" in each for each in history(toy)[1:])
    assert history(toy)[-1]["changed"]["settings"] == ["--lm-order 5 → 2"]


def test_a_series_frees_its_own_old_checkpoints_and_no_others(toy):
    store = Store(Path(toy["workdir"]))
    computed_by(toy, BuildLanguageModel, lm_order=2)
    others = set(store.folder.iterdir())
    toy |= {"decoder": "naive", "accept": True}

    def files_after(day):
        write_toy(toy["train"], 50 + day)
        night(toy, day)
        return [len([*each.iterdir()]) for each in (store.folder, store.pieces)]

    night(toy, 1)
    files_after(2)
    steady = files_after(3)
    with store.in_use():
        assert files_after(4) > steady
    assert files_after(5) == steady and night(toy, 6) == []
    assert others <= set(store.folder.iterdir())
    assert len([*(folder(toy) / "models").iterdir()]) <= 3


def test_under_somebody_elses_task(toy):
    class Deploy(WrapperTask):
        def requires(self):
            return nightly

    toy |= {"decoder": "naive", "accept": True}
    counts = set()
    for day in (1, 2):
        write_toy(toy["train"], 50 + day)
        nightly = NightlyEvaluation(**toy, date=f"2030-01-0{day}")
        assert build([Deploy()], local_scheduler=True, log_level="ERROR")
        counts.add(len([*nightly.store.folder.iterdir()]))
    assert len(counts) == 1 and len(history(toy)) == 2
    assert Translator.load(nightly.output()["model"].path).translate("chat").lower() == "cat"


def test_accepted_is_a_copy_where_links_are_forbidden(toy, monkeypatch):
    def forbidden(*arguments, **options):
        raise OSError("a required privilege is not held by the client")

    accepted = folder(toy) / "accepted"
    with monkeypatch.context() as patch:
        patch.setattr(Path, "symlink_to", forbidden)
        for day, beam in ((1, 20), (2, 19)):
            night(toy, day, beam=beam)
            assert json.loads((accepted / "model.json").read_text())["settings"]["beam"] == beam
    assert not accepted.is_symlink()
    assert NightlyEvaluation(**toy, beam=19, date="2030-01-02").complete()
    assert Translator.load(accepted).translate("le chat noir .") == "the black cat ."
    night(toy, 3)
    assert accepted.is_symlink()


def test_scores_of_another_signature_are_neither_reused_nor_joined(toy):
    night(toy, 1)
    file = folder(toy) / "history.json"
    document = json.loads(file.read_text())
    document["nights"][0]["tests"][toy["test"]] |= {"signature": "old", "scorer": "old", "bleu": 1}
    file.write_text(json.dumps(document))
    night(toy, 2)
    assert history(toy)[1]["tests"][toy["test"]]["bleu"] > 80
    assert "signature changed" in page(toy) and 'class="step"' not in page(toy)


def test_data_behind_a_url_is_picked_up(toy, tmp_path, monkeypatch):
    monkeypatch.setattr("smtflow.lib.datasets.downloads.remote.user_cache", lambda name: tmp_path)

    def publish(count):
        sides = (
            Path(write_toy(tmp_path / "x", count) + suffix).read_text().splitlines()
            for suffix in (".fr", ".en")
        )
        (tmp_path / "pairs.tsv").write_text(
            "".join(f"{a}\t{b}\n" for a, b in zip(*sides, strict=True))
        )
        os.utime(tmp_path / "pairs.tsv", (count * 1000, count * 1000))

    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        toy["train"] = f"http://127.0.0.1:{server.server_port}/pairs.tsv"
        publish(200)
        night(toy, 1)
        assert night(toy, 2) == []
        publish(250)
        assert "TrainModel1" in night(toy, 3)
        server.shutdown()


def test_the_documented_cron_line_in_crons_environment(toy, tmp_path):
    manual = (Path(__file__).parents[2] / "docs/nightly.md").read_text()
    [command] = re.findall(r"^\d+ \d+ \* \* \* (.*)$", manual, re.MULTILINE)
    (tmp_path / ".venv").symlink_to(sys.prefix)
    (tmp_path / "luigi.cfg").write_text(
        "[smtflow]\n" + "".join(f"{k} = {v}\n" for k, v in toy.items())
    )
    environment = {
        "HOME": str(Path.home()),
        "LOGNAME": "user",
        "PATH": "/usr/bin:/bin",
        "SHELL": "/bin/sh",
        "PYTHONPATH": str(Path(__file__).parents[2]),
    }
    before = len(events(toy))
    script = command.replace("/srv/mt", str(tmp_path))
    subprocess.run(
        ["/bin/sh", "-c", script], env=environment, cwd="/", stdin=subprocess.DEVNULL, check=True
    )
    assert len(history(toy)) == 1 and len(events(toy)) == before


@pytest.mark.parametrize(("metric", "verdict"), [("bleu", "accepted"), ("chrf", "regression")])
def test_the_gate_judges_by_the_tuning_metric(toy, tmp_path, metric, verdict):
    """Both glossaries miss the reference's word, so only chrF tells the near miss from the far."""
    toy |= {"tune_metric": metric, "tune_rounds": 0}
    for day, term in enumerate(("cats", "zzz"), 1):
        night(toy, day, glossary=write_lines(tmp_path / "terms.tsv", [f"chat\t{term}"]))
    assert history(toy)[-1]["verdict"] == verdict
    assert (" chrF</td>" in page(toy)) == (metric == "chrf")
