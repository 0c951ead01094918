"""Each pair of stems that occur together has one slot, which both directions share.

A pair's key is `source << 32 | target`, and its slot is the key's place. NULL is stem 0 of each
side. Slot 0, NULL with NULL, also stands for every pair that has no slot.
"""

import numpy as np

from smtflow.lib.align.grid import ONE, Grid, matrix_of
from smtflow.lib.arrays import Array
from smtflow.lib.corpus.encoded import Pairs
from smtflow.lib.jit import kernel
from smtflow.lib.simd import prefetch

# Cells between a slot's prefetch and its use.
_AHEAD = 64


@kernel
def cell_keys(pairs: Pairs, source_stems: Array, target_stems: Array) -> Array:
    """Returns the key of each cell of each pair's (target + NULL) x (source + NULL) matrix."""
    source, target = pairs.source, pairs.target
    cells = 0
    for n in range(len(pairs.lines)):
        width = source.offsets[n + 1] - source.offsets[n] + 1
        cells += width * (target.offsets[n + 1] - target.offsets[n] + 1)
    keys = np.empty(cells, np.int64)
    cell = 0
    for n in range(len(pairs.lines)):
        start, width = cell, source.offsets[n + 1] - source.offsets[n] + 1
        cell += width * (target.offsets[n + 1] - target.offsets[n] + 1)
        null_row = keys[cell - width : cell]
        for i in range(width - 1):
            null_row[i] = np.int64(source_stems[source.words[source.offsets[n] + i]]) << 32
        null_row[width - 1] = 0
        for position in range(target.offsets[n], target.offsets[n + 1]):
            stem = target_stems[target.words[position]]
            for i in range(width):
                keys[np.uint64(start + i)] = null_row[i] | stem
            start += width
    return keys


@kernel(_nrt=False)
def _coming(slots: Array, cell: int) -> int:
    """Returns the slot to prefetch while this cell is worked on."""
    return slots[np.uint64(min(cell + _AHEAD, len(slots) - 1))]


@kernel
def gather(slots: Array, probabilities: Array, forward: Grid, reverse: Grid) -> None:
    """Multiplies each cell of both grids by t(f | e), read from probabilities[slot, direction]."""
    start = 0
    for n in range(len(forward.offsets) - 1):
        ahead, back = matrix_of(forward, n), matrix_of(reverse, n)
        targets, sources = len(ahead), len(back)
        own = slots[start : start + (targets + 1) * (sources + 1)].reshape(targets + 1, sources + 1)
        start += own.size
        for j in range(targets):
            for i in range(sources):
                prefetch(probabilities, _coming(slots, start - own.size + j * (sources + 1) + i))
                slot = own[j, i]
                ahead[j, i] *= probabilities[slot, 0]
                back[i, j] *= probabilities[slot, 1]
            ahead[j, sources] *= probabilities[own[j, sources], 0]
        for i in range(sources):
            back[i, targets] *= probabilities[own[targets, i], 1]


@kernel
def scatter(slots: Array, forward: Grid, reverse: Grid, counts: Array) -> None:
    """Adds the posteriors to counts[slot, direction]; one column serves both if they agree."""
    start, second = 0, counts.shape[1] - 1
    for n in range(len(forward.offsets) - 1):
        ahead, back = matrix_of(forward, n), matrix_of(reverse, n)
        targets, sources = len(ahead), len(back)
        own = slots[start : start + (targets + 1) * (sources + 1)].reshape(targets + 1, sources + 1)
        start += own.size
        for j in range(targets):
            for i in range(sources + 1):
                prefetch(counts, _coming(slots, start - own.size + j * (sources + 1) + i))
                counts[own[j, i], 0] += np.int64(ahead[j, i] * ONE)
        for j in range(0 if second else targets, targets + 1):
            for i in range(sources):
                counts[own[j, i], second] += np.int64(back[i, j] * ONE)


@kernel(fastmath=True)
def agree(forward: Grid, reverse: Grid) -> None:
    """Gives each link the product of its two posteriors, and NULL what is left of each word.

    This is the E-step of alignment by agreement (Liang et al. 2006). Both grids change in place.
    """
    for n in range(len(forward.offsets) - 1):
        ahead, back = matrix_of(forward, n), matrix_of(reverse, n)
        targets, sources = len(ahead), len(back)
        for i in range(sources):
            back[i, targets] = 1
        for j in range(targets):
            left = np.float32(1)
            for i in range(sources):
                product = ahead[j, i] * back[i, j]
                ahead[j, i] = back[i, j] = product
                left -= product
                back[i, targets] -= product
            ahead[j, sources] = max(left, np.float32(0))
        for i in range(sources):
            back[i, targets] = max(back[i, targets], np.float32(0))
