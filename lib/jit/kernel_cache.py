"""Keeps compiled kernels in the user's cache.

Numba's own disk cache misses a change in a callee from another file, and wants to write beside
the source. Ours has a folder named by the fingerprint of the kernel's module, which covers
everything that the module imports.
"""

import contextlib
import os
import pickle
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Self

import numba
import xxhash
from numba.core import caching
from numba.core.runtime import rtsys

from smtflow.lib.store.files import is_writable_folder, lasting_cache, warn_of_unwritable_cache
from smtflow.lib.store.fingerprint import edited_source, fingerprint

_DIGEST_BYTES = 16


class FingerprintLocator(caching._CacheLocator):
    """Tells Numba to cache a kernel in a folder named by its module's fingerprint."""

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file = file
        self._module = function.__module__

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> Self:
        """Returns the locator of a function. Unlike Numba's own, it accepts every function."""
        return cls(function, file)

    def get_cache_path(self) -> str:
        """Returns the module's folder, under NUMBA_CACHE_DIR or else the user's cache."""
        root = os.environ.get("NUMBA_CACHE_DIR") or lasting_cache("kernels")
        # Numba's own key does not tell whether NUMBA_BOUNDSCHECK was set.
        build = "-checked" if numba.config.BOUNDSCHECK else ""
        return str(Path(root, f"{self._module}-{fingerprint(self._module)[:16]}{build}"))

    def get_source_stamp(self) -> str:
        """Returns the fingerprint, by which Numba tells whether cached code is stale."""
        return fingerprint(self._module)

    def get_disambiguator(self) -> str:
        """Returns a constant for the file's name, where Numba would put the line number."""
        return "kernel"


class _CheckedFiles(caching.IndexDataCacheFile):
    """A kernel's index and data files, of which a damaged one counts as missing."""

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # A damaged pickle can raise almost anything.
            return {}

    def _load_data(self, name: str) -> Any:
        # Machine code with a zeroed block would unpickle, and then crash the process.
        content = Path(self._data_path(name)).read_bytes()
        digest, data = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
        return pickle.loads(data) if digest == xxhash.xxh3_128_digest(data) else None

    def _save_data(self, name: str, value: Any) -> None:
        data = self._dump(value)
        with self._open_for_write(self._data_path(name)) as file:
            file.write(xxhash.xxh3_128_digest(data) + data)


class KernelCache(caching.FunctionCache):
    """Numba's disk cache of one kernel, placed by `FingerprintLocator`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        others = numba.config.CACHE_LOCATOR_CLASSES
        numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{FingerprintLocator.__name__}"
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_LOCATOR_CLASSES = others
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Returns the cached code for a signature, or None.

        Numba's own method first imports all that compiling needs, which is a fifth of our start-up.
        """
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Caches compiled code, unless its source was edited while this process ran.

        After such an edit, it may not be the code that the fingerprint names.
        """
        if is_writable_folder(Path(self._cache_path)) and not edited_source(
            self._py_func.__module__
        ):
            super().save_overload(signature, compiled)

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Holds a file lock, so that one process at a time compiles the kernel and indexes it."""
        from filelock import FileLock

        folder = Path(self._cache_path)
        if is_writable_folder(folder):
            with FileLock(folder / f"{self._impl.filename_base}.lock"):
                yield
        else:
            warn_of_unwritable_cache(folder.parents[1])
            yield
