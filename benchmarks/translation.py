"""Translation quality on Multi30k and on little data, and the cost of the whole pipeline.

python -m benchmarks.translation WORKDIR PART [SEEDS]

PART is default, fast, best, americas, others or ablation.
"""

import statistics
import sys
from pathlib import Path
from typing import Any

from benchmarks.measuring import DATA, metrics, mib_in, multi30k, row, table, workflow
from smtflow import Translator
from smtflow.lib.evaluate.scores import length_ratio
from smtflow.lib.reading.lines import read_lines

ABLATIONS: dict[str, dict[str, Any]] = {
    "`--quality best`": {"quality": "best"},
    "and without rescoring": {"quality": "best", "rescore": 0},
    "Defaults": {},
    "Without the neural model": {"neural_epochs": 0},
    "and without the class model": {"neural_epochs": 0, "class_lm_order": 0},
    "and without smoothing": {"neural_epochs": 0, "phrase_smoothing": "none"},
    "and without guessing unknown words": {"neural_epochs": 0, "split_unknown": False},
    "and without pruning phrases": {"neural_epochs": 0, "singleton_length": 0, "phrase_limit": 0},
    "and with the phrases of a large corpus": {"neural_epochs": 0, "phrase_table_size": 1e-6},
    "and with the class model of a large corpus": {"neural_epochs": 0, "class_lm_size": 1e-6},
    "and with the word model of a huge corpus": {"neural_epochs": 0, "lm_size": 1e-6},
}


def corpus(source: str, target: str) -> dict[str, object]:
    folder = DATA / "americas" / target
    if not folder.is_dir():
        return multi30k(source, target)
    splits = {"train": folder / "train", "dev": folder / "val", "test": folder / "test"}
    return {"source_lang": source, "target_lang": target, **splits}


def _dev_length(model: Path, source: str, target: str) -> float:
    """Returns the length of the dev set's translations divided by that of its references."""
    prefix = corpus(source, target)["dev"]
    sources, references = (list(read_lines(f"{prefix}.{code}")) for code in (source, target))
    return length_ratio(Translator.load(model).translate(sources), references)


def quality(workdir: Path, systems: list[tuple[str, str, dict[str, Any]]], seeds: int) -> None:
    """The cost is that of the first seed's run, which reuses whatever the workdir holds."""
    headings = "BLEU", "By seed", "chrF", "By seed", "Length", "Seconds", "Peak MiB", "Model, MiB"
    table(["Languages", "Settings", *headings])
    for source, target, settings in systems:
        costs, scores = [], []
        for seed in range(1, seeds + 1):
            name = "-".join([source, target, *map(str, settings.values()), str(seed)])
            given = {**corpus(source, target), **settings, "seed": seed, "name": name}
            costs.append(workflow("FullPipeline", workdir, **given))
            scores.append(metrics(workdir, name))
        cells: list[object] = []
        for metric in ("bleu", "chrf"):
            by_seed = [each[metric] for each in scores]
            cells += [statistics.mean(by_seed), ", ".join(f"{each:.1f}" for each in by_seed)]
        label = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in settings.items())
        cells.append(f"{_dev_length(workdir / 'runs' / name / 'model', source, target):.2f}")
        size = mib_in(workdir / "runs" / name / "model")
        row(f"{source}-{target}", label, *cells, costs[0].seconds, round(costs[0].peak_mib), size)


def ablation(workdir: Path) -> None:
    table(["On val, tuned on val", "fr-en", "de-en"])
    for label, settings in ABLATIONS.items():
        cells = []
        for source in ("fr", "de"):
            workflow(
                "FullPipeline",
                workdir,
                **{**multi30k(source), "test": DATA / "multi30k/val"},
                **settings,
            )
            cells.append(metrics(workdir)["bleu"])
        row(label, *cells)


if __name__ == "__main__":
    folder, part = Path(sys.argv[1]), sys.argv[2]
    seeds = int(sys.argv[3]) if len(sys.argv) > 3 else 3
    if part == "ablation":
        ablation(folder)
    elif part == "others":
        plain = {"neural_epochs": 0}
        quality(folder, [("fr", "en", plain), ("fr", "en", {**plain, "phrase_model": "joint"})], 1)
    elif part == "americas":
        given = {"quality": "best", "tune_metric": "chrf"}
        quality(folder, [("es", target, given) for target in ("aym", "bzd", "cni")], seeds)
    else:
        directions = [("fr", "en"), ("de", "en")]
        directions += [("en", "de"), ("en", "fr")] * (part == "default")
        quality(folder, [(*direction, {"quality": part}) for direction in directions], seeds)
