"""Compares a domain's text alone, pooled with a general corpus, and with that as its background.

python -m benchmarks.background FOLDER GENERAL [--quality-only]

GENERAL.en and GENERAL.fr are the general corpus, and FOLDER takes the workdir. Unless only the
quality is wanted, it also trains the pooled models, times translating, and tries poor backgrounds.
"""

import sys
from pathlib import Path

from benchmarks.measuring import (
    DATA,
    cpu_seconds,
    in_turn,
    measure,
    metrics,
    ours,
    row,
    table,
    workflow,
)
from smtflow.lib.reading.lines import read_lines

DOMAINS = "office-help", "wesnoth"
LANGUAGES = {"source_lang": "en", "target_lang": "fr"}


def _write(path: Path, lines: list[str]) -> Path:
    path.write_text("".join(f"{line}\n" for line in lines), "utf-8")
    return path


def _misaligned(general: str, folder: Path) -> str:
    """Writes a copy in which every third target is that of the line three further on."""
    _write(folder / "misaligned.en", list(read_lines(f"{general}.en")))
    targets = list(read_lines(f"{general}.fr"))
    targets[::3] = [*targets[3::3], targets[0]]
    return str(_write(folder / "misaligned.fr", targets).with_suffix(""))


def train(folder: Path, label: str, pooled: str = "", **settings: object) -> None:
    """Trains a model for each domain, and prints a row of scores and costs."""
    cells: list[object] = []
    for domain in DOMAINS:
        data, name, before = DATA / "domains" / domain, f"{domain}-{label}", cpu_seconds()
        sets = {"train": f"{data}/train{pooled}", "dev": data / "val", "test": data / "test"}
        cost = workflow("FullPipeline", folder / "work", name=name, **LANGUAGES, **sets, **settings)
        bleu = metrics(folder / "work", name)["bleu"]
        cells += [f"{bleu:.2f}", cpu_seconds() - before, round(cost.peak_mib)]
    row(label, *cells)


def time_translating(folder: Path) -> None:
    lines = [line for each in DOMAINS for line in read_lines(DATA / "domains" / each / "test.en")]
    text, runs = _write(folder / "input.en", lines * 3), folder / "work/runs"

    def translating(label: str):
        model = runs / f"{DOMAINS[0]}-{label}/model"
        return lambda: measure(ours("smtflow"), "translate", "--model", model, input=text)

    table([f"Translating {3 * len(lines):,} lines", "Seconds", "Peak MiB"])
    for label, cost in in_turn({n: translating(n) for n in ("pooled", "background")}).items():
        row(label, cost.seconds, round(cost.peak_mib))


def main(folder: Path, general: str, is_whole: bool) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    table(["Training", *(f"{d}: {c}" for d in DOMAINS for c in ("BLEU", "CPU seconds", "MiB"))])
    train(folder, "alone")
    train(folder, "background", background=general)
    if is_whole:
        train(folder, "pooled", f",{general}")
        train(folder, "misaligned", background=_misaligned(general, folder))
        train(folder, "captions", background=DATA / "multi30k/train")
        time_translating(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute(), sys.argv[2], "--quality-only" not in sys.argv)
