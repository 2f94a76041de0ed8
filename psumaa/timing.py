"""Optimal idle time for a fixed sequence, compiled, and callable from other numba code.

Take from each completion time the processing and setups up to it. What remains is the idle time so far,
which never falls. The least cost of a prefix, as a function of the idle time allowed, is convex and falls
to a flat minimum, so a sorted list of its breakpoints and their changes of slope describes it.
A release date is a floor on the idle time so far, and a deadline a ceiling.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from psumaa.arrays import if_wide
from psumaa.errors import ScheduleError
from psumaa.instance import Arrays, Instance, Ints
from psumaa.jit import inline_kernel, kernel, kernel_converting

__all__ = ["INFEASIBLE", "NO_CUTOFF", "make_scratch", "optimal_starts", "sequence_cost"]

NO_CUTOFF = 2**62
INFEASIBLE = 2**63 - 1  # the cost of an order that cannot be run; add nothing to it


def make_scratch(size: int) -> Ints:
    """Working memory for `sequence_cost` on up to `size` jobs. Make it once, outside the search loop."""
    return np.zeros((2 * size + 2, 2), np.int64)


@inline_kernel
def _insert(points: Ints, top: int, position: int, slope: int) -> int:
    slot = top
    while points[np.uint64(slot), 0] > position:
        points[np.uint64(slot + 1), 0] = points[np.uint64(slot), 0]
        points[np.uint64(slot + 1), 1] = points[np.uint64(slot), 1]
        slot -= 1
    points[np.uint64(slot + 1), 0] = position
    points[np.uint64(slot + 1), 1] = slope
    return top + 1


@inline_kernel
def append_job(points: Ints, top: int, early: int, late: int, alpha: int, beta: int) -> tuple[int, int]:
    """Add a job that is on time for idle times in [early, late]; return the new top and the added cost.

    `points[1 : top + 1]` holds (position, slope) in rising order, and `points[0, 0]` is a sentinel 0.
    Unsigned indices spare numba's test for negative ones.
    """
    added = beta * max(0, -late)
    late = max(0, late)
    left = beta
    while left > 0 and points[np.uint64(top), 0] > late:
        slope = points[np.uint64(top), 1]
        taken = min(left, slope)
        added += taken * (points[np.uint64(top), 0] - late)
        left -= taken
        points[np.uint64(top), 1] = slope - taken
        top -= taken == slope
    if early > 0 and alpha > 0:
        top = _insert(points, top, early, alpha)
    if left < beta and late > 0:
        top = _insert(points, top, late, beta - left)
    return top, added


@inline_kernel
def cap_idle(points: Ints, top: int, ceiling: int) -> tuple[int, int]:
    """Allow no more idle time so far than `ceiling`, 0 or more; return the top and the added cost."""
    added = slope = 0
    while points[np.uint64(top), 0] > ceiling:
        slope += points[np.uint64(top), 1]
        added += points[np.uint64(top), 1] * (points[np.uint64(top), 0] - ceiling)
        top -= 1
    if slope > 0 and ceiling > 0:
        top = _insert(points, top, ceiling, slope)
    return top, added


def _append_plain(
    arrays: Arrays, previous: np.uint64, job: np.uint64, busy: int, points: Ints, top: int, floor: int
) -> tuple[int, int, int, bool]:
    early, late = arrays.due_start[job] - busy, arrays.due_end[job] - busy
    top, added = append_job(points, top, early, late, arrays.earliness_cost[job], arrays.tardiness_cost[job])
    return top, 0, added, True


@if_wide(_append_plain)
def append_next(
    arrays: Any, previous: np.uint64, job: np.uint64, busy: int, points: Ints, top: int, floor: int
) -> tuple[int, int, int, bool]:
    """Add a job after `previous`, which is the job itself if it comes first. Without idle time it ends at
    `busy`. Returns the top, the least idle time so far, the added cost, and whether it can be run.
    """
    floor = max(floor, arrays.release_date[job] + arrays.processing_time[job] - busy)
    early, late = arrays.due_start[job] - busy, arrays.due_end[job] - busy
    ceiling, beta = arrays.deadline[job] - busy, arrays.tardiness_cost[job]
    top, added = append_job(points, top, early, max(floor, late), arrays.earliness_cost[job], beta)
    top, capped = cap_idle(points, top, max(floor, ceiling))
    added += capped + beta * max(0, floor - late)
    added += arrays.initial_setup_cost[job] if previous == job else arrays.setup_cost[previous, job]
    return top, floor, added, floor <= ceiling and not arrays.forbidden[previous, job]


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
    top = cost = floor = 0
    previous = np.uint64(sequence[0])
    busy = arrays.initial_setup[previous]
    for index in range(len(sequence)):
        job = np.uint64(sequence[index])
        busy += arrays.setup[previous, job] + arrays.processing_time[job]
        top, floor, added, allowed = append_next(arrays, previous, job, busy, scratch, top, floor)
        if not allowed:
            return INFEASIBLE
        cost += added
        if cost > cutoff:
            break
        previous = job
    return cost


@kernel
def fill_starts(arrays: Arrays, sequence: Ints, scratch: Ints, idle: Ints, start: Ints) -> int:
    """Fill in each position's earliest optimal start time, and the idle time before it in all.

    Returns the cost, or INFEASIBLE. A job that cannot meet its deadline ends as soon as it can.
    """
    top = floor = cost = scratch[0, 0] = 0
    previous = np.uint64(sequence[0])
    busy = arrays.initial_setup[previous]
    for index in range(len(sequence)):
        job = np.uint64(sequence[index])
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
    jobs = _job_indices(sequence, len(instance))
    start, idle = np.zeros((2, len(jobs)), np.int64)
    return start, fill_starts(instance.arrays, jobs, make_scratch(len(jobs)), idle, start) if len(jobs) else 0


def best_starts(instance: Instance, sequence: Sequence[int] | Ints) -> Ints:
    return timed(instance, sequence)[0]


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
