"""Maps over chunks, with results that do not depend on the number of workers.

A chunk function stands at the top level of a module and is called as `function(shared, item)`.
`shared` is what all chunks need: a record (see `lib.store.records`) of arrays, plain values and
settings. An item is small, or made of `Chunk` references. The function changes neither.
"""

import collections
import contextlib
import itertools
import queue
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol, TypeAlias, TypeVar

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.runtime.processes import Helpers, core_count

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")
# A call of this lends an array of counts to one thread.
Counts: TypeAlias = Callable[[], contextlib.AbstractContextManager[Array]]

# A helper takes as long to start as four or five chunks of text take to tokenise.
_WORTH_A_PROCESS = 6
# This many threads share a copy of the counts, unless a small part of the memory holds more.
_THREADS_PER_COPY, _SHARE_FOR_COUNTS = 4, 32


class Executor(Protocol):
    """Runs a chunk function over many items, on threads, processes or a cluster."""

    @property
    def here(self) -> "Threads":
        """This process's own threads."""

    def map(self, function: Callable[[S, T], R], shared: S, items: Iterable[T]) -> Iterator[R]:
        """Yields `function(shared, item)` in the items' order, holding few results at a time."""

    def map_text(self, function: Callable[[S, T], R], shared: S, items: Iterable[T]) -> Iterator[R]:
        """Like `map`, for a function in plain Python, which threads cannot share out."""

    def accumulate(
        self, function: Callable[[S, T, Counts], R], shared: S, items: Iterable[T], totals: Array
    ) -> Iterator[R]:
        """Like `map`, but `function(shared, item, counts)` also adds to integer counts.

        It does so within `with counts() as array`, which it should leave soon, as other threads may
        wait for that array. The arrays' sum is added to `totals` when the iterator ends.
        Integers (fixed point) make that sum the same however the items were shared out.
        """


class Threads:
    """An `Executor` that uses this machine's cores.

    A pool of threads lives for one map only, so none is alive when Luigi forks.
    """

    def __init__(self, threads: int = 0, memory: int = sys.maxsize) -> None:
        self.threads = threads or core_count()
        self._memory = memory

    @property
    def here(self) -> "Threads":
        return self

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
        self, function: Callable[[S, T, Counts], R], shared: S, items: Iterable[T], totals: Array
    ) -> Iterator[R]:
        fitting = self._memory // (_SHARE_FOR_COUNTS * max(totals.nbytes, 1))
        copies = min(self.threads, -(-self.threads // _THREADS_PER_COPY) + fitting)
        others = [np.zeros(totals.shape, totals.dtype) for _ in range(copies - 1)]
        free = queue.LifoQueue[Array]()
        for array in (*others, totals):
            free.put(array)

        @contextlib.contextmanager
        def counts() -> Iterator[Array]:
            array = free.get()
            try:
                yield array
            finally:
                free.put(array)

        yield from self.map(lambda shared, item: function(shared, item, counts), shared, items)
        for own in others:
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
