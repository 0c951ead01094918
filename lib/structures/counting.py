"""Sorts and counts more records than memory holds.

Each part of a corpus yields a sorted run, which its worker writes to scratch. The runs are then
read back side by side, a range of keys at a time. The memory setting decides only where those
blocks are cut, so it never changes a result.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np

from smtflow.lib.arrays import Array, group_starts, offsets_of
from smtflow.lib.errors import SmtflowError
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.files import atomic_file
from smtflow.lib.structures.sorting import stable_order

S = TypeVar("S")
T = TypeVar("T")

# Each block reads a piece of every run, so a run should hold several chunks of a corpus.
CHUNKS_PER_RUN = 16
_SAMPLE_STEP = 256
# Larger blocks sort no faster, and leave workers idle at the end.
_LARGEST_BLOCK = 1 << 21
# A block is copied while it is sorted and reduced, and several are under way at once.
_BLOCKS_IN_MEMORY = 24


class Run(NamedTuple):
    """Records that are sorted by their integer keys."""

    keys: Array  # integers, sorted
    values: Array  # a row for each key


class _RunFile(NamedTuple):
    """Describes a file that holds a run's keys, and then its values."""

    path: Path
    records: int
    samples: Array  # evenly spaced keys
    no_rows: Run  # gives the type and shape of the keys and of the values


class Block(NamedTuple):
    """Refers to all records within a range of keys."""

    stem: Path  # Run n is in the file whose name has ".n" after this.
    no_rows: Run
    rows: Array  # [run, its records | the block's first | the block's end]

    def path_of(self, run: int) -> Path:
        """Returns the file of the run with this number."""
        return _path_of(self.stem, run)

    def read(self) -> Run:
        """Returns the keys and the values run by run, which leaves them unsorted.

        They are copied, as mapping them would bring in the pages around each of many runs.
        """
        offsets = offsets_of(self.rows[:, 2] - self.rows[:, 1]).tolist()
        read = Run(*(np.empty((offsets[-1], *x.shape[1:]), x.dtype) for x in self.no_rows))
        for run, (records, first, end) in enumerate(self.rows.tolist()):
            if first == end:
                continue
            with open(path := self.path_of(run), "rb") as file:
                for column, before in zip(read, (0, records * read.keys.itemsize), strict=True):
                    piece = column[offsets[run] : offsets[run + 1]]
                    file.seek(before + first * column.strides[0])
                    if file.readinto(piece.data) < piece.nbytes:
                        raise SmtflowError(f"{path} was cut short while it was in use")
        return read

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


def spill(
    function: Callable[[S, T], Run],
    shared: S,
    items: Sequence[T],
    runtime: Runtime,
    activity: str,
    growth: int = 1,
) -> list[Block]:
    """Stores the run of each item, and returns blocks that cover them in the order of their keys.

    All runs must have the same types. `growth` is how many times its own size a block will become.
    """
    stem = runtime.scratch_file("run")
    named = [(item, _path_of(stem, number)) for number, item in enumerate(items)]
    files = list(runtime.map(_write_run, (function, shared), named, activity))
    if not files:
        return []
    lengths, size = [file.records for file in files], sum(f.path.stat().st_size for f in files)
    fitting = runtime.memory * sum(lengths) // (_BLOCKS_IN_MEMORY * growth * size + 1)
    step = max(1, min(fitting, _LARGEST_BLOCK, sum(lengths) // 4) // _SAMPLE_STEP)
    limits = np.unique(np.sort(np.concatenate([file.samples for file in files]))[step::step])
    runs = [(file.path, file.records) for file in files]
    cuts = np.array(list(runtime.executor.map(_cuts, limits, runs)))
    return [
        Block(stem, files[0].no_rows, np.column_stack([lengths, firsts, ends]))
        for firsts, ends in itertools.pairwise(cuts.T)
    ]


def _path_of(stem: Path, run: int) -> Path:
    return Path(f"{stem}.{run}")


def _write_run(work: tuple[Callable[[S, T], Run], S], named: tuple[T, Path]) -> _RunFile:
    (function, shared), (item, path) = work, named
    run = function(shared, item)
    with atomic_file(path, durable=False) as file:
        for column in run:
            file.write(np.ascontiguousarray(column).data)
    no_rows = Run(run.keys[:0].copy(), run.values[:0].copy())
    return _RunFile(path, len(run.keys), run.keys[::_SAMPLE_STEP].copy(), no_rows)


def _cuts(limits: Array, run: tuple[Path, int]) -> Array:
    """Returns the rows at which the key `limits` divide one run, with its start and end."""
    path, records = run
    inner = np.fromfile(path, limits.dtype, records).searchsorted(limits)
    return np.concatenate([[0], inner, [records]])


def discard(blocks: list[Block]) -> None:
    """Frees the runs' disk space before the stage ends."""
    for run in range(len(blocks[0].rows) if blocks else 0):
        blocks[0].path_of(run).unlink()


def totals(
    function: Callable[[S, T], Run], shared: S, items: Sequence[T], runtime: Runtime, activity: str
) -> Iterator[Run]:
    """Yields each distinct key of the items' runs with the sum of its values, in rising blocks."""
    blocks = spill(function, shared, items, runtime, activity)
    yield from runtime.map(_sum_block, None, blocks, activity)
    discard(blocks)


def _sum_block(_: None, block: Block) -> Run:
    return summed(block.load())


def joined(runs: Iterable[Run]) -> Run:
    """Joins consecutive blocks into one run."""
    keys, values = zip(*runs, strict=True)
    return Run(np.concatenate(keys), np.concatenate(values))
