"""Sorts and counts more records than memory holds.

Each chunk of a corpus yields a sorted run, which goes to scratch. The runs are then read back side
by side, a range of keys at a time. The memory setting decides only where those blocks are cut, so
it never changes a result.
"""

import contextlib
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from smtflow.lib.arrays import Array, group_starts, offsets_of
from smtflow.lib.errors import SmtflowError
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, write_checkpoint
from smtflow.lib.store.files import atomic_file
from smtflow.lib.structures.sorting import stable_order

_SAMPLE_STEP = 256
# Larger blocks sort no faster, and leave workers idle at the end.
_LARGEST_BLOCK = 1 << 21
# A block is copied while it is sorted and reduced, and several are under way at once.
_BLOCKS_IN_MEMORY = 24


class Run(NamedTuple):
    """Records that are sorted by their integer keys."""

    keys: Array  # integers, sorted
    values: Array  # a row for each key


class _Column(NamedTuple):
    """Names a file with the keys, or the values, of all runs end to end."""

    path: Path
    no_rows: Array  # gives their type and shape

    def read(self, starts: Array, ends: Array) -> Array:
        """Returns the rows from each start up to its end, joined.

        They are copied, as mapping them would bring in the pages around each of many runs.
        """
        offsets = offsets_of(ends - starts)
        rows = np.empty((offsets[-1], *self.no_rows.shape[1:]), self.no_rows.dtype)
        data, width = rows.reshape(-1).view(np.uint8).data, rows[:1].nbytes
        spans = np.column_stack([starts, offsets[:-1], offsets[1:]])[ends > starts] * width
        with open(self.path, "rb") as file:
            for position, first, end in spans.tolist():
                file.seek(position)
                if file.readinto(data[first:end]) < end - first:
                    raise SmtflowError(f"{self.path} was cut short while it was in use")
        return rows


class Block(NamedTuple):
    """Refers to all records within a range of keys."""

    keys: _Column
    values: _Column
    starts: Array
    ends: Array

    def read(self) -> tuple[Array, Array]:
        """Returns the keys and the values run by run, which leaves them unsorted."""
        return self.keys.read(self.starts, self.ends), self.values.read(self.starts, self.ends)

    def load(self) -> Run:
        """Returns the block's records, sorted by key."""
        return sorted_run(*self.read())


def sorted_run(keys: Array, values: Array) -> Run:
    """Sorts records by key, keeping the order of those with equal keys."""
    order = stable_order(keys)
    return Run(keys[order], values.take(order, axis=0))


def tally(keys: Array) -> Run:
    """Returns each distinct key with its count, and sorts `keys` in place."""
    keys.sort()
    starts = group_starts(keys)
    return Run(keys[starts], np.diff(starts, append=len(keys)).astype(np.uint32))


def summed(run: Run) -> Run:
    """Returns each distinct key of a run with the sum of its values."""
    starts = group_starts(run.keys)
    return Run(run.keys[starts], np.add.reduceat(run.values, starts, axis=0))


def spill(runs: Iterable[Run], runtime: Runtime, growth: int = 1) -> list[Block]:
    """Stores the runs, and returns blocks that cover them in the order of their keys.

    `growth` is how many times its own size a block will become.
    """
    paths = runtime.scratch_file("keys"), runtime.scratch_file("values")
    samples, lengths = [], []
    empty: Run | None = None
    with atomic_file(paths[0], False) as key_file, atomic_file(paths[1], False) as value_file:
        for run in runs:
            empty = empty or Run(run.keys[:0].copy(), run.values[:0].copy())
            for file, rows, like in zip((key_file, value_file), run, empty, strict=True):
                file.write(rows.astype(like.dtype, "C", "safe", copy=False).data)
            samples.append(run.keys[::_SAMPLE_STEP].copy())
            lengths.append(len(run.keys))
    if empty is None:
        return []
    keys, values = map(_Column, paths, empty)
    records, size = sum(lengths), sum(path.stat().st_size for path in paths)
    fitting = runtime.memory * records // (_BLOCKS_IN_MEMORY * growth * size + 1)
    step = max(1, min(fitting, _LARGEST_BLOCK, records // 4) // _SAMPLE_STEP)
    limits = np.unique(np.sort(np.concatenate(samples))[step::step])
    cuts = np.array(
        [_cuts(keys, *span, limits) for span in itertools.pairwise(offsets_of(lengths))]
    )
    return [Block(keys, values, starts, ends) for starts, ends in itertools.pairwise(cuts.T)]


def _cuts(keys: _Column, start: int, end: int, limits: Array) -> Array:
    """Returns the rows at which the key `limits` divide one run, with its start and end."""
    inner = np.searchsorted(keys.read(np.array([start]), np.array([end])), limits)
    return np.concatenate([[start], start + inner, [end]])


def discard(blocks: list[Block]) -> None:
    """Frees the runs' disk space before the stage ends."""
    if blocks:
        blocks[0].keys.path.unlink()
        blocks[0].values.path.unlink()


def stash(records: Iterable[object], runtime: Runtime) -> Checkpoint:
    """Writes records to scratch, as the chunks of a checkpoint."""
    path = runtime.scratch_file("stash")
    with write_checkpoint(path, "stash") as writer:
        for record in records:
            writer.add(record)
    return Checkpoint(path, verified=True)


def free(stashed: Checkpoint) -> None:
    """Frees a stash's disk space, as soon as nothing refers to it or to its arrays."""
    # Windows keeps a file that is still mapped; it goes with the scratch folder.
    with contextlib.suppress(PermissionError):
        stashed.path.unlink()


def totals(runs: Iterable[Run], runtime: Runtime, activity: str) -> Iterator[Run]:
    """Yields each distinct key with the sum of its values, in blocks of ascending keys."""
    blocks = spill(runs, runtime)
    yield from runtime.map(_sum_block, None, blocks, activity)
    discard(blocks)


def _sum_block(_: None, block: Block) -> Run:
    return summed(block.load())


def joined(runs: Iterable[Run]) -> Run:
    """Joins consecutive blocks into one run."""
    keys, values = zip(*runs, strict=True)
    return Run(np.concatenate(keys), np.concatenate(values))
