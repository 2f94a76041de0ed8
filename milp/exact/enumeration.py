"""A proof for a few jobs whatever the size of their times: branch and bound over sequences."""

from typing import NamedTuple

import numpy as np

from milp.network.grid import lags
from milp.quick_bound import shortest_lags
from milp.standing import Standing
from psumaa.clock import Clock
from psumaa.instance import Arrays, Ints
from psumaa.jit import kernel
from psumaa.timing import append_job, make_scratch

_NODES_PER_BATCH = 200_000


class _Stack(NamedTuple):
    """Row d describes the first d jobs of `order`; `choice[d]` is the position last tried next."""

    order: Ints
    choice: Ints
    busy: Ints
    cost: Ints
    top: Ints
    points: Ints  # the breakpoints of psumaa.timing, with a spare row for bounds
    best: Ints


def enumerate_sequences(standing: Standing, clock: Clock) -> None:
    """Search until the optimum is proven or the clock runs out."""
    instance, n = standing.instance, len(standing.instance)
    lag, shortest = lags(instance), shortest_lags(instance)
    start = np.array(standing.schedule.sequence)
    choice, busy, cost, top = (np.zeros(n + 1, np.int64) for _ in range(4))
    choice[0] = -1
    points = np.stack([make_scratch(n)] * (n + 2))
    stack, depth = _Stack(start, choice, busy, cost, top, points, start.copy()), 0
    while depth >= 0 and not clock.expired():
        depth = _explore(instance.arrays, lag, shortest, stack, depth, standing.cost)
        standing.offer(stack.best)
    if depth < 0:
        standing.raise_bound(standing.cost)


@kernel
def _copy_points(points: Ints, source: int, target: int, top: int) -> None:
    for slot in range(1, top + 1):
        points[target, slot, 0], points[target, slot, 1] = points[source, slot, 0], points[source, slot, 1]


@kernel
def _explore(jobs: Arrays, lag: Ints, shortest: Ints, stack: _Stack, depth: int, to_beat: int) -> int:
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

        job = order[depth]
        busy = stack.busy[depth] + lag[order[depth - 1] if depth else n, job]
        _copy_points(stack.points, depth, depth + 1, stack.top[depth])
        early, late = jobs.due_start[job] - busy, jobs.due_end[job] - busy
        alpha, beta = jobs.earliness_cost[job], jobs.tardiness_cost[job]
        top, added = append_job(stack.points[depth + 1], stack.top[depth], early, late, alpha, beta)
        bound = cost = stack.cost[depth] + added

        # Every job still to come is at least as late as if it came next.
        _copy_points(stack.points, depth + 1, n + 1, top)
        spare_top = top
        for index in range(depth + 1, n):
            if bound >= to_beat:
                break
            other = order[index]
            late = jobs.due_end[other] - busy - shortest[other]
            spare_top, added = append_job(
                stack.points[n + 1], spare_top, 0, late, 0, jobs.tardiness_cost[other]
            )
            bound += added
        if bound >= to_beat:
            continue
        if depth + 1 == n:
            to_beat = cost
            for index in range(n):
                stack.best[index] = order[index]
        else:
            depth += 1
            stack.choice[depth], stack.busy[depth], stack.cost[depth], stack.top[depth] = (
                depth - 1,
                busy,
                cost,
                top,
            )
    return depth
