"""Schedules for a proof to beat, from `ils`: at the start, in turns with the proof, and on spare cores."""

import contextvars
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from heuristics import ils
from milp.standing import Standing
from psumaa.clock import Clock, Progress
from psumaa.instance import Instance

_FIRST_SHARE = 0.2  # of the time limit, at most


def first_iterations(instance: Instance) -> int:
    """Enough for a fair schedule, in a fraction of the time that the first bound takes."""
    return min(10 + len(instance) ** 2 // 8, 5000)


def first_standing(instance: Instance, seed: int, clock: Clock, progress: Progress | None) -> Standing:
    limit = _seconds(_FIRST_SHARE * clock.remaining())
    found = ils.solve(instance, seed, limit, iterations=first_iterations(instance), progress=progress)
    return Standing(found.schedule, clock, progress)


def improve(standing: Standing, seed: int, iterations: int | None) -> None:
    """One more run, for a count or else for all the time that is left."""
    if not standing.proven and not standing.clock.expired():
        limit = _seconds(standing.clock.remaining())
        found = ils.solve(standing.instance, seed, limit, iterations=iterations, progress=standing.announce)
        standing.offer(found.schedule.sequence)


@contextmanager
def improving_meanwhile(standing: Standing, seed: int, threads: int) -> Iterator[None]:
    """While the block runs, other threads make ever longer runs."""

    def work(thread: int) -> None:
        iterations = 2 * first_iterations(standing.instance)
        while not (shift.interrupted or standing.proven or standing.clock.expired()):
            improve(standing, derived_seed(seed, thread, iterations), iterations)
            iterations *= 2

    with Clock(None) as shift, ThreadPoolExecutor(max(1, threads)) as pool:
        runs = [pool.submit(contextvars.copy_context().run, work, thread) for thread in range(threads)]
        try:
            yield
        finally:
            shift.interrupt()
    for run in runs:
        run.result()


def derived_seed(*numbers: int) -> int:
    return int(np.random.SeedSequence(numbers).generate_state(1)[0])


def _seconds(limit: float) -> float | None:
    return None if math.isinf(limit) else limit
