"""Decoding speed beside Moses, on distinct sentences that neither system was trained on.

    MOSES_ROOT=... EUROPARL=... python -m benchmarks.decoding_speed WORKDIR [multi30k|europarl]

Both use a model of the corpus's first pairs; Moses gets it through `smtflow export`, with its
tables filtered to the input. The BLEU column is that of the same model and search on the test set.
"""

import itertools
import sys
from functools import partial
from pathlib import Path

from benchmarks.measuring import (
    Cost,
    bleu_of,
    europarl,
    in_turn,
    measure,
    multi30k,
    ours,
    peer,
    row,
    table,
    workflow,
)
from smtflow.lib.corpus.readers import readers
from smtflow.lib.reading.lines import read_lines
from smtflow.lib.translate.opening import open_model

# For each corpus: its settings, the pairs to train on, and the sentences to translate.
CORPORA = {
    "multi30k": (partial(multi30k, "fr"), 18_900, 10_000),
    "europarl": (europarl, 100_000, 4000),
}
MOSES_SEARCH = "-search-algorithm 1 -cube-pruning-pop-limit 20 -s 20 -threads 2 -v 0"
MOSES_SETTINGS = """
[input-factors]
0
[mapping]
0 T 0
[distortion-limit]
6
[feature]
UnknownWordPenalty
WordPenalty
PhrasePenalty
Distortion
{phrases} name=TM num-features=4 input-factor=0 output-factor=0
LexicalReordering name=LR num-features=6 type=wbe-msd-bidirectional-fe-allff \
input-factor=0 output-factor=0 {reordering}
KENLM name=LM factor=0 order=5 path={folder}/lm.binary
[weight]
UnknownWordPenalty0= 1
WordPenalty0= -1
PhrasePenalty0= 0.2
Distortion0= 0.3
TM= 0.2 0.2 0.2 0.2
LR= 0.3 0.3 0.3 0.3 0.3 0.3
LM= 0.5
"""


def prepare_moses(model: Path, lines: list[str], folder: Path, programs: Path) -> None:
    """Writes the input, and the settings text.ini and binary.ini for two forms of the tables."""
    measure(ours("smtflow"), "export", "--model", model, "--output", folder)
    measure(programs / "build_binary", folder / "lm.arpa", folder / "lm.binary")
    text_model = open_model(model, {}).text_model
    sentences = [
        readers(text_model.text)[0].truecased(line, text_model.truecasers[0]) for line in lines
    ]
    (folder / "input").write_text("".join(" ".join(tokens) + "\n" for tokens in sentences))
    spans = {" ".join(s[i : i + n]) for s in sentences for i in range(len(s)) for n in range(1, 8)}
    tables = []
    for whole, filtered in (("phrase-table", "phrases"), ("reordering-table", "reordering")):
        tables.append([x for x in read_lines(folder / whole) if x.partition(" ||| ")[0] in spans])
        (folder / filtered).write_text("".join(line + "\n" for line in tables[-1]))
    with open(folder / "joined", "w") as file:
        for phrase, reordering in zip(*tables, strict=True):
            fields, scores = phrase.split(" ||| ")[:4], reordering.split(" ||| ")[2]
            print(*fields, f"||| ||| {{{{LexRO {scores}}}}}", sep=" ||| ", file=file)
    paths = "--input-pt", folder / "joined", "--output-dir", folder / "probing"
    measure(
        programs / "CreateProbingPT", *paths, "--num-scores=4", "--num-lex-scores=6", "--log-prob"
    )
    for name, phrases, reordering in (
        ("text", f"PhraseDictionaryMemory path={folder}/phrases", f"path={folder}/reordering"),
        ("binary", f"ProbingPT path={folder}/probing", "property-index=0"),
    ):
        settings = MOSES_SETTINGS.format(folder=folder, phrases=phrases, reordering=reordering)
        (folder / f"{name}.ini").write_text(settings)


def translate(model: Path, quality: str, text: Path, out: Path | None = None) -> Cost:
    command = ours("smtflow"), "translate", "--model", model, "--quality", quality
    return measure(*command, input=text, output=out)


def main(workdir: Path, name: str) -> None:
    settings, pairs, sentences = CORPORA[name]
    corpus = settings() | {"max_pairs": pairs}
    unseen = itertools.islice(read_lines(f"{corpus['train']}.fr"), pairs, pairs + 2 * sentences)
    lines = list(dict.fromkeys(unseen))[:sentences]
    assert len(lines) == sentences
    workflow("FullPipeline", workdir, **corpus, name=name)
    workflow("FullPipeline", workdir, **corpus, name="plain", neural_epochs=0, class_lm_order=0)
    model, plain = (workdir / "runs" / each / "model" for each in (name, "plain"))
    text, one = workdir / f"{name}.fr", workdir / "one.fr"
    text.write_text("".join(line + "\n" for line in lines))
    one.write_text(lines[0] + "\n")

    systems, bleus = {}, {}
    for label, own, quality in (
        ("smtflow", model, "default"),
        ("`--quality fast`", model, "fast"),
        ("With only the models that Moses has", plain, "default"),
    ):
        systems[label] = partial(translate, own, quality, text)
        translate(own, quality, Path(f"{corpus['test']}.fr"), workdir / "out")
        bleus[label] = f"{bleu_of(workdir / 'out', corpus):.2f}"
    if root := peer("MOSES_ROOT"):
        folder, programs = (workdir / f"moses-{name}").absolute(), Path(root, "bin")
        prepare_moses(model, lines, folder, programs)
        for form in ("text", "binary"):
            command = programs / "moses2", "-f", folder / f"{form}.ini", *MOSES_SEARCH.split()
            systems[f"moses2, {form} tables"] = partial(measure, *command, input=folder / "input")
    systems["smtflow, one sentence"] = partial(translate, model, "default", one)
    table(["System", "Seconds", "Peak MiB", "Test BLEU"])
    for label, cost in in_turn(systems).items():
        row(label, cost.seconds, round(cost.peak_mib), bleus.get(label, ""))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2] if sys.argv[2:] else "multi30k")
