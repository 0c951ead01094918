"""The HMM alignment model (Vogel et al. 1996), with NULL as in Och and Ney (2003).

The state is the position k of the last linked word, at first -1. The next word f_j either goes to
NULL and keeps k, with probability p0 t(f_j | NULL), or jumps to i, with (1 - p0) T(k, i) t(f_j | e_i).
After the last word the path jumps to position I, the end.

T(k, i) is the weight of the jump i - k, normalised over i = 0..I. Jumps beyond REACH share a weight.
A frequent word e_k has weights of its own, drawn towards those of all words (He 2007). The M-step
is that of `positions`. In the kernels, row I of T is the start and column I the end.
"""

from typing import NamedTuple, Self

import numpy as np

from lib.align.grid import ONE, Grid, matrix_of
from lib.align.settings import HmmSettings
from lib.arrays import Array
from lib.jit import kernel
from lib.simd import LANES, combine_rows

REACH = 12
_JUMPS = 2 * REACH + 1
_START_CLASS, _RARE_CLASS, _OWN_CLASSES = 0, 1, 2
# How many jumps' worth of evidence the shared distribution counts for in a word's own.
_PRIOR_STRENGTH = 50.0


class JumpTable(NamedTuple):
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

    def for_words(self, trained_ids: Array) -> Self:
        classes = np.where(trained_ids >= 0, self.classes[trained_ids], _RARE_CLASS)
        return self._replace(classes=classes.astype(np.int32))


def first_jumps(stem_of_word: Array, frequencies: Array, settings: HmmSettings) -> JumpTable:
    order = np.argsort(-np.bincount(stem_of_word, frequencies), kind="stable")
    frequent = order[: settings.jump_words]
    classes = np.full(len(order), _RARE_CLASS, np.int32)
    classes[frequent] = _OWN_CLASSES + np.arange(len(frequent))
    near_next_word = np.exp(-0.35 * np.abs(np.arange(-REACH, REACH + 1) - 1)).astype(np.float32)
    weights = np.tile(near_next_word, (_OWN_CLASSES + len(frequent), 1))
    return JumpTable(weights, classes[stem_of_word], settings.null_probability)


@kernel(inline="always")
def _state(table: JumpTable, words: Array, k: int) -> tuple[int, int]:
    """The class and the position of row k."""
    return (table.classes[words[k]], k) if k < len(words) else (_START_CLASS, -1)


@kernel(fastmath=True)
def _transitions(table: JumpTable, words: Array, width: int) -> Array:
    length = len(words)
    moves = np.zeros((length + 1, width), np.float32)
    for k in range(length + 1):
        word_class, position = _state(table, words, k)
        total = np.float32(0)
        for i in range(length + 1):
            moves[k, i] = table.weights[word_class, min(max(i - position + REACH, 0), 2 * REACH)]
            total += moves[k, i]
        for i in range(width):
            moves[k, i] /= total
    return moves


@kernel(fastmath=True)
def _forward_backward(table: JumpTable, grid: Grid, jumps: Array) -> float:
    """Leaves posteriors in the grid, and adds observed and expected jumps unless `jumps` is empty."""
    log_likelihood = 0.0
    stay, move = np.float32(table.null_probability), np.float32(1 - table.null_probability)
    for n in range(len(grid.offsets) - 1):
        matrix = matrix_of(grid, n)
        words = grid.given.words[grid.given.offsets[n] : grid.given.offsets[n + 1]]
        rows, length = len(matrix), len(words)
        width = (length + LANES) // LANES * LANES
        moves = _transitions(table, words, width)
        work = np.zeros((4, rows + 1, width), np.float32)
        # alpha[j], beta[j]: of the state before word j. linked[j, i]: the part of alpha[j + 1, i]
        # in which word j links to i. onward[j, i]: everything after a jump to i.
        alpha, beta, linked, onward = work[0], work[1], work[2], work[3]

        alpha[0, length] = 1
        for j in range(rows):
            combine_rows(alpha, length + 1, moves, linked, j)
            total = stay * matrix[j, length]
            for i in range(length):
                total += linked[j, i] * move * matrix[j, i]
            log_likelihood += np.log(total)
            null = matrix[j, length] = matrix[j, length] * stay / total
            for i in range(length):
                onward[j, i] = matrix[j, i] * move / total
            for i in range(width):
                linked[j, i] *= onward[j, i]
                alpha[j + 1, i] = linked[j, i] + null * alpha[j, i]

        ending = np.float32(0)
        backwards = np.zeros((length + 1, width), np.float32)
        for k in range(length + 1):
            ending += alpha[rows, k] * moves[k, length]
            for i in range(length + 1):
                backwards[i, k] = moves[k, i]
        log_likelihood += np.log(ending)
        onward[rows, length] = 1 / ending
        combine_rows(onward, length + 1, backwards, beta, rows)
        for j in range(rows - 1, -1, -1):
            null, staying = matrix[j, length], np.float32(0)
            for i in range(width):
                onward[j, i] *= beta[j + 1, i]
                staying += alpha[j, i] * beta[j + 1, i]
            combine_rows(onward, length, backwards, beta, j)
            for i in range(width):
                beta[j, i] += null * beta[j + 1, i]
            for i in range(length):
                matrix[j, i] = linked[j, i] * beta[j + 1, i]
            matrix[j, length] = null * staying

        if jumps.size:
            used, by_state = backwards, alpha.T
            for k in range(length + 1):
                combine_rows(by_state, rows + 1, onward, used, k)
            _count_jumps(table, words, moves, used, jumps)
    return log_likelihood


@kernel(fastmath=True)
def _count_jumps(table: JumpTable, words: Array, moves: Array, used: Array, jumps: Array) -> None:
    """The expected number of jumps from k to i is moves[k, i] * used[k, i]."""
    for k in range(len(moves)):
        word_class, position = _state(table, words, k)
        visits = np.float32(0)
        for i in range(moves.shape[1]):
            used[k, i] *= moves[k, i]
            visits += used[k, i]
        first, last = max(0, position - REACH + 1), min(len(moves), position + REACH)
        for i in range(first, last):
            jumps[0, word_class, i - position + REACH] += used[k, i]
            jumps[1, word_class, i - position + REACH] += visits * moves[k, i]
        for jump, start, end in ((0, 0, first), (2 * REACH, last, len(moves))):
            observed = expected = np.float32(0)
            for i in range(start, end):
                observed += used[k, i]
                expected += moves[k, i]
            jumps[0, word_class, jump] += observed
            jumps[1, word_class, jump] += visits * expected


@kernel
def _viterbi(table: JumpTable, grid: Grid) -> Array:
    path = np.empty(len(grid.emitted.words), np.int16)
    for n in range(len(grid.offsets) - 1):
        matrix = matrix_of(grid, n)
        words = grid.given.words[grid.given.offsets[n] : grid.given.offsets[n + 1]]
        rows, length = len(matrix), len(words)
        moves = _transitions(table, words, length + 1)
        best = np.zeros((rows + 1, length + 1))
        origin = np.empty((rows, length + 1), np.int16)  # -1 where word j goes to NULL
        best[0, length] = 1
        for j in range(rows):
            highest = 0.0
            for i in range(length + 1):
                score, came = best[j, i] * table.null_probability * matrix[j, length], -1
                emission = (1 - table.null_probability) * matrix[j, i] if i < length else 0.0
                for k in range(length + 1):
                    if best[j, k] * moves[k, i] * emission > score:
                        score, came = best[j, k] * moves[k, i] * emission, k
                best[j + 1, i], origin[j, i] = score, came
                highest = max(highest, score)
            for i in range(length + 1):
                best[j + 1, i] /= highest
        state = 0
        for k in range(length + 1):
            if best[rows, k] * moves[k, length] > best[rows, state] * moves[state, length]:
                state = k
        for j in range(rows - 1, -1, -1):
            path[grid.emitted.offsets[n] + j] = state if origin[j, state] >= 0 else -1
            if origin[j, state] >= 0:
                state = origin[j, state]
    return path
