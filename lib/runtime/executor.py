"""Maps over chunks, with results that do not depend on the number of workers.

A chunk function stands at the top level of a module and is called as `function(shared, item)`.
`shared` is what all chunks need: a record (see `lib.store.records`) of arrays, plain values and
settings. An item is small, or made of `Chunk` references. The function changes neither.
"""

import collections
import itertools
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol, TypeVar

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.runtime.processes import Helpers, core_count

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")

# A helper takes as long to start as four or five chunks of text take to tokenise.
_WORTH_A_PROCESS = 6


class Executor(Protocol):
    """Runs a chunk function over many items, on threads, processes or a cluster."""

    def map(self, function: Callable[[S, T], R], shared: S, items: Iterable[T]) -> Iterator[R]:
        """Yields `function(shared, item)` in the items' order, holding few results at a time."""

    def map_text(self, function: Callable[[S, T], R], shared: S, items: Iterable[T]) -> Iterator[R]:
        """Like `map`, for a function in plain Python, which threads cannot share out."""

    def accumulate(
        self, function: Callable[[S, T, Array], R], shared: S, items: Iterable[T], totals: Array
    ) -> Iterator[R]:
        """Like `map`, but `function(shared, item, counts)` also adds to integer `counts`.

        Each worker has its own counts, and their sum is added to `totals` when the iterator ends.
        Integers (fixed point) make that sum the same however the items were shared out.
        """


class Threads:
    """An `Executor` that uses this machine's cores.

    A pool of threads lives for one map only, so none is alive when Luigi forks.
    """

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
        """Maps a function in plain Python over helper processes, if there are enough items.

        This process works too, whenever its helpers have enough to do.
        """
        remaining = iter(items)
        first = list(itertools.islice(remaining, _WORTH_A_PROCESS * self.threads))
        count = min(self.threads, len(first) // _WORTH_A_PROCESS) - 1
        if count < 1:
            yield from (function(shared, item) for item in itertools.chain(first, remaining))
            return
        helpers = Helpers(count)
        pending: collections.deque[Future[R]] = collections.deque()
        try:
            for item in itertools.chain(first, remaining):
                if sum(not future.done() for future in pending) < 2 * count:
                    pending.append(helpers.submit(function, shared, item))
                else:
                    pending.append(Future())
                    pending[-1].set_result(function(shared, item))
                while pending and (pending[0].done() or len(pending) > 4 * self.threads):
                    yield pending.popleft().result()
            yield from (future.result() for future in pending)
        finally:
            helpers.shutdown(cancel_futures=True)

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
    """Yields the results of lazily submitted futures, with at most `ahead` more under way."""
    pending: collections.deque[Future[R]] = collections.deque()
    for future in futures:
        pending.append(future)
        if len(pending) > ahead:
            yield result(pending.popleft())
    while pending:
        yield result(pending.popleft())
