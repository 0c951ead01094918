"""All alignment models work on a grid, which has a matrix of numbers for each sentence pair.

A model runs in two directions. FORWARD explains each target word by a source word, REVERSE each
source word by a target word. Within a direction, e is the given sentence (positions i, length I)
and f the emitted one (positions j, length J).
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, offsets_of
from smtflow.lib.corpus.encoded import Pairs, Sentences
from smtflow.lib.jit import kernel

FORWARD, REVERSE = DIRECTIONS = 0, 1
# Expected counts are summed as integers in this unit, so that the order of addition is immaterial.
ONE = float(1 << 32)
# A logarithm is slow, so the words' likelihoods are multiplied until their product is this small.
SMALL_PRODUCT = 1e-200


class Grid(NamedTuple):
    """Holds a J x (I + 1) matrix for each pair of a chunk; the last column belongs to NULL.

    It first holds t(f_j | e_i), which a model then overwrites with the posteriors of the links.
    """

    values: Array  # float32
    offsets: Array
    given: Sentences
    emitted: Sentences


def empty_grid(pairs: Pairs, direction: int) -> Grid:
    """Allocates a grid for the pairs in one direction, with its values uninitialised."""
    given, emitted = pairs.side(direction), pairs.side(1 - direction)
    offsets = offsets_of(emitted.lengths * (given.lengths + 1))
    return Grid(np.empty(offsets[-1], np.float32), offsets, given, emitted)


@kernel
def matrix_of(grid: Grid, pair: int) -> Array:
    """Returns one pair's J x (I + 1) matrix, as a view that can be written to."""
    rows = grid.emitted.offsets[pair + 1] - grid.emitted.offsets[pair]
    columns = grid.given.offsets[pair + 1] - grid.given.offsets[pair] + 1
    return grid.values[grid.offsets[pair] : grid.offsets[pair + 1]].reshape(rows, columns)


@kernel
def best_columns(grid: Grid) -> Array:
    """Returns for each emitted word the position with the highest value, or -1 for NULL."""
    path = np.empty(len(grid.emitted.words), np.int16)
    for n in range(len(grid.offsets) - 1):
        matrix = matrix_of(grid, n)
        for j in range(len(matrix)):
            best = -1
            for i in range(matrix.shape[1] - 1):
                if matrix[j, i] > matrix[j, best]:
                    best = i
            path[grid.emitted.offsets[n] + j] = best
    return path
