"""Every move, and every kick, makes two blocks of jobs change places."""

from typing import NamedTuple

from heuristics.ils.records import at
from psumaa.instance import Ints
from psumaa.jit import inline_kernel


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
    """Write to `trial` the stretch of `jobs` that the move changes, as it is after the move."""
    to = _place(jobs, trial, move.right, move.stop, move.reverse_right, move.first)
    to = _place(jobs, trial, move.left, move.right, False, to)
    _place(jobs, trial, move.first, move.left, move.reverse_left, to)
