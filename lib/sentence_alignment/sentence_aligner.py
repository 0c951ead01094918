"""Aligns sentences by length alone, with cognates, or with a lexicon learnt from the documents."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from smtflow.lib.arrays import offsets_of
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.sentence_alignment.knowledge import Knowledge
from smtflow.lib.sentence_alignment.passes import ScoredPath, SentenceAligner
from smtflow.lib.sentence_alignment.settings import SentenceMethod

# The sentences of a text and of its translation.
DocumentPair: TypeAlias = tuple[Sequence[str], Sequence[str]]

_NO_KNOWLEDGE = Knowledge()


class Bead(NamedTuple):
    """Sentences that translate each other, by their numbers from 0. One side may be empty."""

    source: list[int]
    target: list[int]

    def __str__(self) -> str:
        return f"{self.source}:{self.target}"

    def texts(self, document: DocumentPair) -> tuple[str, str]:
        """Returns the bead's source and target text, each with its sentences joined by spaces."""
        source, target = (
            " ".join(sentences[number].strip() for number in numbers)
            for sentences, numbers in zip(document, self, strict=True)
        )
        return source, target


class SentenceAlignment(NamedTuple):
    """The beads of one pair of documents, with their confidences."""

    beads: list[Bead]  # They hold every sentence once.
    # Each is the probability that a bead's sides translate each other, so 0 if one is empty.
    confidences: list[float]
    # This share of the beads with two sides is expected to lie in translated text.
    relatedness: float


def align_sentences(
    documents: Sequence[DocumentPair],
    settings: SentenceMethod,
    runtime: Runtime,
    known: Knowledge = _NO_KNOWLEDGE,
) -> list[SentenceAlignment]:
    """Aligns each pair of documents. All of them share one lexicon."""
    return _align_all(documents, settings, runtime, known, scored=True)


def find_beads(
    documents: Sequence[DocumentPair],
    settings: SentenceMethod,
    runtime: Runtime,
    known: Knowledge = _NO_KNOWLEDGE,
) -> list[list[Bead]]:
    """Returns the beads that `align_sentences` finds, without computing their confidences."""
    return [each.beads for each in _align_all(documents, settings, runtime, known, scored=False)]


def _align_all(
    documents: Sequence[DocumentPair],
    settings: SentenceMethod,
    runtime: Runtime,
    known: Knowledge,
    scored: bool,
) -> list[SentenceAlignment]:
    filled = [[[n for n, line in enumerate(side) if line.strip()] for side in d] for d in documents]
    usable = [number for number, sides in enumerate(filled) if all(sides)]
    texts = [[documents[d][side][n] for d in usable for n in filled[d][side]] for side in (0, 1)]
    sizes = [[len(filled[d][side]) for d in usable] for side in (0, 1)]
    corners = np.stack([offsets_of(side) for side in sizes], axis=1)
    paths = [ScoredPath(np.zeros((1, 2), np.int64), np.zeros(0), 0.0)] * len(documents)
    if usable:
        method = settings.sentence_method
        aligner = SentenceAligner(
            texts, corners, _NO_KNOWLEDGE if method == "length" else known, runtime
        )
        found = aligner.paths(method, scored)
        for number, path in zip(usable, found, strict=True):
            paths[number] = path
    return list(map(_alignment, paths, filled, documents))


def _alignment(
    path: ScoredPath, filled: list[list[int]], document: DocumentPair
) -> SentenceAlignment:
    """Turns a path over the non-blank lines into beads. Each blank line gets a bead of its own."""
    beads: list[Bead] = []
    done = [0, 0]

    def catch_up(side: int, end: int, taken: list[int]) -> None:
        for number in range(done[side], end):
            if number not in taken:
                beads.append(Bead([], [number]) if side else Bead([number], []))
        done[side] = max(done[side], end)

    for start, end in itertools.pairwise(path.cells.tolist()):
        bead = Bead(*(filled[side][start[side] : end[side]] for side in (0, 1)))
        for side, numbers in enumerate(bead):
            catch_up(side, max(numbers, default=-1) + 1, numbers)
        beads.append(bead)
    for side, lines in enumerate(document):
        catch_up(side, len(lines), [])
    paired = iter(path.confidences[np.diff(path.cells, axis=0).all(1)].tolist())
    confidences = [next(paired) if all(bead) else 0.0 for bead in beads]
    return SentenceAlignment(beads, confidences, path.relatedness)
