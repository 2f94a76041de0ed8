"""First-order estimates of what moves change in cost, a few nanoseconds each.

Jobs that only shift are charged the pressure times the shift. Jobs that jump are charged for where they
land. Without earliness costs this is a lower bound. With them the timing may give way, so a job that jumps
is allowed to land up to `leeway` nearer to its window, and the estimate is hopeful but no bound.
"""

from typing import NamedTuple

from heuristics.ils.timeline import Timeline, at, setup_after
from psumaa.instance import Arrays, Ints
from psumaa.jit import inline_kernel


class _Block(NamedTuple):
    """Jobs run without a pause from time t cost at least
    max(0, beta t - late, tardy_beta t - tardy_late) + max(0, early - alpha t)."""

    head: int
    tail: int
    length: int
    alpha: int
    early: int
    beta: int
    late: int
    tardy_beta: int
    tardy_late: int


@inline_kernel
def _block(arrays: Arrays, line: Timeline, first: int, stop: int, reverse: bool, leeway: int) -> _Block:
    head = tail = line.job[at(stop - 1 if reverse else first)]
    length = alpha = early = beta = late = tardy_beta = tardy_late = 0
    for step in range(stop - first):
        position = at(stop - 1 - step if reverse else first + step)
        job = at(line.job[position])
        length += arrays.setup[at(tail), job] + arrays.processing_time[job]
        tail = line.job[position]
        alpha += arrays.earliness_cost[job]
        early += arrays.earliness_cost[job] * (arrays.due_start[job] - length - leeway)
        rate, due = arrays.tardiness_cost[job], arrays.due_end[job] - length + leeway
        beta += rate
        late += rate * due
        rate *= line.end[position] > arrays.due_end[job]
        tardy_beta += rate
        tardy_late += rate * due
    return _Block(head, tail, length, alpha, early, beta, late, tardy_beta, tardy_late)


@inline_kernel
def estimate_insertions(
    arrays: Arrays, line: Timeline, first: int, stop: int, reverse: bool, leeway: int, change: Ints
) -> int:
    """Set `change[k]` for putting the block from `first` to before `stop` right after position k.

    Return the least of them. Places that leave the sequence as it is get 0.
    """
    block = _block(arrays, line, first, stop, reverse, leeway)
    bridge = setup_after(arrays, line.job, first - 1, line.job[at(stop)])
    freed = line.busy[at(stop - 1)] - line.busy[at(first - 1)] + line.setup[at(stop)] - bridge
    saved = line.spent[at(stop - 1)] - line.spent[at(first - 1)] + line.pressure[at(stop)] * freed
    least = 0
    for place in range(line.size + 1):
        here, following = at(place), at(place + 1)
        setup = setup_after(arrays, line.job, place, block.head)
        onward = arrays.setup[at(block.tail), at(line.job[following])]
        needed = setup + block.length + onward - line.setup[following]
        soonest = line.end[here] + setup - (freed if place >= stop else 0)
        latest = soonest + line.end[following] - line.busy[following] - line.end[here] + line.busy[here]
        late = max(0, block.beta * soonest - block.late, block.tardy_beta * soonest - block.tardy_late)
        early = max(0, block.early - block.alpha * latest)
        estimate = line.pressure[following] * needed + late + early - saved
        estimate = 0 if first - 1 <= place < stop else estimate
        change[here] = estimate
        least = min(least, estimate)
    return least


@inline_kernel
def _landing(arrays: Arrays, job: int, end: int, leeway: int) -> int:
    early = arrays.earliness_cost[at(job)] * max(0, arrays.due_start[at(job)] - end - leeway)
    return early + arrays.tardiness_cost[at(job)] * max(0, end - leeway - arrays.due_end[at(job)])


@inline_kernel
def estimate_swaps(arrays: Arrays, line: Timeline, position: int, leeway: int, change: Ints) -> int:
    """Set `change[k]` for swapping the jobs at `position` and k. Return the least; neighbours get 0."""
    job, following = line.job[at(position)], line.job[at(position + 1)]
    room = line.busy[at(position)] - line.busy[at(position - 1)] + line.setup[at(position + 1)]
    cost = line.spent[at(position)] - line.spent[at(position - 1)]
    inward, outward = line.pressure[at(position)], line.pressure[at(position + 1)]
    ready = line.end[at(position)] - line.busy[at(position)] + line.busy[at(position - 1)]
    least = change[0] = 0
    for place in range(1, line.size + 1):
        before, here, after = at(place - 1), at(place), at(place + 1)
        other = line.job[here]
        arrives = setup_after(arrays, line.job, position - 1, other) + arrays.processing_time[at(other)]
        leaves = setup_after(arrays, line.job, place - 1, job) + arrays.processing_time[at(job)]
        held = line.busy[here] - line.busy[before]
        grown_here = arrives + arrays.setup[at(other), at(following)] - room
        grown_there = leaves + arrays.setup[at(job), at(line.job[after])] - held - line.setup[after]
        estimate = outward * grown_here + line.pressure[after] * grown_there
        if place > position:
            estimate -= (line.pressure[here] - line.pressure[after]) * grown_here
            leaves += grown_here
        else:
            estimate -= (inward - outward) * grown_there
            arrives += grown_there
        estimate += _landing(arrays, other, ready + arrives, leeway) - cost
        estimate += _landing(arrays, job, line.end[here] - held + leaves, leeway)
        estimate -= line.spent[here] - line.spent[before]
        estimate = 0 if abs(place - position) <= 1 else estimate
        change[here] = estimate
        least = min(least, estimate)
    return least
