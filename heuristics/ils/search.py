"""Short walks of an iterated local search, started from ever better sequences. It can pause and go on."""

from collections.abc import Generator, Iterable, Iterator
from itertools import chain, repeat

import numpy as np

from heuristics.ils.common_due_date import all_tardy, anneal, has_common_due_date, v_shape
from heuristics.ils.population import Population
from heuristics.ils.scan import make_scan
from heuristics.ils.starts import blurred_start, first_start
from heuristics.ils.timeline import jobs_of, make_timeline
from heuristics.ils.walk import advance, make_walk, restart
from heuristics.stream import make_stream
from psumaa.clock import Clock, Progress
from psumaa.instance import Instance, Ints
from psumaa.timing import INFEASIBLE, NO_CUTOFF, make_scratch, sequence_cost

_ENDLESS = 2**62
_POPULATIONS = ((5, 0.3), (8, 0.6), (12, 1.0), (16, 1.5))  # members, and the walks' patience per job
_STALL = 4  # walks without a gain, per member, that end a population
_PROPOSALS = 50  # per job, at one temperature of the annealing


class Search:
    """One run of `ils`, for one thread. Pauses never change its course.

    `best` is the cheapest feasible sequence so far, or None, and `cost` its cost, or INFEASIBLE.
    """

    def __init__(self, instance: Instance, seed: int = 0, progress: Progress | None = None) -> None:
        self.instance = instance
        self.best: Ints | None = None
        self.cost = INFEASIBLE
        self.trace: list[tuple[float, int]] = []
        self._seed, self._progress, self._since = seed, progress, Clock(None)
        self._rng, self._arrays, self._scratch = (
            np.random.default_rng(seed),
            instance.arrays,
            make_scratch(len(instance)),
        )
        self._line, self._scan = make_timeline(instance), make_scan()
        self._walk = make_walk(instance, self._line, seed)
        self._offered: Ints | None = None
        self._pause_at, self._begun = 0, False
        self._batches: Iterator[None] | None = None

    @property
    def iterations(self) -> int:
        return int(self._walk["iterations"])

    @property
    def finished(self) -> bool:
        """Whether nothing can be better than what it has seen."""
        return self.cost == 0 or (len(self.instance) == 1 and self._begun)

    def offer(self, sequence: Iterable[int]) -> None:
        """Take a sequence that was found elsewhere. If it is the best so far, the next walk starts there."""
        jobs = np.array(sequence, np.int64)
        if self._record(jobs):
            self._offered = jobs

    def run(self, clock: Clock, iterations: int | None = None) -> None:
        """Go on until the clock expires or `iterations` more descents are made. The first call always gets
        as far as a sequence, which on a plain instance is a schedule."""
        self._pause_at = _ENDLESS if iterations is None else min(self.iterations + int(iterations), _ENDLESS)
        if self._batches is None:
            self._batches = self._anneal_sides() if has_common_due_date(self.instance) else self._evolve()
        while not self._begun or not (self.finished or self.iterations >= self._pause_at or clock.expired()):
            next(self._batches)
            self._begun = True

    def _record(self, sequence: Ints) -> bool:
        cost = sequence_cost(self._arrays, sequence, self._scratch, min(self.cost, NO_CUTOFF))
        if cost >= self.cost:
            return False
        self.best, self.cost = sequence.copy(), cost
        self.trace.append((self._since.elapsed(), cost))
        if self._progress is not None:
            self._progress(cost, None)
        return True

    def _walk_from(self, start: Ints, patience: int) -> Generator[None, None, tuple[tuple[int, int], Ints]]:
        """The best breach and cost, and their sequence, of a walk that ends after `patience` descents
        without a gain."""
        line, walk = self._line, self._walk
        current, best = jobs_of(line), walk["best"][1 : len(start) + 1]
        restart(line, walk, start, patience)
        steps = min(1000, 50_000_000 // len(start) ** 2)  # one step can take time quadratic in the size
        ended = False
        while not ended:
            ended = advance(self._arrays, line, self._scan, walk, self._pause_at, steps)
            if walk["best_cost"] < self.cost and walk["best_cost"] < NO_CUTOFF:
                self._record(best)
            if walk["cost"] < self.cost:
                self._record(current)
            yield
        return (int(walk["best_breach"]), int(walk["best_cost"])), best.copy()

    def _evolve(self) -> Iterator[None]:
        """Fill a population by walks from blurred due-date orders, then walk from its children. Once it
        stalls, begin a larger one, with walks that are more patient."""
        instance, rng = self.instance, self._rng
        fresh = chain([first_start(instance, rng)], map(blurred_start, repeat(instance), repeat(rng)))
        for members, patience in chain(_POPULATIONS, repeat(_POPULATIONS[-1])):
            population = Population(members)
            while population.stalled <= _STALL * members:
                if self._offered is not None:
                    start, self._offered = self._offered, None
                else:
                    start = population.child(rng) if population.is_full() else next(fresh)
                population.offer(*(yield from self._walk_from(start, 5 + int(patience * len(instance)))))

    def _anneal_sides(self) -> Iterator[None]:
        """Anneal the V shape, more slowly each time, with one temperature counted as an iteration.

        A short walk follows, since the job that runs across the due date need not keep to the shape.
        """
        instance, stream = self.instance, make_stream(self._seed)
        n = len(instance)
        rate = (instance.earliness_cost + instance.tardiness_cost).mean()
        coldest = 0.01 * instance.processing_time.mean() * max(1, rate)
        stages = 8
        while True:
            sides = all_tardy(instance)
            for heat in np.geomspace(10 * n, 1, stages):
                if anneal(sides, stream, heat * coldest, _PROPOSALS * n) < self.cost:
                    self._record(v_shape(sides))
                self._walk["iterations"] += 1
                yield
            yield from self._walk_from(v_shape(sides), 1 + 50 * stages // n)
            stages = min(2 * stages, 8 + n)
