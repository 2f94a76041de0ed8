"""First-order estimates of what moves change in cost: all places for one block in a vectorised loop.

Jobs that only shift are charged the pressure times the shift. Jobs that jump are charged for where they
land. Without earliness costs this is a lower bound. With them the timing may give way, so it is only
a guide to which place is worth costing exactly.
"""

from typing import NamedTuple

import numpy as np

from heuristics.ils.timeline import Timeline, at, setup_after, shifted_cost
from psumaa.instance import Arrays, Ints
from psumaa.jit import inline_kernel

NOWHERE = -1
_ROWS = 32


class Scan(NamedTuple):
    """Working memory. Setups to and from the latest positions are kept in rows, in running order."""

    change: Ints  # the estimate for each place
    into: Ints
    out_of: Ints
    holds: Ints  # the position that each row of `into` and `out_of` is for


def make_scan(size: int) -> Scan:
    into, out_of = np.zeros((2, _ROWS, size + 2), np.int64)
    holds = np.full((2, _ROWS), NOWHERE, np.int64)
    return Scan(np.zeros(size + 2, np.int64), into, out_of, holds)


@inline_kernel
def forget_setups(scan: Scan) -> None:
    """Call whenever the sequence has changed."""
    for row in range(_ROWS):
        scan.holds[0, row] = scan.holds[1, row] = NOWHERE


@inline_kernel
def _setups_into(arrays: Arrays, line: Timeline, scan: Scan, position: int) -> np.uint64:
    row, job = at(position % _ROWS), at(line.job[at(position)])
    if scan.holds[0, row] != position:
        scan.holds[0, row] = position
        scan.into[row, 0] = arrays.initial_setup[job]
        for place in range(1, line.size + 1):
            scan.into[row, at(place)] = arrays.setup[at(line.job[at(place)]), job]
    return row


@inline_kernel
def _setups_out_of(arrays: Arrays, line: Timeline, scan: Scan, position: int) -> np.uint64:
    row = at(position % _ROWS)
    if scan.holds[1, row] != position:
        scan.holds[1, row] = position
        setups = arrays.setup[at(line.job[at(position)])] if position else arrays.initial_setup
        for place in range(1, line.size + 1):
            scan.out_of[row, at(place)] = setups[at(line.job[at(place)])]
    return row


@inline_kernel
def bend(line: Timeline, first: int, stop: int, shift: int) -> int:
    """What shifting the jobs [first, stop) costs beyond the first-order estimate, as some cross their due
    dates. It is known only where there is no idle time, and is otherwise taken as 0."""
    if not line.regular:
        return 0
    cost = line.spent[at(first - 1)] - line.spent[at(stop - 1)]
    for position in range(first, stop):
        cost += line.beta[at(position)] * max(0, shift - line.closes[at(position)])
    return cost - shift * (line.pressure[at(first)] - line.pressure[at(stop)])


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
    head = _setups_into(arrays, line, scan, stop - 1 if reverse else first)
    tail = _setups_out_of(arrays, line, scan, first if reverse else stop - 1)
    bridge = setup_after(arrays, line.job, first - 1, line.job[at(stop)])
    freed = line.busy[at(stop - 1)] - line.busy[at(first - 1)] + line.setup[at(stop)] - bridge
    saved = line.spent[at(stop - 1)] - line.spent[at(first - 1)] + line.pressure[at(stop)] * freed
    own_pressure = line.pressure[at(first)] - line.pressure[at(stop)]
    lowest, highest = first, 0
    for place in range(line.size + 1):
        here, after = at(place), at(place + 1)
        needed = scan.into[head, here] + block.length + scan.out_of[tail, after] - line.setup[after]
        soonest = line.end[here] + scan.into[head, here] - (freed if place >= stop else 0)
        latest = soonest + line.idle[after] - line.idle[here]
        late = max(0, block.beta * soonest - block.late, block.tardy_beta * soonest - block.tardy_late)
        early = max(0, block.early - block.alpha * latest)
        price = max(0, line.pressure[after] - (0 if place >= stop else own_pressure))
        change = price * needed + late + early - saved
        scan.change[here] = change = 0 if (first - 1 <= place) & (place < stop) else change
        lowest = min(lowest, place if change < 0 else first)
        highest = max(highest, place if change < 0 else 0)

    # The bend grows with the distance, so going outward the last one rules out most further places.
    best, least, extra = NOWHERE, 0, 0
    for place in range(first - 2, lowest - 1, -1):
        here, after = at(place), at(place + 1)
        if scan.change[here] + extra < least:
            needed = scan.into[head, here] + block.length + scan.out_of[tail, after] - line.setup[after]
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
    shift = setup_after(arrays, line.job, first - 1, job) + arrays.processing_time[at(job)]
    shift += arrays.setup[at(job), at(line.job[at(first + 1)])] - line.setup[at(first + 1)]
    return bend(line, first + 1, last, shift - line.busy[at(first)] + line.busy[at(first - 1)])


@inline_kernel
def best_swap(arrays: Arrays, line: Timeline, scan: Scan, position: int) -> int:
    """The position, not a neighbour, with which a swap looks best, or NOWHERE if none promises a gain."""
    into_job = _setups_into(arrays, line, scan, position)
    into_next = _setups_into(arrays, line, scan, position + 1)
    out_of_job = _setups_out_of(arrays, line, scan, position)
    out_of_previous = _setups_out_of(arrays, line, scan, position - 1)
    own, following = at(position), at(position + 1)
    taken = line.busy[own] - line.busy[at(position - 1)]
    length, room = taken - line.setup[own], taken + line.setup[following]
    cost = line.spent[own] - line.spent[at(position - 1)]
    inward, outward, end = line.pressure[own], line.pressure[following], line.end[own]
    alpha, beta = line.alpha[own], line.beta[own]
    opens, closes = end + line.opens[own], end + line.closes[own]
    lowest, highest = position, 0
    for place in range(1, line.size + 1):
        before, here, after = at(place - 1), at(place), at(place + 1)
        held = line.busy[here] - line.busy[before]
        comes = scan.out_of[out_of_previous, here] + held - line.setup[here]
        goes = scan.into[into_job, before] + length
        own_growth = comes + scan.into[into_next, here] - room
        other_growth = goes + scan.out_of[out_of_job, after] - held - line.setup[after]
        onward = place > position
        change = (outward - (line.pressure[here] - line.pressure[after] if onward else 0)) * own_growth
        change += (line.pressure[after] - (0 if onward else inward - outward)) * other_growth
        job_end = line.end[here] - held + goes + (own_growth if onward else 0)
        other_end = end - taken + comes + (0 if onward else other_growth)
        change += alpha * max(0, opens - job_end) + beta * max(0, job_end - closes) - cost
        change += shifted_cost(line, here, other_end - line.end[here])
        change -= line.spent[here] - line.spent[before]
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
