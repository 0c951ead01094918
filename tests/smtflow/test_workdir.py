from pathlib import Path

from smtflow.lib.store.cache import Store
from smtflow.tasks.stages.alignment.align import Align
from tests.helpers import computed_by, events, flags, lines_of, write_lines
from workflows import NightlyEvaluation


def status(smtflow, settings):
    rows = smtflow("status", *flags(settings)).stdout.splitlines()
    return {row[:22].strip(): row[22:].strip() for row in rows}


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


def test_status_names_the_true_cause(smtflow, toy):
    computed_by(toy, symmetrize="intersect", tune_rounds=0)
    # The first run's alignment is still there, so only the one setting is new.
    found = status(smtflow, {**toy, "max_phrase_length": 3})
    assert found["ExtractPhrases"] == "stale  max-phrase-length 7 → 3"
    write_lines(toy["train"] + ".fr", ["autre", *lines_of(toy["train"] + ".fr")[1:]])
    computed_by(toy, Align)
    assert status(smtflow, toy)["ExtractPhrases"] == "stale  train.fr changed"
