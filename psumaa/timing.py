"""Optimal idle time for a fixed sequence, compiled, and callable from other numba code.

Take from each completion time the processing and setups up to it. What remains is the idle time so far,
which never falls. The least cost of a prefix, as a function of the idle time allowed, is convex and falls
to a flat minimum, so a sorted list of its breakpoints and their changes of slope describes it.
"""

from collections.abc import Sequence

import numpy as np

from psumaa.instance import Arrays, Instance, Ints
from psumaa.jit import inline_kernel, kernel

__all__ = ["NO_CUTOFF", "make_scratch", "optimal_starts", "sequence_cost"]

NO_CUTOFF = 2**62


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
def _append(arrays: Arrays, job: np.uint64, busy: int, points: Ints, top: int) -> tuple[int, int]:
    early, late = arrays.due_start[job] - busy, arrays.due_end[job] - busy
    return append_job(points, top, early, late, arrays.earliness_cost[job], arrays.tardiness_cost[job])


@kernel
def sequence_cost(arrays: Arrays, sequence: Ints, scratch: Ints, cutoff: int) -> int:
    """The least integer cost of running the jobs in this order, without allocating.

    It gives up, and returns some value above `cutoff`, as soon as the cost is known to pass it; NO_CUTOFF
    means never. `sequence` may hold only some of the jobs. Nothing checks its indices.
    """
    if len(sequence) == 0:
        return 0
    scratch[0, 0] = 0
    top = cost = 0
    previous = np.uint64(sequence[0])
    busy = arrays.initial_setup[previous]
    for index in range(len(sequence)):
        job = np.uint64(sequence[index])
        busy += arrays.setup[previous, job] + arrays.processing_time[job]
        top, added = _append(arrays, job, busy, scratch, top)
        cost += added
        if cost > cutoff:
            break
        previous = job
    return cost


@kernel
def fill_starts(arrays: Arrays, sequence: Ints, scratch: Ints, idle: Ints, start: Ints) -> None:
    """Fill in each position's earliest optimal start time, and the idle time before it in all."""
    top = scratch[0, 0] = 0
    previous = np.uint64(sequence[0])
    busy = arrays.initial_setup[previous]
    for index in range(len(sequence)):
        job = np.uint64(sequence[index])
        start[index] = busy + arrays.setup[previous, job]
        busy = start[index] + arrays.processing_time[job]
        top, _ = _append(arrays, job, busy, scratch, top)
        idle[index] = scratch[top, 0]  # the least idle time at which this prefix is cheapest
        previous = job
    allowed = idle[-1]
    for index in range(len(sequence) - 1, -1, -1):
        allowed = idle[index] = min(allowed, idle[index])
        start[index] += allowed


def optimal_starts(instance: Instance, sequence: Sequence[int] | Ints) -> Ints:
    """The earliest start times, in running order, at which a sequence of job indices costs least."""
    jobs = np.array(sequence, np.int64)
    start = np.zeros_like(jobs)
    if len(jobs):
        if jobs.min() < 0 or jobs.max() >= len(instance):
            raise IndexError(f"job indices run from 0 to {len(instance) - 1}")
        fill_starts(instance.arrays, jobs, make_scratch(len(jobs)), np.zeros_like(jobs), start)
    return start
