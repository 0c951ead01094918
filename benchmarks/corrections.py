"""Measures what corrections gain beside retraining, what they cost, and the confidence's ranking.

python -m benchmarks.corrections WORKDIR

The models are trained in WORKDIR, or reused from there.
"""

import contextlib
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import polib
import sacrebleu

from benchmarks.filtering import roc_auc
from benchmarks.measuring import DATA, row, table, workflow
from smtflow import SmtflowError, Translator
from smtflow.lib.reading.lines import read_lines

FOLDER, CATALOGUES = DATA / "strings/corrections", DATA / "strings/libreoffice"
LINES = list(read_lines(FOLDER / "corrections.tsv"))


def _trained(workdir: Path, name: str, **data: object) -> Path:
    workflow("FullPipeline", workdir, name=name, source_lang="en", target_lang="de", **data)
    return workdir / "runs" / name / "model"


def _chrf(translator: Translator, split: str) -> float:
    sources, references = (list(read_lines(FOLDER / f"{split}.{code}")) for code in ("en", "de"))
    return sacrebleu.corpus_chrf(translator.translate(sources), [references]).score


def _seconds(work: Callable[..., object], *arguments: object, **options: object) -> float:
    start = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - start


def _learn(translator: Translator, source: str, target: str) -> None:
    with contextlib.suppress(SmtflowError):
        translator.learn(source, target)


def gains(workdir: Path, model: Path) -> None:
    """Prints the chrF with corrections, beside that of a model that was retrained with them."""
    table(["Corrections", "chrF, learnt", "chrF, retrained", "% of the gain", "chrF on `val`"])
    static = Translator.load(model)
    row(0, before := _chrf(static, "test"), "", "", f"{_chrf(static, 'val'):.2f}")
    for count in (200, 2000):
        (file := workdir / f"first-{count}.tsv").write_text("\n".join(LINES[:count]), "utf-8")
        data = {
            "train": f"{FOLDER / 'train'},{file}",
            "dev": FOLDER / "val",
            "test": FOLDER / "test",
        }
        retrained = _chrf(Translator.load(_trained(workdir, file.stem, **data)), "test")
        taught = Translator.load(model, corrections=file)
        learnt = _chrf(taught, "test")
        share = round(100 * (learnt - before) / (retrained - before))
        row(count, learnt, retrained, share, f"{_chrf(taught, 'val'):.2f}")


def costs(model: Path) -> None:
    """Prints the time to learn, to load and to translate."""
    file, sources = FOLDER / "corrections.tsv", list(read_lines(FOLDER / "test.en"))
    translator = Translator.load(model)
    times = [1000 * _seconds(_learn, translator, *line.split("\t")) for line in LINES]
    table(["Cost", "Median"])
    row("Learning one of the first 200, ms", statistics.median(times[:200]))
    row("Learning one of the last 200, ms", statistics.median(times[-200:]))
    loads = [_seconds(Translator.load, model, corrections=file) for _ in range(3)]
    row("Loading the model and 2,000, s", statistics.median(loads))
    both = Translator.load(model), Translator.load(model, corrections=file)
    rounds = [[_seconds(each.translate, sources) for each in both] for _ in range(7)]
    row(
        "Time to translate with them, % more",
        statistics.median(100 * (b / a - 1) for a, b in rounds),
    )


def _entries(path: Path) -> list[tuple[str, str]]:
    return [(each.msgid, each.msgstr) for each in polib.pofile(path) if each.msgstr]


def simulation(model: Path) -> None:
    """Prints how a translator fares who corrects each held-out catalogue from top to bottom."""
    table(["Model", "Entries", "chrF", "% that need no edit"])
    for name in ("Static", "Learning"):
        found, wanted = [], []
        for path in sorted((CATALOGUES / "held-out").glob("*.po")):
            translator = Translator.load(model, threads=1)
            for source, target in _entries(path):
                found.append(translator.translate(source))
                wanted.append(target)
                if name == "Learning":
                    _learn(translator, source, target)
        right = 100 * sum(map(str.__eq__, found, wanted)) / len(found)
        row(name, len(found), sacrebleu.corpus_chrf(found, [wanted]).score, right)


def confidence(model: Path) -> None:
    """Prints how well the confidence finds the translations with a chrF of 80 or more."""
    pairs = [
        pair for path in sorted((CATALOGUES / "held-out").glob("*.po")) for pair in _entries(path)
    ]
    best = [each[0] for each in Translator.load(model).nbest([source for source, _ in pairs], 1)]
    chrfs = [
        sacrebleu.sentence_chrf(a.text, [b]).score for a, (_, b) in zip(best, pairs, strict=True)
    ]
    scores, is_bad = np.array([each.confidence for each in best]), np.array(chrfs) < 80
    is_new = np.array([not each.match for each in best])
    table(["Entries", "Count", "AUC"])
    row("All", len(best), roc_auc(scores, is_bad))
    row("Not from the memory", int(is_new.sum()), roc_auc(scores[is_new], is_bad[is_new]))


def main(workdir: Path) -> None:
    splits = {"train": FOLDER / "train", "dev": FOLDER / "val", "test": FOLDER / "test"}
    gains(workdir, model := _trained(workdir, "static", **splits))
    costs(model)
    simulation(model := _trained(workdir, "catalogues", train=CATALOGUES / "train"))
    confidence(model)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
