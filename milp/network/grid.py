"""An instance on a grid of time steps: the lags between completions, and when each job can end."""

import bisect
import math
from typing import NamedTuple

import numpy as np

from psumaa.instance import Instance, Ints


class Grid(NamedTuple):
    """A job that ends at time t ends at step t // `step`.

    `lag[i, j]` is the fewest steps from the end of i to the end of j right after it; row n is the start.
    The grid is `exact` if `step` divides all times. If not, it gives bounds but no schedule's true cost.
    """

    step: int
    exact: bool
    lag: Ints
    earliest: Ints
    latest: Ints


def common_step(instance: Instance) -> int:
    """The greatest common divisor of all times. Every sequence has a cheapest timing on its multiples."""
    times = (instance.processing_time, instance.due_start, instance.due_end, instance.initial_setup)
    step = math.gcd(*(int(np.gcd.reduce(array)) for array in times))
    return step if step == 1 else math.gcd(step, int(np.gcd.reduce(instance.setup, axis=None)))


def lags(instance: Instance) -> Ints:
    """Setup plus processing, from each job and (in the last row) from the start."""
    return np.vstack([instance.setup, instance.initial_setup]) + instance.processing_time


def make_grid(instance: Instance, ceiling: int, step: int) -> Grid:
    """The grid that holds every schedule that costs at most `ceiling` and has no needless idle time."""
    lag = lags(instance)
    alpha, beta = instance.earliness_cost, instance.tardiness_cost
    horizon = _horizon(instance, lag.max(axis=0), ceiling)
    earliest = np.where(alpha > 0, instance.due_start - ceiling // np.maximum(alpha, 1), 0)
    latest = np.where(beta > 0, instance.due_end + ceiling // np.maximum(beta, 1), horizon)
    earliest = np.maximum(earliest, lag.min(axis=0))
    latest = np.maximum(np.minimum(latest, horizon), earliest)  # an empty window is left one step wide
    return Grid(step, common_step(instance) % step == 0, lag // step, earliest // step, latest // step)


def penalties(instance: Instance, grid: Grid, job: int, steps: int) -> Ints:
    """The least that a job pays for ending at each of the first `steps` steps."""
    first = np.minimum(np.arange(steps), grid.latest[job]) * grid.step
    last = first if grid.exact else first + grid.step - 1
    early = np.maximum(0, instance.due_start[job] - last) * instance.earliness_cost[job]
    return early + np.maximum(0, first - instance.due_end[job]) * instance.tardiness_cost[job]


def _horizon(instance: Instance, longest_lag: Ints, ceiling: int) -> int:
    """The latest end of a schedule within the ceiling.

    No job needs idle time before it once all windows are past. So from there the k-th job from the end
    ends no sooner than the k longest lags before the end, and pays at least the k-th lowest tardiness cost.
    """
    past = max(0, int(instance.due_end.max()))
    before_end = np.concatenate([[0], np.cumsum(np.sort(longest_lag)[::-1])[:-1]])
    rates = np.sort(instance.tardiness_cost)

    def least_cost(end: int) -> int:
        return int(rates @ np.maximum(0, end - before_end - past))

    return bisect.bisect_right(range(instance.horizon + 1), ceiling, key=least_cost) - 1
