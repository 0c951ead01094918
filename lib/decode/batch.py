"""Translates a whole test set."""

from pathlib import Path

from lib.corpus.encoded import batches
from lib.corpus.segments import Segment, read_examples
from lib.decode.system import System, Translation
from lib.runtime import Runtime
from lib.store.checkpoint import Checkpoint, write_checkpoint

BATCH = 32


def best_translations(system: System, segments: list[Segment]) -> list[Translation]:
    return [system.translate(segment)[0] for segment in segments]


def decode_examples(system: System, examples: Checkpoint, out: Path, runtime: Runtime) -> None:
    """Writes chunks that are lists of `Translation`."""
    groups = list(batches((example.segment for example in read_examples(examples)), BATCH))
    activity = f"translating, {BATCH} sentences a step"
    with write_checkpoint(out, "translations") as writer:
        for translations in runtime.map(best_translations, system, groups, activity):
            writer.add(translations)
