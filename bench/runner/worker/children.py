"""The Python processes that a method starts, as by `multiprocessing` or joblib.

They begin afresh, and would import our `heuristics` in place of the user's. So they inherit a
`sitecustomize` that puts the user's first, and lists in a file the modules that they run.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.methods import sources
from bench.runner.worker.site import Report, Site
from psumaa.packages import USERS_FIRST

_STARTUP = str(Path(__file__).with_name("startup"))


@contextmanager
def users_first() -> Iterator[None]:
    """For the processes that are started within the block."""
    before = {name: os.environ.get(name) for name in ("PYTHONPATH", USERS_FIRST)}
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [_STARTUP, before["PYTHONPATH"]]))
    os.environ[USERS_FIRST] = "1"
    try:
        yield
    finally:
        for name, value in before.items():
            os.environ.pop(name, None) if value is None else os.environ.update({name: value})


class ChildImports:
    """Tells `report` what those processes have imported, so that no run is reused after it changes."""

    def __init__(self, site: Site, report: Report, scratch: Path) -> None:
        self._site, self._report, self._log = site, report, scratch / "child-imports"
        self._seen: set[str] = set()
        self._offset = 0
        self._log.touch()
        os.environ["PSUMAA_CHILD_LOG"] = str(self._log)

    def report(self) -> None:
        with self._log.open("rb") as log:
            log.seek(self._offset)
            lines = log.read().rpartition(b"\n")[0].splitlines()
        self._offset += sum(len(line) + 1 for line in lines)
        for path in set(map(os.fsdecode, lines)) - self._seen:
            self._seen.add(path)
            library = sources.library_of(path)
            if library is None:
                self._report(self._site.key(path), sources.of_path(path))
            elif library and library not in sys.modules:
                self._report(f"<{library}>", sources.of_library(library))
