"""A proof for a few jobs whatever the size of their times: branch and bound over sequences."""

from functools import partial
from typing import NamedTuple

import numpy as np

from milp.engine import Effort
from milp.reach import NEVER, allowed_lags
from milp.standing import Standing
from psumaa.arrays import deadline
from psumaa.clock import Clock
from psumaa.instance import Arrays, Instance, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.timing import append_job, append_next, make_scratch
from psumaa.warmup import WarmUp

_NODES_PER_BATCH = 200_000
_MOST_JOBS = 15


class _Stack(NamedTuple):
    """Row d describes the first d jobs of `order`; `choice[d]` is the position last tried next."""

    order: Ints
    choice: Ints
    busy: Ints
    floor: Ints  # the least idle time so far
    cost: Ints
    top: Ints
    points: Ints  # the breakpoints of psumaa.timing, with a spare row for bounds
    best: Ints


class _Arcs(NamedTuple):
    """The lags, with the start in row n, and each job's least lag and least setup cost."""

    lag: Ints
    least_lag: Ints
    least_price: Ints


def suits(instance: Instance) -> bool:
    return len(instance) <= _MOST_JOBS


def warm_ups(instance: Instance) -> list[WarmUp]:
    return [partial(_compile, bool(instance.extensions))]


def _compile(wide: bool) -> None:
    clock = Clock(None)
    enumerate_sequences(Standing(Instance([1], [0], [0], [0], [1], release_date=[int(wide)]), clock), clock)


def run(standing: Standing, effort: Effort) -> None:
    enumerate_sequences(standing, effort.clock)


def enumerate_sequences(standing: Standing, clock: Clock) -> None:
    """Search until there is a proof or the clock runs out. It needs no schedule to start from."""
    instance, n = standing.instance, len(standing.instance)
    lag, price = allowed_lags(instance), np.vstack([instance.setup_cost, instance.initial_setup_cost])
    arcs = _Arcs(lag, lag.min(axis=0), price.min(axis=0, where=lag < NEVER, initial=NEVER))
    start = np.array(standing.best.sequence if standing.best else instance.due_end.argsort(kind="stable"))
    choice, busy, floor, cost, top = np.zeros((5, n + 1), np.int64)
    choice[0] = -1
    points = np.stack([make_scratch(n)] * (n + 2))
    stack, depth = _Stack(start, choice, busy, floor, cost, top, points, start.copy()), 0
    while depth >= 0 and not clock.expired():
        depth = _explore(instance.arrays, arcs, stack, depth, standing.cost)
        standing.offer(stack.best)
    if depth < 0:
        standing.raise_bound(standing.cost)


@inline_kernel
def _copy_points(points: Ints, source: int, target: int, top: int) -> None:
    for slot in range(1, top + 1):
        points[target, slot, 0], points[target, slot, 1] = points[source, slot, 0], points[source, slot, 1]


@kernel
def _explore(jobs: Arrays, arcs: _Arcs, stack: _Stack, depth: int, to_beat: int) -> int:
    """Go on for a batch of nodes. Returns the depth to resume at, or -1 when the tree is exhausted."""
    order, n = stack.order, len(stack.order)
    for _ in range(_NODES_PER_BATCH):
        position = stack.choice[depth]
        if position >= depth:
            order[depth], order[position] = order[position], order[depth]
        position = stack.choice[depth] = position + 1
        if position == n:
            depth -= 1
            if depth < 0:
                break
            continue
        order[depth], order[position] = order[position], order[depth]

        job, previous = order[depth], order[max(0, depth - 1)]
        lag = arcs.lag[previous if depth else n, job]
        if lag == NEVER:
            continue
        busy, points = stack.busy[depth] + lag, stack.points[depth + 1]
        _copy_points(stack.points, depth, depth + 1, stack.top[depth])
        top, floor, added, allowed = append_next(
            jobs, np.uint64(previous), np.uint64(job), busy, points, stack.top[depth], stack.floor[depth]
        )
        cost = stack.cost[depth] + added
        bound = cost if allowed else to_beat

        # Every job still to come is at least as late as if it came next, after its least setup.
        _copy_points(stack.points, depth + 1, n + 1, top)
        spare_top = top
        for index in range(depth + 1, n):
            if bound >= to_beat:
                break
            other = order[index]
            end, rate = busy + arcs.least_lag[other], jobs.tardiness_cost[other]
            late = jobs.due_end[other] - end
            spare_top, added = append_job(stack.points[n + 1], spare_top, 0, max(floor, late), 0, rate)
            bound += added + rate * max(0, floor - late) + arcs.least_price[other]
            if end + floor > deadline(jobs, other):
                bound = to_beat
        if bound >= to_beat:
            continue
        if depth + 1 == n:
            to_beat = cost
            for index in range(n):
                stack.best[index] = order[index]
        else:
            depth += 1
            stack.choice[depth], stack.busy[depth], stack.floor[depth] = depth - 1, busy, floor
            stack.cost[depth], stack.top[depth] = cost, top
    return depth
