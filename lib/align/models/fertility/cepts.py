"""Keeps the alignment of one pair so that a word can change its link cheaply.

Cept i is the given word e_i with the emitted words that link to it. NULL is cept I, the last.
"""

from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel

NOBODY = -1


class Cepts(NamedTuple):
    """The alignment of one sentence pair, with each cept's words in a linked list."""

    given: Array  # word ids
    emitted: Array
    lexical: Array  # [j, i]: log t(f_j | e_i)
    links: Array  # the cept of each emitted word
    fertility: Array  # the number of words in each cept
    first: Array  # each cept's leftmost word, or NOBODY
    following: Array  # the next word of each word's cept, or NOBODY
    scores: Array  # each cept's share of log P(f, a | e)
    cells: Array  # room for the distortion cells of one cept


@kernel
def cepts_of(given: Array, emitted: Array, lexical: Array, path: Array) -> Cepts:
    """Builds the cepts of an alignment, with their scores left at 0.

    `path` has each emitted word's position, or -1 for NULL.
    """
    rows, columns = lexical.shape
    links, following = np.empty(rows, np.int32), np.empty(rows, np.int32)
    fertility, first = np.empty(columns, np.int32), np.empty(columns, np.int32)
    scores, cells = np.empty(columns, np.float64), np.empty(rows, np.int32)
    for i in range(columns):
        fertility[i], first[i], scores[i] = 0, NOBODY, 0
    for j in range(rows - 1, -1, -1):
        i = links[j] = path[j] % columns
        following[j], first[i] = first[i], j
        fertility[i] += 1
    return Cepts(given, emitted, lexical, links, fertility, first, following, scores, cells)


@kernel(_nrt=False, forceinline=True)
def relink(cepts: Cepts, j: int, i: int, partner: int) -> int:
    """Moves word j to cept i, and a partner (if any) from there to j's cept, which is returned.

    The same call with the returned cept undoes the change.
    """
    old = int64(cepts.links[j])
    _move(cepts, j, i)
    if partner != NOBODY:
        _move(cepts, partner, old)
    return old


@kernel(_nrt=False, forceinline=True)
def _move(cepts: Cepts, j: int, i: int) -> None:
    """Takes word j out of its cept's linked list, and puts it in order into that of cept i."""
    first, following, old = cepts.first, cepts.following, cepts.links[j]
    before = _word_before(cepts, j, int64(old))
    if before == NOBODY:
        first[old] = following[j]
    else:
        following[before] = following[j]
    before = _word_before(cepts, j, i)
    if before == NOBODY:
        following[j], first[i] = first[i], j
    else:
        following[j], following[before] = following[before], j
    cepts.links[j] = i
    cepts.fertility[old] -= 1
    cepts.fertility[i] += 1


@kernel(_nrt=False, forceinline=True)
def _word_before(cepts: Cepts, j: int, i: int) -> int:
    """Returns the last word of cept i that stands before position j, or NOBODY."""
    before, word = NOBODY, cepts.first[i]
    while NOBODY < word < j:
        before, word = word, cepts.following[word]
    return before


@kernel(_nrt=False, forceinline=True)
def previous_cept(cepts: Cepts, i: int) -> tuple[int, int]:
    """Returns the nearest cept before i that has words, and its centre; or -1, -1.

    The centre is the mean position of its words, rounded up (Brown et al. 1993).
    """
    i -= 1
    while i >= 0 and not cepts.fertility[i]:
        i -= 1
    if i < 0:
        return -1, -1
    total, j = 0, cepts.first[i]
    while j != NOBODY:
        total, j = total + j, cepts.following[j]
    return i, (total + cepts.fertility[i] - 1) // cepts.fertility[i]


@kernel(_nrt=False)
def vacancies(links: Array, i: int, j: int) -> int:
    """Returns Model 5's v(j): how many positions up to j the cepts before i leave free."""
    free = 0
    for position in range(j + 1):
        free += links[position] >= i
    return free
