"""The engine for hundreds of jobs: a lower bound, and no proof unless the bound meets the cost."""

import numpy as np

from milp.engine import Effort
from milp.large.relaxation import Relaxation, sweep_bytes
from milp.network.ascent import Ascent, ascent_from
from milp.network.grid import Grid, common_step, make_grid
from milp.quick_bound import shortest_lags
from milp.standing import Standing
from psumaa.clock import Clock
from psumaa.instance import Instance
from psumaa.warmup import WarmUp

_LEAST_JOBS = 201  # up to here the whole network is quick enough
_STEPS_PER_JOB = 400  # a finer clock adds less than 1% to the bound
_STALL = 0.02  # the ascent ends when a stretch of passes closes less than this share of the gap
_SECONDS_PER_CELL = 5e-8


def suits(instance: Instance) -> bool:
    return len(instance) >= _LEAST_JOBS


def warm_ups(instance: Instance) -> list[WarmUp]:
    return [_warm_up]


def _warm_up() -> None:
    instance = Instance([1], [0], [0], [1], [1])
    Relaxation(instance, make_grid(instance, 1, 1), 1, Clock(None)).evaluate(np.zeros(1))


def run(standing: Standing, effort: Effort) -> str | None:
    """Raise the bound until it stalls. Raises OutOfTimeError."""
    instance, n, cost = standing.instance, len(standing.instance), standing.cost
    if standing.proven:
        return None
    grid = _fitting_grid(instance, cost - 1, effort.room)
    if grid is None:
        return f"a bound for {n} jobs with these times does not fit {effort.cap}"
    relaxation = Relaxation(instance, grid, cost - 1, effort.clock)
    ascent = Ascent(instance, np.zeros(n)) if standing.best is None else ascent_from(standing.best)
    stretch, tops = 60 + n // 2, list[float]()
    while not standing.proven:
        value, path = relaxation.evaluate(ascent.point)
        standing.raise_bound(min(value, standing.cost))
        visits = np.bincount(path[:, 0], minlength=n)
        if (visits == 1).all():  # no multipliers do better
            standing.offer(path[:, 0])
            break
        ascent.tell(value, visits, standing.cost)
        tops.append(ascent.top)
        if len(tops) > stretch and tops[-1] - tops[-stretch] < _STALL * (standing.cost - max(0, tops[-1])):
            break
        effort.pause(len(tops) * n * relaxation.blocks * _SECONDS_PER_CELL)
    return (
        None if grid.exact else f"the bound is from times rounded to steps of {instance.user_time(grid.step)}"
    )


def _fitting_grid(instance: Instance, ceiling: int, room: int) -> Grid | None:
    """The step cannot exceed the shortest lag."""
    if 100 * len(instance) ** 2 > room:  # spares making a grid
        return None
    shortest = int(shortest_lags(instance).min())
    step = min(shortest, max(common_step(instance), int(instance.processing_time.mean()) // _STEPS_PER_JOB))
    while sweep_bytes(instance, grid := make_grid(instance, ceiling, step)) > room:
        if step == shortest:
            return None
        step = min(2 * step, shortest)
    return grid
