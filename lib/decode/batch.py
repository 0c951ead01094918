"""Translates a whole test set."""

from pathlib import Path
from typing import NamedTuple

from smtflow.lib import progress
from smtflow.lib.batching import batches
from smtflow.lib.corpus.held_out import read_examples
from smtflow.lib.decode.system import System
from smtflow.lib.runtime import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, write_checkpoint

BATCH = 32


class DecodingSummary(NamedTuple):
    sentences: int
    solved_exactly: int  # by A*
    search_errors: int  # of the beam, among those


def _translate(system: System, lines: list[str]) -> list[tuple[str, float | None]]:
    return [(best.text, best.beam_error) for line in lines for best in system.translate(line)]


def decode_examples(system: System, examples: Checkpoint, out: Path, runtime: Runtime) -> None:
    """Writes chunks that are lists of lines, and a `DecodingSummary`."""
    lines = [example.source for example in read_examples(examples)]
    errors: list[float | None] = []
    with write_checkpoint(out, "translations") as writer:
        for results in runtime.executor.map(_translate, system, list(batches(lines, BATCH))):
            writer.add([text for text, _ in results])
            errors += [error for _, error in results]
            progress.report("sentences translated", len(errors), len(lines))
        exact = [error for error in errors if error is not None]
        writer.summary = DecodingSummary(len(errors), len(exact), sum(map(bool, exact)))
    if system.settings.decoder == "astar":
        progress.log.info("A* solved %d of %d sentences exactly", len(exact), len(errors))
