"""The best schedule and the best lower bound so far, shared by the parts of one solve."""

import threading
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from psumaa import model
from psumaa.clock import Clock, Progress
from psumaa.errors import NoScheduleError, SolverError
from psumaa.instance import Instance, Ints
from psumaa.result import Result
from psumaa.schedule import Schedule, solvers_schedule


class TimePrices(NamedTuple):
    """A unit of time from `breakpoints[k]` to the next costs `prices[k] / scale`, which proves `bound`.

    `shares` is what each job then pays at least, which is a fair start for its multiplier.
    """

    breakpoints: Ints
    prices: Ints
    scale: int
    bound: int
    shares: NDArray[np.float64]


class Bounds:
    """Both only improve, and `progress` hears of it. Threads may share one.

    Without an incumbent, the upper bound is above the cost of any schedule. A lower bound that reaches it
    then proves that there is no schedule.
    """

    def __init__(self, start: Schedule | Instance, clock: Clock, progress: Progress | None = None) -> None:
        self.instance = start.instance if isinstance(start, Schedule) else start
        self.clock = clock
        self.incumbent: Schedule | None = None
        self.lower: int | None = None
        self.time_prices: TimePrices | None = None  # the best so far
        self.notes: list[str] = []  # why there is no proof
        self.cause = ""  # why there is no schedule, where that is proven and can be named
        self._trace: list[tuple[float, int]] = []
        self._progress = progress or (lambda cost, bound: None)
        self._lock = threading.Lock()
        if isinstance(start, Schedule):
            self.offer(start.sequence)
        if not model.must_run(self.instance).any():  # so no engine need look at the schedule without jobs
            self.offer([])

    @property
    def upper(self) -> int:
        return self.instance.worst_cost + 1 if self.incumbent is None else self.incumbent.scaled_cost

    @property
    def proven(self) -> bool:
        return (self.lower or 0) >= self.upper

    def offer(self, sequence: Iterable[int], cost: int | None = None) -> None:
        """Take a sequence that an engine can run at this cost, or without one, a guess from a relaxation."""
        schedule = solvers_schedule(self.instance, sequence)
        if cost is not None and (schedule is None or schedule.scaled_cost > cost):
            raise SolverError(f"{self.instance.name}: an engine's schedule cannot be run at the cost it gave")
        if schedule is not None:
            with self._lock:
                if schedule.scaled_cost < self.upper:
                    self.incumbent = schedule
            self.announce(schedule.scaled_cost)

    def announce(self, cost: int, _bound: int | None = None) -> None:
        """Record a cost that a running search has reached; it offers the schedule when it ends."""
        with self._lock:
            if not self._trace or cost < self._trace[-1][1]:
                self._trace.append((self.clock.elapsed(), cost))
                self._progress(cost, self.lower)

    def raise_lower(self, bound: int) -> None:
        """Take a bound on the schedules that are cheaper than the incumbent."""
        with self._lock:
            if (bound := min(bound, self.upper)) > (self.lower or 0):
                self.lower = bound
                if self._trace:
                    self._progress(self._trace[-1][1], bound)

    def result(self) -> Result:
        """Raises NoScheduleError if there is no schedule."""
        if self.incumbent is None and self.proven:
            cause = self.cause or f"no order of the jobs keeps to all the {_hard_rules(self.instance)}"
            raise NoScheduleError(f"there is no schedule: {cause}", proven=True)
        if self.incumbent is None:
            message = "; ".join(["no schedule was found, though there may be one", *self.notes])
            raise NoScheduleError(message, scaled_bound=self.lower, interrupted=self.clock.interrupted)
        return Result(
            self.incumbent,
            scaled_bound=0 if self.upper == 0 else self.lower,
            trace=tuple(self._trace),
            notes=() if self.proven else tuple(self.notes),
            interrupted=self.clock.interrupted,
        )


def _hard_rules(instance: Instance) -> str:
    return "deadlines" + ", precedences" * ("precedence" in instance.extensions) + " and forbidden pairs"
