"""F1 over exact spans of `smtflow project`, on named entities and on inline tags.

python -m benchmarks.projection
"""

import contextlib
import re
import tempfile
from collections import Counter
from collections.abc import Hashable, Sequence
from pathlib import Path

from benchmarks.measuring import DATA, row, table
from smtflow.commands.project import command
from smtflow.lib import progress
from smtflow.lib.encoder.settings import RECOMMENDED
from smtflow.lib.projection.conll import layout_of, read_blocks, read_conll
from smtflow.lib.reading.lines import read_lines

TEN, ALL = 10, 1 << 30
# Each column's flags, and the number of sentences that are trained on and projected together.
RUNS = {
    "Defaults": ("", ALL),
    "Ten at a time": ("", TEN),
    "Encoder": (f"--encoder {RECOMMENDED}", ALL),
    "Encoder, ten at a time": (f"--encoder {RECOMMENDED}", TEN),
}


def entities(path: Path) -> list[Sequence[Hashable]]:
    lines = list(read_lines(path))
    sentences = read_conll(lines, str(path), layout_of(lines, str(path)))
    return [sentence.columns.all_spans() for _, sentence in sentences]


def elements(path: Path) -> list[Sequence[Hashable]]:
    """Returns the name and text of each line's elements that have no children."""
    return [re.findall(r"<(\w+)[^<>]*>([^<]*)</\1>", line) for line in read_lines(path)]


def f1(found: list[Sequence[Hashable]], gold: list[Sequence[Hashable]]) -> float:
    right = sum((Counter(a) & Counter(b)).total() for a, b in zip(found, gold, strict=True))
    return 200 * right / sum(map(len, found + gold))


def main(folder: Path) -> None:
    """Prints a row for each set. Defaults were chosen on the sentences that are not in brackets."""
    source, plain, out = folder / "source", folder / "plain", folder / "out"

    def project(name: str, flags: str, size: int) -> str:
        """Projects the set `size` sentences at a time, and returns the F1."""
        kind, language = name.split()
        if kind == "entities":
            gold, read, end = DATA / f"entities/{language}.conll", entities, "\n\n"
            sources = gold.with_stem("en").read_text("utf-8").strip().split(end)
            targets = [" ".join(block.tokens()) for block in read_blocks(read_lines(gold))]
        else:
            gold, read, end = DATA / f"tagged/help.{language}", elements, "\n"
            sources = list(read_lines(gold.with_suffix(".en")))
            targets = [re.sub("<[^>]*>", "", line) for line in read_lines(gold)]
        found: list[Sequence[Hashable]] = []
        for start in range(0, len(sources), size):
            source.write_text("".join(each + end for each in sources[start:][:size]), "utf-8")
            plain.write_text("".join(f"{line}\n" for line in targets[start:][:size]), "utf-8")
            arguments = "--source", source, "--target", plain, *flags.split()
            languages = "--source-lang=en", f"--target-lang={language}"
            with open(out, "w", encoding="utf-8") as file, contextlib.redirect_stdout(file):
                command.main([*map(str, arguments), *languages], standalone_mode=False)
            found += read(out)
        wanted = read(gold)
        return f"{f1(found, wanted):.1f} ({f1(found[1::2], wanted[1::2]):.1f})"

    table(["Data", *RUNS])
    for name in ("entities de", "entities es", "tagged de"):
        row(name, *(project(name, *run) for run in RUNS.values()))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, progress.silenced():
        main(Path(scratch))
