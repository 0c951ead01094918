"""Scores a bead by the cosine of a pretrained encoder's vectors for its two sides.

The cosines of translations and those of nearby unrelated sentences are taken to be normal, and
both are measured on the documents themselves. The score is their log-likelihood ratio. In a
language that the encoder does not know the two are alike, and the score is then close to 0.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.encoder.vectors import unit_vectors
from smtflow.lib.jit import kernel
from smtflow.lib.sentence_alignment.band import Band
from smtflow.lib.sentence_alignment.beads import LONGEST
from smtflow.lib.sentence_alignment.word_evidence import WordEvidence, bead_evidence

# A bead is compared with the beads at these distances, as examples of unrelated text.
_DISTANCES = (-3, -2, 2, 3)
# These typical figures count for _PRIOR_BEADS beads, so that a few sentences can be aligned too.
_USUAL_GAP, _USUAL_VARIANCE, _PRIOR_BEADS = 0.5, 0.02, 3
# A bead gains from this share of the way between the two mean cosines. It is under a half because
# a free translation is common, and a sentence without any translation is rare.
_BREAK_EVEN = 1 / 3
# Without this power of a bead's size, two small beads would outscore the one that joins them.
_SIZE_POWER = 0.45


class CosineScale(NamedTuple):
    """Turns a cosine into the log-likelihood ratio `slope * (cosine - middle)`."""

    slope: float = _USUAL_GAP / _USUAL_VARIANCE
    middle: float = _USUAL_GAP * _BREAK_EVEN


class MeaningEvidence(NamedTuple):
    """The tables from which `meaning_score` finds the cosine of any bead within a band."""

    # Each source sentence's dot product with the unit vector of each nearby span of the target.
    products: WordEvidence
    norms: Array  # [n, k - 1] is the length of the sum of the k source vectors before position n
    scale: CosineScale


def prepared(vectors: Array, lengths: Array) -> Array:
    """Centres one side's sentence vectors, and weights them by the roots of their lengths.

    The sum of such vectors then stands for several sentences together.
    """
    centred = vectors - vectors.sum(axis=0) / (len(vectors) + _PRIOR_BEADS)
    return (unit_vectors(centred) * np.sqrt(lengths[:, None])).astype(np.float32)


def fitted_scale(source: Array, target: Array, steps: Array) -> CosineScale:
    """Fits the scale to an alignment, given as each bead's number of sentences on each side."""
    paired = steps.all(axis=1)
    if not source.size or np.count_nonzero(paired) <= 2 * max(_DISTANCES):
        return CosineScale()
    ours, theirs = (
        unit_vectors(np.add.reduceat(np.pad(vectors, ((0, 1), (0, 0))), np.cumsum(n) - n)[paired])
        for vectors, n in zip((source, target), steps.T, strict=True)
    )
    related, *others = (
        np.einsum("nd,nd->n", ours, np.roll(theirs, by, 0)) for by in (0, *_DISTANCES)
    )
    unrelated, weights = np.concatenate(others), (len(related), _PRIOR_BEADS)
    gap = np.average([max(related.mean() - unrelated.mean(), 0), _USUAL_GAP], weights=weights)
    variance = np.average([(related.var() + unrelated.var()) / 2, _USUAL_VARIANCE], weights=weights)
    return CosineScale(float(gap / variance), float(unrelated.mean() + gap * _BREAK_EVEN))


def meaning_evidence(
    source: Array, target: Array, band: Band, scale: CosineScale
) -> MeaningEvidence:
    """Compares each source sentence with the spans near it. Vectors without columns say nothing."""
    if not source.shape[1]:
        return MeaningEvidence(WordEvidence(band, np.empty((0, 0), np.float32)), source, scale)
    reach = band.ahead(LONGEST)
    products = _products(source, target, _norms(target), reach)
    return MeaningEvidence(WordEvidence(reach, products), _norms(source), scale)


def _norms(vectors: Array) -> Array:
    norms = np.ones((len(vectors) + 1, LONGEST), np.float32)
    sums = np.zeros_like(vectors)
    for k in range(min(LONGEST, len(vectors))):
        sums[k:] += vectors[: len(vectors) - k]
        norms[1:, k] = np.linalg.norm(sums, axis=1) + 1e-6
    return norms


@kernel(fastmath=True)
def _products(source: Array, target: Array, norms: Array, band: Band) -> Array:
    products = np.zeros((band.offsets[-1], LONGEST), np.float32)
    for row in range(len(source)):
        first, last = band.first[row], band.last[row]
        for other in range(max(first - LONGEST, 0), last):
            product = np.float32(0)
            for n in range(source.shape[1]):
                product += source[row, n] * target[other, n]
            for k in range(1, LONGEST + 1):
                for end in range(max(other + 1, first), min(other + k, last) + 1):
                    products[band.offsets[row] + end - first, k - 1] += product / norms[end, k - 1]
    return products


@kernel(inline="always")
def meaning_score(evidence: MeaningEvidence, i: int, j: int, a: int, b: int) -> float:
    """Scores the a source sentences before position i with the b target sentences before j."""
    if not len(evidence.products.scores):
        return 0.0
    cosine = bead_evidence(evidence.products, i, a, j, b) / evidence.norms[i, a - 1]
    return evidence.scale.slope * (cosine - evidence.scale.middle) * ((a + b) / 2) ** _SIZE_POWER
