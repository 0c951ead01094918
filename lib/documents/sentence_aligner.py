"""Sentence alignment: by length alone, with cognates, or with a lexicon learnt on the way."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from smtflow.lib import progress
from smtflow.lib.align.lexicon import stem_words
from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.corpus.vocabulary import Numbering
from smtflow.lib.documents.anchors import anchored_path, cognate_pairs
from smtflow.lib.documents.band import Band
from smtflow.lib.documents.beads import BeadModel, classic_model, initial_model, refitted
from smtflow.lib.documents.best_path import best_path, search_near
from smtflow.lib.documents.learnt_translations import learn_pairs
from smtflow.lib.documents.settings import SentenceMethod
from smtflow.lib.documents.word_evidence import (
    Correspondences,
    WordEvidence,
    initial_correspondences,
    reestimated,
    word_evidence,
)
from smtflow.lib.runtime import Runtime

# The sentences of a text and of its translation.
DocumentPair: TypeAlias = tuple[Sequence[str], Sequence[str]]

# Chinese characters and kana count as words. Vowel signs belong to their words.
_WORD = re.compile(r"(?:[^\W\u3040-\u9fff]|[\u0300-\u036f\u0900-\u0963\u0971-\u0dff])+|\S")
_STEM_LETTERS = 5
_LEXICON_ROUNDS = 2


class Bead(NamedTuple):
    """Sentences that translate each other, by their numbers from 0. One side may be empty."""

    source: list[int]
    target: list[int]

    def __str__(self) -> str:
        return f"{self.source}:{self.target}"

    def texts(self, document: DocumentPair) -> tuple[str, str]:
        source, target = (
            " ".join(sentences[number].strip() for number in numbers)
            for sentences, numbers in zip(document, self, strict=True)
        )
        return source, target


class _EncodedText(NamedTuple):
    stems: Sentences
    lengths: Array  # in characters

    def part(self, start: int, end: int) -> "_EncodedText":
        return _EncodedText(self.stems.select(np.arange(start, end)), self.lengths[start:end])


def align_sentences(
    documents: Sequence[DocumentPair], settings: SentenceMethod, runtime: Runtime
) -> list[list[Bead]]:
    """Each document's beads, which hold every sentence once. All documents share one lexicon."""
    filled = [[[n for n, line in enumerate(side) if line.strip()] for side in d] for d in documents]
    usable = [number for number, sides in enumerate(filled) if all(sides)]
    texts = [[documents[d][side][n] for d in usable for n in filled[d][side]] for side in (0, 1)]
    sizes = [[len(filled[d][side]) for d in usable] for side in (0, 1)]
    corners = np.stack([offsets_of(side) for side in sizes], axis=1)
    paths = (
        _SentenceAligner(texts, corners, runtime).paths(settings.sentence_method) if usable else []
    )
    path_of = dict(zip(usable, paths, strict=True))
    return [
        _beads(path_of.get(number, np.zeros((1, 2), np.int64)), filled[number], document)
        for number, document in enumerate(documents)
    ]


def _beads(path: Array, filled: list[list[int]], document: DocumentPair) -> list[Bead]:
    """The lines that the path does not cover, the blank ones, each become a bead."""
    beads: list[Bead] = []
    done = [0, 0]

    def catch_up(side: int, end: int, taken: list[int]) -> None:
        for number in range(done[side], end):
            if number not in taken:
                beads.append(Bead([], [number]) if side else Bead([number], []))
        done[side] = max(done[side], end)

    for start, end in itertools.pairwise(path.tolist()):
        bead = Bead(*(filled[side][start[side] : end[side]] for side in (0, 1)))
        for side, numbers in enumerate(bead):
            catch_up(side, max(numbers, default=-1) + 1, numbers)
        beads.append(bead)
    for side, lines in enumerate(document):
        catch_up(side, len(lines), [])
    return beads


class _SentenceAligner:
    def __init__(self, texts: list[list[str]], corners: Array, runtime: Runtime) -> None:
        """`texts` has each side's documents end to end, and `corners` the cells between them."""
        self._corners, self._runtime = corners, runtime
        # One numbering serves both languages.
        self._numbering = Numbering()
        self._words = [
            Sentences(*self._numbering.encode([_WORD.findall(line.lower()) for line in side]))
            for side in texts
        ]
        stems, self._stem_of = stem_words(list(self._numbering), _STEM_LETTERS, lowercase=False)
        self._vocabulary = len(stems)
        self._sides = [
            _EncodedText(
                words._replace(words=self._stem_of[words.words]),
                np.array([len(line.strip()) for line in side]),
            )
            for words, side in zip(self._words, texts, strict=True)
        ]
        self._documents = [
            (self._sides[0].part(start[0], end[0]), self._sides[1].part(start[1], end[1]))
            for start, end in itertools.pairwise(corners)
        ]

    def paths(self, method: str) -> list[Array]:
        if method == "length":
            diagonals = [np.stack([[0, 0], size]) for size in np.diff(self._corners, axis=0)]
            return self._search(diagonals, classic_model(), None)
        pairs = self._stem_of[cognate_pairs(list(self._numbering), *self._words)]
        guides = [anchored_path(pairs, each[0].stems, each[1].stems) for each in self._documents]
        model = initial_model(*(side.lengths for side in self._sides))
        paths = self._search(guides, model, self._correspondences(pairs))
        for _ in range(_LEXICON_ROUNDS if method == "lexicon" else 0):
            paths = self._refine(paths, model, pairs)
        return paths

    def _refine(self, paths: list[Array], model: BeadModel, cognates: Array) -> list[Array]:
        """Aligns again with all that the last alignment teaches."""
        steps = np.concatenate([np.diff(path, axis=0) for path in paths])
        paired = np.flatnonzero(steps.all(1))
        lengths, beads = [], []
        for side, sizes in zip(self._sides, steps.T, strict=True):
            ends = offsets_of(sizes)
            lengths.append(np.diff(offsets_of(side.lengths)[ends]))
            beads.append(side.stems._replace(offsets=side.stems.offsets[ends]).select(paired))
        source, target = beads
        forward, reverse = self._correspondences(
            np.concatenate([cognates, learn_pairs(source, target, self._runtime)])
        )
        known = reestimated(forward, source, target), reestimated(reverse, target, source)
        return self._search(paths, refitted(model, steps, np.stack(lengths, axis=1)), known)

    def _correspondences(self, pairs: Array) -> tuple[Correspondences, Correspondences]:
        pairs = np.unique(pairs, axis=0)
        source, target = (side.stems for side in self._sides)
        return (
            initial_correspondences(pairs, source, target, self._vocabulary),
            initial_correspondences(pairs[:, ::-1], target, source, self._vocabulary),
        )

    def _search(
        self,
        guides: list[Array],
        model: BeadModel,
        known: tuple[Correspondences, Correspondences] | None,
    ) -> list[Array]:
        work = zip(self._documents, guides, strict=True)
        return [
            _align(source, target, guide, model, known)
            for (source, target), guide in progress.track(work, "aligning sentences", len(guides))
        ]


def _align(
    source: _EncodedText,
    target: _EncodedText,
    guide: Array,
    model: BeadModel,
    known: tuple[Correspondences, Correspondences] | None,
) -> Array:
    ends = offsets_of(source.lengths), offsets_of(target.lengths)

    def search(band: Band) -> Array:
        if known is None:
            nothing = WordEvidence(band, np.empty((0, 0), np.float32))
            return best_path(band, ends, model, (nothing, nothing))
        forward = word_evidence(known[0], source.stems, target.stems, band)
        reverse = word_evidence(known[1], target.stems, source.stems, band.transposed())
        return best_path(band, ends, model, (forward, reverse))

    return search_near(guide, search)
