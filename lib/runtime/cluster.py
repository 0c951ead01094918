"""The executor for a Dask cluster whose machines share the workdir.

Arguments and results travel as parcels, so the network carries no large array.
"""

import collections
import contextlib
import functools
import itertools
import logging
import secrets
import threading
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import CancelledError, Future, wait
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from smtflow.lib import progress
from smtflow.lib.arrays import Array
from smtflow.lib.errors import SmtflowError
from smtflow.lib.runtime.executor import Counts, Threads, in_order
from smtflow.lib.runtime.parcels import Parcel
from smtflow.lib.store.checkpoint import Checkpoint, save

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")

_CONNECT_SECONDS = 5
_BUSY_SECONDS = 60
_WORKER_SECONDS = 600
_SECONDS_BETWEEN_LOOKS = 2
# A task costs Dask some milliseconds, so it takes up to this many items.
_MOST_ITEMS = 12
_COUNTS_PER_TASK = 1 << 20


_unpacked = functools.lru_cache(2)(Parcel.unpack)


def _work(
    function: Callable[[Any, Any], Any], shared: Parcel, items: Parcel, folder: Path
) -> Parcel:
    """Runs a task on a worker. It writes only new files, so that Dask may run it twice."""
    if not folder.exists():
        raise SmtflowError(f"a Dask worker cannot see {folder}; the workdir must be shared")
    return Parcel.pack([function(_unpacked(shared), item) for item in items.unpack()], folder)


def _count(work: tuple[Callable[..., R], Any, int, Path], items: list[Any]) -> tuple[list[R], Path]:
    """Runs a share of `accumulate` from zero, and returns the results and a file of counts."""
    function, shared, size, folder = work
    counts, path = np.zeros(size, np.int64), folder / f"counts-{secrets.token_hex(8)}"
    results = [function(shared, item, lambda: contextlib.nullcontext(counts)) for item in items]
    save(path, "counts", counts)
    return results, path


def _add_up(paths: list[Path], part: slice) -> Array:
    return functools.reduce(
        np.add, (Checkpoint(each, verified=True).value(-1)[part] for each in paths)
    )


def _groups(items: Iterable[T], lanes: int) -> Iterator[list[T]]:
    """Yields the items in groups that shrink towards the end, so that the workers end together."""
    remaining, left = iter(items), len(items) if isinstance(items, Sized) else 0
    while group := list(itertools.islice(remaining, min(max(left // (2 * lanes), 1), _MOST_ITEMS))):
        left -= len(group)
        yield group


class Cluster:
    """An `Executor` that runs chunk functions on the workers of a Dask cluster."""

    def __init__(self, client: Any, scratch: Path, here: Threads) -> None:
        self._client = client
        self._scratch = scratch.absolute()
        self.here = here

    def _lanes(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def map(self, function: Callable[[S, T], R], shared: S, items: Iterable[T]) -> Iterator[R]:
        lanes, parcel = self._lanes(), Parcel.pack(shared, self._scratch)
        sent = collections.deque[Parcel]()

        def submitted() -> Iterator[Any]:
            for group in _groups(items, lanes):
                sent.append(Parcel.pack(group, self._scratch))
                # A partial is opaque to Dask, which would otherwise search it for its own keys.
                task = functools.partial(_work, function, parcel, sent[-1], self._scratch)
                yield self._client.submit(task, pure=False)

        for packed in in_order(submitted(), 3 * lanes, self._result):
            results = packed.unpack(copied=True)
            packed.discard()
            sent.popleft().discard()
            yield from results
        parcel.discard()

    def _result(self, future: Any) -> Any:
        """Waits for a future's result, and for a new worker if none is left.

        It fetches in a thread, as a `result` that timed out would start its transfer again.
        """
        fetched: Future[Any] = Future()

        def fetch() -> None:
            try:
                fetched.set_result(future.result())
            except BaseException as error:
                fetched.set_exception(error)

        threading.Thread(target=fetch, daemon=True).start()
        while not wait([fetched], _SECONDS_BETWEEN_LOOKS).done:
            if not self._client.nthreads():
                progress.log.warning("no Dask worker is left; waiting for a new one")
                self.await_worker()
        return fetched.result()

    def await_worker(self) -> None:
        """Waits until the cluster has a worker, and fails if none comes in time."""
        progress.report("waiting for a Dask worker")
        try:
            self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            address = self._client.scheduler.address
            raise SmtflowError(f"the Dask scheduler at {address} has no workers") from None

    map_text = map

    def accumulate(
        self, function: Callable[[S, T, Counts], R], shared: S, items: Iterable[T], totals: Array
    ) -> Iterator[R]:
        listed, lanes, paths = list(items), self._lanes(), []
        size = max(-(-len(listed) // lanes), 1)
        groups = [listed[start : start + size] for start in range(0, len(listed), size)]
        work = function, shared, len(totals), self._scratch
        for results, path in self.map(_count, work, groups):
            paths.append(path)
            yield from results
        # The workers add up their files too, so that this process reads each count only once.
        starts = range(0, len(totals) if paths else 0, _COUNTS_PER_TASK)
        parts = [slice(start, start + _COUNTS_PER_TASK) for start in starts]
        for counts, part in zip(self.map(_add_up, paths, parts), parts, strict=True):
            totals[part] += counts
        for path in paths:
            path.unlink()


def _client_of(address: str) -> Any:
    """Connects to the Dask scheduler at this address.

    A scheduler that takes the connection but is slow to answer gets a second, longer try.
    """
    from distributed import Client

    for seconds in (_CONNECT_SECONDS, _BUSY_SECONDS):
        try:
            return Client(address, timeout=seconds, set_as_default=False)
        except TimeoutError:
            continue
        except (OSError, ValueError):
            break
    raise SmtflowError(f"no Dask scheduler answers at {address}")


@contextlib.contextmanager
def connect(address: str, scratch: Path, here: Threads | None = None) -> Iterator[Cluster]:
    """Yields the executor of the cluster at this address, once it has a worker.

    A lost scheduler or dying workers are raised as errors that the user can read. `here` are
    this process's own threads.
    """
    try:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError
    except ImportError:
        raise SmtflowError("--dask-scheduler needs smtflow's extra `cluster`") from None
    # Dask would log a traceback for each of the failures that are explained below.
    for name in ("distributed", "distributed.client", "tornado.application"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    progress.report("connecting to Dask")
    with _client_of(address) as client:
        try:
            cluster = Cluster(client, scratch, here or Threads(1))
            cluster.await_worker()
            yield cluster
        except KilledWorker:
            raise SmtflowError("Dask's workers keep dying; do they have enough memory?") from None
        except Exception as error:
            if client.status == "running" and not isinstance(
                error, CancelledError | CommClosedError
            ):
                raise
            raise SmtflowError(f"lost the Dask scheduler at {address}; a rerun resumes") from None
