"""Builds arrays part by part on disk, and maps them when they are whole."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from smtflow.lib.arrays import Array
from smtflow.lib.runtime.environment import Runtime
from smtflow.lib.store.mapping import MappedFile

R = TypeVar("R", bound=tuple[Any, ...] | Array)


def concatenate(parts: Iterable[R], runtime: Runtime) -> R:
    """Joins arrays, or named tuples of them (nested at will) field by field.

    There must be at least one part. A field whose name ends in `offsets` holds row offsets, and
    continues from the previous part.
    """
    files: dict[tuple[str, ...], Any] = {}
    ends: dict[tuple[str, ...], int] = {}

    def append(value: Any, name: tuple[str, ...]) -> None:
        if isinstance(value, tuple):
            for field in value._fields:  # type: ignore[attr-defined]
                append(getattr(value, field), (*name, field))
            return
        if name[-1].endswith("offsets"):
            value = (value[1:] if name in files else value) + ends.get(name, 0)
            ends[name] = value[-1] if len(value) else ends[name]
        if name not in files:
            files[name] = open(runtime.scratch_file(name[-1]), "wb")  # noqa: SIM115
        files[name].write(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)

    def mapped(example: Any, name: tuple[str, ...]) -> Any:
        if isinstance(example, tuple):
            fields = example._fields  # type: ignore[attr-defined]
            return type(example)(*(mapped(getattr(example, f), (*name, f)) for f in fields))
        return _map(Path(files[name].name), example)

    try:
        for part in parts:
            append(part, ("array",))
    finally:
        for file in files.values():
            file.close()
    return cast(R, mapped(part, ("array",)))


def _map(path: Path, example: Array) -> Array:
    items = path.stat().st_size // example.itemsize
    if not items:  # An empty file cannot be mapped.
        return example[:0]
    flat = MappedFile.open(path, writable=True).array(0, example.dtype.str, [items])
    return flat.reshape(-1, *example.shape[1:])
