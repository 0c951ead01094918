"""Time and memory of `smtflow align --sample` as the corpus grows, on Multi30k repeated.

python -m benchmarks.streaming [PAIRS...]
"""

import itertools
import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import DATA, measure, ours, row, table

SIZES = 100_000, 1_000_000


def main(folder: Path, sizes: list[int]) -> None:
    sample = min(sizes) // 4
    table(["Pairs", "Sample", "Seconds", "MiB"])
    for size in sizes:
        for language in ("fr", "en"):
            lines = (DATA / f"multi30k/train.{language}").read_bytes().splitlines(keepends=True)
            with open(folder / language, "wb") as file:
                file.writelines(itertools.islice(itertools.cycle(lines), size))
        files = "--source", folder / "fr", "--target", folder / "en"
        cost = measure(ours("smtflow"), "align", *files, "--sample", sample)
        row(f"{size:,}", f"{sample:,}", cost.seconds, round(cost.peak_mib))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), list(map(int, sys.argv[1:] or SIZES)))
