"""What a module holds in the caller's memory, which a fresh import in a worker would not give.

A script may have set `mine.ALPHA = 3`, and a notebook may hold a module whose file has since been edited.
"""

import pickle
from argparse import Namespace
from collections.abc import Container, Iterator
from contextlib import suppress
from functools import reduce
from importlib.machinery import SourceFileLoader
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from bench.methods import sources
from psumaa import InputError

_SCALARS = (type(None), bool, int, float, complex, str, bytes)
_DEPTH = 3  # of settings within objects within a module


class Code(NamedTuple):
    digest: str


State = dict[tuple[str, ...], Any]  # by the names that lead to each: a plain value, or a function's Code


def of(module: ModuleType, users: Container[str]) -> State:
    """`users` names the user's modules. Only their functions, classes and objects are looked into."""
    state = dict(_walk(module, users, _DEPTH))
    if type(vars(module).get("__loader__")) is not SourceFileLoader:  # pytest rewrites the code that it loads
        return {names: value for names, value in state.items() if not isinstance(value, Code)}
    return state


def digest(state: State) -> str:
    """Of the values only: the code is in the file."""
    return sources.digest(pickle.dumps(item) for item in state.items() if not isinstance(item[1], Code))


def restore(module: ModuleType, state: State, elsewhere: str | None) -> None:
    """Give a fresh module the caller's values, but for those that name a place under `elsewhere`."""
    for names, value in state.items():
        with suppress(AttributeError):
            owner = reduce(getattr, names[:-1], module)
            fresh = vars(owner).get(names[-1], ...)
            if isinstance(value, Code):
                if fresh is not ... and _code_of(fresh) != value:
                    raise InputError(
                        f"{'.'.join([module.__name__, *names])} is not what its file now says, and workers "
                        f"import the file; call importlib.reload on {module.__name__}, or start again"
                    )
            elif not _is_plain(fresh) or pickle.dumps(fresh) != pickle.dumps(value):  # noqa: SIM102
                if elsewhere is None or elsewhere not in repr(fresh):
                    _assign(owner, names[-1], fresh, value)


def code_digest(code: CodeType) -> str:
    """Without the file's name and the line numbers."""
    names = (code.co_names, code.co_varnames, code.co_freevars, code.co_argcount, code.co_kwonlyargcount)
    return sources.digest(
        [code.co_code, code.co_exceptiontable, repr(names), *map(_constant, code.co_consts)]
    )


def _constant(value: Any) -> str:
    if isinstance(value, CodeType):
        return code_digest(value)
    return repr(sorted(map(repr, value)) if isinstance(value, frozenset) else value)


def _walk(owner: Any, users: Container[str], depth: int) -> Iterator[tuple[tuple[str, ...], Any]]:
    for name, value in list(vars(owner).items()):
        if (function := _function_of(value)) is not None:
            written = not function.__code__.co_filename.startswith("<") or function.__module__ == "__main__"
            if written and (function.__module__ in users or function.__module__ == "__main__"):
                yield (name,), _code_of(value)
        elif not isinstance(name, str) or name.startswith(("__", "@")):
            continue
        elif _is_plain(value):
            yield (name,), value
        elif depth and _holds_settings(value, users):
            yield from (((name, *names), each) for names, each in _walk(value, users, depth - 1))


def _holds_settings(value: Any, users: Container[str]) -> bool:
    kind = value if isinstance(value, type) else type(value)
    theirs = kind.__module__ in users or type(value) in (SimpleNamespace, Namespace)
    return theirs and hasattr(value, "__dict__")


def _function_of(value: Any) -> FunctionType | None:
    """The function itself, or the one that numba or a cache has wrapped."""
    if type(value).__module__.startswith(("numba.", "functools")) or type(value) in (
        staticmethod,
        classmethod,
    ):
        value = getattr(value, "__wrapped__", None)
    return value if type(value) is FunctionType else None


def _code_of(value: Any) -> Code | None:
    function = _function_of(value)
    if function is None:
        return None
    defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    numbers = [each for each in defaults if type(each) in (bool, int, float)]
    return Code(code_digest(function.__code__) + repr(numbers))


def _is_plain(value: Any, depth: int = 8) -> bool:
    if type(value) in (list, tuple, set, frozenset, dict):
        parts = value.items() if type(value) is dict else value
        return depth > 0 and all(_is_plain(part, depth - 1) for part in parts)
    numeric = type(value) is np.ndarray or isinstance(value, np.generic)
    return type(value) in _SCALARS or (numeric and not value.dtype.hasobject)


def _assign(owner: Any, name: str, fresh: Any, value: Any) -> None:
    """In place where that can be done, as another module may hold the same list."""
    if type(fresh) is type(value) and isinstance(fresh, list | dict | set):
        fresh.clear()
        fresh.extend(value) if isinstance(fresh, list) else fresh.update(value)
    elif isinstance(owner, type):
        setattr(owner, name, value)
    else:
        vars(owner)[name] = value
