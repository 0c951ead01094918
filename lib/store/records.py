"""Turns records (named tuples and dataclasses, nested at will) into plain values, and back."""

import dataclasses
import functools
import types
import typing
from typing import Any, TypeVar

T = TypeVar("T")


def fields_of(value: Any) -> dict[str, Any] | None:
    """Returns a record's fields by name, or None for any other value."""
    if isinstance(value, tuple) and hasattr(value, "_fields"):
        return dict(zip(value._fields, value, strict=True))
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return None


def restore(kind: type[T], value: Any) -> T:
    """Rebuilds a record of the given class, guided by its annotations.

    A stored field that the class lacks is ignored, and a field that was not stored takes its
    default, so a class can read part of a larger record or one from an earlier release.
    """
    return typing.cast(T, _restore(kind, value))


def _restore(kind: Any, value: Any) -> Any:
    if not isinstance(value, dict | list) or kind == list[str]:
        return value
    return _rebuild(kind, value)


def _rebuild(kind: Any, value: Any) -> Any:
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if origin in (types.UnionType, typing.Union):
        return _restore(_best_fit(arguments, value), value)
    if origin is list or (origin is tuple and arguments[-1] is ...):
        return origin(_restore(arguments[0], item) for item in value)
    if origin is tuple:
        return tuple(map(_restore, arguments, value))
    if origin is dict:
        return {key: _restore(arguments[1], item) for key, item in value.items()}
    if hasattr(kind, "_fields") or dataclasses.is_dataclass(kind):
        hints = _hints(kind)
        return kind(**{name: _restore(hints[name], value[name]) for name in hints if name in value})
    return value


def _best_fit(kinds: tuple[Any, ...], value: Any) -> Any:
    """Picks the record class that has most of the stored fields."""
    if not isinstance(value, dict):
        return kinds[0]
    return max(kinds, key=lambda kind: len(value.keys() & getattr(kind, "_fields", ())))


@functools.cache
def _hints(kind: type) -> dict[str, Any]:
    return typing.get_type_hints(kind)
