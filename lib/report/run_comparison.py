"""Compares finished runs: their differing settings, their scores, and the significance of those."""

import itertools
import statistics
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from smtflow.lib.corpus.held_out import read_examples
from smtflow.lib.datasets.checks import INFLATES
from smtflow.lib.errors import SmtflowError
from smtflow.lib.evaluate.scores import Scorer
from smtflow.lib.progress import log
from smtflow.lib.settings import Setting, as_text
from smtflow.lib.store.cache import Store
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.store.files import read_json
from smtflow.lib.store.results import MANIFEST, folder_of_test, read_document

METRICS = {"bleu": "BLEU", "chrf": "chrF", "ter": "TER"}
OTHER_TEST = "different test sets"


class ScoredTest(NamedTuple):
    """What a run made of one test set."""

    name: str
    scores: dict[str, float]
    translations: list[str]
    language: str
    lines: list[tuple[str, list[str]]] | None  # sources and references; None without the store


class FinishedRun(NamedTuple):
    """A run as its folder describes it."""

    name: str
    settings: dict[str, str]  # all that can change a result, as they are typed
    data: list[str]  # the checkpoints of the texts that it read
    tests: list[ScoredTest]


def read_run(name: str, folder: Path, declarations: Mapping[str, Setting]) -> FinishedRun:
    """Reads a run's folder, with its values of the settings that are declared."""
    manifest, store = read_document(folder / MANIFEST), Store(folder.resolve().parents[1])
    if "test" not in manifest:
        raise SmtflowError(f"{folder} holds a study or a nightly series, and not a single run")
    given = manifest["given"]
    settings = {
        key: as_text(given.get(key, rule.default_under(given)))
        for key, rule in declarations.items()
    }
    tests = []
    checkpoints = manifest.get("tests", {settings["test"] or "default": manifest["test"]})
    for number, (test, checkpoint) in enumerate(checkpoints.items()):
        own, path, lines = folder / folder_of_test(number), store.path(checkpoint), None
        if not (metrics := read_json(own / "metrics.json")):
            raise SmtflowError(
                f"{own / 'metrics.json'} is missing or damaged; run its pipeline again"
            )
        if path.exists():
            lines = [(each.source, each.references) for each in read_examples(Checkpoint(path))]
        translations = (own / "translations.txt").read_bytes().decode().split("\n")[:-1]
        if lines and len(lines) != len(translations):
            raise SmtflowError(f"{own / 'translations.txt'} was edited; run its pipeline again")
        scores = {metric: metrics[metric] for metric in METRICS if metric in metrics}
        tests.append(ScoredTest(test, scores, translations, settings["target_lang"], lines))
    stages = manifest["stages"]
    for warning in (text for each in stages for text in each.get("warnings", ())):
        if INFLATES in warning:
            log.warning("%s: %s", name, warning)
    data = [each["checkpoint"] for each in stages if each["label"].startswith("DownloadCorpus")]
    return FinishedRun(name, settings, data, tests)


def differing_settings(runs: Sequence[FinishedRun]) -> list[str]:
    """Names the settings in which some of the runs differ."""
    return [name for name in runs[0].settings if len({run.settings[name] for run in runs}) > 1]


def by_system(runs: Sequence[FinishedRun]) -> list[list[FinishedRun]]:
    """Groups the runs that differ in nothing but their seeds."""
    groups: list[list[FinishedRun]] = []
    for run in runs:
        fitting = (
            group
            for group in groups
            if all(each.data == run.data for each in group)
            if all(differing_settings([each, run]) == ["seed"] for each in group)
        )
        if group := next(fitting, None):
            group.append(run)
        else:
            groups.append([run])
    return groups


def comparison_rows(runs: Sequence[FinishedRun]) -> Iterator[dict[str, Any]]:
    """Yields a row for each system and test set. Each is tested against the first system."""
    first, *_ = groups = by_system(runs)
    names = differing_settings(runs)
    for group in groups:
        settings = {name: group[0].settings[name] for name in names}
        if "seed" in settings:
            settings["seed"] = ",".join(run.settings["seed"] for run in group)
        for tests in _by_test(group):
            row: dict[str, Any] = {"runs": [run.name for run in group], "settings": settings}
            row["test"] = tests[0].name
            for metric in METRICS:
                row[metric], row[f"{metric}_sd"] = _mean_and_spread(tests, metric)
            yield row | significance([] if group is first else first, tests)


def significance(baselines: Sequence[FinishedRun], tests: Sequence[ScoredTest]) -> dict[str, Any]:
    """Returns the difference in BLEU from the baselines on the same test set, and its p-value.

    If there are none, `note` says why.
    """
    lines, rivals = tests[0].lines, _by_test(baselines)
    same = next((each for each in rivals if lines and each[0].lines == lines), None)
    if not (same and lines):
        is_lost = not all(each.lines for each in itertools.chain(tests, *rivals))
        note = "the test set is no longer in the store" if is_lost else OTHER_TEST
        return {"difference": None, "p_value": None, "note": note if baselines else ""}
    sides = [each.translations for each in same], [each.translations for each in tests]
    result = Scorer(tests[0].language).pooled_bootstrap(*sides, [wanted for _, wanted in lines])
    before, after = (statistics.fmean(t.scores["bleu"] for t in side) for side in (same, tests))
    return {"difference": after - before, "p_value": result["p_value"], "note": ""}


def _by_test(group: Sequence[FinishedRun]) -> list[tuple[ScoredTest, ...]]:
    return list(zip(*(run.tests for run in group), strict=True))


def _mean_and_spread(tests: Sequence[ScoredTest], metric: str) -> tuple[float | None, float | None]:
    """Returns the mean score of some runs, and its sample standard deviation."""
    if not all(metric in each.scores for each in tests):
        return None, None
    scores = [each.scores[metric] for each in tests]
    return statistics.fmean(scores), statistics.stdev(scores) if len(scores) > 1 else None
