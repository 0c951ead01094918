"""The text layer: spacing in many languages, its speed, and the translation of documentation.

python -m benchmarks.text spacing | speed | FOLDER
"""

import re
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import sacrebleu

from benchmarks.measuring import DATA, measure, metrics, mib_in, ours, row, table, workflow
from smtflow import Translator
from smtflow.lib.corpus.readers import LineReader
from smtflow.lib.corpus.settings import TextSettings
from smtflow.lib.evaluate.scores import Scorer
from smtflow.lib.reading.lines import read_lines
from smtflow.lib.text.languages import language_of
from smtflow.lib.text.tokenizers.unicode import UnicodeTokenizer
from smtflow.lib.text.typesetting.spacing import learn_spacing

CODE_SPAN = re.compile(r"``.+?``|:[\w:]+:`[^`]+`")
MARKUP = [*"*_`<>{}[]()%$\\&/.-:'\"|~#@", "<a ", "[a](", "a_", "a.", "a/", "a-", "%1", "{a,", "1 "]


def spacing() -> None:
    """Every seventh line is set from its tokens alone, by spacing learnt from the others."""
    table(["NTREX", "Lines that come back, %"])
    shares = []
    for path in sorted((DATA / "ntrex").iterdir()):
        label = path.suffix[1:]
        lines = [*map(UnicodeTokenizer(label), map(str.strip, read_lines(path)))]
        learnt = learn_spacing([each for n, each in enumerate(lines) if n % 7], language_of(label))
        same = [learnt.join(each.words, each.texts) == each.line() for each in lines[::7]]
        shares.append(100 * statistics.mean(same))
        row(label, shares[-1])
    row("Mean", statistics.mean(shares))


def seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def speed() -> None:
    def read(path: str, tokenizer: str) -> float:
        lines = list(read_lines(DATA / path))
        settings = TextSettings(source_lang=path[-2:], tokenizer=tokenizer)

        def once() -> float:
            tokens = LineReader(settings, 0).tokens
            return seconds(lambda: [tokens(line).words for line in lines])

        return statistics.median(once() for _ in range(3))

    table(["Tokenising, seconds", "unicode", "moses"])
    for path in ("multi30k/train.fr", "multi30k/train.de", "pydocs-es/train.en"):
        row(path, *(f"{read(path, each):.2f}" for each in ("unicode", "moses")))
    tokenizer = UnicodeTokenizer("fr")
    costs = {
        unit: [seconds(lambda line=unit * size: tokenizer(line)) for size in (10, 10_000, 40_000)]
        for unit in MARKUP
    }
    table(["A run of markup", "Seconds for 10,000", "For 40,000"])
    for label, key in (("Slowest", lambda c: c[2]), ("Steepest", lambda c: c[2] / max(c[1], 0.01))):
        unit = max(costs, key=lambda each: key(costs[each]))
        row(f"{label}: {unit!r}", *(f"{each:.2f}" for each in costs[unit][1:]))


def documentation(place: Path) -> None:
    headings = [
        "BLEU",
        "Without matches",
        "`-tok none`",
        "chrF",
        "Code spans intact, %",
        "Matches",
        "Spearman",
    ]
    table(["From English", *headings, "Seconds", "Model, MiB", "Workdir, MiB"])
    for target in ("es", "zh"):
        folder, workdir = DATA / f"pydocs-{target}", place / target
        given = {"train": folder / "train", "dev": folder / "val", "test": folder / "test"}
        cost = workflow(
            "FullPipeline", workdir, source_lang="en", target_lang=target, name=target, **given
        )
        found = metrics(workdir, target)
        sources, references, translations = (
            list(read_lines(path))
            for path in (
                folder / "test.en",
                folder / f"test.{target}",
                workdir / "runs" / target / "translations.txt",
            )
        )
        intact = [
            span in translation
            for source, reference, translation in zip(
                sources, references, translations, strict=True
            )
            for span in CODE_SPAN.findall(source)
            if span in reference
        ]
        raw = sacrebleu.corpus_bleu(translations, [references], tokenize="none").score
        notes = sum(found["matches"].values()), f"{found['confidence']['spearman']:.2f}"
        # These are the lines that the translation memory did not answer.
        model = Translator.load(workdir / "runs" / target / "model")
        rows = [n for n, (best,) in enumerate(model.translations(sources)) if not best.match]
        unmatched = Scorer(target).corpus_bleu(
            [translations[n] for n in rows], [[references[n]] for n in rows]
        )
        scores = found["bleu"], unmatched, raw if target == "es" else "", found["chrf"]
        sizes = mib_in(workdir / "runs" / target / "model"), mib_in(workdir)
        row(target, *scores, 100 * statistics.fmean(intact), *notes, cost.seconds, *sizes)
    line = place / "long-line"
    line.write_text(" ".join(read_lines(DATA / "pydocs-es/train.en"))[:300_000] + "\n")
    cost = measure(ours("smtflow"), "translate", "--model", place / "es/runs/es/model", line)
    print(f"\nA line of 300 kB: {cost.seconds:.0f} s, {cost.peak_mib:.0f} MiB")


if __name__ == "__main__":
    {"spacing": spacing, "speed": speed}.get(
        sys.argv[1], lambda: documentation(Path(sys.argv[1]))
    )()
