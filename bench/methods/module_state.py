"""What a module holds in the caller's memory, which a fresh import in a worker would not give.

A script may have set `mine.ALPHA = 3`, and a notebook may hold a module whose file has since been edited.
"""

import ctypes
import enum
import io
import os
import pickle
import random
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from importlib.machinery import SourceFileLoader
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from bench.methods import pickling, sources
from psumaa import InputError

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
        return sources.digest(f"{names} {likeness}" for names, (likeness, _) in self.values.items())


def of(module: ModuleType, pickles: dict[int, tuple[Any, str, bytes]]) -> State:
    """`pickles` is shared by all modules, so that an object which several of them hold stays one."""
    state = State({}, {})
    rewritten = type(vars(module).get("__loader__")) is not SourceFileLoader  # as pytest does
    for names, value in _members(module, module.__name__, ()):
        if (function := _defined_here(value, module.__name__, names)) is not None:
            state.code.update({} if rewritten else {names: pickling.code_digest(function.__code__)})
        elif not isinstance(value, _NOT_CARRIED):
            with suppress(Exception):  # such as a lock, which the worker's own import makes anew
                if id(value) not in pickles:
                    pickled = pickling.dumps(value, _MOST_BYTES)
                    pickles[id(value)] = value, pickling.likeness(value), pickled
                state.values[names] = pickles[id(value)][1:]
    return state


def restore(module: ModuleType, state: State, loaded: dict[int, Any], mirror: str | None) -> None:
    """Give a fresh module the caller's values where they differ. `loaded` is shared by all modules."""
    fresh = dict(_members(module, module.__name__, ()))
    for names, digest in state.code.items():
        function = _defined_here(fresh.get(names), module.__name__, names)
        if function is not None and pickling.code_digest(function.__code__) != digest:
            raise InputError(
                f"{module.__name__}.{'.'.join(names)} is not what its file now says, and workers import the "
                f"file; call importlib.reload on {module.__name__}, or start again"
            )
    for names, (likeness, pickled) in state.values.items():
        try:
            if names not in fresh or not _is_same(fresh[names], likeness, mirror):
                if id(pickled) not in loaded:
                    loaded[id(pickled)] = pickle.loads(pickled)
                setattr(reduce(getattr, names[:-1], module), names[-1], loaded[id(pickled)])
        except Exception as error:
            warnings.warn(f"{module.__name__}.{'.'.join(names)} is as in its file: {error}", stacklevel=1)


def _is_same(fresh: Any, likeness: str, mirror: str | None) -> bool:
    """A path that was made from `__file__` is right to lead into the mirror."""
    if mirror is not None and isinstance(fresh, str | os.PathLike):
        fresh = type(fresh)(str(fresh).removeprefix(mirror))  # type: ignore[call-arg]
    with suppress(Exception):
        return pickling.likeness(fresh) == likeness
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
        wraps = type(value) in (FunctionType, staticmethod, classmethod) or pickling.is_compiled(value)
        if not (wraps or type(value).__module__ == "functools") or not hasattr(value, "__wrapped__"):
            break
        value = value.__wrapped__
    here = type(value) is FunctionType and (value.__module__, value.__qualname__) == (module, ".".join(names))
    return value if here else None
