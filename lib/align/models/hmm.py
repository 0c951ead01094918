"""Implements the HMM alignment model (Vogel et al. 1996), with NULL as in Och and Ney (2003).

The state is the position k of the last linked word, at first -1. The next word f_j goes to NULL and
keeps k, with probability p0 t(f_j | NULL), or jumps to i, with (1 - p0) T(k, i) t(f_j | e_i). After
the last word the path jumps to position I, the end.

The transition T(k, i) is the weight of the jump i - k, normalised over i = 0..I; jumps beyond REACH
share one. A frequent word e_k has weights of its own, drawn towards those of all words (He 2007).
The M-step is that of `positions`. In the kernels, row I of T is the start and column I the end.

The E-step is the forward-backward algorithm, scaled as in Rabiner (1989). Och and Ney give NULL a
second copy of each state; the two copies have the same future, so they are summed here. alpha(j, k)
is the probability of state k before word j, given the words before j. Going forward,

    (1)  linked(j, i)    = (1 - p0) t(f_j | e_i) sum_k alpha(j, k) T(k, i) / c_j
    (2)  null(j)         = p0 t(f_j | NULL) / c_j
    (3)  alpha(j + 1, k) = linked(j, k) + null(j) alpha(j, k)
    (4)  c_J             = sum_k alpha(J, k) T(k, I)

where c_j makes (3) sum to 1, and so P(f | e) is the product of c_0 to c_J. Going backward from
beta(J, k) = T(k, I) / c_J, with onward(j, i) = (1 - p0) t(f_j | e_i) beta(j + 1, i) / c_j,

    (5)  beta(j, k)            = sum_i T(k, i) onward(j, i) + null(j) beta(j + 1, k)
    (6)  P(a_j = i | f, e)     = linked(j, i) beta(j + 1, i)
    (7)  P(a_j = NULL | f, e)  = null(j) sum_k alpha(j, k) beta(j + 1, k)
    (8)  jumps from k to i     = T(k, i) sum_j alpha(j, k) onward(j, i)

The sum in (8) takes in the jump to the end, as onward(J, I) = 1 / c_J. The kernels work on LANES
positions at a time (see `simd`): read `load(x, j, i)` as x[j, i].
"""

from typing import Any, NamedTuple, Self

import numpy as np

from smtflow.lib.align.grid import ONE, SMALL_PRODUCT, Grid, matrix_of
from smtflow.lib.align.settings import HmmSettings
from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.jit.simd import LANES, add_lanes, count_bits, lanes_above, load, spread, store

REACH = 12
_JUMPS = 2 * REACH + 1
# A wide row of weights repeats the outermost ones, so that any LANES jumps in a row are one vector.
_WIDE = _JUMPS + 2 * LANES
# Sums run over a multiple of this many terms, the last of which may be zero.
_UNROLLED = 4
# The sum in (8) skips a state whose posterior is below this share of a uniform one.
_NEGLIGIBLE = 0.02
_MASK_BITS = 64
_START_CLASS, _RARE_CLASS, _OWN_CLASSES = 0, 1, 2
# How many jumps' worth of evidence the shared distribution counts for in a word's own.
_PRIOR_STRENGTH = 50.0


class JumpTable(NamedTuple):
    """Holds the HMM's transition weights, and acts as a `DistortionModel`."""

    weights: Array  # float32 [class, jump + REACH]
    classes: Array  # int32, for each given word
    null_probability: float

    @property
    def count_size(self) -> int:
        """The number of counts: an observed and an expected one for each weight."""
        return 2 * self.weights.size

    def expect(self, grid: Grid, counts: Array) -> float:
        """Turns the grid into posteriors, adds the jump counts, and returns the log-likelihood."""
        jumps = np.zeros((2 * len(self.weights) if len(counts) else 0, _WIDE), np.float32)
        log_likelihood = _forward_backward(self, grid, _NEGLIGIBLE, jumps)
        _add_jumps(jumps, counts.reshape(-1, _JUMPS))
        return log_likelihood

    def best_path(self, grid: Grid) -> Array:
        """Returns the Viterbi alignment: each emitted word's position, or -1 for NULL."""
        return _viterbi(self, grid)

    def maximise(self, counts: Array) -> Self:
        """Returns the table with weights estimated from counts, smoothed towards shared ones."""
        observed, expected = counts.reshape(2, -1, _JUMPS) / ONE
        exposure = expected / self.weights
        pooled = observed.sum(axis=0) + 0.1
        shared = pooled / (exposure.sum(axis=0) + 0.1 / self.weights.mean(axis=0))
        prior = _PRIOR_STRENGTH * pooled / pooled.sum()
        weights = (observed + prior) / (exposure + prior / shared)
        return self._replace(weights=(weights / shared.sum()).astype(np.float32))

    def for_words(self, given_ids: Array, emitted_ids: Array) -> Self:
        """Returns the table for new word ids. An unseen word jumps like the rare words."""
        classes = np.where(given_ids >= 0, self.classes[given_ids], _RARE_CLASS)
        return self._replace(classes=classes.astype(np.int32))


def first_jumps(stem_of_word: Array, frequencies: Array, settings: HmmSettings) -> JumpTable:
    """Returns the untrained table, in which every word prefers to move on by one position."""
    order = np.argsort(-np.bincount(stem_of_word, frequencies), kind="stable")
    frequent = order[: settings.jump_words]
    classes = np.full(len(order), _RARE_CLASS, np.int32)
    classes[frequent] = _OWN_CLASSES + np.arange(len(frequent))
    near_next_word = np.exp(-0.35 * np.abs(np.arange(-REACH, REACH + 1) - 1)).astype(np.float32)
    weights = np.tile(near_next_word, (_OWN_CLASSES + len(frequent), 1))
    return JumpTable(weights, classes[stem_of_word], settings.null_probability)


@kernel(_nrt=False)
def _class_and_position(classes: Array, words: Array, k: int) -> tuple[int, int]:
    """Returns the row of weights and the position that belong to state k."""
    return (int64(classes[words[k]]), k) if k < len(words) else (int64(_START_CLASS), int64(-1))


@kernel
def _widened(weights: Array) -> Array:
    """Returns the weights in wide rows."""
    wide = np.empty((len(weights), _WIDE), np.float32)
    for row in range(len(weights)):
        store(wide, row, 0, spread(weights[row, 0]))
        store(wide, row, _WIDE - LANES, spread(weights[row, -1]))
        for jump in range(_JUMPS):
            wide[row, LANES + jump] = weights[row, jump]
    return wide


@kernel(_nrt=False)
def _wide_column(jump: int) -> int:
    """Returns where LANES jumps, from this one up, lie in a wide row."""
    return min(max(jump + REACH + LANES, 0), _WIDE - LANES)


@kernel(_nrt=False)
def _fill_transitions(weights: Array, classes: Array, words: Array, transitions: Array) -> None:
    """Writes T(k, i) for the given sentence `words`, with zeros to the end of each last vector.

    The weights are in wide rows, and `transitions` has a row to spare.
    """
    size = len(words) + 1
    last = (size - 1) // LANES * LANES
    for i in range(last, last + LANES):
        transitions[size, i] = i < size
    inside = load(transitions, size, last)
    for k in range(size):
        word_class, position = _class_and_position(classes, words, k)
        total = tail = load(weights, word_class, _wide_column(last - position)) * inside
        for i in range(0, last, LANES):
            total += load(weights, word_class, _wide_column(i - position))
        scale = spread(np.float32(1) / add_lanes(total))
        for i in range(0, last, LANES):
            store(transitions, k, i, load(weights, word_class, _wide_column(i - position)) * scale)
        store(transitions, k, last, tail * scale)


@kernel(inline="always")
def _weighted_sum(weights: Array, rows: Array, column: int, count: int) -> Any:
    """Returns sum_k weights[k] rows[k, column:column + LANES], for k below `count`.

    It keeps _UNROLLED partial sums, so that no addition waits for the one before it.
    """
    one = two = three = four = spread(0)
    for k in range(0, count, _UNROLLED):
        one += spread(weights[np.uint64(k)]) * load(rows, k, column)
        two += spread(weights[np.uint64(k + 1)]) * load(rows, k + 1, column)
        three += spread(weights[np.uint64(k + 2)]) * load(rows, k + 2, column)
        four += spread(weights[np.uint64(k + 3)]) * load(rows, k + 3, column)
    return (one + two) + (three + four)


class _Lattice(NamedTuple):
    """Holds the terms of (1) to (8) for one pair after another, with rows of whole vectors.

    What a longer pair has left beyond those of this one is only ever multiplied by zero.
    """

    transitions: Array  # [k, i]: T
    spare: Array  # first T transposed, then the sums of (8)
    alpha: Array  # [j, k]
    beta: Array
    linked: Array  # [j, i]: (1), and after the backward pass (6)
    onward: Array  # [j, i]: the probability of all that follows a jump to i before word j


@kernel
def _forward_backward(table: JumpTable, grid: Grid, negligible: float, jumps: Array) -> float:
    """Runs the E-step on a grid of t(f | e), and returns its log-likelihood.

    The grid is left with the posteriors. Unless `jumps` is empty, `_count_jumps` adds to it.
    """
    given, emitted = grid.given.offsets, grid.emitted.offsets
    length = rows = 0
    for n in range(len(given) - 1):
        length, rows = max(length, given[n + 1] - given[n]), max(rows, emitted[n + 1] - emitted[n])
    width = (length + LANES) // LANES * LANES
    terms = np.zeros((6, max(length, rows) + _UNROLLED + 1, width), np.float32)
    lattice = _Lattice(terms[0], terms[1], terms[2], terms[3], terms[4], terms[5])
    weights, log_likelihood = _widened(table.weights), 0.0
    for n in range(len(given) - 1):
        matrix, words = matrix_of(grid, n), grid.given.words[given[n] : given[n + 1]]
        _fill_transitions(weights, table.classes, words, lattice.transitions)
        log_likelihood += _forward(lattice, matrix, np.float32(table.null_probability))
        _backward(lattice, matrix)
        if len(jumps):
            _sum_jumps(lattice, len(matrix), len(words) + 1, negligible)
            _count_jumps(lattice, table.classes, words, jumps)
    return log_likelihood


@kernel(_nrt=False)
def _forward(lattice: _Lattice, matrix: Array, null_probability: np.float32) -> float:
    """Runs (1) to (4) on a pair's matrix of t(f | e), and returns log P(f | e).

    It fills `alpha` and `linked`, leaves `onward` without its factor beta, and puts null(j) in the
    matrix's last column.
    """
    transitions, _, alpha, _, linked, onward = lattice
    rows, length = len(matrix), matrix.shape[1] - 1
    for j in range(rows):
        store(onward, j, length // LANES * LANES, spread(0))
        for i in range(length):
            onward[j, i] = matrix[j, i]
    for i in range(0, length + 1, LANES):
        store(alpha, 0, i, spread(0))
        store(onward, rows, i, spread(0))
    alpha[0, length] = 1
    log_likelihood, likelihood = 0.0, 1.0
    link_probability = np.float32(1) - null_probability
    for j in range(rows):
        # These are (1) and (2), not yet divided by c_j.
        reached = spread(0)
        for i in range(0, length + 1, LANES):
            arriving = _weighted_sum(alpha[j], transitions, i, length + 1) * load(onward, j, i)
            store(linked, j, i, arriving)
            reached += arriving
        unlinked = null_probability * matrix[j, -1]
        total = unlinked + link_probability * add_lanes(reached)
        # Dividing by c_j, the total, gives the terms of (3).
        matrix[j, -1] = unlinked / total
        null, scale = spread(unlinked / total), spread(link_probability / total)
        for i in range(0, length + 1, LANES):
            arriving = load(linked, j, i) * scale
            store(alpha, j + 1, i, arriving + null * load(alpha, j, i))
            store(linked, j, i, arriving)
            store(onward, j, i, load(onward, j, i) * scale)
        likelihood *= total
        if likelihood < SMALL_PRODUCT:
            log_likelihood, likelihood = log_likelihood + np.log(likelihood), 1.0
    # The jump to the end is (4).
    ending = 0.0
    for k in range(length + 1):
        ending += alpha[rows, k] * transitions[k, length]
    onward[rows, length] = 1 / ending
    return log_likelihood + np.log(likelihood * ending)


@kernel(_nrt=False)
def _backward(lattice: _Lattice, matrix: Array) -> None:
    """Runs (5) after `_forward`, and overwrites the matrix with the posteriors (6) and (7)."""
    transitions, transposed, alpha, beta, linked, onward = lattice
    rows, length = len(matrix), matrix.shape[1] - 1
    for k in range(length + 1):
        beta[rows, k] = transitions[k, length] * onward[rows, length]
        for i in range(length):
            transposed[i, k] = transitions[k, i]
    for j in range(rows - 1, -1, -1):
        # `onward` and `linked` take in all that follows word j.
        staying = spread(0)
        for i in range(0, length + 1, LANES):
            following = load(beta, j + 1, i)
            store(onward, j, i, load(onward, j, i) * following)
            store(linked, j, i, load(linked, j, i) * following)
            staying += load(alpha, j, i) * following
        # The sum over the next links completes (5).
        null = spread(matrix[j, -1])
        for k in range(0, length + 1, LANES):
            leaving = _weighted_sum(onward[j], transposed, k, length)
            store(beta, j, k, leaving + null * load(beta, j + 1, k))
        matrix[j, -1] *= add_lanes(staying)
    for j in range(rows):
        for i in range(length):
            matrix[j, i] = linked[j, i]


@kernel(_nrt=False)
def _sum_jumps(lattice: _Lattice, rows: int, size: int, negligible: float) -> None:
    """Writes the sums of (8) into `spare`, after `_backward`.

    Before each word only a few states are likely, and the others are skipped.
    """
    _, sums, alpha, beta, _, onward = lattice
    for k in range(size):
        for i in range(0, size, LANES):
            store(sums, k, i, spread(0))
    least = spread(negligible / size)
    for j in range(rows + 1):
        for first in range(0, size, _MASK_BITS):
            likely = 0
            for k in range(first, min(size, first + _MASK_BITS), LANES):
                likely |= lanes_above(load(alpha, j, k) * load(beta, j, k), least) << (k - first)
            while likely:
                k, likely = first + count_bits((likely - 1) & ~likely), likely & (likely - 1)
                weight = spread(alpha[j, np.uint64(k)])
                for i in range(0, size, LANES):
                    store(sums, k, i, load(sums, k, i) + weight * load(onward, j, i))


@kernel(_nrt=False)
def _count_jumps(lattice: _Lattice, classes: Array, words: Array, jumps: Array) -> None:
    """Adds the counts of (8) to the wide row of each e_k's class, after `_sum_jumps`.

    The second half of the rows gets what T alone expects of as many departures from k. The M-step
    needs both.
    """
    transitions, sums, size = lattice.transitions, lattice.spare, len(words) + 1
    for k in range(size):
        word_class, position = _class_and_position(classes, words, k)
        leaving = spread(0)
        for i in range(0, size, LANES):
            taken = load(sums, k, i) * load(transitions, k, i)
            column = _wide_column(i - position)
            store(jumps, word_class, column, load(jumps, word_class, column) + taken)
            leaving += taken
        visits, row = spread(add_lanes(leaving)), len(jumps) // 2 + word_class
        for i in range(0, size, LANES):
            column = _wide_column(i - position)
            store(jumps, row, column, load(jumps, row, column) + visits * load(transitions, k, i))


@kernel
def _add_jumps(jumps: Array, counts: Array) -> None:
    """Adds wide rows to fixed-point counts, where the jumps beyond REACH share a cell each side."""
    for row in range(len(jumps)):
        total = load(jumps, row, _WIDE - LANES)
        for column in range(0, _WIDE - LANES, LANES):
            total += load(jumps, row, column)
        if add_lanes(total) == 0:  # A chunk lacks most of the frequent words.
            continue
        counts[row, 0] += np.int64(add_lanes(load(jumps, row, 0)) * ONE)
        counts[row, -1] += np.int64(add_lanes(load(jumps, row, _WIDE - LANES)) * ONE)
        for jump in range(_JUMPS):
            counts[row, jump] += np.int64(jumps[row, LANES + jump] * ONE)


@kernel
def _viterbi(table: JumpTable, grid: Grid) -> Array:
    """Returns each emitted word's position on the likeliest path, or -1 for NULL.

    This is the Viterbi algorithm: (1) to (4) with maxima in place of sums. The grid holds t(f | e),
    and is left as it is.
    """
    path, weights = np.empty(len(grid.emitted.words), np.int16), _widened(table.weights)
    for n in range(len(grid.offsets) - 1):
        matrix = matrix_of(grid, n)
        words = grid.given.words[grid.given.offsets[n] : grid.given.offsets[n + 1]]
        rows, length = len(matrix), len(words)
        transitions = np.zeros((length + 2, (length + LANES) // LANES * LANES), np.float32)
        _fill_transitions(weights, table.classes, words, transitions)
        best = np.zeros((rows + 1, length + 1))
        backpointers = np.empty((rows, length + 1), np.int16)  # -1 where word j goes to NULL
        best[0, length] = 1
        for j in range(rows):
            highest = 0.0
            for i in range(length + 1):
                score, previous = best[j, i] * table.null_probability * matrix[j, length], -1
                emission = (1 - table.null_probability) * matrix[j, i] if i < length else 0.0
                for k in range(length + 1):
                    if best[j, k] * transitions[k, i] * emission > score:
                        score, previous = best[j, k] * transitions[k, i] * emission, k
                best[j + 1, i], backpointers[j, i] = score, previous
                highest = max(highest, score)
            for i in range(length + 1):
                best[j + 1, i] /= highest
        # The path is traced back from the state that best reaches the end.
        state = 0
        for k in range(length + 1):
            if (
                best[rows, k] * transitions[k, length]
                > best[rows, state] * transitions[state, length]
            ):
                state = k
        for j in range(rows - 1, -1, -1):
            path[grid.emitted.offsets[n] + j] = state if backpointers[j, state] >= 0 else -1
            if backpointers[j, state] >= 0:
                state = backpointers[j, state]
    return path
