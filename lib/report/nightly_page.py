"""Writes the page of a nightly series."""

import itertools
from pathlib import Path
from typing import Any, NamedTuple

from smtflow.lib.evaluate.nightly import verdicts
from smtflow.lib.evaluate.nightly.history import Series
from smtflow.lib.evaluate.nightly.verdicts import NightRecord, TestResult
from smtflow.lib.report.pages import write_page

_ALARMING = (
    verdicts.FAILED,
    verdicts.UNFINISHED,
    *verdicts.REFUSALS,
    *verdicts.DROPS,
    *verdicts.UNDECIDED,
)
_NIGHTS_DRAWN = 90


class ScoredNight(NamedTuple):
    """One night's result on one test set."""

    record: NightRecord
    result: TestResult
    verdict: str
    # This says why the score cannot be compared with the one before, and is empty if it can.
    discontinuity: str


def write_nightly_page(path: Path, series: Series, significance: float) -> None:
    """Writes the HTML page of a series, with a section for each of its latest test sets.

    `significance` is used to judge the nights that were stored without a verdict for each test set.
    """
    scored = [record for record in series.history if record["tests"]]
    names = scored[-1]["tests"] if scored else []
    write_page(
        path,
        "nightly",
        name=series.folder.name,
        series=series,
        accepted_on=series.accepted_on(series.accepted),
        tests=[_section(series, name, significance) for name in names],
        alarming=_ALARMING,
    )


def _section(series: Series, name: str, significance: float) -> dict[str, Any]:
    nights: list[ScoredNight] = []
    for record in series.history:
        if result := record["tests"].get(name):
            verdict = result.get("verdict") or verdicts.verdict_on_test(
                result, record["verdict"], significance, noise=0
            )
            discontinuity = _discontinuity(nights[-1].result, result) if nights else ""
            nights.append(ScoredNight(record, result, verdict, discontinuity))
    drawn = nights[-_NIGHTS_DRAWN:]
    starts = [n for n, night in enumerate(drawn) if night.discontinuity or not n]
    lines = [range(*ends) for ends in itertools.pairwise([*starts, len(drawn)])]
    known = _bleu_by_model(drawn[starts[-1] :])
    # Where the accepted model is also the best, its label wins.
    labels = {series.best.get(name): "best model", series.accepted: "accepted model"}
    return {
        "name": name,
        "nights": nights,
        "drawn": drawn,
        "lines": lines,
        "baselines": {label: known[model] for model, label in labels.items() if model in known},
        "last_changed": next((each for each in nights[::-1] if each.result["changes"]), None),
    }


def _discontinuity(before: TestResult, after: TestResult) -> str:
    """Returns why two nights' scores cannot be compared, or "" if they can."""
    if before["digests"][0] != after["digests"][0]:
        if "text_digest" not in before or "text_digest" not in after:
            return "the test set, or how it is read, changed"
        if before["text_digest"] != after["text_digest"]:
            return "the test set changed"
    return "BLEU's signature changed" if before["signature"] != after["signature"] else ""


def _bleu_by_model(nights: list[ScoredNight]) -> dict[str, float]:
    """Returns the latest score of each model that translated the test set in these nights."""
    return {
        model: bleu
        for record, result, *_ in nights
        for model, bleu in [
            (result.get("best"), result.get("best_bleu")),
            (record["baseline"], result["baseline_bleu"]),
            (record["model"], result["bleu"]),
        ]
        if model and bleu is not None
    }
