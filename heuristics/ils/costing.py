"""The exact cost of a changed sequence, without timing all of it again.

Timing resumes from the timeline just before the change. Just after it, a tangent bounds the cost of the
unchanged rest, and that nearly always settles a move that does not pay.
"""

from heuristics.ils.timeline import Timeline, append, at, resume, setup_after
from psumaa.instance import Arrays, Ints
from psumaa.jit import inline_kernel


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
    done, top = resume(line, first)
    busy, cost = line.busy[at(done)], line.least[at(done)]
    step = 1
    for position in range(done + 1, line.size + 1):
        job = trial[at(position)]
        busy += setup_after(arrays, trial, position - 1, job) + arrays.processing_time[at(job)]
        top, added = append(arrays, line.points, top, job, busy)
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
