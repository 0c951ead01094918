"""What BLEU hardly sees: names, lost words and negations.

    python -m benchmarks.meaning WORKDIR [EUROPARL_MODEL]

It trains a model of each small corpus in WORKDIR. The model of Europarl, from French into English,
is that of `benchmarks.scale`. Names and negations are found by patterns of this script's own.
"""

import collections
import json
import re
import statistics
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import regex
import sacrebleu

from benchmarks.measuring import DATA, measure, multi30k, ours, row, table, workflow
from smtflow.lib.datasets.pairs import read_pair_file
from smtflow.lib.formats.settings import ReadingSettings
from smtflow.lib.reading.lines import read_lines

CAPITALISED = regex.compile(r"(?<![\w-])\p{Lu}\p{Ll}+(?: \p{Lu}\p{Ll}+)*(?!\w)")
NEGATIONS = {
    "fr": re.compile(r"\b(?:ne|n['’]|pas|jamais|rien|aucune?|ni|non|sans)(?:(?<=['’])|\b)", re.I),
    "en": re.compile(r"\b(?:not|no|never|nothing|none|nobody|neither|nor|without|cannot)\b|n['’]t"),
}
CONTENT_LETTERS, STEM = 4, 5
# So many of a test set's commonest words are function words.
COMMONEST = 100
MAFAND = "en-lug", "en-yor", "en-zul", "fr-wol"

Result = dict[str, Any]


def translated(model: Path, sources: Sequence[str]) -> list[Result]:
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "source"), Path(folder, "output")
        source.write_text("".join(f"{line}\n" for line in sources), "utf-8")
        measure(ours("smtflow"), "translate", "--model", model, "--json", source, output=output)
        return [*map(json.loads, read_lines(output))]


def names(sources: Sequence[str], outputs: Sequence[str], references: Sequence[str]) -> list[float]:
    """Of the runs of capitalised words that the reference copies, and of the others, % copied."""
    copied = collections.defaultdict(list)
    for source, output, reference in zip(sources, outputs, references, strict=True):
        for run in CAPITALISED.findall(source):
            # A name may have a prefix, as in Zulu.
            found = re.compile(re.escape(run) + r"(?!\w)").search
            copied[bool(found(reference))].append(bool(found(output)))
    return [100 * statistics.fmean(copied[kind] or [0]) for kind in (True, False)]


def lost_words(
    model: Path, results: Sequence[Result], references: Sequence[str]
) -> list[list[str]]:
    """Returns each line's content words that the output drops, though the reference has them.

    Such a word has no link, and its translation by itself is in the reference but not the output.
    """
    uses = collections.Counter(w.lower() for each in results for w in each["source_tokens"])
    common = dict(uses.most_common(COMMONEST))
    unlinked = [[w for w in _unlinked(each) if w.lower() not in common] for each in results]
    words = sorted({word for own in unlinked for word in own})
    glosses = (re.findall(r"\w+", each["text"].lower()) for each in translated(model, words))
    stems = {w: max(g, key=len, default="")[:STEM] for w, g in zip(words, glosses, strict=True)}
    return [
        [
            word
            for word in own
            if len(stems[word]) >= CONTENT_LETTERS
            if stems[word] in reference.lower() and stems[word] not in result["text"].lower()
        ]
        for own, result, reference in zip(unlinked, results, references, strict=True)
    ]


def _unlinked(result: Result) -> Iterator[str]:
    linked = {i for i, j in result["links"] if any(map(str.isalnum, result["tokens"][j]))}
    for i, word in enumerate(result["source_tokens"] if linked and not result["match"] else []):
        if word.isalpha() and len(word) >= CONTENT_LETTERS and i not in linked:
            yield word


def flipped(source: str, output: str, reference: str) -> str:
    """Says whether a French line and its reference agree on a negation that the output flips."""
    ours, theirs, wanted = (
        bool(NEGATIONS[language].search(text.lower()))
        for language, text in (("fr", source), ("en", output), ("en", reference))
    )
    return "" if ours != wanted or theirs == ours else "lost" if ours else "added"


def judge(label: str, model: Path, sources: list[str], references: list[str]) -> list[Result]:
    results = translated(model, sources)
    outputs = [each["text"] for each in results]
    bleu = sacrebleu.corpus_bleu(outputs, [references]).score
    lost = 100 * statistics.fmean(map(bool, lost_words(model, results, references)))
    row(label, f"{bleu:.2f}", *names(sources, outputs, references), lost)
    return results


def trained(workdir: Path, name: str, **settings: object) -> Path:
    workflow("FullPipeline", workdir, name=name, **settings)
    return workdir / "runs" / name / "model"


def sides(prefix: Path, *codes: str) -> list[list[str]]:
    return [list(read_lines(f"{prefix}.{code}")) for code in codes]


def little_data(workdir: Path, pair: str) -> None:
    folder, (source, target) = DATA / "mafand" / pair, pair.split("-")
    splits = {"train": folder / "train", "dev": folder / "val", "test": folder / "test"}
    model = trained(workdir, pair, source_lang=source, target_lang=target, **splits)
    test, [seen] = sides(folder / "test", source, target), sides(folder / "train", source)
    judge(f"MAFAND {pair}", model, *test)
    unseen = [each for each in zip(*test, strict=True) if each[0] not in seen]
    if len(unseen) < 0.99 * len(test[0]):
        judge(
            "The same, without lines that were trained on",
            model,
            *map(list, zip(*unseen, strict=True)),
        )


def main(workdir: Path, europarl: Path | None) -> None:
    news = DATA / "ntrex/news"
    table(
        [
            "Model, test set",
            "BLEU",
            "Names kept, %",
            "Others copied, %",
            "Lines that lose a word, %",
        ]
    )
    if europarl:
        sources, references = sides(news, "fra", "eng")
        outputs = [each["text"] for each in judge("Europarl, NTREX", europarl, sources, references)]
        flips = collections.Counter(map(flipped, sources, outputs, references))
    splits = {"train": "train", "dev": "val", "test": "test"}
    manual = {split: DATA / "pydocs-es" / name for split, name in splits.items()}
    model = trained(workdir, "manual", source_lang="en", target_lang="es", **manual)
    judge("Python's manual, NTREX", model, *sides(news, "eng", "spa"))
    for pair in MAFAND:
        little_data(workdir, pair)
    model = trained(workdir, "captions", **multi30k("de"))
    judge("Multi30k from German", model, *sides(DATA / "multi30k/test", "de", "en"))
    folder = DATA / "strings/libreoffice"
    strings = {"source_lang": "en", "target_lang": "de"}
    model = trained(workdir, "strings", train=folder / "train", **strings)
    pairs = read_pair_file(str(folder / "held-out"), ReadingSettings(**strings))
    judge("LibreOffice, other modules", model, *map(list, zip(*pairs, strict=True)))
    if europarl:
        print(
            f"\nOn NTREX, {flips['lost']} lines lose their negation and {flips['added']} gain one."
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]) if sys.argv[2:] else None)
