"""The exact cost of a changed sequence, without timing all of it again.

Timing resumes from the timeline just before the change. Just after it, a tangent bounds the cost of the
unchanged rest, and that nearly always settles a move that does not pay.
"""

from heuristics.ils.costs.timeline import Timeline, prices, resume, run_at_once, setup_after
from heuristics.ils.records import at
from heuristics.pricing import append_priced
from psumaa.instance import Arrays, Ints
from psumaa.jit import inline_kernel


@inline_kernel
def _tangent(line: Timeline, position: int, end: int) -> int:
    """A lower bound on the cost after `position`, if the job there is unchanged and ends at `end`."""
    rest = line.spent[at(line.size)] - line.spent[at(position)]
    return rest + line.pressure[at(position + 1)] * (end - line.end[at(position)])


@inline_kernel
def _squeezed(points: Ints, top: int, floor: int, pressure: int) -> int:
    """The least that a prefix's cost rises, plus its idle time priced at `pressure`."""
    rise = 0
    while pressure > 0 and points[at(top), 0] > floor:
        taken = min(pressure, points[at(top), 1])
        rise += taken * points[at(top), 0]
        pressure -= taken
        top -= 1
    return rise + pressure * floor


@inline_kernel
def _regular_cost(arrays: Arrays, line: Timeline, trial: Ints, first: int, stop: int, cutoff: int) -> int:
    end, cost = line.end[at(first - 1)], line.spent[at(first - 1)]
    previous = at(trial[at(max(1, first - 1))])
    for position in range(first, line.size + 1):
        job = at(trial[at(position)])
        end, added = run_at_once(arrays, line, previous, job, end + setup_after(arrays, previous, job))
        cost, previous = cost + added, job
        if position >= stop:
            bound = cost + _tangent(line, position, end)
            if bound >= cutoff or end == line.end[at(position)]:
                return bound
    return cost


@inline_kernel
def _general_cost(arrays: Arrays, line: Timeline, trial: Ints, first: int, stop: int, cutoff: int) -> int:
    done, top = resume(line, first)
    busy, cost, floor = line.busy[at(done)], line.least[at(done)], line.floor[at(done)]
    previous, rates, points = at(trial[at(max(1, done))]), prices(line), line.points
    step = 1
    for position in range(done + 1, line.size + 1):
        job = at(trial[at(position)])
        busy += setup_after(arrays, previous, job) + arrays.processing_time[job]
        top, floor, added = append_priced(arrays, rates, previous, job, busy, points, top, floor)
        cost, previous = cost + added, job
        if position == stop:
            rise = _squeezed(points, top, floor, line.pressure[at(position + 1)])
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
