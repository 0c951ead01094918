"""Finds the best sequence of beads through a band, by dynamic programming."""

from collections.abc import Callable

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.progress import log
from smtflow.lib.sentence_alignment.band import Band, around
from smtflow.lib.sentence_alignment.bead_scores import BeadScores, bead_score

_NARROWEST = 8
# A table of up to _FEW_CELLS is searched whole. A band of over _MANY_CELLS is not widened further.
_FEW_CELLS, _MANY_CELLS = 300_000, 4_000_000
# A step is the number of a bead type, plus this if the bead extends a gap.
_EXTENDS_GAP = 64


def search_near(guide: Array, search: Callable[[Band], Array]) -> Array:
    """Returns the best path near a guiding one, widening the band while the path nears its edge."""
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


def best_path(scores: BeadScores) -> Array:
    """Returns the cells of the best path through the band."""
    shape = 2, scores.band.cells
    best, steps = np.full(shape, -np.inf), np.zeros(shape, np.int8)
    _fill(scores, best[0], best[1], steps[0], steps[1])
    return _backtrace(scores.band, scores.model.bead_types, steps[0], steps[1])


@kernel(_nrt=False)
def _fill(scores: BeadScores, best: Array, best_gap: Array, steps: Array, gap_steps: Array) -> None:
    """Fills in each cell's score and last step, by Gale and Church's recurrence with affine gaps.

    Cell (i, j) takes the best of the beads of a source and b target sentences that lead to it from
    cell (i - a, j - b). It also keeps its best path that ends in a gap, an untranslated sentence,
    since extending a gap costs less than opening one.
    """
    band, model = scores.band, scores.model
    best[0] = 0
    for i in range(len(band.first)):
        for j in range(band.first[i], band.last[i] + 1):
            cell = band.offsets[i] + j - band.first[i]
            for kind in range(len(model.bead_types)):
                a, b = model.bead_types[kind, 0], model.bead_types[kind, 1]
                if a > i or not band.first[i - a] <= j - b <= band.last[i - a]:
                    continue
                before = band.offsets[i - a] + j - b - band.first[i - a]
                score = best[before] + model.log_priors[kind] + bead_score(scores, i, j, a, b)
                step = kind
                if a * b == 0:
                    extended = best_gap[before] + model.log_gap_extension
                    if extended > score:
                        score, step = extended, kind + _EXTENDS_GAP
                    if score > best_gap[cell]:
                        best_gap[cell], gap_steps[cell] = score, step
                if score > best[cell]:
                    best[cell], steps[cell] = score, step


@kernel
def _backtrace(band: Band, bead_types: Array, steps: Array, gap_steps: Array) -> Array:
    """Follows each cell's step back from the far corner, and returns the cells in order."""
    i, j = len(band.first) - 1, band.last[-1]
    path = np.zeros((i + j + 1, 2), np.int64)
    place, step = i + j, 0
    while i or j:
        path[place, 0], path[place, 1] = i, j
        cell = band.offsets[i] + j - band.first[i]
        step = gap_steps[cell] if step >= _EXTENDS_GAP else steps[cell]
        a, b = bead_types[step % _EXTENDS_GAP]
        i, j, place = i - a, j - b, place - 1
    return path[place:]
