"""Report the data files that a user's method opens.

Python's ways to open a file are wrapped. An audit hook would see more, but doubles the time of a `deepcopy`.
"""

import builtins
import ctypes
import io
import os
import sqlite3
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack, suppress
from functools import partial, wraps
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from bench.methods import sources
from bench.methods.snapshot import WANTED, WORKING_FOLDER, WRITTEN
from bench.runner.worker.imports import replaced
from bench.runner.worker.site import Report, Site

_SHARED = [f"{top}/{name}" for top in ("/usr", "/usr/local") for name in ("bin", "lib", "lib64", "share")]
_SYSTEM = ["/proc", "/sys", "/dev", "/etc", "/System", "/Library", "/bin", "/lib", "/lib64", *_SHARED]
_BYSTANDERS = ("importlib.metadata", "linecache", "numba.", "psumaa.packages", "bench.methods.sources")
_WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT

Note = Callable[..., None]


class DataFiles(ExitStack):
    """Use as a context. `paused` stops the run's clock."""

    def __init__(
        self, site: Site, report: Report, paused: Callable[[], AbstractContextManager[None]], scratch: Path
    ) -> None:
        super().__init__()
        self._site, self._report, self._paused = site, report, paused
        caches = [os.environ.get("NUMBA_CACHE_DIR"), platformdirs.user_cache_dir(), os.environ.get("WINDIR")]
        self._not_data = tuple(os.path.join(folder, "") for folder in [*_SYSTEM, *caches] if folder)  # noqa: PTH118
        self._not_data += (os.path.expanduser(f"~{os.sep}."),)  # noqa: PTH111
        self._scratch = (str(scratch), str(scratch.resolve()))
        self._seen: dict[str, object] = {}
        self._busy = threading.local()
        self._program_started: float | None = None

    def __enter__(self) -> "DataFiles":
        hooks: list[tuple[Any, str, Note]] = [
            *((module, "open", self._opens) for module in (builtins, io, np.lib._datasource)),
            *((owner, name, self._reads) for owner, name in ((io, "open_code"), (sqlite3, "connect"))),
            (os, "open", lambda path, flags, *_, **__: self._note(path, bool(flags & _WRITING))),
            *((os, name, self._lists) for name in ("listdir", "scandir")),
            *((Path, name, self._lists) for name in ("glob", "rglob")),
            *((os, name, self._changes) for name in ("mkdir", "remove", "unlink", "rename", "replace")),
            (ctypes.CDLL, "__init__", lambda _, name, *__, **___: self._reads(name)),
            (SourceFileLoader, "get_data", lambda _, path: self._reads(path)),  # for pkgutil
            (subprocess.Popen, "__init__", self._starts),
            *([(os, "stat", self._asks)] if self._site.mirror is not None else []),
        ]
        for owner, name, note in hooks:
            self.enter_context(replaced(owner, name, partial(self._noting, note, isinstance(owner, type))))
        return self

    def new_run(self) -> None:
        self._program_started = None

    def _noting(self, note: Note, is_method: bool, original: Any) -> Any:
        redirects = self._site.mirror is not None and note in (self._opens, self._reads, self._asks)

        @wraps(original)
        def noted(*arguments: Any, **keywords: Any) -> Any:
            if not getattr(self._busy, "now", False) and keywords.get("dir_fd") is None:
                self._busy.now = True
                try:
                    with suppress(TypeError, ValueError):  # the call itself will say what is wrong
                        if redirects and arguments:
                            arguments = (self._copy_of(arguments[0]), *arguments[1:])
                        note(*arguments, **keywords)
                finally:
                    self._busy.now = False
            return original(*arguments, **keywords)

        # Like the built-in that it replaces, a static method is not bound where a class holds it.
        return noted if is_method else staticmethod(noted)

    def _copy_of(self, file: Any) -> Any:
        """The mirror's copy of a file that is named by its absolute path."""
        path = os.fspath(file) if isinstance(file, str | os.PathLike) else ""
        return self._site.place(path) if self._site.snapshot.contents.get(path) is not None else file

    def _opens(self, file: Any, mode: str = "r", *_: Any, **__: Any) -> None:
        self._note(file, any(letter in mode for letter in "wax"))

    def _reads(self, file: Any, *_: Any, **__: Any) -> None:
        self._note(file, False)

    def _lists(self, path: Any = os.curdir, *_: Any, **__: Any) -> None:
        self._note(Path(path, sources.LISTING), False)

    def _changes(self, *paths: Any, **_: Any) -> None:
        for path in paths:
            self._note(path, True)

    def _starts(self, _: Any, args: Any, *__: Any, cwd: Any = None, **___: Any) -> None:
        words = args.split() if isinstance(args, str) else [args] if isinstance(args, os.PathLike) else args
        for path in (Path(cwd or "", word) for word in words if isinstance(args, list | tuple | str | Path)):
            self._note(path, False) if os.path.isfile(path) else self._asks(path)  # noqa: PTH113
        self._program_started = self._program_started or time.time()

    def _asks(self, path: Any, *_: Any, **__: Any) -> None:
        """Whether a file exists is answered wrongly in a mirror that lacks it."""
        mirror, key = self._site.mirror, self._key(path)
        inside = mirror is not None and os.path.abspath(path).startswith(mirror)  # noqa: PTH100
        if key is not None and inside and not os.path.lexists(path) and not _by_a_bystander():
            self._report(key, WANTED)

    def _note(self, file: Any, written: bool) -> None:
        key = self._key(file)
        if key is None or self._seen.get(key) == WRITTEN:
            return
        path, state = os.fsdecode(file), None
        with suppress(OSError):
            status = Path(path.removesuffix(sources.LISTING) or os.curdir).stat()
            state = (status.st_mtime_ns, status.st_size)
            started = self._program_started  # what a program has just made is no input
            written |= started is not None and started - 0.01 <= status.st_mtime <= time.time()
        if written:
            self._seen[key] = WRITTEN
            self._report(key, WRITTEN)
            self._report(str(Path(key).parent / sources.LISTING), WRITTEN)
        elif self._seen.get(key, "") != state and not _by_a_bystander():
            self._seen[key] = state
            with self._paused():
                self._report(key, sources.of_path(path))
            if not os.path.isabs(path):  # noqa: PTH117
                self._report(WORKING_FOLDER, self._site.snapshot.current(WORKING_FOLDER))

    def _key(self, file: Any) -> str | None:
        """None for what is not the user's data."""
        if not isinstance(file, str | bytes | os.PathLike):
            return None
        key = self._site.key(os.fsdecode(file))
        if key.startswith(self._scratch) or "__pycache__" in key or sources.library_of(key) is not None:
            return None
        in_project = key.startswith(self._site.snapshot.folder + os.sep)
        return None if key.startswith(self._not_data) and not in_project else key


def _by_a_bystander() -> bool:
    """Whether the file is opened for a traceback, a search for packages or the like."""
    frame = sys._getframe(2)
    for _ in range(8):
        if str(frame.f_globals.get("__name__")).startswith(_BYSTANDERS):
            return True
        if frame.f_back is None or sources.library_of(frame.f_code.co_filename) is None:
            return False
        frame = frame.f_back
    return False
