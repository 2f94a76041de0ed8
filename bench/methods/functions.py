"""Carry a function from the caller's process to a worker.

What a script or a notebook defines travels by value, with cloudpickle. A module is imported again, from the
very file that the caller has, and is then given the values that it has in the caller's memory.
"""

import pickle
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from bench.methods import layout, module_state, pickling, sources
from bench.methods.contenders import Contender
from psumaa import InputError
from psumaa.methods import FUNCTION_SECONDS


class Module(NamedTuple):
    """A module of the user's: its file, its folders if it is a package, and its state."""

    file: str | None
    folders: list[str] | None
    state: module_state.State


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
                if pickling.is_being_imported(module):
                    cloudpickle.register_pickle_by_value(module)
                    stack.callback(cloudpickle.unregister_pickle_by_value, module)
            pickled, code = pickling.dumps(function), pickling.likeness(function)
    except Exception as error:
        raise InputError(
            f"{label or name} cannot be sent to a worker ({error}); make what it needs inside the function, "
            "or move it to a module"
        ) from None
    pickles: dict[int, Any] = {}
    modules, snapshot = {}, layout.of_this_process()
    for key, module in users.items():
        state, folders = module_state.of(module, pickles), vars(module).get("__path__")
        file = vars(module).get("__file__")
        modules[key] = Module(file, None if folders is None else list(folders), state)
        if file is not None:
            snapshot.values = {**snapshot.values, file: state.digest}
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
