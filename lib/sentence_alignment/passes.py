"""Finds the documents' paths in passes, each with a model that is learnt from the one before."""

import itertools
from collections import Counter
from typing import NamedTuple

import numpy as np

from smtflow.lib import progress
from smtflow.lib.align.lexicon.lexicon import stem_words
from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.corpus.vocabulary import Numbering
from smtflow.lib.encoder.vectors import sentence_vectors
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
    initial_models,
    refitted,
)
from smtflow.lib.sentence_alignment.best_path import best_path, search_near
from smtflow.lib.sentence_alignment.knowledge import Knowledge, encoder_translations, words_of
from smtflow.lib.sentence_alignment.learnt_translations import learn_pairs
from smtflow.lib.sentence_alignment.meaning import CosineScale, fitted_scale, prepared
from smtflow.lib.sentence_alignment.word_evidence import (
    Correspondences,
    initial_correspondences,
    reestimated,
)

_STEM_LETTERS = 5
_LEXICON_ROUNDS = 2
# If the relatedness by lengths and cognates is below this, learnt translations are consulted too.
_SURELY_RELATED = 0.9


class ScoredPath(NamedTuple):
    """A path through one pair of documents, with the fields of its `SentenceAlignment`."""

    cells: Array
    confidences: Array
    relatedness: float


class SentenceAligner:
    """Aligns several pairs of documents with one vocabulary and one model."""

    def __init__(
        self, texts: list[list[str]], corners: Array, known: Knowledge, runtime: Runtime
    ) -> None:
        """`texts` has each side's documents end to end, and `corners` the cells between them."""
        self._corners, self._runtime = corners, runtime
        # One numbering serves both languages.
        self._numbering = Numbering()
        self._words = [
            Sentences(*self._numbering.encode([words_of(line) for line in side])) for side in texts
        ]
        stems, self._stem_of = stem_words(list(self._numbering), _STEM_LETTERS)
        self._vocabulary = len(stems)
        self._translations = self._stem_pairs(known, stems)
        self._sides = []
        for words, side in zip(self._words, texts, strict=True):
            lengths = np.array([len(line.strip()) for line in side])
            vectors = np.zeros((len(side), 0), np.float32)
            if known.encoder:
                vectors = prepared(sentence_vectors(known.encoder, side, runtime), lengths)
            self._sides.append(
                EncodedText(words._replace(words=self._stem_of[words.words]), lengths, vectors)
            )
        self._documents = [
            (self._sides[0].part(start[0], end[0]), self._sides[1].part(start[1], end[1]))
            for start, end in itertools.pairwise(corners)
        ]

    def _stem_pairs(self, known: Knowledge, stems: list[str]) -> Array:
        """Returns the known translations whose stems occur in the documents, as stem ids."""
        pairs = list(known.translations)
        if known.encoder:
            spelt = list(self._numbering)
            counts = [Counter(map(spelt.__getitem__, side.words.tolist())) for side in self._words]
            pairs += encoder_translations(known.encoder, counts, self._runtime)
        ids = {stem: number for number, stem in enumerate(stems)}
        found = ([ids.get(word.lower()[:_STEM_LETTERS], 0) for word in pair] for pair in pairs)
        return np.array(list(filter(all, found)), np.int64).reshape(-1, 2)

    def paths(self, method: str, scored: bool) -> list[ScoredPath]:
        """Returns each document pair's best path, with its confidences if `scored` is true."""
        cognates = self._stem_of[cognate_pairs(list(self._numbering), *self._words)]
        cognates = np.concatenate([cognates, self._translations])
        words = self._correspondences(cognates)
        guesses = [
            SentenceModel(each, words) for each in initial_models(*(s.lengths for s in self._sides))
        ]
        if method == "length":
            initial, model = guesses[0], SentenceModel(classic_model())
            guides = [np.stack([[0, 0], size]) for size in np.diff(self._corners, axis=0)]
            paths = self._search(guides, model)
        else:
            guides = [anchored_path(cognates, s.stems, t.stems) for s, t in self._documents]
            tried = [(guess, self._search(guides, guess)) for guess in guesses]
            model, paths = (
                max(tried, key=lambda each: self._total(*each)) if tried[1:] else tried[0]
            )
            if self._sides[0].vectors.size:
                model = model._replace(cosines=self._cosines(paths))
                paths = self._search(paths, model)
            initial = model
        lengths, first_paths = initial.lengths, paths
        for _ in range(_LEXICON_ROUNDS if method == "lexicon" else 0):
            model = self._retrained(paths, lengths, cognates)
            paths = self._search(paths, model)
        if not scored:
            return [ScoredPath(path, np.zeros(len(path) - 1), 0.0) for path in paths]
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

    def _total(self, model: SentenceModel, paths: list[Array]) -> float:
        """Returns the score that the search gave these paths."""
        total = 0.0
        for scores, path in zip(self._evidence(paths, model), paths, strict=True):
            is_gap = np.diff(path, axis=0).min(axis=1) == 0
            scores[1:][is_gap[1:] & is_gap[:-1]] = model.lengths.log_gap_extension
            total += scores.sum()
        return total

    def _related_by_words(
        self, paths: list[Array], lengths: BeadModel, cognates: Array
    ) -> list[Array]:
        """Returns each bead's posterior of lying in translated text, by held-out words.

        The even beads are judged by the words learnt from the odd ones, and the reverse. This
        serves texts whose lengths say little. The paths must have been found without any learnt
        words.
        """
        halves = [
            self._evidence(paths, model._replace(lengths=lengths))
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
        return SentenceModel(
            refitted(initial, steps, np.stack(lengths, axis=1)), words, self._cosines(paths)
        )

    def _cosines(self, paths: list[Array]) -> CosineScale:
        steps = np.concatenate([np.diff(path, axis=0) for path in paths])
        return fitted_scale(self._sides[0].vectors, self._sides[1].vectors, steps)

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
) -> ScoredPath:
    posteriors = bead_posteriors(model.scores(source, target, around(path, LONGEST)), path)
    return ScoredPath(path, related * posteriors, _relatedness(related, path))


def _relatedness(related: Array, path: Array) -> float:
    paired = np.diff(path, axis=0).all(1)
    return float(related[paired].mean()) if paired.any() else 0.0
