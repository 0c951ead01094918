"""The whole pipeline from raw text to BLEU, beside Moses's.

    MOSES_ROOT=... MGIZA_BIN=... python -m benchmarks.pipeline [TURNS [EUROPARL_PAIRS]]

It trains on Multi30k, or on so many pairs of the Europarl in the folder EUROPARL.
MOSES_ROOT holds Moses's `bin` and `scripts`. MGIZA_BIN holds mgiza, mkcls, snt2cooc and
merge_alignment.py. The systems take turns, so that a slow spell of the machine hits them all.
"""

import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.measuring import (
    bleu_of,
    first_of_europarl,
    measure,
    metrics,
    multi30k,
    peer,
    row,
    table,
    warm_up,
    workflow,
)

Corpus = dict[str, object]

LANGUAGES = "fr", "en"
SEARCH = "-search-algorithm 1 -cube-pruning-pop-limit 100 -s 100 -threads 2 -v 0"
TRAINING = (
    "-f fr -e en -alignment grow-diag-final-and -reordering msd-bidirectional-fe "
    "-max-phrase-length 7 -score-options --GoodTuring -mgiza -mgiza-cpus 1 -parallel -cores 2"
)


class Moses:
    """Runs the usual recipe, and returns the test set's BLEU."""

    def __init__(self, root: Path, aligner: Path, corpus: Corpus, folder: Path) -> None:
        self.bin, self.scripts = root / "bin", root / "scripts"
        self.aligner, self.corpus, self.folder = aligner, corpus, folder

    def run(self) -> float:
        for language in LANGUAGES:
            self._prepare(language)
        self._train()
        self._tune()
        return bleu_of(self._translate(), self.corpus)

    def _filter(self, script: str, *flags: object, input: Path, output: str) -> Path:
        measure(self.scripts / script, *flags, input=input, output=self.folder / output)
        return self.folder / output

    def _prepare(self, language: str) -> None:
        model = self.folder / f"truecaser.{language}"
        for split in ("train", "dev", "test"):
            name, flags = f"{split}.{language}", ("-l", language, "-threads", 2)
            raw = Path(f"{self.corpus[split]}.{language}")
            tokens = self._filter("tokenizer/tokenizer.perl", *flags, input=raw, output="tokens")
            if split == "train":
                trainer = self.scripts / "recaser/train-truecaser.perl"
                measure(trainer, "--model", model, "--corpus", tokens)
            self._filter("recaser/truecase.perl", "--model", model, input=tokens, output=name)

    def _train(self) -> None:
        clean, arpa, lm = (self.folder / name for name in ("clean", "lm.arpa", "lm.binary"))
        cleaner = self.scripts / "training/clean-corpus-n.perl"
        measure(cleaner, self.folder / "train", *LANGUAGES, clean, 1, 80)
        text = self.folder / "train.en"
        measure(self.bin / "lmplz", "-o", 5, "-S", "1G", "-T", self.folder, input=text, output=arpa)
        measure(self.bin / "build_binary", arpa, lm)
        paths = "-root-dir", self.folder, "-corpus", clean, "-external-bin-dir", self.aligner
        trainer = self.scripts / "training/train-model.perl"
        measure(trainer, *paths, "-lm", f"0:5:{lm}:8", *TRAINING.split())

    def _tune(self) -> None:
        measure(
            self.scripts / "training/mert-moses.pl",
            *(self.folder / f"dev.{language}" for language in LANGUAGES),
            *(self.bin / "moses", self.folder / "model/moses.ini"),
            *("--mertdir", self.bin, "--working-dir", self.folder / "tuned"),
            *("--batch-mira", "--maximum-iterations=8", f"--decoder-flags={SEARCH}"),
        )

    def _translate(self) -> Path:
        source, filtered, raw = (self.folder / name for name in ("test.fr", "filtered", "raw"))
        tuned = self.folder / "tuned/moses.ini"
        measure(self.scripts / "training/filter-model-given-input.pl", filtered, tuned, source)
        decoder = self.bin / "moses", "-f", filtered / "moses.ini", *SEARCH.split()
        measure(*decoder, input=source, output=raw)
        cased = self._filter("recaser/detruecase.perl", input=raw, output="cased")
        return self._filter("tokenizer/detokenizer.perl", "-l", "en", input=cased, output="text")


def smtflow(quality: str, corpus: Corpus, folder: Path) -> float:
    workflow("FullPipeline", folder, **corpus, quality=quality)
    return metrics(folder)["bleu"]


def main(folder: Path, turns: int, pairs: int) -> None:
    corpus = first_of_europarl(pairs, folder) if pairs else multi30k("fr")
    systems: dict[str, Callable[[Path], float]] = {"smtflow": partial(smtflow, "default", corpus)}
    if not pairs:
        systems["`--quality fast`"] = partial(smtflow, "fast", corpus)
    warm_up(folder)
    if (root := peer("MOSES_ROOT")) and (aligner := peer("MGIZA_BIN")):
        systems["Moses"] = lambda work: Moses(Path(root), Path(aligner), corpus, work).run()
    runs: dict[str, list[tuple[float, float]]] = {name: [] for name in systems}
    work = folder / "work"
    for _ in range(turns):
        for name, system in systems.items():
            work.mkdir()
            started = time.perf_counter()
            bleu = system(work)
            runs[name].append((time.perf_counter() - started, bleu))
            shutil.rmtree(work)
    table(["System", "Seconds", "By run", "BLEU"])
    for name, results in runs.items():
        seconds, scores = zip(*results, strict=True)
        by_run = ", ".join(f"{each:.1f}" for each in seconds)
        row(name, statistics.median(seconds), by_run, statistics.median(scores))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(
            Path(scratch),
            int(sys.argv[1]) if sys.argv[1:] else 3,
            int(sys.argv[2]) if sys.argv[2:] else 0,
        )
