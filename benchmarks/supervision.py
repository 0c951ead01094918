"""AER and time of `smtflow align --supervise`, scored on the gold pairs after the first 100.

python -m benchmarks.supervision
"""

import tempfile
from pathlib import Path

from benchmarks.alignment import CORPORA
from benchmarks.measuring import DATA, measure, ours, row, table
from smtflow.lib.align.links.pharaoh import GoldPair, read_links
from smtflow.lib.evaluate.aer import accuracy, read_gold

MOST_LEARNT = 100


def write_gold(gold: list[GoldPair], path: Path) -> Path:
    lines = (
        " ".join(f"{i}{'-' if (i, j) in pair.sure else '?'}{j}" for i, j in sorted(pair.possible))
        for pair in gold
    )
    path.write_text("".join(f"{line}\n" for line in lines))
    return path


def main(folder: Path) -> None:
    """Defaults were chosen on every other pair that is scored; the others are in brackets."""
    table(["Corpus", "Gold pairs learnt from", "AER", "Seconds"])
    # The small corpora go first, and an untimed run leaves the kernels compiled.
    for number, (name, files) in enumerate(reversed(CORPORA.items())):
        source, target, gold_file = (DATA / file for file in files)
        gold = read_gold(gold_file)
        command = ours("smtflow"), "align", "--source", source, "--target", target
        if not number:
            measure(*command, "--supervise", gold_file)
        for size in (0, 10, MOST_LEARNT):
            flags = ["--supervise", write_gold(gold[:size], folder / "gold")] if size else []
            cost = measure(*command, *flags, output=folder / "links")
            found, rest = list(read_links(folder / "links"))[MOST_LEARNT:], gold[MOST_LEARNT:]
            whole, half = accuracy(found, rest)["aer"], accuracy(found[1::2], rest[1::2])["aer"]
            row(name, size, f"{whole:.2f} ({half:.2f})", cost.seconds)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
