"""The built-in corpus: a first run, a later one, and runs in which nothing changed.

python -m benchmarks.startup
"""

import os
import tempfile
from pathlib import Path

from benchmarks.measuring import row, table, workflow


def main(folder: Path) -> None:
    os.environ["SMTFLOW_CACHE"] = str(folder / "cache")
    os.environ.pop("NUMBA_CACHE_DIR", None)
    table(["Run", "Seconds"])
    for label, workdir in (
        ("First, compiling", "one"),
        ("In a new workdir", "two"),
        ("Unchanged", "two"),
    ):
        row(label, f"{workflow('FullPipeline', folder / workdir).seconds:.2f}")
    workflow("NightlyEvaluation", folder / "two", date="2030-01-01")
    quiet = workflow("NightlyEvaluation", folder / "two", date="2030-01-02")
    row("A night without changes", f"{quiet.seconds:.2f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
