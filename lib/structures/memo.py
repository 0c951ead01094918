"""Caches a function and, unlike `functools.lru_cache`, can travel to another process."""

from collections.abc import Callable
from typing import Any, TypeVar

K = TypeVar("K")
V = TypeVar("V")

_CAPACITY = 1 << 18


class Memo(dict[K, V]):
    """A dictionary that computes a missing value from its key, and empties itself when full."""

    def __init__(self, compute: Callable[[K], V]) -> None:
        super().__init__()
        self._compute = compute

    def __reduce__(self) -> tuple[Any, ...]:
        """Travels without its values, which are quicker to compute again."""
        return dict.__new__, (type(self),), vars(self)

    def __missing__(self, key: K) -> V:
        if len(self) >= _CAPACITY:
            self.clear()
        value = self[key] = self._compute(key)
        return value
