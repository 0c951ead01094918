"""Combines the links of two directions by the heuristics of Koehn et al. (2003)."""

import numpy as np

from smtflow.lib.align.links.link_arrays import Links
from smtflow.lib.align.settings import HEURISTICS
from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel

_INTERSECT, _UNION, _GROW_DIAG, _GROW_DIAG_FINAL, _GROW_DIAG_FINAL_AND = range(len(HEURISTICS))
_FORWARD, _REVERSE, _BOTH = 1, 2, 3


def symmetrize(forward: Links, reverse: Links, heuristic: str) -> Links:
    """Combines the links of the two directions by one of the `HEURISTICS`.

    Both directions' links must be given as source-target positions.
    """
    keys = [links.keys() for links in (forward, reverse)]
    union = np.union1d(*keys)
    votes = _FORWARD * np.isin(union, keys[0]) + _REVERSE * np.isin(union, keys[1])
    candidates = Links.from_keys(union, forward.size)
    chosen = _choose(candidates, votes, HEURISTICS.index(heuristic))
    return Links.from_keys(union[chosen], forward.size)


@kernel
def _choose(links: Links, votes: Array, heuristic: int) -> Array:
    """Returns which links of the union the heuristic keeps; `votes` says which direction has each.

    From the intersection, grow-diag adds neighbours that have an unlinked word. The final step adds
    any link with one unlinked word, or for final-and with two. Candidates are visited by source,
    then target position, as in fast_align's atools.
    """
    chosen = np.zeros(len(votes), np.bool_)
    # Which source (row 0) and target (row 1) positions have a link.
    linked = np.zeros((2, 1 << 15), np.bool_)
    for n in range(len(links.offsets) - 1):
        start, end = links.offsets[n], links.offsets[n + 1]
        for at in range(start, end):
            if votes[at] == _BOTH or heuristic == _UNION:
                chosen[at] = linked[0, links.source[at]] = linked[1, links.target[at]] = True
        growing = heuristic >= _GROW_DIAG
        while growing:
            growing = False
            for at in range(start, end):
                i, j = links.source[at], links.target[at]
                if not (linked[0, i] and linked[1, j]) and _touches(links, chosen, at, start, end):
                    growing = chosen[at] = linked[0, i] = linked[1, j] = True
        if heuristic >= _GROW_DIAG_FINAL:
            unlinked_needed = 2 if heuristic == _GROW_DIAG_FINAL_AND else 1
            for vote in (_FORWARD, _REVERSE):
                for at in range(start, end):
                    i, j = links.source[at], links.target[at]
                    if (votes[at] & vote) and 2 - linked[0, i] - linked[1, j] >= unlinked_needed:
                        chosen[at] = linked[0, i] = linked[1, j] = True
        for at in range(start, end):
            linked[0, links.source[at]] = linked[1, links.target[at]] = False
    return chosen


@kernel
def _touches(links: Links, chosen: Array, at: int, start: int, end: int) -> bool:
    """Tells whether a chosen link is among the eight neighbours of link `at`.

    Its pair's links are those from `start` up to `end`.
    """
    for step in (-1, 1):
        other = at + step
        while start <= other < end and abs(links.source[other] - links.source[at]) <= 1:
            if chosen[other] and abs(links.target[other] - links.target[at]) <= 1:
                return True
            other += step
    return False
