"""The future cost is the best score that the uncovered words could add, were reordering free."""

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel


@kernel(nogil=False)
def future_table(ranges: Array, ranked: Array, estimates: Array, widest: int) -> Array:
    """Returns the future cost of each span (Koehn et al. 2003), by dynamic programming.

    A span's cost is the best sum of estimates over the ways to cut it into options. Cell [start, n]
    covers n words from start, for n up to `widest`; [start, -1] covers all the rest. The other
    arguments are the fields of `Options`.
    """
    length = len(ranges)
    table = np.full((length + 1, widest + 2), -np.inf)
    table[length, -1] = table[length, 0] = 0
    for start in range(length - 1, -1, -1):
        table[start, 0] = 0
        for size in range(1, ranges.shape[1] + 1):
            best = -np.inf
            for at in range(ranges[start, size - 1, 0], ranges[start, size - 1, 1]):
                best = max(best, estimates[ranked[at]])
            if best > -np.inf:
                table[start, -1] = max(table[start, -1], best + table[start + size, -1])
                for n in range(size, widest + 1):
                    table[start, n] = max(table[start, n], best + table[start + size, n - size])
    return table


@kernel(_nrt=False)
def future_score(table: Array, gap: int, mask: int) -> float:
    """Returns the future cost of a coverage: the sum over its runs of uncovered words."""
    total, free = 0.0, 0
    while mask:
        if mask & 1:
            total += table[gap - free, free]
        gap, mask, free = gap + 1, mask >> 1, 0 if mask & 1 else free + 1
    return total + table[gap, -1]
