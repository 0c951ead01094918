"""Carries probabilities from a lexicon's slots to the cells of grids, and expected counts back.

`slots` has each pair's (target + NULL) x (source + NULL) matrix, as `Lexicon.slots` returns it.
"""

from collections.abc import Sequence

import numpy as np

from smtflow.lib.align.grid import ONE, Grid, matrix_of
from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.jit.simd import prefetch

# Cells between a slot's prefetch and its use.
_AHEAD = 64
# Under agreement, a link is not counted below this share of what a uniform model gives it.
_NEGLIGIBLE = 0.01


@kernel(_nrt=False)
def _coming(items: Array, place: int) -> int:
    """Returns the item to prefetch for while this place is worked on."""
    return items[np.uint64(min(place + _AHEAD, len(items) - 1))]


@kernel
def gather(slots: Array, probabilities: Array, forward: Grid, reverse: Grid) -> None:
    """Fills both grids with t(f | e), read from probabilities[slot, direction]."""
    cell = 0
    for n in range(len(forward.offsets) - 1):
        ahead, back = matrix_of(forward, n), matrix_of(reverse, n)
        targets, sources = len(ahead), len(back)
        for j in range(targets):
            for i in range(sources):
                prefetch(probabilities, _coming(slots, cell + i))
                slot = slots[np.uint64(cell + i)]
                ahead[j, i], back[i, j] = probabilities[slot, 0], probabilities[slot, 1]
            ahead[j, sources] = probabilities[slots[cell + sources], 0]
            cell += sources + 1
        for i in range(sources):
            back[i, targets] = probabilities[slots[cell + i], 1]
        cell += sources + 1


@kernel
def scatter(slots: Array, forward: Grid, reverse: Grid, counts: Array) -> None:
    """Adds each direction's own posteriors to counts[slot, direction]."""
    cell = 0
    for n in range(len(forward.offsets) - 1):
        ahead, back = matrix_of(forward, n), matrix_of(reverse, n)
        targets, sources = len(ahead), len(back)
        for j in range(targets):
            for i in range(sources):
                prefetch(counts, _coming(slots, cell + i))
                slot = slots[np.uint64(cell + i)]
                counts[slot, 0] += np.int64(ahead[j, i] * ONE)
                counts[slot, 1] += np.int64(back[i, j] * ONE)
            counts[slots[cell + sources], 0] += np.int64(ahead[j, sources] * ONE)
            cell += sources + 1
        for i in range(sources):
            counts[slots[cell + i], 1] += np.int64(back[i, targets] * ONE)
        cell += sources + 1


def scatter_agreed(
    slots: Sequence[Array], forward: Grid, reverse: Grid, counts: Sequence[Array]
) -> None:
    """Adds what both directions agree on to each lexicon's counts[slot, 0]."""
    cells, amounts = np.empty(len(slots[0]), np.uint32), np.empty(len(slots[0]), np.float32)
    found = _agree(forward, reverse, cells, amounts)
    for own_slots, own_counts in zip(slots, counts, strict=True):
        _add_counts(own_slots, cells[:found], amounts, own_counts)


@kernel
def _agree(forward: Grid, reverse: Grid, cells: Array, amounts: Array) -> int:
    """Gives each link the product of its two posteriors, and NULL what is left of each word.

    This is the E-step of alignment by agreement (Liang et al. 2006). It lists the cells that get
    more than a negligible amount, soon a small share of all, and returns their number.
    """
    left_of_source = np.empty(len(forward.given.words), np.float32)
    cell = found = 0
    for n in range(len(forward.offsets) - 1):
        ahead, back = matrix_of(forward, n), matrix_of(reverse, n)
        targets, sources = len(ahead), len(back)
        least = np.float32(_NEGLIGIBLE / ((targets + 1) * (sources + 1)))
        for i in range(sources):
            left_of_source[i] = 1
        for j in range(targets):
            left = np.float32(1)
            for i in range(sources):
                product = ahead[j, i] * back[i, j]
                left -= product
                left_of_source[i] -= product
                cells[np.uint64(found)], amounts[np.uint64(found)] = cell + i, product
                found += int(product > least)
            cells[found], amounts[found] = cell + sources, left
            found += int(left > 0)
            cell += sources + 1
        for i in range(sources):
            cells[found], amounts[found] = cell + i, left_of_source[i]
            found += int(left_of_source[i] > 0)
        cell += sources + 1
    return found


@kernel
def _add_counts(slots: Array, cells: Array, amounts: Array, counts: Array) -> None:
    """Adds each listed cell's amount to the count of its slot."""
    for n in range(len(cells)):
        prefetch(counts, slots[_coming(cells, n)])
        counts[slots[cells[n]], 0] += np.int64(amounts[n] * ONE)
