"""Every move, and every kick, makes two blocks of jobs change places."""

from typing import NamedTuple

from heuristics.ils.timeline import at
from heuristics.stream import Stream, below
from psumaa.instance import Ints
from psumaa.jit import inline_kernel

_KICK_BLOCK = 4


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
def kick(stream: Stream, size: int, reach: int) -> Move:
    """Exchange two random jobs, or as often two short blocks, with fewer than `reach` jobs between them."""
    longest = min(_KICK_BLOCK, size // 2) if below(stream, 2) else 1
    one, other = 1 + below(stream, longest), 1 + below(stream, longest)
    span = one + other + below(stream, min(reach, size - one - other + 1))
    first = 1 + min(max(0, below(stream, size) - below(stream, span)), size - span)
    return Move(first, first + one, first + span - other, first + span, False, False)


@inline_kernel
def _place(jobs: Ints, trial: Ints, first: int, stop: int, reverse: bool, to: int) -> int:
    for step in range(stop - first):
        trial[at(to + step)] = jobs[at(stop - 1 - step if reverse else first + step)]
    return to + stop - first


@inline_kernel
def write_move(jobs: Ints, trial: Ints, move: Move) -> None:
    """Write to `trial` the stretch of `jobs` that the move changes, as it is after the move."""
    to = _place(jobs, trial, move.right, move.stop, move.reverse_right, move.first)
    to = _place(jobs, trial, move.left, move.right, False, to)
    _place(jobs, trial, move.first, move.left, move.reverse_left, to)
