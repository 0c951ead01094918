"""The nightly gate against the accidents that a series meets when it is left alone."""

import contextlib
import json
import random
import shutil
from pathlib import Path

import pytest
from luigi import build

from smtflow import SmtflowError, Translator
from smtflow.lib.evaluate.nightly.verdicts import verdict_on_test
from smtflow.lib.evaluate.scores import corpus_chrf
from smtflow.lib.reading.chunks import text_rows
from smtflow.tasks.stages.corpus.download_corpus import DownloadCorpus
from tests.helpers import free_port, lines_of, luigi, run, write_lines, write_toy
from tests.workflows.test_nightly import failed_night, folder, history, night, page
from workflows import NightlyEvaluation

QUICK = {"neural_epochs": 0, "tune_rounds": 0, "word_classes": 8, "lm_order": 3}


def accepted(settings):
    return (folder(settings) / "accepted").resolve()


def cut_short(path):
    path.write_bytes(path.read_bytes()[:100])


def shift_references(settings, *splits):
    for split in splits:
        first, *rest = lines_of(settings[split] + ".en")
        write_lines(settings[split] + ".en", [*rest, first])


def test_a_month_of_growing_data_and_accidents(tmp_path):
    """Pairs that no night ever sees tell how good the accepted model really is."""
    stage = DownloadCorpus(workdir=str(tmp_path / "builtin"), hold_out=False)
    assert build([stage])
    pairs = [*{row[0]: row[:2] for row in text_rows(stage.checkpoint())}.values()]
    chance = random.Random(2)
    chance.shuffle(pairs)
    sources, references = zip(*((a, [b]) for a, b in pairs[-150:]), strict=True)
    settings = {"train": str(tmp_path / "train"), "workdir": str(tmp_path / "work"), **QUICK}
    accidents = {
        4: lambda english, french: [*english[1:], english[0]],
        7: lambda english, french: french,
        8: lambda english, french: french,
        13: lambda english, french: [line[::-1] for line in english],
        19: lambda english, french: english[:-5],
        25: lambda english, french: chance.sample(english, len(english)),
    }
    unnamed, damaged, quality, size = 10, (16, 22), 0, 0
    for day in range(1, 31):
        size += 1000 if day == 1 else 100 * (day % 3 == 0)
        french, english = map(list, zip(*pairs[:size], strict=True))
        write_lines(tmp_path / "train.fr", french)
        write_lines(tmp_path / "train.en", accidents.get(day, lambda a, _: a)(english, french))
        if day in damaged:
            cut_short(accepted(settings) / ("lm.msgpack" if day == 16 else "model.json"))
        given = {**settings, "train": None} if day == unnamed else settings
        before = accepted(settings)
        with contextlib.suppress(SmtflowError):
            build([NightlyEvaluation(**given, date=f"2030-01-{day:02}")])
        record = history(settings)[-1]
        if day in (*accidents, unnamed):
            assert record["verdict"] == ("failed" if day in (19, unnamed) else "regression"), day
            assert accepted(settings) == before
            assert "error" in record or "may be spoilt" in record["warnings"][0]
            continue
        assert record["verdict"] in ("accepted", "unchanged"), day
        assert any("restored" in each for each in record["warnings"]) == (day in damaged)
        if record["verdict"] == "accepted" or day in damaged:
            now = corpus_chrf(Translator.load(accepted(settings)).translate(sources), references)
            assert now > quality - 1.5, day
            quality = max(now, quality)
    assert "added and 0 removed since the accepted model" in page(settings)
    assert "Warning: <bdi>the accepted model&#39;s score" in page(settings)


@pytest.mark.parametrize("lost", [["evidence"], ["evidence", "../../store"]])
def test_a_series_that_kept_no_test_sets_still_refuses_a_ruined_model(toy, lost):
    night(toy, 1)
    good = accepted(toy)
    for name in lost:
        shutil.rmtree(folder(toy) / name)
    shift_references(toy, "train", "dev", "test")
    done = luigi("NightlyEvaluation", {**toy, **QUICK, "date": "2030-01-02"}, check=False)
    assert done.returncode == 3 and "may be spoilt" in done.stderr and accepted(toy) == good
    assert history(toy)[-1]["verdict"] == ("cannot be judged" if lost[1:] else "regression")


def test_spoilt_references_are_kept_only_if_the_user_vouches_for_them(toy):
    night(toy, 1)
    shift_references(toy, "test")
    night(toy, 2, beam=19)
    assert history(toy)[-1]["verdict"] == "accepted"
    night(toy, 3, beam=19)
    assert "may be spoilt" in history(toy)[-1]["warnings"][0]
    night(toy, 3, beam=19, accept=True)
    night(toy, 4, beam=19)
    assert not any("be spoilt" in each for each in history(toy)[-1]["warnings"])


def test_lines_that_were_trained_on_decide_nothing(toy):
    toy |= {**QUICK, "translation_memory": True}
    leaked = [f"nom{n} mot{n} voit le chat ." for n in range(30)]

    def extend(split, french, english):
        for suffix, lines in ((".fr", french), (".en", english)):
            write_lines(toy[split] + suffix, [*lines_of(toy[split] + suffix), *lines])

    extend("train", leaked, [f"it is line {n} here" for n in range(30)])
    night(toy, 1)
    write_toy(toy["train"], 300)
    extend("test", leaked, [f"it is line {n} here" for n in range(30)])
    night(toy, 2)
    record = history(toy)[-1]
    assert record["verdict"] == "accepted" and "31 of the 70 lines" in record["warnings"][0]
    assert record["pairs"] == {"train": 300, "added": 0, "removed": 30}

    good = accepted(toy)
    extend("train", *(lines_of(toy["test"] + suffix) for suffix in (".fr", ".en")))
    night(toy, 3)
    assert history(toy)[-1]["verdict"] == "cannot be judged" and accepted(toy) == good
    night(toy, 3, accept=True)
    assert accepted(toy) != good


def test_settings_that_cannot_be_read_end_the_night(toy, tmp_path):
    (tmp_path / "luigi.cfg").symlink_to("unmounted")
    done = luigi("NightlyEvaluation", toy, cwd=tmp_path, check=False)
    assert done.returncode == 1 and "cannot read the settings in luigi.cfg" in done.stderr
    assert history(toy)[-1]["verdict"] == "failed"


def test_a_model_that_cannot_be_restored_says_what_to_do(toy):
    night(toy, 1, beam=19)
    night(toy, 2, lm_order=2)
    cut_short(accepted(toy) / "lm.msgpack")
    for path in Path(toy["workdir"]).glob("store/BuildLanguageModel-*"):
        path.unlink()
    assert "smtflow rollback" in failed_night(toy, 3)["error"]
    night(toy, 3, accept=True)
    assert Translator.load(accepted(toy)).translate("le chat noir .") == "the black cat ."


def test_a_rollback_lasts(toy):
    def roll_back(*arguments, **options):
        return run("smtflow", "rollback", "--workdir", toy["workdir"], *arguments, **options)

    models = []
    for day in (1, 2, 3):
        night(toy, day, beam=20 - day)
        models.append(accepted(toy))
    assert "2030-01-02" in roll_back().stdout and accepted(toy) == models[1]
    for day in (3, 4):
        night(toy, day, beam=17)
    assert accepted(toy) == models[1] and history(toy)[-1]["verdict"] == "held back"
    assert "rolled back" in page(toy)
    done = roll_back("1999-01-01", check=False)
    assert done.returncode == 1 and "of 2030-01-01" in done.stderr
    roll_back("2030-01-01", "--hold")
    night(toy, 5, beam=10)
    assert accepted(toy) == models[0]
    night(toy, 5, beam=10, accept=True)
    night(toy, 6, beam=11)
    assert json.loads((accepted(toy) / "model.json").read_text())["settings"]["beam"] == 11


def test_a_night_without_its_scheduler_is_recorded(toy):
    absent = {**toy, "scheduler_url": f"http://127.0.0.1:{free_port()}"}
    assert luigi("NightlyEvaluation", absent, check=False).returncode == 1
    [record] = history(toy)
    assert record["verdict"] == "failed" and "luigid" in record["error"]


@pytest.mark.parametrize("is_swapped", [False, True])
def test_a_new_batch_in_another_language_is_refused(toy, is_swapped):
    toy |= {**QUICK, "dev": None, "test": None}
    write_toy(toy["train"], 1000)
    night(toy, 1)
    write_toy(toy["train"], 1400)
    english = lines_of(toy["train"] + ".en")
    french, others = lines_of(toy["train"] + ".fr"), [line[::-1] for line in english]
    if is_swapped:
        write_lines(toy["train"] + ".fr", french[:1000] + english[1000:])
    write_lines(toy["train"] + ".en", english[:1000] + (french if is_swapped else others)[1000:])
    night(toy, 2)
    assert history(toy)[-1]["tests"]["default"]["verdict"] == "new lines in another language"
    assert history(toy)[-1]["verdict"] == "regression"


def test_rollbacks_and_damaged_evidence_lose_no_good_model(toy):
    night(toy, 1)
    good = accepted(toy)
    for day in (2, 3, 4):
        cut_short(folder(toy) / "evidence" / good.name / "evidence.json")
        night(toy, day, beam=day + 10)
        assert history(toy)[-1]["verdict"] == "accepted"
        NightlyEvaluation(**toy).roll_back("", hold=False)
        assert accepted(toy) == good


@pytest.mark.parametrize(
    ("score", "baseline", "best", "verdict"),
    [
        (29.4, 30.0, 30.2, "within the noise of training"),
        (28.0, 30.0, 30.0, "worse"),
        (29.4, 30.0, 31.4, "worse than the best model"),
        (2.4, 3.0, 3.0, "worse"),
    ],
)
def test_a_significant_drop_must_also_exceed_the_noise(score, baseline, best, verdict):
    result = {"bleu": score, "baseline_bleu": baseline, "best_bleu": best, "best": "model"}
    result |= {"p_value": 0.001, "best_p_value": 0.001}
    assert verdict_on_test(result, "accepted", 0.05) == verdict


def test_a_new_subject_is_no_other_language(toy):
    """Both sides of the new pairs are strange, but they are spelt as the old ones are."""
    toy |= {**QUICK, "dev": None, "test": None}
    write_toy(toy["train"], 1000)
    night(toy, 1)
    write_toy(toy["train"], 1400)
    for path in (toy["train"] + suffix for suffix in (".fr", ".en")):
        lines = lines_of(path)
        write_lines(path, lines[:1000] + [line.replace(" ", "s ") for line in lines[1000:]])
    night(toy, 2)
    assert history(toy)[-1]["verdict"] == "accepted"
    assert "of a new kind" in " ".join(history(toy)[-1]["warnings"])


def test_the_history_keeps_every_run_of_a_date(toy):
    night(toy, 1, beam=19)
    night(toy, 2)
    good = accepted(toy)
    write_toy(toy["train"], 40, noise=0.9)
    for _ in range(2):
        night(toy, 2)
    record = history(toy)[-1]
    assert [each["verdict"] for each in (*record["earlier_runs"], record)] == [
        "accepted",
        "regression",
    ]
    assert "earlier run" in page(toy)
    NightlyEvaluation(**toy).roll_back("2030-01-01", hold=False)
    assert "withdrawn by a rollback" in page(toy)
    NightlyEvaluation(**toy).roll_back("2030-01-02", hold=False)
    assert accepted(toy) == good and "withdrawn" not in page(toy)


def test_a_rerun_after_a_rollback_is_held_back(toy):
    night(toy, 1, beam=19)
    night(toy, 2)
    NightlyEvaluation(**toy).roll_back("", hold=False)
    assert (
        "2030-01-02: held back" in luigi("NightlyEvaluation", {**toy, "date": "2030-01-02"}).stdout
    )


def test_the_warnings_of_reading_reach_the_history(toy):
    lines = [" ".join(["chat"] * random.Random(n).randint(1, 40)) for n in range(300)]
    write_lines(toy["test"] + ".fr", lines)
    write_lines(toy["test"] + ".en", [*lines[:100], *lines[101:], lines[100]])
    done = luigi("NightlyEvaluation", {**toy, "date": "2030-01-01"})
    assert done.stderr.count("appear shifted") == 1
    assert any("appear shifted" in each for each in history(toy)[-1]["warnings"])


def test_added_pairs_in_another_language_draw_a_warning_beside_a_fixed_test_set(toy):
    night(toy, 1)
    write_toy(toy["train"], 400)
    night(toy, 2)
    english = lines_of(write_toy(toy["train"], 500) + ".en")
    write_lines(toy["train"] + ".en", english[:400] + [line[::-1] for line in english[400:]])
    night(toy, 3)
    warned = ["on their en side" in " ".join(each["warnings"]) for each in history(toy)]
    assert warned == [False, False, True]
