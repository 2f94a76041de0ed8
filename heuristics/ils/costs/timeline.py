"""A sequence with its optimal times and their dual prices, from which moves are costed.

The pressure on the link into a position is the dual value of "this job starts after the one before": what
one more unit of setup there would cost. The cost of the jobs from that position on is convex in their start,
and the pressure is its slope, so a tangent bounds what any delay costs them or any advance saves.

The columns of a timeline go by position. Jobs stand at 1 to `size`; 0 and `size` + 1 are empty ends.

    job              the sequence
    setup, link      the time and the priced cost of the changeover into this position
    busy             processing and setups up to its end
    end, idle        its end, and the idle time up to there
    floor            the idle time up to there that the release dates force
    pressure
    spent            the cost up to here, at these times
    least, relaxed   the cost up to here if no job followed, and the idle time that this needs
    opens, closes    the due window, counted from `end`
    alpha, beta      the earliness and tardiness cost
    ready, limit     the earliest end and the latest start that the job's own release date and deadline allow
    latest           the latest start at which no more jobs from here on become overdue
"""

from typing import Any

import numpy as np

from heuristics.ils.records import PLACES, Record, at, layout, make_record
from heuristics.pricing import Prices, append_priced, link_cost, make_tariff
from psumaa.arrays import if_wide
from psumaa.instance import Arrays, Instance, Ints
from psumaa.jit import inline_kernel
from psumaa.limits import NO_DEADLINE

Timeline = Record

_CHECKPOINTS = 32
_STEEP = 2**61  # the slope of the cost before a release date

_TIMELINE = layout(
    columns="job setup link busy end idle floor pressure spent least relaxed opens closes alpha beta "
    "ready limit latest",
    points=(np.int64, (3 * PLACES, 2)),  # the timing's breakpoints
    checkpoints=(np.int64, ((_CHECKPOINTS + 1) * 3 * PLACES // 2, 2)),  # those after every 2^shift jobs
    saved=(np.int64, _CHECKPOINTS + 2),  # where each checkpoint starts
    integers="size movable shift regular last_opening price pair_time",
)


def make_timeline(instance: Instance, pinned: int = 0) -> Timeline:
    """An empty timeline. No move touches its last `pinned` jobs. It is `regular` if none gains by waiting.

    Fill in `jobs_of(line)` and call `retime` from position 1.
    """
    soonest = instance.release_date + instance.processing_time
    tariff = make_tariff(instance)
    return make_record(
        _TIMELINE,
        size=len(instance),
        movable=len(instance) - pinned,
        shift=(len(instance) // _CHECKPOINTS).bit_length(),
        regular=not ((instance.earliness_cost > 0) & (instance.due_start > soonest)).any(),
        last_opening=max(instance.due_start.max(), soonest.max()),
        price=tariff.opening,
        pair_time=tariff.pair_time,
    )


def jobs_of(line: Timeline) -> Ints:
    return line["job"][1 : line["size"] + 1]


@inline_kernel
def prices(line: Timeline) -> Prices:
    return Prices(line.price, line.price * line.pair_time)


@inline_kernel
def setup_after(arrays: Arrays, previous: np.uint64, job: np.uint64) -> int:
    """The setup of `job` after `previous`, which is the job itself if it comes first."""
    usual, first = arrays.setup[previous, job], arrays.initial_setup[job]
    return first if previous == job else usual


@inline_kernel
def before(line: Timeline, position: int, job: int) -> np.uint64:
    """The `previous` of a job that is put at this position."""
    return at(line.job[at(position - 1)] if position > 1 else job)


@inline_kernel
def resume(line: Timeline, first: int) -> tuple[int, int]:
    """Load the last checkpoint before position `first`; return its position and number of breakpoints."""
    index = (first - 1) >> line.shift
    start = line.saved[at(index)]
    top = line.saved[at(index + 1)] - start
    for row in range(top):
        line.points[at(row + 1), 0] = line.checkpoints[at(start + row), 0]
        line.points[at(row + 1), 1] = line.checkpoints[at(start + row), 1]
    return index << line.shift, top


@inline_kernel
def _save(line: Timeline, position: int, top: int, floor: int) -> None:
    """Breakpoints up to the floor no longer matter."""
    index, dead = position >> line.shift, 0
    while dead < top and line.points[at(dead + 1), 0] <= floor:
        dead += 1
    start = line.saved[at(index)]
    line.saved[at(index + 1)] = start + top - dead
    for row in range(top - dead):
        line.checkpoints[at(start + row), 0] = line.points[at(dead + row + 1), 0]
        line.checkpoints[at(start + row), 1] = line.points[at(dead + row + 1), 1]


def _run_plain(arrays: Arrays, line: Timeline, previous: Any, job: Any, start: int) -> tuple[int, int]:
    end = start + arrays.processing_time[job]
    return end, arrays.tardiness_cost[job] * max(0, end - arrays.due_end[job])


@if_wide(_run_plain)
def run_at_once(arrays: Any, line: Timeline, previous: Any, job: Any, start: int) -> tuple[int, int]:
    """The end and the cost of a job that waits for nothing but its release date."""
    end = max(start, arrays.release_date[job]) + arrays.processing_time[job]
    cost = arrays.tardiness_cost[job] * max(0, end - arrays.due_end[job])
    cost += line.price * max(0, end - arrays.deadline[job])
    return end, cost + link_cost(arrays, prices(line), previous, job)


@if_wide(lambda arrays, line, here: (0, 0, 0))
def _hard_terms(arrays: Any, line: Timeline, here: np.uint64) -> tuple[int, int, int]:
    """What the new data adds to a job's cost, and to its slopes just before and just after its end."""
    job = at(line.job[here])
    overdue = line.end[here] - arrays.deadline[job]
    held = (line.idle[here] == line.floor[here]) & (line.floor[here] > line.floor[here - at(1)])
    cost = link_cost(arrays, prices(line), at(line.job[max(at(1), here - at(1))]), job)
    cost += line.price * max(0, overdue)
    return cost, line.price * (overdue > 0) - _STEEP * held, line.price * (overdue >= 0)


@if_wide(lambda arrays, line, here, pressure: pressure)
def _pass_on(arrays: Any, line: Timeline, here: np.uint64, pressure: int) -> int:
    """The pressure before a job that is run at once: none if it waits, and more if it is overdue."""
    pressure += line.price * (line.end[here] > arrays.deadline[at(line.job[here])])
    return pressure * (line.idle[here] == line.idle[here - at(1)])


@inline_kernel
def _retime_regular(arrays: Arrays, line: Timeline, first: int) -> None:
    busy, end, spent = line.busy[at(first - 1)], line.end[at(first - 1)], line.spent[at(first - 1)]
    previous = before(line, first, line.job[at(first)])
    for position in range(first, line.size + 1):
        here, job = at(position), at(line.job[at(position)])
        setup = line.setup[here] = setup_after(arrays, previous, job)
        end, cost = run_at_once(arrays, line, previous, job, end + setup)
        busy, spent, previous = busy + setup + arrays.processing_time[job], spent + cost, job
        line.busy[here], line.end[here], line.spent[here] = busy, end, spent
        line.idle[here] = line.floor[here] = end - busy
        line.closes[here], line.beta[here] = arrays.due_end[job] - end, arrays.tardiness_cost[job]
    pressure = 0
    for position in range(line.size, 0, -1):
        here = at(position)
        pressure = _pass_on(arrays, line, here, pressure + line.beta[here] * (line.closes[here] < 0))
        line.pressure[here] = pressure


@inline_kernel
def _time_prefixes(arrays: Arrays, line: Timeline, first: int) -> None:
    done, top = resume(line, first)
    busy, least, floor = line.busy[at(done)], line.least[at(done)], line.floor[at(done)]
    previous, rates, points = before(line, done + 1, line.job[1]), prices(line), line.points
    for position in range(done + 1, line.size + 1):
        here, job = at(position), at(line.job[at(position)])
        setup = line.setup[here] = setup_after(arrays, previous, job)
        busy += setup + arrays.processing_time[job]
        top, floor, added = append_priced(arrays, rates, previous, job, busy, points, top, floor)
        least, previous = least + added, job
        line.busy[here], line.least[here], line.floor[here] = busy, least, floor
        line.relaxed[here] = max(floor, points[at(top), 0])
        if position & ((1 << line.shift) - 1) == 0:
            _save(line, position, top, floor)


@inline_kernel
def _terms(arrays: Arrays, line: Timeline, here: np.uint64) -> tuple[int, int, int]:
    """A job's cost, and its slopes just before and just after its end."""
    alpha, beta, opens, closes = line.alpha[here], line.beta[here], line.opens[here], line.closes[here]
    cost, left, right = _hard_terms(arrays, line, here)
    cost += alpha * max(0, opens) + beta * max(0, -closes)
    left += beta * (closes < 0) - alpha * (opens >= 0)
    return cost, left, right + beta * (closes <= 0) - alpha * (opens > 0)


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
        _, left, right = _terms(arrays, line, here)
        tight = line.relaxed[at(position - 1)] >= idle
        low, high = max(0, low + left) * tight, (high + right) * tight
        line.pressure[here], line.spent[here] = low, high
        idle = min(idle, line.relaxed[at(position - 1)])
    spent = 0
    for position in range(1, line.size + 1):
        here = at(position)
        pressure = (max(low, line.pressure[here]) + min(high, line.spent[here])) >> 1
        cost, left, right = _terms(arrays, line, here)
        low, high, spent = pressure - right, pressure - left, spent + cost
        line.pressure[here], line.spent[here] = pressure, spent


@if_wide(lambda arrays, line: None)
def _set_limits(arrays: Any, line: Timeline) -> None:
    """A job that is overdue sets no limit on the others, since its price is in the pressure."""
    latest = line.latest[at(line.size + 1)] = line.limit[at(line.size + 1)] = NO_DEADLINE
    for position in range(line.size, 0, -1):
        here, job = at(position), at(line.job[at(position)])
        length, deadline = arrays.processing_time[job], arrays.deadline[job]
        line.link[here] = link_cost(arrays, prices(line), before(line, position, line.job[here]), job)
        line.ready[here] = arrays.release_date[job] + length
        line.limit[here] = deadline - length if line.end[here] <= deadline else NO_DEADLINE
        latest = line.latest[here] = min(line.limit[here], latest - line.setup[at(position + 1)] - length)


@inline_kernel
def retime(arrays: Arrays, line: Timeline, first: int) -> int:
    """Bring the timeline up to date after its jobs changed from position `first` on; return the cost."""
    if line.regular:
        _retime_regular(arrays, line, first)
    else:
        _time_prefixes(arrays, line, first)
        _set_times_and_pressures(arrays, line)
    _set_limits(arrays, line)
    line.idle[at(line.size + 1)] = line.idle[at(line.size)] + line.last_opening  # a last job can always wait
    return line.spent[at(line.size)]
