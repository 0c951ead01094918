"""Keeps Python's garbage collector out of work that makes many objects and frees few."""

import atexit
import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            if not gc.get_freeze_count():
                # The new objects join the oldest generation, or the next pass would visit them all.
                gc.freeze()
                gc.unfreeze()
            gc.enable()


def collect_sparingly() -> None:
    """For a process that is ours: fewer passes, and none over all of Numba's objects at the end."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
