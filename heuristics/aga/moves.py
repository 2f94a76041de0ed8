"""The two moves: swap two jobs, or relocate one. Held jobs keep their positions under both."""

from typing import NamedTuple

import numpy as np

from psumaa.instance import Ints
from psumaa.jit import inline_kernel

SWAP, RELOCATE = 0, 1
STAY, _NEXT, _PREVIOUS = 0, 1, 2


class Move(NamedTuple):
    """Positions `low` and `high` take the jobs now at `low_from` and `high_from`.

    Each position between them takes the job at `links[shift, position]`.
    """

    low: int
    high: int
    low_from: int
    high_from: int
    shift: int


def make_links(size: int) -> tuple[Ints, Ints]:
    """The `free` and `links` that `link_free` fills in, with no position held."""
    free = np.arange(size, dtype=np.int64)
    return free, np.array([free, np.minimum(free + 1, size - 1), np.maximum(free - 1, 0)])


@inline_kernel
def link_free(held: Ints, free: Ints, links: Ints) -> int:
    """List and count the positions that are not held, and link each to the next and the previous one."""
    count = 0
    for position in range(len(held)):
        links[STAY, position] = links[_NEXT, position] = links[_PREVIOUS, position] = position
        if not held[position]:
            if count:
                links[_NEXT, free[count - 1]] = position
                links[_PREVIOUS, position] = free[count - 1]
            free[count] = position
            count += 1
    return count


@inline_kernel
def describe(kind: int, origin: int, target: int, links: Ints) -> Move:
    """The move that takes the job at the free position `origin` to the free position `target`."""
    low, high = min(origin, target), max(origin, target)
    if kind == SWAP:
        return Move(low, high, high, low, STAY)
    if origin < target:
        return Move(low, high, links[_NEXT, low], low, _NEXT)
    return Move(low, high, high, links[_PREVIOUS, high], _PREVIOUS)


@inline_kernel
def apply(move: Move, links: Ints, sequence: Ints, moved: Ints) -> None:
    """Write the sequence after the move into `moved`."""
    copy(sequence, moved)
    for position in range(move.low + 1, move.high):
        moved[np.uint64(position)] = sequence[np.uint64(links[move.shift, np.uint64(position)])]
    moved[move.low], moved[move.high] = sequence[move.low_from], sequence[move.high_from]


@inline_kernel
def copy(source: Ints, target: Ints) -> None:
    for position in range(len(source)):
        target[position] = source[position]
