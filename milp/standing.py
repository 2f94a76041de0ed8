"""The best schedule and the best bound so far, shared by the parts of one solve."""

import threading
from collections.abc import Iterable

from psumaa.clock import Clock, Progress
from psumaa.errors import NoScheduleError
from psumaa.instance import Instance
from psumaa.result import Result
from psumaa.schedule import Schedule, solvers_schedule


class Standing:
    """Both only improve, and `progress` hears of it. Threads may share one.

    Made from an instance, it has no schedule yet, and its cost is above that of any. A bound that reaches
    such a cost proves that there is no schedule.
    """

    def __init__(self, start: Schedule | Instance, clock: Clock, progress: Progress | None = None) -> None:
        self.best = start if isinstance(start, Schedule) else None
        self.instance = start.instance if isinstance(start, Schedule) else start
        self.clock = clock
        self.bound: int | None = None
        self.notes: list[str] = []  # why there is no proof
        self.cause = ""  # why there is no schedule, where that is proven and can be named
        self._trace = [] if self.best is None else [(clock.elapsed(), self.cost)]
        self._progress = progress or (lambda cost, bound: None)
        self._lock = threading.Lock()

    @property
    def schedule(self) -> Schedule:
        """The best schedule, where there is known to be one."""
        assert self.best is not None
        return self.best

    @schedule.setter
    def schedule(self, schedule: Schedule) -> None:
        self.best = schedule

    @property
    def cost(self) -> int:
        return self.instance.worst_cost + 1 if self.best is None else self.best.scaled_cost

    @property
    def proven(self) -> bool:
        return (self.bound or 0) >= self.cost

    def offer(self, sequence: Iterable[int]) -> None:
        """An order that the model rules out is passed over, as a relaxation may give one."""
        if (schedule := solvers_schedule(self.instance, sequence)) is None:
            return
        with self._lock:
            if schedule.scaled_cost < self.cost:
                self.best = schedule
        self.announce(schedule.scaled_cost)

    def announce(self, cost: int, _bound: int | None = None) -> None:
        """Record a cost that a running search has reached; it offers the schedule when it ends."""
        with self._lock:
            if not self._trace or cost < self._trace[-1][1]:
                self._trace.append((self.clock.elapsed(), cost))
                self._progress(cost, self.bound)

    def raise_bound(self, bound: int) -> None:
        with self._lock:
            if bound > (self.bound or 0):
                self.bound = bound
                if self._trace:
                    self._progress(self._trace[-1][1], bound)

    def result(self) -> Result:
        """Raises NoScheduleError if there is no schedule."""
        if self.best is None and self.proven:
            cause = self.cause or "no order of the jobs keeps to all the deadlines and forbidden pairs"
            raise NoScheduleError(f"there is no schedule: {cause}", proven=True)
        if self.best is None:
            message = "; ".join(["no schedule was found, though there may be one", *self.notes])
            raise NoScheduleError(message, scaled_bound=self.bound, interrupted=self.clock.interrupted)
        return Result(
            self.schedule,
            scaled_bound=0 if self.cost == 0 else self.bound,
            trace=tuple(self._trace),
            notes=() if self.proven else tuple(self.notes),
            interrupted=self.clock.interrupted,
        )
