"""Carries probabilities from a lexicon's entries to the cells of grids, and expected counts back.

`entries` has each pair's (target + NULL) x (source + NULL) matrix, as `Lexicon.entries` returns it.
"""

import numpy as np

from smtflow.lib.align.grid import ONE, Grid, matrix_of
from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.jit.simd import prefetch

# An entry is prefetched this many cells before it is used.
_AHEAD = 64
# Under agreement, a link is not counted below this share of what a uniform model gives it.
_NEGLIGIBLE = 0.01


@kernel(_nrt=False)
def _coming(items: Array, place: int) -> int:
    """Returns the item `_AHEAD` places after this one, or the last item, for prefetching."""
    return items[np.uint64(min(place + _AHEAD, len(items) - 1))]


@kernel
def gather(entries: Array, probabilities: Array, forward: Grid, reverse: Grid) -> None:
    """Fills both grids with t(f | e), read from probabilities[entry, direction]."""
    cell = 0
    for n in range(len(forward.offsets) - 1):
        ahead, back = matrix_of(forward, n), matrix_of(reverse, n)
        targets, sources = len(ahead), len(back)
        for j in range(targets):
            for i in range(sources):
                prefetch(probabilities, _coming(entries, cell + i))
                entry = entries[np.uint64(cell + i)]
                ahead[j, i], back[i, j] = probabilities[entry, 0], probabilities[entry, 1]
            ahead[j, sources] = probabilities[entries[cell + sources], 0]
            cell += sources + 1
        for i in range(sources):
            back[i, targets] = probabilities[entries[cell + i], 1]
        cell += sources + 1


@kernel
def scatter(entries: Array, forward: Grid, reverse: Grid, counts: Array) -> None:
    """Adds each direction's own posteriors to counts[entry, direction]."""
    cell = 0
    for n in range(len(forward.offsets) - 1):
        ahead, back = matrix_of(forward, n), matrix_of(reverse, n)
        targets, sources = len(ahead), len(back)
        for j in range(targets):
            for i in range(sources):
                prefetch(counts, _coming(entries, cell + i))
                entry = entries[np.uint64(cell + i)]
                counts[entry, 0] += np.int64(ahead[j, i] * ONE)
                counts[entry, 1] += np.int64(back[i, j] * ONE)
            counts[entries[cell + sources], 0] += np.int64(ahead[j, sources] * ONE)
            cell += sources + 1
        for i in range(sources):
            counts[entries[cell + i], 1] += np.int64(back[i, targets] * ONE)
        cell += sources + 1


def agreed_cells(size: int, forward: Grid, reverse: Grid) -> tuple[Array, Array]:
    """Returns those of the `size` cells that both directions agree on, and their amounts."""
    cells, amounts = np.empty(size, np.uint32), np.empty(size, np.float32)
    return cells[: _agree(forward, reverse, cells, amounts)], amounts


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
def add_counts(entries: Array, cells: Array, amounts: Array, counts: Array) -> None:
    """Adds each listed cell's amount to the count of its entry."""
    for n in range(len(cells)):
        prefetch(counts, entries[_coming(cells, n)])
        counts[entries[cells[n]], 0] += np.int64(amounts[n] * ONE)
