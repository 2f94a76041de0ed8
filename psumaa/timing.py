"""Optimal idle time for a fixed sequence, compiled, and callable from other numba code.

Take from each completion time the processing and setups up to it. What remains is the idle time so far,
which never falls. The least cost of a prefix, as a function of the idle time allowed, is convex and falls
to a flat minimum, so a sorted list of its breakpoints and their changes of slope describes it.
A release date is a floor on the idle time so far, and a deadline a ceiling. A late fee spoils the convexity:
the cost still never rises, but it may be flat and then fall again, so some changes of slope are negative.

This rests on the shape of a job's cost, which falls to its due window and rises after it. `_append_costs`
alone reads that shape, and `RULES` lists the rules under which it holds.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from psumaa.arrays import at, earliest_start, if_full, if_wide
from psumaa.errors import ScheduleError
from psumaa.instance import Arrays, FullArrays, Instance, Ints
from psumaa.jit import inline_kernel, kernel, kernel_converting
from psumaa.limits import MUST_RUN
from psumaa.model import FIXED_CHARGES, HARD_WINDOWS, ORDER_RULES, PAIR_RULES, require_rules

__all__ = ["INFEASIBLE", "NO_CUTOFF", "make_scratch", "optimal_starts", "sequence_cost"]

RULES = HARD_WINDOWS | PAIR_RULES | ORDER_RULES | FIXED_CHARGES
NO_CUTOFF = 2**62
INFEASIBLE = 2**63 - 1  # the cost of an order that cannot be run; add nothing to it


class Penalties(NamedTuple):
    """What a search pays to pass through infeasible sequences. Release dates always hold."""

    overdue: int  # for a unit of time past a deadline
    forbidden: int  # for a forbidden pair


HARD = Penalties(0, 0)  # no rule may be broken
_ROWS_PER_JOB = 16  # a job adds two breakpoints and a penalty one; a fee adds some more, and needs a copy


def make_scratch(size: int) -> Ints:
    """Working memory for `sequence_cost` on up to `size` jobs. Make it once, outside the search loop."""
    return np.zeros((_ROWS_PER_JOB * size + 2, 2), np.int64)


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


@kernel
def _append_with_fee(points: Ints, top: int, late: int, beta: int, fee: int) -> tuple[int, int]:
    """Add a fee and a rate for the idle time past `late`, to a cost that need not be convex.

    Past `late`, the cost stays flat wherever it would be in `excess` of the least so far. The new pieces are
    built at the far end of `points`, as their last time and their rate of fall, and then moved into place.
    Without room a piece is left flat, which overstates the cost. That `make_scratch` has room is not proven.
    """
    kept, fall = top, 0
    while points[at(kept), 0] > late:
        fall += points[at(kept), 1]
        kept -= 1
    first_fall, excess, begin, added, count = fall, fee, late, 0, 1
    pieces = points[::-1]
    pieces[0, 0], pieces[0, 1] = late, fall
    for slot in range(kept + 1, top + 1):
        end, rate = points[at(slot), 0], fall - beta
        added += fall * (end - begin)
        if rate <= 0 or excess >= rate * (end - begin) or top + 2 * count + 12 > len(points):
            excess = min(excess - max(rate, -(NO_CUTOFF // (1 + end - begin))) * (end - begin), NO_CUTOFF - 1)
        else:
            added -= rate * (end - begin) - excess
            flat, rest = begin + excess // rate, excess % rate
            for last, falls in ((flat, 0), (flat + (rest > 0), rate - rest), (end, rate)):
                if last > pieces[count - 1, 0]:
                    pieces[count, 0], pieces[count, 1] = last, falls
                    count += 1
            excess = 0
        begin, fall = end, fall - points[at(slot), 1]
    top = kept
    for piece in range(count if first_fall or count > 1 else 0):
        change = pieces[piece, 1] - (pieces[piece + 1, 1] if piece + 1 < count else 0)
        if change and pieces[piece, 0] > 0:
            if points[at(top), 0] == pieces[piece, 0]:
                change += points[at(top), 1]
                top -= 1
            points[at(top + 1), 0], points[at(top + 1), 1] = pieces[piece, 0], change
            top += change != 0
    return top, added


@if_full(lambda arrays, points, top, late, beta, fee: append_job(points, top, 0, late, 0, beta))
def append_rise(arrays: Any, points: Ints, top: int, late: int, beta: int, fee: int) -> tuple[int, int]:
    """Add a fee and a rate for the idle time past `late`, which is 0 or more."""
    return _append_with_fee(points, top, late, beta, fee) if points[at(top), 0] > late else (top, 0)


def _append_convex(
    arrays: Arrays, job: np.uint64, busy: int, points: Ints, top: int, floor: int
) -> tuple[int, int]:
    early, late = arrays.due_start[job] - busy, arrays.due_end[job] - busy
    alpha, beta = arrays.earliness_cost[job] * (early > floor), arrays.tardiness_cost[job]
    top, added = append_job(points, top, early, max(floor, late), alpha, beta)
    return top, added + beta * max(0, floor - late)


_append_without_fees = inline_kernel(_append_convex)


@if_full(_append_convex)
def _append_costs(
    arrays: Any, job: np.uint64, busy: int, points: Ints, top: int, floor: int
) -> tuple[int, int]:
    """Add what a job pays for its end, which is `busy` plus an idle time of at least `floor`."""
    if not arrays.has_fees:
        return _append_without_fees(arrays, job, busy, points, top, floor)
    early, late = arrays.due_start[job] - busy, arrays.due_end[job] - busy
    beta, fee, must_pay = arrays.tardiness_cost[job], arrays.late_fee[job], floor > late
    top, added = append_rise(arrays, points, top, max(floor, late), beta, fee * (not must_pay))
    if early > floor and arrays.earliness_cost[job] > 0:
        top = _insert(points, top, early, arrays.earliness_cost[job])
    return top, added + (fee + beta * (floor - late)) * must_pay


@if_full(lambda arrays, busy, points, top, floor: (top, 0))
def append_end(arrays: Any, busy: int, points: Ints, top: int, floor: int) -> tuple[int, int]:
    """Add the cost of the makespan, after the last job."""
    top, added = append_rise(arrays, points, top, floor, arrays.makespan_cost, 0)
    return top, added + arrays.makespan_cost * (busy + floor)


@inline_kernel
def setup_after(arrays: Arrays, previous: np.uint64, job: np.uint64) -> int:
    """The setup of `job` after `previous`, which is the job itself if it comes first."""
    usual, first = arrays.setup[previous, job], arrays.initial_setup[job]
    return first if previous == job else usual


@if_wide(lambda arrays, penalties, previous, job: 0)
def pair_cost(arrays: Any, penalties: Penalties, previous: Any, job: Any) -> int:
    """What it costs to run `job` right after `previous`, which is the job itself if it comes first."""
    usual, first = arrays.setup_cost[previous, job], arrays.initial_setup_cost[job]
    return (first if previous == job else usual) + penalties.forbidden * arrays.forbidden[previous, job]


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
    start = earliest_start(arrays, job, setup_after(arrays, previous, job))
    floor = max(floor, start + arrays.processing_time[job] - busy)
    top, added = _append_costs(arrays, job, busy, points, top, floor)
    added += pair_cost(arrays, penalties, previous, job)
    ceiling = arrays.deadline[job] - busy
    if ceiling < max(floor, points[at(top), 0]):
        slope = penalties.overdue if penalties.overdue else NO_CUTOFF  # a hard deadline is a wall
        top, overdue = append_rise(arrays, points, top, max(floor, ceiling), slope, 0)
        added += overdue + penalties.overdue * max(0, floor - ceiling)
    return top, floor, added, floor <= ceiling and not arrays.forbidden[previous, job]


@inline_kernel
def append_next(
    arrays: Arrays, previous: np.uint64, job: np.uint64, busy: int, points: Ints, top: int, floor: int
) -> tuple[int, int, int, bool]:
    return append_penalised(arrays, HARD, previous, job, busy, points, top, floor)


@if_full(lambda arrays, sequence, scratch: 0)
def order_cost(arrays: Any, sequence: Any, scratch: Ints) -> int:
    """The cost of the jobs that are left out, or INFEASIBLE if a precedence is broken."""
    n, cost, position = len(arrays.processing_time), 0, scratch[:, 1]
    for job in range(n):
        position[at(job)] = n
    for index in range(len(sequence)):
        position[at(sequence[index])] = index
    for job in range(n if len(sequence) < n else 0):
        if position[at(job)] == n and arrays.rejection_cost[at(job)] < MUST_RUN:
            cost += arrays.rejection_cost[at(job)]
    for pair in range(len(arrays.precedence)):
        if position[at(arrays.precedence[pair, 0])] > position[at(arrays.precedence[pair, 1])]:
            return INFEASIBLE
    return cost


@inline_kernel
def penalised_cost(arrays: Arrays, penalties: Penalties, sequence: Any, scratch: Ints, cutoff: int) -> int:
    """As `sequence_cost`, and never above it. They are equal for a feasible sequence once the penalty for
    overdue time reaches the sum of the earliness costs."""
    cost, top, floor = order_cost(arrays, sequence, scratch), 0, 0
    if cost == INFEASIBLE or len(sequence) == 0:
        return cost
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
            return cost
        previous = job
    return cost + append_end(arrays, busy, scratch, top, floor)[1]


def _with_array(arrays: Arrays, sequence: Any, scratch: Ints, cutoff: int) -> tuple[Any, ...]:
    if not isinstance(sequence, np.ndarray):
        sequence = _job_indices(sequence, len(arrays.processing_time))
    size, rows = (len(arrays[0]), _ROWS_PER_JOB) if isinstance(arrays, FullArrays) else (len(sequence), 2)
    if len(scratch) <= rows * size:
        raise ValueError(f"the scratch is too small for {size} jobs; see make_scratch")
    return arrays, sequence, scratch, cutoff


@kernel_converting(_with_array)
def sequence_cost(arrays: Arrays, sequence: Any, scratch: Ints, cutoff: int) -> int:
    """The least integer cost of running the jobs in this order, without allocating, or INFEASIBLE.

    It gives up, and returns some value above `cutoff`, as soon as the cost is known to pass it; NO_CUTOFF
    means never. `sequence` may hold only some of the jobs; those of the others that have a rejection cost
    then pay it. Nothing checks the indices in an array. From Python it may be a list.
    """
    scratch[0, 0] = 0
    return penalised_cost(arrays, HARD, sequence, scratch, cutoff)


@inline_kernel
def _time_prefix(
    arrays: Arrays, sequence: Ints, scratch: Ints, idle: Ints, start: Ints
) -> tuple[int, int, int]:
    """Fill in the starts without idle time, and the least idle time at which each prefix is cheapest.

    Returns the top, the floor, and the cost or INFEASIBLE.
    """
    top = floor = cost = 0
    previous = at(sequence[0])
    busy = arrays.initial_setup[previous]
    for index in range(len(sequence)):
        job = at(sequence[index])
        start[index] = busy + arrays.setup[previous, job]
        busy = start[index] + arrays.processing_time[job]
        top, floor, added, feasible = append_next(arrays, previous, job, busy, scratch, top, floor)
        cost = cost + added if feasible and cost != INFEASIBLE else INFEASIBLE
        idle[index] = max(floor, scratch[top, 0])
        previous = job
    return top, floor, cost


@if_full(lambda arrays, sequence, scratch, idle, start, allowed: allowed)
def _least_idle(arrays: Any, sequence: Ints, scratch: Ints, idle: Ints, start: Ints, allowed: int) -> int:
    """The least idle time at which these jobs cost what they do at `allowed`. With fees that may be less."""
    if not arrays.has_fees:
        return allowed
    top, floor, _ = _time_prefix(arrays, sequence, scratch, idle, start)
    fall = 0
    while allowed > floor and (scratch[at(top), 0] >= allowed or fall == 0):
        allowed = max(floor, min(allowed, scratch[at(top), 0]))
        fall += scratch[at(top), 1]
        top -= 1
    return allowed


@kernel
def fill_starts(arrays: Arrays, sequence: Ints, scratch: Ints, idle: Ints, start: Ints) -> int:
    """Fill in each position's earliest optimal start time, and the idle time before it in all.

    Returns the cost, or INFEASIBLE. A job that cannot meet its deadline ends as soon as it can.
    """
    scratch[0, 0] = 0
    left_out = order_cost(arrays, sequence, scratch)
    if len(sequence) == 0:
        return left_out
    top, floor, cost = _time_prefix(arrays, sequence, scratch, idle, start)
    busy = start[-1] + arrays.processing_time[at(sequence[-1])]
    top, added = append_end(arrays, busy, scratch, top, floor)
    allowed = max(floor, scratch[top, 0])
    for index in range(len(sequence) - 1, -1, -1):
        if allowed < idle[index]:
            allowed = _least_idle(arrays, sequence[: index + 1], scratch, idle, start, allowed)
        allowed = idle[index] = min(allowed, idle[index])
        start[index] += allowed
    return INFEASIBLE if max(cost, left_out) == INFEASIBLE else cost + added + left_out


def timed(instance: Instance, sequence: Sequence[int] | Ints) -> tuple[Ints, int]:
    """The optimal starts and their cost. An order that is INFEASIBLE gets times that show the checker why."""
    require_rules("optimal timing", instance, RULES)
    jobs = _job_indices(sequence, len(instance))
    start, idle = np.zeros((2, len(jobs)), np.int64)
    return start, fill_starts(instance.arrays, jobs, make_scratch(max(len(jobs), len(instance))), idle, start)


def optimal_starts(instance: Instance, sequence: Sequence[int] | Ints) -> Ints:
    """The earliest start times, in running order, at which a sequence of job indices costs least."""
    start, cost = timed(instance, sequence)
    if cost == INFEASIBLE:
        raise ScheduleError(
            "this order cannot be run: it breaks a deadline, a forbidden pair or a precedence"
        )
    return start


def _job_indices(sequence: Sequence[int] | Ints, size: int) -> Ints:
    jobs = np.array(sequence, np.int64)
    if len(jobs) and jobs.view(np.uint64).max() >= size:  # as a negative index is, unsigned
        raise IndexError(f"job indices run from 0 to {size - 1}")
    return jobs
