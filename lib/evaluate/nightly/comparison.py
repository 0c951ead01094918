"""Scores a night's translations, beside those of earlier models on the very same test set."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from itertools import compress
from pathlib import Path
from typing import Any

from smtflow.lib.corpus.held_out import Example, read_examples, read_translations
from smtflow.lib.corpus.text_model import read_text_model
from smtflow.lib.evaluate.nightly.training_keys import were_trained_on
from smtflow.lib.evaluate.scores import Scorer, corpus_chrf
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.store.digests import value_digest
from smtflow.lib.store.model_folder import read_model
from smtflow.lib.translate.opening import open_model
from smtflow.lib.translate.system import System
from smtflow.lib.translate.test_sets import decode_examples

_CHANGES_SHOWN = 10
# A test set that was mostly trained on decides nothing, unless so many other lines remain.
_FEWEST_LINES = 50
_FEWEST_NEW_LINES = 10


def score_test_set(
    examples: Path,
    translated: Path,
    rivals: Mapping[str, Path],
    training_keys: Iterable[Path],
    metric: str,
    earlier: Path | None,
    make_runtime: Callable[[], AbstractContextManager[Runtime]],
) -> dict[str, Any]:
    """Scores a night's model, and tests it against the "baseline" and the "best" of `rivals`.

    `translated` is the night's checkpoint of translations, or else its model folder. Each model
    translates the test set anew. The comparisons leave out the lines that are among the
    `training_keys`, and their p-values are those of the differences in `metric`. `earlier` is the
    same test set as it was on the accepted night, beside which the lines that are new are measured.
    """
    test = Checkpoint(examples)
    lines, scorer = read_examples(test), Scorer.for_test_set(test)

    def translations(path: Path) -> list[str]:
        if not path.is_dir():
            return read_translations(Checkpoint(path))
        with make_runtime() as runtime:
            out = runtime.scratch_file("translations")
            decode_examples(System(open_model(path, {}, for_scoring=True)), test, out, runtime)
            return read_translations(Checkpoint(out))

    new, references = translations(translated), [line.references for line in lines]
    unseen = [not seen for seen in were_trained_on((each.source for each in lines), training_keys)]
    is_decisive = sum(unseen) >= min(_FEWEST_LINES, len(lines) / 2)
    result: dict[str, Any] = {
        "text_digest": value_digest([[line.source for line in lines], references]),
        **scorer.brief_scores(new, references),
        "lines": len(lines),
        "trained_on": unseen.count(False),
        "is_decisive": is_decisive,
        "changes": [],
    }
    judged = unseen if is_decisive else [True] * len(lines)
    if not all(judged):
        lines, new = [*compress(lines, judged)], [*compress(new, judged)]
        references = [line.references for line in lines]
        result["judged_bleu"] = scorer.corpus_bleu(new, references)
        result["judged_chrf"] = corpus_chrf(new, references)
    for role, model in rivals.items():
        old = [*compress(translations(model), judged)]
        tested = scorer.paired_bootstrap(old, new, references, metric)
        result[f"{role}_bleu"] = scorer.corpus_bleu(old, references)
        result[f"{role}_{metric}"] = tested["baseline"]
        result["best_p_value" if role == "best" else "p_value"] = tested["p_value"]
        if role == "baseline":
            result["changes"] = _greatest_changes(lines, old, new, scorer)
            if earlier:
                result["new_lines"] = _new_lines(lines, old, Checkpoint(earlier), model, scorer)
    return result


def _new_lines(
    lines: list[Example], translations: list[str], earlier: Checkpoint, model: Path, scorer: Scorer
) -> dict[str, float] | None:
    """Measures how well the accepted model knows the lines that the test set has gained.

    A spoilt batch of data shows in these alone. The result has their number, the model's scores,
    and the share of their references' words that it knows, relative to that in the earlier set.
    """
    before = read_examples(earlier)
    known = {(line.source, *line.references) for line in before}
    is_new = [(line.source, *line.references) not in known for line in lines]
    if sum(is_new) < _FEWEST_NEW_LINES:
        return None
    text_model = read_text_model(Checkpoint(read_model(model)[0]["wording"]))

    def known_share(examples: Iterable[Example]) -> float:
        words = [
            word for each in examples for word in text_model.reference_words(each.references[0])
        ]
        ids = text_model.target_vocabulary.ids([*filter(str.isalpha, words)])
        return (int((ids >= 0).sum()) + 1) / (len(ids) + 1)

    own = [*compress(translations, is_new)], [each.references for each in compress(lines, is_new)]
    vocabulary = known_share(compress(lines, is_new)) / known_share(before)
    scores = {"bleu": scorer.corpus_bleu(*own), "chrf": corpus_chrf(*own)}
    return {"lines": sum(is_new), **scores, "vocabulary": vocabulary}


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
