"""Optimal idle time for a fixed sequence, compiled, and callable from other numba code.

Take from each completion time the processing and setups up to it. What remains is the idle time so far,
which never falls. The least cost of a prefix, as a function of the idle time allowed, is convex and falls
to a flat minimum, so a sorted list of its breakpoints and their changes of slope describes it.
A release date is a floor on the idle time so far, and a deadline a ceiling.

This rests on the shape of a job's cost, which falls to its due window and rises after it. `_append_costs`
alone reads that shape, and `RULES` lists the rules under which it holds.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from psumaa.arrays import at, if_wide
from psumaa.errors import ScheduleError
from psumaa.instance import Arrays, Instance, Ints
from psumaa.jit import inline_kernel, kernel, kernel_converting
from psumaa.model import HARD_WINDOWS, PAIR_RULES, require_rules

__all__ = ["INFEASIBLE", "NO_CUTOFF", "make_scratch", "optimal_starts", "sequence_cost"]

RULES = HARD_WINDOWS | PAIR_RULES
NO_CUTOFF = 2**62
INFEASIBLE = 2**63 - 1  # the cost of an order that cannot be run; add nothing to it


class Penalties(NamedTuple):
    """What a search pays to pass through infeasible sequences. Release dates always hold."""

    overdue: int  # for a unit of time past a deadline
    forbidden: int  # for a forbidden pair


HARD = Penalties(0, 0)  # no rule may be broken


def make_scratch(size: int) -> Ints:
    """Working memory for `sequence_cost` on up to `size` jobs. Make it once, outside the search loop."""
    return np.zeros((3 * size + 2, 2), np.int64)  # a job adds two breakpoints, and a penalty one more


@inline_kernel
def _insert(points: Ints, top: int, position: int, slope: int) -> int:
    slot = top
    while points[at(slot), 0] > position:
        points[at(slot + 1), 0] = points[at(slot), 0]
        points[at(slot + 1), 1] = points[at(slot), 1]
        slot -= 1
    points[at(slot + 1), 0] = position
    points[at(slot + 1), 1] = slope
    return top + 1


@inline_kernel
def append_job(points: Ints, top: int, early: int, late: int, alpha: int, beta: int) -> tuple[int, int]:
    """Add a job that is on time for idle times in [early, late]; return the new top and the added cost.

    `points[1 : top + 1]` holds (position, slope) in rising order, and `points[0, 0]` is a sentinel 0.
    """
    added = beta * max(0, -late)
    late = max(0, late)
    left = beta
    while left > 0 and points[at(top), 0] > late:
        slope = points[at(top), 1]
        taken = min(left, slope)
        added += taken * (points[at(top), 0] - late)
        left -= taken
        points[at(top), 1] = slope - taken
        top -= taken == slope
    if early > 0 and alpha > 0:
        top = _insert(points, top, early, alpha)
    if left < beta and late > 0:
        top = _insert(points, top, late, beta - left)
    return top, added


@inline_kernel
def _append_costs(
    arrays: Arrays, job: np.uint64, busy: int, points: Ints, top: int, floor: int
) -> tuple[int, int]:
    """Add what a job pays for its end, which is `busy` plus an idle time of at least `floor`."""
    early, late = arrays.due_start[job] - busy, arrays.due_end[job] - busy
    alpha, beta = arrays.earliness_cost[job] * (early > floor), arrays.tardiness_cost[job]
    top, added = append_job(points, top, early, max(floor, late), alpha, beta)
    return top, added + beta * max(0, floor - late)


@if_wide(lambda arrays, penalties, previous, job: 0)
def pair_cost(arrays: Any, penalties: Penalties, previous: Any, job: Any) -> int:
    """What it costs to run `job` right after `previous`, which is the job itself if it comes first."""
    usual = arrays.setup_cost[previous, job] + penalties.forbidden * arrays.forbidden[previous, job]
    return arrays.initial_setup_cost[job] if previous == job else usual


def _append_plain(
    arrays: Arrays, penalties: Penalties, previous: Any, job: Any, busy: int, points: Ints, top: int, _: int
) -> tuple[int, int, int, bool]:
    top, added = _append_costs(arrays, job, busy, points, top, 0)
    return top, 0, added, True


@if_wide(_append_plain)
def append_penalised(
    arrays: Any, penalties: Penalties, previous: Any, job: Any, busy: int, points: Ints, top: int, floor: int
) -> tuple[int, int, int, bool]:
    """Add a job after `previous`, which is the job itself if it comes first. Without idle time it ends at
    `busy`. Returns the top, the least idle time so far, the added cost, and whether it can be run.
    """
    floor = max(floor, arrays.release_date[job] + arrays.processing_time[job] - busy)
    top, added = _append_costs(arrays, job, busy, points, top, floor)
    added += pair_cost(arrays, penalties, previous, job)
    ceiling = arrays.deadline[job] - busy
    if ceiling < max(floor, points[at(top), 0]):
        slope = penalties.overdue if penalties.overdue else NO_CUTOFF  # a hard deadline is a wall
        top, overdue = append_job(points, top, 0, max(floor, ceiling), 0, slope)
        added += overdue + penalties.overdue * max(0, floor - ceiling)
    return top, floor, added, floor <= ceiling and not arrays.forbidden[previous, job]


@inline_kernel
def append_next(
    arrays: Arrays, previous: np.uint64, job: np.uint64, busy: int, points: Ints, top: int, floor: int
) -> tuple[int, int, int, bool]:
    return append_penalised(arrays, HARD, previous, job, busy, points, top, floor)


@inline_kernel
def penalised_cost(arrays: Arrays, penalties: Penalties, sequence: Any, scratch: Ints, cutoff: int) -> int:
    """As `sequence_cost`, and never above it. They are equal for a feasible sequence once the penalty for
    overdue time reaches the sum of the earliness costs."""
    top = cost = floor = 0
    previous = at(sequence[0])
    busy = arrays.initial_setup[previous]
    for index in range(len(sequence)):
        job = at(sequence[index])
        busy += arrays.setup[previous, job] + arrays.processing_time[job]
        top, floor, added, feasible = append_penalised(
            arrays, penalties, previous, job, busy, scratch, top, floor
        )
        if not (feasible or penalties.overdue):
            return INFEASIBLE
        cost += added
        if cost > cutoff:
            break
        previous = job
    return cost


def _with_array(arrays: Arrays, sequence: Any, scratch: Ints, cutoff: int) -> tuple[Any, ...]:
    if not isinstance(sequence, np.ndarray):
        sequence = _job_indices(sequence, len(arrays.processing_time))
    if len(scratch) < 2 * len(sequence) + 1:
        raise ValueError(f"the scratch is too small for {len(sequence)} jobs; see make_scratch")
    return arrays, sequence, scratch, cutoff


@kernel_converting(_with_array)
def sequence_cost(arrays: Arrays, sequence: Any, scratch: Ints, cutoff: int) -> int:
    """The least integer cost of running the jobs in this order, without allocating, or INFEASIBLE.

    It gives up, and returns some value above `cutoff`, as soon as the cost is known to pass it; NO_CUTOFF
    means never. `sequence` may hold only some of the jobs. Nothing checks the indices in an array. From
    Python it may be a list.
    """
    if len(sequence) == 0:
        return 0
    scratch[0, 0] = 0
    return penalised_cost(arrays, HARD, sequence, scratch, cutoff)


@kernel
def fill_starts(arrays: Arrays, sequence: Ints, scratch: Ints, idle: Ints, start: Ints) -> int:
    """Fill in each position's earliest optimal start time, and the idle time before it in all.

    Returns the cost, or INFEASIBLE. A job that cannot meet its deadline ends as soon as it can.
    """
    top = floor = cost = scratch[0, 0] = 0
    previous = at(sequence[0])
    busy = arrays.initial_setup[previous]
    for index in range(len(sequence)):
        job = at(sequence[index])
        start[index] = busy + arrays.setup[previous, job]
        busy = start[index] + arrays.processing_time[job]
        top, floor, added, feasible = append_next(arrays, previous, job, busy, scratch, top, floor)
        cost = cost + added if feasible and cost != INFEASIBLE else INFEASIBLE
        idle[index] = max(floor, scratch[top, 0])  # the least idle time at which this prefix is cheapest
        previous = job
    allowed = idle[-1]
    for index in range(len(sequence) - 1, -1, -1):
        allowed = idle[index] = min(allowed, idle[index])
        start[index] += allowed
    return cost


def timed(instance: Instance, sequence: Sequence[int] | Ints) -> tuple[Ints, int]:
    """The optimal starts and their cost. An order that is INFEASIBLE gets times that show the checker why."""
    require_rules("optimal timing", instance, RULES)
    jobs = _job_indices(sequence, len(instance))
    start, idle = np.zeros((2, len(jobs)), np.int64)
    return start, fill_starts(instance.arrays, jobs, make_scratch(len(jobs)), idle, start) if len(jobs) else 0


def optimal_starts(instance: Instance, sequence: Sequence[int] | Ints) -> Ints:
    """The earliest start times, in running order, at which a sequence of job indices costs least."""
    start, cost = timed(instance, sequence)
    if cost == INFEASIBLE:
        raise ScheduleError("this order cannot be run: it misses a deadline or has a forbidden pair")
    return start


def _job_indices(sequence: Sequence[int] | Ints, size: int) -> Ints:
    jobs = np.array(sequence, np.int64)
    if len(jobs) and jobs.view(np.uint64).max() >= size:  # as a negative index is, unsigned
        raise IndexError(f"job indices run from 0 to {size - 1}")
    return jobs
