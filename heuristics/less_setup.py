"""Among plans of equal cost, look for one with less setup time, and then for one more like an earlier plan.

Annealing moves blocks of jobs, and a small instance is then enumerated. Both take only orders of exactly the
same cost, so a proof stands. They stop by counts of work, so that a run repeats, or at the time limit.
"""

import math
import random
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from psumaa.clock import Clock
from psumaa.formats.source import source_of
from psumaa.instance import Instance
from psumaa.limits import MUST_RUN
from psumaa.model import FIXED_CHARGES, HARD_WINDOWS, ORDER_RULES, PAIR_RULES, unhandled_rules
from psumaa.result import Result
from psumaa.schedule import Schedule, solvers_schedule
from psumaa.timing import make_scratch, sequence_cost

_RULES = HARD_WINDOWS | PAIR_RULES | ORDER_RULES | FIXED_CHARGES
_MOST_SECONDS = 2.0
_SEARCHED_JOBS = 12
_MOST_NODES = 60_000
_PATIENCE = 600  # moves a job without a gain


def reserved_seconds(instance: Instance, time_limit: float) -> float:
    """What to keep back of a time limit, which a method is likely to use up on a large table."""
    likely = len(instance) > 20 and source_of(instance).columns and _applies_to(instance)
    return min(0.03 * time_limit, _MOST_SECONDS) if likely else 0.0


def with_less_setup(result: Result, seconds: float | None, earlier: Sequence[int] = ()) -> Result:
    """The result with the order of least setup time that was found at its cost within the seconds.

    Of those, it is one that parts the fewest neighbours of an `earlier` order.
    """
    schedule = result.schedule
    limit = _MOST_SECONDS if seconds is None else min(seconds, _MOST_SECONDS)
    if limit <= 0 or len(schedule.sequence) < 2 or not _applies_to(schedule.instance, earlier):
        return result
    with Clock(limit) as clock:
        search = _Search(schedule, clock, earlier)
        small = len(schedule.sequence) <= _SEARCHED_JOBS
        if not (small and search.enumerate(_MOST_NODES // 30)):
            search.anneal(random.Random(result.seed))
            if small:
                search.enumerate(_MOST_NODES)
    if search.best != list(schedule.sequence):
        result = replace(result, schedule=solvers_schedule(schedule.instance, search.best) or schedule)
    return replace(result, seconds=result.seconds + clock.elapsed(), interrupted=clock.interrupted)


def _applies_to(instance: Instance, earlier: Sequence[int] = ()) -> bool:
    has_setups = instance.setup.any() or instance.initial_setup.any()
    return bool(has_setups or earlier) and not unhandled_rules(instance, _RULES)


class _Search:
    """Over the orders of the jobs that run. Job n stands for the start before them, and the end after."""

    def __init__(self, schedule: Schedule, clock: Clock, earlier: Sequence[int]) -> None:
        instance, self._clock = schedule.instance, clock
        self._n = n = len(instance)
        self._arrays, self._scratch, self._cost = instance.arrays, make_scratch(n), schedule.scaled_cost
        self._between, self._first = instance.setup.item, instance.initial_setup.item
        self.best = list(schedule.sequence)
        self._was_after = {job: before for before, job in pairwise([n, *earlier])}
        self._least = sum(map(self._setup, [n, *self.best], self.best))
        self._rejection = np.where(instance.rejection_cost < MUST_RUN, instance.rejection_cost, 0).tolist()
        self._nodes = 0

    def anneal(self, rng: random.Random) -> None:
        """Anneal on setup time, so that it can cross orders with a little more."""
        n, setup = len(self.best), self._setup
        order, total = np.array([self._n, *self.best, self._n]), self._least
        temperature, stalled = total / n / 4, 0
        while self._least and stalled < _PATIENCE * n and (stalled % 64 or not self._clock.expired()):
            stalled += 1
            left, middle, right = _exchange(rng, n)
            a, b, c, d, e, f = (
                order.item(at) for at in (left - 1, left, middle - 1, middle, right - 1, right)
            )
            change = setup(a, d) + setup(e, b) + setup(c, f) - setup(a, b) - setup(c, d) - setup(e, f)
            if change > temperature * rng.expovariate(1) or total + change > self._least + 8 * temperature:
                continue
            moved = order.copy()
            moved[left:right] = np.concatenate((order[middle:right], order[left:middle]))
            if self._cost_of(moved[1:-1]) == self._cost:
                order, total = moved, total + change
                if total < self._least:
                    self.best, self._least, stalled = order[1:-1].tolist(), total, 0

    def enumerate(self, nodes: int) -> bool:
        """Try every order that may cost the same with less setup time. False if that is cut short."""
        jobs, n, self._nodes = sorted(self.best), len(self.best), nodes
        entering = {j: min(self._setup(i, j) for i in (*jobs, self._n) if i != j) for j in jobs}
        order = np.zeros(n, np.int64)

        def extend(size: int, last: int, left: list[int], bound: int) -> bool:
            for job in sorted(left, key=lambda job: self._setup(last, job) - entering[job]):
                total = bound + self._setup(last, job) - entering[job]
                if total >= self._least:
                    break
                self._nodes -= 1
                if self._nodes < 0 or (self._nodes % 64 == 0 and self._clock.expired()):
                    return False
                order[size] = job
                rest = [j for j in left if j != job]
                cost = self._cost_of(order[: size + 1], sum(self._rejection[j] for j in rest))
                if size + 1 == n and cost == self._cost:
                    self.best, self._least = order.tolist(), total
                elif cost <= self._cost and not extend(size + 1, job, rest, total):
                    return False
            return True

        return extend(0, self._n, jobs, sum(entering.values()))

    def _setup(self, before: int, after: int) -> int:
        """A unit of time weighs more than all parted neighbours together."""
        if after == self._n:
            return 0
        time = self._first(after) if before == self._n else self._between(before, after)
        return time * (self._n + 1) + (self._was_after.get(after, before) != before)

    def _cost_of(self, order: np.ndarray, unplaced: int = 0) -> int:
        """Less the rejection costs of the jobs that are still to be placed."""
        return sequence_cost(self._arrays, order, self._scratch, self._cost + unplaced) - unplaced


def _exchange(rng: random.Random, n: int) -> tuple[int, int, int]:
    """The bounds of two neighbouring blocks among positions 1 to n: a short one, and one of any length."""
    short = min(n - 1, int(math.exp(rng.random() ** 2 * math.log(n))))
    long = min(n - short, int(math.exp(rng.random() * math.log(n - short + 1))))
    left = rng.randint(1, n + 1 - short - long)
    return left, left + rng.choice((short, long)), left + short + long
