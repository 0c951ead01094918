"""Batches for commands that must be quick on a file and prompt on a pipe."""

import queue
import threading
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

T = TypeVar("T")

_LARGEST = 4096


def ready_batches(items: Iterable[T]) -> Iterator[list[T]]:
    """Each batch is whatever has arrived by then, and at least one item."""
    arrived: queue.Queue[Any] = queue.Queue(_LARGEST)

    def read() -> None:
        try:
            for item in items:
                arrived.put(item)
            arrived.put(StopIteration())
        except Exception as error:
            arrived.put(error)

    threading.Thread(target=read, daemon=True).start()
    while True:
        batch = [arrived.get()]
        batch += [arrived.get() for _ in range(arrived.qsize())]
        ending = batch.pop() if isinstance(batch[-1], Exception) else None
        if batch:
            yield batch
        if isinstance(ending, StopIteration):
            return
        if ending:
            raise ending
