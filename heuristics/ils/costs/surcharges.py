"""What setup costs, forbidden pairs, release dates and deadlines add to the estimate of a move.

The changeovers are costed exactly. Time past deadlines is judged from the earliest times before the move's
place and the latest after it, and the jobs between its two places are given the benefit of the doubt.
"""

from typing import Any, NamedTuple

import numpy as np

from heuristics.ils.costs.scan import Scan
from heuristics.ils.costs.timeline import Timeline, before, prices
from heuristics.ils.records import at
from heuristics.pricing import link_cost
from psumaa.arrays import if_wide
from psumaa.jit import inline_kernel
from psumaa.limits import NO_DEADLINE


class Insertion(NamedTuple):
    """A block that is taken out."""

    head: np.uint64  # the rows of the scan
    tail: np.uint64
    stop: int
    length: int
    freed: int
    ready: int  # its earliest end
    limit: int  # its latest start


class Swap(NamedTuple):
    """A position, and the rows of the scan around it."""

    position: int
    into_job: np.uint64
    into_next: np.uint64
    out_of_job: np.uint64
    out_of_previous: np.uint64


@if_wide(lambda arrays, line, first, stop, reverse: (0, 0, 0))
def block_limits(arrays: Any, line: Timeline, first: int, stop: int, reverse: bool) -> tuple[int, int, int]:
    """A block's earliest end and latest start; and the cost of the links within it and of the one that
    closes its gap, less that of the link out of it."""
    previous = at(line.job[at(stop - 1 if reverse else first)])
    following, rates = line.job[at(stop)], prices(line)
    links = link_cost(arrays, rates, before(line, first, following), at(following)) * (stop <= line.size)
    length = ready = 0
    limit = NO_DEADLINE
    for step in range(stop - first):
        job = at(line.job[at(stop - 1 - step if reverse else first + step)])
        links += link_cost(arrays, rates, previous, job) * (step > 0)
        taken = arrays.setup[previous, job] + arrays.processing_time[job]
        length += taken
        ready = max(ready + taken, arrays.release_date[job] + arrays.processing_time[job])
        limit, previous = min(limit, arrays.deadline[job] - length), job
    return ready, limit, links - line.link[at(stop)]


@if_wide(lambda arrays, line, scan, block, place, start, pressure: 0)
def insertion_surcharge(
    arrays: Any, line: Timeline, scan: Scan, block: Insertion, place: int, start: int, pressure: int
) -> int:
    """For a block put after `place`, where it can begin at `start` without adding to the `pressure`."""
    here, after, onward = at(place), at(place + 1), place >= block.stop
    free = max(line.ready[here], line.busy[here] + line.floor[here] - (block.freed if onward else 0))
    room = min(line.limit[after], line.latest[after] + (0 if onward else block.freed))
    arrival = free + scan.setups[block.head + here]
    end = max(arrival + block.length, block.ready)
    overdue = max(0, arrival - block.limit) + max(0, end + scan.setups[block.tail + after] - room)
    links = scan.links[block.head + here] + scan.links[block.tail + after] - line.link[after]
    return links + line.price * overdue + pressure * max(0, block.ready - block.length - start)


@inline_kernel
def _overdue(line: Timeline, position: int, slot: int, into: int, out_of: int, growth: int) -> int:
    """Of a job that takes another's slot, with these setups, as its own slot grows by `growth`."""
    own, previous, after = at(position), at(slot - 1), at(slot + 1)
    length = line.busy[own] - line.busy[at(position - 1)] - line.setup[own]
    freed, onward = max(0, -growth), slot > position
    free = max(line.ready[previous], line.busy[previous] + line.floor[previous] - (freed if onward else 0))
    room = min(line.limit[after], line.latest[after] + (0 if onward else freed))
    end = max(free + into + length, line.ready[own])
    return max(0, free + into - line.limit[own]) + max(0, end + out_of - room)


@if_wide(lambda arrays, line, scan, swap, place, own_growth, other_growth: 0)
def swap_surcharge(
    arrays: Any, line: Timeline, scan: Scan, swap: Swap, place: int, own_growth: int, other_growth: int
) -> int:
    goes, leaves = swap.into_job + at(place - 1), swap.out_of_job + at(place + 1)
    comes, stays = swap.out_of_previous + at(place), swap.into_next + at(place)
    links = scan.links[goes] + scan.links[leaves] + scan.links[comes] + scan.links[stays]
    overdue = _overdue(line, swap.position, place, scan.setups[goes], scan.setups[leaves], own_growth)
    overdue += _overdue(line, place, swap.position, scan.setups[comes], scan.setups[stays], other_growth)
    return links - line.link[at(place + 1)] - line.link[at(swap.position + 1)] + line.price * overdue
