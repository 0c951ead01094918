import itertools

import numpy as np
import pytest

from smtflow.lib.align.grid import ONE, empty_grid
from smtflow.lib.align.models.hmm import REACH, JumpTable
from smtflow.lib.corpus.encoded import Pairs, Sentences, join_pairs


def sentence(length):
    return Sentences(np.arange(length, dtype=np.int32), np.array([0, length]))


def enumerate_paths(table, emission):
    """Each alignment (-1 is NULL) with its probability, and the (class, jump) of its moves."""
    rows, length = len(emission), emission.shape[1] - 1

    def jump(k, i):
        return table.classes[k] if k >= 0 else 0, np.clip(i - k, -REACH, REACH) + REACH

    def move(k, i):
        return table.weights[jump(k, i)] / sum(
            table.weights[jump(k, other)] for other in range(length + 1)
        )

    for path in itertools.product(range(-1, length), repeat=rows):
        probability, k, jumps = 1.0, -1, []
        for j, i in enumerate(path):
            probability *= float(emission[j, i]) * (0.2 if i < 0 else 0.8 * move(k, i))
            if i >= 0:
                jumps.append(jump(k, i))
                k = i
        yield path, probability * move(k, length), [*jumps, jump(k, length)]


@pytest.mark.parametrize(
    ("length", "rows"), [(1, 1), (1, 4), (3, 1), (4, 4), (15, 2), (16, 2), (34, 2), (70, 1)]
)
def test_matches_enumeration(length, rows, monkeypatch):
    chance = np.random.default_rng(length)
    weights = chance.uniform(0.05, 1, (4, 2 * REACH + 1)).astype(np.float32)
    table = JumpTable(weights, chance.integers(1, 4, length).astype(np.int32), 0.2)
    grid = empty_grid(Pairs(sentence(length), sentence(rows), np.arange(1)), 0)
    grid.values[:] = chance.uniform(0.01, 1, len(grid.values))
    emission = grid.values.reshape(rows, -1).copy()
    paths = list(enumerate_paths(table, emission))
    total = sum(probability for _, probability, _ in paths)
    posteriors, jumps = np.zeros(emission.shape), np.zeros(weights.shape)
    for path, probability, moves in paths:
        posteriors[range(rows), path] += probability / total
        np.add.at(jumps, tuple(zip(*moves, strict=True)), probability / total)

    assert tuple(table.best_path(grid)) == max(paths, key=lambda each: each[1])[0]
    rough, counts = np.zeros((2, table.count_size), np.int64)
    table.expect(grid._replace(values=grid.values.copy()), rough)
    assert rough[: weights.size] / ONE == pytest.approx(jumps.ravel(), abs=0.01)
    monkeypatch.setattr("smtflow.lib.align.models.hmm._NEGLIGIBLE", 0.0)
    assert table.expect(grid, counts) == pytest.approx(np.log(total), abs=1e-4)
    assert grid.values == pytest.approx(posteriors.ravel(), abs=1e-5)
    observed, expected = counts.reshape(2, *weights.shape) / ONE
    assert observed == pytest.approx(jumps, abs=1e-5)
    assert expected.sum(axis=1) == pytest.approx(jumps.sum(axis=1), abs=1e-4)


def test_a_pair_leaves_nothing_behind_for_the_next():
    chance = np.random.default_rng(0)
    weights = chance.uniform(0.05, 1, (4, 2 * REACH + 1)).astype(np.float32)
    table = JumpTable(weights, chance.integers(1, 4, 50).astype(np.int32), 0.2)
    lengths = [(50, 300), (3, 2), (16, 9), (15, 41), (33, 1), (1, 5)]
    each = [Pairs(sentence(length), sentence(rows), np.arange(1)) for length, rows in lengths]
    grids = [empty_grid(pairs, 0) for pairs in [join_pairs(each), *each]]
    grids[0].values[:] = chance.uniform(1e-9, 1e-3, len(grids[0].values))
    for grid, start in zip(grids[1:], grids[0].offsets, strict=False):
        grid.values[:] = grids[0].values[start:][: len(grid.values)]
    together, apart = np.zeros((2, table.count_size), np.int64)
    wanted = sum(table.expect(grid, apart) for grid in grids[1:])
    assert table.expect(grids[0], together) == pytest.approx(wanted) and np.isfinite(wanted)
    assert grids[0].values.tolist() == [value for grid in grids[1:] for value in grid.values]
    assert together / ONE == pytest.approx(apart / ONE, abs=1e-3)
