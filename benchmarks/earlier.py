"""The pipeline beside that of an earlier release: on Python's manual, and the first `make demo`.

EARLIER=... python -m benchmarks.earlier

EARLIER is a checkout of that release. It runs with the libraries of this environment.
"""

import os
import shutil
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.measuring import DATA, Cost, in_turn, metrics, peer, row, table, workflow

SPLITS = {"train": "train", "dev": "val", "test": "test"}
MANUAL = {split: DATA / "pydocs-es" / name for split, name in SPLITS.items()}


def run(checkout: Path, folder: Path, is_first: bool) -> Cost:
    """Runs a checkout's pipeline in an empty workdir. The first run has no compiled kernels."""
    shutil.rmtree(folder if is_first else folder / "work", ignore_errors=True)
    os.environ.update(PYTHONPATH=str(checkout), SMTFLOW_CACHE=str(folder / "cache"))
    settings = {} if is_first else {"source_lang": "en", "target_lang": "es", **MANUAL}
    return workflow("FullPipeline", folder / "work", **settings)


def main(folder: Path) -> None:
    os.environ.pop("NUMBA_CACHE_DIR", None)
    checkouts = {"This release": Path(__file__).parents[1]}
    if earlier := peer("EARLIER"):
        checkouts["The earlier release"] = Path(earlier)
    # The first runs leave the kernels compiled, except for a few that the median passes over.
    first, manual = (
        in_turn(
            {name: partial(run, path, folder / name, is_first) for name, path in checkouts.items()}
        )
        for is_first in (True, False)
    )
    table(["System", "First demo, s", "Python's manual, s", "Peak MiB", "BLEU"])
    for name in checkouts:
        bleu = f"{metrics(folder / name / 'work')['bleu']:.2f}"
        row(name, first[name].seconds, manual[name].seconds, round(manual[name].peak_mib), bleu)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
