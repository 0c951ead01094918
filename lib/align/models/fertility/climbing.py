"""Runs the E-step of the fertility models by hill climbing (Brown et al. 1993).

These models cannot sum over all alignments. From a first alignment, each word in turn takes its
best move or swap, until none gains. That best alignment and its neighbours, one move or swap away,
then stand for all alignments. A neighbour is scored only if the HMM finds its new links plausible.
"""

import math
from typing import NamedTuple

import numpy as np

from smtflow.lib.align.grid import Grid, matrix_of
from smtflow.lib.align.models.fertility.cepts import NOBODY, Cepts, cepts_of, relink
from smtflow.lib.align.models.fertility.distortion import next_affected
from smtflow.lib.align.models.fertility.fertility_tables import (
    MAX_FERTILITY,
    FertilityCounts,
    FertilityTables,
)
from smtflow.lib.align.models.fertility.probability import (
    count_cept,
    gain_of,
    is_possible,
    score_afresh,
)
from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel

# A link is plausible if its HMM posterior exceeds this times the square of the longer length.
# Together with the limit on swaps, this bounds the work on a long pair.
_PLAUSIBLE = 1e-8
_FARTHEST_SWAP = 30
# Rounding errors must not pass for gains, or a climb might never end.
_LEAST_GAIN = 1e-6
_LEAST_COUNTED = 1e-6


class Neighbours(NamedTuple):
    """The alignments that are one move or swap away from the best one, with their scores."""

    changes: Array  # rows of arguments to `relink`
    gains: Array  # log P(neighbour) - log P(best alignment)


@kernel
def climb_grid(
    tables: FertilityTables, grid: Grid, log_lexical: Grid, path: Array, counts: FertilityCounts
) -> Array:
    """Runs the E-step on each pair, and returns their log-likelihoods.

    `grid` and `path` come with the HMM's posteriors and Viterbi alignment, and leave with this
    model's. `log_lexical` holds log t(f | e). Where no possible alignment is found, nothing changes
    and the likelihood is -inf.
    """
    log_likelihoods = np.empty(len(grid.offsets) - 1, np.float64)
    for n in range(len(log_likelihoods)):
        log_likelihoods[n] = -np.inf
        given = grid.given.words[grid.given.offsets[n] : grid.given.offsets[n + 1]]
        start, end = grid.emitted.offsets[n], grid.emitted.offsets[n + 1]
        if end - start > 2 * MAX_FERTILITY * len(given):
            continue
        matrix, emitted = matrix_of(grid, n), grid.emitted.words[start:end]
        cepts = cepts_of(given, emitted, matrix_of(log_lexical, n), path[start:end])
        neighbours = climb(tables, cepts, matrix)
        if not is_possible(cepts):
            continue
        total = 1.0
        for gain in neighbours.gains:
            total += math.exp(gain)
        log_likelihoods[n] = score_afresh(tables, cepts) + math.log(total)
        _write_posteriors(cepts, neighbours, total, matrix)
        if len(counts.insertions):
            _count(tables, cepts, neighbours, total, counts)
        for j in range(end - start):
            path[start + j] = cepts.links[j] if cepts.links[j] < len(given) else -1
    return log_likelihoods


@kernel
def climb(tables: FertilityTables, cepts: Cepts, hmm_posteriors: Array) -> Neighbours:
    """Moves the cepts uphill to a local maximum of P(f, a | e), and returns its neighbours."""
    rows, columns = hmm_posteriors.shape
    most = rows * (columns + _FARTHEST_SWAP)
    changes, gains = np.empty((most, 3), np.int64), np.empty(most, np.float64)
    score_afresh(tables, cepts)
    found, rising = int64(0), True
    while rising:
        found, rising = int64(0), False
        for j in range(rows):
            best, highest = -1, _LEAST_GAIN
            first, found = found, _list_changes(cepts, hmm_posteriors, j, changes, found)
            for n in range(first, found):
                gains[n] = gain_of(tables, cepts, j, changes[n, 1], changes[n, 2])
                if gains[n] > highest:
                    best, highest = n, gains[n]
            if best >= 0:
                relink(cepts, j, changes[best, 1], changes[best, 2])
                score_afresh(tables, cepts)
                rising = True
    return Neighbours(changes[:found], gains[:found])


@kernel(_nrt=False)
def _list_changes(cepts: Cepts, posteriors: Array, j: int, changes: Array, found: int) -> int:
    """Appends the plausible moves of word j, and its swaps with later words, to `changes`.

    `found` is the number of rows in use, and the new number is returned.
    """
    rows, columns = posteriors.shape
    least, own = _PLAUSIBLE * max(rows, columns) ** 2, cepts.links[j]
    for i in range(columns):
        if i != own and posteriors[j, i] > least:
            changes[found, 0], changes[found, 1], changes[found, 2] = j, i, NOBODY
            found += 1
    for partner in range(j + 1, min(rows, j + 1 + _FARTHEST_SWAP)):
        i = cepts.links[partner]
        if i != own and min(posteriors[j, i], posteriors[partner, own]) > least:
            changes[found, 0], changes[found, 1], changes[found, 2] = j, i, partner
            found += 1
    return found


@kernel(_nrt=False)
def _write_posteriors(cepts: Cepts, neighbours: Neighbours, total: float, matrix: Array) -> None:
    """Overwrites the matrix with each link's share of the best alignment and its neighbours.

    `total` is their summed probability, relative to that of the best.
    """
    links, changes = cepts.links, neighbours.changes
    for j in range(len(links)):
        for i in range(matrix.shape[1]):
            matrix[j, i] = i == links[j]
    for n in range(len(changes)):
        j, i, partner = changes[n, 0], changes[n, 1], changes[n, 2]
        weight = math.exp(neighbours.gains[n]) / total
        matrix[j, i] += weight
        matrix[j, links[j]] -= weight
        if partner != NOBODY:
            matrix[partner, links[j]] += weight
            matrix[partner, i] -= weight


@kernel
def _count(
    tables: FertilityTables,
    cepts: Cepts,
    neighbours: Neighbours,
    total: float,
    counts: FertilityCounts,
) -> None:
    """Adds the expected counts of the best alignment and its neighbours.

    A neighbour counts only the cepts that it changes. For the others, its weight stays with the
    best alignment.
    """
    changes, size = neighbours.changes, len(cepts.fertility)
    affected = np.zeros(size)
    for n in range(len(changes)):
        weight = math.exp(neighbours.gains[n]) / total
        if weight < _LEAST_COUNTED:
            continue
        j, new, partner = changes[n, 0], changes[n, 1], changes[n, 2]
        old = relink(cepts, j, new, partner)
        i = low = min(old, new)
        while i < size:
            count_cept(tables, cepts, i, weight, counts)
            affected[i] += weight
            i = next_affected(tables.model, cepts.fertility, i, low, max(old, new))
        relink(cepts, j, old, partner)
    for i in range(size):
        count_cept(tables, cepts, i, 1 - affected[i], counts)
