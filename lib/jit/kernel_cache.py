"""Keeps compiled kernels in the user's cache.

Numba's own disk cache misses a change in a callee from another file, and wants to write beside
the source. Ours has a folder named by the fingerprint of the kernel's module, which covers
everything that the module imports.
"""

import contextlib
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Self

import numba
from numba.core import caching
from numba.core.runtime import rtsys

from smtflow.lib.store.files import user_cache
from smtflow.lib.store.fingerprint import edited_source, fingerprint


class FingerprintLocator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file = file
        self._module = function.__module__

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> Self:
        return cls(function, file)

    def get_cache_path(self) -> str:
        root = os.environ.get("NUMBA_CACHE_DIR") or user_cache("kernels")
        # Numba's own key does not tell whether NUMBA_BOUNDSCHECK was set.
        build = "-checked" if numba.config.BOUNDSCHECK else ""
        return str(Path(root, f"{self._module}-{fingerprint(self._module)[:16]}{build}"))

    def get_source_stamp(self) -> str:
        return fingerprint(self._module)

    def get_disambiguator(self) -> str:
        return "kernel"


class KernelCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        others = numba.config.CACHE_LOCATOR_CLASSES
        numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{FingerprintLocator.__name__}"
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_LOCATOR_CLASSES = others

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own first imports all that compiling needs, which is a fifth of our start-up."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Code that was edited meanwhile may not be the code that the fingerprint names."""
        if not edited_source(self._py_func.__module__):
            super().save_overload(signature, compiled)

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """One process at a time compiles a kernel, and adds to its index."""
        from filelock import FileLock

        self._impl.locator.ensure_cache_path()
        with FileLock(Path(self._cache_path, f"{self._impl.filename_base}.lock")):
            yield
