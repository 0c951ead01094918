"""Finds the links worth classifying: those with some posterior, or beside a strong link."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from smtflow.lib.align.grid import DIRECTIONS, FORWARD, Grid
from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.corpus.encoded import Pairs

# How far a candidate looks at the cells around it.
MARGIN = 2
# A cell is a candidate if its posterior exceeds _FAINT in either direction, or if that of a cell
# beside it exceeds _STRONG.
_FAINT, _STRONG = 0.02, 0.4


class CandidateLinks(NamedTuple):
    """The candidate links of some sentence pairs, laid out so that their neighbours can be read.

    The cells of all pairs lie on one flat plane, each pair's matrix within an empty margin.
    """

    pairs: Pairs
    pair: Array
    positions: tuple[Array, Array]  # in the source and the target sentence
    tokens: tuple[Array, Array]  # the same, counted through all the pairs
    cells: Array
    strides: Array  # from a cell to that of the next source word
    plane_size: int

    def in_grid(self, grid: Grid, direction: int) -> Array:
        """Returns each candidate's place in the values of a grid of that direction."""
        given, emitted = self.positions[direction], self.positions[1 - direction]
        return grid.offsets[self.pair] + emitted * (grid.given.lengths + 1)[self.pair] + given

    def around(self, values: Array, steps: list[tuple[int, int]]) -> Iterator[Array]:
        """Yields for each step the value of the cell that lies that far from each candidate.

        A step is a number of source words and of target words. A cell that is no candidate gives 0.
        """
        plane = np.zeros(self.plane_size, values.dtype)
        plane[self.cells] = values
        rows = {down: self.cells + down * self.strides for down in {step[0] for step in steps}}
        return (plane.take(rows[down] + right) for down, right in steps)


def find_candidates(pairs: Pairs, views: Sequence[tuple[Grid, Grid]]) -> CandidateLinks:
    """Returns the pairs' candidate links, sorted by pair, source and target position.

    Each view has the posteriors of both directions.
    """
    sources, targets = pairs.source.lengths, pairs.target.lengths
    strides = targets + 2 * MARGIN
    offsets = offsets_of((sources + 2 * MARGIN) * strides)
    is_candidate = np.zeros(offsets[-1], np.bool_)
    for direction, grid in ((side, view[side]) for view in views for side in DIRECTIONS):
        places = np.flatnonzero(grid.values > _FAINT)
        pair, emitted, given = _located(places, grid.offsets, grid.given.lengths + 1)
        i, j = (given, emitted) if direction == FORWARD else (emitted, given)
        cells = offsets[pair] + (i + MARGIN) * strides[pair] + j + MARGIN
        is_candidate[cells] = True
        strong = (grid.values[places] > _STRONG) & (given < grid.given.lengths[pair])
        cells, stride = cells[strong], strides[pair[strong]]
        for step in (-1, 1, -stride, stride):
            is_candidate[cells + step] = True
    cells = np.flatnonzero(is_candidate)
    pair, i, j = _located(cells, offsets, strides)
    i, j = i - MARGIN, j - MARGIN
    inside = (i >= 0) & (j >= 0) & (i < sources[pair]) & (j < targets[pair])
    pair, i, j, cells = pair[inside], i[inside], j[inside], cells[inside]
    tokens = pairs.source.offsets[pair] + i, pairs.target.offsets[pair] + j
    return CandidateLinks(pairs, pair, (i, j), tokens, cells, strides[pair], len(is_candidate))


def _located(places: Array, offsets: Array, widths: Array) -> tuple[Array, Array, Array]:
    """Returns the matrix, row and column of sorted places among matrices that lie end to end."""
    matrix = np.repeat(np.arange(len(widths)), np.diff(np.searchsorted(places, offsets)))
    row, column = np.divmod(places - offsets[matrix], widths[matrix])
    return matrix, row, column
