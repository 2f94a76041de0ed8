"""A way to compile a function that is only ever inlined into other kernels.

numba optimises each function with all its callees and makes machine code of it, so code three calls deep goes
through that four times. Left as it is until the outermost kernel is optimised, it compiles in half the time.
This relies on numba's internals, so a later numba than those tried compiles as usual.
"""

from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.registry import CPUDispatcher

IS_SUPPORTED = numba.version_info.short <= (0, 68)
_NARROW = (numba.int16, numba.uint16, numba.int32)


class LinkedOnly(CPUDispatcher):
    """Python cannot call it, and it is not cached but as a part of its callers."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        super().__init__(function, {}, options | {"no_cpython_wrapper": True}, pipeline_class=_Compiler)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """Compile once for all whole numbers, not once for each constant and each width."""
        plain = map(numba.types.unliteral, args)
        return super().get_call_template([numba.int64 if arg in _NARROW else arg for arg in plain], kws)


class _Compiler(Compiler):
    def compile_extra(self, func: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _Library(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return SimpleNamespace(set_env=lambda name, env: None)
