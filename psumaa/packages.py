"""Keep a user's `heuristics`, `milp`, `instances` or `bench` apart from our packages of the same names.

One process can hold both. `own_packages` and `users_packages` say whose are meant within a block, and keep
the others out of `sys.modules` meanwhile. Where no name clashes, they change nothing.
"""

import atexit
import os
import pickle
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from psumaa.errors import InputError

NAMES = ("heuristics", "milp", "instances", "bench")
ROOT = Path(__file__).resolve().parent.parent
CODE_SUFFIXES = (".py", ".so", ".pyd")
USERS_FIRST = "PSUMAA_USERS_FIRST"  # set in the environment of the processes that a user's method starts


@dataclass
class _Turn:
    own: bool
    swapped: list[str]
    blocks: int = 0


_lock = threading.RLock()
_turns: list[_Turn] = []
_aside: dict[tuple[bool, str], dict[str, ModuleType]] = {}  # by whether they are ours, and by name


@contextmanager
def own_packages() -> Iterator[None]:
    """Within the block, the four names are ours."""
    with _lock:
        names = [name for name in NAMES if (True, name) in _aside or _hides_ours(name)]
    with _turn(True, names, needed=bool(names or _turns)):
        yield


@contextmanager
def users_packages(*, always: bool = False) -> Iterator[None]:
    """Within the block, a user's module or folder wins over ours, wherever it stands in `sys.path`.

    `always` is for code that is yet to be imported, and may add to `sys.path`.
    """
    with _lock:
        clashing = [name for name in NAMES if always or (False, name) in _aside or users_spec(name)]
        names = [name for name in clashing if always or _is_ours(sys.modules.get(name))]
    with _turn(False, names, needed=bool(clashing or _turns)):
        yield


def means_ours(module: str) -> bool:
    """Whether a module's name is one of ours for now, whatever the user has."""
    return module.partition(".")[0] in NAMES and bool(_turns) and _turns[-1].own


def call_pickled(function: bytes, *arguments: object) -> bytes:
    """Call a function of ours in a process that we did not start, such as a Dask worker."""
    with own_packages():
        return pickle.dumps(pickle.loads(function)(*arguments))


def refuse_mistaken_imports() -> None:
    """Raise InputError if Python has given a script one of our modules where the user has one of that name.

    It does so for a folder without `__init__.py`, and for one that comes late in `sys.path`.
    """
    for name in NAMES:
        spec = users_spec(name) if not _turns and _is_ours(sys.modules.get(name)) else None
        for folder in (spec and spec.submodule_search_locations) or []:
            for module in sorted(_tree(name)):
                place = Path(folder, *module.split(".")[1:])
                twin = place if place.is_dir() else place.with_suffix(".py")
                if module != name and (twin.is_file() or holds_code(twin)):
                    raise InputError(
                        f"{twin}: Python imported psumaa's {module} in place of this; rename the folder "
                        f"{name}, or give it an __init__.py and put its parent first in sys.path"
                    )


def users_spec(name: str) -> ModuleSpec | None:
    """Where a name is found if our packages are left out. A folder that holds no code does not count."""
    entries, past_ours = [], False
    for entry in sys.path:  # what comes after ours and has a psumaa too is only another copy of this project
        ours = _is_root(os.path.abspath(entry))  # noqa: PTH100
        if not ours and not (past_ours and Path(entry, "psumaa", "__init__.py").is_file()):
            entries.append(entry)
        past_ours |= ours
    spec = PathFinder.find_spec(name, entries)
    if spec is not None and spec.origin is None:
        folders = list(spec.submodule_search_locations._path)  # type: ignore[union-attr]
        spec.submodule_search_locations = [folder for folder in folders if holds_code(Path(folder))]
        spec = spec if spec.submodule_search_locations else None
    for finder in sys.meta_path if spec is None else []:  # such as that of an editable install
        if finder.__module__.startswith(("__editable__", "editables")):
            found = finder.find_spec(name, None)
            if found is not None and found.origin is not None and not is_own_file(found.origin):
                return found
    return spec


def holds_code(folder: Path) -> bool:
    """Whether there is a module in a folder or below it."""
    with suppress(OSError):
        return _holds_code(folder, folder.stat().st_mtime_ns)
    return False


def is_own_file(path: str) -> bool:
    """Whether a file is part of one of our five packages."""
    place = Path(path).resolve()
    return any(place.is_relative_to(ROOT / name) for name in ("psumaa", *NAMES))


class _UsersFirst:
    """A finder for `sys.meta_path`."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return users_spec(name) if name in NAMES and _turns and not _turns[-1].own else None


@contextmanager
def _turn(own: bool, names: list[str], needed: bool) -> Iterator[None]:
    """Blocks of one kind share a turn, so that threads may enter and leave them in any order."""
    if not needed:
        yield
        return
    with _lock:
        if not _turns or _turns[-1].own != own:
            _turns.append(_Turn(own, names))
            _swap(names, own)
            if own:
                sys.path.insert(0, str(ROOT))
            else:
                sys.meta_path.insert(0, _UsersFirst)
        turn = _turns[-1]
        turn.blocks += 1
    try:
        yield
    finally:
        with _lock:
            turn.blocks -= 1
            while _turns and not _turns[-1].blocks:
                ended = _turns.pop()
                _swap(ended.swapped, not ended.own)
                with suppress(ValueError):
                    sys.path.remove(str(ROOT)) if ended.own else sys.meta_path.remove(_UsersFirst)


def _swap(names: list[str], to_own: bool) -> None:
    for name in names:
        _aside[not to_own, name] = {module: sys.modules.pop(module) for module in _tree(name)}
        sys.modules.update(_aside.pop((to_own, name), {}))


def _tree(name: str) -> list[str]:
    return [module for module in list(sys.modules) if module == name or module.startswith(f"{name}.")]


def _hides_ours(name: str) -> bool:
    return not _is_ours(sys.modules[name]) if name in sys.modules else users_spec(name) is not None


def _is_ours(module: ModuleType | None) -> bool:
    file = getattr(module, "__file__", None)
    return file is not None and _is_own_module(file)


_is_own_module = cache(is_own_file)


@cache
def _is_root(entry: str) -> bool:
    with suppress(OSError):
        return ROOT.samefile(entry)
    return False


@cache
def _holds_code(folder: Path, _changed: int) -> bool:
    return any(file.endswith(CODE_SUFFIXES) for _, _, files in os.walk(folder) for file in files)


if USERS_FIRST in os.environ:
    _until_exit = ExitStack()
    _until_exit.enter_context(users_packages(always=True))
    atexit.register(_until_exit.close)
