"""The decorator of every Numba kernel.

Numba's own disk cache misses a change in a callee from another file, and wants to write beside
the source. Ours lives in the user's cache, in a folder named by the fingerprint of the kernel's
module, which covers everything that the module imports.
"""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import caching, event
from numba.core.runtime import rtsys

from smtflow.lib import progress
from smtflow.lib.store.files import user_cache
from smtflow.lib.store.fingerprint import edited_source, fingerprint

F = TypeVar("F", bound=Callable[..., Any])

# The cast for kernels: it widens an integer, and keeps Numba from compiling a callee for a literal.
int64 = cast(Callable[[Any], int], np.int64)


_DEFAULTS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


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


class _QuickCache(caching.FunctionCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own first imports all that compiling needs, which is a fifth of our start-up."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Code that was edited meanwhile may not be the code that the fingerprint names."""
        if not edited_source(self._py_func.__module__):
            super().save_overload(signature, compiled)


class _CompilationNotice(event.Listener):
    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__
        if module.startswith("smtflow.lib.") and module.count(".") > 2:
            progress.compiling(module.split(".")[2])

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompilationNotice())


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """`@kernel` or `@kernel(fastmath=True)`: compiled, cached, and free of the GIL.

    A kernel that returns within microseconds does better to keep the GIL: `nogil=False`.
    """

    def compile_lazily(function: F) -> F:
        others = numba.config.CACHE_LOCATOR_CLASSES
        numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{FingerprintLocator.__name__}"
        try:
            compiled = numba.njit(**{**_DEFAULTS, **options})(function)
            compiled._cache = _QuickCache(function)
            return cast(F, compiled)
        finally:
            numba.config.CACHE_LOCATOR_CLASSES = others

    return compile_lazily if function is None else compile_lazily(function)
