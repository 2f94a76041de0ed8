"""The method `ils`: short walks of an iterated local search, started from ever better sequences."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain, repeat
from numbers import Integral
from typing import Any

import numpy as np

from heuristics.ils import fixed_charges, many_jobs
from heuristics.ils.common_due_date import all_tardy, anneal, has_common_due_date, v_shape
from heuristics.ils.starts import Population, first_start, noisy_starts
from heuristics.ils.timeline import RULES as WALK_RULES
from heuristics.ils.walker import SearchState, Walker, free_places
from heuristics.stream import make_stream
from psumaa.clock import Clock, Progress
from psumaa.errors import InputError
from psumaa.instance import Instance, Ints
from psumaa.methods import built_in, rule_for_compiling
from psumaa.model import FIXED_CHARGES, require_rules, unhandled_rules
from psumaa.result import Result
from psumaa.schedule import Schedule
from psumaa.warmup import WarmUp

RULES = WALK_RULES | FIXED_CHARGES

_ENDLESS = 2**62
_POPULATIONS = ((5, 0.3), (8, 0.6), (12, 1.0), (16, 1.5))  # members, and the walks' patience per job
_STALL = 6  # walks without a gain, per member, that end a population
_PROPOSALS = 50  # per job, at one temperature of the annealing


def _warm_ups(instance: Instance) -> list[WarmUp]:
    """What compiles the kernels that a search of this instance uses."""
    if unhandled_rules(instance, WALK_RULES):
        return [*_warm_ups(instance.changed(late_fee=None, rejection_cost=None)), fixed_charges.warm_up]
    walk = partial(_walk_one_job, rule_for_compiling(instance))
    if has_common_due_date(instance):
        return [walk, _anneal_one_job]
    return [walk, *many_jobs.warm_ups(instance)]


def _walk_one_job(rule: dict[str, Any]) -> None:
    solve(Instance([1], [0], [0], [1], [1], **rule))


def _anneal_one_job() -> None:
    anneal(all_tardy(Instance([1], [1], [1], [1], [1])), make_stream(0), 1.0, 1)


@built_in("ils", RULES, _warm_ups)
def solve(
    instance: Instance,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    iterations: int | None = None,
    progress: Progress | None = None,
    initial: Schedule | None = None,
) -> Result:
    """Search until the time limit, the iteration count or cost 0, whichever comes first.

    An iteration is one descent to a local optimum. With neither limit there are 100 a job, and at most
    10,000. A run that ends by its count gives the same schedule for the same seed.
    """
    if iterations is None:
        iterations = min(100 * len(instance), 10_000) if time_limit is None else None
    elif isinstance(iterations, bool) or not isinstance(iterations, Integral) or iterations < 1:
        raise InputError(f"iterations is {iterations!r}; give a whole number from 1")
    with Clock(time_limit) as clock:
        search = Search(instance, seed, progress)
        if initial is not None:
            search.offer(initial.sequence)
        search.run(clock, iterations)
    return search.state.result("ils", clock, iterations=search.state.iterations)


class Search:
    """One run of `ils`, for one thread. It can pause and go on, which never changes its course."""

    def __init__(self, instance: Instance, seed: int = 0, progress: Progress | None = None) -> None:
        require_rules("ils", instance, RULES)
        self.state = SearchState(instance, progress)
        self._batches = _strategy(self.state, seed)
        self._begun = False

    @property
    def best(self) -> Ints | None:
        """The cheapest feasible sequence so far."""
        return self.state.sequence

    @property
    def cost(self) -> int:
        """The integer cost of `best`, or INFEASIBLE."""
        return self.state.cost

    def offer(self, sequence: Iterable[int]) -> None:
        """Take a sequence that was found elsewhere. If it is the best so far, the next walk starts there."""
        before = self.cost
        if self.state.record(np.array(sequence, np.int64)) < before:
            self.state.offered = self.best

    def run(self, clock: Clock, iterations: int | None = None) -> None:
        """Go on until the clock expires or `iterations` more descents are made. The first call always gets
        as far as a sequence, which on a plain instance is a schedule."""
        state = self.state
        state.pause_at = _ENDLESS if iterations is None else min(state.iterations + int(iterations), _ENDLESS)
        while not (self._begun and self._must_pause(clock)):
            next(self._batches)
            self._begun = True

    def _must_pause(self, clock: Clock) -> bool:
        optimal = self.cost == 0 or len(self.state.instance) == 1
        return optimal or self.state.iterations >= self.state.pause_at or clock.expired()


def _strategy(state: SearchState, seed: int) -> Iterator[None]:
    """The search that suits the state's instance, in short batches."""
    if unhandled_rules(state.instance, WALK_RULES):
        return fixed_charges.search(state, seed, _strategy)
    walker = Walker(state.instance, seed, state)
    if has_common_due_date(state.instance):
        return _anneal_sides(walker, seed)
    walks = _evolve(walker, seed)
    return many_jobs.anneal_parts(walker, seed, walks) if many_jobs.suits(state.instance) else walks


def _evolve(walker: Walker, seed: int) -> Iterator[None]:
    """Fill a population by walks from noisy due-date orders, then walk from its children. Once it stalls,
    begin a larger one, with walks that are more patient."""
    instance, state, rng = walker.instance, walker.state, np.random.default_rng(seed)
    fresh = chain([first_start(instance, rng)], noisy_starts(instance, rng))
    for members, share in chain(_POPULATIONS, repeat(_POPULATIONS[-1])):
        population, patience = Population(members), share * (len(instance) * (1 + free_places(instance) / 4))
        while population.stalled <= _STALL * members:
            start, state.offered = state.offered, None
            if start is None:
                start = population.child(rng) if population.is_full() else next(fresh)
            violation, cost, sequence = yield from walker.walk(start, 5 + int(patience))
            population.offer((violation, cost), sequence)


def _anneal_sides(walker: Walker, seed: int) -> Iterator[None]:
    """Anneal the V shape, more slowly each time, with one temperature counted as an iteration.

    A short walk follows, since the job that runs across the due date need not keep to the shape.
    """
    instance, state, stream = walker.instance, walker.state, make_stream(seed)
    n = len(instance)
    rate = (instance.earliness_cost + instance.tardiness_cost).mean()
    coldest = 0.01 * instance.processing_time.mean() * max(1, rate)
    stages = 8
    while True:
        sides = all_tardy(instance)
        for factor in np.geomspace(10 * n, 1, stages):
            if anneal(sides, stream, factor * coldest, _PROPOSALS * n) < state.cost:
                state.record(v_shape(sides))
            state.iterations += 1
            yield
        yield from walker.walk(v_shape(sides), 1 + 50 * stages // n)
        stages = min(2 * stages, 8 + n)
