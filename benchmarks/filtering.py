"""Measures how well `smtflow filter` finds the faults of a real crawl, and spares clean pairs.

PARACRAWL=... EFLOMAL=... python -m benchmarks.filtering

PARACRAWL is a copy of ParaCrawl's human evaluations. A second table has synthetic negatives.
"""

import itertools
import random
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

import numpy as np

from benchmarks.measuring import DATA, measure, ours, peer, row, table
from smtflow.lib.arrays import Array
from smtflow.lib.datasets.pairs import read_two_files
from smtflow.lib.encoder.settings import RECOMMENDED
from smtflow.lib.reading.lines import read_lines

Pair: TypeAlias = tuple[str, str]

PAIRS = 3000
CLEAN = {
    "Hansards": ("hansards/corpus.fr", "hansards/corpus.en", "fr", "en"),
    "Multi30k de": ("multi30k/train.de", "multi30k/train.en", "de", "en"),
    "XL-WA hu": ("xlwa/en-hu.hu", "xlwa/en-hu.en", "hu", "en"),
    "NTREX th": ("ntrex/news.tha", "ntrex/news.eng", "th", "en"),
    "Bribri": ("americas/bzd/train.bzd", "americas/bzd/train.es", "bzd", "es"),
}
# The column of the validators' label in each of ParaCrawl's releases, from 0.
LABEL_COLUMNS = {"v3-validation-data": 7, "v6-2-validation": 5, "v7-validation": 5}


def crawled(folder: Path, language: str) -> tuple[list[Pair], Array]:
    """Returns the pairs of all releases, and their labels."""
    rows = [
        ((cells[2], cells[3]), cells[column])
        for release, column in LABEL_COLUMNS.items()
        for line in read_lines(folder / f"paracrawl-{release}/sorted.en-{language}")
        for cells in [line.replace("|||", "| | |").split("\t")]
    ]
    return [pair for pair, _ in rows], np.array([label for _, label in rows])


def _half(line: str, which: int) -> str:
    words = line.split()
    middle = (len(words) + 1) // 2
    return " ".join(words[middle:] if which else words[:middle])


# Each function makes a synthetic negative from a pair and another pair of similar length.
FAULTS: dict[str, Callable[[Pair, Pair], Pair]] = {
    "misaligned, of like length": lambda pair, other: (pair[0], other[1]),
    "second half missing": lambda pair, _: (pair[0], _half(pair[1], 0)),
    "second half copied": lambda pair, _: (pair[0], f"{_half(pair[1], 0)} {_half(pair[0], 1)}"),
    "sides swapped": lambda pair, _: (pair[1], pair[0]),
}


def with_negatives(
    pairs: list[Pair], fault: Callable[[Pair, Pair], Pair]
) -> tuple[list[Pair], Array]:
    """Returns the pairs with a tenth turned into synthetic negatives, and a mask of those."""
    chosen = random.Random(0).sample(range(len(pairs)), len(pairs) // 20 * 2)
    chosen.sort(key=lambda n: len(pairs[n][1].split()))
    changed = {n: fault(pairs[n], pairs[chosen[place ^ 1]]) for place, n in enumerate(chosen)}
    return [changed.get(*each) for each in enumerate(pairs)], np.isin(range(len(pairs)), chosen)


def roc_auc(scores: Array, is_bad: Array) -> str:
    """Returns, as text, the probability that a good pair outscores a bad one. A tie counts half."""
    good, bad = scores[~is_bad, None], scores[is_bad]
    return f"{(good > bad).mean() + (good == bad).mean() / 2:.3f}"


def main(folder: Path) -> None:
    """Prints a table for the crawl, one for synthetic negatives and one for clean pairs."""
    bars, out, eflomal = folder / "bars", folder / "out", peer("EFLOMAL")

    def judge(pairs: list[Pair], source: str, target: str, *flags: str) -> tuple[Array, Array]:
        bars.write_text("".join(f"{a} ||| {b}\n" for a, b in pairs), "utf-8")
        languages = "--source-lang", source, "--target-lang", target
        measure(ours("smtflow"), "filter", "-i", bars, "--scores", *languages, *flags, output=out)
        scores, reasons = np.loadtxt(out, str, delimiter="\t").T
        return scores.astype(float), reasons != "kept"

    def by_eflomal(program: str) -> Array:
        bars.write_text(bars.read_text("utf-8").lower(), "utf-8")
        costs = folder / "forward", folder / "reverse"
        measure(program, "--overwrite", "-i", bars, "-F", costs[0], "-R", costs[1])
        return -np.loadtxt(costs[0]) - np.loadtxt(costs[1])

    if crawl := peer("PARACRAWL"):
        dropping = [f"{kind} dropped, %" for kind in ("Valid", "Misaligned", "Wrong language")]
        table(["ParaCrawl", "ROC AUC", *dropping, "eflomal's AUC"])
        for language, encoder in itertools.product(("de", "fr"), ("none", RECOMMENDED)):
            pairs, labels = crawled(Path(crawl), language)
            scores, dropped = judge(pairs, "en", language, "--encoder", encoder)
            # The defaults were chosen on the first, third, ... pair; the others are in brackets.
            rows = np.flatnonzero(np.isin(labels, ["V", "A"]))
            areas = [roc_auc(scores[n], labels[n] == "A") for n in (rows, rows[rows % 2 == 1])]
            is_peer = eflomal and encoder == "none"
            theirs = roc_auc(by_eflomal(str(eflomal))[rows], labels[rows] == "A") if is_peer else ""
            shares = (100 * dropped[labels == label].mean() for label in "VAL")
            row(f"{language}, encoder {encoder}", "{} ({})".format(*areas), *shares, theirs)
    corpora = {
        name: list(itertools.islice(read_two_files(DATA / files[0], DATA / files[1]), PAIRS))
        for name, files in CLEAN.items()
    }
    table(["A tenth of Hansards", "ROC AUC", "Found, %", "Others dropped, %", "eflomal's AUC"])
    for name, fault in FAULTS.items():
        pairs, is_bad = with_negatives(corpora["Hansards"], fault)
        scores, dropped = judge(pairs, "fr", "en")
        shares = 100 * dropped[is_bad].mean(), 100 * dropped[~is_bad].mean()
        theirs = roc_auc(by_eflomal(eflomal), is_bad) if eflomal else ""
        row(name, roc_auc(scores, is_bad), *shares, theirs)
    table(["Clean corpus", "Pairs", "Dropped, %"])
    for name, pairs in corpora.items():
        row(name, len(pairs), 100 * judge(pairs, *CLEAN[name][2:])[1].mean())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
