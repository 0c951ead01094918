"""Draws plots as SVG to inline in a page. The browser sets their text, so any script displays."""

import contextlib
import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullLocator

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "smtflow",
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
}
_BLUE = "#2563a8"
_BLEU_BINS = range(0, 101, 5)


@contextlib.contextmanager
def _plot(title: str, x_label: str, y_label: str, out: list[str]) -> Iterator[Any]:
    """Yields the axes of a new figure, and afterwards appends the figure's SVG to `out`."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure((4.4, 3))
        figure.subplots_adjust(0.16, 0.16, 0.97, 0.9)
        axes = figure.add_subplot(title=title, xlabel=x_label, ylabel=y_label)
        yield axes
        text = io.StringIO()
        nothing = dict.fromkeys(("Date", "Creator", "Format", "Type"))
        figure.savefig(text, format="svg", metadata=nothing)
    out.append(text.getvalue()[text.getvalue().index("<svg") :])


def line_plot(
    title: str,
    x_label: str,
    y_label: str,
    series: Mapping[str, Sequence[tuple[float, float]]],
    log_x: bool = False,
    log_y: bool = False,
) -> str:
    """Returns an SVG plot with a line through the (x, y) points of each named series."""
    out: list[str] = []
    with _plot(title, x_label, y_label, out) as axes:
        for label, points in series.items():
            axes.plot(*zip(*points, strict=True), marker="o", markersize=3, label=label)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        if log_x:
            axes.set_xscale("log")
            ticks = sorted({x for points in series.values() for x, _ in points})
            axes.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
            axes.xaxis.set_minor_locator(NullLocator())
        if log_y:
            axes.set_yscale("log")
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter("")
        if len(series) > 1:
            # The legend goes below the axes, where it covers no line.
            height = 3 + 0.19 * -(-len(series) // 2)
            axes.figure.set_figheight(height)
            axes.figure.subplots_adjust(bottom=1 - 2.52 / height, top=1 - 0.3 / height)
            axes.figure.legend(loc="lower center", ncols=2, borderaxespad=0, columnspacing=0.8)
    return out[0]


def bar_plot(title: str, x_label: str, y_label: str, bars: Mapping[str, float]) -> str:
    """Returns an SVG plot with a bar for each label."""
    out: list[str] = []
    with _plot(title, x_label, y_label, out) as axes:
        axes.bar(list(bars), list(bars.values()), color=_BLUE)
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    return out[0]


def bleu_counts(scores: Sequence[float]) -> list[int]:
    """Counts the sentences in each bin of a BLEU histogram."""
    return np.histogram(np.minimum(scores, 100), _BLEU_BINS)[0].tolist()


def bleu_histogram(title: str, scores: Sequence[float], tallest: int = 0) -> str:
    """Returns an SVG histogram of sentence BLEU.

    Histograms that are given the same `tallest` count share their axes.
    """
    out: list[str] = []
    with _plot(title, "sentence BLEU", "sentences", out) as axes:
        counts = bleu_counts(scores)
        axes.hist(_BLEU_BINS[:-1], _BLEU_BINS, weights=counts, color=_BLUE, rwidth=0.9)
        axes.set_ylim(0, 1.05 * max(tallest, *counts, 1))
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    return out[0]
