"""The moves that take a walk out of a local optimum."""

from heuristics.ils.descent import starts_batch
from heuristics.ils.moves import Move, insertion, swap
from heuristics.ils.records import Record, at
from heuristics.ils.timeline import Timeline
from heuristics.stream import Stream, below, two_below
from psumaa.jit import inline_kernel

_BLOCK = 4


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
def leap(line: Timeline, walk: Record) -> tuple[Move, int, int]:
    """Move a job far, or swap two that are far apart: the cheapest for its distance of some random ones."""
    swapping = below(walk.stream, 100) < walk.knob[3]
    least, origin, target = 1e300, 1, 2
    for _ in range(1 + below(walk.stream, int(walk.knob[1]))):
        one, other = two_below(walk.stream, line.size)
        price = _price_elsewhere(line, one + 1, other + 1)
        if swapping:
            price += _price_elsewhere(line, other + 1, one + 1)
        price = (price + walk.knob[7] * walk.cost / line.size) / abs(one - other) ** walk.knob[8]
        if price < least and abs(one - other) >= walk.knob[2]:
            least, origin, target = price, one + 1, other + 1
    if swapping:
        return swap(origin, target), origin, target
    return insertion(origin, origin + 1, False, target - (target < origin)), origin, target


@inline_kernel
def _next_cut(line: Timeline, walk: Record, position: int, batches: int) -> int:
    """The start of a later batch, or now and then a position within the batch before it."""
    start = position
    for _ in range(batches):
        start = position
        position += position <= line.size
        while not starts_batch(line, walk, position):
            position += 1
    if below(walk.stream, 100) < walk.knob[9]:
        position -= below(walk.stream, position - start)
    return position


@inline_kernel
def regroup(line: Timeline, walk: Record) -> Move:
    """Exchange two batches, or parts of them, that are near each other. The second may be empty."""
    first = 1 + below(walk.stream, line.size)
    if below(walk.stream, 100) >= walk.knob[9]:
        while not starts_batch(line, walk, first):
            first -= 1
    left = _next_cut(line, walk, first, 1 + (below(walk.stream, 4) == 0))
    right = _next_cut(line, walk, left, below(walk.stream, 2) * (1 + below(walk.stream, 3)))
    stop = _next_cut(line, walk, right, 1 + (below(walk.stream, 4) == 0))
    return Move(first, left, right, stop, False, False)
