"""Cuts a stream into lists."""

import itertools
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

_LEAST_CHARACTERS = 1000


def batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    """Yields the items in lists of `size`, of which the last may be shorter.

    >>> list(batches(range(5), 2))
    [[0, 1], [2, 3], [4]]
    """
    iterator = iter(items)
    while batch := list(itertools.islice(iterator, size)):
        yield batch


def growing_batches(lines: Iterable[str], largest: int) -> Iterator[list[str]]:
    """Yields the lines in batches that grow, so that a short text too is shared out evenly.

    A batch ends with the line that takes it to an eighth of the characters so far (but at least
    _LEAST_CHARACTERS), or to `largest` characters.
    """
    batch: list[str] = []
    size = seen = 0
    for line in lines:
        batch.append(line)
        size += len(line) + 1
        if size >= min(max(seen // 8, _LEAST_CHARACTERS), largest):
            yield batch
            batch, size, seen = [], 0, seen + size
    if batch:
        yield batch
