"""A study's results as a page, JSON and CSV. Each variant has a `topic`, `variant` and `pairs`."""

import itertools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeAlias

from smtflow.lib.report.pages import write_csv, write_page
from smtflow.lib.report.plots import bleu_histogram, line_plot
from smtflow.lib.store.files import write_json

Variant: TypeAlias = dict[str, Any]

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


def write_study(
    folder: Path,
    page: dict[str, str],
    variants: list[Variant],
    plots: Callable[[list[Variant]], Iterator[str]],
) -> None:
    """`page` has the title, a note on the method, and the command."""
    rows = [{k: v for k, v in each.items() if not isinstance(v, list)} for each in variants]
    write_json(folder / "results.json", {"command": page["command"], "variants": variants})
    write_csv(folder / "results.csv", rows)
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
    write_page(folder / "report.html", "study", **page, sections=sections)


def alignment_plots(variants: list[Variant]) -> Iterator[str]:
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


def decoder_plots(variants: list[Variant]) -> Iterator[str]:
    if "beam" not in variants[0]:
        yield from (bleu_histogram(each["variant"], each["sentence_bleu"]) for each in variants)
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
