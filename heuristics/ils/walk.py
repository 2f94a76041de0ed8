"""One walk of the iterated local search: descend, keep or drop the result, kick, and descend again.

The descent looks only at jobs that are awake: those next to a link that a kick or a move has changed.
All state is in arrays, so a walk runs in short batches, with the same result however they are cut.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from heuristics.ils.costing import trial_cost
from heuristics.ils.estimates import NOWHERE, Scan, best_insertion, best_swap, forget_setups, make_scan
from heuristics.ils.moves import Move, insertion, kick, swap, write_move
from heuristics.ils.timeline import Timeline, at, retime
from heuristics.stream import Stream, below, make_stream, uniform
from psumaa.instance import Arrays, Instance, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.timing import NO_CUTOFF

_SWEEP = 0.01  # once the cost has fallen by this share, times have shifted enough to wake every job
_BEFORE, _AFTER = 1, 2  # the side of a job on which its link changed

_FIELDS = ("cost", "kept_cost", "best_cost", "swept_cost", "iterations", "stalled", "awake", "stale_from")
_STATE = np.dtype([(name, np.int64) for name in _FIELDS])


class Walk(NamedTuple):
    """The sequences are by position, as in the timeline."""

    trial: Ints  # the timeline's jobs, but for the move being costed
    kept: Ints  # the local optimum that the next kick starts from
    best: Ints
    queue: Ints  # the jobs that are awake
    sides: Ints  # by job: _BEFORE and _AFTER, or 0 if asleep
    scan: Scan
    stream: Stream
    state: Any  # one record of _STATE
    longest: int  # the longest block that the descent moves
    reversible: int  # the longest that it also tries in reverse
    heat: float  # the temperature, as a share of the best cost
    kick_reach: int


def make_walk(instance: Instance, line: Timeline, seed: int) -> Walk:
    """A walk with the moves that suit the instance. Long blocks pay only where setups bind jobs together."""
    n = len(instance)
    sample = instance.setup[:200, :200]
    trial, kept, best, queue, sides = np.zeros((5, n + 2), np.int64)
    return Walk(
        trial,
        kept,
        best,
        queue,
        sides,
        scan=make_scan(n),
        stream=make_stream(seed),
        state=np.zeros(1, _STATE),
        longest=2 if not sample.any() else 10 if line.regular else 4,
        reversible=3 if sample.any() and (sample == sample.T).all() else 1,
        heat=min(0.15, 15 / n) / n,
        kick_reach=60 if line.regular else 20,
    )


def restart(line: Timeline, walk: Walk, sequence: Ints) -> None:
    """Start again from a sequence."""
    line.job[1:-1] = walk.trial[1:-1] = sequence
    walk.sides[:] = 0
    walk.state[0] = (NO_CUTOFF, NO_CUTOFF, NO_CUTOFF, NO_CUTOFF, 0, 0, 0, 1)


@inline_kernel
def _copy(source: Ints, target: Ints, first: int, stop: int) -> None:
    for position in range(first, stop):
        target[at(position)] = source[at(position)]


@inline_kernel
def _wake(walk: Walk, job: int, side: int) -> None:
    state = walk.state[0]
    if not walk.sides[at(job)]:
        walk.queue[at(state.awake)] = job
        state.awake += 1
    walk.sides[at(job)] |= side


@inline_kernel
def _commit(line: Timeline, walk: Walk, move: Move) -> None:
    """Adopt a move that has been written to `trial`."""
    for cut in (move.first, move.left, move.right, move.stop):
        if cut > 1:
            _wake(walk, line.job[at(cut - 1)], _AFTER)
        if cut <= line.size:
            _wake(walk, line.job[at(cut)], _BEFORE)
    _copy(walk.trial, line.job, move.first, move.stop)
    walk.state[0].stale_from = min(walk.state[0].stale_from, move.first)


@inline_kernel
def _next_awake(line: Timeline, walk: Walk) -> tuple[int, int]:
    """Put a random job to sleep; return its position and its changed sides."""
    state = walk.state[0]
    pick = at(below(walk.stream, state.awake))
    job = walk.queue[pick]
    state.awake -= 1
    walk.queue[pick] = walk.queue[at(state.awake)]
    sides, walk.sides[at(job)] = walk.sides[at(job)], 0
    found = 0
    for position in range(1, line.size + 1):
        found = max(found, position if line.job[at(position)] == job else 0)
    return found, sides


@inline_kernel
def _improve(arrays: Arrays, line: Timeline, walk: Walk) -> None:
    """Make the first move that pays among the best swap of one awake job, and the best insertion of each
    block that has the job, and a changed link, at one end."""
    position, sides = _next_awake(line, walk)
    cost = walk.state[0].cost
    for length in range(walk.longest + 1):  # 0 stands for the swap
        for variant in range(1 if length < 2 else 4 if length <= walk.reversible else 2):
            side, reverse = _AFTER if variant & 1 else _BEFORE, variant > 1
            first = position - length + 1 if side == _AFTER else position
            if length > 1 and not (sides & side and first >= 1 and first + length <= line.size + 1):
                continue
            if length:
                place = best_insertion(arrays, line, walk.scan, first, first + length, reverse)
                move = insertion(first, first + length, reverse, place)
            else:
                place = best_swap(arrays, line, walk.scan, position)
                move = swap(position, place)
            if place != NOWHERE:
                write_move(line.job, walk.trial, move)
                if trial_cost(arrays, line, walk.trial, move.first, move.stop, cost) < cost:
                    _commit(line, walk, move)
                    return
                _copy(line.job, walk.trial, move.first, move.stop)


@inline_kernel
def _stop_if_back(line: Timeline, walk: Walk) -> None:
    """End a descent that has only undone its kick."""
    state = walk.state[0]
    if state.cost != state.kept_cost:
        return
    for position in range(1, line.size + 1):
        if line.job[at(position)] != walk.kept[at(position)]:
            return
    while state.awake:
        state.awake -= 1
        walk.sides[at(walk.queue[at(state.awake)])] = 0


@inline_kernel
def _judge(line: Timeline, walk: Walk) -> None:
    """Keep the local optimum by the rule of annealing, or else go back to the one kept before."""
    state = walk.state[0]
    state.iterations += 1
    state.stalled += 1
    if state.cost < state.best_cost:
        state.best_cost, state.stalled = state.cost, 0
        _copy(line.job, walk.best, 1, line.size + 1)
    if state.cost - state.kept_cost <= -walk.heat * state.best_cost * math.log(1 - uniform(walk.stream)):
        state.kept_cost = state.cost
        _copy(line.job, walk.kept, 1, line.size + 1)
        return
    for position in range(line.size, 0, -1):
        if line.job[at(position)] != walk.kept[at(position)]:
            line.job[at(position)] = walk.trial[at(position)] = walk.kept[at(position)]
            state.stale_from = position


@kernel
def advance(arrays: Arrays, line: Timeline, walk: Walk, iterations: int, patience: int, steps: int) -> bool:
    """Take up to `steps` steps, each of which looks at one job or ends a descent.

    Return True once the walk has made `iterations` descents, or `patience` in a row that did not better
    its best, or has reached cost 0. Until then, `state.cost` is the cost of the timeline's jobs.
    """
    state = walk.state[0]
    while True:
        if state.stale_from <= line.size:
            state.cost = retime(arrays, line, state.stale_from)
            state.stale_from = line.size + 1
            forget_setups(walk.scan)
            _stop_if_back(line, walk)
        if steps == 0:
            return False
        steps -= 1
        if state.awake and state.cost:
            _improve(arrays, line, walk)
            continue
        if state.cost < (1 - _SWEEP) * state.swept_cost:
            state.swept_cost = state.cost
            for job in range(line.size):
                _wake(walk, job, _BEFORE | _AFTER)
            continue
        _judge(line, walk)
        if state.iterations >= iterations or state.stalled >= patience or not state.cost or line.size < 2:
            return True
        move = kick(walk.stream, line.size, walk.kick_reach)
        write_move(line.job, walk.trial, move)
        _commit(line, walk, move)
