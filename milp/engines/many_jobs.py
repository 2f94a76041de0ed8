"""The engine for hundreds of jobs: a bound from sweeps, and then from the network under low cutoffs.

The sweep tells when each job can end within a cutoff just above the bound. The network on those windows fits.
It either finds the optimum, or proves that it lies above the cutoff. Then the cutoff is raised.
"""

import copy
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from milp.core.ascent import Ascent, start_ascent
from milp.core.bounds import Bounds
from milp.core.empty_time import NO_SKIPS
from milp.core.engine import Effort, Engine
from milp.core.windows import time_windows
from milp.engines.time_indexed import prove
from milp.lagrangian.grid import Grid, ever_coarser, make_grid
from milp.lagrangian.relaxation import first_bytes
from milp.lagrangian.sweep import Sweep, sweep_bytes
from psumaa.clock import Clock
from psumaa.instance import Instance
from psumaa.model import HARD_WINDOWS, PAIR_RULES

_LEAST_JOBS = 201  # up to here the whole network is quick enough
_LEAST_JOBS_AS_LAST_RESORT = 26
_STEPS_PER_JOB = 200  # on average, at least, if the grid is coarse
_STALL = 0.02  # the ascent ends when a stretch of passes closes less than this share of the gap
_WORK_PER_CELL = 13
_TURNS = 4  # the schedule is half of the gap, so the heuristic keeps its threads or gets longer turns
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
    shared = replace(effort, workers=1, pause=lambda work: effort.pause(_TURNS * work))
    ascent = ascend(bounds, grid, shared)
    slack = max(1.0, _FIRST_SLACK * ascent.top)
    while not bounds.proven and ascent.top > 0:
        capped = Capped(bounds, int(ascent.top + slack) + 1)
        narrow = Sweep(instance, grid, capped.upper - 1, effort.clock).narrow(ascent.centre)
        if first_bytes(narrow) > effort.room:
            break
        start = copy.deepcopy(ascent)
        start.restart()
        prove(capped, windows, narrow, shared, start)
        if not capped.proven:
            break
        slack *= _GROWTH
    return None


def ascend(bounds: Bounds, grid: Grid, effort: Effort) -> Ascent:
    """Raise the sweep's bound until it stalls."""
    instance, n = bounds.instance, len(bounds.instance)
    sweep, ascent = (
        Sweep(instance, grid, bounds.upper - 1, effort.clock),
        start_ascent(instance, bounds.incumbent),
    )
    if bounds.time_prices is not None:
        ascent.point = max(
            ascent.point, bounds.time_prices.shares, key=lambda start: sweep.evaluate(start)[0]
        )
    stretch, tops = 60 + n // 4, list[float]()
    while not bounds.proven:
        value, path = sweep.evaluate(ascent.point)
        bounds.raise_lower(min(value, sweep.cutoff + 1))
        visits = np.bincount(path, minlength=n)
        ascent.tell(value, 1.0 - visits, bounds.upper)
        if (visits == 1).all():  # no multipliers do better
            bounds.offer(path)
            break
        tops.append(ascent.top)
        if len(tops) > stretch and tops[-1] - tops[-stretch] < _STALL * (bounds.upper - max(0, tops[-1])):
            break
        effort.pause(len(tops) * n * sweep.blocks * _WORK_PER_CELL)
    return ascent


class Capped(Bounds):
    """A view of the bounds whose upper one is at most `cap`, though no schedule may be that cheap."""

    def __init__(self, outer: Bounds, cap: int) -> None:
        super().__init__(outer.instance, outer.clock)
        self.outer, self.cap, self.incumbent = outer, cap, outer.incumbent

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


ENGINE = Engine(run, HARD_WINDOWS | PAIR_RULES, lambda jobs: len(jobs) >= _LEAST_JOBS, lambda _: [_compile])
LAST_RESORT = replace(ENGINE, suits=lambda jobs: _LEAST_JOBS_AS_LAST_RESORT <= len(jobs) < _LEAST_JOBS)
