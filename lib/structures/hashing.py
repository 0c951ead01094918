"""Hash tables with open addressing: rows that hold their keys, and an index of an array of keys.

In an index, rank 0 is reserved: a key that is absent is reported there.
"""

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.jit import int64, kernel
from smtflow.lib.jit.simd import prefetch

_SCATTER = np.uint64(0x9E3779B97F4A7C15)
_BATCH = 512
_HALF = np.uint64(32)


@kernel(inline="always")
def mix(state: int, value: int) -> int:
    """Folds a value into a 64-bit hash. `state` is a constant or a hash, never another value."""
    folded = (np.uint64(state) ^ np.uint64(value)) * _SCATTER + _HALF
    folded = (folded ^ (folded >> _HALF)) * _SCATTER
    return int64(folded ^ (folded >> np.uint64(29)))


@kernel
def mixed(states: Array, values: Array) -> Array:
    """Returns `mix` of each state with its value."""
    hashes = np.empty(len(states), np.int64)
    for n in range(len(states)):
        hashes[n] = mix(states[n], values[n])
    return hashes


@kernel(inline="always")
def home(key: int, size: int) -> np.uint64:
    """Returns where the search for a key starts, in an index of that size."""
    return (((np.uint64(key) * _SCATTER) >> _HALF) * np.uint64(size)) >> _HALF


@kernel(inline="always")
def next_place(place: int, size: int) -> int:
    """Returns the place that linear probing tries next."""
    return place + 1 if place + 1 < size else 0


@kernel(inline="always")
def row_of(table: Array, key: int) -> int:
    """Returns the row whose first column has the key, or the free row for it, which has 0 there."""
    row = int64(home(key, len(table)))
    while table[row, 0] != 0 and table[row, 0] != key:
        row = next_place(row, len(table))
    return row


@kernel(inline="always")
def place_of(key: int, keys: Array, index: Array, start: int) -> int:
    """Returns the place from `start` on that has the key's rank in `keys`, or the free one."""
    place = start
    while index[place] != 0 and keys[index[place]] != key:
        place = next_place(place, len(index))
    return place


def build_index(keys: Array) -> Array:
    """Returns the index of the keys, in which earlier ones are found with fewer probes."""
    index = np.zeros(2 * len(keys) + 1, np.uint32)
    _insert(keys, index)
    return index


@kernel
def _insert(keys: Array, index: Array) -> None:
    for rank in range(1, len(keys)):
        index[place_of(keys[rank], keys, index, int64(home(keys[rank], len(index))))] = rank


@kernel(_nrt=False)
def rank_of(key: int, keys: Array, index: Array) -> int:
    """Returns the key's place in `keys`, found by linear probing, or 0 if it is absent."""
    return index[place_of(key, keys, index, int64(home(key, len(index))))]


@kernel
def ranks_of(wanted: Array, keys: Array, index: Array) -> Array:
    """Returns `rank_of` of each wanted key.

    It probes for a batch of keys in rounds, as loops without branches let the cache misses overlap.
    """
    ranks = np.empty(len(wanted), np.uint32)
    pending, places = np.empty(_BATCH, np.uint64), np.empty(_BATCH, np.uint32)
    for first in range(0, len(wanted), _BATCH):
        count = min(_BATCH, len(wanted) - first)
        for k in range(count):
            pending[k], places[k] = first + k, home(wanted[first + k], len(index))
            prefetch(index, places[k])
        while count:
            for k in range(count):
                ranks[pending[k]] = index[places[k]]
                prefetch(keys, ranks[pending[k]])
            left = 0
            for k in range(count):
                n, place = pending[k], places[k] + 1
                pending[left], places[left] = n, place if place < len(index) else 0
                left += (ranks[n] != 0) & (keys[ranks[n]] != wanted[n])
            count = left
    return ranks
