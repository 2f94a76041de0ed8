"""Find a proof that the certificate checker accepts, once a method has its result.

The engines' own proofs are not logged. This looks for multipliers that suit the checker's relaxation, and
runs the checker itself on each claim, so that nothing leaves here that it has not accepted.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from milp.core.ascent import Ascent, Floats, start_ascent, subgradient
from milp.core.bounds import Bounds
from milp.core.empty_time import find_skips, real_time
from milp.core.engine import DEFAULT_MEMORY_GB, Effort, OutOfTimeError, memory_limit, watch
from milp.core.simd import WIDTH
from milp.core.windows import Windows
from milp.engines import time_prices
from milp.lagrangian.build import one_state_a_job
from milp.lagrangian.grid import Grid, ever_coarser, narrowed
from milp.lagrangian.relaxation import Relaxation, first_bytes
from psumaa import model
from psumaa.certificates import Aim, Certificate, certificate_text, checker, instance_text
from psumaa.clock import Clock
from psumaa.errors import SolverError
from psumaa.instance import Instance

Proof = dict[str, Any]

_MANY_JOBS = 100  # with more, a bound is secured before a table is tried
_LONG = 10**15  # a step of the clock where time needs no periods
_SCALE = 1000  # of the multipliers
_FEWEST_STEPS_PER_LAG, _STEPS_PER_LAG, _MOST_STEPS_PER_LAG = 4, 80, 320
_WEAK = 0.7  # a table that gives less than this share of the target
_PLAIN_WORK = 3 * 10**6  # what a search gets before multipliers are looked for
_PASSES, _STALL = 25, 0.01  # an ascent ends when so many passes close less than this share of the gap
_NO_PRICES: Proof = {"rule": "time_prices", "scale": 1, "breakpoints": [0, 1], "prices": [0]}


def certify(aim: Aim, clock: Clock, memory_gb: float | None = None) -> Certificate | None:
    """A certificate of the aim, or else of the highest bound above 0 that is in reach."""
    prover = Prover(aim, clock, memory_limit(aim.instance, memory_gb or DEFAULT_MEMORY_GB)[0])
    with suppress(OutOfTimeError, MemoryError):
        prover.run()
    return prover.best


class _Meter(checker.Meter):
    def __init__(self, clock: Clock, most_work: float) -> None:
        self.clock, self.most_work = clock, most_work

    def spend(self, amount: int) -> None:
        super().spend(amount)
        if self.work > self.most_work or self.clock.expired():
            raise OutOfTimeError


class Prover:
    """`best` certifies the bound `reached`. None above `target` is true, or wanted."""

    def __init__(self, aim: Aim, clock: Clock, room: int) -> None:
        (instance, self.schedule, self.lower), self.clock, self.room = aim, clock, room
        self.text, self.reached = instance_text(instance), 0
        self.target = self.schedule.scaled_cost if self.schedule else 1 if self.lower is None else self.lower
        if self.lower is None:  # the checker shows that no schedule costs less than 1 when all are free
            instance = model.without_costs(instance)
        self.instance = instance
        self.best: Certificate | None = None

    def run(self) -> None:
        if self.target == 0:
            if self.schedule:
                self.attempt(0, _NO_PRICES, None)
            return
        n = len(self.instance)
        proof, root = self.search([[0, _LONG]], np.zeros(n)), 0
        if n <= _MANY_JOBS and self.attempt(self.target, proof, 1 / 4, _PLAIN_WORK):
            return
        if n > _MANY_JOBS:
            self.price_time()
        if n > checker.MAX_SEARCH_JOBS or self.reached >= self.target:
            return
        for proof, root in self.tables():  # noqa: B007
            if self.attempt(self.target, proof, 1 / 2):
                return
        if n <= _MANY_JOBS and root <= _WEAK * self.target:
            self.price_time()
        self.climb(proof, root)

    def price_time(self) -> None:
        """Prices of the machine's time give a bound at any size, and show that a stretch is overbooked."""
        clock = Clock(self.clock.remaining() / 3)
        bounds = Bounds(self.schedule or self.instance, clock)
        with suppress(OutOfTimeError):
            time_prices.run(bounds, Effort(clock, self.room))
        if (found := bounds.time_prices) and found.bound > self.reached:
            proof = {"rule": "time_prices", "scale": found.scale}
            proof |= {"breakpoints": found.breakpoints.tolist(), "prices": found.prices.tolist()}
            self.attempt(min(found.bound, self.target), proof, None)

    def climb(self, proof: Proof, root: int) -> None:
        """The search grows fast with the claim. So secure what the table gives, and go up from there."""
        if self.reached < (root := min(root, self.target)):
            self.attempt(root, proof, 1)
        elif self.reached > root:  # the prices of time reach further than this search begins
            return
        stride = max(1, (self.target - self.reached) // 8)
        least_stride = max(1, stride // 8)
        while self.reached < self.target and stride >= least_stride:
            stride = min(stride, self.target - self.reached)
            stride = 2 * stride if self.attempt(self.reached + stride, proof, 2 / 3) else stride // 2

    def attempt(self, claim: int, proof: Proof, share: float | None, work: float = math.inf) -> bool:
        """Have the checker try a claim, in a share of the time left. Returns whether that settled it."""
        if share is not None:
            watch(self.clock)
        meter = _Meter(Clock(None if share is None else share * self.clock.remaining()), work)
        schedule = self.schedule if self.schedule and self.schedule.scaled_cost == claim else None
        bound = "infeasible" if self.lower is None else claim

        def text(labels: int) -> bytes:
            stated = proof | {"labels": labels} if proof["rule"] == "search" else proof
            return certificate_text(self.text, bound, schedule, stated)

        try:
            verdict = checker.check(text(checker.MAX_WORK), meter)
        except checker.FalseClaimError as error:
            if self.lower is None or error.cost < self.lower:
                raise SolverError(
                    f"{self.instance.name}: the certificate checker found a schedule that was ruled out, "
                    "so that proof is wrong"
                ) from None
            self.target = error.cost  # the optimum, which the schedule does not reach
            return self.reached >= self.target or self.attempt(self.target, proof, 1)
        except (checker.RefusedError, OutOfTimeError):
            return False
        self.best, self.reached = Certificate(text(2 * meter.labels + 100), verdict), claim
        return True

    def tables(self) -> Iterator[tuple[Proof, int]]:
        """Proofs to try in turn, each with the bound that its table gives without a search."""
        instance, n = self.instance, len(self.instance)
        seen = checker.make_model(
            {field: np.asarray(getattr(instance, field)) for field in checker.FIELDS}, self.target
        )
        # No grid has steps longer than the shortest lag, which a first job's should not decide. The checker
        # takes any multipliers, so they may come from an instance in which that one is longer.
        lag = model.allowed_lags(instance)
        if _STEPS_PER_LAG * lag[-1].min() < (shortest := lag[:-1].min()) < model.NEVER:
            first_setups = np.maximum(instance.initial_setup, shortest - instance.processing_time)
            instance = instance.changed(initial_setup=first_setups)
        square = np.zeros((n, n), np.int64)
        windows = Windows(
            seen.first, seen.last, model.allowed_lags(instance), square, seen.precedes, seen.needed
        )
        mean_lag, tried = instance.processing_time.mean() + instance.setup.mean(), set()

        def table(steps_per_lag: int) -> Iterator[tuple[Proof, int]]:
            grids = ever_coarser(instance, windows, mean_lag / steps_per_lag, find_skips(instance))
            if (grid := next(filter(self.fits, grids), None)) and grid.step not in tried:
                tried.add(grid.step)
                ascent = start_ascent(self.instance, self.schedule)
                clock = _clock(self.ascend(instance, ascent, windows, grid))
                yield self.search(clock, ascent.centre), math.floor(ascent.top)

        for first in table(_STEPS_PER_LAG):
            if first[1] > _WEAK * self.target:
                yield first
                yield from table(_MOST_STEPS_PER_LAG)
            else:  # the search has most of the work, and is quicker on a coarse clock
                yield next(table(_FEWEST_STEPS_PER_LAG), first)

    def fits(self, grid: Grid) -> bool:
        most = min(checker.MAX_PERIODS, checker.MAX_ENTRIES // len(self.instance))
        return int(grid.latest.max()) < 0.99 * most and first_bytes(grid) <= self.room

    def ascend(self, instance: Instance, ascent: Ascent, windows: Windows, grid: Grid) -> Grid:
        """Raise the bound, and keep each job to the steps that it leaves.

        The network is not pruned on the way, and with a plan it has no exchange of twins, just as the
        checker's.
        """
        clock, plan = Clock(self.clock.remaining() / 3), one_state_a_job(grid)
        relaxation = Relaxation(instance, windows, grid, self.target - 1, self.room, self.clock, plan)
        tops: list[float] = []
        while not tops or not (relaxation.exhausted or clock.expired()):
            value, path = relaxation.evaluate(ascent.point)
            slope = subgradient(ascent.point, path[0], relaxation.rejection)
            ascent.tell(value, slope, self.target)
            tops.append(top := ascent.top)
            if not slope.any():
                break
            if len(tops) > _PASSES + len(instance) and top - tops[-_PASSES] < _STALL * (self.target - top):
                break
        relaxation.cutoff = max(relaxation.cutoff, math.ceil(ascent.top))  # so that some path is left
        relaxation.evaluate(ascent.centre)
        if relaxation.prune() and relaxation.rebuild():
            first, last = relaxation.live_blocks()
            if (first <= last)[grid.needed].all():
                return narrowed(grid, WIDTH * first, WIDTH * (last + 1) - 1)
        return grid

    def search(self, clock: list[list[int]], multipliers: Floats) -> Proof:
        """With whole multipliers, over a scale that keeps them within the checker's limits."""
        most = checker.LARGE // len(self.instance) // 2
        scale = _SCALE if multipliers.any() and 100 * _SCALE * self.target < most else 1
        whole = np.rint(scale * multipliers).clip(-most, most).astype(np.int64)
        return {"rule": "search", "clock": clock, "scale": scale, "multipliers": whole.tolist()}


def _clock(grid: Grid) -> list[list[int]]:
    """The grid's steps where some job can end, and one period for each long stretch where none can."""
    margin = 2 * int(grid.lag.max(where=grid.allowed, initial=0)) + 1
    steps = np.zeros(int(grid.latest.max()) + min(margin, int(grid.latest.max())) + 1, np.bool_)
    for first, last in zip(grid.earliest, grid.latest, strict=True):
        steps[max(0, first - margin) : last + margin] = True
    times = real_time(grid.skips, np.flatnonzero(steps) * grid.step)
    breaks = np.flatnonzero(np.diff(times) > grid.step)
    clock = [[0, _LONG]] if times[0] else []
    for first, last in zip(times[np.append(0, breaks + 1)], times[np.append(breaks, -1)], strict=True):
        clock += [[int(first), grid.step], [int(last) + grid.step, _LONG]]
    return clock
