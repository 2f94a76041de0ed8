"""Short walks of an iterated local search, started from ever better sequences. It can pause and go on."""

from collections.abc import Iterable, Iterator
from itertools import chain, repeat

import numpy as np

from heuristics.ils.common_due_date import all_tardy, anneal, has_common_due_date, v_shape
from heuristics.ils.population import Population
from heuristics.ils.starts import blurred_starts, first_start
from heuristics.ils.stretches import sweep
from heuristics.ils.walks.walker import Batches, Outcome, Tally, Walker
from heuristics.stream import make_stream
from psumaa.clock import Clock, Progress
from psumaa.instance import Instance, Ints

_ENDLESS = 2**62
_POPULATIONS = ((5, 0.3), (8, 0.6), (12, 1.0), (16, 1.5))  # members, and the walks' patience per job
_STALL = 6  # walks without a gain, per member, that end a population
_MANY_JOBS = 200  # from here on, stretches take over from walks of the whole sequence
_GAIN = 0.0001  # a sweep that saves a smaller share of the cost has stalled
_PROPOSALS = 50  # per job, at one temperature of the annealing


class Search:
    """One run of `ils`, for one thread. Pauses never change its course."""

    def __init__(self, instance: Instance, seed: int = 0, progress: Progress | None = None) -> None:
        self.instance = instance
        self._tally = Tally(instance, progress)
        strategy = _anneal_sides if has_common_due_date(instance) else _evolve
        self._batches = strategy(Walker(instance, seed, self._tally), seed)
        self._begun = False

    @property
    def best(self) -> Ints | None:
        """The cheapest feasible sequence so far."""
        return self._tally.best

    @property
    def cost(self) -> int:
        """The integer cost of `best`, or INFEASIBLE."""
        return self._tally.cost

    @property
    def trace(self) -> list[tuple[float, int]]:
        return self._tally.trace

    @property
    def iterations(self) -> int:
        return self._tally.iterations

    @property
    def finished(self) -> bool:
        """Whether nothing can be better than what it has seen."""
        return self.cost == 0 or (len(self.instance) == 1 and self._begun)

    def offer(self, sequence: Iterable[int]) -> None:
        """Take a sequence that was found elsewhere. If it is the best so far, the next walk starts there."""
        before = self.cost
        if self._tally.record(np.array(sequence, np.int64)) < before:
            self._tally.offered = self.best

    def run(self, clock: Clock, iterations: int | None = None) -> None:
        """Go on until the clock expires or `iterations` more descents are made. The first call always gets
        as far as a sequence, which on a plain instance is a schedule."""
        last = _ENDLESS if iterations is None else min(self.iterations + int(iterations), _ENDLESS)
        self._tally.pause_at = last
        while not self._begun or not (self.finished or self.iterations >= last or clock.expired()):
            next(self._batches)
            self._begun = True


def _evolve(walker: Walker, seed: int) -> Iterator[None]:
    """Fill a population by walks from blurred due-date orders, then walk from its children. Once it stalls,
    begin a larger one, with walks that are more patient."""
    instance, tally, rng = walker.instance, walker.tally, np.random.default_rng(seed)
    fresh = chain([first_start(instance, rng)], blurred_starts(instance, rng))
    for members, patience in chain(_POPULATIONS, repeat(_POPULATIONS[-1])):
        population = Population(members)
        while population.stalled <= _STALL * members:
            start, tally.offered = tally.offered, None
            if start is None:
                start = population.child(rng) if population.is_full() else next(fresh)
            breach, cost, sequence = yield from _improve(walker, start, patience, rng)
            population.offer((breach, cost), sequence)


def _improve(walker: Walker, start: Ints, patience: float, rng: np.random.Generator) -> Batches[Outcome]:
    """One walk. With many jobs, sweeps of stretches take turns with single descents of the whole sequence,
    which alone can move a job far."""
    size = len(start)
    if size < _MANY_JOBS:
        return (yield from walker.walk(start, 5 + int(patience * size)))
    outcome = yield from walker.walk(start, 0)
    if outcome.breach:
        outcome = yield from walker.walk(outcome.sequence, int(patience * size))
    stalled = 0
    while not outcome.breach and stalled <= patience * size // 100:
        swept = yield from sweep(walker, outcome, rng)
        descended = yield from walker.walk(swept.sequence, 0)
        stalled += swept.cost > (1 - _GAIN) * outcome.cost
        outcome = descended if not descended.breach and descended.cost < swept.cost else swept
    return outcome


def _anneal_sides(walker: Walker, seed: int) -> Iterator[None]:
    """Anneal the V shape, more slowly each time, with one temperature counted as an iteration.

    A short walk follows, since the job that runs across the due date need not keep to the shape.
    """
    instance, tally, stream = walker.instance, walker.tally, make_stream(seed)
    n = len(instance)
    rate = (instance.earliness_cost + instance.tardiness_cost).mean()
    coldest = 0.01 * instance.processing_time.mean() * max(1, rate)
    stages = 8
    while True:
        sides = all_tardy(instance)
        for heat in np.geomspace(10 * n, 1, stages):
            if anneal(sides, stream, heat * coldest, _PROPOSALS * n) < tally.cost:
                tally.record(v_shape(sides))
            tally.iterations += 1
            yield
        yield from walker.walk(v_shape(sides), 1 + 50 * stages // n)
        stages = min(2 * stages, 8 + n)
