"""Scores a night's translations, beside those of the accepted model on the very same test set."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from smtflow.lib.corpus.segments import Example, read_examples, read_translations
from smtflow.lib.decode.batch import decode_examples
from smtflow.lib.decode.system import System
from smtflow.lib.evaluate.scores import brief_scores, paired_bootstrap, sentence_bleus
from smtflow.lib.runtime import Runtime
from smtflow.lib.store.checkpoint import Checkpoint

_CHANGES_SHOWN = 10


def score_test_set(
    examples: Path,
    translations: Path,
    baseline_model: Path | None,
    make_runtime: Callable[[], AbstractContextManager[Runtime]],
) -> dict[str, Any]:
    test = Checkpoint(examples)
    lines = read_examples(test)
    references = [line.references for line in lines]
    new = read_translations(Checkpoint(translations))
    result: dict[str, Any] = {
        **brief_scores(new, references),
        "baseline_bleu": None,
        "p_value": None,
        "changes": [],
    }
    if baseline_model:
        with make_runtime() as runtime:
            path = runtime.scratch_file("baseline")
            decode_examples(System.load(baseline_model, {}), test, path, runtime)
            old = read_translations(Checkpoint(path))
        tested = paired_bootstrap(old, new, references)
        result |= {"baseline_bleu": tested["baseline"], "p_value": tested["p_value"]}
        result["changes"] = _greatest_changes(lines, old, new)
    return result


def _greatest_changes(lines: list[Example], old: list[str], new: list[str]) -> list[dict[str, Any]]:
    references = [line.references for line in lines]
    rows = zip(
        lines, old, new, *(sentence_bleus(each, references) for each in (old, new)), strict=True
    )
    changes = [
        {
            "source": line.source,
            "reference": line.references[0],
            "before": before,
            "after": after,
            "change": score_after - score_before,
        }
        for line, before, after, score_before, score_after in rows
        if before != after
    ]
    return sorted(changes, key=lambda each: -abs(each["change"]))[:_CHANGES_SHOWN]
