"""A sequence with its optimal times and their dual values, from which a move is costed exactly.

The dual at a position is that of "this job starts after the one before": what one more unit of setup there
would cost. The cost of the jobs from that position on is convex in their start, and the dual is its slope, so
a tangent bounds what any delay costs them or any advance saves. That holds under the rules in `RULES`.

The columns of a timeline go by position. Jobs stand at 1 to `size`; 0 and `size` + 1 are empty ends.

    job                 the sequence
    setup, pair_cost    the time and the cost, with any penalty, of the changeover into this position
    busy                processing and setups up to its end
    end, idle           its end, and the idle time up to there
    floor               the idle time up to there that the release dates force
    dual                after the last job, the cost of a unit of makespan
    own, spent          what the job pays for its end, and all the cost up to here, at these times
    least, relaxed      the cost up to here if no job followed, and the idle time that this needs
    due_start, due_end, earliness_cost, tardiness_cost
                        the job's own, with times counted from `end`, so that the model can cost a shift
    ready, limit        the earliest end and the latest start that the job's own hard window allows
    latest              the latest start at which no more jobs from here on become overdue

It is a numpy record, with room for the largest instance. numba passes a record as one pointer and knows that
its arrays do not overlap, so kernels compile sooner and vectorise better than with a tuple of arrays. Memory
that is left untouched costs nothing. A field is `line.size` in a kernel, and `line["size"]` in Python.
"""

from typing import Any

import numpy as np

from heuristics.constraints import penalty_weights
from psumaa.arrays import at, cost_slope, earliest_start, end_cost, if_wide, makespan_cost
from psumaa.instance import Arrays, Instance, Ints
from psumaa.jit import inline_kernel
from psumaa.limits import MAX_JOBS, NO_DEADLINE
from psumaa.model import HARD_WINDOWS, ORDER_RULES, PAIR_RULES, hard_windows, window_cost
from psumaa.timing import Penalties, append_end, append_penalised, pair_cost, setup_after

Timeline = Any

RULES = HARD_WINDOWS | PAIR_RULES | ORDER_RULES
PLACES = (MAX_JOBS + 2 + 7) // 8 * 8  # the jobs and two empty ends, in whole cache lines
_CHECKPOINTS = 32
_STEEP = 2**61  # the slope of the cost before a release date


def layout(*, columns: str = "", integers: str = "", **others: Any) -> np.dtype[Any]:
    """A record's type. A column has an integer for each position. Names are separated by spaces."""
    fields = [(name, (np.int64, PLACES)) for name in columns.split()]
    return np.dtype([*fields, *others.items(), *((name, np.int64) for name in integers.split())], align=True)


def make_record(kind: np.dtype[Any], **values: Any) -> Any:
    """A record of zeros, but for these values."""
    record = np.zeros(1, kind)[0]
    for name, value in values.items():
        record[name] = value
    return record


_TIMELINE = layout(
    columns="job setup pair_cost busy end idle floor dual own spent least relaxed "
    "due_start due_end earliness_cost tardiness_cost ready limit latest",
    points=(np.int64, (3 * PLACES, 2)),  # the timing's breakpoints
    checkpoints=(np.int64, ((_CHECKPOINTS + 1) * 3 * PLACES // 2, 2)),  # those after every 2^shift jobs
    saved=(np.int64, _CHECKPOINTS + 2),  # where each checkpoint starts
    integers="cost size movable shift regular last_opening weight pair_time",
)


def make_timeline(instance: Instance, fixed: int = 0) -> Timeline:
    """An empty timeline. No move touches its last `fixed` jobs. It is `regular` if none gains by waiting.

    Fill in `jobs_of(line)` and call `retime` from position 1.
    """
    soonest, weights, jobs = hard_windows(instance)[0], penalty_weights(instance), slice(None)
    at_once, at_best = (window_cost(instance, jobs, soonest, last) for last in (soonest, instance.horizon))
    return make_record(
        _TIMELINE,
        size=len(instance),
        movable=len(instance) - fixed,
        shift=(len(instance) // _CHECKPOINTS).bit_length(),
        regular=(at_once == at_best).all(),
        last_opening=max(instance.due_start.max(), soonest.max()),
        weight=weights.initial,
        pair_time=weights.pair_time,
    )


def jobs_of(line: Timeline) -> Ints:
    return line["job"][1 : line["size"] + 1]


@inline_kernel
def penalties_of(line: Timeline) -> Penalties:
    return Penalties(line.weight, line.weight * line.pair_time)


@inline_kernel
def before(line: Timeline, position: int, job: int) -> np.uint64:
    """The `previous` of a job that is put at this position."""
    return at(line.job[at(position - 1)] if position > 1 else job)


# ---- Timing where no job gains by waiting


def _run_plain(arrays: Arrays, line: Timeline, previous: Any, job: Any, start: int) -> tuple[int, int]:
    end = start + arrays.processing_time[job]
    return end, end_cost(arrays, job, end, end)


@if_wide(_run_plain)
def _run_at_once(arrays: Any, line: Timeline, previous: Any, job: Any, start: int) -> tuple[int, int]:
    """The end and the cost of a job that waits for nothing but its release date."""
    end = (
        max(start, earliest_start(arrays, job, setup_after(arrays, previous, job)))
        + arrays.processing_time[job]
    )
    cost = end_cost(arrays, job, end, end) + line.weight * max(0, end - arrays.deadline[job])
    return end, cost + pair_cost(arrays, penalties_of(line), previous, job)


@if_wide(lambda arrays, line, here, dual: dual)
def _pass_on(arrays: Any, line: Timeline, here: np.uint64, dual: int) -> int:
    """The dual before a job that is run at once: none if it waits, and more if it is overdue."""
    dual += line.weight * (line.end[here] > arrays.deadline[at(line.job[here])])
    return dual * (line.idle[here] == line.idle[here - at(1)])


@inline_kernel
def _retime_regular(arrays: Arrays, line: Timeline, first: int) -> None:
    busy, end, spent = line.busy[at(first - 1)], line.end[at(first - 1)], line.spent[at(first - 1)]
    previous = before(line, first, line.job[at(first)])
    for position in range(first, line.size + 1):
        here, job = at(position), at(line.job[at(position)])
        setup = line.setup[here] = setup_after(arrays, previous, job)
        end, cost = _run_at_once(arrays, line, previous, job, end + setup)
        busy, spent, previous = busy + setup + arrays.processing_time[job], spent + cost, job
        line.busy[here], line.end[here], line.spent[here] = busy, end, spent
        line.idle[here] = line.floor[here] = end - busy
        line.due_end[here], line.tardiness_cost[here] = arrays.due_end[job] - end, arrays.tardiness_cost[job]
    dual = makespan_cost(arrays)
    for position in range(line.size, 0, -1):
        here = at(position)
        dual = _pass_on(arrays, line, here, dual + line.tardiness_cost[here] * (line.due_end[here] < 0))
        line.dual[here] = dual


# ---- Timing in general


@inline_kernel
def _resume(line: Timeline, first: int) -> tuple[int, int]:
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


@inline_kernel
def _time_prefixes(arrays: Arrays, line: Timeline, first: int) -> None:
    done, top = _resume(line, first)
    busy, least, floor = line.busy[at(done)], line.least[at(done)], line.floor[at(done)]
    previous, penalties, points = before(line, done + 1, line.job[1]), penalties_of(line), line.points
    for position in range(done + 1, line.size + 1):
        here, job = at(position), at(line.job[at(position)])
        setup = line.setup[here] = setup_after(arrays, previous, job)
        busy += setup + arrays.processing_time[job]
        top, floor, added, _ = append_penalised(arrays, penalties, previous, job, busy, points, top, floor)
        least, previous = least + added, job
        line.busy[here], line.least[here], line.floor[here] = busy, least, floor
        line.relaxed[here] = max(floor, points[at(top), 0])
        if position & ((1 << line.shift) - 1) == 0:
            _save(line, position, top, floor)
    top, _ = append_end(arrays, busy, points, top, floor)
    line.relaxed[at(line.size + 1)] = max(floor, points[at(top), 0])


@if_wide(lambda arrays, line, here: (0, 0, 0))
def _hard_terms(arrays: Any, line: Timeline, here: np.uint64) -> tuple[int, int, int]:
    """What the further rules add to a job's cost, and to its slopes just before and just after its end."""
    job = at(line.job[here])
    overdue = line.end[here] - arrays.deadline[job]
    held = (line.idle[here] == line.floor[here]) & (line.floor[here] > line.floor[here - at(1)])
    cost = pair_cost(arrays, penalties_of(line), at(line.job[max(at(1), here - at(1))]), job)
    cost += line.weight * max(0, overdue)
    return cost, line.weight * (overdue > 0) - _STEEP * held, line.weight * (overdue >= 0)


@inline_kernel
def _terms(arrays: Arrays, line: Timeline, here: np.uint64) -> tuple[int, int, int]:
    """A job's cost, and its slopes just before and just after its end."""
    cost, left, right = _hard_terms(arrays, line, here)
    return cost + line.own[here], left + cost_slope(line, here, -1)[0], right + cost_slope(line, here, 0)[0]


@inline_kernel
def _set_times_and_duals(arrays: Arrays, line: Timeline) -> None:
    """Going back, find the range of duals that each suffix allows; going on, take the middle of those
    that also suit the job before. In between, `dual` and `spent` hold the range."""
    idle = line.relaxed[at(line.size + 1)]
    low = high = makespan_cost(arrays)
    for position in range(line.size, 0, -1):
        here = at(position)
        job, end = at(line.job[here]), line.busy[here] + idle
        line.end[here], line.idle[here] = end, idle
        line.due_start[here], line.due_end[here] = arrays.due_start[job] - end, arrays.due_end[job] - end
        line.earliness_cost[here] = arrays.earliness_cost[job]
        line.tardiness_cost[here] = arrays.tardiness_cost[job]
        line.own[here] = end_cost(line, here, 0, 0)
        _, left, right = _terms(arrays, line, here)
        tight = line.relaxed[at(position - 1)] >= idle
        low, high = max(0, low + left) * tight, (high + right) * tight
        line.dual[here], line.spent[here] = low, high
        idle = min(idle, line.relaxed[at(position - 1)])
    spent = 0
    for position in range(1, line.size + 1):
        here = at(position)
        dual = (max(low, line.dual[here]) + min(high, line.spent[here])) >> 1
        cost, left, right = _terms(arrays, line, here)
        low, high, spent = dual - right, dual - left, spent + cost
        line.dual[here], line.spent[here] = dual, spent


@if_wide(lambda arrays, line: None)
def _set_limits(arrays: Any, line: Timeline) -> None:
    """A job that is overdue sets no limit on the others, since its penalty is in the dual."""
    latest = line.latest[at(line.size + 1)] = line.limit[at(line.size + 1)] = NO_DEADLINE
    for position in range(line.size, 0, -1):
        here, job = at(position), at(line.job[at(position)])
        length, deadline = arrays.processing_time[job], arrays.deadline[job]
        previous = before(line, position, line.job[here])
        line.pair_cost[here] = pair_cost(arrays, penalties_of(line), previous, job)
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
        _set_times_and_duals(arrays, line)
    _set_limits(arrays, line)
    line.idle[at(line.size + 1)] = line.idle[at(line.size)] + line.last_opening  # a last job can always wait
    line.dual[at(line.size + 1)] = makespan_cost(arrays)
    line.cost = line.spent[at(line.size)] + makespan_cost(arrays) * line.end[at(line.size)]
    return line.cost


# ---- The exact cost of a changed sequence. Timing resumes just before the change. Just after it, a tangent
# bounds the cost of the unchanged rest, and that nearly always settles a move that does not pay.


@inline_kernel
def _tangent(line: Timeline, position: int, end: int) -> int:
    """A lower bound on the cost after `position`, if the job there is unchanged and ends at `end`."""
    rest = line.cost - line.spent[at(position)]
    return rest + line.dual[at(position + 1)] * (end - line.end[at(position)])


@inline_kernel
def _least_rise(points: Ints, top: int, floor: int, dual: int) -> int:
    """The least that a prefix's cost rises, plus its idle time charged at `dual`."""
    rise = 0
    while dual > 0 and points[at(top), 0] > floor:
        taken = min(dual, points[at(top), 1])
        rise += taken * points[at(top), 0]
        dual -= taken
        top -= 1
    return rise + dual * floor


@inline_kernel
def _regular_cost(arrays: Arrays, line: Timeline, trial: Ints, first: int, stop: int, cutoff: int) -> int:
    end, cost = line.end[at(first - 1)], line.spent[at(first - 1)]
    previous = at(trial[at(max(1, first - 1))])
    for position in range(first, line.size + 1):
        job = at(trial[at(position)])
        end, added = _run_at_once(arrays, line, previous, job, end + setup_after(arrays, previous, job))
        cost, previous = cost + added, job
        if position >= stop:
            bound = cost + _tangent(line, position, end)
            if bound >= cutoff or end == line.end[at(position)]:
                return bound
    return cost + makespan_cost(arrays) * end


@inline_kernel
def _general_cost(arrays: Arrays, line: Timeline, trial: Ints, first: int, stop: int, cutoff: int) -> int:
    done, top = _resume(line, first)
    busy, cost, floor = line.busy[at(done)], line.least[at(done)], line.floor[at(done)]
    previous, penalties, points = at(trial[at(max(1, done))]), penalties_of(line), line.points
    step = 1
    for position in range(done + 1, line.size + 1):
        job = at(trial[at(position)])
        busy += setup_after(arrays, previous, job) + arrays.processing_time[job]
        top, floor, added, _ = append_penalised(arrays, penalties, previous, job, busy, points, top, floor)
        cost, previous = cost + added, job
        if position == stop:
            rise = _least_rise(points, top, floor, line.dual[at(position + 1)])
            bound = cost + rise + _tangent(line, position, busy)
            if bound >= cutoff:
                return bound
            step *= 2
            stop += step
    return cost + append_end(arrays, busy, points, top, floor)[1]


@inline_kernel
def trial_cost(arrays: Arrays, line: Timeline, trial: Ints, first: int, stop: int, cutoff: int) -> int:
    """The cost of `trial`, which differs from the timeline's jobs only from `first` to before `stop`.

    It is exact if below `cutoff`, and otherwise a lower bound that is at least `cutoff`.
    """
    if line.regular:
        return _regular_cost(arrays, line, trial, first, stop, cutoff)
    return _general_cost(arrays, line, trial, first, stop, cutoff)
