"""In IBM Models 1 and 2 (Brown et al. 1993), each emitted word picks its position independently.

    P(f | e) = product over j of sum over i of a(i | j, I, J) t(f_j | e_i)

Each (i, j, I, J) maps to a cell with a weight w, and a is w normalised over the positions that the
sentence really has. The tables differ only in that mapping:

    uniform    Model 1: one cell for words and one for NULL, never updated
    binned     (i, j) within the bin of (I, J); dense has a cell for each (i, j, I, J)
    distance   the signed distance of i from the diagonal, in words
    diagonal   d = |i / I - j / J|, with w = exp(-tension d)        Dyer et al. (2013)

Since cells are shared between lengths, normalising their counts would not maximise the likelihood.
Multiplying each weight by (its posterior count / its count under a alone) never lowers it (Hunter
2004), and is the textbook M-step for the dense table.
"""

from typing import NamedTuple, Self

import numpy as np

from smtflow.lib.align.grid import ONE, SMALL_PRODUCT, Grid, best_columns, matrix_of
from smtflow.lib.align.settings import Model2Settings
from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.jit import kernel

UNIFORM, BINNED, DISTANCE, DIAGONAL = range(4)
# Cells that every table begins with.
_NULL_CELL, _WORD_CELL, _OWN_CELLS = 0, 1, 2
# Longer sentences are too few to fill their large tables, and use Model 1's.
LONGEST_BINNED = 100
# In a binned table, neighbouring positions share a weight. Their number grows by one for every so
# many words of sentence length.
_COARSER_EVERY = 30
_FARTHEST = 40
_DIAGONAL_STEPS = 500
_FIRST_TENSION = 2.0
_LIGHTEST = 1e-9


class PositionTable(NamedTuple):
    """Holds a(i | j, I, J) of Model 1 or Model 2, and acts as a `DistortionModel`."""

    layout: int
    weights: Array
    # The fixed probability of NULL, or 0 where NULL has a weight like any position.
    null_probability: float
    bin_width: int
    bin_starts: Array  # [bin of I, bin of J]: the bin's first cell, or 0 if it was never seen
    coarser_every: int = LONGEST_BINNED  # The default gives every position its own weight.

    @property
    def count_size(self) -> int:
        """The number of counts: an observed and an expected one for each weight."""
        return 2 * len(self.weights)

    @property
    def tension(self) -> float:
        """How fast a diagonal table's weights fall with the distance from the diagonal."""
        return float(np.log(self.weights[_OWN_CELLS] / self.weights[-1]))

    def expect(self, grid: Grid, counts: Array) -> float:
        """Turns the grid into posteriors, adds to the counts, and returns the log-likelihood."""
        return _posteriors(self, grid, counts.reshape(2, -1))

    def best_path(self, grid: Grid) -> Array:
        """Returns each emitted word's likeliest position, or -1 for NULL."""
        posteriors = grid._replace(values=grid.values.copy())
        self.expect(posteriors, np.zeros(0, np.int64))
        return best_columns(posteriors)

    def maximise(self, counts: Array) -> Self:
        """Returns the table with weights estimated from counts. Model 1's never changes."""
        if self.layout == UNIFORM:
            return self
        observed, expected = counts.reshape(2, -1)[:, _OWN_CELLS:] / ONE
        if self.layout == DIAGONAL:
            own = _diagonal_weights(_fit_tension(self.tension, observed, expected))
        else:
            gain = np.divide(observed, expected, out=np.ones_like(observed), where=expected > 0)
            own = np.maximum(self.weights[_OWN_CELLS:] * gain, _LIGHTEST)
        return self._replace(weights=np.concatenate([self.weights[:_OWN_CELLS], own]))

    def for_words(self, given_ids: Array, emitted_ids: Array) -> Self:
        """Returns the table itself, since it does not depend on the words."""
        return self

    def prior(self, given_length: int, emitted_length: int) -> Array:
        """Returns a(i | j, I, J) as a J x (I + 1) matrix, NULL last."""
        return _prior(self, _cells(self, given_length, emitted_length))


def uniform_table(null_weight: float) -> PositionTable:
    """Returns Model 1's table, in which every word has weight 1 and NULL has `null_weight`."""
    return PositionTable(UNIFORM, np.array([null_weight, 1.0]), 0.0, 1, np.zeros((0, 0), np.int64))


def first_table(settings: Model2Settings, lengths: Array, bin_width: int) -> PositionTable:
    """Returns Model 2's untrained table, in the layout that the settings choose.

    `lengths` has a row (I, J) for each pair of lengths in the corpus.
    """
    table = uniform_table(1.0)
    if settings.model2_table in ("dense", "binned"):
        width = 1 if settings.model2_table == "dense" else min(bin_width, LONGEST_BINNED)
        bins = np.unique((lengths[lengths.max(axis=1) <= LONGEST_BINNED] - 1) // width, axis=0)
        coarser_every = LONGEST_BINNED if settings.model2_table == "dense" else _COARSER_EVERY
        steps = 1 + bins.max(axis=1) * width // coarser_every
        columns, rows = -(-(bins.T + 1) * width // steps)
        offsets = offsets_of((columns + 1) * rows)
        starts = np.zeros(bins.max(axis=0, initial=0) + 1, np.int64)
        starts[bins[:, 0], bins[:, 1]] = _OWN_CELLS + offsets[:-1]
        table = table._replace(
            layout=BINNED, bin_width=width, bin_starts=starts, coarser_every=coarser_every
        )
        own = np.ones(offsets[-1])
    else:
        diagonal = settings.model2_table == "diagonal"
        table = table._replace(
            layout=DIAGONAL if diagonal else DISTANCE, null_probability=settings.null_probability
        )
        own = _diagonal_weights(_FIRST_TENSION) if diagonal else np.ones(2 * _FARTHEST + 1)
    return table._replace(weights=np.concatenate([table.weights, own]))


def _diagonal_weights(tension: float) -> Array:
    return np.exp(-tension * np.linspace(0, 1, _DIAGONAL_STEPS + 1))


def _fit_tension(tension: float, observed: Array, expected: Array) -> float:
    """Bisects for the tension under which the mean distance is the observed one."""
    if not observed.any() or not expected.any():
        return tension
    distances = np.linspace(0, 1, _DIAGONAL_STEPS + 1)
    wanted = np.average(distances, weights=observed)
    low, high = 0.0, 40.0
    for _ in range(30):
        middle = (low + high) / 2
        if np.average(distances, weights=expected * _diagonal_weights(middle - tension)) > wanted:
            low = middle
        else:
            high = middle
    return low


@kernel
def _cells(table: PositionTable, length: int, rows: int) -> Array:
    """Returns the J x (I + 1) matrix of each (j, i)'s cell, for I = `length` and J = `rows`."""
    cells = np.empty((rows, length + 1), np.int64)
    row_bin, column_bin = (rows - 1) // table.bin_width, (length - 1) // table.bin_width
    start = 0
    if column_bin < table.bin_starts.shape[0] and row_bin < table.bin_starts.shape[1]:
        start = table.bin_starts[column_bin, row_bin]
    step = 1 + max(row_bin, column_bin) * table.bin_width // table.coarser_every
    columns = ((column_bin + 1) * table.bin_width + step - 1) // step
    for j in range(rows):
        row_start = start + j // step * (columns + 1)
        cells[j, length] = row_start if start else _NULL_CELL
        for i in range(length):
            distance = i + 0.5 - (j + 0.5) * length / rows
            if table.layout == DIAGONAL:
                cells[j, i] = _OWN_CELLS + int(abs(distance) / length * _DIAGONAL_STEPS + 0.5)
            elif table.layout == DISTANCE:
                cells[j, i] = _OWN_CELLS + int(
                    min(max(distance + _FARTHEST + 0.5, 0), 2 * _FARTHEST)
                )
            else:
                cells[j, i] = row_start + 1 + i // step if start else _WORD_CELL
    return cells


@kernel
def _prior(table: PositionTable, cells: Array) -> Array:
    """Returns a(i | j, I, J): the weights of a matrix of cells, normalised over each row."""
    prior = np.empty(cells.shape, np.float32)
    weighted = cells.shape[1] - (table.null_probability > 0)
    for j in range(len(cells)):
        total = 0.0
        for i in range(weighted):
            total += table.weights[cells[j, i]]
        prior[j, -1] = table.null_probability
        for i in range(weighted):
            prior[j, i] = table.weights[cells[j, i]] * (1 - table.null_probability) / total
    return prior


@kernel(fastmath=True)
def _posteriors(table: PositionTable, grid: Grid, counts: Array) -> float:
    """Runs the E-step of Models 1 and 2 on a grid of t(f | e), and returns its log-likelihood.

        P(a_j = i | f, e) = a(i | j, I, J) t(f_j | e_i) / the sum of that over i

    These replace the grid's values. Unless `counts` is empty, row 0 gains each cell's posterior
    count, and row 1 its count under a alone. Pairs of equal lengths lie side by side, and share the
    work on the table.
    """
    log_likelihood = 0.0
    n, pairs = 0, len(grid.offsets) - 1
    while n < pairs:
        rows, columns = matrix_of(grid, n).shape
        cells = _cells(table, columns - 1, rows)
        prior = _prior(table, cells)
        seen = np.zeros((rows, columns), np.float32)
        while n < pairs and matrix_of(grid, n).shape == (rows, columns):
            matrix = matrix_of(grid, n)
            likelihood = 1.0
            for j in range(rows):
                total = np.float32(0)
                for i in range(columns):
                    matrix[j, i] *= prior[j, i]
                    total += matrix[j, i]
                likelihood *= float(total)
                if likelihood < SMALL_PRODUCT:
                    log_likelihood, likelihood = log_likelihood + np.log(likelihood), 1.0
                scale = np.float32(1) / total
                for i in range(columns):
                    matrix[j, i] *= scale
                    seen[j, i] += matrix[j, i]
            log_likelihood += np.log(likelihood)
            n += 1
        if counts.size and table.layout != UNIFORM:
            weighted = columns - (table.null_probability > 0)
            for j in range(rows):
                mass = 0.0
                for i in range(weighted):
                    mass += seen[j, i] / (1 - table.null_probability)
                for i in range(weighted):
                    counts[0, cells[j, i]] += np.int64(seen[j, i] * ONE)
                    counts[1, cells[j, i]] += np.int64(mass * prior[j, i] * ONE)
    return log_likelihood
