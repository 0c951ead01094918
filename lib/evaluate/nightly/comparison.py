"""Scores a night's translations, beside those of earlier models on the very same test set."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from smtflow.lib.corpus.held_out import Example, read_examples, read_translations
from smtflow.lib.evaluate.scores import Scorer
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.store.digests import value_digest
from smtflow.lib.translate.system import System
from smtflow.lib.translate.test_sets import decode_examples

_CHANGES_SHOWN = 10


def score_test_set(
    examples: Path,
    translations: Path,
    baseline_model: Path | None,
    best_model: Path | None,
    metric: str,
    make_runtime: Callable[[], AbstractContextManager[Runtime]],
) -> dict[str, Any]:
    """Scores a night's translations, and tests them against the baseline and the best model.

    Each of those models that is given translates the test set anew. The p-values are those of the
    differences in `metric`.
    """
    test = Checkpoint(examples)
    lines, scorer = read_examples(test), Scorer.for_test_set(test)
    references = [line.references for line in lines]
    new = read_translations(Checkpoint(translations))
    text = value_digest([[line.source for line in lines], references])
    result: dict[str, Any] = {
        "text_digest": text,
        **scorer.brief_scores(new, references),
        "changes": [],
    }

    for role, model in (("baseline", baseline_model), ("best", best_model)):
        if model is None:
            continue
        with make_runtime() as runtime:
            path = runtime.scratch_file("translations")
            decode_examples(System.load(model, {}, for_scoring=True), test, path, runtime)
            old = read_translations(Checkpoint(path))
        tested = scorer.paired_bootstrap(old, new, references, metric)
        result[f"{role}_bleu"] = scorer.corpus_bleu(old, references)
        result[f"{role}_{metric}"] = tested["baseline"]
        result["best_p_value" if role == "best" else "p_value"] = tested["p_value"]
        if role == "baseline":
            result["changes"] = _greatest_changes(lines, old, new, scorer)
    return result


def _greatest_changes(
    lines: list[Example], old: list[str], new: list[str], scorer: Scorer
) -> list[dict[str, Any]]:
    """Returns the changed translations whose sentence BLEU moved most, up or down."""
    references = [line.references for line in lines]
    rows = zip(
        lines,
        old,
        new,
        *(scorer.sentence_bleus(each, references) for each in (old, new)),
        strict=True,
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
