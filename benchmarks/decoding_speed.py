"""Decoding speed beside Moses, on 10,000 distinct sentences that neither system was trained on.

    MOSES=... MOSES2=... BUILD_BINARY=... python -m benchmarks.decoding_speed WORKDIR

Both use a model of the first 18,900 Multi30k pairs; Moses gets it through `smtflow export`, with
its tables filtered to the input. The BLEU column is that of the same settings on the test set,
trained on all pairs.
"""

import sys
from functools import partial
from pathlib import Path

from benchmarks.measuring import (
    DATA,
    Cost,
    in_turn,
    measure,
    multi30k,
    multi30k_bleu,
    ours,
    peer,
    row,
    table,
    workflow,
)
from smtflow.lib.corpus.readers import readers
from smtflow.lib.reading.lines import read_lines
from smtflow.lib.translate.opening import open_model

SENTENCES, TRAINING_PAIRS = 10_000, 18_900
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
PhraseDictionaryMemory name=TM num-features=4 input-factor=0 output-factor=0 path={0}/phrases
LexicalReordering name=LR num-features=6 type=wbe-msd-bidirectional-fe-allff \
input-factor=0 output-factor=0 path={0}/reordering
KENLM name=LM factor=0 order=5 path={0}/lm.binary
[weight]
UnknownWordPenalty0= 1
WordPenalty0= -1
PhrasePenalty0= 0.2
Distortion0= 0.3
TM= 0.2 0.2 0.2 0.2
LR= 0.3 0.3 0.3 0.3 0.3 0.3
LM= 0.5
"""


def prepare_moses(model: Path, lines: list[str], folder: Path, build_binary: str) -> None:
    measure(ours("smtflow"), "export", "--model", model, "--output", folder)
    measure(build_binary, folder / "lm.arpa", folder / "lm.binary")
    text_model = open_model(model, {}).text_model
    sentences = [
        readers(text_model.text)[0].truecased(line, text_model.truecasers[0]) for line in lines
    ]
    (folder / "input").write_text("".join(" ".join(tokens) + "\n" for tokens in sentences))
    spans = {" ".join(s[i : i + n]) for s in sentences for i in range(len(s)) for n in range(1, 8)}
    for whole, filtered in (("phrase-table", "phrases"), ("reordering-table", "reordering")):
        kept = (line for line in read_lines(folder / whole) if line.partition(" ||| ")[0] in spans)
        (folder / filtered).write_text("".join(line + "\n" for line in kept))
    (folder / "moses.ini").write_text(MOSES_SETTINGS.format(folder))


def bleu_on_test(model: Path, quality: str, out: Path) -> float:
    translate(model, quality, DATA / "multi30k/test.fr", out)
    return multi30k_bleu(out)


def translate(model: Path, quality: str, text: Path, out: Path | None = None) -> Cost:
    command = ours("smtflow"), "translate", "--model", model, "--quality", quality
    return measure(*command, input=text, output=out)


def main(workdir: Path) -> None:
    unseen = list(read_lines(DATA / "multi30k/train.fr"))[TRAINING_PAIRS:]
    lines = list(dict.fromkeys(unseen))[:SENTENCES]
    assert len(lines) == SENTENCES
    workflow("FullPipeline", workdir, **multi30k("fr"), max_pairs=TRAINING_PAIRS, name="part")
    workflow("FullPipeline", workdir, **multi30k("fr"), name="whole")
    text, one = workdir / "unseen.fr", workdir / "one.fr"
    text.write_text("".join(line + "\n" for line in lines))
    one.write_text(lines[0] + "\n")
    part, whole = (workdir / "runs" / name / "model" for name in ("part", "whole"))

    labels = {"smtflow": "default", "`--quality fast`": "fast"}
    systems = {name: partial(translate, part, quality, text) for name, quality in labels.items()}
    bleus = {
        name: bleu_on_test(whole, quality, workdir / "out") for name, quality in labels.items()
    }
    decoders = {name: path for name in ("moses2", "moses") if (path := peer(name.upper()))}
    if decoders and (build_binary := peer("BUILD_BINARY")):
        folder = (workdir / "moses").absolute()
        prepare_moses(part, lines, folder, build_binary)
        for name, path in decoders.items():
            command = path, "-f", folder / "moses.ini", *MOSES_SEARCH.split()
            systems[name] = partial(measure, *command, input=folder / "input")
    systems["smtflow, one sentence"] = partial(translate, whole, "default", one)
    table(["System", "Seconds", "Peak MiB", "Test BLEU"])
    for name, cost in in_turn(systems).items():
        row(name, cost.seconds, round(cost.peak_mib), bleus.get(name, ""))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
