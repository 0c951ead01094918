"""Reads a file in large batches and a pipe without delay, and reads either of them twice."""

import os
import queue
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

import msgpack

from smtflow.lib.structures.batching import batches

T = TypeVar("T")

LARGEST_BATCH = 4096


def ready_runs(items: Iterable[T]) -> Iterator[Iterator[T]]:
    """Splits a stream into runs of the items that have already arrived.

    A run waits for its first item, and ends when no more has arrived. The caller must use up each
    run before it takes the next.
    """
    arrived: queue.Queue[Any] = queue.Queue(LARGEST_BATCH)
    endings: list[Exception] = []

    def read() -> None:
        try:
            for item in items:
                arrived.put(item)
            arrived.put(StopIteration())
        except Exception as error:
            arrived.put(error)

    def run() -> Iterator[T]:
        count = 1
        while count:
            batch = [arrived.get() for _ in range(count)]
            if isinstance(batch[-1], Exception):
                endings.append(batch.pop())
            yield from batch
            count = arrived.qsize()

    threading.Thread(target=read, daemon=True).start()
    while not endings:
        yield run()
    if not isinstance(endings[0], StopIteration):
        raise endings[0]


def ready_batches(items: Iterable[T]) -> Iterator[list[T]]:
    """Yields the items that have arrived so far, in lists of 1 to `LARGEST_BATCH` items."""
    return (batch for run in ready_runs(items) for batch in batches(run, LARGEST_BATCH))


def read_twice(
    read: Callable[[], Iterator[T]], paths: Iterable[str]
) -> tuple[Iterator[T], Iterator[T]]:
    """Returns two passes over lines or tuples of them; the first must end before the second starts.

    `read` must be lazy. Files are read again. What comes from a pipe waits in a temporary file.
    """
    if all(path != "-" and os.path.isfile(path) for path in paths):
        return read(), read()
    spool = tempfile.TemporaryFile(prefix="smtflow-")  # noqa: SIM115

    def first() -> Iterator[T]:
        for item in read():
            spool.write(msgpack.packb(item))
            yield item

    def second() -> Iterator[T]:
        with spool:
            spool.seek(0)
            yield from msgpack.Unpacker(spool, use_list=False)

    return first(), second()
