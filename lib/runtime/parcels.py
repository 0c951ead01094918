"""Sends values between machines that share the workdir, with their large arrays left in files.

An array that lies in a file travels as a reference. Any other is written to the workdir first.
"""

import functools
import io
import pickle
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.store.checkpoint import Checkpoint, save
from smtflow.lib.store.files import remove
from smtflow.lib.store.mapping import Extent, MappedFile, locate

# An array in a file is known by the file's path and joined extents, and its offset, type and shape.
_Reference: TypeAlias = tuple[str, tuple[Extent, ...], int, str, tuple[int, ...]]

_LARGE_ARRAY = 1 << 12


class Parcel(NamedTuple):
    """A value on its way to another machine. Its outline travels as Dask's own arguments do."""

    outline: bytes
    path: Path  # No other parcel has it, so a worker may remember a parcel that it has unpacked.
    has_file: bool  # whether any array had to be written to that path

    @staticmethod
    def pack(value: Any, folder: Path) -> "Parcel":
        """Packs a value, with a new file in the folder if it needs one."""
        outline, path = io.BytesIO(), folder / f"parcel-{secrets.token_hex(8)}"
        packer = _Packer(outline)
        packer.dump(value)
        if packer.arrays:
            save(path, "parcel", packer.arrays)
        return Parcel(outline.getvalue(), path, bool(packer.arrays))

    def unpack(self, copied: bool = False) -> Any:
        """Returns the value. Its arrays are mapped and read-only, unless they are `copied`."""
        arrays = Checkpoint(self.path, verified=True).value(-1) if self.has_file else []
        finder = functools.partial(_array_at, arrays, functools.cache(MappedFile.open), copied)
        return _Unpacker(io.BytesIO(self.outline), finder).load()

    def discard(self) -> None:
        """Frees the parcel's disk space."""
        if self.has_file:
            remove(self.path)


class _Packer(pickle.Pickler):
    """Pickles each large array as a call of `_array_at`, and gathers those that lie in no file."""

    def __init__(self, outline: io.BytesIO) -> None:
        super().__init__(outline)
        self.arrays: list[Array] = []

    def reducer_override(self, item: Any) -> Any:
        if not isinstance(item, np.ndarray) or item.nbytes < _LARGE_ARRAY:
            return NotImplemented
        if (location := locate(item)) and location.file.is_at_its_path():
            file, offset = location
            return _array_at, ((str(file.path), file.joined, offset, item.dtype.str, item.shape),)
        self.arrays.append(item)
        return _array_at, (len(self.arrays) - 1,)


class _Unpacker(pickle.Unpickler):
    """Unpickles an outline, with `finder` in the place of `_array_at`."""

    def __init__(self, outline: io.BytesIO, finder: Callable[[int | _Reference], Array]) -> None:
        super().__init__(outline)
        self._finder = finder

    def find_class(self, module: str, name: str) -> Any:
        is_ours = (module, name) == (__name__, _array_at.__name__)
        return self._finder if is_ours else super().find_class(module, name)


def _array_at(
    written: list[Array], mapped: Callable[..., MappedFile], copied: bool, place: int | _Reference
) -> Array:
    """Returns one of the arrays that were `written` for a parcel, or one that lay in a file."""
    if isinstance(place, int):
        array = written[place]
    else:
        array = mapped(Path(place[0]), joined=place[1]).array(*place[2:])
    return array.copy() if copied else array
