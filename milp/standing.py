"""The best schedule and the best bound so far, shared by the parts of one solve."""

import threading
from collections.abc import Iterable

from psumaa.clock import Clock, Progress
from psumaa.result import Result
from psumaa.schedule import Schedule


class Standing:
    """Both only improve, and `progress` hears of it. Threads may share one."""

    def __init__(self, schedule: Schedule, clock: Clock, progress: Progress | None = None) -> None:
        self.schedule, self.clock = schedule, clock
        self.instance = schedule.instance
        self.bound: int | None = None
        self.notes: list[str] = []  # why there is no proof
        self._trace = [(clock.elapsed(), self.cost)]
        self._progress = progress or (lambda cost, bound: None)
        self._lock = threading.Lock()

    @property
    def cost(self) -> int:
        return self.schedule.scaled_cost

    @property
    def proven(self) -> bool:
        return (self.bound or 0) >= self.cost

    def offer(self, sequence: Iterable[int]) -> None:
        schedule = Schedule(self.instance, sequence)
        with self._lock:
            if schedule.scaled_cost < self.cost:
                self.schedule = schedule
        self.announce(schedule.scaled_cost)

    def announce(self, cost: int, _bound: int | None = None) -> None:
        """Record a cost that a running search has reached; it offers the schedule when it ends."""
        with self._lock:
            if cost < self._trace[-1][1]:
                self._trace.append((self.clock.elapsed(), cost))
                self._progress(cost, self.bound)

    def raise_bound(self, bound: int) -> None:
        with self._lock:
            if bound > (self.bound or 0):
                self.bound = bound
                self._progress(self._trace[-1][1], bound)

    def result(self) -> Result:
        return Result(
            self.schedule,
            scaled_bound=0 if self.cost == 0 else self.bound,
            trace=tuple(self._trace),
            notes=() if self.proven else tuple(self.notes),
            interrupted=self.clock.interrupted,
        )
