"""Cuts a stream into lists."""

import itertools
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

_LEAST = 16


def batches(items: Iterable[T], size: int) -> Iterator[list[T]]:
    iterator = iter(items)
    while batch := list(itertools.islice(iterator, size)):
        yield batch


def growing_batches(items: Iterable[T], largest: int) -> Iterator[list[T]]:
    """Each is an eighth of what came before, so that a short stream too is shared out evenly."""
    iterator, seen = iter(items), 0
    while batch := list(itertools.islice(iterator, min(max(seen // 8, _LEAST), largest))):
        seen += len(batch)
        yield batch
