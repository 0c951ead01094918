"""Dispatches calls to kernels, and loads or compiles their code.

A kernel has two forms: machine code that Python calls, and IR that other kernels link in.
"""

import functools
from collections.abc import Callable
from typing import Any

from numba.core import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from smtflow.lib import progress
from smtflow.lib.jit.kernel_cache import KernelCache
from smtflow.lib.jit.link_time import optimised_when_linked
from smtflow.lib.runtime.process_memory import collector_paused
from smtflow.lib.store.fingerprint import fingerprint


class Kernel(CPUDispatcher):
    """A Numba dispatcher that uses our disk cache, and optimises its callees with it."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=options)
        # This caches the fingerprint now, while the files still hold the code that was imported.
        fingerprint(function.__module__)

    def __reduce__(self) -> str:
        """Pickles a kernel as its name, as Python does a function."""
        return self.py_func.__qualname__

    @functools.cached_property
    def _callee(self) -> Any:
        options = {**self.targetoptions, "no_cpython_wrapper": True}
        return CPUDispatcher(self.py_func, targetoptions=options)

    @property
    def _numba_type_(self) -> Any:
        """What Numba sees when another kernel names this one."""
        return types.Dispatcher(self._callee)

    @functools.cached_property
    def _stored(self) -> KernelCache:
        return KernelCache(self.py_func)

    def compile(self, signature: Any) -> Any:
        """Loads the kernel, or compiles it while the other processes that need it wait."""
        with global_compiler_lock, collector_paused():
            try:
                if signature not in self.overloads and not self._load(signature):
                    with self._stored.locked():
                        if not self._load(signature):
                            self._build(signature)
            except (AttributeError, TypeError):
                # A private part of Numba has another name or other arguments than we expect.
                # If the fault is the kernel's own, plain Numba raises it again, with no warning.
                entry_point = super().compile(signature)
                progress.compiling_with_plain_numba()
                return entry_point
            return self.overloads[signature].entry_point

    def _load(self, signature: Any) -> bool:
        if compiled := self._stored.load_overload(signature, self.targetctx):
            self.add_overload(compiled)
        return compiled is not None

    def _build(self, signature: Any) -> None:
        module = self.py_func.__module__
        if module.startswith("smtflow.lib.") and module.count(".") > 2:
            progress.compiling(module.split(".")[2].replace("_", " "))
        with optimised_when_linked(self.targetctx):
            super().compile(signature)
        self._stored.save_overload(signature, self.overloads[signature])
