"""What a heavy computation is lent: workers, memory, scratch space and a place to resume from."""

import contextlib
import itertools
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sized
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from lib import progress
from lib.arrays import Array
from lib.executor import Executor, Threads
from lib.settings import Resources
from lib.store.checkpoint import Checkpoint, save
from lib.store.framing import DamagedCheckpoint

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")


@dataclass
class Runtime:
    executor: Executor
    # Bytes of working data (beyond the model itself) to hold before spilling to `scratch`.
    memory: int
    # Emptied when the computation ends.
    scratch: Path
    # Outlives a killed computation; None where nothing can be resumed.
    resume_file: Path | None = None
    _serial: Iterator[int] = field(default_factory=itertools.count)

    def scratch_file(self, name: str) -> Path:
        return self.scratch / f"{next(self._serial)}-{name}"

    def map(
        self, function: Callable[[S, T], R], shared: S, items: Iterable[T], activity: str
    ) -> Iterator[R]:
        """`Executor.map`, with its progress reported."""
        return progress.track(self.executor.map(function, shared, items), activity, _size(items))

    def map_text(
        self, function: Callable[[S, T], R], shared: S, items: Iterable[T], activity: str
    ) -> Iterator[R]:
        """`map` for a function that holds the GIL."""
        results = self.executor.map_text(function, shared, items)
        return progress.track(results, activity, _size(items))

    def accumulate(
        self,
        function: Callable[[S, T, Array], R],
        shared: S,
        items: Iterable[T],
        totals: Array,
        activity: str,
    ) -> list[R]:
        """`Executor.accumulate`, run to its end with its progress reported."""
        results = self.executor.accumulate(function, shared, items, totals)
        return list(progress.track(results, activity, _size(items)))

    def remember(self, state: Any) -> None:
        """Keeps the record of a finished iteration, for `recall` after a crash."""
        if self.resume_file:
            save(self.resume_file, "resume", state)

    def recall(self, kind: type[T]) -> T | None:
        if self.resume_file is None:
            return None
        try:
            state = Checkpoint(self.resume_file).summary(kind)
        except (FileNotFoundError, DamagedCheckpoint):
            return None
        progress.log.info("resuming after the last finished iteration")
        return state


def _size(items: Iterable[Any]) -> int | None:
    return len(items) if isinstance(items, Sized) else None


@contextlib.contextmanager
def local_runtime(resources: Resources | None = None) -> Iterator[Runtime]:
    """For work outside a workdir: threads, and scratch space in the system's temporary folder."""
    resources = resources or Resources()
    with tempfile.TemporaryDirectory(prefix="smtflow-", ignore_cleanup_errors=True) as scratch:
        yield Runtime(Threads(resources.threads), resources.memory << 20, Path(scratch))
