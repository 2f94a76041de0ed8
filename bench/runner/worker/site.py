"""Where the user's files are for this worker: in their own places, or else in a mirror of them."""

import os
from collections.abc import Callable
from pathlib import Path

from bench.methods import sources
from bench.methods.snapshot import WRITTEN, Snapshot
from psumaa.packages import CODE_SUFFIXES

Report = Callable[[str, str], None]
"""Told a key and its digest, as `Snapshot.agrees` takes them."""


class Site:
    """A *key* is a path as the machine that runs the experiment knows it. Without `scratch`, no mirror."""

    def __init__(self, snapshot: Snapshot, scratch: Path | None) -> None:
        self.snapshot = snapshot
        self.mirror: str | None = None
        if scratch is not None and not self._all_in_place():
            self.mirror = str(scratch.resolve() / "mirror")
            for key, content in {snapshot.cwd: None, **snapshot.contents}.items():
                copy = Path(self.place(key))
                (copy if content is None else copy.parent).mkdir(parents=True, exist_ok=True)
                if content is not None:
                    copy.write_bytes(content)
                    copy.chmod(0o700)

    def place(self, key: str) -> str:
        """Where a path is to be found here."""
        if self.mirror is None or key.startswith(self.mirror):
            return key
        return self.mirror + os.path.splitdrive(os.path.normpath(Path(self.snapshot.cwd, key)))[1]

    def key(self, path: str) -> str:
        """The reverse of `place`, for an absolute or a relative path."""
        path = os.path.realpath(path) if os.pardir in path else os.path.abspath(path)  # noqa: PTH100
        if self.mirror is not None and path.startswith(self.mirror):
            return os.path.splitdrive(self.snapshot.cwd)[0] + (path.removeprefix(self.mirror) or os.sep)
        return path

    def source(self, path: str) -> bytes | None:
        """A Python file as it was when the experiment first needed it, though it may have been edited."""
        return self.snapshot.contents.get(self.key(path)) if path.endswith(".py") else None

    def _all_in_place(self) -> bool:
        snapshot = self.snapshot
        expected = {
            key: digest
            for key, digest in snapshot.digests.items()
            if digest != WRITTEN and (key in snapshot.contents or key.endswith(CODE_SUFFIXES))
        }
        if not snapshot.digests:  # a command, or a file that is loaded for the first time
            expected = {key: sources.of_content(text or b"") for key, text in snapshot.contents.items()}
        listed = {key: digest for key, digest in snapshot.digests.items() if key.endswith(sources.LISTING)}
        return Path(snapshot.cwd).is_dir() and all(
            (self.source(key) is not None and Path(key).is_file()) or sources.of_path(key) == digest
            for key, digest in (expected | (listed if snapshot.remote else {})).items()
        )
