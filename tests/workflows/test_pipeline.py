import json
import os
import shlex
from html import unescape
from pathlib import Path

import pytest
import sacrebleu

from tests.helpers import (
    computed_by,
    events,
    lines_of,
    luigi,
    run,
    toy_pairs,
    write_lines,
    write_toy,
)


def metrics(settings):
    return json.loads(Path(settings["workdir"], "runs/default/metrics.json").read_text())


def report(settings):
    return Path(settings["workdir"], "runs/default/report.html").read_text()


def test_the_built_in_corpus_in_an_empty_folder(demo):
    tmp_path, done = demo
    assert metrics({"workdir": tmp_path / "work"})["bleu"] > 40
    assert "work/runs/default/report.html" in done.stdout
    assert "DEBUG" not in done.stderr and "TrainHMM" in done.stderr


def test_multi30k_with_default_weights(shared, tmp_path):
    data = shared / "data/multi30k"
    settings = {
        "train": data / "train",
        "dev": data / "val",
        "test": data / "test",
        "workdir": tmp_path,
    }
    computed_by(settings, tune_rounds=0, neural_epochs=0)
    assert metrics(settings)["bleu"] >= 46


def test_scores_are_sacrebleus_on_the_written_files(toy):
    write_lines(
        toy["test"] + ".fr", ["Le chat voit un zèbre.", "", "Un chien noir suit le cheval."]
    )
    references = ["The cat sees a zebra .", "", "A black dog follows the horse ."]
    write_lines(toy["test"] + ".en", references)
    computed_by(toy)
    lines = lines_of(Path(toy["workdir"], "runs/default/translations.txt"))
    assert lines == ["The cat sees a zèbre .", *references[1:]]
    assert metrics(toy)["bleu"] == pytest.approx(sacrebleu.corpus_bleu(lines, [references]).score)
    assert metrics(toy)["chrf"] == pytest.approx(sacrebleu.corpus_chrf(lines, [references]).score)
    assert metrics(toy)["signature"].startswith("nrefs:1|case:mixed|eff:no|tok:13a")


def test_several_test_sets_each_get_their_files(toy):
    folder = Path(toy["workdir"], "runs/default")
    done = luigi("FullPipeline", toy, "--test", toy["dev"])
    assert f"{toy['dev']}: BLEU" in done.stdout and 'href="test-2/report.html"' in report(toy)
    assert f"--test {toy['test']} --test {toy['dev']}" in report(toy)
    lines, references = lines_of(folder / "test-2/translations.txt"), lines_of(toy["dev"] + ".en")
    wanted = sacrebleu.corpus_bleu(lines, [references]).score
    assert json.loads((folder / "test-2/metrics.json").read_text())["bleu"] == pytest.approx(wanted)
    assert len(lines_of(folder / "translations.txt")) == 40
    assert computed_by(toy) == [] and not (folder / "test-2").exists()


def test_a_comma_may_belong_to_a_test_sets_name(toy, tmp_path):
    computed_by(toy, test=write_toy(tmp_path / "a, b", 7))
    assert metrics(toy)["lines"] == 7


def test_references_in_the_monolingual_text_give_a_warning(toy, tmp_path):
    shouted = write_lines(tmp_path / "more", map(str.upper, lines_of(toy["test"] + ".en")))
    said = luigi("FullPipeline", {**toy, "monolingual": shouted, "tune_rounds": 0}).stderr
    assert "40 of the 40 test references also occur in --monolingual" in said
    assert "also occur in --monolingual" in report(toy)
    compared = run("smtflow", "compare", "default", "default", "--workdir", toy["workdir"])
    assert "default: 40 of the 40 test references" in compared.stderr


def test_the_report_accounts_for_every_pair_and_shows_sentences(toy):
    french, english = (lines_of(f"{toy['train']}.{code}")[:9] for code in ("fr", "en"))
    for code, lines, word in (("fr", french, ""), ("en", english, "word")):
        paragraph = " ".join(line.capitalize().replace(" .", ".") for line in lines)
        write_lines(
            f"{toy['train']}.{code}", [paragraph, word, *lines_of(f"{toy['train']}.{code}")]
        )
        write_lines(f"{toy['test']}.{code}", [code, *lines_of(f"{toy['test']}.{code}")])
    computed_by(toy, dev="", max_pairs=250, max_length=20, tune_rounds=0)
    steps = dict(metrics(toy)["corpus"]["account"])
    held = -steps["held out as the dev set"]
    assert [*steps.values()] == [302, -held, 250 + held - 302, 9, -1, -1]
    assert sum(steps.values()) == metrics(toy)["corpus"]["pairs"] and ">fr</dd>" not in report(toy)


def test_the_report_keeps_text_as_text_and_can_be_reproduced(toy):
    hostile = "<script>alert(1)</script> $x$ שלום le chat"
    for prefix in (toy["train"], toy["test"]):
        for language in ("fr", "en"):
            write_lines(f"{prefix}.{language}", [hostile, *lines_of(f"{prefix}.{language}")[:8]])
    computed_by(toy, lm_order=3)
    page = report(toy)
    assert "<script" not in page and "&lt;script&gt;" in page and "שלום" in page
    assert 'class="warning"' in page and "falling back" in page and "training" in page
    before = len(events(toy))
    run(*shlex.split(unescape(page.split("<pre>")[1].split("</pre>")[0])))
    assert len(events(toy)) == before and report(toy) == page


def test_gold_links_give_the_aer_of_each_iteration(toy, tmp_path):
    gold = write_lines(tmp_path / "gold", [links for _, _, links in toy_pairs(50)])
    computed = computed_by(toy, gold=gold)
    assert "TrainHMM" in computed and "ExtractPhrases" not in computed
    errors = [step["accuracy"]["aer"] for step in metrics(toy)["alignment"]]
    assert len(errors) > 3 and errors[-1] < min(errors[0], 2)


@pytest.mark.parametrize("decoder", ["naive", "greedy", "astar"])
def test_other_decoders(toy, decoder):
    assert computed_by(toy, decoder=decoder)[:2] == ["FitConfidence", "Decode"]
    assert metrics(toy)["chrf"] > 60


def test_document_pairs_as_training_data(toy, tmp_path):
    (tmp_path / "documents").mkdir()
    for language in ("fr", "en"):
        sentences = (
            line.capitalize().replace(" .", ".") for line in lines_of(f"{toy['train']}.{language}")
        )
        (tmp_path / f"documents/story.{language}").write_text(" ".join(sentences))
    del toy["train"]
    assert computed_by(toy, documents=tmp_path / "documents")[0] == "AlignDocuments"
    assert metrics(toy)["bleu"] > 80


@pytest.mark.parametrize("workers", [1, 2])
def test_unequal_sides_give_one_message(toy, workers):
    write_lines(toy["train"] + ".en", lines_of(toy["train"] + ".en")[1:])
    del toy["dev"], toy["test"]
    done = luigi("FullPipeline", toy, "--workers", workers, check=False)
    assert done.returncode == 1
    [message] = done.stderr.splitlines()
    assert all(part in message for part in ("train.fr", "train.en", "300", "299"))


@pytest.mark.parametrize(
    ("change", "config", "message"),
    [
        ({"train": "nowhere"}, "", "nowhere"),
        ({"glossary": "missing.tsv"}, "", "missing.tsv"),
        ({"lm_order": 9}, "", "--lm-order must be from 1 to 6"),
        ({"beam": "wide"}, "", "--beam must be a whole number"),
        ({"name": "../up"}, "", "--name"),
        (
            {},
            "[smtflow]\nlm_ordr = 3",
            "luigi.cfg: there is no setting called lm_ordr; did you mean lm_order",
        ),
        ({}, "[smtflow]\nlm-order = 0", "luigi.cfg: --lm-order must be"),
        ({}, "[smtflow]\nlm_order", "luigi.cfg"),
    ],
)
def test_mistakes_are_named_before_any_work(toy, tmp_path, change, config, message):
    if config:
        (tmp_path / "luigi.cfg").write_text(config)
    done = luigi("FullPipeline", {**toy, **change, "workdir": "new"}, cwd=tmp_path, check=False)
    assert done.returncode and message in done.stderr
    assert config.endswith("lm_order") or len(done.stderr.splitlines()) == 1
    assert not (tmp_path / "new").exists()


def test_flags_override_luigi_cfg(toy, tmp_path):
    (tmp_path / "elsewhere.cfg").write_text("[smtflow]\nlm_order = 2\nname = configured\n")
    environment = {**os.environ, "LUIGI_CONFIG_PATH": str(tmp_path / "elsewhere.cfg")}
    before = len(events(toy))
    done = luigi("ReportBleu", {**toy, "lm_order": 5}, env=environment)
    assert "runs/configured" in done.stdout and len(events(toy)) == before


def test_help_explains_the_settings():
    text = " ".join(luigi("TrainModel2", {}, "--help").stdout.split())
    assert "--lm-order N Order of the language model. Default: 5." in text
    order = ["Everyday settings:", "--train CORPUS", "Word alignment:", "--bin-width N"]
    assert sorted(order, key=text.index) == order and text.count("--seed N") == 1


def test_help_lists_the_tasks():
    lines = run("luigi", "--module", "workflows", "--help").stdout.splitlines()
    names = [line.split()[0] for line in lines if line.startswith("  ")]
    assert names.index("FullPipeline") < names.index("TrainHMM")
    assert not {"Stage", "Study", "Configured"} & set(names)


@pytest.mark.parametrize(
    ("words", "hint"),
    [(["fullpipline"], "FullPipeline?"), (["Tune", "--lm_order=3"], "--lm-order?")],
)
def test_a_misspelt_task_or_flag_gets_one_line(words, hint):
    done = run("luigi", "--module", "workflows", *words, check=False)
    [line] = done.stderr.splitlines()
    assert done.returncode == 2 and line.endswith(f"did you mean {hint}")


def test_a_failure_exits_as_luigi_cfg_asks(toy, tmp_path):
    write_lines(toy["train"] + ".en", ["too short"])
    (tmp_path / "luigi.cfg").write_text("[retcode]\ntask_failed = 30")
    assert luigi("DownloadCorpus", toy, cwd=tmp_path, check=False).returncode == 30


def test_a_run_names_its_data_and_the_settings_that_it_ignores(toy):
    said = luigi("FullPipeline", {**toy, "joint_min_count": 7}).stderr
    assert f"Train data: {toy['train']}.fr and {toy['train']}.en" in said
    assert said.count("has no effect") == 1 and "--joint-min-count has no effect" in said
    assert "Test data: " in Path(toy["workdir"], "runs/default/report.html").read_text()
