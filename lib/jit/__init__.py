"""Defines the decorator of every Numba kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

from smtflow.lib import progress
from smtflow.lib.runtime.process_memory import collector_paused

with collector_paused():
    import numba
    import numpy as np


F = TypeVar("F", bound=Callable[..., Any])

# The cast for kernels: it widens an integer, and keeps Numba from compiling a callee for a literal.
int64 = cast(Callable[[Any], int], np.int64)

_DEFAULTS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """Makes a function a Numba kernel: compiled at its first call, cached, and free of the GIL.

    Write `@kernel`, or pass Numba's options, as in `@kernel(fastmath=True)`.

    A kernel that returns within microseconds does better to keep the GIL: `nogil=False`.
    """

    def compile_lazily(function: F) -> F:
        if numba.config.DISABLE_JIT:
            return function
        return cast(F, _dispatcher(function, {**_DEFAULTS, **options}))

    return compile_lazily if function is None else compile_lazily(function)


def _dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Returns our dispatcher, or Numba's own if the private parts that ours uses have changed.

    Numba's disk cache would miss an edited callee in another file, so the fallback has no cache.
    """
    try:
        with collector_paused():
            from smtflow.lib.jit.dispatch import Kernel
        return Kernel(function, options)
    except (ImportError, AttributeError, TypeError):
        progress.compiling_with_plain_numba()
        return numba.jit(**options)(function)
