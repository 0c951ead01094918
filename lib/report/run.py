"""Writes the files of a run's folder, apart from its model."""

from pathlib import Path
from typing import Any

from smtflow.lib.corpus.held_out import read_translations
from smtflow.lib.report.pages import write_page
from smtflow.lib.store.checkpoint import Checkpoint
from smtflow.lib.store.files import write_json, write_text


def write_run(
    folder: Path, analysis: Checkpoint, translations: Checkpoint, run: dict[str, Any]
) -> None:
    """Writes a run's metrics.json, translations.txt and report.html.

    `run` holds the run's name, its data, its command and the table of its stages.
    """
    report = analysis.value(-1)
    warnings = list(dict.fromkeys(text for stage in run["stages"] for text in stage["warnings"]))
    scores = report["scores"]
    metrics = {
        **{name: metric["score"] for name, metric in scores.items()},
        "signature": scores["bleu"]["signature"],
        "scores": scores,
        "corpus": report["corpus"],
        **{name: report[name] for name in ("layers", "protected", "matches", "confidence")},
        "alignment": report["history"],
        "tuning": report["tuning"],
    }
    write_json(folder / "metrics.json", metrics)
    lines = read_translations(translations)
    write_text(folder / "translations.txt", "".join(f"{line}\n" for line in lines))
    write_page(folder / "report.html", "run", **report, **run, warnings=warnings)
