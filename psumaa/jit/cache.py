"""A disk cache of compiled kernels that is safe to rely on.

numba's own cache misses a changed callee in another file, is void after a reinstall, and has an index
that processes race for. Here a file's name is a digest of all that its code depends on: the sources, the
argument types, the processor and the versions. A cache that cannot be used only costs a compile.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from psumaa import machine
from psumaa.atomic import write_atomically
from psumaa.warmup import note_compiling

_ROOT = Path(__file__).resolve().parents[2]
_IMPORT = re.compile(rb"^from ((?:psumaa|heuristics|milp)[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_VERSIONS = (sys.version_info[:2], numba.__version__, llvmlite.__version__, np.__version__)
_DIGEST_BYTES = 32


class KernelCache(NullCache):
    def __init__(self, function: Callable[..., Any], options: Mapping[str, bool]) -> None:
        self._function, self._options = function, sorted(options.items())
        source = Path(function.__code__.co_filename)
        self._sources = source_key(source, _ROOT) if source.is_file() else None

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # The rest of numba's start-up is slow, and only for compiling. It loads SciPy's BLAS, though, which
        # must take its address space before a proof has filled that.
        target_context.refresh() if machine.is_under_ulimit() else rtsys.initialize(target_context)
        path = self._path(sig, target_context.codegen())
        with suppress(Exception):  # a pickle whose classes have moved can raise anything
            stored = path.read_bytes() if path else b""
            if stored[:_DIGEST_BYTES] == hashlib.sha256(stored[_DIGEST_BYTES:]).digest():
                return CompileResult._rebuild(target_context, *pickle.loads(stored[_DIGEST_BYTES:]))
        note_compiling(shared=path is not None)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        path = self._path(sig, cres.codegen)
        if path and not cres.library.has_dynamic_globals:
            with suppress(Exception):  # a full disk
                content = dumps(cres._reduce())
                write_atomically(path, hashlib.sha256(content).digest() + content)

    def _path(self, sig: Any, codegen: Any) -> Path | None:
        folder, function = cache_folder(), self._function
        if folder is None or self._sources is None:
            return None
        code = (self._sources, function.__module__, function.__qualname__, function.__code__.co_firstlineno)
        closure = dumps([cell.cell_contents for cell in function.__closure__ or ()])
        build = (self._options, numba.config.OPT, numba.config.BOUNDSCHECK, _VERSIONS, codegen.magic_tuple())
        key = hashlib.sha256(repr((code, closure, _spelled_out(sig), build)).encode()).hexdigest()
        return folder / f"{function.__name__}-{key[:32]}.kernel"


def _spelled_out(sig: Any) -> str:
    """A type's name leaves out a named tuple's module and fields, on which the code depends too."""
    if not isinstance(sig, tuple | list | numba.types.BaseTuple):
        return str(sig)
    owner = getattr(sig, "instance_class", None)
    name = "" if owner is None else f"{owner.__module__}.{owner.__qualname__}{owner._fields}"
    return f"{name}({', '.join(map(_spelled_out, sig))})"


@cache
def cache_folder() -> Path | None:
    """The first that can be written: under NUMBA_CACHE_DIR, the user's cache, a private temporary folder."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    for find in (lambda: Path(chosen) / "psumaa" if chosen else None, _users_folder, _temporary_folder):
        with suppress(OSError, RuntimeError, KeyError):  # the last two: the user has no home
            folder = find()
            if folder is not None:
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def _users_folder() -> Path | None:
    folder = platformdirs.user_cache_path("psumaa")
    return folder if folder.is_absolute() else None


def _temporary_folder() -> Path | None:
    """Cached code is run, so the folder must be this user's alone. On Windows the temporary folder is."""
    user = os.getuid() if hasattr(os, "getuid") else None
    folder = Path(tempfile.gettempdir()) / f"psumaa-cache-{user or 0}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    return folder if user is None or (status.st_uid == user and not status.st_mode & 0o077) else None


@cache
def source_key(source: Path, root: Path) -> str:
    """A digest of a file and of all that it imports, directly or not, as `from package.module import`."""
    digests: dict[Path, bytes] = {}
    waiting = [source]
    while waiting:
        path = waiting.pop()
        if path not in digests:
            digests[path], imported = _scan(path, root)
            waiting += imported
    return hashlib.sha256(b"".join(digests.values())).hexdigest()


@cache
def _scan(path: Path, root: Path) -> tuple[bytes, list[Path]]:
    """A file's digest, and the project's files that it imports."""
    text = path.read_bytes()
    candidates = []
    for module, names in _IMPORT.findall(text):
        stem = root.joinpath(*module.decode().split("."))
        inner = re.findall(r"\w+", names.decode()) if stem.is_dir() else []
        for place in (stem, *(stem / name for name in inner)):
            candidates += [place.with_suffix(".py"), place / "__init__.py"]
    return hashlib.sha256(text).digest(), [found for found in candidates if found.is_file()]
