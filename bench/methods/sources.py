"""Digests of the code and data behind a method, and which files are the user's."""

import hashlib
import os
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from pathlib import Path

from psumaa import InputError
from psumaa.packages import CODE_SUFFIXES, NAMES, ROOT, holds_code

ABSENT, FOLDER, PACKAGE = "absent", "folder", "folder with code"
LISTING = "*"  # as a path's last part, it stands for the names in that folder

_SITES = ("site-packages", "dist-packages")
_SMALL_LIBRARY = 20e6  # bytes; a larger one is known by its files' names and sizes


def digest(contents: Iterable[bytes | str]) -> str:
    parts = (part.encode(errors="replace") if isinstance(part, str) else part for part in contents)
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()


def of_content(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def of_path(path: str) -> str:
    """What is at a path now. It changes whenever a method could find something else there."""
    place = Path(path)
    with suppress(OSError, ValueError):
        if place.name == LISTING:
            return digest(sorted(each.name for each in place.parent.iterdir() if each.name != "__pycache__"))
        if place.is_dir():
            return PACKAGE if holds_code(place) else FOLDER
        if place.is_file():
            with place.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return ABSENT


def of_solvers() -> str:
    """The digest of all that a built-in method can run."""
    packages = ("psumaa", "heuristics", "milp")
    return digest(read(file) for package in packages for file in sorted(code_files(ROOT / package)))


def of_library(name: str) -> str:
    """The digest of an installed package."""
    folders = [str(ROOT)] if name in NAMES else [entry for entry in sys.path if Path(entry).name in _SITES]
    spec = PathFinder.find_spec(name, folders)
    files: list[Path] = []
    for folder in folders if spec is not None and spec.origin is None else []:
        files += _all_files(Path(folder, name))
    if spec is not None and spec.origin is not None:
        origin = Path(spec.origin)
        files = [origin] if spec.submodule_search_locations is None else _all_files(origin.parent)
    sizes = [file.stat().st_size for file in files]
    small = sum(sizes) < _SMALL_LIBRARY
    return digest(map(read, files) if small else map(str, sizes)) if files else ABSENT


@cache
def library_of(path: str) -> str | None:
    """The installed package that holds a path, "" for Python itself, and None for a path of the user's."""
    place = Path(os.path.abspath(path))  # noqa: PTH100
    for index, part in enumerate(place.parts):
        if part in _SITES:
            return "".join(place.parts[index + 1 : index + 2]).partition(".")[0]
    for name in ("psumaa", *NAMES):
        if place.is_relative_to(ROOT / name):
            return name
    return "" if place in _program_folders() or any(map(place.is_relative_to, _python_folders())) else None


def code_files(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if name not in _SITES and not name.startswith(".")]
        yield from (Path(parent, name) for name in names if name.endswith(CODE_SUFFIXES))


def read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read the method ({error.strerror}); check the path") from None


def _all_files(folder: Path) -> list[Path]:
    return sorted(file for file in folder.rglob("*") if "__pycache__" not in file.parts and file.is_file())


@cache
def _python_folders() -> list[Path]:
    library = Path(sysconfig.get_path("stdlib"))
    archive = f"python{sys.version_info.major}{sys.version_info.minor}.zip"
    return [library, library.parent / archive, library.parent / "DLLs"]


@cache
def _program_folders() -> list[Path]:
    return [Path(sysconfig.get_path("scripts")), Path(sys.executable)]
