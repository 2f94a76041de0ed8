"""A solver's time limit and Ctrl-C, as one question to ask between short batches of work."""

import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from types import FrameType
from typing import Any, Self

Progress = Callable[[int, int | None], None]
"""Told the best integer cost and lower bound (None if there is none) as a solver improves them."""

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

_ECHO_SECONDS = 0.2  # `timeout` and some shells deliver one Ctrl-C twice
_enclosing: ContextVar["Clock | None"] = ContextVar("clock", default=None)


class _Stopwatch:
    """The time in seconds, less all that this process has spent compiling kernels."""

    def __init__(self) -> None:
        self._lock, self._pauses = threading.Lock(), 0
        self._state: tuple[float, float | None] = (0.0, None)  # the time left out, and this pause's start

    def now(self) -> float:
        left_out, since = self._state
        return (time.perf_counter() if since is None else since) - left_out

    @contextmanager
    def paused(self) -> Iterator[None]:
        self._count(1)
        try:
            yield
        finally:
            self._count(-1)

    def _count(self, change: int) -> None:
        with self._lock:
            self._pauses += change
            reading, moment = self.now(), time.perf_counter()
            self._state = (moment - reading, moment if self._pauses else None)


_stopwatch = _Stopwatch()
off_the_clock = _stopwatch.paused


class Clock:
    """Use as `with Clock(time_limit) as clock`, and stop when `clock.expired()`.

    Inside the block the first Ctrl-C only sets `interrupted`, so that the solver can return what it has;
    a second raises KeyboardInterrupt. Clocks nest, each with its own limit, and an interruption reaches
    all those inside the one that was interrupted. Ctrl-C interrupts the outermost. Compiling is not counted.
    """

    def __init__(self, time_limit: float | None) -> None:
        self._limit = math.inf if time_limit is None else time_limit
        self._started = _stopwatch.now()
        self._interrupted_at: float | None = None
        self._outer = _enclosing.get()
        self._handler: Any = None

    def __enter__(self) -> Self:
        self._token = _enclosing.set(self)
        on_main_thread = threading.current_thread() is threading.main_thread()
        if self._outer is None and on_main_thread and callable(signal.getsignal(signal.SIGINT)):
            self._handler = signal.signal(signal.SIGINT, self._on_signal)
        return self

    def __exit__(self, *_: object) -> None:
        _enclosing.reset(self._token)
        if self._handler is not None:
            signal.signal(signal.SIGINT, self._handler)

    @property
    def interrupted(self) -> bool:
        return self._interrupted_at is not None or (self._outer is not None and self._outer.interrupted)

    def interrupt(self) -> None:
        self._interrupted_at = time.perf_counter()

    def elapsed(self) -> float:
        return _stopwatch.now() - self._started

    def remaining(self) -> float:
        """Seconds left: 0 once expired, and infinity without a limit."""
        return 0.0 if self.interrupted else max(0.0, self._limit - self.elapsed())

    def expired(self) -> bool:
        return self.remaining() == 0

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if self._interrupted_at is None:
            self.interrupt()
        elif time.perf_counter() - self._interrupted_at > _ECHO_SECONDS:
            raise KeyboardInterrupt


@contextmanager
def stop_signals() -> Iterator[None]:
    """Within the block, SIGTERM and SIGHUP do what Ctrl-C does, unless they are ignored, as under nohup."""
    with ExitStack() as stack:
        for number in STOP_SIGNALS if threading.current_thread() is threading.main_thread() else ():
            if signal.getsignal(number) == signal.SIG_DFL:
                stack.callback(signal.signal, number, signal.signal(number, partial(_stop, os.getpid())))
        yield


def _stop(owner: int, number: int, frame: FrameType | None) -> None:
    if os.getpid() != owner:  # a forked child, as of multiprocessing, whose parent means it to end
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
    for stream in (1, 2):
        try:
            os.write(stream, b"")
        except OSError:  # the terminal is gone, which must not keep the results from being saved
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    clock = _enclosing.get()
    if clock is None:
        raise KeyboardInterrupt
    while clock._outer is not None:
        clock = clock._outer
    clock._on_signal(number, frame)
