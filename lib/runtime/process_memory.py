"""Tunes how a process frees memory: Python's garbage collector, and glibc's allocator."""

import atexit
import contextlib
import ctypes
import gc
import platform
from collections.abc import Iterator

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """Pauses the garbage collector, for a block that makes many objects and frees few."""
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
    """Makes the garbage collector run less often, and skip Numba's many objects at exit.

    This affects the whole process, so call it only in a process that smtflow owns.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def return_large_blocks() -> None:
    """Makes glibc give each block of 3 MiB or more back to the system as soon as it is freed.

    Left alone, it raises that limit to 32 MiB, and the holes in its heaps then stay resident.
    """
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, 3 << 20)
        # The smaller blocks of one chunk of work should serve the next without page faults.
        libc.mallopt(_M_TRIM_THRESHOLD, 16 << 20)
        # All threads share one heap, as each would otherwise keep those 16 MiB in its own.
        libc.mallopt(_M_ARENA_MAX, 1)
