"""Pickle what a script or a notebook defines, and know it again in another process."""

import io
import pkgutil
import sys
from types import CodeType
from typing import Any

import cloudpickle

from bench.methods import sources


def dumps(value: object, most_bytes: float = float("inf")) -> bytes:
    """For `pickle.loads`. What can be imported goes by its name, and the rest by value."""
    file = _Capped(most_bytes)
    _Pickler(file).dump(value)
    return file.getvalue()


def likeness(value: object) -> str:
    """A digest that is the same for the same code and values, in whichever cell or process they were made."""
    file = io.BytesIO()
    _Likeness(file).dump(sorted(map(repr, value)) if isinstance(value, set | frozenset) else value)
    return sources.digest([file.getvalue()])


def code_digest(code: CodeType) -> str:
    """Without the file's name and the line numbers."""
    names = (code.co_names, code.co_varnames, code.co_freevars, code.co_argcount, code.co_kwonlyargcount)
    constants = map(_constant, code.co_consts)
    return sources.digest([code.co_code, code.co_exceptiontable, repr(names), *constants])


def is_compiled(value: Any) -> bool:
    dispatchers = sys.modules.get("numba.core.dispatcher")
    return dispatchers is not None and isinstance(value, dispatchers.Dispatcher)


def is_being_imported(module: Any) -> bool:
    return getattr(getattr(module, "__spec__", None), "_initializing", False)


def _constant(value: Any) -> str:
    if isinstance(value, CodeType):
        return code_digest(value)
    return repr(sorted(map(repr, value)) if isinstance(value, frozenset) else value)


def _has_address(value: Any) -> bool:
    module = sys.modules.get(value.__module__) if value.__module__ != "__main__" else None
    return not is_being_imported(module) and getattr(module, value.__qualname__, None) is value


class _Capped(io.BytesIO):
    def __init__(self, most_bytes: float) -> None:
        super().__init__()
        self._most_bytes = most_bytes

    def write(self, data: Any) -> int:
        if self.tell() + memoryview(data).nbytes > self._most_bytes:
            raise OverflowError("too large")
        return super().write(data)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if is_compiled(value) and _has_address(value):  # numba would send it whole, without its cache
            return pkgutil.resolve_name, (f"{value.__module__}:{value.__qualname__}",)
        return super().reducer_override(value)


class _Likeness(_Pickler):
    """Its bytes are never loaded."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return str, (code_digest(value),)
        if is_compiled(value) and not _has_address(value):
            return dict, (), (value.py_func, repr(value.targetoptions))
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented and len(reduced) > 2:
            members = {key: each for key, each in reduced[2][0].items() if key != "__firstlineno__"}
            return dict, (), (value.__name__, value.__bases__, members)  # without cloudpickle's random id
        return reduced
