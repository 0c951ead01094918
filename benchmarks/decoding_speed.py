"""Decoding speed beside Moses, on 10,000 distinct sentences that neither system was trained on.

    MOSES=... MOSES2=... BUILD_BINARY=... python -m benchmarks.decoding_speed WORKDIR

Both use a model of the first 18,900 Multi30k pairs; Moses gets it through `smtflow export`, with
its tables filtered to the input. The BLEU column is that of the same settings on the test set,
trained on all pairs.
"""

import sys
from pathlib import Path

from benchmarks.measuring import (
    DATA,
    measure,
    metrics,
    multi30k,
    ours,
    peer,
    row,
    table,
    typical,
    workflow,
)
from smtflow.lib.corpus.readers import readers
from smtflow.lib.decode.system import System
from smtflow.lib.reading.encodings.lines import read_lines

SENTENCES, TRAINING_PAIRS = 10_000, 18_900
SEARCHES = ({}, {"quality": "fast"})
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
    wording = System.load(model, {}).wording
    sentences = [readers(wording.text)[0].truecased(line, wording.truecasers[0]) for line in lines]
    (folder / "input").write_text("".join(" ".join(tokens) + "\n" for tokens in sentences))
    spans = {" ".join(s[i : i + n]) for s in sentences for i in range(len(s)) for n in range(1, 8)}
    for whole, filtered in (("phrase-table", "phrases"), ("reordering-table", "reordering")):
        kept = (line for line in read_lines(folder / whole) if line.partition(" ||| ")[0] in spans)
        (folder / filtered).write_text("".join(line + "\n" for line in kept))
    (folder / "moses.ini").write_text(MOSES_SETTINGS.format(folder))


def median_cost(*command: object, input: Path) -> tuple[float, int]:
    cost = typical(lambda: measure(*command, input=input))
    return cost.seconds, round(cost.peak_mib)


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

    table(["System", "Seconds", "Peak MiB", "Test BLEU"])
    for search in SEARCHES:
        flags = [f"--{name.replace('_', '-')}={value}" for name, value in search.items()]
        cost = median_cost(ours("smtflow"), "translate", "--model", part, *flags, input=text)
        workflow("FullPipeline", workdir, **multi30k("fr"), **search)
        row(
            f"smtflow {' '.join(flags)}",
            *cost,
            metrics(workdir)["bleu"],
        )
    decoders = {name: path for name in ("moses", "moses2") if (path := peer(name.upper()))}
    if decoders and (build_binary := peer("BUILD_BINARY")):
        folder = (workdir / "moses").absolute()
        prepare_moses(part, lines, folder, build_binary)
        search_flags = "-search-algorithm 1 -cube-pruning-pop-limit 20 -s 20 -threads 2 -v 0"
        for name, path in decoders.items():
            command = path, "-f", folder / "moses.ini", *search_flags.split()
            cost = median_cost(*command, input=folder / "input")
            row(f"{name}, cube pruning, pop limit 20", *cost, "")
    first = median_cost(ours("smtflow"), "translate", "--model", whole, input=one)
    print(f"\nOne sentence, whole process: {first[0]:.2f} s")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
