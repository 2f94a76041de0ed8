"""An instance as tables over time steps, with the rules that one optimal schedule is sure to obey.

Of the optimal schedules, take the one with the least weighted sum of completion times, where a twin weighs
more per unit of its time the sooner it is in `rank`. It breaks none of the rules here, since each breach
allows a shift or an exchange that costs less, or else costs the same and lowers that sum.
"""

import bisect
import math
from typing import NamedTuple, TypeVar

import numpy as np

from milp.network.graph import Words
from milp.network.grid import common_step
from milp.network.lanes import WIDTH
from milp.network.two_best import RANGE
from psumaa.instance import Instance, Ints

Number = TypeVar("Number", int, Ints)

HOPELESS = 2**60  # the cost of what is not allowed
_FINEST_SHIFT = 12
_HEADROOM = 12  # for the multipliers, in ceilings


class Problem(NamedTuple):
    """Times are steps. In `lag` and `fee`, row n is the start; `fee` is the setup cost, or HOPELESS.

    Idle time comes only after a job that ends at `rests_from` or later, since any other had better move into
    it, and only before one that ends by `rests_until`. Jobs with equal `twin` have the same setups.
    No schedule ends before `least_end`.
    """

    step: int
    length: Ints
    lag: Ints
    fee: Ints
    earliest: Ints
    latest: Ints
    rests_from: Ints
    rests_until: Ints
    twin: Ints
    rank: Ints
    least_end: int


class Prices(NamedTuple):
    """Penalties and fees times 2**shift, rounded down and cut off at RANGE. Rows are as for labels."""

    penalty: Words
    fee: Words
    shift: int


def make_problem(instance: Instance, ceiling: int) -> Problem:
    """For the schedules that cost at most `ceiling`."""
    n, length, step = len(instance), instance.processing_time, common_step(instance)
    alpha, beta = instance.earliness_cost, instance.tardiness_cost
    lag = np.vstack([instance.setup, instance.initial_setup]) + length
    fee = np.vstack(
        [np.where(instance.forbidden, HOPELESS, instance.setup_cost), instance.initial_setup_cost]
    )
    fee[np.arange(n), np.arange(n)] = HOPELESS
    shortest = lag.min(axis=0, where=fee < HOPELESS, initial=HOPELESS)
    ready = instance.release_date + length
    wanted = np.where(alpha > 0, np.minimum(instance.due_start, instance.deadline), 0)
    rests_until = np.maximum(wanted, ready)
    horizon = _horizon(instance, int(rests_until.max()), lag.max(axis=0), ceiling)
    earliest = np.where(alpha > 0, instance.due_start - ceiling // np.maximum(alpha, 1), 0)
    latest = np.where(beta > 0, instance.due_end + ceiling // np.maximum(beta, 1), horizon)
    return Problem(
        step=step,
        length=length // step,
        lag=lag // step,
        fee=fee,
        earliest=-(-np.maximum(earliest, np.maximum(ready, shortest)) // step),
        latest=np.minimum(np.minimum(latest, horizon), instance.deadline) // step,
        rests_from=wanted // step,
        rests_until=rests_until // step,
        twin=_twins(lag - length, fee),
        rank=np.argsort(np.argsort(instance.due_end, kind="stable")),
        least_end=int(shortest.sum()) // step,
    )


def row_length(problem: Problem) -> int:
    """Room for a spare block and then every step. An odd number of blocks spreads rows over the caches."""
    return (max(0, int(problem.latest.max())) // WIDTH + 3 | 1) * WIDTH


def penalties(instance: Instance, problem: Problem) -> Ints:
    """What job j pays for ending at step t, at [j, WIDTH + t]."""
    table = np.full((len(instance), row_length(problem)), HOPELESS)
    for job, row in enumerate(table):
        steps = np.arange(problem.earliest[job], problem.latest[job] + 1)
        ends = steps * problem.step
        early, late = instance.due_start[job] - ends, ends - instance.due_end[job]
        costs = np.maximum(early * instance.earliness_cost[job], late * instance.tardiness_cost[job])
        row[WIDTH + steps] = np.maximum(0, costs)
    return table


def make_prices(instance: Instance, problem: Problem, penalty: Ints, ceiling: int) -> Prices:
    """The finest prices that leave room in 32 bits for the ceiling and the multipliers."""
    rates = np.maximum(instance.earliness_cost, instance.tardiness_cost)
    reach = _HEADROOM * (ceiling + 1 + float(rates @ instance.processing_time))
    shift = min(_FINEST_SHIFT, math.floor(math.log2(RANGE / reach)))
    top = min(HOPELESS, scaled(RANGE, -shift))

    def words(costs: Ints) -> Words:
        return scaled(np.minimum(costs, top), shift).astype(np.int32)

    return Prices(words(penalty).ravel(), words(problem.fee.T).copy(), shift)


def scaled(cost: Number, shift: int) -> Number:
    """`cost * 2**shift`, rounded down."""
    return cost << shift if shift >= 0 else cost >> -shift


def _horizon(instance: Instance, last_rest: int, longest_lag: Ints, ceiling: int) -> int:
    """The latest end of a schedule within the ceiling.

    Jobs that end after `last_rest` run back to back. So the k-th from the end ends no sooner than the k
    longest lags before the end, and once all windows are past it pays at least the k-th lowest rate.
    """
    past = max(last_rest, int(instance.due_end.max()))
    before_end = np.cumsum(np.append(0, np.sort(longest_lag)[::-1]))
    rates = np.sort(instance.tardiness_cost)

    def least_cost(end: int) -> int:
        return int(rates @ np.maximum(0, end - before_end[:-1] - past))

    return bisect.bisect_right(range(last_rest + int(before_end[-1]) + 1), ceiling, key=least_cost) - 1


def _twins(setup: Ints, fee: Ints) -> Ints:
    """A number a job, shared by jobs that can trade places with no change to any setup or its cost."""
    n = setup.shape[1]
    parts = []
    for table in (setup, fee):
        square = table[:n].copy()
        np.fill_diagonal(square, HOPELESS)
        np.fill_diagonal(square, square.min(axis=1))  # equal rows and columns now mean equal mutual setups
        parts += [square, square.T, table[n]]
    seen: dict[bytes, int] = {}
    return np.array([seen.setdefault(row.tobytes(), len(seen)) for row in np.column_stack(parts)])
