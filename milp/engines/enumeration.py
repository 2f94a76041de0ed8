"""A proof for a few jobs whatever the size of their times: branch and bound over sequences."""

from functools import partial
from typing import NamedTuple

import numpy as np

from milp.core.bounds import Bounds
from milp.core.engine import Effort, Engine, watch
from psumaa import model
from psumaa.arrays import deadline
from psumaa.clock import Clock
from psumaa.instance import Arrays, Instance, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.model import HARD_WINDOWS, NEVER, PAIR_RULES
from psumaa.timing import append_job, append_next, make_scratch

_NODES_PER_BATCH = 200_000
TRIVIAL_JOBS, _FEW_JOBS = 9, 12
_FINE_STEPS = 100_000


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


class _Rest(NamedTuple):
    """The lags, with the start in row n, and what bounds the jobs that are still to come."""

    lag: Ints
    least_lag: Ints
    least_cost: Ints  # of a setup
    due: Ints
    rate: Ints


def run(bounds: Bounds, effort: Effort) -> None:
    """It needs no schedule to start from."""
    instance, n, best = bounds.instance, len(bounds.instance), bounds.incumbent
    lag = model.allowed_lags(instance)
    least_cost = model.pair_costs(instance).min(axis=0, where=lag < NEVER, initial=NEVER)
    rest = _Rest(lag, lag.min(axis=0), least_cost, *model.lateness_line(instance))
    start = np.array(best.sequence if best else rest.due.argsort(kind="stable"))
    choice, busy, floor, cost, top = np.zeros((5, n + 1), np.int64)
    choice[0] = -1
    points = np.stack([make_scratch(n)] * (n + 2))
    stack, depth = _Stack(start, choice, busy, floor, cost, top, points, start.copy()), 0
    while depth >= 0:
        watch(effort.clock)
        to_beat = bounds.upper
        depth, least = _explore(instance.arrays, rest, stack, depth, to_beat)
        if least < to_beat:
            bounds.offer(stack.best, least)
    bounds.raise_lower(least)


def _compile(wide: bool) -> None:
    bounds = Bounds(Instance([1], [0], [0], [0], [1], release_date=[int(wide)]), Clock(None))
    run(bounds, Effort(bounds.clock, 0))


def suits(instance: Instance) -> bool:
    """Whether it takes milliseconds, or at most about as long as any other engine takes to get going."""
    fine = instance.horizon > _FINE_STEPS * model.common_step(instance)
    return len(instance) <= (_FEW_JOBS if fine else TRIVIAL_JOBS)


ENGINE = Engine(
    run, HARD_WINDOWS | PAIR_RULES, suits, lambda jobs: [partial(_compile, bool(jobs.extensions))]
)


@inline_kernel
def _copy_points(points: Ints, source: int, target: int, top: int) -> None:
    for slot in range(1, top + 1):
        points[target, slot, 0], points[target, slot, 1] = points[source, slot, 0], points[source, slot, 1]


@kernel
def _explore(jobs: Arrays, rest: _Rest, stack: _Stack, depth: int, to_beat: int) -> tuple[int, int]:
    """Go on for a batch of nodes. Returns the depth to resume at, or -1 at the end, and the cost to beat."""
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
        lag = rest.lag[previous if depth else n, job]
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
            end, rate = busy + rest.least_lag[other], rest.rate[other]
            late = rest.due[other] - end
            spare_top, added = append_job(stack.points[n + 1], spare_top, 0, max(floor, late), 0, rate)
            bound += added + rate * max(0, floor - late) + rest.least_cost[other]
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
    return depth, to_beat
