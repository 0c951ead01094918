"""The pipeline and the aligner on Europarl.

    EUROPARL=... EARLIER=... python -m benchmarks.scale FOLDER stages 300000 0
    EUROPARL=... FAST_ALIGN=... python -m benchmarks.scale FOLDER align 150000
    EUROPARL=... python -m benchmarks.scale FOLDER models 100000

The numbers are of training pairs, and 0 stands for all. EARLIER is a checkout of an earlier
release, whose pipeline takes turns with this one's. `models` leaves out the optional models, and
reuses what `stages` left in the folder.
"""

import collections
import contextlib
import shutil
import sys
import threading
from collections.abc import Iterator
from pathlib import Path

from benchmarks.alignment import fast_align, write_bars
from benchmarks.measuring import (
    cpu_seconds,
    first_of_europarl,
    gib_written,
    measure,
    metrics,
    mib_in,
    ours,
    peer,
    row,
    table,
    warm_up,
    workflow,
)
from smtflow.lib.corpus.readers import readers
from smtflow.lib.corpus.settings import TextSettings
from smtflow.lib.reading.lines import read_lines
from smtflow.lib.store.cache import Store

_SECONDS_BETWEEN_LOOKS = 1.0
_ABLATIONS: dict[str, dict[str, object]] = {
    "Defaults": {},
    "Without the networks": {"neural_epochs": 0},
    "and without the class model": {"neural_epochs": 0, "class_lm_order": 0},
}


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


def pipeline(corpus: dict[str, object], workdir: Path, *wrapper: str) -> dict[str, str]:
    """Runs the pipeline in an empty workdir, and returns a cell for each stage and each total."""
    shutil.rmtree(workdir, ignore_errors=True)
    cpu, written = cpu_seconds(), gib_written()
    with disk_peaks(workdir) as disk:
        whole = workflow("FullPipeline", workdir, *wrapper, **corpus)
    totals = {
        "**Whole run**": _cell(*whole, mib_in(workdir), disk[""]),
        "CPU seconds": f"{cpu_seconds() - cpu:,.0f}",
        "GiB written": f"{gib_written() - written:.1f}",
        "Model folder, MiB": f"{mib_in(workdir / 'runs/default/model'):,.0f}",
        "BLEU": f"{metrics(workdir)['bleu']:.2f}",
    }
    store = Store(workdir)
    events = sorted(store.events().items(), key=lambda each: each[1]["time"])
    warnings = sum(len(store.record(name).get("warnings", [])) for name, _ in events)
    cells = {
        event["label"]: _cell(
            event["seconds"], event["peak_mb"], event["bytes"] / 2**20, disk[name]
        )
        for name, event in events
        if not event["label"].endswith(("dev", "test"))
    }
    return cells | totals | {"Warnings": str(warnings)}


def stages(folder: Path, sizes: list[int]) -> None:
    releases: dict[str, list[str]] = {"work": []}
    if earlier := peer("EARLIER"):
        releases["earlier"] = ["env", f"PYTHONPATH={earlier}"]
    for wrapper in releases.values():
        warm_up(folder, *wrapper)
    columns = {
        f"{name}-{size}": pipeline(
            first_of_europarl(size, folder), folder / f"{name}-{size}", *wrapper
        )
        for size in sizes
        for name, wrapper in releases.items()
    }
    table(["Stage", *columns])
    for label in next(iter(columns.values())):
        row(label, *(cells.get(label, "") for cells in columns.values()))


def models(folder: Path, sizes: list[int]) -> None:
    table(["Pairs", *_ABLATIONS])
    for size in sizes:
        corpus, workdir, bleus = first_of_europarl(size, folder), folder / f"work-{size}", []
        for settings in _ABLATIONS.values():
            workflow("FullPipeline", workdir, **corpus, **settings, name="ablation")
            bleus.append(metrics(workdir, "ablation")["bleu"])
        row(size, *bleus)


def aligners(folder: Path, sizes: list[int]) -> None:
    """Both aligners get the same lower-cased tokens."""
    table(["Pairs", "Both directions", "Seconds", "Peak MiB"])
    for size in sizes:
        prefix, bars = first_of_europarl(size, folder)["train"], folder / "bars"
        for code, reader in zip(("fr", "en"), readers(TextSettings()), strict=True):
            lines = (" ".join(reader.tokens(line).texts) for line in read_lines(f"{prefix}.{code}"))
            (folder / code).write_text("".join(line + "\n" for line in lines))
        write_bars(folder / "fr", folder / "en", bars)
        # The first run may compile kernels.
        costs = [measure(ours("smtflow"), "align", "--input", bars) for _ in range(2)]
        row(size, "smtflow align", *costs[-1])
        if program := peer("FAST_ALIGN"):
            row(size, "fast_align", *fast_align(program, bars))


if __name__ == "__main__":
    place = Path(sys.argv[1])
    place.mkdir(parents=True, exist_ok=True)
    part = {"stages": stages, "models": models, "align": aligners}[sys.argv[2]]
    part(place, [*map(int, sys.argv[3:])])
