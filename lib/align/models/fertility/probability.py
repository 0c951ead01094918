"""Computes the probability of an alignment (Brown et al. 1993), as a sum of logs over its cepts.

With phi_i the fertility of e_i, phi_0 that of NULL and d as in `distortion`,

    P(f, a | e) = C(J - phi_0, phi_0) p1^phi_0 (1 - p1)^(J - 2 phi_0)
                  * product over i of phi_i! n(phi_i | e_i)
                  * product over j of t(f_j | e_a(j)) d(j)

A NULL word has d = 1 / J in Model 3, and 1 in the others. As in NLTK, Models 4 and 5 keep the
factor phi_i!, which Brown et al. have in Model 3 alone.
"""

import math

import numpy as np

from smtflow.lib.align.grid import ONE
from smtflow.lib.align.models.fertility.cepts import NOBODY, Cepts, relink
from smtflow.lib.align.models.fertility.distortion import find_cells, next_affected
from smtflow.lib.align.models.fertility.fertility_tables import (
    MAX_FERTILITY,
    FertilityCounts,
    FertilityTables,
)
from smtflow.lib.jit import int64, kernel
from smtflow.lib.limits import MAX_TOKENS

# The cost of each word too many in a cept. Being finite, it lets a climb mend such an alignment.
_EXCESS = 1000.0
_LOG_FACTORIALS = np.array([math.lgamma(n + 1) for n in range(MAX_TOKENS + 1)])


@kernel(_nrt=False)
def score_afresh(tables: FertilityTables, cepts: Cepts) -> float:
    """Returns log P(f, a | e), and sets each cept's share of it."""
    total = 0.0
    for i in range(len(cepts.scores)):
        cepts.scores[i] = _cept_score(tables, cepts, i)
        total += cepts.scores[i]
    return total


@kernel(_nrt=False)
def gain_of(tables: FertilityTables, cepts: Cepts, j: int, new: int, partner: int) -> float:
    """Returns what `relink` would add to log P, from the cepts that it affects.

    The cepts' scores must be current. They and the alignment are left as they were.
    """
    old = relink(cepts, j, new, partner)
    low, high = min(old, new), max(old, new)
    gain, i = 0.0, low
    while i < len(cepts.scores):
        gain += _cept_score(tables, cepts, i) - cepts.scores[i]
        i = next_affected(tables.model, cepts.fertility, i, low, high)
    relink(cepts, j, old, partner)
    return gain


@kernel(_nrt=False)
def is_possible(cepts: Cepts) -> bool:
    """Tells whether every cept is within its limit on fertility."""
    excess = 0
    for i in range(len(cepts.fertility)):
        excess += _excess(cepts, i)
    return excess == 0


@kernel(_nrt=False)
def count_cept(
    tables: FertilityTables, cepts: Cepts, i: int, weight: float, counts: FertilityCounts
) -> None:
    """Adds the weight to the count of each parameter in the score of cept i."""
    fertility, amount = cepts.fertility[i], int64(weight * ONE)
    if i == len(cepts.given):
        counts.insertions[0] += amount * fertility
        counts.insertions[1] += amount * (len(cepts.emitted) - fertility)
        return
    row = tables.stems[cepts.given[i]] * (MAX_FERTILITY + 1)
    counts.fertilities[row + min(fertility, MAX_FERTILITY)] += amount
    find_cells(tables, cepts, i)
    for n in range(fertility):
        counts.distortions[cepts.cells[n]] += amount


@kernel(inline="always")
def _excess(cepts: Cepts, i: int) -> int:
    """Returns how many words cept i has too many. NULL may have at most half of all words."""
    most = MAX_FERTILITY if i < len(cepts.given) else len(cepts.emitted) // 2
    return max(0, cepts.fertility[i] - most)


@kernel(_nrt=False, forceinline=True)
def _cept_score(tables: FertilityTables, cepts: Cepts, i: int) -> float:
    """Returns the log of cept i's factors in P(f, a | e): its t, phi! n(phi | e) and d."""
    excess = _excess(cepts, i)
    fertility, score = cepts.fertility[i] - excess, -_EXCESS * excess
    j = cepts.first[i]
    while j != NOBODY:
        score, j = score + cepts.lexical[j, i], cepts.following[j]
    if i == len(cepts.given):
        return score + _insertion_score(tables, fertility, len(cepts.emitted))
    score += _LOG_FACTORIALS[fertility]
    score += tables.fertilities[tables.stems[cepts.given[i]], fertility]
    find_cells(tables, cepts, i)
    for n in range(cepts.fertility[i]):
        score += tables.distortions.flat[cepts.cells[n]]
    return score


@kernel(inline="always")
def _insertion_score(tables: FertilityTables, inserted: int, words: int) -> float:
    """Returns the log of NULL's factor in P(f, a | e), for phi_0 = `inserted` and J = `words`."""
    linked, p1 = words - inserted, tables.insertion
    ways = _LOG_FACTORIALS[linked] - _LOG_FACTORIALS[inserted] - _LOG_FACTORIALS[linked - inserted]
    each = p1 / words if tables.model == 3 else p1
    return ways + inserted * math.log(each) + (linked - inserted) * math.log(1 - p1)
