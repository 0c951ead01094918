"""The built-in corpus: a first run, a later one, and runs in which nothing changed.

python -m benchmarks.startup
"""

import os
import shutil
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.measuring import Cost, in_turn, row, table, workflow


def main(folder: Path) -> None:
    cache, first, second = (folder / name for name in ("cache", "first", "second"))
    os.environ["SMTFLOW_CACHE"] = str(cache)
    os.environ.pop("NUMBA_CACHE_DIR", None)

    def run(task: str, workdir: Path, *removed: Path, **settings: str) -> Cost:
        for each in removed:
            shutil.rmtree(each, ignore_errors=True)
        return workflow(task, workdir, **settings)

    def night(day: int) -> Callable[[], Cost]:
        return partial(run, "NightlyEvaluation", second, date=f"2030-01-0{day}")

    runs = {
        "First, compiling the kernels": partial(run, "FullPipeline", first, cache, first),
        "In a new workdir": partial(run, "FullPipeline", second, second),
        "Unchanged": partial(run, "FullPipeline", second),
        "A first night, with the model trained": night(1),
        "A night without changes": night(2),
    }
    table(["Run", "Seconds"])
    for label, cost in in_turn(runs).items():
        row(label, cost.seconds)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
