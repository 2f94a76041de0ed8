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
    idle: Ints  # up to here
    opens: Ints  # the due window, counted from `end`
    closes: Ints
    alpha: Ints  # the earliness cost
    beta: Ints  # the tardiness cost
    checkpoints: Ints  # the timing's breakpoints after every 2^shift jobs; row 0 holds their count
    points: Ints  # working breakpoints
    size: int
    shift: int
    regular: bool  # no job gains by waiting, so there is no idle time


def make_timeline(instance: Instance) -> Timeline:
    """An empty timeline. Put a sequence in `job[1:-1]` and call `retime` from position 1."""
    n = len(instance)
    columns = np.zeros((13, n + 2), np.int64)
    shift = (n // _CHECKPOINTS).bit_length()
    checkpoints = np.zeros(((n >> shift) + 1, 2 * n + 2, 2), np.int64)
    points = np.zeros((2 * n + 2, 2), np.int64)
    regular = not ((instance.earliness_cost > 0) & (instance.due_start > instance.processing_time)).any()
    return Timeline._make([*columns, checkpoints, points, n, shift, regular])


@inline_kernel
def setup_after(arrays: Arrays, jobs: Ints, position: int, job: int) -> int:
    """The setup of `job` if it ran right after this position of `jobs`."""
    usual = arrays.setup[at(jobs[at(position)]), at(job)]
    first = arrays.initial_setup[at(job)]
    return usual if position else first


@inline_kernel
def append(arrays: Arrays, points: Ints, top: int, job: int, busy: int) -> tuple[int, int]:
    """Add a job that ends at `busy` without idle time; return the new top and the added cost."""
    early, late = arrays.due_start[at(job)] - busy, arrays.due_end[at(job)] - busy
    alpha, beta = arrays.earliness_cost[at(job)], arrays.tardiness_cost[at(job)]
    return append_job(points, top, early, late, alpha, beta)


@inline_kernel
def resume(line: Timeline, first: int) -> tuple[int, int]:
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
        line.closes[here] = arrays.due_end[at(job)] - end
        line.beta[here] = arrays.tardiness_cost[at(job)]
    pressure = 0
    for position in range(line.size, 0, -1):
        pressure += line.beta[at(position)] * (line.closes[at(position)] < 0)
        line.pressure[at(position)] = pressure


@inline_kernel
def _time_prefixes(arrays: Arrays, line: Timeline, first: int) -> None:
    done, top = resume(line, first)
    busy, least = line.busy[at(done)], line.least[at(done)]
    for position in range(done + 1, line.size + 1):
        here, job = at(position), line.job[at(position)]
        line.setup[here] = setup_after(arrays, line.job, position - 1, job)
        busy += line.setup[here] + arrays.processing_time[at(job)]
        top, added = append(arrays, line.points, top, job, busy)
        least += added
        line.busy[here], line.least[here], line.relaxed[here] = busy, least, line.points[at(top), 0]
        if position & ((1 << line.shift) - 1) == 0:
            _save(line, position, top)


@inline_kernel
def _slopes(line: Timeline, here: np.uint64) -> tuple[int, int]:
    """The slopes of a job's cost just before and just after its end."""
    alpha, beta, opens, closes = line.alpha[here], line.beta[here], line.opens[here], line.closes[here]
    return beta * (closes < 0) - alpha * (opens >= 0), beta * (closes <= 0) - alpha * (opens > 0)


@inline_kernel
def shifted_cost(line: Timeline, here: np.uint64, shift: int) -> int:
    """What the job at a position costs if it ends `shift` later."""
    early, late = max(0, line.opens[here] - shift), max(0, shift - line.closes[here])
    return line.alpha[here] * early + line.beta[here] * late


@inline_kernel
def _set_times_and_pressures(arrays: Arrays, line: Timeline) -> None:
    """Going back, find the range of pressures that each suffix allows; going on, take the middle of those
    that also suit the job before. In between, `pressure` and `spent` hold the range."""
    idle = line.relaxed[at(line.size)]
    low = high = 0
    for position in range(line.size, 0, -1):
        here = at(position)
        job, end = at(line.job[here]), line.busy[here] + idle
        line.end[here], line.idle[here] = end, idle
        line.opens[here], line.closes[here] = arrays.due_start[job] - end, arrays.due_end[job] - end
        line.alpha[here], line.beta[here] = arrays.earliness_cost[job], arrays.tardiness_cost[job]
        before, after = _slopes(line, here)
        tight = line.relaxed[at(position - 1)] >= idle
        low, high = max(0, low + before) * tight, (high + after) * tight
        line.pressure[here], line.spent[here] = low, high
        idle = min(idle, line.relaxed[at(position - 1)])
    spent = 0
    for position in range(1, line.size + 1):
        here = at(position)
        pressure = (max(low, line.pressure[here]) + min(high, line.spent[here])) >> 1
        before, after = _slopes(line, here)
        low, high = pressure - after, pressure - before
        spent += shifted_cost(line, here, 0)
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
