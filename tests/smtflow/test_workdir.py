import csv
import json
from pathlib import Path

import pytest
import sacrebleu
import xxhash
from sacrebleu.metrics import BLEU
from sacrebleu.significance import PairedTest

from smtflow.lib.store.cache import Store
from smtflow.tasks.stages.alignment.align import Align
from tests.helpers import computed_by, events, flags, lines_of, write_lines
from workflows import NightlyEvaluation


def status(smtflow, settings):
    rows = smtflow("status", *flags(settings)).stdout.splitlines()
    return {row[:22].strip(): row[22:].strip() for row in rows}


def test_status_refuses_the_settings_that_a_night_would_refuse(smtflow, toy):
    computed_by(toy, NightlyEvaluation)
    done = smtflow("status", "NightlyEvaluation", "--workdir", toy["workdir"], check=False)
    assert done.exit_code == 1 and "no training data is named" in done.stderr


def test_status_says_why_and_computes_nothing(smtflow, toy):
    before = events(toy)
    assert set(status(smtflow, toy).values()) == {"fresh"}
    found = status(smtflow, {**toy, "lm_order": 3})
    assert (found["BuildLanguageModel"], found["Align"]) == ("stale  lm-order 5 → 3", "fresh")
    write_lines(toy["train"] + ".fr", ["autre", *lines_of(toy["train"] + ".fr")[1:]])
    found = status(smtflow, toy)
    assert found["DownloadCorpus train"] == "stale  train.fr changed"
    assert found["ExtractPhrases"] == "stale  waits for Align"
    assert events(toy) == before


def test_status_takes_the_nightlys_settings(smtflow, toy):
    toy |= {"test": f"{toy['test']},{toy['dev']}", "significance": 0.01, "tune_rounds": 0}
    computed_by(toy, NightlyEvaluation)
    assert "stale" not in smtflow("status", *flags(toy)).stdout
    rows = smtflow("status", "NightlyEvaluation", *flags({**toy, "beam": 3})).stdout.splitlines()
    assert [row[22:].strip() for row in rows if "stale" in row] == [
        "stale  beam 20 → 3",
        *(
            f"stale  ({test}) beam 20 → 3; waits for FitConfidence"
            for test in toy["test"].split(",")
        ),
    ]


def test_inspect_shows_every_checkpoint(smtflow, finished):
    texts = [
        smtflow("inspect", path).stdout
        for path in Path(finished["workdir"]).glob("store/*.msgpack")
    ]
    assert all("format 4" in text and len(text) < 20_000 for text in texts)
    assert any("perplexity" in text for text in texts) and any("'chien'" in text for text in texts)


def test_gc_frees_only_what_no_run_needs(smtflow, toy):
    store, gc = Store(Path(toy["workdir"])), ("gc", "--workdir", toy["workdir"])
    computed_by(toy, lm_order=2)
    before = set(store.folder.iterdir())
    assert "BuildLanguageModel" in smtflow(*gc, "--dry-run").stdout
    with store.in_use():
        assert "a pipeline is running" in smtflow(*gc).stdout
    assert set(store.folder.iterdir()) == before
    smtflow(*gc)
    assert computed_by(toy, lm_order=2) == [] and any(store.pieces.iterdir())
    assert computed_by(toy)[0] == "BuildLanguageModel"


def test_compare(smtflow, toy):
    computed_by(toy, name="stack")
    computed_by(toy, name="naive", decoder="naive")
    lines = smtflow("compare", "stack", "naive", "--workdir", toy["workdir"]).stdout.splitlines()
    assert lines[1].split() == ["decoder", "stack", "naive"] and lines[2].startswith("BLEU")
    assert lines[-1].startswith("BLEU -") and ": significant" in lines[-1]
    computed_by(toy, name="dev", test=toy["dev"])
    assert (
        "different test sets"
        in smtflow("compare", "stack", "dev", "--workdir", toy["workdir"]).stdout
    )


def test_compare_joins_seeds_and_tests_each_row_against_the_first(smtflow, toy):
    references = lines_of(toy["test"] + ".en")
    runs = {"a": {"decoder": "naive"}, "b": {"decoder": "bigram", "bigram_draws": 2}}
    runs |= {"c": runs["b"] | {"seed": 2}, "=d": {}}
    for name, settings in runs.items():
        computed_by(toy, name=name, **settings)
    lines = {
        name: lines_of(Path(toy["workdir"], "runs", name, "translations.txt")) for name in runs
    }
    bleu = {name: sacrebleu.corpus_bleu(each, [references]).score for name, each in lines.items()}

    def table(form):
        return smtflow("compare", *runs, "--workdir", toy["workdir"], "--format", form).stdout

    first, seeds, last = json.loads(table("json"))
    assert seeds["runs"] == ["b", "c"] and seeds["settings"]["seed"] == "1,2"
    assert seeds["bleu"] == pytest.approx((bleu["b"] + bleu["c"]) / 2)
    assert seeds["bleu_sd"] == pytest.approx(abs(bleu["b"] - bleu["c"]) / 2**0.5)
    systems, metrics = [(n, lines[n]) for n in ("a", "=d")], {"m": BLEU(references=[references])}
    theirs = PairedTest(systems, metrics, None, "bs", 1000)()[1]["BLEU"][1]
    assert last["p_value"] == pytest.approx(theirs.p_value) and first["p_value"] is None
    assert [row["runs"] for row in csv.DictReader(table("csv").splitlines())] == ["a", "b,c", "'=d"]
    assert " ± " in table("text").splitlines()[2] and table("text").splitlines()[3].endswith("*")


def test_inspect_says_what_a_model_is_and_holds_no_path(smtflow, toy, tmp_path):
    glossary = write_lines(tmp_path / "terms.tsv", ["zèbre\tzebra"])
    computed_by(toy, glossary=glossary, monolingual=toy["dev"] + ".en", threads=1)
    model = Path(toy["workdir"], "runs/default/model")
    text = smtflow("inspect", model).stdout
    checksum = xxhash.xxh3_128_hexdigest(Path(toy["train"] + ".fr").read_bytes())
    wanted = "fr to en", "train, 300 pairs", "train.fr: ", checksum, "--glossary terms.tsv"
    assert all(each in text for each in (*wanted, "--tune-rounds 1", "monolingual", "tok:13a"))
    assert "--threads" not in text
    assert not any(str(tmp_path).encode() in path.read_bytes() for path in model.iterdir())


@pytest.mark.parametrize("version", [1, 2, 3])
def test_inspect_says_what_it_can_of_an_older_model(smtflow, version):
    model = Path(__file__).parents[1] / f"fixtures/format{version}/nightly/accepted"
    text = smtflow("inspect", model).stdout
    assert "fr to en" in text and f"format {version}" in text and "only from format 4" in text


def test_status_names_the_true_cause(smtflow, toy):
    computed_by(toy, symmetrize="intersect", tune_rounds=0)
    # The first run's alignment is still there, so only the one setting is new.
    found = status(smtflow, {**toy, "max_phrase_length": 3})
    assert found["ExtractPhrases"] == "stale  max-phrase-length 7 → 3"
    write_lines(toy["train"] + ".fr", ["autre", *lines_of(toy["train"] + ".fr")[1:]])
    computed_by(toy, Align)
    assert status(smtflow, toy)["ExtractPhrases"] == "stale  train.fr changed"
