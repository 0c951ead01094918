"""F1 over exact spans of `smtflow project`, on named entities and on inline tags.

python -m benchmarks.projection
"""

import re
import tempfile
from collections import Counter
from collections.abc import Hashable, Sequence
from pathlib import Path

from benchmarks.measuring import DATA, Cost, measure, ours, row, table
from smtflow.lib.align.inputs.splitting import joined
from smtflow.lib.projection.conll import read_conll, spans_of
from smtflow.lib.reading.lines import read_lines


def entities(path: Path) -> list[Sequence[Hashable]]:
    sentences = read_conll(read_lines(path), str(path))
    return [spans_of(labels, joined(tokens)[1]) for _, tokens, labels in sentences]


def elements(path: Path) -> list[Sequence[Hashable]]:
    """Returns the name and text of each line's elements that have no children."""
    return [re.findall(r"<(\w+)[^<>]*>([^<]*)</\1>", line) for line in read_lines(path)]


def f1(found: list[Sequence[Hashable]], gold: list[Sequence[Hashable]]) -> float:
    right = sum((Counter(a) & Counter(b)).total() for a, b in zip(found, gold, strict=True))
    return 200 * right / sum(map(len, found + gold))


def report(
    name: str, found: list[Sequence[Hashable]], gold: list[Sequence[Hashable]], cost: Cost
) -> None:
    """Defaults were chosen on the first, third, ... sentence; the others are in brackets."""
    row(name, f"{f1(found, gold):.1f} ({f1(found[1::2], gold[1::2]):.1f})", cost.seconds)


def main(folder: Path) -> None:
    plain, out = folder / "plain", folder / "out"

    def project(source: Path, *flags: str) -> Cost:
        files = "--source", source, "--target", plain
        return measure(ours("smtflow"), "project", *files, "--source-lang=en", *flags, output=out)

    table(["Data", "F1", "Seconds"])
    for language in ("de", "es"):
        gold = DATA / f"entities/{language}.conll"
        sentences = read_conll(read_lines(gold), str(gold))
        plain.write_text("".join(" ".join(tokens) + "\n" for _, tokens, _ in sentences), "utf-8")
        for flags in ([], ["--min-confidence=0"]):
            cost = project(DATA / "entities/en.conll", f"--target-lang={language}", *flags)
            report(" ".join(["entities", language, *flags]), entities(out), entities(gold), cost)
    gold = DATA / "tagged/help.de"
    plain.write_text(re.sub("<[^>]*>", "", gold.read_text("utf-8")), "utf-8")
    cost = project(DATA / "tagged/help.en", "--target-lang=de")
    report("tagged de", elements(out), elements(gold), cost)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
