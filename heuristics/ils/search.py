"""The method `ils`: short walks of an iterated local search, started from ever better sequences."""

from itertools import chain, repeat
from numbers import Integral

import numpy as np

from heuristics.ils.common_due_date import all_tardy, anneal, has_common_due_date, v_shape
from heuristics.ils.dispatch import dispatch
from heuristics.ils.population import Population
from heuristics.ils.timeline import make_timeline
from heuristics.ils.walk import advance, make_walk, restart
from psumaa.clock import Clock, Progress
from psumaa.errors import InputError
from psumaa.instance import Instance, Ints
from psumaa.methods import prepared_by
from psumaa.result import Result
from psumaa.schedule import Schedule
from psumaa.timing import NO_CUTOFF, make_scratch, sequence_cost

_ENDLESS = 2**62
_POPULATIONS = ((5, 0.3), (8, 0.6), (12, 1.0), (16, 1.5))  # members, and the walks' patience per job
_STALL = 4  # walks without a gain, per member, that end a population
_NOISE = 0.15  # on the due dates of a fresh start, as a share of the total processing time
_DISPATCHES, _DISPATCHED_JOBS = 6, 10_000  # the most sequences, and jobs in all, for the first start
_PROPOSALS = 50  # per job, at one temperature of the annealing


def _prepare() -> None:
    for due in ([1, 1], [0, 1]):  # with a common due date, and without
        solve(Instance([1, 1], due, due, [1, 1], [1, 1]), iterations=2)


@prepared_by(lambda instance: [_prepare])
def solve(
    instance: Instance,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    iterations: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Search until the time limit, the iteration count or cost 0, whichever comes first.

    An iteration is one descent to a local optimum. With neither limit there are 100 a job, and at most
    10,000. A run that ends by its count gives the same schedule for the same seed.
    """
    if iterations is None:
        iterations = min(100 * len(instance), 10_000) if time_limit is None else _ENDLESS
    elif isinstance(iterations, bool) or not isinstance(iterations, Integral) or iterations < 1:
        raise InputError(f"iterations is {iterations!r}; give a whole number from 1")
    with Clock(time_limit) as clock:
        search = _Search(instance, seed, clock, min(int(iterations), _ENDLESS), progress)
        if has_common_due_date(instance):
            _anneal_sides(search)
        else:
            _evolve(search)
    return Result(
        Schedule(instance, search.best),
        trace=tuple(search.trace),
        details={"iterations": search.iterations},
        interrupted=clock.interrupted,
    )


class _Search:
    """Runs walks within the limits, and keeps the best sequence of them all."""

    def __init__(
        self, instance: Instance, seed: int, clock: Clock, limit: int, progress: Progress | None
    ) -> None:
        self.instance = instance
        self.rng = np.random.default_rng(seed)
        self.best = np.arange(len(instance))
        self.trace: list[tuple[float, int]] = []
        self.iterations = 0
        self.clock, self._limit, self._progress = clock, limit, progress
        self._arrays = instance.arrays
        self._line = make_timeline(instance)
        self._walk = make_walk(instance, self._line, seed)
        self.stream = self._walk.stream

    def iterations_left(self) -> int:
        return self._limit - self.iterations

    def is_over(self) -> bool:
        """Never before the first walk, so that there is always a schedule."""
        if not self.trace:
            return False
        solved = self.trace[-1][1] == 0 or len(self.instance) == 1
        return solved or self.iterations_left() <= 0 or self.clock.expired()

    def walk_from(self, start: Ints, patience: int) -> tuple[int, Ints]:
        """The best cost and sequence of a walk that ends after `patience` descents without a gain."""
        line, walk, state = self._line, self._walk, self._walk.state[0]
        restart(line, walk, start)
        steps = min(500, 50_000_000 // line.size**2)  # one step can take time quadratic in the size
        while True:
            done = advance(self._arrays, line, walk, self.iterations_left(), patience, steps)
            if state["cost"] < state["best_cost"]:
                cost, sequence = int(state["cost"]), line.job[1:-1].copy()
            else:
                cost, sequence = int(state["best_cost"]), walk.best[1:-1].copy()
            self._record(cost, sequence)
            if done or self.clock.expired():
                self.iterations += int(state["iterations"])
                return cost, sequence

    def _record(self, cost: int, sequence: Ints) -> None:
        if not self.trace or cost < self.trace[-1][1]:
            self.best = sequence
            self.trace.append((self.clock.elapsed(), cost))
            if self._progress is not None:
                self._progress(cost, None)


def _first_start(instance: Instance, rng: np.random.Generator) -> Ints:
    """The cheapest of the due-date order and a few dispatched sequences."""
    n = len(instance)
    starts = [np.argsort(instance.due_end, kind="stable")]
    starts += [dispatch(instance, rng) for _ in range(min(_DISPATCHES, _DISPATCHED_JOBS // n))]
    scratch = make_scratch(n)
    return min(starts, key=lambda start: sequence_cost(instance.arrays, start, scratch, NO_CUTOFF))


def _evolve(search: _Search) -> None:
    """Fill a population by walks from blurred due-date orders, then walk from its children. Once it
    stalls, begin a larger one, with walks that are more patient."""
    instance, rng = search.instance, search.rng
    n, noise = len(instance), _NOISE * instance.processing_time.sum()
    for members, patience in chain(_POPULATIONS, repeat(_POPULATIONS[-1])):
        population = Population(members)
        while population.stalled <= _STALL * members:
            if search.is_over():
                return
            if not search.trace:
                start = _first_start(instance, rng)
            elif population.is_full():
                start = population.child(rng)
            else:
                start = np.argsort(instance.due_end + rng.normal(0, noise, n), kind="stable")
            population.offer(*search.walk_from(start, 5 + int(patience * n)))


def _anneal_sides(search: _Search) -> None:
    """Anneal the V shape, more slowly each time, with one temperature counted as an iteration.

    A short walk follows, since the job that runs across the due date need not keep to the shape.
    """
    instance = search.instance
    n = len(instance)
    rate = (instance.earliness_cost + instance.tardiness_cost).mean()
    coldest = 0.01 * instance.processing_time.mean() * max(1, rate)
    stages = 8
    while not search.is_over():
        sides = all_tardy(instance)
        for heat in np.geomspace(1, 10 * n, min(stages, search.iterations_left() - 1))[::-1]:
            if search.clock.expired():
                break
            anneal(sides, search.stream, heat * coldest, _PROPOSALS * n)
            search.iterations += 1
        search.walk_from(v_shape(sides), 1 + 50 * stages // n)
        stages = min(2 * stages, 8 + n)
