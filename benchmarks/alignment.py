"""Accuracy, time and memory of `smtflow align`, beside fast_align and eflomal.

FAST_ALIGN=... EFLOMAL=... python -m benchmarks.alignment [turns]

`turns` only times Hansards, five times in turn with fast_align.
"""

import collections
import os
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.measuring import DATA, Cost, in_turn, measure, ours, peer, row, table
from smtflow.lib.align.links.pharaoh import read_links
from smtflow.lib.align.settings import HEURISTICS
from smtflow.lib.datasets.pairs import read_two_files
from smtflow.lib.evaluate.aer import accuracy, read_gold

CORPORA = {
    "Hansards": ("hansards/corpus.en", "hansards/corpus.fr", "hansards/gold.naacl"),
    "XL-WA es": ("xlwa/en-es.en", "xlwa/en-es.es", "xlwa/en-es.gold"),
    "XL-WA hu": ("xlwa/en-hu.en", "xlwa/en-hu.hu", "xlwa/en-hu.gold"),
}
SETTINGS = (
    "--quality best",
    "--model ibm1",
    "--model ibm2",
    "--model ibm3",
    "--model ibm4 --symmetrize grow-diag-final-and",
    "--model ibm4 --symmetrize intersect",
    "--model ibm5",
)


def write_bars(source: Path, target: Path, out: Path) -> Path:
    """The peers' input, lower-cased as they do best on it."""
    with open(out, "w", encoding="utf-8") as file:
        file.writelines(f"{a} ||| {b}\n".lower() for a, b in read_two_files(source, target))
    return out


def fast_align(program: str, bars: Path) -> Cost:
    costs = [
        measure(program, "-i", bars, "-d", "-o", "-v", *flags, output=bars.with_name(name))
        for name, flags in (("forward", []), ("reverse", ["-r"]))
    ]
    return Cost(sum(cost.seconds for cost in costs), max(cost.peak_mib for cost in costs))


def eflomal(program: str, bars: Path, *flags: str) -> Cost:
    outputs = "-f", bars.with_name("forward"), "-r", bars.with_name("reverse")
    return measure(program, "--overwrite", "-i", bars, *outputs, *flags)


def eflomal_on_stems(program: str, bars: Path) -> Cost:
    return eflomal(program, bars, "--source-prefix=5", "--target-prefix=5")


def scores(links: Path, gold_file: Path) -> str:
    """Defaults were chosen on the first, third, ... gold pair; the others are in brackets."""
    gold, found = read_gold(gold_file), list(read_links(links))
    return f"{accuracy(found, gold)['aer']:.1f} ({accuracy(found[1::2], gold[1::2])['aer']:.1f})"


def main(folder: Path) -> None:
    files = [[DATA / name for name in names] for names in CORPORA.values()]
    links = folder / "links"

    def align(settings: str, source: Path, target: Path) -> Cost:
        command = "align", "--source", source, "--target", target, *settings.split()
        return measure(ours("smtflow"), *command, output=links)

    def align_by_peer(
        run: Callable[[str, Path], Cost], program: str, source: Path, target: Path
    ) -> Cost:
        return run(program, write_bars(source, target, folder / "bars"))

    def by_heuristic(gold: Path) -> dict[str, str]:
        """Scores a peer's two directions, as each heuristic combines them."""
        found = {}
        for method in HEURISTICS:
            files = folder / "forward", folder / "reverse"
            measure(ours("smtflow"), "symmetrize", *files, "--symmetrize", method, output=links)
            found[method] = scores(links, gold)
        return found

    systems = {"smtflow": partial(align, "")}
    peers = (fast_align, "FAST_ALIGN"), (eflomal, "EFLOMAL"), (eflomal_on_stems, "EFLOMAL")
    for run, variable in peers:
        if program := peer(variable):
            systems[run.__name__] = partial(align_by_peer, run, program)
    by_peers = systems.keys() - {"smtflow"}
    rivals = {name: systems[name] for name in ("smtflow", "fast_align") if name in systems}
    systems |= {f"`{settings}`": partial(align, settings) for settings in SETTINGS}

    cells: dict[str, list[str]] = collections.defaultdict(list)
    costs = {}
    for name, system in systems.items():
        # Hansards comes last, so that its time is with the kernels compiled.
        for source, target, gold in reversed(files):
            costs[name] = system(source, target)
            found = by_heuristic(gold) if name in by_peers else {}
            cells[name].insert(0, found.get("grow-diag-final-and") or scores(links, gold))
            if found:
                best = min(found.values(), key=lambda cell: float(cell.split()[0]))
                cells[f"{name}, best heuristic"].insert(0, best)
    costs |= in_turn({name: partial(system, *files[0][:2]) for name, system in rivals.items()})
    table(["System", *CORPORA, "Hansards, s", "Hansards, MiB"])
    for name, own in cells.items():
        cost = costs.get(name)
        row(name, *own, *((f"{cost.seconds:.2f}", round(cost.peak_mib)) if cost else ("", "")))


def turns(folder: Path) -> None:
    source, target, gold = (DATA / name for name in CORPORA["Hansards"])
    bars, links = write_bars(source, target, folder / "bars"), folder / "links"
    command = ours("smtflow"), "align", "--source", source, "--target", target
    measure(*command)  # This may compile kernels.
    table(["Seconds", "Peak MiB", "AER", "fast_align's seconds", "Ratio"])
    for _ in range(5):
        own, theirs = measure(*command, output=links), fast_align(os.environ["FAST_ALIGN"], bars)
        cells = f"{own.seconds:.2f}", round(own.peak_mib), scores(links, gold), theirs.seconds
        row(*cells, theirs.seconds / own.seconds)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        (turns if sys.argv[1:] == ["turns"] else main)(Path(scratch))
