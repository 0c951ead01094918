"""The best sequence of beads through a band, by dynamic programming."""

from collections.abc import Callable

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.documents.band import Band, around
from smtflow.lib.documents.beads import BeadModel, classic_score, related_score, unrelated_scores
from smtflow.lib.documents.word_evidence import WordEvidence, bead_evidence
from smtflow.lib.jit import kernel
from smtflow.lib.progress import log

_NARROWEST = 8
# A table of this size is searched whole, and a band is widened only while it is below the other.
_FEW_CELLS, _MANY_CELLS = 300_000, 4_000_000
_EXTENDS_GAP = 64


def search_near(guide: Array, search: Callable[[Band], Array]) -> Array:
    """Searches around a guiding path, and more widely while the result comes near the edge."""
    width = max(_NARROWEST, _FEW_CELLS // int(guide[-1].sum()))
    while True:
        band = around(guide, width)
        guide = search(band)
        if band.contains(around(guide, width // 2)):
            return guide
        if band.cells > _MANY_CELLS:
            log.warning("the documents drift far apart; align them in shorter parts to be safe")
            return guide
        width *= 2


@kernel
def best_path(
    band: Band,
    ends: tuple[Array, Array],
    model: BeadModel,
    evidence: tuple[WordEvidence, WordEvidence],
) -> Array:
    """`ends[side][n]` is the number of characters in the first n sentences.

    Each cell keeps its best path, and its best path that ends in an untranslated sentence (a gap).
    """
    source, target = ends[0] * 1.0, ends[1] / model.ratio
    unrelated = unrelated_scores(source, model), unrelated_scores(target, model)
    best, best_gap = np.full(band.offsets[-1], -np.inf), np.full(band.offsets[-1], -np.inf)
    steps, gap_steps = np.zeros(len(best), np.int8), np.zeros(len(best), np.int8)
    best[0] = 0
    for i in range(len(source)):
        for j in range(band.first[i], band.last[i] + 1):
            cell = band.offsets[i] + j - band.first[i]
            for shape in range(len(model.bead_types)):
                a, b = model.bead_types[shape, 0], model.bead_types[shape, 1]
                if a > i or not band.first[i - a] <= j - b <= band.last[i - a]:
                    continue
                before = band.offsets[i - a] + j - b - band.first[i - a]
                score, step = best[before] + model.log_priors[shape], shape
                lengths = source[i] - source[i - a], target[j] - target[j - b]
                if model.classic:
                    score += classic_score(lengths[0], lengths[1], model)
                elif a and b:
                    # Each side's view tells the same story, so the two are averaged.
                    words = bead_evidence(evidence[0], i, a, j, b)
                    words += bead_evidence(evidence[1], j, b, i, a)
                    score += (words - unrelated[0][i, a] - unrelated[1][j, b]) / 2
                    score += related_score(lengths[0], lengths[1], model.variance)
                else:
                    if best_gap[before] + model.log_gap_extension > score:
                        score, step = (
                            best_gap[before] + model.log_gap_extension,
                            shape + _EXTENDS_GAP,
                        )
                    if score > best_gap[cell]:
                        best_gap[cell], gap_steps[cell] = score, step
                if score > best[cell]:
                    best[cell], steps[cell] = score, step
    return _trace(band, model.bead_types, steps, gap_steps)


@kernel
def _trace(band: Band, bead_types: Array, steps: Array, gap_steps: Array) -> Array:
    i, j = len(band.first) - 1, band.last[-1]
    path = np.zeros((i + j + 1, 2), np.int64)
    place, step = i + j, 0
    while i or j:
        path[place, 0], path[place, 1] = i, j
        cell = band.offsets[i] + j - band.first[i]
        step = gap_steps[cell] if step >= _EXTENDS_GAP else steps[cell]
        i, j, place = (
            i - bead_types[step % _EXTENDS_GAP, 0],
            j - bead_types[step % _EXTENDS_GAP, 1],
            place - 1,
        )
    return path[place:]
