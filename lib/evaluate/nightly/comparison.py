"""Scores a night's translations, beside those of earlier models on the very same test set."""

from collections.abc import Iterable, Mapping
from itertools import compress
from pathlib import Path
from typing import Any

from smtflow.lib.corpus.held_out import Example, read_examples, read_translations
from smtflow.lib.evaluate.nightly.contestants import Contestant
from smtflow.lib.evaluate.nightly.familiarity import are_foreign
from smtflow.lib.evaluate.nightly.training_keys import sample_of_added, were_trained_on
from smtflow.lib.evaluate.scores import Scorer, corpus_chrf
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.store.digests import value_digest

_CHANGES_SHOWN = 10
# A test set that was mostly trained on decides nothing, unless so many other lines remain.
_FEWEST_LINES = 50
_FEWEST_NEW_LINES = 10
# So many pairs are enough to tell a language.
_SAMPLE = 200


def score_test_set(
    examples: Path,
    model: Contestant,
    translated: Path | None,
    rivals: Mapping[str, Contestant],
    training_keys: Iterable[Path],
    metric: str,
    earlier: Path | None,
) -> dict[str, Any]:
    """Scores a night's model, and tests it against the "baseline" and the "best" of `rivals`.

    `translated` is the night's checkpoint of translations, if it has one of this test set. The
    comparisons leave out the lines that are among the `training_keys`, and their p-values are those
    of the differences in `metric`. `earlier` is the same test set as it was on the accepted night,
    beside which the lines that are new are measured.
    """
    test = Checkpoint(examples)
    lines, scorer = read_examples(test), Scorer.for_test_set(test)
    sources, references = [line.source for line in lines], [line.references for line in lines]
    if translated:
        model.remember(sources, read_translations(Checkpoint(translated)))
    new = model.translate(sources)
    unseen = [not seen for seen in were_trained_on(sources, training_keys)]
    is_decisive = sum(unseen) >= min(_FEWEST_LINES, len(lines) / 2)
    result: dict[str, Any] = {
        "text_digest": value_digest([sources, references]),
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
    for role, rival in rivals.items():
        old = [*compress(rival.translate(sources), judged)]
        tested = scorer.paired_bootstrap(old, new, references, metric)
        result[f"{role}_bleu"] = scorer.corpus_bleu(old, references)
        result[f"{role}_{metric}"] = tested["baseline"]
        result["best_p_value" if role == "best" else "p_value"] = tested["p_value"]
        if role == "baseline":
            result["changes"] = _greatest_changes(lines, old, new, scorer)
            if earlier:
                result["new_lines"] = _new_lines(lines, old, Checkpoint(earlier), rival, scorer)
    return result


def _new_lines(
    lines: list[Example],
    translations: list[str],
    earlier: Checkpoint,
    model: Contestant,
    scorer: Scorer,
) -> dict[str, Any] | None:
    """Measures how well the accepted model knows the lines that the test set has gained.

    A spoilt batch of data shows in these alone. The result has their number, the model's scores,
    and whether their references are in another language.
    """
    before = read_examples(earlier)
    known = {(line.source, *line.references) for line in before}
    is_new = [(line.source, *line.references) not in known for line in lines]
    if sum(is_new) < _FEWEST_NEW_LINES:
        return None
    new = [*compress(lines, is_new)]
    own = [*compress(translations, is_new)], [each.references for each in new]
    scores = {"bleu": scorer.corpus_bleu(*own), "chrf": corpus_chrf(*own)}
    return {
        "lines": len(new),
        **scores,
        "is_foreign": are_foreign(model.text_model(), _pairs(new), _pairs(before)),
    }


def adds_foreign_pairs(
    text: Path, hashes: Path, model: Contestant, keys: Path, usual: Path
) -> bool:
    """Tells whether the training pairs that a model has not seen are in another language.

    `keys` are the model's training keys, and `usual` is one of its test sets.
    """
    added = sample_of_added(Checkpoint(text), hashes, keys, _SAMPLE)
    if len(added) < _FEWEST_LINES:
        return False
    return are_foreign(model.text_model(), added, _pairs(read_examples(Checkpoint(usual))))


def _pairs(lines: list[Example]) -> list[tuple[str, str]]:
    """Returns the sources and first references of some of the lines, spread over them all."""
    return [(each.source, each.references[0]) for each in lines[:: len(lines) // _SAMPLE + 1]]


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
