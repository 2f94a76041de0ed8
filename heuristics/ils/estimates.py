"""First-order estimates of what moves change in cost: all places for one block in a vectorised loop.

Jobs that only shift are charged the dual times the shift. Jobs that jump are charged for where they land.
Without earliness costs this is a lower bound. With them the timing may give way, so it is only a guide to
which place is worth costing exactly. A wrong estimate can miss a good move, but never gives a wrong cost.
"""

from typing import Any, NamedTuple

import numpy as np

from heuristics.ils.timeline import PLACES, Timeline, before, layout, make_record, penalties_of
from psumaa.arrays import at, deadline, end_cost, if_full, if_wide, is_wide
from psumaa.instance import Arrays
from psumaa.jit import inline_kernel
from psumaa.limits import NO_DEADLINE
from psumaa.timing import pair_cost, setup_after

NOWHERE = -1

# ---- Working memory: the estimates, and rows of the changeovers to and from the latest positions

Scan = Any

_ROWS = 32  # each way
_SCAN = layout(
    columns="change",  # the estimate for each place
    holds=(np.int64, 2 * _ROWS),  # the position that each row is for
    setups=(np.int64, 2 * _ROWS * PLACES),
    costs=(np.int64, 2 * _ROWS * PLACES),
    integers="low high",  # the range of the places that have an estimate
)


def make_scan() -> Scan:
    return make_record(_SCAN, holds=NOWHERE)


@inline_kernel
def forget_rows(scan: Scan) -> None:
    """Call whenever the sequence or the penalties have changed."""
    for row in range(2 * _ROWS):
        scan.holds[at(row)] = NOWHERE


@inline_kernel
def _row_into(arrays: Arrays, line: Timeline, scan: Scan, position: int) -> np.uint64:
    """Where the row of changeovers from each place into this position starts."""
    row, job, size = position & (_ROWS - 1), at(line.job[at(position)]), line.size
    start = at(row * (size + 2))
    if scan.holds[at(row)] != position:
        scan.holds[at(row)] = position
        scan.setups[start] = arrays.initial_setup[job]
        for place in range(1, size + 1):
            scan.setups[start + at(place)] = arrays.setup[at(line.job[at(place)]), job]
        for place in range(size + 1 if is_wide(arrays) else 0):
            cost = pair_cost(arrays, penalties_of(line), at(line.job[at(place)]) if place else job, job)
            scan.costs[start + at(place)] = cost * (position <= size)
            scan.setups[start + at(place)] *= position <= size
    return start


@inline_kernel
def _row_out_of(arrays: Arrays, line: Timeline, scan: Scan, position: int) -> np.uint64:
    """Where the row of changeovers from this position into each place starts."""
    row, size = _ROWS + (position & (_ROWS - 1)), line.size
    start = at(row * (size + 2))
    if scan.holds[at(row)] != position:
        scan.holds[at(row)] = position
        setups = arrays.setup[at(line.job[at(position)])] if position else arrays.initial_setup
        for place in range(1, size + 1):
            scan.setups[start + at(place)] = setups[at(line.job[at(place)])]
        for place in range(1, size + 1 if is_wide(arrays) else 0):
            job = at(line.job[at(place)])
            previous = at(line.job[at(position)]) if position else job
            scan.costs[start + at(place)] = pair_cost(arrays, penalties_of(line), previous, job)
    return start


# ---- Corrections for the jobs that a shift takes across a due date

_SHARE = 5  # in eighths


@inline_kernel
def _regular_correction(line: Timeline, first: int, stop: int, shift: int) -> int:
    """A job's cost is linear on either side of its due date, so it differs by how far it goes past."""
    cost, reach = 0, shift + line.idle[at(first - 1)]
    for position in range(first, stop):
        here = at(position)
        past = max(min(0, shift), reach - line.idle[here]) - line.due_end[here]
        cost += line.tardiness_cost[here] * max(0, -past if line.due_end[here] < 0 else past)
    return cost


@inline_kernel
def _rigid_correction(line: Timeline, first: int, stop: int, shift: int) -> int:
    cost, later = 0, shift > 0
    reach = shift + line.idle[at(first - 1 if later else stop)]
    for position in range(first, stop):
        here = at(position)
        moved = max(0, reach - line.idle[here]) if later else min(0, reach - line.idle[here])
        cost += end_cost(line, here, moved, moved) - line.own[here]
        cost -= moved * min(line.tardiness_cost[here], line.dual[here] - line.dual[at(position + 1)])
    return max(0, cost)


@inline_kernel
def correction(line: Timeline, first: int, stop: int, shift: int) -> int:
    """What shifting the jobs [first, stop) costs beyond the first-order estimate, as some cross their due
    dates. Where jobs gain by waiting, the others can give way, so only a share of it is charged."""
    if line.regular:
        return _regular_correction(line, first, stop, shift)
    return (_rigid_correction(line, first, stop, shift) >> 3) * _SHARE


@inline_kernel
def _swap_correction(arrays: Arrays, line: Timeline, first: int, last: int) -> int:
    job = line.job[at(last)]
    shift = setup_after(arrays, before(line, first, job), at(job)) + arrays.processing_time[at(job)]
    shift += arrays.setup[at(job), at(line.job[at(first + 1)])] - line.setup[at(first + 1)]
    return correction(line, first + 1, last, shift - line.busy[at(first)] + line.busy[at(first - 1)])


# ---- A block of jobs that is taken out


class _Block(NamedTuple):
    """Jobs run without a pause from time t cost at least
    max(0, beta t - late, tardy_beta t - tardy_late) + max(0, early - alpha t)."""

    length: int
    alpha: int
    early: int
    beta: int
    late: int
    tardy_beta: int
    tardy_late: int
    ready: int  # its earliest end
    limit: int  # its latest start
    pairs: int  # the cost of the changeovers within it


@inline_kernel
def _block(arrays: Arrays, line: Timeline, first: int, stop: int, reverse: bool) -> _Block:
    previous, limit = at(line.job[at(stop - 1 if reverse else first)]), NO_DEADLINE
    length = alpha = early = beta = late = tardy_beta = tardy_late = ready = pairs = 0
    for step in range(stop - first):
        position = at(stop - 1 - step if reverse else first + step)
        job = at(line.job[position])
        taken = arrays.setup[previous, job] + arrays.processing_time[job]
        length += taken
        ready = max(ready + taken, line.ready[position])
        limit = min(limit, deadline(arrays, job) - length)
        pairs += pair_cost(arrays, penalties_of(line), previous, job) * (step > 0)
        previous = job
        alpha += arrays.earliness_cost[job]
        early += arrays.earliness_cost[job] * (arrays.due_start[job] - length)
        rate, due = arrays.tardiness_cost[job], arrays.due_end[job] - length
        beta += rate
        late += rate * due
        rate *= line.due_end[position] < 0
        tardy_beta += rate
        tardy_late += rate * due
    return _Block(length, alpha, early, beta, late, tardy_beta, tardy_late, ready, limit, pairs)


class _Insertion(NamedTuple):
    block: _Block
    head: np.uint64  # the rows of the scan
    tail: np.uint64
    stop: int
    freed: int


# ---- What the further rules add. Changeovers are costed exactly. Overdue time is judged from the earliest
# times before a move's place and the latest after it; the jobs in between get the benefit of the doubt.


class _Swap(NamedTuple):
    """A position, and the rows of the scan around it."""

    position: int
    into_job: np.uint64
    into_next: np.uint64
    out_of_job: np.uint64
    out_of_previous: np.uint64


@if_wide(lambda arrays, line, scan, moved, place, start, dual: 0)
def _insertion_penalty(
    arrays: Any, line: Timeline, scan: Scan, moved: _Insertion, place: int, start: int, dual: int
) -> int:
    """For a block put after `place`, where it can begin at `start` without adding to the `dual`."""
    block, here, after, onward = moved.block, at(place), at(place + 1), place >= moved.stop
    free = max(line.ready[here], line.busy[here] + line.floor[here] - (moved.freed if onward else 0))
    latest = min(line.limit[after], line.latest[after] + (0 if onward else moved.freed))
    arrival = free + scan.setups[moved.head + here]
    end = max(arrival + block.length, block.ready)
    overdue = max(0, arrival - block.limit) + max(0, end + scan.setups[moved.tail + after] - latest)
    pairs = scan.costs[moved.head + here] + scan.costs[moved.tail + after] - line.pair_cost[after]
    return pairs + line.weight * overdue + dual * max(0, block.ready - block.length - start)


@inline_kernel
def _overdue(line: Timeline, position: int, slot: int, into: int, out_of: int, growth: int) -> int:
    """Of a job that takes another's slot, with these setups, as its own slot grows by `growth`."""
    own, previous, after = at(position), at(slot - 1), at(slot + 1)
    length = line.busy[own] - line.busy[at(position - 1)] - line.setup[own]
    freed, onward = max(0, -growth), slot > position
    free = max(line.ready[previous], line.busy[previous] + line.floor[previous] - (freed if onward else 0))
    latest = min(line.limit[after], line.latest[after] + (0 if onward else freed))
    end = max(free + into + length, line.ready[own])
    return max(0, free + into - line.limit[own]) + max(0, end + out_of - latest)


@if_wide(lambda arrays, line, scan, swap, place, own_growth, other_growth: 0)
def _swap_penalty(
    arrays: Any, line: Timeline, scan: Scan, swap: _Swap, place: int, own_growth: int, other_growth: int
) -> int:
    goes, leaves = swap.into_job + at(place - 1), swap.out_of_job + at(place + 1)
    comes, stays = swap.out_of_previous + at(place), swap.into_next + at(place)
    pairs = scan.costs[goes] + scan.costs[leaves] + scan.costs[comes] + scan.costs[stays]
    overdue = _overdue(line, swap.position, place, scan.setups[goes], scan.setups[leaves], own_growth)
    overdue += _overdue(line, place, swap.position, scan.setups[comes], scan.setups[stays], other_growth)
    pairs -= line.pair_cost[at(place + 1)] + line.pair_cost[at(swap.position + 1)]
    return pairs + line.weight * overdue


# ---- The best place for a block, or for a swap


@if_full(lambda arrays, line, first, stop: (0, line.movable))
def _places(arrays: Any, line: Timeline, first: int, stop: int) -> tuple[int, int]:
    """The first and the last position after which the precedences let the block [first, stop) stand."""
    low, high = 0, line.movable
    for position in range(first, stop if len(arrays.precedence) else first):
        job, behind, ahead = at(line.job[at(position)]), first - 1, stop - 1
        while behind > low and not arrays.precedes[at(line.job[at(behind)]), job]:
            behind -= 1
        while ahead < high and not arrays.precedes[job, at(line.job[at(ahead + 1)])]:
            ahead += 1
        low, high = behind, ahead
    return low, high


@inline_kernel
def best_insertion(arrays: Arrays, line: Timeline, scan: Scan, first: int, stop: int, reverse: bool) -> int:
    """The position after which the block [first, stop) looks best, or NOWHERE if no place promises a gain."""
    block = _block(arrays, line, first, stop, reverse)
    head = _row_into(arrays, line, scan, stop - 1 if reverse else first)
    tail = _row_out_of(arrays, line, scan, first if reverse else stop - 1)
    last, previous, following = at(stop - 1), at(first - 1), line.job[at(stop)]
    bridge = setup_after(arrays, before(line, first, following), at(following)) * (stop <= line.size)
    freed = line.busy[last] - line.busy[previous] + line.setup[at(stop)] - bridge
    freed += min(line.floor[last] - line.floor[previous], line.idle[last] - line.idle[previous])
    saved = line.spent[last] - line.spent[previous] + line.dual[at(stop)] * freed
    own_dual = line.dual[at(first)] - line.dual[at(stop)]
    closing = pair_cost(arrays, penalties_of(line), before(line, first, following), at(following))
    saved += line.pair_cost[at(stop)] - block.pairs - closing * (stop <= line.size)
    moved = _Insertion(block, head, tail, stop, freed)
    lowest, highest = first, 0
    scan.low, scan.high = low, high = _places(arrays, line, first, stop)
    for place in range(low, high + 1):
        here, after = at(place), at(place + 1)
        needed = scan.setups[head + here] + block.length + scan.setups[tail + after] - line.setup[after]
        soonest = line.end[here] + scan.setups[head + here] - (freed if place >= stop else 0)
        latest = soonest + line.idle[after] - line.idle[here]
        late = max(0, block.beta * soonest - block.late, block.tardy_beta * soonest - block.tardy_late)
        early = max(0, block.early - block.alpha * latest)
        dual = max(0, line.dual[after] - (0 if place >= stop else own_dual))
        change = dual * needed + late + early - saved
        change += _insertion_penalty(arrays, line, scan, moved, place, latest, dual)
        scan.change[here] = change = 0 if (first - 1 <= place) & (place < stop) else change
        lowest = min(lowest, place if change < 0 else first)
        highest = max(highest, place if change < 0 else 0)

    # The correction grows with the distance, so going outward the last one rules out most further places.
    best, least, extra = NOWHERE, 0, 0
    for place in range(first - 2, lowest - 1, -1):
        here, after = at(place), at(place + 1)
        if scan.change[here] + extra < least:
            needed = scan.setups[head + here] + block.length + scan.setups[tail + after] - line.setup[after]
            extra = correction(line, place + 1, first, needed)
            if scan.change[here] + extra < least:
                best, least = place, scan.change[here] + extra
    extra = 0
    for place in range(stop, highest + 1):
        if scan.change[at(place)] + extra < least:
            extra = correction(line, stop, place + 1, -freed)
            if scan.change[at(place)] + extra < least:
                best, least = place, scan.change[at(place)] + extra
    return best


@inline_kernel
def best_swap(arrays: Arrays, line: Timeline, scan: Scan, position: int) -> int:
    """The position, not a neighbour, with which a swap looks best, or NOWHERE if none promises a gain."""
    into_job = _row_into(arrays, line, scan, position)
    into_next = _row_into(arrays, line, scan, position + 1)
    out_of_job = _row_out_of(arrays, line, scan, position)
    out_of_previous = _row_out_of(arrays, line, scan, position - 1)
    moved = _Swap(position, into_job, into_next, out_of_job, out_of_previous)
    own, following = at(position), at(position + 1)
    taken = line.busy[own] - line.busy[at(position - 1)]
    length, room = taken - line.setup[own], taken + line.setup[following]
    cost = line.spent[own] - line.spent[at(position - 1)]
    inward, outward, end = line.dual[own], line.dual[following], line.end[own]
    lowest, highest = position, 0
    low, high = _places(arrays, line, position, position + 1)
    scan.low, scan.high = low + 1, high
    for place in range(low + 1, high + 1):
        previous, here, after = at(place - 1), at(place), at(place + 1)
        held = line.busy[here] - line.busy[previous]
        comes = scan.setups[out_of_previous + here] + held - line.setup[here]
        goes = scan.setups[into_job + previous] + length
        own_growth = comes + scan.setups[into_next + here] - room
        other_growth = goes + scan.setups[out_of_job + after] - held - line.setup[after]
        onward = place > position
        change = (outward - (line.dual[here] - line.dual[after] if onward else 0)) * own_growth
        change += (line.dual[after] - (0 if onward else inward - outward)) * other_growth
        own_shift = line.end[here] - held + goes + (own_growth if onward else 0) - end
        shift = end - taken + comes + (0 if onward else other_growth) - line.end[here]
        change += end_cost(line, own, own_shift, own_shift) - cost
        change += end_cost(line, here, shift, shift) - (line.spent[here] - line.spent[previous])
        change += _swap_penalty(arrays, line, scan, moved, place, own_growth, other_growth)
        scan.change[here] = change = 0 if abs(place - position) <= 1 else change
        lowest = min(lowest, place if change < 0 else position)
        highest = max(highest, place if change < 0 else 0)

    best, least = NOWHERE, 0
    for place in range(lowest, highest + 1):
        if scan.change[at(place)] < least:
            extra = _swap_correction(arrays, line, min(place, position), max(place, position))
            if scan.change[at(place)] + extra < least:
                best, least = place, scan.change[at(place)] + extra
    return best


@inline_kernel
def best_bridged(
    arrays: Arrays, line: Timeline, scan: Scan, position: int, step: int, shortest: int, longest: int
) -> int:
    """The length of the block from this position, onward if `step` is 1 and back if -1, that saves most in
    changeovers when it is taken out, or 0. Every other length is tried."""
    if step > 0:
        row, room = _row_out_of(arrays, line, scan, position - 1), line.movable - position
    else:
        row, room = _row_into(arrays, line, scan, position + 1), position
    best, most, dual = 0, -NO_DEADLINE, max(1, line.dual[at(position)])
    for length in range(shortest, min(longest, room) + 1, 2):
        beyond = position + step * length
        cut = at(beyond + (step < 0))
        saved = dual * (line.setup[cut] - scan.setups[row + at(beyond)])
        if is_wide(arrays):
            saved += line.pair_cost[cut] - scan.costs[row + at(beyond)]
        if saved > most:
            best, most = length, saved
    return best


@if_wide(lambda arrays, line, scan, tried: NOWHERE)
def next_best(arrays: Any, line: Timeline, scan: Scan, tried: int) -> int:
    """After a place has failed, the best of the others. Only further rules mislead enough for that."""
    scan.change[at(tried)] = 0
    best, least = NOWHERE, 0
    for place in range(scan.low, scan.high + 1):
        if scan.change[at(place)] < least:
            best, least = place, scan.change[at(place)]
    return best
