"""Maps arrays from files, and releases their pages, which count as memory until then."""

import contextlib
import errno
import math
import mmap
import os
import sys
import weakref
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from smtflow.lib.arrays import Array

# The start and the length of a stretch of a file.
Extent: TypeAlias = tuple[int, int]

# A mapping can begin at a multiple of this on any system.
GRANULE = 1 << 16
_CAN_JOIN = sys.platform in ("linux", "darwin")
_MAP_FIXED = 0x10
# Smaller arrays are not worth a system call to give their pages back.
_WORTH_RELEASING = 1 << 14
_HUGE_PAGE = 1 << 21
_BLOCK_BYTES = 1 << 24


class _Unflagged:
    """Offers an array without its read-only flag, for which Numba would compile kernels again."""

    def __init__(self, array: Array) -> None:
        self.base = array
        interface = array.__array_interface__
        self.__array_interface__ = {**interface, "data": (interface["data"][0], False)}


class MappedFile(mmap.mmap):
    """A file mapped into memory, from which arrays are taken without copying."""

    path: Path
    status: os.stat_result
    joined: tuple[Extent, ...]
    is_copy = False

    @classmethod
    def copy_of(cls, path: Path) -> Self:
        """Reads a whole file into memory, where nothing that happens to the file can reach it."""
        with open(path, "rb") as file:
            status = os.fstat(file.fileno())
            mapped = cls(-1, max(status.st_size, 1))
            file.readinto(mapped)
        mapped.path, mapped.status, mapped.joined, mapped.is_copy = (
            path.absolute(),
            status,
            (),
            True,
        )
        return mapped

    @classmethod
    def open(cls, path: Path, writable: bool = False, joined: tuple[Extent, ...] = ()) -> Self:
        """Maps a whole file. Unless it is `writable`, a write to its arrays ends the process.

        A private copy-on-write mapping would allow the write, but the system refuses one that is
        larger than memory. The `joined` extents appear end to end, from where the first one starts.
        """
        with open(path, "rb+" if writable else "rb") as file:
            access = mmap.ACCESS_WRITE if writable else mmap.ACCESS_READ
            mapped = cls(file.fileno(), 0, access=access)
            mapped.path, mapped.status = path.absolute(), os.fstat(file.fileno())
            mapped.joined = joined
            if joined:
                mapped._join(file.fileno())
        return mapped

    def _join(self, descriptor: int) -> None:
        """Maps the extents over this mapping's own addresses, which Python's mmap cannot do."""
        import ctypes

        if sum(self.joined[-1]) > len(self):
            raise FileNotFoundError(errno.ENOENT, "the file was replaced", str(self.path))
        call = ctypes.CDLL(None, use_errno=True).mmap
        call.restype = ctypes.c_void_p
        call.argtypes = [ctypes.c_void_p, ctypes.c_size_t, *[ctypes.c_int] * 3, ctypes.c_int64]
        address = np.frombuffer(self, np.uint8).ctypes.data + self.joined[0][0]
        flags = mmap.MAP_SHARED | _MAP_FIXED
        for start, length in self.joined:
            if call(address, length, mmap.PROT_READ, flags, descriptor, start) != address:
                raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()), str(self.path))
            address += length

    def array(self, offset: int, dtype: str, shape: Sequence[int]) -> Array:
        """Returns a view of the array at this offset. Its pages are released when it is freed."""
        array = np.asarray(_Unflagged(np.frombuffer(self, dtype, math.prod(shape), offset)))
        if array.nbytes >= _WORTH_RELEASING:
            # Without this, a pass over a file's arrays would leave all of it resident.
            weakref.finalize(array, self.release, offset, array.nbytes)
        return array.reshape(shape)

    def release(self, offset: int, length: int) -> None:
        """Gives the pages of a stretch back to the system, unless the stretch is small.

        It also gives back the pages just before, which reading brought in again.
        """
        if length >= _WORTH_RELEASING and hasattr(mmap, "MADV_DONTNEED") and not self.is_copy:
            slack = offset % _HUGE_PAGE
            self.madvise(mmap.MADV_DONTNEED, offset - slack, length + slack)

    def copy(self, start: int, end: int) -> bytes:
        """Returns a copy of the bytes from `start` up to `end`, and releases their pages."""
        data = self[start:end]
        self.release(start, end - start)
        return data

    def is_at_its_path(self) -> bool:
        """Tells whether the path still leads to the file that was mapped."""
        return self.path.exists() and os.path.samestat(self.path.stat(), self.status)


def map_joined(file: MappedFile, parts: list[Extent], dtype: str, shape: Sequence[int]) -> Array:
    """Returns the array whose bytes lie in these parts. Where it cannot be mapped, it is read."""
    if _CAN_JOIN and not file.is_copy:
        with contextlib.suppress(FileNotFoundError):
            joined = MappedFile.open(file.path, joined=tuple(parts))
            # The path may lead to another file by now.
            if os.path.samestat(joined.status, file.status):
                return joined.array(parts[0][0], dtype, shape)
    data = np.concatenate([file.array(start, "u1", [length]) for start, length in parts])
    return data.view(dtype).reshape(shape)


class Location(NamedTuple):
    """The mapped file that holds an array, and the array's byte offset in it."""

    file: MappedFile
    offset: int


def locate(array: Array) -> Location | None:
    """Returns where an array lies in a mapped file, or None unless it is one stretch of one."""
    owner: object = array
    while isinstance(owner, np.ndarray | _Unflagged | memoryview):
        owner = owner.obj if isinstance(owner, memoryview) else owner.base
    if not isinstance(owner, MappedFile) or not array.flags.c_contiguous or not array.size:
        return None
    return Location(owner, array.ctypes.data - np.frombuffer(owner, np.uint8).ctypes.data)


def release(*arrays: Array) -> None:
    """Gives back the pages of the arrays that are mapped. They are read again when used."""
    for array in arrays:
        if location := locate(array):
            location.file.release(location.offset, array.nbytes)


def stream_bytes(array: Array) -> Iterator[memoryview]:
    """Yields a contiguous array's bytes in blocks, so that a mapped one is never all resident."""
    data = array.reshape(-1).view(np.uint8)
    for start in range(0, len(data), _BLOCK_BYTES):
        block = data[start : start + _BLOCK_BYTES]
        yield block.data
        release(block)
