"""Leaves the results of workers in scratch files, for a later step to read where they lie."""

from collections.abc import Callable, Iterable, Iterator, Sized
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from smtflow.lib import progress
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.checkpoint import Checkpoint, save
from smtflow.lib.store.files import remove

S = TypeVar("S")
T = TypeVar("T")
R = TypeVar("R")


class Stashed(NamedTuple):
    """Names a record in a scratch file."""

    path: Path

    @staticmethod
    def write(record: Any, path: Path) -> "Stashed":
        """Writes the record to this path."""
        save(path, "stash", record)
        return Stashed(path)

    def load(self, kind: type[T]) -> T:
        """Returns the record. Its arrays are views of the file, so never write to them."""
        return Checkpoint(self.path, verified=True).summary(kind)


def stash(
    function: Callable[[S, T], tuple[Any, R]],
    shared: S,
    items: Iterable[T],
    runtime: Runtime,
    activity: str,
    total: int | None = None,
) -> Iterator[tuple[Stashed, R]]:
    """Maps a function that returns a large record and a small summary of it.

    The worker writes the record to scratch, and only its name comes back with the summary.
    `total` is the number of items, for the progress of those that come one by one.
    """
    named: Iterable[tuple[T, Path]] = ((item, runtime.scratch_file("stash")) for item in items)
    if isinstance(items, Sized):
        named, total = list(named), len(items)
    return progress.track(runtime.executor.map(_write, (function, shared), named), activity, total)


def _write(
    work: tuple[Callable[[S, T], tuple[Any, R]], S], named: tuple[T, Path]
) -> tuple[Stashed, R]:
    (function, shared), (item, path) = work, named
    record, summary = function(shared, item)
    return Stashed.write(record, path), summary


def free(stashed: Iterable[Stashed]) -> None:
    """Frees the records' disk space before the stage ends."""
    for each in stashed:
        remove(each.path)
