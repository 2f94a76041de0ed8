"""Every move makes two blocks of jobs change places. So do the random ones that perturb a local optimum."""

from typing import Any, NamedTuple

from heuristics.ils.timeline import Timeline
from heuristics.stream import Stream, below
from psumaa.arrays import at, end_cost, if_full
from psumaa.instance import Ints
from psumaa.jit import inline_kernel

_BLOCK = 4  # the longest that a nearby move takes
_NEAREST, _FARTHEST = 8, 75  # the positions that a distant move spans
_SAMPLE = 30  # the most distant moves that one is chosen from


class Move(NamedTuple):
    """The blocks at the positions [first, left) and [right, stop) change places; either may be reversed."""

    first: int
    left: int
    right: int
    stop: int
    reverse_left: bool
    reverse_right: bool


@inline_kernel
def insertion(first: int, stop: int, reverse: bool, place: int) -> Move:
    """Put the block [first, stop) right after the position `place`."""
    if place < first:
        return Move(place + 1, first, first, stop, False, reverse)
    return Move(first, stop, stop, place + 1, reverse, False)


@inline_kernel
def swap(position: int, place: int) -> Move:
    """Exchange the jobs at two positions."""
    first, last = min(position, place), max(position, place)
    return Move(first, first + 1, last, last + 1, False, False)


@inline_kernel
def _place(jobs: Ints, trial: Ints, first: int, stop: int, reverse: bool, to: int) -> int:
    for step in range(stop - first):
        trial[at(to + step)] = jobs[at(stop - 1 - step if reverse else first + step)]
    return to + stop - first


@inline_kernel
def write_move(jobs: Ints, trial: Ints, move: Move) -> None:
    """Write to `trial` the part of `jobs` that the move changes, as it is after the move."""
    to = _place(jobs, trial, move.right, move.stop, move.reverse_right, move.first)
    to = _place(jobs, trial, move.left, move.right, False, to)
    _place(jobs, trial, move.first, move.left, move.reverse_left, to)


@if_full(lambda arrays, jobs, move: True)
def keeps_precedences(arrays: Any, jobs: Ints, move: Move) -> bool:
    """Whether no job passes one that it must follow."""
    for one in range(move.first, move.stop if len(arrays.precedence) else move.first):
        if one < move.left:
            passing = one + 1 if move.reverse_left else move.left
        elif one < move.right:
            passing = move.right
        else:
            passing = one + 1 if move.reverse_right else move.stop
        for other in range(passing, move.stop):
            if arrays.precedes[at(jobs[at(one)]), at(jobs[at(other)])]:
                return False
    return True


# ---- Perturbations


@inline_kernel
def nearby_move(stream: Stream, size: int, reach: int, centre: int) -> Move:
    """Exchange two random jobs, or as often two short blocks, with fewer than `reach` jobs between them."""
    longest = min(_BLOCK, size // 2) if below(stream, 2) else 1
    one, other = 1 + below(stream, longest), 1 + below(stream, longest)
    span = one + other + below(stream, min(reach, size - one - other + 1))
    first = min(max(1, centre - below(stream, span)), size - span + 1)
    return Move(first, first + one, first + span - other, first + span, False, False)


@inline_kernel
def _cost_elsewhere(line: Timeline, position: int, place: int) -> float:
    """What a job would cost at another's time, with the machine's time charged at the dual."""
    own, there = at(position), at(place)
    shift = line.end[there] - line.end[own]
    cost = end_cost(line, own, shift, shift) - end_cost(line, own, 0, 0)
    length = line.busy[own] - line.busy[at(position - 1)]
    dual = line.dual[at(place + (place > position))] - line.dual[at(position + (place > position))]
    overdue = max(0, line.end[there] - length - line.limit[own]) + max(0, line.ready[own] - line.end[there])
    return cost + length * dual + float(line.weight) * overdue


@inline_kernel
def distant_move(line: Timeline, stream: Stream) -> tuple[Move, int, int]:
    """Move a job far, or swap two that are far apart: of some random ones, the cheapest for its distance.

    Setups are left out of that cost, as the descent will mend them. Also returns where the job is and goes.
    """
    swapping, shortest = below(stream, 2), max(1, min(_NEAREST, line.movable // 4))
    least, origin, target = 1e300, 1, 2
    for _ in range(1 + below(stream, _SAMPLE)):
        one = 1 + below(stream, line.movable)
        low, high = max(1, one - _FARTHEST), min(line.movable, one + _FARTHEST)
        other = low + below(stream, high - low + 1)
        if abs(one - other) >= shortest:
            cost = _cost_elsewhere(line, one, other) + swapping * _cost_elsewhere(line, other, one)
            if cost / abs(one - other) < least:
                least, origin, target = cost / abs(one - other), one, other
    if swapping:
        return swap(origin, target), origin, target
    return insertion(origin, origin + 1, False, target - (target < origin)), origin, target
