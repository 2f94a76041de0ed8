"""The two moves, and a lower bound on the cost after one, which spares timing most moves that fail.

A move swaps two jobs or relocates one. Held jobs keep their positions under both.

Timing a sequence is a linear program. Give each job a slope w in [-alpha, beta]; its cost is at least
w (C - T) if w > 0, and w (C - E) if not. If the slopes from each position to the end sum to a dual value of
at least 0, the sequence costs at least the sum of dual * (setup + p), less the sum of w T or w E. The optimal
slopes of the current sequence make this exact, and stay nearly so after a move, with few terms changed.
The bound holds only without any further rule, which is when an instance has plain `Arrays`.
"""

from typing import NamedTuple

import numpy as np

from psumaa.arrays import at, cost_slope
from psumaa.instance import Arrays, Ints
from psumaa.jit import inline_kernel
from psumaa.timing import fill_starts

SWAP, RELOCATE = 0, 1
_STAY, _NEXT, _PREVIOUS = 0, 1, 2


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
        links[_STAY, position] = links[_NEXT, position] = links[_PREVIOUS, position] = position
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
        return Move(low, high, high, low, _STAY)
    if origin < target:
        return Move(low, high, links[_NEXT, low], low, _NEXT)
    return Move(low, high, high, links[_PREVIOUS, high], _PREVIOUS)


@inline_kernel
def apply(move: Move, links: Ints, sequence: Ints, moved: Ints) -> None:
    """Write the sequence after the move into `moved`."""
    copy(sequence, moved)
    for position in range(move.low + 1, move.high):
        moved[at(position)] = sequence[at(links[move.shift, at(position)])]
    moved[move.low], moved[move.high] = sequence[move.low_from], sequence[move.high_from]


@inline_kernel
def copy(source: Ints, target: Ints) -> None:
    for position in range(len(source)):
        target[position] = source[position]


# ---- The lower bound

# The rows of a table of duals, which has a column for each position and one more. _BEFORE sums the bound's
# terms of the earlier positions, and _ENTERED adds this position's own dual * (setup + p).
_END, _IDLE, _DUAL, _BEFORE, _ENTERED = range(5)


class _Tail(NamedTuple):
    """The jobs from `job` on: the sum of their slopes, and their terms but for the gap before `job`."""

    job: int
    dual: int
    value: int


def make_duals(size: int) -> Ints:
    return np.zeros((5, size + 1), np.int64)


@inline_kernel
def fill_duals(arrays: Arrays, sequence: Ints, scratch: Ints, duals: Ints) -> int:
    """Find the least optimal duals of a sequence, and return its cost."""
    size = len(sequence)
    fill_starts(arrays, sequence, scratch, duals[_IDLE][:size], duals[_END])
    dual = 0
    for position, job in enumerate(sequence):
        duals[_END, position] += arrays.processing_time[at(job)]
        duals[_DUAL, position] = dual
        dual = max(0, dual - cost_slope(arrays, at(job), duals[_END, position])[0])
    dual = 0
    for position in range(size - 1, -1, -1):
        dual += cost_slope(arrays, at(sequence[at(position)]), duals[_END, at(position)] - 1)[0]
        dual = duals[_DUAL, at(position)] = max(dual, duals[_DUAL, at(position)])
    value = busy = 0
    for position, job in enumerate(sequence):
        gap = _busy(duals, position) - busy
        busy += gap
        value = duals[_ENTERED, position] = value + duals[_DUAL, position] * gap
        value = duals[_BEFORE, position + 1] = value - _offset(arrays, job, _slope(duals, position))
    duals[_ENTERED, size] = value
    return value


@inline_kernel
def lower_bound(arrays: Arrays, sequence: Ints, duals: Ints, links: Ints, move: Move) -> int:
    """The sequence costs at least this after the move. `duals` are those of the sequence before it."""
    size, after = len(sequence), move.high + 1
    value = duals[_BEFORE, at(size)] - duals[_ENTERED, at(after)]
    tail = _Tail(sequence[at(min(after, size - 1))], duals[_DUAL, at(after)], value)
    tail = _prepend_moved(arrays, tail, sequence[at(move.high_from)], duals[_END, at(move.high)])
    first, last = move.low + 1, move.high - 1
    if move.shift == _STAY and first <= last and _stays_feasible(duals, first, last, tail.dual):
        tail = _prepend_run(arrays, tail, sequence, duals, first, last)
    else:
        for position in range(last, move.low, -1):
            source = links[at(move.shift), at(position)]
            tail = _prepend(arrays, tail, sequence[at(source)], _slope(duals, source))
    tail = _prepend_moved(arrays, tail, sequence[at(move.low_from)], duals[_END, at(move.low)])
    return _close(arrays, tail, sequence, duals, move.low - 1)


@inline_kernel
def _close(arrays: Arrays, tail: _Tail, sequence: Ints, duals: Ints, position: int) -> int:
    """Put the unmoved jobs up to `position` in front, changing their slopes until the dual is the old one."""
    while position >= 0 and tail.dual != duals[_DUAL, at(position + 1)]:
        job, wanted = sequence[at(position)], duals[_DUAL, at(position)] - tail.dual
        slope = min(max(wanted, -arrays.earliness_cost[at(job)]), arrays.tardiness_cost[at(job)])
        tail = _prepend(arrays, tail, job, slope)
        position -= 1
    if position >= 0:
        tail = _prepend_run(arrays, tail, sequence, duals, 0, position)
    first_gap = arrays.initial_setup[at(tail.job)] + arrays.processing_time[at(tail.job)]
    return tail.value + tail.dual * first_gap


@inline_kernel
def _prepend(arrays: Arrays, tail: _Tail, job: int, slope: int) -> _Tail:
    slope = max(slope, -tail.dual)
    value = tail.value + tail.dual * _gap(arrays, job, tail.job) - _offset(arrays, job, slope)
    return _Tail(job, tail.dual + slope, value)


@inline_kernel
def _prepend_run(arrays: Arrays, tail: _Tail, sequence: Ints, duals: Ints, first: int, last: int) -> _Tail:
    """Put positions `first` to `last` in front, with their slopes. No dual there may fall below 0."""
    rise = tail.dual - duals[_DUAL, at(last + 1)]
    value = tail.value + tail.dual * _gap(arrays, sequence[at(last)], tail.job)
    value += duals[_BEFORE, at(last + 1)] - duals[_ENTERED, at(first)]
    value += rise * (_busy(duals, last) - _busy(duals, first))
    return _Tail(sequence[at(first)], duals[_DUAL, at(first)] + rise, value)


@inline_kernel
def _stays_feasible(duals: Ints, first: int, last: int, dual: int) -> bool:
    """Whether the duals from `first` to `last` stay at 0 or more, if `dual` is the one that follows."""
    fall = duals[_DUAL, at(last + 1)] - dual
    least = fall
    if fall > 0:
        for position in range(first, last + 1):
            least = min(least, duals[_DUAL, at(position)])
    return least == fall


@inline_kernel
def _prepend_moved(arrays: Arrays, tail: _Tail, job: int, likely_end: int) -> _Tail:
    return _prepend(arrays, tail, job, cost_slope(arrays, at(job), likely_end - 1)[0])


@inline_kernel
def _offset(arrays: Arrays, job: int, slope: int) -> int:
    return max(slope * arrays.due_start[at(job)], slope * arrays.due_end[at(job)])


@inline_kernel
def _gap(arrays: Arrays, job: int, following: int) -> int:
    return arrays.setup[at(job), at(following)] + arrays.processing_time[at(following)]


@inline_kernel
def _slope(duals: Ints, position: int) -> int:
    return duals[_DUAL, at(position)] - duals[_DUAL, at(position + 1)]


@inline_kernel
def _busy(duals: Ints, position: int) -> int:
    return duals[_END, at(position)] - duals[_IDLE, at(position)]
