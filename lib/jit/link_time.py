"""Optimises a kernel and its callees once, together, as a linker with LTO does.

Numba optimises each function and makes machine code of it, and then does both again in every
caller, and in the callers of those.
"""

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.environment import lookup_environment
from numba.core.runtime import rtsys

# Each function has a global variable for the Python objects that it may refer to.
_ENVIRONMENT = "_ZN08NumbaEnv"


class _Library(JITCodeLibrary):
    """Holds one function. It becomes machine code only if it has a wrapper for Python."""

    _has_wrapper = False

    def add_ir_module(self, module: Any) -> None:
        if module.name == "cfunc_wrapper":
            return
        if module.name == "wrapper":
            self._has_wrapper = True
            # The wrapper is not worth optimising: it is long, and spends its time in Python's API.
            for function in module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        self.add_llvm_module(binding.parse_assembly(str(module)))

    def _optimize_functions(self, module: Any) -> None:
        """Simplifies each function before it is inlined, as hot loops come out slower otherwise."""
        module.data_layout = self._codegen._data_layout
        for variable in module.global_variables:
            # An unused environment is dropped, or loading the kernel would import its module.
            if variable.name.startswith(_ENVIRONMENT):
                variable.linkage = "linkonce_odr"
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)

    def _optimize_final_module(self) -> None:
        if self._has_wrapper:
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        if self._has_wrapper:
            super()._finalize_final_module()
            for variable in self._final_module.global_variables:
                if environment := lookup_environment(variable.name):
                    self._codegen.set_env(variable.name, environment)
        else:
            self._finalize_dynamic_globals()
            self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return super().get_pointer_to_function(name) if self._has_wrapper else 0


@contextlib.contextmanager
def optimised_when_linked(context: Any) -> Iterator[None]:
    """Defers the optimisation of callees, within the block, until a kernel links them in.

    This applies to all that is compiled meanwhile, Numba's own functions included.

    The caller holds Numba's compiler lock, so a user's own functions are never among them.
    """
    rtsys.initialize(context)
    codegen = context.codegen()
    set_environment = codegen.set_env

    def set_if_defined(name: str, environment: Any) -> None:
        if codegen._engine.is_symbol_defined(name):
            set_environment(name, environment)

    codegen.create_library = functools.partial(_Library, codegen)
    codegen.set_env = set_if_defined
    try:
        yield
    finally:
        del codegen.create_library, codegen.set_env
