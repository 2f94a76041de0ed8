"""First-order estimates of what moves change in cost: all places for one block in a vectorised loop.

Jobs that only shift are charged the pressure times the shift. Jobs that jump are charged for where they
land. Without earliness costs this is a lower bound. With them the timing may give way, so it is only
a guide to which place is worth costing exactly.
"""

from typing import Any, NamedTuple

from heuristics.ils.costs.scan import NOWHERE, Scan, row_into, row_out_of
from heuristics.ils.costs.surcharges import Insertion, Swap, block_limits, insertion_surcharge, swap_surcharge
from heuristics.ils.costs.timeline import Timeline, before, setup_after
from heuristics.ils.records import at
from psumaa.arrays import if_wide
from psumaa.instance import Arrays
from psumaa.jit import inline_kernel

_STIFFNESS = 5  # in eighths


@inline_kernel
def _regular_bend(line: Timeline, first: int, stop: int, shift: int) -> int:
    cost, reach = 0, shift + line.idle[at(first - 1)]
    for position in range(first, stop):
        here = at(position)
        past = max(min(0, shift), reach - line.idle[here]) - line.closes[here]
        cost += line.beta[here] * max(0, -past if line.closes[here] < 0 else past)
    return cost


@inline_kernel
def _rigid_bend(line: Timeline, first: int, stop: int, shift: int) -> int:
    cost, later = 0, shift > 0
    reach = shift + line.idle[at(first - 1 if later else stop)]
    for position in range(first, stop):
        here = at(position)
        moved = max(0, reach - line.idle[here]) if later else min(0, reach - line.idle[here])
        cost += line.alpha[here] * (max(0, line.opens[here] - moved) - max(0, line.opens[here]))
        cost += line.beta[here] * (max(0, moved - line.closes[here]) - max(0, -line.closes[here]))
        cost -= moved * min(line.beta[here], line.pressure[here] - line.pressure[at(position + 1)])
    return max(0, cost)


@inline_kernel
def bend(line: Timeline, first: int, stop: int, shift: int) -> int:
    """What shifting the jobs [first, stop) costs beyond the first-order estimate, as some cross their due
    dates. Where jobs gain by waiting, the others can give way, so only a share of it is charged."""
    if line.regular:
        return _regular_bend(line, first, stop, shift)
    return (_rigid_bend(line, first, stop, shift) >> 3) * _STIFFNESS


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


@inline_kernel
def _block(arrays: Arrays, line: Timeline, first: int, stop: int, reverse: bool) -> _Block:
    previous = at(line.job[at(stop - 1 if reverse else first)])
    length = alpha = early = beta = late = tardy_beta = tardy_late = 0
    for step in range(stop - first):
        position = at(stop - 1 - step if reverse else first + step)
        job = at(line.job[position])
        length += arrays.setup[previous, job] + arrays.processing_time[job]
        previous = job
        alpha += arrays.earliness_cost[job]
        early += arrays.earliness_cost[job] * (arrays.due_start[job] - length)
        rate, due = arrays.tardiness_cost[job], arrays.due_end[job] - length
        beta += rate
        late += rate * due
        rate *= line.closes[position] < 0
        tardy_beta += rate
        tardy_late += rate * due
    return _Block(length, alpha, early, beta, late, tardy_beta, tardy_late)


@inline_kernel
def best_insertion(arrays: Arrays, line: Timeline, scan: Scan, first: int, stop: int, reverse: bool) -> int:
    """The position after which the block [first, stop) looks best, or NOWHERE if no place promises a gain."""
    block = _block(arrays, line, first, stop, reverse)
    head = row_into(arrays, line, scan, stop - 1 if reverse else first)
    tail = row_out_of(arrays, line, scan, first if reverse else stop - 1)
    last, previous, following = at(stop - 1), at(first - 1), line.job[at(stop)]
    bridge = setup_after(arrays, before(line, first, following), at(following))
    freed = line.busy[last] - line.busy[previous] + line.setup[at(stop)] - bridge
    freed += min(line.floor[last] - line.floor[previous], line.idle[last] - line.idle[previous])
    saved = line.spent[last] - line.spent[previous] + line.pressure[at(stop)] * freed
    own_pressure = line.pressure[at(first)] - line.pressure[at(stop)]
    ready, limit, links = block_limits(arrays, line, first, stop, reverse)
    moved = Insertion(head, tail, stop, block.length, freed, ready, limit)
    lowest, highest = first, 0
    for place in range(line.movable + 1):
        here, after = at(place), at(place + 1)
        needed = scan.setups[head + here] + block.length + scan.setups[tail + after] - line.setup[after]
        soonest = line.end[here] + scan.setups[head + here] - (freed if place >= stop else 0)
        latest = soonest + line.idle[after] - line.idle[here]
        late = max(0, block.beta * soonest - block.late, block.tardy_beta * soonest - block.tardy_late)
        early = max(0, block.early - block.alpha * latest)
        price = max(0, line.pressure[after] - (0 if place >= stop else own_pressure))
        change = price * needed + late + early - saved + links
        change += insertion_surcharge(arrays, line, scan, moved, place, latest, price)
        scan.change[here] = change = 0 if (first - 1 <= place) & (place < stop) else change
        lowest = min(lowest, place if change < 0 else first)
        highest = max(highest, place if change < 0 else 0)

    # The bend grows with the distance, so going outward the last one rules out most further places.
    best, least, extra = NOWHERE, 0, 0
    for place in range(first - 2, lowest - 1, -1):
        here, after = at(place), at(place + 1)
        if scan.change[here] + extra < least:
            needed = scan.setups[head + here] + block.length + scan.setups[tail + after] - line.setup[after]
            extra = bend(line, place + 1, first, needed)
            if scan.change[here] + extra < least:
                best, least = place, scan.change[here] + extra
    extra = 0
    for place in range(stop, highest + 1):
        if scan.change[at(place)] + extra < least:
            extra = bend(line, stop, place + 1, -freed)
            if scan.change[at(place)] + extra < least:
                best, least = place, scan.change[at(place)] + extra
    return best


@inline_kernel
def _swap_bend(arrays: Arrays, line: Timeline, first: int, last: int) -> int:
    job = line.job[at(last)]
    shift = setup_after(arrays, before(line, first, job), at(job)) + arrays.processing_time[at(job)]
    shift += arrays.setup[at(job), at(line.job[at(first + 1)])] - line.setup[at(first + 1)]
    return bend(line, first + 1, last, shift - line.busy[at(first)] + line.busy[at(first - 1)])


@inline_kernel
def best_swap(arrays: Arrays, line: Timeline, scan: Scan, position: int) -> int:
    """The position, not a neighbour, with which a swap looks best, or NOWHERE if none promises a gain."""
    into_job = row_into(arrays, line, scan, position)
    into_next = row_into(arrays, line, scan, position + 1)
    out_of_job = row_out_of(arrays, line, scan, position)
    out_of_previous = row_out_of(arrays, line, scan, position - 1)
    moved = Swap(position, into_job, into_next, out_of_job, out_of_previous)
    own, following = at(position), at(position + 1)
    taken = line.busy[own] - line.busy[at(position - 1)]
    length, room = taken - line.setup[own], taken + line.setup[following]
    cost = line.spent[own] - line.spent[at(position - 1)]
    inward, outward, end = line.pressure[own], line.pressure[following], line.end[own]
    alpha, beta = line.alpha[own], line.beta[own]
    opens, closes = end + line.opens[own], end + line.closes[own]
    lowest, highest, scan.change[0] = position, 0, 0
    for place in range(1, line.movable + 1):
        previous, here, after = at(place - 1), at(place), at(place + 1)
        held = line.busy[here] - line.busy[previous]
        comes = scan.setups[out_of_previous + here] + held - line.setup[here]
        goes = scan.setups[into_job + previous] + length
        own_growth = comes + scan.setups[into_next + here] - room
        other_growth = goes + scan.setups[out_of_job + after] - held - line.setup[after]
        onward = place > position
        change = (outward - (line.pressure[here] - line.pressure[after] if onward else 0)) * own_growth
        change += (line.pressure[after] - (0 if onward else inward - outward)) * other_growth
        job_end = line.end[here] - held + goes + (own_growth if onward else 0)
        shift = end - taken + comes + (0 if onward else other_growth) - line.end[here]
        change += alpha * max(0, opens - job_end) + beta * max(0, job_end - closes) - cost
        change += line.alpha[here] * max(0, line.opens[here] - shift)
        change += line.beta[here] * max(0, shift - line.closes[here])
        change -= line.spent[here] - line.spent[previous]
        change += swap_surcharge(arrays, line, scan, moved, place, own_growth, other_growth)
        scan.change[here] = change = 0 if abs(place - position) <= 1 else change
        lowest = min(lowest, place if change < 0 else position)
        highest = max(highest, place if change < 0 else 0)

    best, least = NOWHERE, 0
    for place in range(lowest, highest + 1):
        if scan.change[at(place)] < least:
            extra = _swap_bend(arrays, line, min(place, position), max(place, position))
            if scan.change[at(place)] + extra < least:
                best, least = place, scan.change[at(place)] + extra
    return best


@if_wide(lambda arrays, line, scan, tried: NOWHERE)
def next_best(arrays: Any, line: Timeline, scan: Scan, tried: int) -> int:
    """After a place has failed, the best of the others. Only deadlines mislead enough for that to pay."""
    scan.change[at(tried)] = 0
    best, least = NOWHERE, 0
    for place in range(line.movable + 1):
        if scan.change[at(place)] < least:
            best, least = place, scan.change[at(place)]
    return best
