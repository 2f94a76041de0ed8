"""Where a user's method finds its modules: the folders that go into a worker's `sys.path`."""

import os
import re
import sys
from collections.abc import Iterable
from pathlib import Path

from bench.methods import sources
from bench.methods.snapshot import Snapshot
from psumaa.packages import NAMES, ROOT

_RELATIVE_IMPORT = re.compile(rb"^\s*from\s+(\.+)", re.MULTILINE)


def of_file(path: Path) -> tuple[str, Snapshot]:
    """A method file's module name, and a snapshot that holds the file.

    It may import from its own folder, then as this process would, and then from the folders between it and
    the working folder, and from `src` there.
    """
    file, cwd = path.resolve(), Path.cwd().resolve()
    source = sources.read(path)
    levels = max(map(len, _RELATIVE_IMPORT.findall(source)), default=0)
    while levels < len(file.parents) - 1 and (file.parents[levels] / "__init__.py").is_file():
        levels += 1
    root = file.parents[min(levels, len(file.parents) - 1)]
    parts = file.relative_to(root).with_suffix("").parts
    if any("." in part for part in parts):  # no import statement could name it
        root, parts = file.parent, (file.stem.replace(".", "_"),)
    above = [folder for folder in file.parents if folder.is_relative_to(cwd)]
    if file.parent.name in NAMES:
        above.append(file.parents[1])
    first = _distinct([file.parent, root, *_users_entries()])
    last = _distinct(folder for folder in [*above, cwd, cwd / "src"] if str(folder) not in first)
    snapshot = Snapshot(str(file.parent), first, last, contents={str(file): source})
    return ".".join(parts).removesuffix(".__init__"), snapshot


def of_module(name: str) -> Snapshot:
    """A module is looked for in the working folder first, as by `python -m`."""
    cwd = Path.cwd()
    first = _distinct([cwd, *_users_entries()])
    return Snapshot(first=first, last=_distinct([cwd / "src"]), installed=name.partition(".")[0])


def of_this_process() -> Snapshot:
    return Snapshot(first=_distinct(_users_entries()))


def _users_entries() -> list[Path]:
    entries = [Path(os.path.abspath(entry)) for entry in sys.path]  # noqa: PTH100
    return [entry for entry in entries if entry != ROOT and sources.library_of(str(entry)) is None]


def _distinct(folders: Iterable[Path]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(str(folder) for folder in folders if folder.exists()))
