"""Computes the whole score of a bead, from its lengths, words and vectors together."""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.corpus.encoded import Sentences
from smtflow.lib.jit import kernel
from smtflow.lib.sentence_alignment.band import Band
from smtflow.lib.sentence_alignment.beads import (
    BeadModel,
    classic_score,
    related_score,
    unrelated_scores,
)
from smtflow.lib.sentence_alignment.meaning import (
    CosineScale,
    MeaningEvidence,
    meaning_evidence,
    meaning_score,
)
from smtflow.lib.sentence_alignment.word_evidence import (
    Correspondences,
    WordEvidence,
    bead_evidence,
    word_evidence,
)


class EncodedText(NamedTuple):
    """One side's sentences, as the ids of their stems and their lengths."""

    stems: Sentences
    lengths: Array  # in characters
    vectors: Array  # from the encoder, as `meaning.prepared` gives them; without one, no columns

    def part(self, start: int, end: int) -> "EncodedText":
        """Returns the sentences from `start` up to `end`."""
        stems = self.stems.select(np.arange(start, end))
        return EncodedText(stems, self.lengths[start:end], self.vectors[start:end])


class BeadScores(NamedTuple):
    """All that is needed to score any bead within a band. Each pair is source, then target."""

    band: Band
    model: BeadModel
    # [n] is the length of the first n sentences, in source characters.
    ends: tuple[Array, Array]
    unrelated: tuple[Array, Array]
    words: tuple[WordEvidence, WordEvidence]
    meaning: MeaningEvidence


class SentenceModel(NamedTuple):
    """The model that scores beads, by their lengths, and optionally by words and vectors."""

    lengths: BeadModel
    # These are the correspondences of the source words and of the target words. With None, beads
    # are scored by length alone.
    words: tuple[Correspondences, Correspondences] | None = None
    cosines: CosineScale = CosineScale()

    def scores(self, source: EncodedText, target: EncodedText, band: Band) -> BeadScores:
        """Computes the tables from which `bead_score` scores any bead within the band."""
        ends = offsets_of(source.lengths) * 1.0, offsets_of(target.lengths) / self.lengths.ratio
        unrelated = unrelated_scores(ends[0], self.lengths), unrelated_scores(ends[1], self.lengths)
        if self.words is None:
            forward = reverse = WordEvidence(band, np.empty((0, 0), np.float32))
        else:
            forward = word_evidence(self.words[0], source.stems, target.stems, band)
            reverse = word_evidence(self.words[1], target.stems, source.stems, band.transposed())
        meaning = meaning_evidence(source.vectors, target.vectors, band, self.cosines)
        return BeadScores(band, self.lengths, ends, unrelated, (forward, reverse), meaning)


@kernel(forceinline=True, _nrt=False)
def bead_score(scores: BeadScores, i: int, j: int, a: int, b: int) -> float:
    """Scores the a source sentences before position i with the b target sentences before j.

    Returns the log-likelihood ratio of translation to chance, which is 0 if a side is empty, or
    Gale and Church's log probability under their model. The bead type's prior is no part of it.
    """
    source, target = scores.ends[0][i], scores.ends[1][j]
    source, target = source - scores.ends[0][i - a], target - scores.ends[1][j - b]
    score = 0.0
    if scores.model.classic:
        score = classic_score(source, target, scores.model.variance)
    elif a and b:
        # Each side's words give the same evidence, so the two are averaged.
        words = bead_evidence(scores.words[0], i, a, j, b)
        words += bead_evidence(scores.words[1], j, b, i, a)
        score = (words - scores.unrelated[0][i, a] - scores.unrelated[1][j, b]) / 2
        score += related_score(source, target, scores.model.variance)
        score += meaning_score(scores.meaning, i, j, a, b)
    return score
