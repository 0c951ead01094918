"""What the benchmarks share: the data's place, timed processes, and Markdown tables."""

import contextlib
import itertools
import json
import os
import resource
import shlex
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import sacrebleu

from smtflow.lib.reading.lines import read_lines

DATA = Path(os.environ.get("SMTFLOW_DATA", "../shared")).absolute() / "data"


class Cost(NamedTuple):
    seconds: float
    peak_mib: float


def ours(program: str) -> str:
    return str(Path(sys.executable).with_name(program))


def peer(variable: str) -> str | None:
    """The path of a peer's program, from the environment."""
    path = os.environ.get(variable)
    if not path:
        print(f"{variable} is not set, so that peer is left out", file=sys.stderr)
    return path


def measure(*command: object, output: Path | None = None, input: Path | None = None) -> Cost:
    """Of the whole process; the memory is that of the largest process that it waited for."""
    words = list(map(str, command))
    with (
        open(output or os.devnull, "wb") as stdout,
        open(input or os.devnull, "rb") as stdin,
        tempfile.NamedTemporaryFile("r") as report,
    ):
        launcher = [sys.executable, "-S", str(Path(__file__).with_name("launcher.py")), report.name]
        done = subprocess.run(launcher + words, stdin=stdin, stdout=stdout, stderr=subprocess.PIPE)
        if done.returncode:
            sys.exit(f"{shlex.join(words)} failed:\n{done.stderr[-3000:].decode(errors='replace')}")
        seconds, kib = map(float, report.read().split())
    return Cost(seconds, kib / 1024)


def cpu_seconds() -> float:
    """Of all the processes that have ended so far."""
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def gib_written() -> float:
    """By all the processes that have ended so far, scratch files included."""
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_oublock * 512 / 2**30


def in_turn(systems: Mapping[str, Callable[[], Cost]]) -> dict[str, Cost]:
    """Each system's median time and highest peak in three runs.

    They take turns, so that a slow spell of the machine hits them all.
    """
    rounds = [{name: run() for name, run in systems.items()} for _ in range(3)]
    return {
        name: Cost(
            statistics.median(each[name].seconds for each in rounds),
            max(each[name].peak_mib for each in rounds),
        )
        for name in systems
    }


def workflow(task: str, workdir: Path, *wrapper: str, **settings: object) -> Cost:
    """Runs a Luigi task, as the argument of the `wrapper` command if there is one."""
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]
    return measure(
        *wrapper, ours("luigi"), "--module", "workflows", task, "--workdir", workdir, *flags
    )


def metrics(workdir: Path, name: str = "default") -> dict[str, Any]:
    return json.loads((workdir / "runs" / name / "metrics.json").read_text())


def mib_in(folder: Path) -> float:
    """A file with several hard links counts once."""
    sizes = {}
    for parent, _, names in os.walk(folder):
        for name in names:
            with contextlib.suppress(FileNotFoundError):
                status = Path(parent, name).lstat()
                sizes[status.st_ino] = status.st_size
    return sum(sizes.values()) / 2**20


def multi30k(source: str, target: str = "en") -> dict[str, object]:
    files = {"train": "train", "dev": "val", "test": "test"}
    paths = {split: DATA / "multi30k" / name for split, name in files.items()}
    return {"source_lang": source, "target_lang": target, **paths}


def europarl() -> dict[str, object]:
    """All of Europarl, from French into English, as it lies in the folder EUROPARL."""
    folder = Path(os.environ["EUROPARL"]).absolute()
    return {"train": folder / "train", "dev": folder / "val", "test": folder / "test"}


def first_of_europarl(pairs: int, folder: Path) -> dict[str, object]:
    """Like `europarl`, with a copy of its first training pairs in the folder, or all for 0."""
    corpus, copy = europarl(), folder.absolute() / f"europarl-{pairs}"
    for language in ("fr", "en") if pairs else ():
        with open(f"{corpus['train']}.{language}", "rb") as lines:
            Path(f"{copy}.{language}").write_bytes(b"".join(itertools.islice(lines, pairs)))
    return corpus | {"train": copy} if pairs else corpus


def warm_up(folder: Path, *wrapper: str, **settings: object) -> None:
    """Compiles the kernels on the built-in corpus, so that no reported run does."""
    with tempfile.TemporaryDirectory(dir=folder) as workdir:
        workflow("FullPipeline", Path(workdir), *wrapper, **settings)


def bleu_of(translations: Path, corpus: Mapping[str, object]) -> float:
    """Scores a file against a corpus's English test set."""
    found, references = (list(read_lines(each)) for each in (translations, f"{corpus['test']}.en"))
    return sacrebleu.corpus_bleu(found, [references]).score


def row(*cells: object) -> None:
    texts = (f"{cell:,.1f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def table(headings: Sequence[str]) -> None:
    print()
    row(*headings)
    row(*["---"] * len(headings))
