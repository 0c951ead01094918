"""Arrays that are views of a file. Their pages count as memory until they are given back."""

import math
import mmap
import os
import weakref
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from smtflow.lib.arrays import Array

# Smaller arrays are not worth a system call to give their pages back.
_WORTH_RELEASING = 1 << 14
_HUGE_PAGE = 1 << 21
_PIECE = 1 << 24


class _Unflagged:
    """Offers an array without its read-only flag, for which Numba would compile kernels again."""

    def __init__(self, array: Array) -> None:
        self.base = array
        interface = array.__array_interface__
        self.__array_interface__ = {**interface, "data": (interface["data"][0], False)}


class MappedFile(mmap.mmap):
    path: Path
    status: os.stat_result

    @classmethod
    def open(cls, path: Path, writable: bool = False) -> Self:
        """Unless the file is `writable`, a write to one of its arrays ends the process.

        A private copy-on-write mapping would allow the write, but the system refuses one that is
        larger than memory.
        """
        with open(path, "rb+" if writable else "rb") as file:
            access = mmap.ACCESS_WRITE if writable else mmap.ACCESS_READ
            mapped = cls(file.fileno(), 0, access=access)
            mapped.path, mapped.status = path.absolute(), os.fstat(file.fileno())
        return mapped

    def array(self, offset: int, dtype: str, shape: Sequence[int]) -> Array:
        array = np.asarray(_Unflagged(np.frombuffer(self, dtype, math.prod(shape), offset)))
        if array.nbytes >= _WORTH_RELEASING:
            # Else a pass over a file's arrays would leave all of it resident.
            weakref.finalize(array, self.release, offset, array.nbytes)
        return array.reshape(shape)

    def release(self, offset: int, length: int) -> None:
        """Also gives back the pages before, which reading brought in again."""
        if length >= _WORTH_RELEASING and hasattr(mmap, "MADV_DONTNEED"):
            slack = offset % _HUGE_PAGE
            self.madvise(mmap.MADV_DONTNEED, offset - slack, length + slack)

    def copy(self, start: int, end: int) -> bytes:
        data = self[start:end]
        self.release(start, end - start)
        return data

    def is_at_its_path(self) -> bool:
        return self.path.exists() and os.path.samestat(self.path.stat(), self.status)


class Location(NamedTuple):
    file: MappedFile
    offset: int


def locate(array: Array) -> Location | None:
    """Returns None unless the array is one stretch of a mapped file."""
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
    """Yields a contiguous array's bytes in pieces, so that a mapped one is never all resident."""
    data = array.reshape(-1).view(np.uint8)
    for start in range(0, len(data), _PIECE):
        piece = data[start : start + _PIECE]
        yield piece.data
        release(piece)
