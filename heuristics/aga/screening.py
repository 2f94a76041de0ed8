"""A lower bound on the cost after a move, which spares the descent from timing most moves that fail.

Timing a sequence is a linear program. Give each job a slope w in [-alpha, beta]; its cost is at least
w (C - T) if w > 0, and w (C - E) if not. If the slopes from each position to the end sum to a price of at
least 0, the sequence costs at least the sum of price * (setup + p), less the sum of w T or w E. The optimal
slopes of the current sequence make this exact, and stay nearly so after a move, with few terms changed.
"""

from typing import NamedTuple

import numpy as np

from heuristics.aga.moves import STAY, Move
from psumaa.instance import Arrays, Ints
from psumaa.jit import inline_kernel
from psumaa.timing import fill_starts

# The rows of a table of duals, which has a column for each position and one more. _BEFORE sums the bound's
# terms of the earlier positions, and _ENTERED adds this position's own price * (setup + p).
_END, _IDLE, _PRICE, _BEFORE, _ENTERED = range(5)


class _Tail(NamedTuple):
    """The jobs from `job` on: the sum of their slopes, and their terms but for the gap before `job`."""

    job: int
    price: int
    value: int


def make_duals(size: int) -> Ints:
    return np.zeros((5, size + 1), np.int64)


@inline_kernel
def fill_duals(arrays: Arrays, sequence: Ints, scratch: Ints, duals: Ints) -> int:
    """Find the least optimal prices of a sequence, and return its cost."""
    size = len(sequence)
    fill_starts(arrays, sequence, scratch, duals[_IDLE][:size], duals[_END])
    price = 0
    for position, job in enumerate(sequence):
        duals[_END, position] += _at(arrays.processing_time, job)
        duals[_PRICE, position] = price
        price = max(0, price - _slope_before(arrays, job, duals[_END, position] + 1))
    price = 0
    for position in range(size - 1, -1, -1):
        price += _slope_before(arrays, _at(sequence, position), _cell(duals, _END, position))
        price = duals[_PRICE, np.uint64(position)] = max(price, _cell(duals, _PRICE, position))
    value = busy = 0
    for position, job in enumerate(sequence):
        gap = _busy(duals, position) - busy
        busy += gap
        value = duals[_ENTERED, position] = value + duals[_PRICE, position] * gap
        value = duals[_BEFORE, position + 1] = value - _offset(arrays, job, _slope(duals, position))
    duals[_ENTERED, size] = value
    return value


@inline_kernel
def lower_bound(arrays: Arrays, sequence: Ints, duals: Ints, links: Ints, move: Move) -> int:
    """The sequence costs at least this after the move. `duals` are those of the sequence before it."""
    size, after = len(sequence), move.high + 1
    value = _cell(duals, _BEFORE, size) - _cell(duals, _ENTERED, after)
    tail = _Tail(_at(sequence, min(after, size - 1)), _cell(duals, _PRICE, after), value)
    tail = _prepend_moved(arrays, tail, _at(sequence, move.high_from), _cell(duals, _END, move.high))
    first, last = move.low + 1, move.high - 1
    if move.shift == STAY and first <= last and _keeps_prices(duals, first, last, tail.price):
        tail = _prepend_run(arrays, tail, sequence, duals, first, last)
    else:
        for position in range(last, move.low, -1):
            source = _cell(links, move.shift, position)
            tail = _prepend(arrays, tail, _at(sequence, source), _slope(duals, source))
    tail = _prepend_moved(arrays, tail, _at(sequence, move.low_from), _cell(duals, _END, move.low))
    return _close(arrays, tail, sequence, duals, move.low - 1)


@inline_kernel
def _close(arrays: Arrays, tail: _Tail, sequence: Ints, duals: Ints, position: int) -> int:
    """Put the unmoved jobs up to `position` in front, bending their slopes until the price is the old one."""
    while position >= 0 and tail.price != _cell(duals, _PRICE, position + 1):
        job, wanted = _at(sequence, position), _cell(duals, _PRICE, position) - tail.price
        slope = min(max(wanted, -_at(arrays.earliness_cost, job)), _at(arrays.tardiness_cost, job))
        tail = _prepend(arrays, tail, job, slope)
        position -= 1
    if position >= 0:
        tail = _prepend_run(arrays, tail, sequence, duals, 0, position)
    first_gap = _at(arrays.initial_setup, tail.job) + _at(arrays.processing_time, tail.job)
    return tail.value + tail.price * first_gap


@inline_kernel
def _prepend(arrays: Arrays, tail: _Tail, job: int, slope: int) -> _Tail:
    slope = max(slope, -tail.price)
    value = tail.value + tail.price * _gap(arrays, job, tail.job) - _offset(arrays, job, slope)
    return _Tail(job, tail.price + slope, value)


@inline_kernel
def _prepend_moved(arrays: Arrays, tail: _Tail, job: int, likely_end: int) -> _Tail:
    return _prepend(arrays, tail, job, _slope_before(arrays, job, likely_end))


@inline_kernel
def _prepend_run(arrays: Arrays, tail: _Tail, sequence: Ints, duals: Ints, first: int, last: int) -> _Tail:
    """Put positions `first` to `last` in front, with their slopes. No price there may fall below 0."""
    rise = tail.price - _cell(duals, _PRICE, last + 1)
    value = tail.value + tail.price * _gap(arrays, _at(sequence, last), tail.job)
    value += _cell(duals, _BEFORE, last + 1) - _cell(duals, _ENTERED, first)
    value += rise * (_busy(duals, last) - _busy(duals, first))
    return _Tail(_at(sequence, first), _cell(duals, _PRICE, first) + rise, value)


@inline_kernel
def _keeps_prices(duals: Ints, first: int, last: int, price: int) -> bool:
    """Whether the prices from `first` to `last` stay at 0 or more, if `price` is the one that follows."""
    fall = _cell(duals, _PRICE, last + 1) - price
    least = fall
    if fall > 0:
        for position in range(first, last + 1):
            least = min(least, _cell(duals, _PRICE, position))
    return least == fall


@inline_kernel
def _slope_before(arrays: Arrays, job: int, time: int) -> int:
    """The slope of the job's cost just before `time`."""
    late = _at(arrays.tardiness_cost, job) * (time > _at(arrays.due_end, job))
    return late - _at(arrays.earliness_cost, job) * (time <= _at(arrays.due_start, job))


@inline_kernel
def _offset(arrays: Arrays, job: int, slope: int) -> int:
    return max(slope * _at(arrays.due_start, job), slope * _at(arrays.due_end, job))


@inline_kernel
def _gap(arrays: Arrays, job: int, following: int) -> int:
    return _cell(arrays.setup, job, following) + _at(arrays.processing_time, following)


@inline_kernel
def _slope(duals: Ints, position: int) -> int:
    return _cell(duals, _PRICE, position) - _cell(duals, _PRICE, position + 1)


@inline_kernel
def _busy(duals: Ints, position: int) -> int:
    return _cell(duals, _END, position) - _cell(duals, _IDLE, position)


@inline_kernel
def _at(array: Ints, index: int) -> int:
    """An unsigned index spares numba's test for a negative one."""
    return array[np.uint64(index)]


@inline_kernel
def _cell(table: Ints, row: int, column: int) -> int:
    return table[np.uint64(row), np.uint64(column)]
