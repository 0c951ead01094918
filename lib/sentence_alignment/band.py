"""Defines the band: the part of the table of sentence positions that the search visits.

Cell (i, j) stands for the first i source and the first j target sentences. A path is an array of
such cells, from (0, 0) to the far corner; each of its steps is a bead.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, offsets_of


class Band(NamedTuple):
    """The cells near a path, as one range of columns in each row.

    Row i holds the columns from first[i] to last[i]. Neither ever decreases.
    """

    first: Array
    last: Array
    offsets: Array

    @property
    def cells(self) -> int:
        """The number of cells in the band."""
        return int(self.offsets[-1])

    def transposed(self) -> "Band":
        """Returns the same cells with rows and columns exchanged."""
        columns = np.arange(self.last[-1] + 1)
        return _band(
            np.searchsorted(self.last, columns), np.searchsorted(self.first, columns, "right") - 1
        )

    def ahead(self, rows: int) -> "Band":
        """Returns a band with a row for each sentence, of the columns where its bead may end.

        `rows` is the most sentences that a bead may have on this side.
        """
        following = np.minimum(np.arange(len(self.first) - 1) + rows, len(self.first) - 1)
        return _band(self.first[1:], self.last[following])

    def contains(self, other: "Band") -> bool:
        """Tells whether every cell of another band with the same rows lies in this one."""
        return bool(np.all((self.first <= other.first) & (other.last <= self.last)))


def around(path: Array, width: int) -> Band:
    """Returns the cells within `width` rows and columns of the lines between a path's cells."""
    rows, columns = path[-1]
    steps = np.arange(rows + columns + 1)
    row_at = np.interp(steps, path.sum(1), path[:, 0]).astype(np.int64)
    column_at, each = steps - row_at, np.arange(rows + 1)
    first = column_at[np.searchsorted(row_at, each - width)] - width
    last = column_at[np.searchsorted(row_at, each + width, "right") - 1] + width
    return _band(first.clip(min=0), last.clip(max=columns))


def _band(first: Array, last: Array) -> Band:
    return Band(first, last, offsets_of(last - first + 1))
