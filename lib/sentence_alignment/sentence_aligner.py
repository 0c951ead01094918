"""Aligns sentences by length alone, with cognates, or with a lexicon learnt from the documents."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from smtflow.lib import progress
from smtflow.lib.align.lexicon.lexicon import stem_words
from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.corpus.vocabulary import Numbering
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.sentence_alignment.anchors import anchored_path, cognate_pairs
from smtflow.lib.sentence_alignment.band import around
from smtflow.lib.sentence_alignment.bead_confidence import (
    bead_posteriors,
    scores_along,
    translation_posteriors,
)
from smtflow.lib.sentence_alignment.bead_scores import EncodedText, SentenceModel
from smtflow.lib.sentence_alignment.beads import (
    LONGEST,
    BeadModel,
    classic_model,
    initial_model,
    refitted,
)
from smtflow.lib.sentence_alignment.best_path import best_path, search_near
from smtflow.lib.sentence_alignment.learnt_translations import learn_pairs
from smtflow.lib.sentence_alignment.settings import SentenceMethod
from smtflow.lib.sentence_alignment.word_evidence import (
    Correspondences,
    initial_correspondences,
    reestimated,
)
from smtflow.lib.text.tokenizers.unicode import UnicodeTokenizer

# The sentences of a text and of its translation.
DocumentPair: TypeAlias = tuple[Sequence[str], Sequence[str]]

# Chinese characters and kana count as words. Vowel signs belong to their words.
_TOKENIZER = UnicodeTokenizer("und")
_STEM_LETTERS = 5
_LEXICON_ROUNDS = 2
# If the relatedness by lengths and cognates is below this, learnt translations are consulted too.
_SURELY_RELATED = 0.9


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


class _ScoredPath(NamedTuple):
    cells: Array
    confidences: Array
    relatedness: float


def align_sentences(
    documents: Sequence[DocumentPair], settings: SentenceMethod, runtime: Runtime
) -> list[SentenceAlignment]:
    """Aligns each pair of documents. All of them share one lexicon."""
    return _align_all(documents, settings, runtime, scored=True)


def find_beads(
    documents: Sequence[DocumentPair], settings: SentenceMethod, runtime: Runtime
) -> list[list[Bead]]:
    """Returns the beads that `align_sentences` finds, without computing their confidences."""
    return [each.beads for each in _align_all(documents, settings, runtime, scored=False)]


def _align_all(
    documents: Sequence[DocumentPair], settings: SentenceMethod, runtime: Runtime, scored: bool
) -> list[SentenceAlignment]:
    filled = [[[n for n, line in enumerate(side) if line.strip()] for side in d] for d in documents]
    usable = [number for number, sides in enumerate(filled) if all(sides)]
    texts = [[documents[d][side][n] for d in usable for n in filled[d][side]] for side in (0, 1)]
    sizes = [[len(filled[d][side]) for d in usable] for side in (0, 1)]
    corners = np.stack([offsets_of(side) for side in sizes], axis=1)
    paths = [_ScoredPath(np.zeros((1, 2), np.int64), np.zeros(0), 0.0)] * len(documents)
    if usable:
        found = _SentenceAligner(texts, corners, runtime).paths(settings.sentence_method, scored)
        for number, path in zip(usable, found, strict=True):
            paths[number] = path
    return list(map(_alignment, paths, filled, documents))


def _alignment(
    path: _ScoredPath, filled: list[list[int]], document: DocumentPair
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


class _SentenceAligner:
    """Aligns several pairs of documents with one vocabulary and one model."""

    def __init__(self, texts: list[list[str]], corners: Array, runtime: Runtime) -> None:
        """`texts` has each side's documents end to end, and `corners` the cells between them."""
        self._corners, self._runtime = corners, runtime
        # One numbering serves both languages.
        self._numbering = Numbering()
        self._words = [
            Sentences(*self._numbering.encode([_words(line) for line in side])) for side in texts
        ]
        stems, self._stem_of = stem_words(list(self._numbering), _STEM_LETTERS)
        self._vocabulary = len(stems)
        self._sides = [
            EncodedText(
                words._replace(words=self._stem_of[words.words]),
                np.array([len(line.strip()) for line in side]),
            )
            for words, side in zip(self._words, texts, strict=True)
        ]
        self._documents = [
            (self._sides[0].part(start[0], end[0]), self._sides[1].part(start[1], end[1]))
            for start, end in itertools.pairwise(corners)
        ]

    def paths(self, method: str, scored: bool) -> list[_ScoredPath]:
        """Returns each document pair's best path, with its confidences if `scored` is true."""
        cognates = self._stem_of[cognate_pairs(list(self._numbering), *self._words)]
        lengths = initial_model(*(side.lengths for side in self._sides))
        initial = SentenceModel(lengths, self._correspondences(cognates))
        if method == "length":
            model = SentenceModel(classic_model())
            guides = [np.stack([[0, 0], size]) for size in np.diff(self._corners, axis=0)]
        else:
            model = initial
            guides = [anchored_path(cognates, s.stems, t.stems) for s, t in self._documents]
        paths = first_paths = self._search(guides, model)
        for _ in range(_LEXICON_ROUNDS if method == "lexicon" else 0):
            model = self._retrained(paths, lengths, cognates)
            paths = self._search(paths, model)
        if not scored:
            return [_ScoredPath(path, np.zeros(len(path) - 1), 0.0) for path in paths]
        # A model that has learnt from this very alignment would vouch for any texts.
        related = list(map(translation_posteriors, self._evidence(paths, initial), paths))
        if method == "lexicon" and min(map(_relatedness, related, paths)) < _SURELY_RELATED:
            by_words = self._related_by_words(first_paths, lengths, cognates)
            for own, path, other, first in zip(related, paths, by_words, first_paths, strict=True):
                np.maximum(
                    own, other[np.searchsorted(first[1:-1, 0], path[:-1, 0], "right")], out=own
                )
        return [
            _scored(*document, path, model, own)
            for document, path, own in zip(self._documents, paths, related, strict=True)
        ]

    def _evidence(self, paths: list[Array], model: SentenceModel) -> list[Array]:
        return [
            scores_along(model.scores(*document, around(path, LONGEST)), path)
            for document, path in zip(self._documents, paths, strict=True)
        ]

    def _related_by_words(
        self, paths: list[Array], lengths: BeadModel, cognates: Array
    ) -> list[Array]:
        """Returns each bead's posterior of lying in translated text, by held-out words.

        The even beads are judged by the words learnt from the odd ones, and the reverse. This
        serves texts whose lengths say little. The paths must have been found without any learnt
        words.
        """
        halves = [
            self._evidence(paths, SentenceModel(lengths, model.words))
            for model in (self._retrained(paths, lengths, cognates, half) for half in (1, 0))
        ]
        starts = offsets_of([len(path) - 1 for path in paths])
        return [
            translation_posteriors(np.where((start + np.arange(len(even))) % 2, odd, even), path)
            for start, path, even, odd in zip(starts[:-1], paths, *halves, strict=True)
        ]

    def _retrained(
        self, paths: list[Array], initial: BeadModel, cognates: Array, half: int | None = None
    ) -> SentenceModel:
        """Learns the lexicon, the reliabilities and the priors from an alignment.

        With `half`, the words are learnt only from the even (0) or the odd (1) beads.
        """
        steps = np.concatenate([np.diff(path, axis=0) for path in paths])
        paired = np.flatnonzero(steps.all(1))
        paired = paired if half is None else paired[paired % 2 == half]
        lengths, beads = [], []
        for side, sizes in zip(self._sides, steps.T, strict=True):
            ends = offsets_of(sizes)
            lengths.append(np.diff(offsets_of(side.lengths)[ends]))
            beads.append(side.stems._replace(offsets=side.stems.offsets[ends]).select(paired))
        source, target = beads
        forward, reverse = self._correspondences(
            np.concatenate([cognates, learn_pairs(source, target, self._runtime)])
        )
        words = reestimated(forward, source, target), reestimated(reverse, target, source)
        return SentenceModel(refitted(initial, steps, np.stack(lengths, axis=1)), words)

    def _correspondences(self, pairs: Array) -> tuple[Correspondences, Correspondences]:
        pairs = np.unique(pairs, axis=0)
        source, target = (side.stems for side in self._sides)
        return (
            initial_correspondences(pairs, source, target, self._vocabulary),
            initial_correspondences(pairs[:, ::-1], target, source, self._vocabulary),
        )

    def _search(self, guides: list[Array], model: SentenceModel) -> list[Array]:
        work = zip(self._documents, guides, strict=True)
        return [
            _align(source, target, guide, model)
            for (source, target), guide in progress.track(work, "aligning sentences", len(guides))
        ]


def _align(source: EncodedText, target: EncodedText, guide: Array, model: SentenceModel) -> Array:
    return search_near(guide, lambda band: best_path(model.scores(source, target, band)))


def _scored(
    source: EncodedText,
    target: EncodedText,
    path: Array,
    model: SentenceModel,
    related: Array,
) -> _ScoredPath:
    posteriors = bead_posteriors(model.scores(source, target, around(path, LONGEST)), path)
    return _ScoredPath(path, related * posteriors, _relatedness(related, path))


def _relatedness(related: Array, path: Array) -> float:
    paired = np.diff(path, axis=0).all(1)
    return float(related[paired].mean()) if paired.any() else 0.0


def _words(line: str) -> list[str]:
    return [text.lower() for text in _TOKENIZER(line).texts]
