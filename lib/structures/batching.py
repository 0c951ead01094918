"""Cuts a stream into lists."""

import itertools
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

_LEAST_CHARACTERS = 1000


def batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    iterator = iter(items)
    while batch := list(itertools.islice(iterator, size)):
        yield batch


def growing_batches(lines: Iterable[str], largest: int) -> Iterator[list[str]]:
    """Each has an eighth of the characters so far, so that a short text too is shared out evenly.

    A batch ends with the line that takes it to that size, or to `largest` characters.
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
