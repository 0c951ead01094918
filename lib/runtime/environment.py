"""Lends a heavy computation its workers, memory, scratch space and a place to resume from."""

import collections
import contextlib
import itertools
import secrets
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sized
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from smtflow.lib import progress
from smtflow.lib.arrays import Array
from smtflow.lib.runtime.executor import Counts, Executor, Threads
from smtflow.lib.settings import Resources
from smtflow.lib.store.checkpoint import Checkpoint, Chunk, write_checkpoint
from smtflow.lib.store.digests import value_digest
from smtflow.lib.store.files import move_into_place
from smtflow.lib.store.fingerprint import fingerprint
from smtflow.lib.store.framing import whole

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")


@dataclass
class Runtime:
    """The workers, the memory allowance and the folders that one computation may use."""

    executor: Executor
    # Bytes of working data (beyond the model itself) to hold before spilling to `scratch`.
    memory: int
    # This folder is emptied when the computation ends.
    scratch: Path
    # This file outlives a killed computation. It is None where nothing can be resumed.
    resume_file: Path | None = None
    # The folder that keeps the results of `map_text` for later computations, and the names of the
    # results that this computation used.
    pieces: Path | None = None
    used_pieces: list[str] = field(default_factory=list)
    _serial: Iterator[int] = field(default_factory=itertools.count)
    # How many training loops have begun. The number of the latest is its resume key.
    _loop: int = 0
    # The loop whose state the resume file held when the latest loop began.
    _furthest_loop: int = 0

    @property
    def here(self) -> Threads:
        """Local threads, for work on whole tables that is not worth sending elsewhere."""
        return self.executor.here

    def scratch_file(self, name: str) -> Path:
        """Returns a new path, which is absolute because workers may stand in another folder."""
        return self.scratch.absolute() / f"{next(self._serial)}-{name}"

    def map(
        self, function: Callable[[S, T], R], shared: S, items: Iterable[T], activity: str
    ) -> Iterator[R]:
        """Runs `Executor.map`, and reports its progress."""
        return progress.track(self.executor.map(function, shared, items), activity, _size(items))

    def map_text(
        self, function: Callable[[S, Chunk], Any], shared: S, chunks: list[Chunk], activity: str
    ) -> list[Path]:
        """Maps a slow function in plain Python over chunks of text, and returns the results' paths.

        Each result is the one chunk of a checkpoint, named by the code, `shared` and the chunk's
        text, so a chunk that has come before is not computed again. The result must not depend on
        the chunk's arrays.
        """
        folder = (self.pieces or self.scratch).absolute()
        folder.mkdir(exist_ok=True)
        recipe = [fingerprint(function.__module__), function.__name__, repr(shared)]
        paths = [folder / value_digest([recipe, chunk.text_digest()]) for chunk in chunks]
        self.used_pieces += [path.name for path in paths]
        # The largest chunks come first, so that no worker is left with one while the others wait.
        by_size = sorted(
            zip(paths, chunks, strict=True),
            key=lambda each: -each[1].checkpoint.text_size(each[1].number),
        )
        missing = {path: chunk for path, chunk in by_size if not whole(path)}
        if 0 < len(missing) < len(paths):
            progress.log.info("%s only %d of %d chunks", activity, len(missing), len(paths))
        work = function, shared, self.scratch.absolute()
        written = self.executor.map_text(_write_piece, work, list(missing.items()))
        collections.deque(progress.track(written, activity, len(missing)), maxlen=0)
        return paths

    def accumulate(
        self,
        function: Callable[[S, T, Counts], R],
        shared: S,
        items: Iterable[T],
        totals: Array,
        activity: str,
    ) -> list[R]:
        """Runs `Executor.accumulate` to its end, and reports its progress."""
        results = self.executor.accumulate(function, shared, items, totals)
        return list(progress.track(results, activity, _size(items)))

    def recall(self, kind: type[T]) -> T | None:
        """Begins a training loop, and returns what the same loop remembered in a killed run.

        Loops run one after another, and are told apart by their order. A computation begins the
        same loops in the same order every time, so none can be handed the state of another.
        """
        self._loop += 1
        if self.resume_file is None or not whole(self.resume_file):
            return None
        remembered = Checkpoint(self.resume_file, verified=True)
        self._furthest_loop = remembered.value(0)
        if self._furthest_loop != self._loop:
            return None
        progress.log.info("resuming after the last finished iteration")
        return remembered.summary(kind)

    def remember(self, state: Any) -> None:
        """Keeps the state of the current loop after an iteration, for `recall` after a crash.

        Only the furthest loop is kept. After a crash, those before it are computed again.
        """
        if self.resume_file and self._loop >= self._furthest_loop:
            with write_checkpoint(self.resume_file, "resume") as writer:
                writer.add(self._loop)
                writer.summary = state


def _write_piece(work: tuple[Callable[[S, Chunk], Any], S, Path], item: tuple[Path, Chunk]) -> None:
    """Computes a result of `map_text`, and moves it from the scratch folder to its path."""
    (function, shared, scratch), (path, chunk) = work, item
    # Dask may run a task twice, even at the same time.
    draft = scratch / f"piece-{secrets.token_hex(8)}"
    with write_checkpoint(draft, "piece") as writer:
        writer.add(function(shared, chunk), compress=True)
    move_into_place(draft, path)


def _size(items: Iterable[Any]) -> int | None:
    return len(items) if isinstance(items, Sized) else None


@contextlib.contextmanager
def local_runtime(resources: Resources | None = None) -> Iterator[Runtime]:
    """Yields a runtime for work outside a workdir, with threads and a temporary folder."""
    resources = resources or Resources()
    with tempfile.TemporaryDirectory(prefix="smtflow-", ignore_cleanup_errors=True) as scratch:
        memory = resources.memory << 20
        yield Runtime(Threads(resources.threads, memory), memory, Path(scratch))
