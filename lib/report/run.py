"""Writes the files of a run's folder, apart from its model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from smtflow.lib.corpus.held_out import read_translations
from smtflow.lib.report.pages import write_page
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.store.files import write_json, write_text
from smtflow.lib.store.results import folder_of_test


def write_run(
    folder: Path, tests: Mapping[str, tuple[Checkpoint, Checkpoint]], run: dict[str, Any]
) -> list[tuple[str, dict[str, Any]]]:
    """Writes each test set's metrics.json, translations.txt and report.html.

    `tests` has the analysis and the translations of each. `run` holds the run's name, its data, its
    command, and the tables of its stages and pairs. Returns each test set's name and scores.
    """
    reports = {name: analysis.value(-1) for name, (analysis, _) in tests.items()}
    briefs = {name: _brief(report) for name, report in reports.items()}
    listed = {name: briefs[name] | {"folder": folder_of_test(n)} for n, name in enumerate(tests)}
    for name, report in reports.items():
        own = folder / listed[name]["folder"]
        own.mkdir(exist_ok=True)
        metrics = {
            **briefs[name],
            "scores": report["scores"],
            "corpus": report["corpus"] | {"account": run["account"]},
            **{
                part: report[part]
                for part in ("layers", "protected", "matches", "confidence", "doubts")
            },
            "alignment": report["history"],
            "tuning": report["tuning"],
        }
        write_json(own / "metrics.json", metrics)
        lines = read_translations(tests[name][1])
        write_text(own / "translations.txt", "".join(f"{line}\n" for line in lines))
        stages = (stage for stage in run["stages"] if stage["test"] in ("", name))
        warnings = list(dict.fromkeys(text for stage in stages for text in stage["warnings"]))
        page = {**report, **run, "tests": listed, "test": name, "warnings": warnings}
        write_page(own / "report.html", "run", **page)
    return [*briefs.items()]


def _brief(report: dict[str, Any]) -> dict[str, Any]:
    scores = report["scores"]
    return {
        **{name: metric["score"] for name, metric in scores.items()},
        "signature": scores["bleu"]["signature"],
        "lines": report["corpus"]["test_lines"],
    }
