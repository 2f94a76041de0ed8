"""Carry a function from the caller's process to a worker.

What a script or a notebook defines travels by value, with cloudpickle. A module is imported again, from the
very file that the caller has, and is then given the values that it has in the caller's memory.
"""

import io
import pickle
import pkgutil
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from types import CodeType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from bench.methods import layout, module_state, sources
from bench.methods.contenders import Contender
from psumaa import InputError
from psumaa.methods import FUNCTION_SECONDS


class Module(NamedTuple):
    """A module of the user's: its file, its folders if it is a package, and its pickled state."""

    file: str | None
    folders: list[str] | None
    state: bytes


class Packed(NamedTuple):
    function: bytes
    modules: dict[str, Module]


def contender_of(function: Callable[..., Any], label: str, parameters: Mapping[str, Any]) -> Contender:
    """Call it before `own_packages`, while the names of modules still mean the caller's."""
    name = name_of(function)
    users = _users_modules()
    try:
        with ExitStack() as stack:
            for module in users.values():  # a worker cannot import what is running this very call
                if getattr(module.__spec__, "_initializing", False):
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            pickled, code = _dumps(_Pickler, function), sources.digest([_dumps(_Likeness, function)])
    except Exception as error:
        raise InputError(
            f"{label or name} cannot be sent to a worker ({error}); make what it needs inside the function, "
            "or move it to a module"
        ) from None
    modules, snapshot = {}, layout.of_this_process()
    for key, module in users.items():
        state, folders = module_state.of(module, users), vars(module).get("__path__")
        file = vars(module).get("__file__")
        modules[key] = Module(file, None if folders is None else list(folders), pickle.dumps(state))
        if file is not None:
            snapshot.values = {**snapshot.values, file: module_state.digest(state)}
    packed = pickle.dumps(Packed(pickled, modules))
    target = (_home(function, name), name)
    return Contender(label or name, "function", target, code, parameters, FUNCTION_SECONDS, snapshot, packed)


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
        if isinstance(file, str) and file.endswith(".py") and sources.library_of(file) is None:
            names |= {name.rsplit(".", cut)[0] for cut in range(name.count(".") + 1)}
    return {name: loaded[name] for name in sorted(names & loaded.keys() - {"__main__", "__mp_main__"})}


def _dumps(kind: type["_Pickler"], function: object) -> bytes:
    file = io.BytesIO()
    kind(file).dump(function)
    return file.getvalue()


def _is_compiled(value: Any) -> bool:
    dispatchers = sys.modules.get("numba.core.dispatcher")
    return dispatchers is not None and isinstance(value, dispatchers.Dispatcher)


def _has_address(value: Any) -> bool:
    """Whether a worker can import it by its name."""
    module = sys.modules.get(value.__module__) if value.__module__ != "__main__" else None
    if module is None or getattr(module.__spec__, "_initializing", False):
        return False
    return getattr(module, value.__qualname__, None) is value


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if _is_compiled(value) and _has_address(value):  # numba would send it whole, without its cache
            return pkgutil.resolve_name, (f"{value.__module__}:{value.__qualname__}",)
        return super().reducer_override(value)


class _Likeness(_Pickler):
    """Bytes that are the same for the same code and values in another session. They are never loaded."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return str, (module_state.code_digest(value),)
        if _is_compiled(value) and not _has_address(value):
            return dict, (), (value.py_func, repr(value.targetoptions))
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented and len(reduced) > 2:
            members = {key: each for key, each in reduced[2][0].items() if key != "__firstlineno__"}
            return dict, (), (value.__name__, value.__bases__, members)  # without cloudpickle's random id
        return reduced
