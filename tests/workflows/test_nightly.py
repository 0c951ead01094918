import functools
import http.server
import json
import os
import re
import subprocess
import sys
import threading
from pathlib import Path

from smtflow import Translator
from tests.helpers import computed_by, events, luigi, run, write_toy
from workflows import NightlyEvaluation


def folder(settings):
    return Path(settings["workdir"], "nightly/default")


def history(settings):
    return json.loads((folder(settings) / "history.json").read_text())["nights"]


def night(settings, day, **changes):
    return computed_by(settings, NightlyEvaluation, date=f"2030-01-0{day}", **changes)


def test_quiet_nights_and_a_changed_test_set(toy):
    assert night(toy, 1) == night(toy, 1) == night(toy, 2) == []
    write_toy(toy["test"], 40, seed=3, noise=0.5)
    night(toy, 3, test=f"{toy['test']},{toy['dev']}")
    nights = history(toy)
    assert [each["verdict"] for each in nights] == ["accepted", "unchanged", "unchanged"]
    assert nights[2]["tests"][toy["test"]]["bleu"] < nights[1]["tests"][toy["test"]]["bleu"] - 30
    assert list(nights[2]["tests"]) == [toy["test"], toy["dev"]]
    assert "the test set changed" in (folder(toy) / "index.html").read_text()


def test_a_regression_keeps_the_old_model_until_it_is_accepted(toy):
    night(toy, 1)
    good = (folder(toy) / "accepted").resolve()
    write_toy(toy["train"], 40, noise=0.9)
    for day in (2, 2, 3):
        done = luigi("NightlyEvaluation", {**toy, "date": f"2030-01-0{day}"}, check=False)
        assert done.returncode == 3 and "regression" in done.stdout
    assert (folder(toy) / "accepted").resolve() == good
    run("smtflow", "gc", "--workdir", toy["workdir"])
    assert Translator.load(folder(toy) / "accepted").translate("le chat noir .") == "the black cat."
    assert "Sentences that changed most" in (folder(toy) / "index.html").read_text()
    assert night(toy, 3, accept=True) == []
    assert (folder(toy) / "accepted").resolve() != good
    assert [each["verdict"] for each in history(toy)][1:] == [
        "regression",
        "accepted despite a drop",
    ]


def test_data_behind_a_url_is_picked_up(toy, tmp_path, monkeypatch):
    monkeypatch.setattr("smtflow.lib.reading.downloads.remote.user_cache", lambda name: tmp_path)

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
    }
    before = len(events(toy))
    script = command.replace("/srv/mt", str(tmp_path))
    subprocess.run(
        ["/bin/sh", "-c", script], env=environment, cwd="/", stdin=subprocess.DEVNULL, check=True
    )
    assert len(history(toy)) == 1 and len(events(toy)) == before
