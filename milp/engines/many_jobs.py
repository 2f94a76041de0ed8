"""The engine for hundreds of jobs: a bound from sweeps, and then from the network under low cutoffs.

The sweep tells when each job can end within a cutoff just above the bound. The network on those windows fits.
It either finds the optimum, or proves that it lies above the cutoff. Then the cutoff is raised.
"""

import copy
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from milp.core.ascent import start_ascent, subgradient
from milp.core.bounds import Bounds
from milp.core.empty_time import NO_SKIPS
from milp.core.engine import SECONDS_PER_WORK, Effort, Engine, watch
from milp.core.simd import WIDTH
from milp.core.windows import time_windows
from milp.engines import batches
from milp.engines.time_indexed import prove
from milp.lagrangian.grid import Grid, ever_coarser, make_grid
from milp.lagrangian.relaxation import first_bytes
from milp.lagrangian.sweep import Sweep, sweep_bytes
from psumaa import model
from psumaa.clock import Clock
from psumaa.instance import Instance
from psumaa.model import FIXED_CHARGES, HARD_WINDOWS, ORDER_RULES, PAIR_RULES

_LEAST_JOBS = 201  # up to here the whole network is quick enough
_LEAST_JOBS_AS_LAST_RESORT = 26
_STEPS_PER_JOB = 200  # on average, at least, if the grid is coarse
_STRETCH, _STALL = 25, 0.02  # the ascent ends when so many passes close less than this share of the gap
_MISSED, _LIFTS = 10, 8  # a job is lifted when so many passes in a row miss it; the most jobs a pass
_WORK_PER_CELL, _PASSES_TO_A_BOUND = 13, 50
_FIRST_ASCENTS, _LAST_ASCENTS = 2, 3  # before and after the network; one may stall in a lull
_FIRST_SLACK, _GROWTH = 0.01, 1.7  # of the bound; of the slack


def run(bounds: Bounds, effort: Effort) -> str | None:
    """Raise the bound as far as the room allows."""
    instance = bounds.instance
    too_large = f"a bound for {len(instance)} jobs with these times does not fit {effort.cap}"
    if 100 * len(instance) ** 2 > effort.room:  # spares making a grid
        return too_large
    windows = time_windows(instance, bounds.upper - 1)
    grids = ever_coarser(instance, windows, instance.processing_time.mean() / _STEPS_PER_JOB, NO_SKIPS)
    if (grid := next((grid for grid in grids if sweep_bytes(instance, grid) <= effort.room), None)) is None:
        return too_large
    if _PASSES_TO_A_BOUND * _work_of_a_pass(grid) * SECONDS_PER_WORK > effort.patience:
        return f"a bound for {len(instance)} jobs with these times needs a longer time limit"
    room = effort.room - int(sweep_bytes(instance, grid))
    shared = replace(effort, room=room, workers=1)  # the heuristic keeps the other threads
    sweeps = Sweeps(bounds, grid, shared)
    for _ in range(_FIRST_ASCENTS):
        sweeps.ascend()
    batches.run_if_weak(bounds, shared)
    slack = max(1.0, _FIRST_SLACK * sweeps.ascent.top)
    while not bounds.proven and sweeps.ascent.top > max(0, (bounds.lower or 0) - slack - 1):
        capped = Capped(bounds, int(sweeps.ascent.top + slack) + 1)
        narrow = sweeps.sweep.narrow(sweeps.ascent.centre, capped.upper - 1)
        if first_bytes(narrow) > shared.room:
            break
        start = copy.deepcopy(sweeps.ascent)
        start.restart()
        prove(capped, windows, narrow, shared, start)
        if not capped.proven:
            break
        slack *= _GROWTH
    for _ in range(_LAST_ASCENTS):
        sweeps.ascend()
    return None


def _work_of_a_pass(grid: Grid) -> int:
    return _WORK_PER_CELL * len(grid.latest) * (int(grid.latest.max()) // WIDTH + 1)


class Sweeps:
    """The sweep with its multipliers, which give a bound."""

    def __init__(self, bounds: Bounds, grid: Grid, effort: Effort) -> None:
        self._bounds, self._effort, self._work = bounds, effort, 0
        self.sweep = sweep = Sweep(bounds.instance, grid, bounds.upper - 1, effort.clock)
        self.ascent = ascent = start_ascent(bounds.instance, bounds.incumbent)
        if bounds.time_prices is not None:
            starts = ascent.point, bounds.time_prices.shares
            ascent.point = max(starts, key=lambda start: sweep.evaluate(start)[0])

    def _spend(self, work: int) -> None:
        self._work += work
        watch(self._effort.clock)
        self._effort.pause(self._work)

    def ascend(self) -> None:
        """Raise the bound until it stalls."""
        bounds, sweep, ascent, tops = self._bounds, self.sweep, self.ascent, list[float]()
        rejection = model.rejection_costs(bounds.instance)
        missed = np.zeros(len(rejection), np.int64)
        while not bounds.proven:
            value, path = sweep.evaluate(ascent.point)
            bounds.raise_lower(min(value, sweep.cutoff + 1))
            slope = subgradient(ascent.point, path, rejection)
            ascent.tell(value, slope, bounds.upper)
            if not slope.any():  # no multipliers do better
                bounds.offer(path)
                return
            # The ascent shortens its steps long before a few multipliers that are far too low have caught up.
            missed = (missed + 1) * (slope > 0)
            for job in np.argsort(-missed)[: min(_LIFTS, np.count_nonzero(missed >= _MISSED))]:
                if sweep.grid.allowed[:, job].any():
                    ascent.point[job], missed[job] = max(ascent.point[job], sweep.worth(job)), 0
            tops.append(ascent.top)
            if len(tops) > _STRETCH and tops[-1] - tops[-_STRETCH] < _STALL * (
                bounds.upper - max(0, tops[-1])
            ):
                return
            self._spend(_work_of_a_pass(sweep.grid))


class Capped(Bounds):
    """A view of the bounds whose upper one is at most `cap`, though no schedule may be that cheap."""

    def __init__(self, outer: Bounds, cap: int) -> None:
        self.outer, self.cap = outer, cap
        super().__init__(outer.instance, outer.clock)
        self.incumbent = outer.incumbent

    @property
    def upper(self) -> int:
        return min(self.cap, self.outer.upper)

    def offer(self, sequence: Iterable[int], cost: int | None = None) -> None:
        self.outer.offer(sequence, cost)
        self.incumbent = self.outer.incumbent

    def raise_lower(self, bound: int) -> None:
        super().raise_lower(bound)
        self.outer.raise_lower(self.lower or 0)


def _compile() -> None:
    instance = Instance([1], [0], [0], [1], [1])
    Sweep(instance, make_grid(instance, time_windows(instance, 1), 1), 1, Clock(None)).evaluate(np.zeros(1))


ENGINE = Engine(
    run,
    HARD_WINDOWS | PAIR_RULES | ORDER_RULES | FIXED_CHARGES,
    lambda jobs: len(jobs) >= _LEAST_JOBS,
    lambda _: [_compile],
)
LAST_RESORT = replace(ENGINE, suits=lambda jobs: _LEAST_JOBS_AS_LAST_RESORT <= len(jobs) < _LEAST_JOBS)
