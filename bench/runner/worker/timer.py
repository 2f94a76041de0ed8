"""A run's time, without compiling and without our own bookkeeping."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event


class Timer(event.Listener):
    """Tells the parent by `tell` when it stops and goes on, so that the parent's clock does the same."""

    def __init__(self, tell: Callable[[str], None]) -> None:
        self.compiled = False
        self._tell, self._lock = tell, threading.RLock()
        self._depth, self._since, self._started = 0, 0.0, 0.0
        event.register("numba:compiler_lock", self)

    def start(self) -> None:
        self.compiled, self._started = False, time.perf_counter()

    def elapsed(self) -> float:
        return max(0.0, (self._since if self._depth else time.perf_counter()) - self._started)

    @contextmanager
    def paused(self) -> Iterator[None]:
        self._count(1)
        try:
            yield
        finally:
            self._count(-1)

    def on_start(self, _: object) -> None:
        self.compiled = True
        self._count(1)

    def on_end(self, _: object) -> None:
        self._count(-1)

    def _count(self, change: int) -> None:
        with self._lock:
            self._depth += change
            if self._depth == 1 and change == 1:
                self._since = time.perf_counter()
                self._tell("paused")
            elif self._depth == 0:
                self._tell("resumed")
                self._started += time.perf_counter() - self._since
