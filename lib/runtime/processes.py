"""Starts helper processes, for plain Python, which threads cannot share out."""

import contextlib
import functools
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from multiprocessing import get_context, parent_process
from types import ModuleType
from typing import Any, TypeVar

from smtflow.lib.runtime.process_memory import collect_sparingly

R = TypeVar("R")


def core_count() -> int:
    """Returns the number of cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Helpers(ProcessPoolExecutor):
    """A pool of spawned processes that leave Ctrl-C to their parent, and end with it."""

    def __init__(self, count: int) -> None:
        super().__init__(count, get_context("spawn"), serve_parent)

    def submit(self, function: Callable[..., R], /, *arguments: Any, **named: Any) -> Future[R]:
        """Submits a call. A process that starts for it does not run the user's script again."""
        with _spawning():
            return super().submit(function, *arguments, **named)


@contextlib.contextmanager
def in_background(work: Callable[[], None]) -> Iterator[None]:
    """Runs work that nobody waits for in another process, and kills it when the block ends."""
    process = get_context("spawn").Process(target=functools.partial(_serve, work), daemon=True)
    with _spawning():
        process.start()
    try:
        yield
    finally:
        process.kill()
        process.join()


def _serve(work: Callable[[], None]) -> None:
    serve_parent()
    work()


@contextlib.contextmanager
def _spawning() -> Iterator[None]:
    """Hides the user's script, which a new process would run again to import it.

    The process also inherits a blocked Ctrl-C, for the time until it can ignore it.
    """
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            from multiprocessing import resource_tracker

            # The tracker starts first, because starting it later would unblock the signal.
            resource_tracker.ensure_running()
            blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, blocked)
        stack.callback(sys.modules.__setitem__, "__main__", sys.modules["__main__"])
        sys.modules["__main__"] = ModuleType("__main__")
        yield


def serve_parent() -> None:
    """Makes this worker process leave Ctrl-C to its parent, and end when the parent does."""

    def follow() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow, daemon=True).start()
    collect_sparingly()
