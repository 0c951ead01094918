"""The executor for a Dask cluster whose machines share the workdir.

Tasks carry references to arrays in its files. An array that is in no file yet is written to the
workdir first.
"""

import contextlib
import functools
import io
import logging
import pickle
import secrets
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, wait
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from smtflow.lib import progress
from smtflow.lib.arrays import Array
from smtflow.lib.errors import SmtflowError
from smtflow.lib.runtime.executor import in_order
from smtflow.lib.store.checkpoint import Checkpoint, save
from smtflow.lib.store.mapping import Extent, MappedFile, locate

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")
# An array in a file is known by the file's path and joined extents, and its offset, type and shape.
_Reference: TypeAlias = tuple[str, tuple[Extent, ...], int, str, tuple[int, ...]]

_CONNECT_SECONDS = 5
_BUSY_SECONDS = 60
_WORKER_SECONDS = 600
_SECONDS_BETWEEN_LOOKS = 2
_LARGE_ARRAY = 1 << 12


class _Parcel(NamedTuple):
    """A value on its way to the workers. Its outline travels as Dask's own arguments do."""

    outline: bytes
    arrays: Path

    @staticmethod
    def pack(value: Any, folder: Path) -> "_Parcel":
        arrays: list[Array] = []

        class Packer(pickle.Pickler):
            def persistent_id(self, item: Any) -> int | _Reference | None:
                if not isinstance(item, np.ndarray) or item.nbytes < _LARGE_ARRAY:
                    return None
                if (location := locate(item)) and location.file.is_at_its_path():
                    file, offset = location
                    return str(file.path), file.joined, offset, item.dtype.str, item.shape
                arrays.append(item)
                return len(arrays) - 1

        outline, path = io.BytesIO(), folder.absolute() / f"shared-{secrets.token_hex(8)}"
        Packer(outline).dump(value)
        save(path, "shared arrays", arrays)
        return _Parcel(outline.getvalue(), path)


@functools.lru_cache(2)
def _unpack(outline: bytes, path: str) -> Any:
    if not Path(path).exists():
        raise SmtflowError(f"a Dask worker cannot see {path}; the workdir must be shared")
    arrays = Checkpoint(Path(path), verified=True).value(-1)
    mapped = functools.cache(MappedFile.open)

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, reference: int | _Reference) -> Array:
            if isinstance(reference, int):
                return arrays[reference]
            return mapped(Path(reference[0]), joined=reference[1]).array(*reference[2:])

    return Unpacker(io.BytesIO(outline)).load()


def _call(function: Callable[..., R], parcel: _Parcel, item: Any) -> R:
    return function(_unpack(parcel.outline, str(parcel.arrays)), item)


def _count(
    function: Callable[..., R], parcel: _Parcel, items: list[Any], size: int
) -> tuple[list[R], Path]:
    """Runs a share of `accumulate` on a worker, and returns the results and a file of counts.

    It starts from zero and writes to a new file, so that Dask may run it twice.
    """
    shared, counts = _unpack(parcel.outline, str(parcel.arrays)), np.zeros(size, np.int64)
    results = [function(shared, item, counts) for item in items]
    path = parcel.arrays.with_name(f"counts-{secrets.token_hex(8)}")
    save(path, "counts", counts)
    return results, path


class Cluster:
    """An `Executor` that runs chunk functions on the workers of a Dask cluster."""

    def __init__(self, client: Any, scratch: Path) -> None:
        self._client = client
        self._scratch = scratch

    def _lanes(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def _run(self, work: Callable[..., R], shared: Any, items: Iterable[Any]) -> Iterator[R]:
        parcel = _Parcel.pack(shared, self._scratch)
        # A partial is opaque to Dask, which would otherwise search the items for its own keys.
        futures = (
            self._client.submit(functools.partial(work, parcel, item), pure=False) for item in items
        )
        yield from in_order(futures, 2 * self._lanes(), self._result)
        # Windows keeps a file that a worker still maps; it goes with the scratch folder.
        with contextlib.suppress(PermissionError):
            parcel.arrays.unlink()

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

    def map(self, function: Callable[[S, T], R], shared: S, items: Iterable[T]) -> Iterator[R]:
        return self._run(functools.partial(_call, function), shared, items)

    map_text = map

    def accumulate(
        self, function: Callable[[S, T, Array], R], shared: S, items: Iterable[T], totals: Array
    ) -> Iterator[R]:
        listed = list(items)
        size = -(-len(listed) // self._lanes())
        groups = [listed[start : start + size] for start in range(0, len(listed), size)]
        work = functools.partial(_count, function, size=len(totals))
        for results, path in self._run(work, shared, groups):
            totals += Checkpoint(path, verified=True).value(-1)
            path.unlink()
            yield from results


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
def connect(address: str, scratch: Path) -> Iterator[Cluster]:
    """Yields the executor of the cluster at this address, once it has a worker.

    A lost scheduler or dying workers are raised as errors that the user can read.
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
            cluster = Cluster(client, scratch)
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
