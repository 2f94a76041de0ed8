"""A proof for a few jobs whatever the size of their times: branch and bound over sequences."""

from functools import partial
from typing import Any

import numpy as np

from milp.core.bounds import Bounds
from milp.core.engine import Effort, Engine, watch
from psumaa import model
from psumaa.arrays import at, deadline, if_full
from psumaa.clock import Clock
from psumaa.instance import Arrays, Instance, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.jit.records import Records, record
from psumaa.methods import rule_for_compiling
from psumaa.model import FIXED_CHARGES, HARD_WINDOWS, NEVER, ORDER_RULES, PAIR_RULES
from psumaa.timing import append_end, append_next, append_rise, make_scratch

_NODES_PER_BATCH = 200_000
TRIVIAL_JOBS, _FEW_JOBS = 9, 12
_FINE_STEPS = 100_000


# Of the first jobs of `order`: the position last tried next, their end without idle time, the least idle time
# so far, their cost, and the top of their breakpoints. `best` is the best order so far, and then -1.
_LEVEL = record("order best choice busy floor cost top")
_REST = record("least_lag least_cost due rate rejection")  # what bounds a job that is still to come


def run(bounds: Bounds, effort: Effort) -> None:
    """It needs no schedule to start from."""
    instance, n, best = bounds.instance, len(bounds.instance), bounds.incumbent
    lag = model.allowed_lags(instance)
    rest, stack, depth = np.zeros(n, _REST), np.zeros(n + 1, _LEVEL), 0
    rest["least_lag"], (rest["due"], rest["rate"]) = lag.min(axis=0), model.lateness_line(instance)
    rest["least_cost"] = model.pair_costs(instance).min(axis=0, where=lag < NEVER, initial=NEVER)
    rest["rejection"], stack["choice"] = model.rejection_costs(instance), -1
    stack["order"][:n] = best.sequence + best.rejected if best else rest["due"].argsort(kind="stable")
    points = np.stack([make_scratch(n)] * (n + 2))  # as in psumaa.timing, with a spare row for bounds
    while depth >= 0:
        watch(effort.clock)
        to_beat = bounds.upper
        depth, least = _explore(instance.arrays, lag, rest, stack, points, depth, to_beat)
        if least < to_beat:
            bounds.offer(stack["best"][:n][stack["best"][:n] >= 0], least)
    bounds.raise_lower(least)


def _compile(rule: dict[str, Any]) -> None:
    bounds = Bounds(Instance([1], [0], [0], [0], [1], **rule), Clock(None))
    run(bounds, Effort(bounds.clock, 0))


def suits(instance: Instance) -> bool:
    """Whether it takes milliseconds, or at most about as long as any other engine takes to get going."""
    fine = instance.horizon > _FINE_STEPS * model.common_step(instance)
    return len(instance) <= (_FEW_JOBS if fine else TRIVIAL_JOBS)


RULES = HARD_WINDOWS | PAIR_RULES | ORDER_RULES | FIXED_CHARGES
ENGINE = Engine(run, RULES, suits, lambda jobs: [partial(_compile, rule_for_compiling(jobs))])


@if_full(lambda jobs, job, other: False)
def _must_follow(jobs: Any, job: int, other: int) -> bool:
    return jobs.precedes[at(other), at(job)]


@inline_kernel
def _copy_points(points: Ints, source: int, target: int, top: int) -> None:
    for slot in range(1, top + 1):
        points[target, slot, 0], points[target, slot, 1] = points[source, slot, 0], points[source, slot, 1]


@kernel
def _explore(
    jobs: Arrays, lags: Ints, rest: Records, stack: Records, points: Ints, depth: int, to_beat: int
) -> tuple[int, int]:
    """Go on for a batch of nodes. Returns the depth to resume at, or -1 at the end, and the cost to beat."""
    order, n = stack["order"], len(rest)
    for _ in range(_NODES_PER_BATCH):
        position = stack[depth].choice
        if position >= depth:
            order[depth], order[position] = order[position], order[depth]
        position = stack[depth].choice = position + 1
        if position == n:
            depth -= 1
            if depth < 0:
                break
            continue
        order[depth], order[position] = order[position], order[depth]

        job, previous = order[depth], order[max(0, depth - 1)]
        lag = lags[previous if depth else n, job]
        if lag == NEVER:
            continue
        busy, own = stack[depth].busy + lag, points[depth + 1]
        _copy_points(points, depth, depth + 1, stack[depth].top)
        top, floor, added, allowed = append_next(
            jobs, np.uint64(previous), np.uint64(job), busy, own, stack[depth].top, stack[depth].floor
        )
        cost = stack[depth].cost + added
        bound = cost if allowed else to_beat

        # Every job that must still come is at least as late as if it came next, after its least setup.
        _copy_points(points, depth + 1, n + 1, top)
        spare_top, left_out = top, 0
        for index in range(depth + 1, n):
            if bound >= to_beat:
                break
            other = order[index]
            left_out = min(NEVER, left_out + rest[other].rejection)
            if _must_follow(jobs, job, other) or rest[other].least_lag == rest[other].rejection == NEVER:
                bound = to_beat
            if rest[other].rejection < NEVER or bound >= to_beat:
                continue
            end, rate = busy + rest[other].least_lag, rest[other].rate
            late = rest[other].due - end
            spare_top, added = append_rise(jobs, points[n + 1], spare_top, max(floor, late), rate, 0)
            bound += added + rate * max(0, floor - late) + rest[other].least_cost
            if end + floor > deadline(jobs, other):
                bound = to_beat
        if bound >= to_beat:
            continue
        if left_out < NEVER:
            whole = cost + left_out + append_end(jobs, busy, points[n + 1], top, floor)[1]
            for index in range(n if whole < to_beat else 0):
                stack[index].best = order[index] if index <= depth else -1
            to_beat = min(to_beat, whole)
        if depth + 1 < n:
            depth += 1
            stack[depth].choice, stack[depth].busy, stack[depth].floor = depth - 1, busy, floor
            stack[depth].cost, stack[depth].top = cost, top
    return depth, to_beat
