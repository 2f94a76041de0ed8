"""Schedules for a proof to beat, from `ils`: at the start, in turns with the proof, and on spare cores."""

import bisect
import contextvars
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cached_property

import numpy as np

from heuristics import ils
from milp.core.bounds import Bounds
from milp.core.engine import SECONDS_PER_WORK
from psumaa.clock import Clock, Progress
from psumaa.instance import Instance
from psumaa.methods import warm_ups_of
from psumaa.schedule import Schedule
from psumaa.warmup import WarmUp

_FIRST_SHARE = 0.2  # of the time limit, at most
_SECONDS_PER_ITERATION = 1.2e-5  # of the proof, per job: gives `ils` about a sixth of the time
_SLICE = 0.5  # seconds, after which a search trades schedules with the others
# In `auto`, on one thread. The proof has a share of the time limit for free. While it closes much of the gap
# as its time doubles it has a larger one, or all if it is near. Else it may cost the schedule about `_LOSS`.
_FREE_SHARE, _CLOSING_SHARE, _NEAR, _CLOSING, _LOSS, _MOST_PER_SECOND = 0.05, 0.15, 0.1, 0.6, 0.001, 15
_GAIN_PER_JOB, _SETTLED_JOBS = 5e-5, 150  # with more jobs, the search gains at rare moments: expect this


def warm_ups(instance: Instance) -> list[WarmUp]:
    return warm_ups_of(ils.solve, instance)


def first_iterations(instance: Instance) -> int:
    """Enough for a fair schedule, in a fraction of the time that the first bound takes."""
    return min(10 + len(instance) ** 2 // 8, 5000)


def first_bounds(
    instance: Instance, seed: int, clock: Clock, progress: Progress | None, initial: Schedule | None = None
) -> Bounds:
    """With the better of `initial` and what a short search finds, or with no schedule."""
    bounds = Bounds(initial or instance, clock, progress)
    Heuristic(bounds, seed).begin()
    return bounds


class Heuristic:
    """One search that improves the incumbent, and goes on each time where it paused."""

    def __init__(self, bounds: Bounds, seed: int) -> None:
        self.bounds, self.seed = bounds, seed
        self._last_turn = 0.0
        self._gains = [
            (0.0, 0.0)
        ]  # its own seconds, and by what share it had by then lowered the cost in all
        self._gaps = [(0.0, 1.0)]  # the proof's seconds, and the gap then

    @cached_property
    def _search(self) -> ils.Search:
        return ils.Search(self.bounds.instance, self.seed, self.bounds.announce)

    def begin(self) -> None:
        """In doubling turns, which tell how much it is still gaining."""
        clock, whole = (
            Clock(_FIRST_SHARE * self.bounds.clock.remaining()),
            first_iterations(self.bounds.instance),
        )
        for iterations in (whole // 4, whole // 4, whole - whole // 4 * 2):
            self.improve(iterations, clock.remaining() * iterations / whole)
            whole -= iterations

    def take_turn(self, work: float, skip: bool = False) -> None:
        """Search for a share of the proof's work, whenever that has doubled. `skip` forgoes the share."""
        instance, seconds = self.bounds.instance, work * SECONDS_PER_WORK
        self._last_turn = seconds if skip else min(self._last_turn, seconds)  # a new engine counts from 0
        iterations = int((seconds - self._last_turn) / (_SECONDS_PER_ITERATION * len(instance)))
        if seconds > 2 * self._last_turn and iterations > first_iterations(instance):
            self.improve(iterations)
            self._last_turn = seconds

    def take_due(self) -> None:
        """Search for as long as is due by what the search and the proof have lately gained.

        If doubling its time gains the search a share g of the cost, then giving the proof a small share s of
        the time loses about s times g.
        """
        bounds, clock = self.bounds, self.bounds.clock
        proof, gap = clock.elapsed() - self._gains[-1][0], 1 - (bounds.lower or 0) / max(1, bounds.upper)
        self._gaps.append((proof, gap))
        closing = gap < _CLOSING * _at(self._gaps, proof / 2)
        if gap < _NEAR and (closing or bounds.upper < self._search.cost):  # or it finds the better schedules
            return
        proof -= (_CLOSING_SHARE if closing else _FREE_SHARE) * (clock.elapsed() + clock.remaining())
        expected = _GAIN_PER_JOB * (len(bounds.instance) - _SETTLED_JOBS)
        while not (bounds.proven or clock.expired()):
            seconds, gained = self._gains[-1]
            per_doubling = max(expected, (gained - _at(self._gains, seconds / 4)) / 2)
            if (due := proof * min(_MOST_PER_SECOND, per_doubling / _LOSS) - seconds) <= 0:
                return
            self.improve(None, min(_SLICE, max(due, seconds / 10)))

    def finish(self) -> None:
        """Search for all the time that is left, or without a limit for as long as `ils` would."""
        endless = math.isinf(self.bounds.clock.remaining())
        self.improve(min(100 * len(self.bounds.instance), 10_000) if endless else None)

    def improve(self, iterations: int | None, seconds: float = math.inf) -> None:
        """Search for a count, or for a time."""
        bounds, clock = self.bounds, Clock(min(seconds, self.bounds.clock.remaining()))
        if bounds.proven or (bounds.incumbent and bounds.clock.expired()):
            return
        search, best = self._search, bounds.incumbent
        if best is not None and best.scaled_cost < search.cost:
            search.offer(best.sequence)
        before = search.cost
        search.run(clock, iterations)
        if search.best is not None and search.cost < bounds.upper:
            bounds.offer(search.best, search.cost)
        (spent, gained), share = self._gains[-1], (before - search.cost) / max(1, before)
        self._gains.append((spent + clock.elapsed(), gained + share))


class SharedClock(Clock):
    """For a proof that has the same thread as a search: each look at it gives the search what it is due."""

    def __init__(self, time_limit: float, search: Heuristic) -> None:
        super().__init__(time_limit)
        self._search = search

    def expired(self) -> bool:
        self._search.take_due()
        return super().expired()


def _at(history: list[tuple[float, float]], seconds: float) -> float:
    """The last value that was recorded by then; but not the first, if there is another."""
    return history[min(len(history) - 1, max(1, bisect.bisect_right(history, (seconds, math.inf)) - 1))][1]


@contextmanager
def improving_meanwhile(searches: list[Heuristic]) -> Iterator[Callable[[], None]]:
    """Each of these runs on a thread until the block ends, or calls the function that it is given."""

    def work(search: Heuristic) -> None:
        with suppress(MemoryError):
            while not (shift.interrupted or search.bounds.proven or search.bounds.clock.expired()):
                search.improve(None, _SLICE)

    shift, runs = Clock(None), []
    with ThreadPoolExecutor(max(1, len(searches))) as pool:
        with shift, suppress(RuntimeError):  # the system has no room for another thread
            runs += [pool.submit(contextvars.copy_context().run, work, search) for search in searches]
        try:
            yield shift.interrupt
        finally:
            shift.interrupt()
    for run in runs:
        run.result()


def derived_seed(*numbers: int) -> int:
    return int(np.random.SeedSequence(numbers).generate_state(1)[0])
