"""Time, memory and disk of each stage on synthetic corpora.

python -m benchmarks.scale FOLDER 25000 250000 2000000
FAST_ALIGN=... python -m benchmarks.scale FOLDER align 250000
"""

import sys
from pathlib import Path

from benchmarks.alignment import fast_align, write_bars
from benchmarks.measuring import measure, ours, peer, row, table, workflow
from benchmarks.synthetic import generate
from lib.store.cache import Store


def corpus(folder: Path, pairs: int, seed: int = 0) -> Path:
    prefix = folder / f"synthetic-{pairs}-{seed}"
    if not Path(f"{prefix}.en").exists():
        generate(prefix, pairs, seed)
    return prefix


def pipeline(folder: Path, pairs: int) -> dict[str, str]:
    workdir, one = folder / f"work-{pairs}", corpus(folder, 1, 3)
    data = {
        "train": corpus(folder, pairs),
        "dev": corpus(folder, 1000, 1),
        "test": corpus(folder, 1000, 2),
    }
    whole = workflow("FullPipeline", workdir, **data)
    events = Store(workdir).events().values()
    cells = {
        e["label"]: f"{e['seconds']:,.1f} / {e['peak_mb']:,.0f} / {e['bytes'] / 2**20:,.0f}"
        for e in events
    }
    disk = sum(path.stat().st_size for path in workdir.rglob("*")) / 2**20
    first = measure(
        ours("smtflow"), "translate", "--model", workdir / "runs/default/model", f"{one}.fr"
    )
    return cells | {
        "**Whole run**": f"{whole.seconds:,.0f} / {whole.peak_mib:,.0f} / {disk:,.0f}",
        "Unchanged rerun": f"{workflow('FullPipeline', workdir, **data).seconds:.2f}",
        "First translation": f"{first.seconds:.2f}",
    }


def aligners(folder: Path, pairs: int) -> None:
    source, target = (Path(f"{corpus(folder, pairs)}.{language}") for language in ("fr", "en"))
    bars = write_bars(source, target, folder / "bars")
    table(["Both directions", "Seconds", "Peak MiB"])
    row("smtflow align", *measure(ours("smtflow"), "align", "--input", bars))
    if program := peer("FAST_ALIGN"):
        row("fast_align", *fast_align(program, bars))


if __name__ == "__main__":
    place = Path(sys.argv[1])
    place.mkdir(parents=True, exist_ok=True)
    if sys.argv[2] == "align":
        aligners(place, int(sys.argv[3]))
    else:
        columns = {int(size): pipeline(place, int(size)) for size in sys.argv[2:]}
        table(["Seconds / peak MiB / disk MiB", *(f"{size:,} pairs" for size in columns)])
        for label in next(iter(columns.values())):
            row(label, *(cells.get(label, "") for cells in columns.values()))
