"""Translates a whole test set."""

from pathlib import Path

from lib import progress
from lib.corpus.encoded import batches
from lib.corpus.segments import Segment, read_examples
from lib.decode.system import System
from lib.runtime import Runtime
from lib.store.checkpoint import Checkpoint, write_checkpoint

BATCH = 32


def _translate(system: System, segments: list[Segment]) -> list[str]:
    return [system.translate(segment)[0].text for segment in segments]


def decode_examples(system: System, examples: Checkpoint, out: Path, runtime: Runtime) -> None:
    """Writes chunks that are lists of lines."""
    groups = list(batches((example.segment for example in read_examples(examples)), BATCH))
    total, done = sum(map(len, groups)), 0
    with write_checkpoint(out, "translations") as writer:
        for translations in runtime.executor.map(_translate, system, groups):
            writer.add(translations)
            done += len(translations)
            progress.report("sentences translated", done, total)
