"""Defines the array type of all signatures, and the offsets that cut a flat array into rows."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]


def offsets_of(lengths: Array | Sequence[int]) -> Array:
    """Returns the offsets that cut a flat array into rows of these lengths.

    Row n of the array is `flat[offsets[n]:offsets[n + 1]]`.

    >>> offsets_of([2, 0, 3]).tolist()
    [0, 2, 2, 5]
    """
    offsets = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(np.asarray(lengths, np.int64), out=offsets[1:])
    return offsets


def select_rows(offsets: Array, rows: Array) -> tuple[Array, Array]:
    """Returns the flat positions of the given rows' items, and the offsets of those rows alone."""
    lengths = offsets[rows + 1] - offsets[rows]
    selected = offsets_of(lengths)
    return np.repeat(offsets[rows] - selected[:-1], lengths) + np.arange(selected[-1]), selected


def group_starts(keys: Array) -> Array:
    """Returns where each run of equal keys begins."""
    return np.flatnonzero(np.concatenate(([True], keys[1:] != keys[:-1]))[: len(keys)])


def find(wanted: Array, keys: Array) -> Array:
    """Returns the place of each wanted key among sorted keys, or -1."""
    if not len(keys):
        return np.full(len(wanted), -1)
    places = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    return np.where(keys[places] == wanted, places, -1)


def even_spans(costs: Array, limit: int) -> list[Array]:
    """Cuts rows into consecutive groups that each cost about `limit`."""
    groups = offsets_of(costs)[:-1] // limit
    return np.split(np.arange(len(costs)), group_starts(groups)[1:]) if len(costs) else []


def ranks_in_groups(keys: Array) -> Array:
    """Returns each item's place, from 0, in its run of equal keys.

    >>> ranks_in_groups(np.array([7, 7, 7, 2, 2])).tolist()
    [0, 1, 2, 0, 1]
    """
    starts = group_starts(keys)
    return np.arange(len(keys)) - np.repeat(starts, np.diff(starts, append=len(keys)))


def extended(values: Array, size: int, fill: int) -> Array:
    """Returns the values with `fill` after them, up to this size."""
    return np.pad(values, (0, size - len(values)), constant_values=fill)
