"""Carry a function from the caller's process to a worker.

What a script or a notebook defines travels by value, with cloudpickle. A module is imported again, from the
very file that the caller has, and is then given the values that it has in the caller's memory: a script may
have set `mine.ALPHA = 3`, and a notebook may hold a module whose file has since been edited.
"""

import ctypes
import enum
import io
import pickle
import pkgutil
import random
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial, reduce
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from bench.methods.method import Method, users_path
from bench.methods.snapshot import Snapshot, digest, is_users
from psumaa import InputError
from psumaa.methods import FUNCTION_SECONDS

_MOST_BYTES = 50e6  # of one value
_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState)  # workers would repeat each other
_NOT_CARRIED = (ModuleType, io.IOBase, ctypes.CDLL, *_GENERATORS)

Names = tuple[str, ...]  # those that lead from the module to something


class State(NamedTuple):
    """`values` has each one's likeness and pickle, and `code` the digest of each function of the module."""

    values: dict[Names, tuple[str, bytes]]
    code: dict[Names, str]

    @property
    def digest(self) -> str:
        """Of the values only, as the code is in the file."""
        return digest(f"{names} {likeness}" for names, (likeness, _) in self.values.items())


class Module(NamedTuple):
    """A module of the user's: its file, its folders if it is a package, and its state."""

    file: str | None
    folders: list[str] | None
    state: State


def method_of(function: Callable[..., Any], label: str, parameters: Mapping[str, Any]) -> Method:
    """Call it before `own_packages`, while the names of modules still mean the caller's."""
    name = name_of(function)
    users = _users_modules()
    try:
        with ExitStack() as stack:
            for module in users.values():  # a worker cannot import what is running this very call
                if is_being_imported(module):
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            pickled, code = dumps(function), likeness(function)
    except Exception as error:
        raise InputError(
            f"{label or name} cannot be sent to a worker ({error}); make what it needs inside the function, "
            "or move it to a module"
        ) from None
    pickles: dict[int, Any] = {}
    modules, snapshot = {}, Snapshot(first=users_path())
    for key, module in users.items():
        state, folders = state_of(module, pickles), vars(module).get("__path__")
        file = vars(module).get("__file__")
        modules[key] = Module(file, None if folders is None else list(folders), state)
        if file is not None:
            snapshot.values = {**snapshot.values, file: state.digest}
    packed = pickle.dumps((pickled, modules))
    home = _home(function, name)
    method = Method(label or name, "function", (home, name), code, parameters, FUNCTION_SECONDS, snapshot)
    return replace(method, packed=packed, name=home and f"{home}:{name}")


def name_of(function: Callable[..., Any]) -> str:
    while isinstance(function, partial):
        function = function.func
    return getattr(function, "__name__", type(function).__name__)


def _home(function: Callable[..., Any], name: str) -> str:
    """The module file in which a command could find the function, or else ""."""
    module = sys.modules.get(getattr(function, "__module__", ""))
    there = getattr(module, name, None) is function and function.__module__ != "__main__"
    return getattr(module, "__file__", "") if there else ""


def _users_modules() -> dict[str, ModuleType]:
    """Those from the user's files, with the packages above them."""
    loaded = {name: module for name, module in sys.modules.copy().items() if type(module) is ModuleType}
    names = set()
    for name, module in loaded.items():
        file = vars(module).get("__file__")
        if isinstance(file, str) and file.endswith(".py") and is_users(file):
            names |= {name.rsplit(".", cut)[0] for cut in range(name.count(".") + 1)}
    return {name: loaded[name] for name in sorted(names & loaded.keys() - {"__main__", "__mp_main__"})}


def state_of(module: ModuleType, pickles: dict[int, tuple[Any, str, bytes]]) -> State:
    """`pickles` is shared by all modules, so that an object which several of them hold stays one."""
    state = State({}, {})
    rewritten = type(vars(module).get("__loader__")) is not SourceFileLoader  # as pytest does
    for names, value in _members(module, module.__name__, ()):
        if (function := _defined_here(value, module.__name__, names)) is not None:
            state.code.update({} if rewritten else {names: code_digest(function.__code__)})
        elif not isinstance(value, _NOT_CARRIED):
            with suppress(Exception):  # such as a lock, which the worker's own import makes anew
                if id(value) not in pickles:
                    pickled = dumps(value, _MOST_BYTES)
                    pickles[id(value)] = value, likeness(value), pickled
                state.values[names] = pickles[id(value)][1:]
    return state


def restore(module: ModuleType, state: State, loaded: dict[int, Any], mirror: str) -> None:
    """Give a fresh module the caller's values where they differ. `loaded` is shared by all modules."""
    fresh = dict(_members(module, module.__name__, ()))
    for names, code in state.code.items():
        function = _defined_here(fresh.get(names), module.__name__, names)
        if function is not None and code_digest(function.__code__) != code:
            raise InputError(
                f"{module.__name__}.{'.'.join(names)} is not what its file now says, and workers import the "
                f"file; call importlib.reload on {module.__name__}, or start again"
            )
    for names, (expected, pickled) in state.values.items():
        try:
            if names not in fresh or not _is_same(fresh[names], expected, mirror):
                if id(pickled) not in loaded:
                    loaded[id(pickled)] = pickle.loads(pickled)
                setattr(reduce(getattr, names[:-1], module), names[-1], loaded[id(pickled)])
        except Exception as error:
            warnings.warn(f"{module.__name__}.{'.'.join(names)} is as in its file: {error}", stacklevel=1)


def _is_same(fresh: Any, expected: str, mirror: str) -> bool:
    """A path that was made from `__file__` is right to lead into the mirror."""
    if isinstance(fresh, str | Path) and str(fresh).startswith(mirror):
        fresh = type(fresh)(str(fresh).removeprefix(mirror))
    with suppress(Exception):
        return likeness(fresh) == expected
    return False


def _members(owner: Any, module: str, above: Names) -> Iterator[tuple[Names, Any]]:
    """A module's names, the attributes of its classes, and the default arguments of its functions."""
    for name, value in list(vars(owner).items()):
        names = (*above, name)
        function = _defined_here(value, module, names)
        if function is not None:
            yield names, value
            for part in ("__defaults__", "__kwdefaults__", "__dict__") if function is value else ():
                yield (*names, part), getattr(function, part)
        elif name.startswith(("__", "@", "_abc_")) or (above and hasattr(type(value), "__set__")):
            continue
        elif isinstance(value, type) and (value.__module__, value.__qualname__) == (module, ".".join(names)):
            yield from () if issubclass(value, enum.Enum) else _members(value, module, names)
        else:
            yield names, value


def _defined_here(value: Any, module: str, names: Names) -> FunctionType | None:
    """The function that was written under this very name, also within a wrapper such as numba's."""
    for _ in range(8):
        wraps = type(value) in (FunctionType, staticmethod, classmethod) or is_compiled(value)
        if not (wraps or type(value).__module__ == "functools") or not hasattr(value, "__wrapped__"):
            break
        value = value.__wrapped__
    here = type(value) is FunctionType and (value.__module__, value.__qualname__) == (module, ".".join(names))
    return value if here else None


def dumps(value: object, most_bytes: float = float("inf")) -> bytes:
    """For `pickle.loads`. What can be imported goes by its name, and the rest by value."""
    file = _Capped(most_bytes)
    _Pickler(file).dump(value)
    return file.getvalue()


def likeness(value: object) -> str:
    """A digest that is the same for the same code and values, in whichever cell or process they were made."""
    file = io.BytesIO()
    _Likeness(file).dump(sorted(map(repr, value)) if isinstance(value, set | frozenset) else value)
    return digest([file.getvalue()])


def code_digest(code: CodeType) -> str:
    """Without the file's name and the line numbers."""
    names = (code.co_names, code.co_varnames, code.co_freevars, code.co_argcount, code.co_kwonlyargcount)
    constants = map(_constant, code.co_consts)
    return digest([code.co_code, code.co_exceptiontable, repr(names), *constants])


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
