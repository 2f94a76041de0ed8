"""An instance on a grid of time steps: the lags between completions, and when each job can end."""

import bisect
import math
from typing import NamedTuple

import numpy as np

from milp.network.empty_time import NO_CUTS, real_times, shortened
from psumaa.instance import Flags, Instance, Ints
from psumaa.limits import NO_DEADLINE
from psumaa.schedule import Schedule


class Grid(NamedTuple):
    """A job that ends at time t, on a clock without the `cuts`, ends at step t // `step`.

    `lag[i, j]` is the fewest steps from the end of i to the end of j right after it, if that is `allowed`;
    row n is the start. The grid is `exact` if `step` divides all times. If not, it gives bounds but no
    schedule's true cost.
    """

    step: int
    exact: bool
    lag: Ints
    earliest: Ints
    latest: Ints
    allowed: Flags
    cuts: Ints


def common_step(instance: Instance) -> int:
    """The greatest common divisor of all times. Every sequence has a cheapest timing on its multiples."""
    times = (instance.processing_time, instance.due_start, instance.due_end, instance.initial_setup)
    limits = (instance.release_date, instance.deadline[instance.deadline < NO_DEADLINE])
    step = math.gcd(*(int(np.gcd.reduce(array)) for array in (*times, *limits)))
    return step if step == 1 else math.gcd(step, int(np.gcd.reduce(instance.setup, axis=None)))


def lags(instance: Instance) -> Ints:
    """Setup plus processing, from each job and (in the last row) from the start."""
    return np.vstack([instance.setup, instance.initial_setup]) + instance.processing_time


def arc_costs(instance: Instance) -> Ints:
    """Setup costs, laid out as the lags are."""
    return np.vstack([instance.setup_cost, instance.initial_setup_cost])


def allowed_arcs(instance: Instance) -> Flags:
    """Which job may follow which, laid out as the lags are."""
    allowed = ~np.eye(len(instance) + 1, len(instance), dtype=np.bool_)
    allowed[:-1] &= ~instance.forbidden
    return allowed


def make_grid(instance: Instance, ceiling: int, step: int, cuts: Ints = NO_CUTS) -> Grid:
    """The grid that holds every schedule that costs at most `ceiling` and has no needless idle time.

    Its clock skips the `cuts`, which are those of `find_cuts` or none.
    """
    lag, allowed = lags(instance), allowed_arcs(instance)
    horizon = _horizon(instance, lag.max(axis=0, where=allowed, initial=0), ceiling)
    shortest = lag.min(axis=0, where=allowed, initial=NO_DEADLINE)
    earliest = np.maximum(shortest, instance.release_date + instance.processing_time)
    earliest, latest = _affordable(
        instance, allowed, earliest, np.minimum(instance.deadline, horizon), ceiling
    )
    allowed &= (earliest <= latest).all()
    earliest, latest = (shortened(cuts, times) // step for times in (earliest, latest))
    grid = Grid(step, common_step(instance) % step == 0, lag // step, earliest, latest, allowed, cuts)
    return narrowed(grid, earliest, latest)


def narrowed(grid: Grid, earliest: Ints, latest: Ints) -> Grid:
    """The grid with each job kept within these steps too. If that leaves one none, no arc is allowed."""
    earliest, latest = np.maximum(grid.earliest, earliest), np.minimum(grid.latest, latest)
    if (earliest <= latest).all():
        return grid._replace(earliest=earliest, latest=latest)
    return grid._replace(earliest=0 * earliest, latest=0 * latest, allowed=np.zeros_like(grid.allowed))


def penalty_at(instance: Instance, grid: Grid, job: int | Ints, steps: Ints) -> Ints:
    """The least that a job pays for ending at these steps."""
    moments = np.minimum(steps, grid.latest[job]) * grid.step
    first = real_times(grid.cuts, moments)
    last = first if grid.exact else real_times(grid.cuts, moments + grid.step - 1)
    early = np.maximum(0, instance.due_start[job] - last) * instance.earliness_cost[job]
    return early + np.maximum(0, first - instance.due_end[job]) * instance.tardiness_cost[job]


def penalties(instance: Instance, grid: Grid, job: int, steps: int) -> Ints:
    """The least that a job pays for ending at each of the first `steps` steps."""
    return penalty_at(instance, grid, job, np.arange(steps))


def rounding_loss(schedule: Schedule, step: int) -> int:
    """Roughly how much less a schedule costs on a grid with this step, where each lag is rounded down."""
    instance, order = schedule.instance, np.array(schedule.sequence)
    lag = instance.processing_time[order] + np.append(0, instance.setup[order[:-1], order[1:]])
    lag[0] += instance.initial_setup[order[0]]
    alpha, beta = instance.earliness_cost[order], instance.tardiness_cost[order]
    opens, closes = instance.due_start[order], instance.due_end[order]
    rounded = (np.maximum(1, lag // step), opens // step, closes // step, alpha, beta)
    release = (instance.release_date + instance.processing_time)[order] // step - rounded[0]
    coarse = Instance(*rounded, release_date=release.clip(0) if instance.extensions else None)
    setups = arc_costs(instance)[np.append(len(order), order[:-1]), order].sum()
    return int(schedule.scaled_cost - setups) - step * Schedule(coarse, range(len(order))).scaled_cost


def _affordable(
    instance: Instance, allowed: Flags, earliest: Ints, latest: Ints, ceiling: int
) -> tuple[Ints, Ints]:
    """The part of each range in which a job leaves the others the least that they must pay."""
    alpha, beta = instance.earliness_cost, instance.tardiness_cost
    early = np.maximum(0, instance.due_start - np.maximum(earliest, latest))
    unavoidable = alpha * early + beta * np.maximum(0, earliest - instance.due_end)
    setups = arc_costs(instance).min(axis=0, where=allowed, initial=NO_DEADLINE)
    spare = ceiling - int(unavoidable.sum()) - int(setups.sum()) + unavoidable
    opens = np.where(alpha > 0, instance.due_start - spare // np.maximum(alpha, 1), earliest)
    closes = np.where(beta > 0, instance.due_end + spare // np.maximum(beta, 1), latest)
    return np.maximum(earliest, opens), np.minimum(latest, closes)


def _horizon(instance: Instance, longest_lag: Ints, ceiling: int) -> int:
    """The latest end of a schedule within the ceiling.

    A job needs idle time before it only to wait for its release date, or for a window that it pays to be
    early for. Once all windows are past too, the k-th job from the end ends no sooner than the k longest
    lags before the end, and pays at least the k-th lowest tardiness cost.
    """
    waits = instance.due_start[instance.earliness_cost > 0].max(initial=instance.release_date.max())
    past = int(max(instance.due_end.max(), (instance.release_date + instance.processing_time).max()))
    before_end = np.concatenate([[0], np.cumsum(np.sort(longest_lag)[::-1])[:-1]])
    rates = np.sort(instance.tardiness_cost)

    def least_cost(end: int) -> int:
        return int(rates @ np.maximum(0, end - before_end - past))

    ends = range(int(waits + longest_lag.sum()) + 1)
    return max(0, bisect.bisect_right(ends, ceiling, key=least_cost) - 1)
