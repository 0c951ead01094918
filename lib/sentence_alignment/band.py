"""The part of the table of positions that the search visits.

Cell (i, j) stands for the first i source and the first j target sentences. A path is an array of
such cells, from (0, 0) to the far corner; each of its steps is a bead.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, offsets_of


class Band(NamedTuple):
    """Row i holds the columns from first[i] to last[i]. Neither ever decreases."""

    first: Array
    last: Array
    offsets: Array

    @property
    def cells(self) -> int:
        return int(self.offsets[-1])

    def transposed(self) -> "Band":
        columns = np.arange(self.last[-1] + 1)
        return _band(
            np.searchsorted(self.last, columns), np.searchsorted(self.first, columns, "right") - 1
        )

    def ahead(self, rows: int) -> "Band":
        """Gives each sentence the columns where a bead of up to `rows` that holds it may end."""
        following = np.minimum(np.arange(len(self.first) - 1) + rows, len(self.first) - 1)
        return _band(self.first[1:], self.last[following])

    def contains(self, other: "Band") -> bool:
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
