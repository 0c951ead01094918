"""F1 over exact beads of `smtflow align-sentences`, on Chinese novels and on Text+Berg.

MAC=... python -m benchmarks.sentences

MAC is the corpus's folder dev/intertext. Each chapter is aligned alone.
"""

import ast
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from benchmarks.measuring import DATA, measure, ours, peer, row, table
from smtflow.lib.encoder.settings import RECOMMENDED
from smtflow.lib.reading.lines import read_lines

SETTINGS = {
    "`length`": "--sentence-method length",
    "`cognates`": "--sentence-method cognates",
    "`lexicon` (default)": "",
    "With the encoder": f"--encoder {RECOMMENDED}",
}


class Document(NamedTuple):
    source: list[str]
    target: list[str]
    gold: list[Sequence[list[int]]]


def beads_in(path: Path) -> list[Sequence[list[int]]]:
    return [list(map(ast.literal_eval, line.split(":"))) for line in read_lines(path)]


def textberg() -> Document:
    source, target = (list(read_lines(DATA / f"textberg/dev.{side}")) for side in ("de", "fr"))
    return Document(source, target, beads_in(DATA / "textberg/dev.defr"))


def chapters(folder: Path) -> Iterator[Document]:
    for path in sorted(folder.glob("*_zh.*_en.xml")):
        links = ElementTree.parse(path).getroot()
        sides = [
            list(ElementTree.parse(folder / links.attrib[name]).iter("s"))
            for name in ("fromDoc", "toDoc")
        ]
        numbers = [{each.attrib["id"]: n for n, each in enumerate(side)} for side in sides]

        # A link names the sentences of toDoc first.
        named = (link.attrib["xtargets"].split(";")[::-1] for link in links)
        gold = [[[numbers[n][key] for key in bead[n].split()] for n in (0, 1)] for bead in named]
        source, target = ([each.text or "" for each in side] for side in sides)
        yield Document(source, target, list(gold))


def f1(found: Iterable[Iterable[Sequence[list[int]]]], documents: Sequence[Document]) -> float:
    """Scores the beads with two sides, over all the documents together."""
    guessed, wanted = (
        {str((n, *bead)) for n, beads in enumerate(each) for bead in beads if all(bead)}
        for each in (found, [document.gold for document in documents])
    )
    return 2 * len(guessed & wanted) / (len(guessed) + len(wanted))


def main(folder: Path) -> None:
    sets = {"Text+Berg": [textberg()]}
    if mac := peer("MAC"):
        sets["MAC"] = list(chapters(Path(mac)))

    def align(document: Document, flags: str) -> list[Sequence[list[int]]]:
        for name, lines in (("source", document.source), ("target", document.target)):
            (folder / name).write_text("".join(f"{line}\n" for line in lines), "utf-8")
        files = "--source", folder / "source", "--target", folder / "target"
        measure(ours("smtflow"), "align-sentences", *files, *flags.split(), output=folder / "out")
        return beads_in(folder / "out")

    table(["Method", *(f"{name}{part}" for name in sets for part in (", F1", ", unpaired"))])
    for name, flags in SETTINGS.items():
        cells: list[object] = []
        for documents in sets.values():
            found = [align(document, flags) for document in documents]
            unpaired = sum(not all(bead) for beads in found for bead in beads)
            cells += f"{f1(found, documents):.3f}", unpaired
        row(name, *cells)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
