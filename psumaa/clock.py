"""A solver's time limit and Ctrl-C, as one question to ask between short batches of work."""

import math
import signal
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import Any, Self

Progress = Callable[[int, int | None], None]
"""Told the best integer cost and lower bound (None if there is none) as a solver improves them."""


class Clock:
    """Use as `with Clock(time_limit) as clock`, and stop when `clock.expired()`.

    Inside the block the first Ctrl-C only sets `interrupted`, so that the solver can return what it has;
    a second raises KeyboardInterrupt. Clocks nest: Ctrl-C reaches the outer ones too.
    """

    def __init__(self, time_limit: float | None) -> None:
        self.interrupted = False
        self._limit = math.inf if time_limit is None else time_limit
        self._started = time.perf_counter()
        self._previous: Any = None
        self._outer: Clock | None = None

    def __enter__(self) -> Self:
        handler = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is threading.main_thread() and callable(handler):
            owner = getattr(handler, "__self__", None)
            if isinstance(owner, Clock):
                self._outer, self.interrupted = owner, owner.interrupted
            self._previous = signal.signal(signal.SIGINT, self._on_interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        if self._previous is not None:
            signal.signal(signal.SIGINT, self._previous)

    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    def remaining(self) -> float:
        """Seconds left: 0 once expired, and infinity without a limit."""
        return 0.0 if self.interrupted else max(0.0, self._limit - self.elapsed())

    def expired(self) -> bool:
        return self.remaining() == 0

    def _on_interrupt(self, number: int, frame: FrameType | None) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True
        if self._outer is not None:
            self._outer._on_interrupt(number, frame)
