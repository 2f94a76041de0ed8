"""Compile ahead of a run, on all cores.

A *warm-up* is a module-level function, or a `partial` of one, that calls some kernels once. They run here
in order. If one has to compile, other processes take those from the end of the list and fill the cache.
"""

import logging
import math
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from pathlib import Path

WarmUp = Callable[[], object]

_HELPER_BYTES = 600e6
_REMINDER_SECONDS = 5.0
_HELPER = "import sys; sys.path.insert(0, sys.argv[1]); import psumaa.warmup as w; w._help(sys.argv[2])"

_done: set[bytes] = set()
_waiting: list["_Queue"] = []
_first_told = _last_told = -math.inf


def warm_up(warm_ups: Iterable[WarmUp]) -> None:
    """Run those that this process has not run yet."""
    pending = {key: each for each in warm_ups if (key := pickle.dumps(each)) not in _done}
    with _Queue(list(pending)) as queue:
        for index, each in enumerate(pending.values()):
            if not queue.claim(index):
                queue.wait_for_helpers()
            each()
    _done.update(pending)


def note_compiling(shared: bool) -> None:
    """Called before a kernel is compiled. `shared` says that other processes can fill the cache."""
    if _waiting and shared:
        _waiting[-1].call_helpers()
    _tell(shared)


def _tell(shared: bool = True) -> None:
    global _first_told, _last_told
    now, log = time.monotonic(), logging.getLogger("psumaa")
    if now - _last_told > 6 * _REMINDER_SECONDS:
        _first_told = _last_told = now
        kept = "this happens once" if shared else "set NUMBA_CACHE_DIR to a folder where it can be kept"
        log.warning("compiling for this machine; %s", kept)
    elif now - _last_told > _REMINDER_SECONDS:
        _last_told = now
        log.warning("still compiling, after %.0f s", now - _first_told)


class _Queue(ExitStack):
    """Pickled warm-ups. Once there are helpers, whoever creates the file of a warm-up's number runs it."""

    def __init__(self, pickles: list[bytes]) -> None:
        super().__init__()
        self._pickles, self._claimed, self._called = pickles, 0, False
        self._folder: Path | None = None
        self._helpers: list[subprocess.Popen[bytes]] = []
        _waiting.append(self)
        self.callback(_waiting.remove, self)

    def claim(self, index: int) -> bool:
        self._claimed = index + 1
        return self._folder is None or _claim(self._folder, index)

    def call_helpers(self) -> None:
        if self._called:
            return
        from psumaa import machine

        self._called = True
        left = dict(list(enumerate(self._pickles))[self._claimed :])
        count = min(len(left), machine.cores() - 1, int(machine.free_memory() // _HELPER_BYTES) - 1)
        if count < 1:
            return
        with suppress(OSError):  # then this process does it all
            folder = Path(self.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
            (folder / "queue").write_bytes(pickle.dumps(left))
            self._folder = folder
            command = [sys.executable, "-P", "-c", _HELPER, str(Path(__file__).parents[1]), str(folder)]
            for _ in range(count):
                quiet = subprocess.DEVNULL
                helper = self.enter_context(
                    subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
                )
                self.callback(helper.kill)
                self._helpers.append(helper)

    def wait_for_helpers(self) -> None:
        while any(helper.poll() is None for helper in self._helpers):
            time.sleep(0.02)
            _tell()


def _claim(folder: Path, index: int) -> bool:
    try:
        (folder / str(index)).touch(exist_ok=False)
    except OSError:
        return False
    return True


def _help(folder: str) -> None:
    for index, pickled in reversed(pickle.loads(Path(folder, "queue").read_bytes()).items()):
        if _claim(Path(folder), index):
            pickle.loads(pickled)()
