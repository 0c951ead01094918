"""Sorting and counting more records than memory holds.

Each chunk of a corpus yields a sorted run, which goes to scratch. The runs are then read back side
by side, a range of keys at a time. The memory setting decides only where those blocks are cut, so
it never changes a result.
"""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from lib.arrays import Array, group_starts
from lib.runtime import Runtime
from lib.store.checkpoint import Checkpoint, write_checkpoint

_SAMPLE_STEP = 256
# Larger blocks sort no faster, and leave workers idle at the end.
_LARGEST_BLOCK = 1 << 21
# A block is copied while it is sorted and reduced, and several are under way at once.
_BLOCKS_IN_MEMORY = 24


class Run(NamedTuple):
    keys: Array  # int64, sorted
    values: Array  # a row for each key


class Block(NamedTuple):
    """All records within a range of keys."""

    runs: Checkpoint
    starts: Array
    ends: Array

    def load(self) -> Run:
        keys: list[Array] = []
        values = []
        for chunk, start, end in zip(self.runs.chunks, self.starts, self.ends, strict=True):
            if start < end or not keys:
                run = chunk.value()
                keys.append(run["keys"][start:end].copy())
                values.append(run["values"][start:end].copy())
        return sorted_run(np.concatenate(keys), np.concatenate(values))


def sorted_run(keys: Array, values: Array) -> Run:
    order = np.argsort(keys, kind="stable")
    return Run(keys[order], values.take(order, axis=0))


def tally(keys: Array) -> Run:
    """Each distinct key with its count. Sorts `keys` in place."""
    keys.sort()
    starts = group_starts(keys)
    return Run(keys[starts], np.diff(starts, append=len(keys)).astype(np.uint32))


def summed(run: Run) -> Run:
    starts = group_starts(run.keys)
    if not len(starts):
        return run
    return Run(run.keys[starts], np.add.reduceat(run.values, starts, axis=0))


def spill(runs: Iterable[Run], runtime: Runtime) -> list[Block]:
    """Stores the runs, and returns blocks that cover them in the order of their keys."""
    path = runtime.scratch_file("runs")
    samples, records, size = [], 0, 0
    with write_checkpoint(path, "runs") as writer:
        for run in runs:
            writer.add(run)
            samples.append(run.keys[::_SAMPLE_STEP].copy())
            records += len(run.keys)
            size += run.keys.nbytes + run.values.nbytes
    if not samples:
        return []
    stored = Checkpoint(path, verified=True)
    fitting = runtime.memory * records // (_BLOCKS_IN_MEMORY * size + 1)
    step = max(1, min(fitting, _LARGEST_BLOCK, records // 4) // _SAMPLE_STEP)
    limits = np.unique(np.sort(np.concatenate(samples))[step::step])
    cuts = np.array(
        [[0, *np.searchsorted(run.keys, limits), len(run.keys)] for run in stored.read(Run)]
    )
    return [Block(stored, starts, ends) for starts, ends in itertools.pairwise(cuts.T)]


def discard(blocks: list[Block]) -> None:
    """Frees the runs' disk space before the stage ends."""
    if blocks:
        blocks[0].runs.path.unlink()


def totals(runs: Iterable[Run], runtime: Runtime, activity: str) -> Iterator[Run]:
    """Each distinct key with the sum of its values, in blocks of ascending keys."""
    blocks = spill(runs, runtime)
    yield from runtime.map(_sum_block, None, blocks, activity)
    discard(blocks)


def _sum_block(_: None, block: Block) -> Run:
    return summed(block.load())


def joined(runs: Iterable[Run]) -> Run:
    """Consecutive blocks as one run."""
    keys, values = zip(*runs, strict=True)
    return Run(np.concatenate(keys), np.concatenate(values))
