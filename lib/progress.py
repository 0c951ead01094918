"""Gives the algorithms one logger for messages, and passes their progress on to watchers."""

import contextlib
import functools
import logging
from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias, TypeVar

T = TypeVar("T")
# A watcher is called with what is being done, the steps finished, and their total if it is known.
Watcher: TypeAlias = Callable[[str, int, int | None], None]

log = logging.getLogger("smtflow")
_watchers: list[Watcher] = []


@contextlib.contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Sends every progress report to `watcher` until the block ends."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


def report(activity: str, done: int = 0, total: int | None = None) -> None:
    """Tells every watcher that `done` of the activity's `total` steps are finished."""
    for watcher in _watchers:
        watcher(activity, done, total)


def track(items: Iterable[T], activity: str, total: int | None = None) -> Iterator[T]:
    """Yields the items, and reports each one as a step of the activity."""
    report(activity, 0, total)
    for done, item in enumerate(items, 1):
        report(activity, done, total)
        yield item


@functools.cache
def compiling(package: str) -> None:
    """Tells the user, once for each package, that its kernels are being compiled."""
    log.info("compiling the %s kernels (first use only)", package)


@functools.cache
def compiling_with_plain_numba() -> None:
    """Warns, once, that kernels are compiled by Numba's public interface alone."""
    log.warning(
        "this version of Numba differs from those that smtflow knows, so every run compiles its "
        "kernels again; the results are sound, and an earlier Numba starts sooner"
    )


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Drops every message that is logged within the block."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    log.addFilter(drop)
    try:
        yield
    finally:
        log.removeFilter(drop)


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Yields a list that gathers the text of every warning logged within the block."""
    warnings: list[str] = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno == logging.WARNING:
            warnings.append(record.getMessage())
        return True

    log.addFilter(note)
    try:
        yield warnings
    finally:
        log.removeFilter(note)
