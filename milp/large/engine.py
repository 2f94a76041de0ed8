"""The engine for hundreds of jobs: a bound from sweeps, and then from the network under low ceilings."""

import numpy as np

from milp.engine import Effort
from milp.large.ceilings import raise_ceilings
from milp.large.relaxation import Relaxation, sweep_bytes
from milp.network.ascent import Ascent, ascent_from
from milp.network.grid import Grid, common_step, make_grid
from milp.quick_bound import shortest_lags
from milp.standing import Standing
from psumaa.clock import Clock
from psumaa.instance import Instance
from psumaa.warmup import WarmUp

_LEAST_JOBS = 201  # up to here the whole network is quick enough
_STEPS_PER_JOB = 200  # on average, at least, if the grid is coarse
_STALL = 0.02  # the ascent ends when a stretch of passes closes less than this share of the gap
_SECONDS_PER_CELL = 4e-8
_TURNS = 4  # the schedule is half of the gap, so the heuristic keeps its threads or gets longer turns


def suits(instance: Instance) -> bool:
    return len(instance) >= _LEAST_JOBS


def warm_ups(instance: Instance) -> list[WarmUp]:
    return [_warm_up]


def _warm_up() -> None:
    instance = Instance([1], [0], [0], [1], [1])
    Relaxation(instance, make_grid(instance, 1, 1), 1, Clock(None)).evaluate(np.zeros(1))


def run(standing: Standing, effort: Effort) -> str | None:
    """Raise the bound as far as the room allows. Raises OutOfTimeError."""
    instance = standing.instance
    if standing.proven:
        return None
    grid = _fitting_grid(instance, standing.cost - 1, effort.room)
    if grid is None:
        return f"a bound for {len(instance)} jobs with these times does not fit {effort.cap}"
    shared = Effort(effort.clock, effort.room, effort.seed, 1, effort.cap, lambda s: effort.pause(_TURNS * s))
    raise_ceilings(standing, grid, ascend(standing, grid, shared), shared)
    return None


def ascend(standing: Standing, grid: Grid, effort: Effort) -> Ascent:
    """Raise the sweep's bound until it stalls."""
    instance, n = standing.instance, len(standing.instance)
    relaxation = Relaxation(instance, grid, standing.cost - 1, effort.clock)
    ascent = Ascent(instance, np.zeros(n)) if standing.best is None else ascent_from(standing.best)
    stretch, tops = 60 + n // 4, list[float]()
    while not standing.proven:
        value, path = relaxation.evaluate(ascent.point)
        standing.raise_bound(min(value, standing.cost))
        visits = np.bincount(path, minlength=n)
        ascent.tell(value, visits, standing.cost)
        if (visits == 1).all():  # no multipliers do better
            standing.offer(path)
            break
        tops.append(ascent.top)
        if len(tops) > stretch and tops[-1] - tops[-stretch] < _STALL * (standing.cost - max(0, tops[-1])):
            break
        effort.pause(len(tops) * n * relaxation.blocks * _SECONDS_PER_CELL)
    return ascent


def _fitting_grid(instance: Instance, ceiling: int, room: int) -> Grid | None:
    """Halving its step leads to one that loses nothing. The step cannot exceed the shortest lag."""
    if 100 * len(instance) ** 2 > room:  # spares making a grid
        return None
    step, shortest = common_step(instance), int(shortest_lags(instance).min())
    while 2 * step <= min(shortest, instance.processing_time.mean() / _STEPS_PER_JOB):
        step *= 2
    while step <= shortest:
        grid = make_grid(instance, ceiling, step)
        if sweep_bytes(instance, grid) <= room:
            return grid
        step *= 2
    return None
