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

from smtflow.lib.align.grid import ONE, Grid, matrix_of
from smtflow.lib.align.settings import HmmSettings
from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel
from smtflow.lib.simd import LANES, add_lanes, load, spread, store

REACH = 12
_JUMPS = 2 * REACH + 1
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
        return 2 * self.weights.size

    def expect(self, grid: Grid, counts: Array) -> float:
        jumps = np.zeros((2, len(self.weights) if len(counts) else 0, _JUMPS))
        log_likelihood = _forward_backward(self, grid, jumps)
        counts += (jumps.ravel() * ONE).astype(np.int64)
        return log_likelihood

    def best_path(self, grid: Grid) -> Array:
        return _viterbi(self, grid)

    def maximise(self, counts: Array) -> Self:
        observed, expected = counts.reshape(2, -1, _JUMPS) / ONE
        exposure = expected / self.weights
        pooled = observed.sum(axis=0) + 0.1
        shared = pooled / (exposure.sum(axis=0) + 0.1 / self.weights.mean(axis=0))
        prior = _PRIOR_STRENGTH * pooled / pooled.sum()
        weights = (observed + prior) / (exposure + prior / shared)
        return self._replace(weights=(weights / shared.sum()).astype(np.float32))

    def for_words(self, given_ids: Array, emitted_ids: Array) -> Self:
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


@kernel(inline="always")
def _class_and_position(classes: Array, words: Array, k: int) -> tuple[int, int]:
    """Returns the row of weights and the position that belong to state k."""
    return (classes[words[k]], k) if k < len(words) else (_START_CLASS, -1)


@kernel(_nrt=False)
def _fill_transitions(table: JumpTable, words: Array, transitions: Array) -> None:
    """Writes T(k, i) for the given sentence `words` into `transitions`.

    That matrix comes zeroed, and its rows are padded to whole vectors.
    """
    weights, size = table.weights, len(words) + 1
    for k in range(size):
        word_class, position = _class_and_position(table.classes, words, k)
        first, last = max(0, position - REACH), min(size, position + REACH)
        for i in range(0, first, LANES):
            store(transitions, k, i, spread(weights[word_class, 0]))
        for i in range(first, last):
            transitions[k, np.uint64(i)] = weights[word_class, np.uint64(i - position + REACH)]
        for i in range(last, transitions.shape[1]):
            transitions[k, np.uint64(i)] = weights[word_class, 2 * REACH] * (i < size)
        total = spread(0)
        for i in range(0, size, LANES):
            total += load(transitions, k, i)
        scale = spread(1 / add_lanes(total))
        for i in range(0, size, LANES):
            store(transitions, k, i, load(transitions, k, i) * scale)


@kernel(inline="always")
def _weighted_sum(weights: Array, rows: Array, column: int, count: int) -> Any:
    """Returns sum_k weights[k] rows[k, column:column + LANES], for k below `count`.

    It keeps three partial sums, so that no addition waits for the one before it.
    """
    one = two = three = spread(0)
    for third in range(count // 3):
        k = np.uint64(3 * third)
        one += spread(weights[k]) * load(rows, 3 * third, column)
        two += spread(weights[k + np.uint64(1)]) * load(rows, 3 * third + 1, column)
        three += spread(weights[k + np.uint64(2)]) * load(rows, 3 * third + 2, column)
    for last in range(count - count % 3, count):
        one += spread(weights[last]) * load(rows, last, column)
    return one + two + three


class _Lattice(NamedTuple):
    """Holds the terms of (1) to (8) for one pair, with rows padded to whole vectors."""

    transitions: Array  # [k, i]: T
    spare: Array  # first T transposed, then the counts of (8)
    alpha: Array  # [j, k]
    beta: Array
    linked: Array  # [j, i]: (1), and after the backward pass (6)
    onward: Array  # [j, i]: the probability of all that follows a jump to i before word j


@kernel
def _forward_backward(table: JumpTable, grid: Grid, jumps: Array) -> float:
    """Runs the E-step on a grid of t(f | e), and returns its log-likelihood.

    The grid is left with the posteriors. Unless `jumps` is empty, `_count_jumps` adds to it.
    """
    log_likelihood = 0.0
    for n in range(len(grid.offsets) - 1):
        matrix = matrix_of(grid, n)
        words = grid.given.words[grid.given.offsets[n] : grid.given.offsets[n + 1]]
        width = (len(words) + LANES) // LANES * LANES
        square = np.zeros((2, len(words) + 1, width), np.float32)
        tall = np.zeros((4, len(matrix) + 1, width), np.float32)
        lattice = _Lattice(square[0], square[1], tall[0], tall[1], tall[2], tall[3])
        _fill_transitions(table, words, lattice.transitions)
        log_likelihood += _forward(lattice, matrix, table.null_probability)
        _backward(lattice, matrix)
        if jumps.size:
            _count_jumps(lattice, table.classes, words, jumps)
    return log_likelihood


@kernel(_nrt=False)
def _forward(lattice: _Lattice, matrix: Array, null_probability: float) -> float:
    """Runs (1) to (4) on a pair's matrix of t(f | e), and returns log P(f | e).

    It fills `alpha` and `linked`, leaves `onward` without its factor beta, and puts null(j) in the
    matrix's last column.
    """
    transitions, _, alpha, _, linked, onward = lattice
    rows, length = len(matrix), len(transitions) - 1
    log_likelihood = 0.0
    alpha[0, length] = 1
    for j in range(rows):
        # These are (1) and (2), not yet divided by c_j.
        for i in range(length):
            onward[j, i] = matrix[j, i]
        reached = spread(0)
        for i in range(0, length, LANES):
            arriving = _weighted_sum(alpha[j], transitions, i, length + 1)
            store(linked, j, i, arriving * load(onward, j, i))
            reached += load(linked, j, i)
        total = null_probability * matrix[j, length] + (1 - null_probability) * add_lanes(reached)
        log_likelihood += np.log(total)
        # Dividing by c_j, the total, gives the terms of (3).
        matrix[j, length] *= null_probability / total
        null, scale = spread(matrix[j, length]), spread((1 - null_probability) / total)
        for i in range(0, length + 1, LANES):
            store(onward, j, i, load(onward, j, i) * scale)
            store(linked, j, i, load(linked, j, i) * scale)
            store(alpha, j + 1, i, load(linked, j, i) + null * load(alpha, j, i))
    # The jump to the end is (4).
    ending = 0.0
    for k in range(length + 1):
        ending += alpha[rows, k] * transitions[k, length]
    onward[rows, length] = 1 / ending
    return log_likelihood + np.log(ending)


@kernel(_nrt=False)
def _backward(lattice: _Lattice, matrix: Array) -> None:
    """Runs (5) after `_forward`, and overwrites the matrix with the posteriors (6) and (7)."""
    transitions, transposed, alpha, beta, linked, onward = lattice
    rows, length = len(matrix), len(transitions) - 1
    for k in range(length + 1):
        beta[rows, k] = transitions[k, length] * onward[rows, length]
        for i in range(length):
            transposed[i, k] = transitions[k, i]
    for j in range(rows - 1, -1, -1):
        # `onward` and `linked` take in all that follows word j.
        staying = spread(0)
        for i in range(0, length + 1, LANES):
            store(onward, j, i, load(onward, j, i) * load(beta, j + 1, i))
            store(linked, j, i, load(linked, j, i) * load(beta, j + 1, i))
            staying += load(alpha, j, i) * load(beta, j + 1, i)
        # The sum over the next links completes (5).
        for k in range(0, length + 1, LANES):
            leaving = _weighted_sum(onward[j], transposed, k, length)
            store(beta, j, k, leaving + spread(matrix[j, length]) * load(beta, j + 1, k))
        # The posteriors (6) and (7) replace the word's row of t.
        for i in range(length):
            matrix[j, i] = linked[j, i]
        matrix[j, length] *= add_lanes(staying)


@kernel(_nrt=False)
def _count_jumps(lattice: _Lattice, classes: Array, words: Array, jumps: Array) -> None:
    """Adds the counts of (8) to jumps[0, class of e_k, i - k + REACH], after `_backward`.

    jumps[1] gets what T alone expects of as many departures from k. The M-step needs both.
    """
    transitions, taken, alpha, _, _, onward = lattice
    size = len(transitions)
    for k in range(size):
        leaving = spread(0)
        for i in range(0, size, LANES):
            total = _weighted_sum(alpha[:, k], onward, i, len(alpha))
            store(taken, k, i, total * load(transitions, k, i))
            leaving += load(taken, k, i)
        visits = add_lanes(leaving)
        word_class, position = _class_and_position(classes, words, k)
        first, last = max(0, position - REACH + 1), min(size, position + REACH)
        for i in range(first, last):
            jump = np.uint64(i - position + REACH)
            jumps[0, word_class, jump] += taken[k, np.uint64(i)]
            jumps[1, word_class, jump] += visits * transitions[k, np.uint64(i)]
        # The jumps beyond REACH share a cell on either side.
        for far, start, end in ((0, 0, first), (2 * REACH, last, size)):
            observed = np.float32(0)
            for i in range(start, end):
                observed += taken[k, np.uint64(i)]
            jumps[0, word_class, far] += observed
            jumps[1, word_class, far] += (
                visits * transitions[k, min(start, size - 1)] * (end - start)
            )


@kernel
def _viterbi(table: JumpTable, grid: Grid) -> Array:
    """Returns each emitted word's position on the likeliest path, or -1 for NULL.

    This is the Viterbi algorithm: (1) to (4) with maxima in place of sums. The grid holds t(f | e),
    and is left as it is.
    """
    path = np.empty(len(grid.emitted.words), np.int16)
    for n in range(len(grid.offsets) - 1):
        matrix = matrix_of(grid, n)
        words = grid.given.words[grid.given.offsets[n] : grid.given.offsets[n + 1]]
        rows, length = len(matrix), len(words)
        transitions = np.zeros((length + 1, (length + LANES) // LANES * LANES), np.float32)
        _fill_transitions(table, words, transitions)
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
