"""Time, memory and disk of each stage on synthetic corpora.

python -m benchmarks.scale FOLDER 25000 250000 2000000
EARLIER=... python -m benchmarks.scale FOLDER earlier 2000000
FAST_ALIGN=... python -m benchmarks.scale FOLDER align 250000

EARLIER is a checkout of an earlier release, whose pipeline is then measured instead.
"""

import collections
import contextlib
import os
import shutil
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from benchmarks.alignment import fast_align, write_bars
from benchmarks.measuring import measure, metrics, mib_in, ours, peer, row, table, workflow
from benchmarks.synthetic import generate
from smtflow.lib.store.cache import Store

_SECONDS_BETWEEN_LOOKS = 1.0
_WARM_UP_PAIRS = 2000


def corpus(folder: Path, pairs: int, seed: int = 0) -> Path:
    prefix = folder / f"synthetic-{pairs}-{seed}"
    if not Path(f"{prefix}.en").exists():
        generate(prefix, pairs, seed)
    return prefix


def data_sets(folder: Path, pairs: int) -> dict[str, Path]:
    folder.mkdir(parents=True, exist_ok=True)
    dev, test = (corpus(folder, 1000, seed) for seed in (1, 2))
    return {"train": corpus(folder, pairs), "dev": dev, "test": test}


@contextlib.contextmanager
def disk_peaks(workdir: Path) -> Iterator[dict[str, float]]:
    """The most MiB seen in each stage's scratch folder, and under "" in the whole workdir."""
    peaks: dict[str, float] = collections.defaultdict(float)
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(_SECONDS_BETWEEN_LOOKS):
            folders = {"": workdir} | {path.name: path for path in workdir.glob("scratch/*")}
            for name, folder in folders.items():
                peaks[name] = max(peaks[name], mib_in(folder))

    thread = threading.Thread(target=watch)
    thread.start()
    try:
        yield peaks
    finally:
        finished.set()
        thread.join()


def _cell(seconds: float, memory: float, kept: float, most: float) -> str:
    return f"{seconds:,.1f} / {memory:,.0f} / {kept:,.0f} ({max(kept, most):,.0f})"


def pipeline(folder: Path, pairs: int) -> dict[str, str]:
    data = data_sets(folder, pairs)
    workdir, one = folder / f"work-{pairs}", corpus(folder, 1, 3)
    shutil.rmtree(workdir, ignore_errors=True)
    with disk_peaks(workdir) as disk:
        whole = workflow("FullPipeline", workdir, **data)
    cells = {
        event["label"]: _cell(
            event["seconds"], event["peak_mb"], event["bytes"] / 2**20, disk[name]
        )
        for name, event in sorted(Store(workdir).events().items(), key=lambda e: e[1]["time"])
        if not event["label"].endswith(("dev", "test"))
    }
    model = workdir / "runs/default/model"
    rerun = workflow("FullPipeline", workdir, **data)
    first = measure(ours("smtflow"), "translate", "--model", model, f"{one}.fr")
    return cells | {
        "**Whole run**": _cell(*whole, mib_in(workdir), disk[""]),
        "Unchanged rerun, s": f"{rerun.seconds:.2f}",
        "First translation, s": f"{first.seconds:.2f}",
        "Model folder, MiB": f"{mib_in(model):,.0f}",
        "BLEU": f"{metrics(workdir)['bleu']:.1f}",
    }


def warm_up(folder: Path) -> None:
    """Compiles the kernels, so that no reported run does."""
    pipeline(folder, _WARM_UP_PAIRS)


def aligners(folder: Path, pairs: int) -> None:
    source, target = (Path(f"{corpus(folder, pairs)}.{language}") for language in ("fr", "en"))
    bars = write_bars(source, target, folder / "bars")
    table(["Both directions", "Seconds", "Peak MiB"])
    row("smtflow align", *measure(ours("smtflow"), "align", "--input", bars))
    if program := peer("FAST_ALIGN"):
        row("fast_align", *fast_align(program, bars))


if __name__ == "__main__":
    place = Path(sys.argv[1])
    if sys.argv[2] == "earlier":
        os.environ["PYTHONPATH"] = os.environ["EARLIER"]
        del sys.argv[2]
    warm_up(place)
    if sys.argv[2] == "align":
        aligners(place, int(sys.argv[3]))
    else:
        columns = {int(size): pipeline(place, int(size)) for size in sys.argv[2:]}
        table(["Synthetic", *(f"{size:,} pairs" for size in columns)])
        for label in next(iter(columns.values())):
            row(label, *(cells.get(label, "") for cells in columns.values()))
