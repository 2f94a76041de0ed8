"""Lists what a user's method reads, from Python's audit events.

A worker imports this file, and a Python process that the method starts runs it first, as `sitecustomize`.
There it also puts the user's `heuristics` before ours. That may be another Python, without psumaa.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

# ruff: noqa: PTH100, PTH112, PTH113, PTH116, PTH118, PTH120, PTH123
LOG = "PSUMAA_READS"  # an environment variable, which names the file for the list

_STANDARD = getattr(sys, "stdlib_module_names", ())
_NAMES = ("heuristics", "milp", "instances", "bench")
_LISTINGS = ("os.listdir", "os.scandir", "pathlib.Path.glob", "pathlib.Path.rglob")
_EVENTS = frozenset(["open", "import", "sqlite3.connect", "ctypes.dlopen", "subprocess.Popen", *_LISTINGS])
# These open files for a traceback, a cache or a search for packages, and not for the method.
_BYSTANDERS = ("importlib.metadata", "linecache", "numba.", "psumaa.jit", "psumaa.packages", "bench.methods")


def state_of(path: str) -> str:
    """Quick to find, and changed by an edit."""
    try:
        status = os.stat(path.removesuffix(os.sep + "*"))
    except (OSError, ValueError):
        return "none"
    return "folder" if os.path.isdir(path) else f"{status.st_mtime_ns}:{status.st_size}"


def writer(log: str) -> Callable[..., None]:
    """A function `note(path, written=False)`, which writes at once, as a run that crashes has read too."""
    seen = set()

    def note(file: Any, written: bool = False) -> None:
        if not isinstance(file, (str, bytes, os.PathLike)):
            return
        with suppress(OSError, ValueError):
            path = os.fsdecode(file)
            path = os.path.realpath(path) if os.pardir in path else os.path.abspath(path)
            entry = f"{'written' if written else state_of(path)} {path}\0"
            if path != log and entry not in seen:
                seen.add(entry)
                with open(log, "ab") as entries:
                    entries.write(os.fsencode(entry))

    return note


def audit(note: Callable[..., None]) -> None:
    """From now on, tell `note` of each file that this process opens, and of each folder that it lists."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS:
            with suppress(Exception):  # the call itself will say what is wrong with its arguments
                _note_event(note, event, arguments, sys._getframe().f_back)

    sys.addaudithook(hook)


def _note_event(note: Callable[..., None], event: str, arguments: tuple[Any, ...], frame: Any) -> None:
    if _is_bystander(frame):
        return
    if event == "open":
        path, written = os.fsdecode(arguments[0]), bool(arguments[2] & (os.O_WRONLY | os.O_CREAT))
        folder, cached, name = path.rpartition(f"__pycache__{os.sep}")
        if not (cached and written):  # a module's cached code stands for its source
            note(f"{folder}{name.partition('.')[0]}.py" if cached else path, written)
    elif event == "subprocess.Popen":
        _, command, folder, _ = arguments
        words = list(map(os.fsdecode, [command] if isinstance(command, str) else command))
        for word in {*words, *" ".join(words).split()}:  # the latter are those of a shell's command
            if os.path.isfile(path := os.path.join(os.fsdecode(folder or ""), word)):
                note(path)
    elif event not in _LISTINGS:
        note(arguments[event == "import"])  # which has a file's name only for a compiled module
    elif frame.f_code.co_name != "_fill_cache":  # the import system lists every folder of sys.path
        note(os.path.join(os.fsdecode(arguments[0] or os.curdir), "*"))


def _is_bystander(frame: Any) -> bool:
    """Looks past the standard library, to the code that called it."""
    while frame is not None:
        module = str(frame.f_globals.get("__name__"))
        if module.startswith(_BYSTANDERS) or module.partition(".")[0] not in _STANDARD:
            return module.startswith(_BYSTANDERS)
        frame = frame.f_back
    return False


class _UsersFirst:
    """Imports psumaa only once one of the four names is wanted. From then on, its own finder serves."""

    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> Any:
        if name in _NAMES and "psumaa.packages" not in sys.modules:
            with suppress(ImportError):
                from psumaa.packages import users_spec

                return users_spec(name)
        return None


if __name__ == "sitecustomize":
    sys.meta_path.insert(0, _UsersFirst)
    if LOG in os.environ:
        audit(writer(os.environ[LOG]))
    sys.path.remove(os.path.dirname(__file__))
    _own = sys.modules.pop("sitecustomize")
    with suppress(ImportError):  # the `sitecustomize` that this one hides
        __import__("sitecustomize")
    sys.modules.setdefault("sitecustomize", _own)
