"""Maps over chunks, with results that do not depend on the number of workers.

A chunk function stands at the top level of a module and is called as `function(shared, item)`.
`shared` is what all chunks need: a record (see `lib.store.records`) of arrays, plain values and
settings. An item is small, or made of `Chunk` references. The function changes neither.
"""

import collections
import itertools
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context, parent_process
from types import ModuleType
from typing import Any, Protocol, TypeVar

import numpy as np

from smtflow.lib.arrays import Array

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")

_BEFORE_PROCESSES = 24


class Executor(Protocol):
    def map(self, function: Callable[[S, T], R], shared: S, items: Iterable[T]) -> Iterator[R]:
        """The results in the items' order. Only a few are held at a time."""

    def map_text(self, function: Callable[[S, T], R], shared: S, items: Iterable[T]) -> Iterator[R]:
        """Like `map`, for a function in plain Python, which threads cannot share out."""

    def accumulate(
        self, function: Callable[[S, T, Array], R], shared: S, items: Iterable[T], totals: Array
    ) -> Iterator[R]:
        """Like `map`, but `function(shared, item, counts)` also adds to integer `counts`.

        Each worker has its own counts, and their sum is added to `totals` when the iterator ends.
        Integers (fixed point) make that sum the same however the items were shared out.
        """


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Threads:
    """A pool lives for one map only, so none is alive when Luigi forks."""

    def __init__(self, threads: int = 0, memory: int = sys.maxsize) -> None:
        self.threads = threads or core_count()
        self._memory = memory

    def map(self, function: Callable[[S, T], R], shared: S, items: Iterable[T]) -> Iterator[R]:
        pool = ThreadPoolExecutor(self.threads)
        try:
            yield from in_order(
                (pool.submit(function, shared, item) for item in items), 2 * self.threads
            )
        except KeyboardInterrupt:
            pool.shutdown(wait=False, cancel_futures=True)
            raise
        except BaseException:
            pool.shutdown(cancel_futures=True)
            raise
        pool.shutdown()

    def map_text(self, function: Callable[[S, T], R], shared: S, items: Iterable[T]) -> Iterator[R]:
        """Starts processes only once there has been enough work to pay for them."""
        remaining = iter(items)
        for item in itertools.islice(remaining, _BEFORE_PROCESSES if self.threads > 1 else None):
            yield function(shared, item)
        pool = None
        try:
            for first in remaining:
                pool = ProcessPoolExecutor(self.threads, get_context("spawn"), serve_parent)
                rest = itertools.chain([first], remaining)
                futures = (_submit_apart(pool, function, shared, item) for item in rest)
                yield from in_order(futures, 2 * self.threads)
        finally:
            if pool:
                pool.shutdown(cancel_futures=True)

    def accumulate(
        self, function: Callable[[S, T, Array], R], shared: S, items: Iterable[T], totals: Array
    ) -> Iterator[R]:
        counts: dict[int, Array] = {}
        unclaimed = [totals]

        def count(shared: S, item: T) -> R:
            thread = threading.get_ident()
            if thread not in counts:
                try:
                    counts[thread] = unclaimed.pop()
                except IndexError:
                    counts[thread] = np.zeros(totals.shape, totals.dtype)
            return function(shared, item, counts[thread])

        # Threads beyond the second join in only while their counts fit in memory.
        threads = min(self.threads, 2 + self._memory // max(totals.nbytes, 1))
        yield from Threads(threads).map(count, shared, items)
        for own in counts.values():
            if own is not totals:
                totals += own


def in_order(
    futures: Iterable[Future[R]], ahead: int, result: Callable[[Future[R]], R] = Future.result
) -> Iterator[R]:
    """The results of lazily submitted futures, with at most `ahead` more under way."""
    pending: collections.deque[Future[R]] = collections.deque()
    for future in futures:
        pending.append(future)
        if len(pending) > ahead:
            yield result(pending.popleft())
    while pending:
        yield result(pending.popleft())


def _submit_apart(pool: ProcessPoolExecutor, work: Callable[..., R], *arguments: Any) -> Future[R]:
    """Hides the user's script, which a new process would run again to import it."""
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        return pool.submit(work, *arguments)
    finally:
        sys.modules["__main__"] = script


def serve_parent() -> None:
    """A worker process leaves Ctrl-C to its parent, and does not outlive it."""

    def follow() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()
