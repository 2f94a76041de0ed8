"""The moves that take a walk out of a local optimum."""

from heuristics.ils.costs.timeline import Timeline
from heuristics.ils.records import at
from heuristics.ils.walks.moves import Move, insertion, swap
from heuristics.stream import Stream, below
from psumaa.jit import inline_kernel

_BLOCK = 4
_SHORTEST_LEAP, _LONGEST_LEAP = 8, 75
_SAMPLE = 30  # the most leaps that one is chosen from


@inline_kernel
def shuffle(stream: Stream, size: int, reach: int, centre: int) -> Move:
    """Exchange two random jobs, or as often two short blocks, with fewer than `reach` jobs between them."""
    longest = min(_BLOCK, size // 2) if below(stream, 2) else 1
    one, other = 1 + below(stream, longest), 1 + below(stream, longest)
    span = one + other + below(stream, min(reach, size - one - other + 1))
    first = min(max(1, centre - below(stream, span)), size - span + 1)
    return Move(first, first + one, first + span - other, first + span, False, False)


@inline_kernel
def _price_elsewhere(line: Timeline, position: int, place: int) -> float:
    """What a job would cost at another's time, with the machine's time priced by the pressure."""
    own, there = at(position), at(place)
    shift = line.end[there] - line.end[own]
    cost = line.alpha[own] * (max(0, line.opens[own] - shift) - max(0, line.opens[own]))
    cost += line.beta[own] * (max(0, shift - line.closes[own]) - max(0, -line.closes[own]))
    length = line.busy[own] - line.busy[at(position - 1)]
    pressure = (
        line.pressure[at(place + (place > position))] - line.pressure[at(position + (place > position))]
    )
    overdue = max(0, line.end[there] - length - line.limit[own]) + max(0, line.ready[own] - line.end[there])
    return cost + length * pressure + float(line.price) * overdue


@inline_kernel
def leap(line: Timeline, stream: Stream) -> tuple[Move, int, int]:
    """Move a job far, or swap two that are far apart: of some random ones, the cheapest for its distance.

    Setups are left out of the price, as the descent will mend them. Also returns where the job is and goes.
    """
    swapping, shortest = below(stream, 2), max(1, min(_SHORTEST_LEAP, line.movable // 4))
    least, origin, target = 1e300, 1, 2
    for _ in range(1 + below(stream, _SAMPLE)):
        one = 1 + below(stream, line.movable)
        low, high = max(1, one - _LONGEST_LEAP), min(line.movable, one + _LONGEST_LEAP)
        other = low + below(stream, high - low + 1)
        if abs(one - other) >= shortest:
            price = _price_elsewhere(line, one, other) + swapping * _price_elsewhere(line, other, one)
            if price / abs(one - other) < least:
                least, origin, target = price / abs(one - other), one, other
    if swapping:
        return swap(origin, target), origin, target
    return insertion(origin, origin + 1, False, target - (target < origin)), origin, target
