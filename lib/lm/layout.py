"""Step 4 gives each entry its next state, and writes the hash table from front to back."""

from collections.abc import Iterable, Iterator

import numpy as np

from smtflow.lib import counting
from smtflow.lib.arrays import Array, group_starts
from smtflow.lib.growing import concatenate
from smtflow.lib.lm.ngrams import EMPTY, NEXT, STATE, empty_entries, homes, table_size
from smtflow.lib.runtime import Runtime


def lay_out(rows: Iterable[counting.Run], ngrams: int, runtime: Runtime) -> Array:
    """Builds `NgramModel.entries` in scratch, from the rows that the module `entries` gives."""
    size = table_size(ngrams)
    by_hash = counting.spill(rows, runtime)
    by_home = counting.spill(runtime.map(_link, size, by_hash, "linking n-grams"), runtime)
    counting.discard(by_hash)
    entries = concatenate(_stretches(by_home, size, runtime), runtime)
    counting.discard(by_home)
    # Entries that were pushed past the end go on from the start.
    place = 0
    for row in entries[size:]:
        while entries[place, STATE] != EMPTY:
            place += 1
        entries[place] = row
    return entries[:size]


def _link(size: int, block: counting.Block) -> counting.Run:
    hashes, rows = block.load()
    starts = group_starts(hashes)
    offered = np.maximum.reduceat(rows[:, NEXT], starts)
    rows[:, NEXT] = offered.repeat(np.diff(starts, append=len(rows)))
    rows = rows.compress(rows[:, STATE] != EMPTY, axis=0)
    return counting.sorted_run(homes(rows, size), rows)


def _stretches(blocks: list[counting.Block], size: int, runtime: Runtime) -> Iterator[Array]:
    """Each entry takes the first place from its home on that the earlier ones left free."""
    written = 0
    for first_choices, rows in runtime.map(_load, None, blocks, "writing n-grams"):
        ranks = np.arange(len(rows))
        places = np.maximum.accumulate((first_choices - written - ranks).clip(min=0)) + ranks
        stretch = empty_entries(places.max(initial=-1) + 1)
        stretch[places] = rows
        written += len(stretch)
        yield stretch
    yield empty_entries(max(size - written, 0))


def _load(_: None, block: counting.Block) -> counting.Run:
    return block.load()
