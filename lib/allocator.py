"""Tunes the C library's allocator for a process that drops and makes many large tables."""

import ctypes
import platform

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


def return_large_blocks() -> None:
    """Makes glibc give each block of 3 MiB or more back to the system as soon as it is freed.

    Left alone, it raises that limit to 32 MiB, and the holes in its heaps then stay resident.
    """
    if platform.libc_ver()[0] == "glibc":
        libc = ctypes.CDLL(None)
        libc.mallopt(_M_MMAP_THRESHOLD, 3 << 20)
        # The smaller blocks of one chunk of work should serve the next without page faults.
        libc.mallopt(_M_TRIM_THRESHOLD, 16 << 20)
        # Else each thread would keep that much in a heap of its own.
        libc.mallopt(_M_ARENA_MAX, 1)
