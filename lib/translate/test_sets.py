"""Translates a whole test set."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from smtflow.lib import progress
from smtflow.lib.corpus.held_out import read_examples
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, write_checkpoint
from smtflow.lib.structures.batching import batches
from smtflow.lib.translate.system import System
from smtflow.lib.translate.translation import Translation

BATCH = 64


class DecodingSummary(NamedTuple):
    """The counts of a test set's lines, of those that A* solved, and of its phrases."""

    sentences: int
    solved_exactly: int  # by A*
    search_errors: int  # of the beam, among those
    phrases: int = 0
    background_phrases: int = 0  # those that the user's own corpus lacks


class LineNotes(NamedTuple):
    """Each line's confidence, match and doubts, stored beside `DecodingSummary`'s fields."""

    confidences: list[float | None]
    matches: list[str]
    doubts: list[dict[str, list[str]]]


def _translate(system: System, lines: list[str]) -> list[Translation]:
    return [best for [best] in system.translate(lines)]


def translated_batches(
    system: System, lines: list[str], runtime: Runtime
) -> Iterator[list[Translation]]:
    """Yields the best translations of the lines, a batch at a time."""
    return runtime.executor.map(_translate, system, list(batches(lines, BATCH)))


def decode_examples(system: System, examples: Checkpoint, out: Path, runtime: Runtime) -> None:
    """Translates the examples and writes a checkpoint of the translations.

    Its chunks are lists of lines, and its summary is a `DecodingSummary` with `LineNotes`.
    """
    lines = [example.source for example in read_examples(examples)]
    notes, exact = LineNotes([], [], []), []
    phrases = {"phrases": 0, "background_phrases": 0}
    with write_checkpoint(out, "translations") as writer:
        for results in translated_batches(system, lines, runtime):
            writer.add([each.text for each in results])
            exact += [each.beam_error for each in results if each.beam_error is not None]
            notes.confidences.extend(each.confidence for each in results)
            notes.matches.extend(each.match for each in results)
            notes.doubts.extend(each.doubts for each in results)
            for name in phrases:
                phrases[name] += round(sum(each.features.get(name, 0) for each in results))
            progress.report("sentences translated", len(notes.matches), len(lines))
        summary = DecodingSummary(len(lines), len(exact), sum(map(bool, exact)), **phrases)
        writer.summary = summary._asdict() | notes._asdict()
    if system.model.settings.decoder == "astar":
        progress.log.info("A* solved %d of %d sentences exactly", len(exact), len(lines))
