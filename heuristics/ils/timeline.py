"""A sequence with its optimal times and their dual prices, from which moves are costed.

The pressure on the link into a position is the dual value of "this job starts after the one before": what
one more unit of setup there would cost. The cost of the jobs from that position on is convex in their start,
and the pressure is its slope, so a tangent bounds what any delay costs them or any advance saves.
"""

from typing import NamedTuple

import numpy as np

from psumaa.instance import Arrays, Instance, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.timing import append_job

at = np.uint64  # an unsigned index spares numba's test for a negative one, and lets loops vectorise

_CHECKPOINTS = 32


class Timeline(NamedTuple):
    """Arrays by position. Jobs stand at 1 to n; 0 and n + 1 are empty ends."""

    job: Ints
    setup: Ints  # before this position
    busy: Ints  # processing and setups up to its end
    end: Ints
    pressure: Ints
    spent: Ints  # the cost up to here, at these times
    least: Ints  # the cost up to here if no job followed
    relaxed: Ints  # the idle time that `least` needs
    checkpoints: Ints  # the timing's breakpoints after every 2^shift jobs; row 0 holds their count
    points: Ints  # working breakpoints
    size: int
    shift: int
    regular: bool  # no job gains by waiting, so there is no idle time


def make_timeline(instance: Instance) -> Timeline:
    """An empty timeline. Put a sequence in `job[1:-1]` and call `retime` from position 1."""
    n = len(instance)
    job, setup, busy, end, pressure, spent, least, relaxed = np.zeros((8, n + 2), np.int64)
    shift = (n // _CHECKPOINTS).bit_length()
    checkpoints = np.zeros(((n >> shift) + 1, 2 * n + 2, 2), np.int64)
    points = np.zeros((2 * n + 2, 2), np.int64)
    regular = not ((instance.earliness_cost > 0) & (instance.due_start > instance.processing_time)).any()
    return Timeline(
        job, setup, busy, end, pressure, spent, least, relaxed, checkpoints, points, n, shift, regular
    )


@inline_kernel
def setup_after(arrays: Arrays, jobs: Ints, position: int, job: int) -> int:
    """The setup of `job` if it ran right after this position of `jobs`."""
    usual = arrays.setup[at(jobs[at(position)]), at(job)]
    first = arrays.initial_setup[at(job)]
    return usual if position else first


@inline_kernel
def penalty(arrays: Arrays, job: int, end: int) -> int:
    """What a job costs if it ends at this time."""
    early = arrays.earliness_cost[at(job)] * max(0, arrays.due_start[at(job)] - end)
    return early + arrays.tardiness_cost[at(job)] * max(0, end - arrays.due_end[at(job)])


@inline_kernel
def _append(arrays: Arrays, points: Ints, top: int, job: int, busy: int) -> tuple[int, int]:
    early, late = arrays.due_start[at(job)] - busy, arrays.due_end[at(job)] - busy
    alpha, beta = arrays.earliness_cost[at(job)], arrays.tardiness_cost[at(job)]
    return append_job(points, top, early, late, alpha, beta)


@inline_kernel
def _resume(line: Timeline, first: int) -> tuple[int, int]:
    """Load the last checkpoint before position `first`; return its position and number of breakpoints."""
    index = at((first - 1) >> line.shift)
    top = line.checkpoints[index, 0, 0]
    for row in range(1, top + 1):
        line.points[at(row), 0] = line.checkpoints[index, at(row), 0]
        line.points[at(row), 1] = line.checkpoints[index, at(row), 1]
    return (first - 1) >> line.shift << line.shift, top


@inline_kernel
def _save(line: Timeline, position: int, top: int) -> None:
    index = at(position >> line.shift)
    line.checkpoints[index, 0, 0] = top
    for row in range(1, top + 1):
        line.checkpoints[index, at(row), 0] = line.points[at(row), 0]
        line.checkpoints[index, at(row), 1] = line.points[at(row), 1]


@inline_kernel
def _retime_regular(arrays: Arrays, line: Timeline, first: int) -> None:
    end, spent = line.end[at(first - 1)], line.spent[at(first - 1)]
    for position in range(first, line.size + 1):
        here, job = at(position), line.job[at(position)]
        line.setup[here] = setup_after(arrays, line.job, position - 1, job)
        end += line.setup[here] + arrays.processing_time[at(job)]
        spent += arrays.tardiness_cost[at(job)] * max(0, end - arrays.due_end[at(job)])
        line.busy[here] = line.end[here] = end
        line.spent[here] = spent
    pressure = 0
    for position in range(line.size, 0, -1):
        job = line.job[at(position)]
        pressure += arrays.tardiness_cost[at(job)] * (line.end[at(position)] > arrays.due_end[at(job)])
        line.pressure[at(position)] = pressure


@inline_kernel
def _time_prefixes(arrays: Arrays, line: Timeline, first: int) -> None:
    done, top = _resume(line, first)
    busy, least = line.busy[at(done)], line.least[at(done)]
    for position in range(done + 1, line.size + 1):
        here, job = at(position), line.job[at(position)]
        line.setup[here] = setup_after(arrays, line.job, position - 1, job)
        busy += line.setup[here] + arrays.processing_time[at(job)]
        top, added = _append(arrays, line.points, top, job, busy)
        least += added
        line.busy[here], line.least[here], line.relaxed[here] = busy, least, line.points[at(top), 0]
        if position & ((1 << line.shift) - 1) == 0:
            _save(line, position, top)


@inline_kernel
def _slopes(arrays: Arrays, job: int, end: int) -> tuple[int, int]:
    """The slopes of a job's cost just before and just after this time."""
    alpha, beta = arrays.earliness_cost[at(job)], arrays.tardiness_cost[at(job)]
    opens, closes = arrays.due_start[at(job)], arrays.due_end[at(job)]
    return beta * (end > closes) - alpha * (end <= opens), beta * (end >= closes) - alpha * (end < opens)


@inline_kernel
def _set_times_and_pressures(arrays: Arrays, line: Timeline) -> None:
    """Going back, find the range of pressures that each suffix allows; going on, take the middle of those
    that also suit the job before. In between, `pressure` and `spent` hold the range."""
    idle = line.relaxed[at(line.size)]
    low = high = 0
    for position in range(line.size, 0, -1):
        here = at(position)
        line.end[here] = line.busy[here] + idle
        before, after = _slopes(arrays, line.job[here], line.end[here])
        tight = line.relaxed[at(position - 1)] >= idle
        low, high = max(0, low + before) * tight, (high + after) * tight
        line.pressure[here], line.spent[here] = low, high
        idle = min(idle, line.relaxed[at(position - 1)])
    spent = 0
    for position in range(1, line.size + 1):
        here = at(position)
        pressure = (max(low, line.pressure[here]) + min(high, line.spent[here])) >> 1
        before, after = _slopes(arrays, line.job[here], line.end[here])
        low, high = pressure - after, pressure - before
        spent += penalty(arrays, line.job[here], line.end[here])
        line.pressure[here], line.spent[here] = pressure, spent


@kernel
def retime(arrays: Arrays, line: Timeline, first: int) -> int:
    """Bring the timeline up to date after its jobs changed from position `first` on; return the cost."""
    if line.regular:
        _retime_regular(arrays, line, first)
    else:
        _time_prefixes(arrays, line, first)
        _set_times_and_pressures(arrays, line)
    return line.spent[at(line.size)]


@inline_kernel
def _tangent(line: Timeline, position: int, busy: int) -> int:
    """A lower bound on the cost after `position`, if the job there is unchanged and ends at `busy`."""
    rest = line.spent[at(line.size)] - line.spent[at(position)]
    return rest + line.pressure[at(position + 1)] * (busy - line.end[at(position)])


@inline_kernel
def _squeezed(points: Ints, top: int, pressure: int) -> int:
    """The least that a prefix's cost rises, plus its idle time priced at `pressure`."""
    rise = 0
    while pressure > 0 and top > 0:
        taken = min(pressure, points[at(top), 1])
        rise += taken * points[at(top), 0]
        pressure -= taken
        top -= 1
    return rise


@inline_kernel
def _regular_cost(arrays: Arrays, line: Timeline, trial: Ints, first: int, stop: int, cutoff: int) -> int:
    end, cost = line.end[at(first - 1)], line.spent[at(first - 1)]
    for position in range(first, line.size + 1):
        job = trial[at(position)]
        end += setup_after(arrays, trial, position - 1, job) + arrays.processing_time[at(job)]
        cost += arrays.tardiness_cost[at(job)] * max(0, end - arrays.due_end[at(job)])
        if position == stop:
            bound = cost + _tangent(line, position, end)
            if bound >= cutoff or end == line.end[at(position)]:
                return bound
    return cost


@inline_kernel
def _general_cost(arrays: Arrays, line: Timeline, trial: Ints, first: int, stop: int, cutoff: int) -> int:
    done, top = _resume(line, first)
    busy, cost = line.busy[at(done)], line.least[at(done)]
    step = 1
    for position in range(done + 1, line.size + 1):
        job = trial[at(position)]
        busy += setup_after(arrays, trial, position - 1, job) + arrays.processing_time[at(job)]
        top, added = _append(arrays, line.points, top, job, busy)
        cost += added
        if position == stop:
            rise = _squeezed(line.points, top, line.pressure[at(position + 1)])
            bound = cost + rise + _tangent(line, position, busy)
            if bound >= cutoff:
                return bound
            step *= 2
            stop += step
    return cost


@inline_kernel
def trial_cost(arrays: Arrays, line: Timeline, trial: Ints, first: int, stop: int, cutoff: int) -> int:
    """The cost of `trial`, which differs from the timeline's jobs only from `first` to before `stop`.

    It is exact if below `cutoff`, and otherwise a lower bound that is at least `cutoff`.
    """
    if line.regular:
        return _regular_cost(arrays, line, trial, first, stop, cutoff)
    return _general_cost(arrays, line, trial, first, stop, cutoff)
