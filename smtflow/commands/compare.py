"""`smtflow compare`, which prints a table of some runs' differing settings and their scores."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from smtflow.commands.common.flags import workdir_option
from smtflow.commands.common.grouped_help import GroupedCommand
from smtflow.lib.errors import SmtflowError
from smtflow.lib.store.results import MANIFEST
from smtflow.tasks.configuration.settings import SETTINGS

if TYPE_CHECKING:
    from smtflow.lib.report.run_comparison import FinishedRun

_LEVEL = 0.05


@click.command("compare", cls=GroupedCommand)
@click.argument("runs", nargs=-1, required=True, metavar="RUN...")
@click.option(
    "--format",
    "form",
    type=click.Choice(["text", "csv", "json"]),
    default="text",
    show_default=True,
    help="How the table is printed.",
)
@workdir_option
def command(runs: tuple[str, ...], form: str, workdir: Path) -> None:
    """Compare runs' settings and scores.

    Each RUN is a run's name or folder. Runs that differ only in their seed share a row. A paired
    bootstrap tells whether a row's BLEU differs significantly from the first row's.
    """
    from smtflow.lib.report.pages import csv_text
    from smtflow.lib.report.run_comparison import comparison_rows, read_run

    shown = {n: rule for n, rule in SETTINGS.items() if n not in ("name", "workdir", "force")}
    found = [read_run(run, _folder(run, workdir), shown) for run in runs]
    if form == "json":
        print(json.dumps([*comparison_rows(found)], ensure_ascii=False, indent=1))
    elif form == "csv":
        print(csv_text([*map(_flat, comparison_rows(found))]), end="")
    elif [len(run.tests) for run in found] == [1, 1]:
        print("\n".join(_side_by_side(found)))
    else:
        print("\n".join(_table([*comparison_rows(found)])))


def _folder(run: str, workdir: Path) -> Path:
    for folder in (workdir / "runs" / run, Path(run)):
        if (folder / MANIFEST).is_file():
            return folder
    raise SmtflowError(f"there is no run called {run} in {workdir / 'runs'}")


def _flat(row: dict[str, Any]) -> dict[str, Any]:
    """Returns a row with a column for each setting."""
    rest = {name: value for name, value in row.items() if name not in ("runs", "settings")}
    return {"runs": ",".join(row["runs"]), **row["settings"], **rest}


def _table(rows: list[dict[str, Any]]) -> Iterator[str]:
    """Yields the lines of a table with a row for each system and test set."""
    from smtflow.lib.report.run_comparison import METRICS

    flat = [*map(_flat, rows)]
    names = ["runs", *(name for name in rows[0]["settings"] if name != "test")]
    names += ["test"] if len({row["test"] for row in rows}) > 1 else []
    lines = [[*(name.replace("_", "-") for name in names), *METRICS.values(), "ΔBLEU", "p"]]
    for row in flat:
        verdict = ["", row["note"]]
        if (p_value := row["p_value"]) is not None:
            mark = " *" if p_value < _LEVEL else ""
            verdict = [f"{row['difference']:+.2f}", f"{p_value:.3f}{mark}"]
        scores = (_score(row[metric], row[f"{metric}_sd"]) for metric in METRICS)
        lines.append([*(row[name] or "-" for name in names), *scores, *verdict])
    yield from _aligned(lines)
    if any(row["bleu_sd"] is not None for row in rows):
        yield "A score with ± is the mean over the seeds, with their standard deviation."
    if any(row["p_value"] for row in rows):
        yield f"p is by paired bootstrap against the first row; * is significant at {_LEVEL}."


def _side_by_side(runs: Sequence["FinishedRun"]) -> Iterator[str]:
    """Yields the lines of a table with a column for each of two runs, and then the verdict."""
    from smtflow.lib.report.run_comparison import (
        METRICS,
        OTHER_TEST,
        comparison_rows,
        differing_settings,
        significance,
    )

    lines = [["", *(run.name for run in runs)]]
    for name in differing_settings(runs):
        lines.append([name.replace("_", "-"), *(run.settings[name] or "-" for run in runs)])
    for metric, label in METRICS.items():
        lines.append([label, *(_score(run.tests[0].scores.get(metric)) for run in runs)])
    yield from _aligned(lines)
    *others, result = comparison_rows(runs)
    if not others:
        yield "The runs differ only in their seed: BLEU " + _score(
            result["bleu"], result["bleu_sd"]
        )
        result = significance(runs[:1], runs[1].tests)
    if result["note"] == OTHER_TEST:
        yield "The runs have different test sets, so their scores cannot be compared."
    elif (p_value := result["p_value"]) is None:
        yield f"The difference cannot be tested, as {result['note']}."
    else:
        verdict = f"{'significant' if p_value < _LEVEL else 'not significant'} at {_LEVEL}"
        yield f"BLEU {result['difference']:+.2f}, p = {p_value:.3f} by paired bootstrap: {verdict}"


def _score(mean: float | None, spread: float | None = None) -> str:
    if mean is None:
        return "-"
    return f"{mean:.2f}" if spread is None else f"{mean:.2f} ± {spread:.2f}"


def _aligned(lines: list[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return ("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
