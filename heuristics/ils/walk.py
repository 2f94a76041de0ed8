"""One iterated local search, compiled: kick the sequence, descend, and keep or drop what comes of it.

All its state is in arrays, so it can be run in short batches, with the same result however they are cut.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from heuristics.ils.estimates import estimate_insertions, estimate_swaps
from heuristics.ils.stream import Stream, below, make_stream, uniform
from heuristics.ils.timeline import Timeline, at, retime, trial_cost
from psumaa.instance import Arrays, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.timing import NO_CUTOFF

_STATE = np.dtype(
    [
        (name, np.int64)
        for name in (
            "cost",
            "kept_cost",
            "best_cost",
            "iterations",
            "stalled",
            "waiting",
            "stale",
            "priced",
            "moved",
            "looked",
        )
    ]
)


class Settings(NamedTuple):
    longest: int  # block that the descent moves
    reversible: int  # longest block that it also tries backwards
    leeway: int
    tries: int
    kicks: int
    kick_block: int
    kick_reach: int
    heat: float
    swaps: int


class Walk(NamedTuple):
    trial: Ints
    kept: Ints
    best: Ints
    change: Ints
    queue: Ints
    queued: Ints
    stream: Stream
    state: Any


def make_walk(size: int, rng: np.random.Generator) -> Walk:
    trial, kept, best, change, queue, queued = np.zeros((6, size + 2), np.int64)
    return Walk(trial, kept, best, change, queue, queued, make_stream(rng), np.zeros(1, _STATE))


def restart(line: Timeline, walk: Walk, sequence: Ints) -> None:
    n = line.size
    line.job[1:-1] = walk.trial[1:-1] = walk.queue[:n] = sequence
    walk.queued[:] = 3
    walk.state[0] = (NO_CUTOFF, NO_CUTOFF, NO_CUTOFF, 0, 0, n, 1, 0, 0, 0)


class Move(NamedTuple):
    """The blocks [first, left) and [right, stop) change places."""

    first: int
    left: int
    right: int
    stop: int
    flip_left: bool
    flip_right: bool


@inline_kernel
def _copy(source: Ints, target: Ints, first: int, stop: int) -> None:
    for position in range(first, stop):
        target[at(position)] = source[at(position)]


@inline_kernel
def _place(source: Ints, target: Ints, first: int, stop: int, flip: bool, to: int) -> int:
    for step in range(stop - first):
        target[at(to + step)] = source[at(stop - 1 - step if flip else first + step)]
    return to + stop - first


@inline_kernel
def write_move(jobs: Ints, trial: Ints, move: Move) -> None:
    to = _place(jobs, trial, move.right, move.stop, move.flip_right, move.first)
    to = _place(jobs, trial, move.left, move.right, False, to)
    _place(jobs, trial, move.first, move.left, move.flip_left, to)


@inline_kernel
def _wake(walk: Walk, job: int, side: int) -> None:
    state = walk.state[0]
    if not walk.queued[at(job)]:
        walk.queue[at(state.waiting)] = job
        state.waiting += 1
    walk.queued[at(job)] |= side


@inline_kernel
def _commit(line: Timeline, walk: Walk, move: Move) -> None:
    for cut in (move.first, move.left, move.right, move.stop):
        if cut > 1:
            _wake(walk, line.job[at(cut - 1)], 2)
        if cut <= line.size:
            _wake(walk, line.job[at(cut)], 1)
    _copy(walk.trial, line.job, move.first, move.stop)
    walk.state[0].stale = min(walk.state[0].stale, move.first)


@inline_kernel
def _find(values: Ints, count: int, wanted: int) -> int:
    found = 0
    for index in range(count):
        found = max(found, index if values[at(index)] == wanted else 0)
    return found


@inline_kernel
def _insertion(first: int, stop: int, reverse: bool, place: int) -> Move:
    if place < first:
        return Move(place + 1, first, first, stop, False, reverse)
    return Move(first, stop, stop, place + 1, reverse, False)


@inline_kernel
def _swap(position: int, place: int) -> Move:
    first, last = min(position, place), max(position, place)
    return Move(first, first + 1, last, last + 1, False, False)


@inline_kernel
def _try_block(
    arrays: Arrays, line: Timeline, walk: Walk, settings: Settings, first: int, stop: int, reverse: bool
) -> bool:
    state = walk.state[0]
    state.looked += 1
    if first == stop:
        least = estimate_swaps(arrays, line, first, settings.leeway, walk.change)
    else:
        least = estimate_insertions(arrays, line, first, stop, reverse, settings.leeway, walk.change)
    for _ in range(settings.tries):
        if least >= 0:
            break
        place = _find(walk.change, line.size + 1, least)
        move = _swap(first, place) if first == stop else _insertion(first, stop, reverse, place)
        write_move(line.job, walk.trial, move)
        state.priced += 1
        if trial_cost(arrays, line, walk.trial, move.first, move.stop, state.cost) < state.cost:
            _commit(line, walk, move)
            state.moved += 1
            return True
        _copy(line.job, walk.trial, move.first, move.stop)
        least = walk.change[at(place)] = 0
        for place in range(line.size + 1):
            least = min(least, walk.change[at(place)])
    return False


@inline_kernel
def _improve(arrays: Arrays, line: Timeline, walk: Walk, settings: Settings) -> None:
    state = walk.state[0]
    pick = at(below(walk.stream, state.waiting))
    job = walk.queue[pick]
    state.waiting -= 1
    walk.queue[pick] = walk.queue[at(state.waiting)]
    sides, walk.queued[at(job)] = walk.queued[at(job)], 0
    position = _find(line.job, line.size + 1, job)
    for length in range(1 - settings.swaps, settings.longest + 1):
        for kind in range(1 if length < 2 else 4 if length <= settings.reversible else 2):
            first = position - length + 1 if kind & 1 else position
            if length > 1 and not sides >> (kind & 1) & 1:
                continue
            if (
                first >= 1
                and first + length <= line.size + 1
                and _try_block(arrays, line, walk, settings, first, first + length, kind > 1)
            ):
                return


@inline_kernel
def _judge(line: Timeline, walk: Walk, settings: Settings) -> None:
    state = walk.state[0]
    state.iterations += 1
    state.stalled += 1
    if state.cost < state.best_cost:
        state.best_cost, state.stalled = state.cost, 0
        _copy(line.job, walk.best, 1, line.size + 1)
    allowed = -settings.heat * state.best_cost / line.size * math.log(uniform(walk.stream))
    if state.cost - state.kept_cost <= allowed:
        state.kept_cost = state.cost
        _copy(line.job, walk.kept, 1, line.size + 1)
    else:
        for position in range(line.size, 0, -1):
            if line.job[at(position)] != walk.kept[at(position)]:
                line.job[at(position)] = walk.trial[at(position)] = walk.kept[at(position)]
                state.stale = position


@inline_kernel
def _kick(line: Timeline, walk: Walk, settings: Settings) -> None:
    n = line.size
    centre = below(walk.stream, n)
    for _ in range(1 + below(walk.stream, settings.kicks)):
        one = 1 + below(walk.stream, min(settings.kick_block, n // 2))
        other = 1 + below(walk.stream, min(settings.kick_block, n // 2))
        span = one + other + below(walk.stream, min(settings.kick_reach, n - one - other + 1))
        first = 1 + min(max(0, centre - below(walk.stream, span)), n - span)
        move = Move(first, first + one, first + span - other, first + span, False, False)
        write_move(line.job, walk.trial, move)
        _commit(line, walk, move)


@kernel
def advance(
    arrays: Arrays, line: Timeline, walk: Walk, settings: Settings, iterations: int, patience: int, steps: int
) -> bool:
    state = walk.state[0]
    for _ in range(steps):
        if state.stale <= line.size:
            state.cost = retime(arrays, line, state.stale)
            state.stale = line.size + 1
            if state.cost == state.kept_cost and _same(line, walk):
                for index in range(state.waiting):
                    walk.queued[at(walk.queue[at(index)])] = 0
                state.waiting = 0
        if state.waiting and state.cost:
            _improve(arrays, line, walk, settings)
            continue
        _judge(line, walk, settings)
        if (
            state.iterations >= iterations
            or state.stalled >= patience
            or state.best_cost == 0
            or line.size < 2
        ):
            return True
        _kick(line, walk, settings)
    return False


@inline_kernel
def _same(line: Timeline, walk: Walk) -> bool:
    differing = 0
    for position in range(1, line.size + 1):
        differing += line.job[at(position)] != walk.kept[at(position)]
    return differing == 0
