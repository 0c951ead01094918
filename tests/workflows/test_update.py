"""Updates: a top layer on the last full build, and the rules for when another one is due."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from smtflow import Translator
from smtflow.lib.search.features import DIRECT
from smtflow.lib.search.options import END_WORD, FIRST_WORD, WORD
from tests.helpers import (
    computed_by,
    events,
    flags,
    lines_of,
    luigi,
    run,
    start_luigi,
    wait_for,
    write_lines,
    write_toy,
)
from tests.workflows.test_nightly import folder, history, night, page
from tests.workflows.test_nightly_gate import accepted, cut_short
from workflows import NightlyEvaluation

OWN = [("Fermez la porte 12 fois !", "Shut the door 12 times!"), ("Bonjour !", "Hello!")]
ZEBRAS = [
    ("le zèbre voit un chat .", "the zebra sees a cat ."),
    ("un chien suit le zèbre .", "a dog follows the zebra ."),
    ("un zèbre noir aime le cheval .", "a black zebra likes the horse ."),
]
TOP = ["TokenizeTop", "ExtendWording", "AlignTop", "BuildTop"]


def pairs_of(settings):
    return [*zip(*(lines_of(f"{settings['train']}.{code}") for code in ("fr", "en")), strict=True)]


def write_pairs(settings, pairs):
    for code, lines in zip(("fr", "en"), zip(*pairs, strict=True), strict=True):
        write_lines(f"{settings['train']}.{code}", lines)


def add(settings, pairs):
    write_pairs(settings, [*pairs_of(settings), *pairs])


def build_of(settings):
    return history(settings)[-1]["build"]


@pytest.fixture(scope="module")
def first_night(tmp_path_factory):
    place = tmp_path_factory.mktemp("base")
    settings = {"train": write_toy(place / "train", 10_500), "workdir": str(place / "work")}
    settings |= {"dev": write_toy(place / "dev", 20, 1), "test": str(place / "test")}
    settings |= {"tune_rounds": 1, "neural_width": 16, "neural_epochs": 1, "word_classes": 8}
    # Nearly every toy sentence is in so large a corpus, and those would decide no verdict.
    for code, lines in (("fr", "le chat voit {} ."), ("en", "the cat sees {} .")):
        write_lines(f"{settings['test']}.{code}", map(lines.format, range(60)))
    add(settings, OWN)
    night(settings, 1)
    return settings


@pytest.fixture
def series(first_night, tmp_path):
    origin = str(Path(first_night["workdir"]).parent)
    shutil.copytree(origin, tmp_path, symlinks=True, dirs_exist_ok=True)
    moved = {
        name: first_night[name].replace(origin, str(tmp_path))
        for name in ("train", "dev", "test", "workdir")
    }
    return first_night | moved


def test_an_update_trains_only_the_top_and_learns_new_words(series, tmp_path):
    assert build_of(series) == "full build: no full build of this release is there to update"
    add(series, ZEBRAS)
    status = run("smtflow", "status", *flags(series)).stdout
    assert status.startswith("update: 3 added and 0 removed since base")
    computed = night(series, 2)
    reading = ["DownloadCorpus train", "HashPairs", "CompareWithBase", "UpdateMemory", "Decode"]
    assert sorted(computed) == sorted([*reading, *TOP])
    assert build_of(series) == status.splitlines()[0] and build_of(series) in page(series)
    assert history(series)[-1]["pairs"] == {"train": 10_505, "added": 3, "removed": 0}
    model, line = accepted(series), "un zèbre rouge cherche le zèbre ."
    for decoder in ("stack", "astar"):
        translator = Translator.load(model, decoder=decoder)
        assert translator.translate(line) == "a red zebra seeks the zebra ."
    translator.learn("un âne .", "a donkey .")
    assert translator.translate("un âne .") == "a donkey ."
    assert night(series, 3) == [] and history(series)[-1]["verdict"] == "unchanged"
    for command in (["translate", "--decoder", "greedy"], ["export", "--output", tmp_path / "out"]):
        done = run("smtflow", *command, "--model", model, input=line)
        assert "has only its base" in done.stderr and "zebra" not in done.stdout


def test_the_memory_is_that_of_a_full_build(series):
    edited = [("Bonjour !", "Good morning!"), ("Merci !", "Ta!"), ("Merci !", "Thanks!")]
    write_pairs(series, [*edited, *pairs_of(series)[:-2]])
    lines = ["Bonjour !", "Merci !", OWN[0][0], "Fermez la porte 13 fois !"]

    def matches(day, **changes):
        night(series, day, **changes)
        model = Translator.load(accepted(series))._system.model
        return [
            [match.text for match in model.memory.find(line, model.preprocess(line))]
            for line in lines
        ]

    assert matches(2) == [["Good morning!"], ["Thanks!"], [], []] == matches(3, update=False)
    assert history(series)[1]["build"].startswith("update: 3 added and 2 removed")


@pytest.mark.parametrize("added", [[], [("", "")], [("zèbre", "zebra")]])
def test_a_top_may_have_next_to_nothing(series, added):
    write_pairs(series, pairs_of(series)[1:] + added)
    night(series, 2)
    assert build_of(series).startswith("update") and history(series)[-1]["verdict"] == "accepted"
    assert Translator.load(accepted(series)).translate("le chat noir .") == "the black cat ."


def test_a_full_build_comes_when_it_is_due_and_says_why(series):
    night(series, 2)
    assert "is used again" in build_of(series)
    add(series, ZEBRAS)
    night(series, 3, lm_order=3)
    assert build_of(series).startswith("full build: since base") and "lm-order 5 → 3" in build_of(
        series
    )
    add(series, ZEBRAS * 400)
    assert "TrainHMM" in night(series, 4, lm_order=3) and "over 10%" in build_of(series)
    add(series, ZEBRAS)
    assert "TrainHMM" not in night(series, 5, lm_order=3) and "of 2030-01-04" in build_of(series)


def test_the_base_outlives_clean_ups_and_follows_a_rollback(series):
    add(series, ZEBRAS[:1])
    night(series, 2, update=False)
    NightlyEvaluation(**series).roll_back("", hold=False)
    night(series, 3)
    assert build_of(series).startswith("update") and history(series)[-1]["verdict"] == "held back"
    for day in (4, 5):
        run("smtflow", "gc", "--workdir", series["workdir"])
        add(series, ZEBRAS)
        assert "TrainHMM" not in night(series, day) and "of 2030-01-01" in build_of(series)
    base = json.loads(
        (folder(series) / "evidence" / accepted(series).name / "run.json").read_text()
    )
    cut_short(Path(series["workdir"], "store", base["base"]["stages"]["Align"] + ".msgpack"))
    done = luigi("NightlyEvaluation", {**series, "date": "2030-01-06"})
    assert (
        done.stderr.count("warning: full build") == 1 and "missing or damaged: Align" in done.stderr
    )
    assert build_of(series) in history(series)[-1]["warnings"]


def test_the_same_bytes_come_by_any_road(series, tmp_path_factory):
    other = {**series, "workdir": str(tmp_path_factory.mktemp("other") / "work"), "threads": 1}
    shutil.copytree(series["workdir"], other["workdir"], symlinks=True)
    add(series, ZEBRAS[:1])
    night(series, 2)
    add(series, ZEBRAS[1:])
    night(series, 3)
    before = len(events(other))
    killed = start_luigi("NightlyEvaluation", {**other, "date": "2030-01-03"})
    wait_for(lambda: "TokenizeTop" in [each["stage"] for each in events(other)[before:]])
    killed.kill()
    killed.communicate()
    luigi("NightlyEvaluation", {**other, "date": "2030-01-03"}, "--workers", "2")
    assert [each["stage"] for each in events(other)[before:]].count("TokenizeTop") == 1
    assert accepted(other).name == accepted(series).name


def test_a_pipeline_updates_with_a_background_a_filter_and_held_out_sets(tmp_path, monkeypatch):
    for module in ("lib.update.base", "tasks.stages.update.trainer"):
        monkeypatch.setattr(f"smtflow.{module}.FEWEST_PAIRS", 100)
    settings = {"train": write_toy(tmp_path / "train", 600), "workdir": str(tmp_path / "work")}
    background = {"train": write_toy(tmp_path / "general", 300, 5)}
    add(
        background, [(a.replace("zèbre", "lion"), b.replace("zebra", "leo")) for a, b in ZEBRAS] * 3
    )
    settings |= {"background": background["train"], "filter": True, "tune_rounds": 0}
    settings |= {"neural_width": 16, "word_classes": 8}
    computed_by(settings)
    run_folder = Path(settings["workdir"], "runs/default")
    copied = ("le chat voit le chat de la nuit .",) * 2
    add(settings, [*ZEBRAS, copied])
    computed = computed_by(settings, update=True)
    assert "UpdateFilter" in computed and not {"FilterCorpus", "Align", "Align (background)"} & {
        *computed
    }
    translator = Translator.load(run_folder / "model")
    assert translator.translate("un lion voit le zèbre .") == "a leo sees the zebra ."
    assert translator.translate(copied[0]) != copied[1]
    assert "<bdi>update: " in (run_folder / "report.html").read_text()
    assert computed_by(settings, update=True) == []
    assert "FilterCorpus" in computed_by(settings)


def test_merged_probabilities_are_near_those_of_one_table(series):
    """The top alone would be sure that a chat is a kitten."""
    add(series, [("le chat voit un chien .", "the kitten sees a dog .")] * 500)

    def probabilities(day, **changes):
        night(series, day, accept=True, **changes)
        model = Translator.load(accepted(series))._system.model
        options = model.decoder.pose(model.preprocess("chat").sentences[0]).options
        words = map(
            model.text_model.target_vocabulary.word,
            options.words[WORD, options.spans[:, FIRST_WORD]],
        )
        is_one_word = options.spans[:, END_WORD] - options.spans[:, FIRST_WORD] == 1
        rows = zip(words, np.exp(options.features[:, :4]).tolist(), is_one_word, strict=True)
        return {word: scores for word, scores, is_wanted in rows if is_wanted}

    merged, pooled = probabilities(2), probabilities(3, update=False)
    assert (
        history(series)[1]["build"].startswith("update") and 0.05 < merged["kitten"][DIRECT] < 0.2
    )
    for word in ("cat", "kitten"):
        assert merged[word][:3] == pytest.approx(pooled[word][:3], rel=0.1)
