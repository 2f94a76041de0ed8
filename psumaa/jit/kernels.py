"""The decorators for compiled kernels."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import CPUDispatcher

from psumaa.clock import off_the_clock
from psumaa.jit import linked_only
from psumaa.jit.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, and releases the GIL.

    numba's runtime is off, so passing arrays and tuples of arrays costs no reference counts, and code that
    would allocate (`np.empty`, `a[:] = b`, returning an array) does not compile.
    """
    return _compile(_Kernel, function)


def inline_kernel(function: Function) -> Function:
    """A `kernel` that is always inlined into its callers."""
    return _compile(_Kernel, function, forceinline=True)


def kernel_converting(convert: Callable[..., tuple[Any, ...]]) -> Callable[[Function], Function]:
    """A `kernel` whose arguments pass through `convert` when Python calls it, but not when numba does."""

    class Converting(_Kernel):
        def __call__(self, *arguments: Any, **keywords: Any) -> Any:
            return super().__call__(*convert(*arguments, **keywords))

    return lambda function: _compile(Converting, function)


def kernel_choosing(field: str, function: Function, otherwise: Callable[..., Any]) -> Function:
    """An `inline_kernel` that is `function` if its first argument has this field."""
    kernels: dict[bool, Any] = {True: inline_kernel(function), False: inline_kernel(otherwise)}

    def chosen(first: Any, *rest: Any) -> Any:
        return kernels[hasattr(first, field) or field in _field_names(first)](first, *rest)

    return cast(Function, chosen if numba.config.DISABLE_JIT else _Choice(chosen, field, kernels))


def _field_names(value: Any) -> Any:
    """Of a record or an array of them; or of numba's type for these, or for a named tuple."""
    return getattr(getattr(value, "dtype", value), "fields", None) or getattr(value, "fields", ())


class _Choice(CPUDispatcher):
    """Hands each call from compiled code to the twin of one of two kernels."""

    def __init__(self, chosen: Callable[..., Any], field: str, kernels: dict[bool, Any]) -> None:
        super().__init__(chosen, {}, _OPTIONS)
        self._field, self._kernels = field, kernels

    def __call__(self, *arguments: Any) -> Any:
        return self.py_func(*arguments)

    def _twin_for(self, types: Any) -> Any:
        return self._kernels[self._field in _field_names(types[0])]._twin

    def get_call_template(self, args: Any, kws: Any) -> Any:
        return self._twin_for(args).get_call_template(args, kws)

    def get_overload(self, sig: Any) -> Any:
        return self._twin_for(sig).get_overload(sig)


class _Compiled(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        super().__init__(function, {}, _OPTIONS | options)
        self._cache = KernelCache(function, options)

    def compile(self, sig: Any) -> Any:
        with off_the_clock(), _without_collecting():
            return super().compile(sig)


@contextmanager
def _without_collecting() -> Iterator[None]:
    """The compiler makes millions of objects, and looking through them for garbage is slow."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


class _Kernel(_Compiled):
    """Other compiled code calls a twin without the wrapper for Python, which is slow to compile."""

    def __init__(self, function: Callable[..., Any], **options: bool) -> None:
        super().__init__(function, **options)
        if options.get("forceinline") and linked_only.IS_SUPPORTED:
            self._twin = linked_only.LinkedOnly(function, _OPTIONS | options)
        else:
            self._twin = _Compiled(function, no_cpython_wrapper=True, **options)

    @property
    def _numba_type_(self) -> Any:
        return self._twin._numba_type_

    def __reduce__(self) -> Any:
        """By name, so that a user's function that is sent to a worker finds the cached kernel there."""
        return super().__reduce__() if "<locals>" in self.__qualname__ else self.__qualname__


def _compile(kind: type[_Kernel], function: Function, **options: bool) -> Function:
    return function if numba.config.DISABLE_JIT else cast(Function, kind(function, **options))
