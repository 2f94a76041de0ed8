"""An instance on a grid of time steps: the lags between completions, and when each job can end."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from milp.core.empty_time import NO_SKIPS, real_time, shortened
from milp.core.windows import Windows
from psumaa import model
from psumaa.instance import Flags, Instance, Ints
from psumaa.schedule import Schedule


class Grid(NamedTuple):
    """A job that ends at time t, on a clock without the `skips`, ends at step t // `step`.

    `lag[i, j]` is the fewest steps from the end of i to the end of j right after it, if that is `allowed`;
    row n is the start. The grid is `exact` if `step` divides all times. If not, it gives bounds but no
    schedule's true cost. `soonest` is the model's table of first ends, in steps.
    """

    step: int
    exact: bool
    lag: Ints
    earliest: Ints
    latest: Ints
    allowed: Flags
    skips: Ints
    soonest: Ints
    needed: Flags


def make_grid(instance: Instance, windows: Windows, step: int, skips: Ints = NO_SKIPS) -> Grid:
    """The grid that holds every schedule within the windows. `skips` are those of `find_skips`, or none."""
    ends = windows.earliest, windows.latest, model.soonest_ends(instance)
    earliest, latest, soonest = (shortened(skips, times) // step for times in ends)
    exact, lag = model.common_step(instance) % step == 0, model.lags(instance) // step
    grid = Grid(step, exact, lag, earliest, latest, windows.lag < model.NEVER, skips, soonest, windows.needed)
    return narrowed(grid, earliest, np.where(windows.earliest <= windows.latest, latest, -1))


def ever_coarser(instance: Instance, windows: Windows, longest: float, skips: Ints) -> Iterator[Grid]:
    """Grids on which every lag takes a step or more, from the last whose step is at most `longest`.

    Halving any of their steps leads to a grid that loses nothing.
    """
    step, shortest = model.common_step(instance), int(windows.lag.min())
    while 2 * step <= min(shortest, longest):
        step *= 2
    while step <= shortest:
        yield make_grid(instance, windows, step, skips)
        step *= 2


def narrowed(grid: Grid, earliest: Ints, latest: Ints) -> Grid:
    """The grid with each job kept within these steps too.

    No arc leads to a job that is left no step, and if that job is needed, none is allowed at all.
    """
    earliest, latest = np.maximum(grid.earliest, earliest), np.minimum(grid.latest, latest)
    fits = earliest <= latest
    fits &= fits[grid.needed].all()
    return grid._replace(earliest=earliest * fits, latest=latest * fits, allowed=grid.allowed & fits)


def times_of(grid: Grid, steps: Ints) -> tuple[Ints, Ints]:
    """The first and the last real time at which a job can end in each of these steps."""
    first = real_time(grid.skips, steps * grid.step)
    return first, first if grid.exact else real_time(grid.skips, (steps + 1) * grid.step - 1)


def cost_at(instance: Instance, grid: Grid, job: int | Ints, steps: Ints) -> Ints:
    """The least that a job pays for ending at these steps."""
    return model.end_cost(instance, job, *times_of(grid, np.minimum(steps, grid.latest[job])))


def rounding_loss(schedule: Schedule, step: int) -> int:
    """Roughly how much less a schedule costs on a grid with this step, where each lag is rounded down."""
    instance, order = schedule.instance, np.array(schedule.sequence)
    if not len(order):
        return 0
    lag = instance.processing_time[order] + model.along(order, instance.initial_setup, instance.setup)
    length, soonest = np.maximum(1, lag // step), model.hard_windows(instance)[0][order] // step
    dates = instance.due_start[order] // step, instance.due_end[order] // step
    rates = instance.earliness_cost[order], instance.tardiness_cost[order]
    release = (soonest - length).clip(0) if instance.extensions else None
    rest = {"late_fee": instance.late_fee[order] // step, "makespan_cost": instance.makespan_cost}
    coarse = Schedule(Instance(length, *dates, *rates, release_date=release, **rest), range(len(order)))
    timeless = model.along(order, instance.initial_setup_cost, instance.setup_cost).sum()
    timeless += instance.rejection_cost[list(schedule.rejected)].sum()
    return int(schedule.scaled_cost - timeless) - step * coarse.scaled_cost
