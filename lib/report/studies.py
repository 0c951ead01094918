"""Writes a study's page, JSON and CSV. Each measurement has a `topic`, `variant` and `pairs`."""

import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

from smtflow.lib.report.pages import csv_text, write_page
from smtflow.lib.report.plots import bleu_counts, bleu_histogram, line_plot
from smtflow.lib.store.files import write_json, write_text

Measurement: TypeAlias = dict[str, Any]

_CURVES = {
    "log_likelihood": "log-likelihood (thousands)",
    "perplexity": "perplexity",
    "aer": "AER (%)",
    "precision": "precision (%)",
    "recall": "recall (%)",
}
_HEADINGS = {
    "variant": "Variant",
    "perplexity": "Perplexity",
    "aer": "AER",
    "precision": "Precision",
    "recall": "Recall",
    "forward_aer": "AER, forward",
    "reverse_aer": "AER, reverse",
    "links_per_word": "Links per word",
    "bleu": "BLEU",
    "interval": "± (95%)",
    "chrf": "chrF",
    "sentences_per_second": "Sentences/s",
    "solved_exactly": "Solved by A*",
    "search_error_percent": "Search errors (%)",
}
# The opening table shows the first of these measures that was taken. Each has the function that
# picks its best value. Perplexity has none, as on the training text it is lowest for the variant
# that overfits most.
_MAIN_MEASURES = {"bleu": max, "aer": min, "perplexity": None}


def write_study(
    folder: Path,
    page: dict[str, str],
    variants: list[Measurement],
    plots: Callable[[list[Measurement]], Iterator[str]],
) -> None:
    """Writes a study's results.json, results.csv and report.html.

    `page` holds the title, a note on the method, and the command. `plots` draws the variants of one
    section.
    """
    rows = [{k: v for k, v in each.items() if not isinstance(v, list)} for each in variants]
    write_json(folder / "results.json", {"command": page["command"], "variants": variants})
    write_text(folder / "results.csv", csv_text(rows))
    sections = []
    for (pairs, topic), group in itertools.groupby(variants, lambda v: (v["pairs"], v["topic"])):
        members = list(group)
        headings = {
            name: text
            for name, text in _HEADINGS.items()
            if any(m.get(name) is not None for m in members)
        }
        title = f"{topic}, {pairs:,} pairs"
        sections.append(
            {"title": title, "headings": headings, "rows": members, "plots": [*plots(members)]}
        )
    overview = _overview(variants)
    write_page(folder / "report.html", "study", **page, overview=overview, sections=sections)


def _overview(variants: list[Measurement]) -> dict[str, Any] | None:
    """Arranges the main measure by topic, variant and size, and finds the best at each size."""
    taken = [name for name in _MAIN_MEASURES if any(v.get(name) is not None for v in variants)]
    if not taken:
        return None
    measure, choose = taken[0], _MAIN_MEASURES[taken[0]]
    measured = [each for each in variants if each.get(measure) is not None]
    # Values are rounded first, so that those which look equal on the page are highlighted alike.
    topics: dict[str, dict[str, dict[int, float]]] = {}
    for each in measured:
        row = topics.setdefault(each["topic"], {}).setdefault(each["variant"], {})
        row[each["pairs"]] = round(each[measure], 1)
    sizes = sorted({each["pairs"] for each in measured})

    def best(rows: list[dict[int, float]]) -> dict[int, float | None]:
        return {n: choose and choose((r[n] for r in rows if n in r), default=None) for n in sizes}

    return {
        "measure": _HEADINGS[measure],
        "is_ranked": choose is not None,
        "higher_is_better": choose is max,
        "sizes": sizes,
        "topics": topics,
        "best": best([row for rows in topics.values() for row in rows.values()]),
        "best_in_topic": {topic: best([*rows.values()]) for topic, rows in topics.items()},
    }


def alignment_plots(variants: list[Measurement]) -> Iterator[str]:
    """Yields a plot of each alignment measure by iteration, with a curve for each variant."""
    for measure, label in _CURVES.items():
        scale = 1000 if measure == "log_likelihood" else 1
        series = {
            each["variant"]: [
                (step["iteration"], step[measure] / scale) for step in each["iterations"]
            ]
            for each in variants
            if each.get("iterations") and measure in each["iterations"][0]
        }
        if series:
            title = label.partition(" (")[0]
            title = title[0].upper() + title[1:]
            yield line_plot(title, "iteration", label, series, log_y=measure == "perplexity")


def decoder_plots(study: list[Measurement], variants: list[Measurement]) -> Iterator[str]:
    """Yields plots of some variants of a study: curves by beam size, or histograms of BLEU.

    All the histograms of the study share their axes.
    """
    if "beam" not in variants[0]:
        tallest = max(max(bleu_counts(each["sentence_bleu"])) for each in study)
        for each in variants:
            yield bleu_histogram(each["variant"], each["sentence_bleu"], tallest)
        return
    exact = "search_error_percent" in variants[0]
    for measure in ["search_error_percent"] if exact else ["bleu", "sentences_per_second"]:
        points = [
            (each["beam"], each[measure])
            for each in variants
            if each["beam"] and each.get(measure) is not None
        ]
        if points:
            label = _HEADINGS[measure]
            yield line_plot(f"{label} by beam size", "beam", label, {label: points}, log_x=True)
