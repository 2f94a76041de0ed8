"""Schedules for a proof to beat, from `ils`: at the start, in turns with the proof, and on spare cores."""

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

    @cached_property
    def _search(self) -> ils.Search:
        return ils.Search(self.bounds.instance, self.seed, self.bounds.announce)

    def begin(self) -> None:
        self.improve(first_iterations(self.bounds.instance), _FIRST_SHARE)

    def take_turn(self, work: float, skip: bool = False) -> None:
        """Search for a share of the proof's work, whenever that has doubled. `skip` forgoes the share."""
        instance, seconds = self.bounds.instance, work * SECONDS_PER_WORK
        self._last_turn = seconds if skip else min(self._last_turn, seconds)  # a new engine counts from 0
        iterations = int((seconds - self._last_turn) / (_SECONDS_PER_ITERATION * len(instance)))
        if seconds > 2 * self._last_turn and iterations > first_iterations(instance):
            self.improve(iterations)
            self._last_turn = seconds

    def finish(self) -> None:
        """Search for all the time that is left, or without a limit for as long as `ils` would."""
        endless = math.isinf(self.bounds.clock.remaining())
        self.improve(min(100 * len(self.bounds.instance), 10_000) if endless else None)

    def improve(self, iterations: int | None, share: float = 1.0) -> None:
        """Search for a count, or for a share of the time that is left."""
        bounds = self.bounds
        if bounds.proven or (bounds.incumbent and bounds.clock.expired()):
            return
        search, best = self._search, bounds.incumbent
        if best is not None and best.scaled_cost < search.cost:
            search.offer(best.sequence)
        search.run(Clock(share * bounds.clock.remaining()), iterations)
        if search.best is not None and search.cost < bounds.upper:
            bounds.offer(search.best, search.cost)


@contextmanager
def improving_meanwhile(bounds: Bounds, seed: int, threads: int) -> Iterator[Callable[[], None]]:
    """Other threads search until the block ends, or calls the function that it is given."""

    def work(thread: int) -> None:
        heuristic = Heuristic(bounds, derived_seed(seed, thread))
        with suppress(MemoryError):
            while not (shift.interrupted or bounds.proven or bounds.clock.expired()):
                heuristic.improve(first_iterations(bounds.instance))

    shift, runs = Clock(None), []
    with ThreadPoolExecutor(max(1, threads)) as pool:
        with shift, suppress(RuntimeError):  # the system has no room for another thread
            runs += [pool.submit(contextvars.copy_context().run, work, thread) for thread in range(threads)]
        try:
            yield shift.interrupt
        finally:
            shift.interrupt()
    for run in runs:
        run.result()


def derived_seed(*numbers: int) -> int:
    return int(np.random.SeedSequence(numbers).generate_state(1)[0])
