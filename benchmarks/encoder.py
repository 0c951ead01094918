"""AER with the pretrained encoder, on whole corpora and on ten pairs alone, beside SimAlign.

SIMALIGN_PYTHON=... python -m benchmarks.encoder

SIMALIGN_PYTHON is a Python that has SimAlign. The seconds are for all the gold pairs together.
"""

import json
import subprocess
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias

from benchmarks.alignment import CORPORA
from benchmarks.measuring import DATA, peer, row, table
from smtflow import Aligner
from smtflow.lib import progress
from smtflow.lib.encoder.settings import RECOMMENDED
from smtflow.lib.evaluate.aer import accuracy, read_gold
from smtflow.lib.reading.lines import read_lines, split_tokens

Text: TypeAlias = Sequence[list[str]]
Links: TypeAlias = list[list[tuple[int, int]]]

SIMALIGN = """
import json, sys, simalign
aligner = simalign.SentenceAligner(sys.argv[1], "bpe", matching_methods="ai")
print(json.dumps([aligner.get_word_aligns(*pair) for pair in json.load(sys.stdin)], default=int))
"""
SIMALIGN_MODELS = {
    "multilingual BERT": "google-bert/bert-base-multilingual-cased",
    "our encoder": RECOMMENDED,
}


def in_tens(encoder: str, source: Text, target: Text) -> Links:
    parts = ((source[n : n + 10], target[n : n + 10]) for n in range(0, len(source), 10))
    return [links for part in parts for links in Aligner.train(*part, encoder=encoder).align(*part)]


def main() -> None:
    texts = [
        [list(map(split_tokens, read_lines(DATA / name))) for name in files[:2]]
        for files in CORPORA.values()
    ]
    golds = [read_gold(DATA / files[2]) for files in CORPORA.values()]
    judged = [[side[: len(gold)] for side in text] for text, gold in zip(texts, golds, strict=True)]

    def report(name: str, found: Sequence[Links], seconds: float) -> None:
        """Defaults were chosen on the first, third, ... gold pair; the others are in brackets."""
        cells = (
            "{:.1f} ({:.1f})".format(
                *(accuracy(links[n::step], gold[n::step])["aer"] for n, step in ((0, 1), (1, 2)))
            )
            for links, gold in zip(found, golds, strict=True)
        )
        row(name, *cells, seconds)

    def timed(name: str, systems: Sequence[Callable[..., Links]]) -> None:
        started = time.perf_counter()
        found = [system(*text) for system, text in zip(systems, judged, strict=True)]
        report(name, found, time.perf_counter() - started)

    table(["System", *CORPORA, "Seconds"])
    aligners = [Aligner.train(*text) for text in texts]
    timed("With the encoder", [partial(each.align, encoder=RECOMMENDED) for each in aligners])
    timed("The same, on ten pairs at a time", [partial(in_tens, RECOMMENDED)] * len(texts))
    timed("Without it, on ten pairs at a time", [partial(in_tens, "none")] * len(texts))
    python = peer("SIMALIGN_PYTHON")
    for name, model in SIMALIGN_MODELS.items() if python else ():
        pairs, started = (
            [pair for text in judged for pair in zip(*text, strict=True)],
            time.perf_counter(),
        )
        command = [str(python), "-c", SIMALIGN, model]
        done = subprocess.run(
            command, input=json.dumps(pairs).encode(), capture_output=True, check=True
        )
        results: list[dict[str, Any]] = json.loads(done.stdout.splitlines()[-1])
        for method in results[0]:
            links = ([(i, j) for i, j in each[method]] for each in results)
            found = [[next(links) for _ in gold] for gold in golds]
            report(f"SimAlign, {name}, {method}", found, time.perf_counter() - started)


if __name__ == "__main__":
    with progress.silenced():
        main()
