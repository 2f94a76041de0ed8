"""One walk of the iterated local search: descend, accept or undo the result, perturb, and descend again.

All state is in records, so a walk runs in short batches, with the same result however they are cut.

A sequence's *violation* is its time past deadlines, with each forbidden pair counted as a typical job's time.
Its penalty weight rises while the walk keeps infeasible sequences, and falls while it keeps feasible ones.
"""

import math
from typing import Any

import numpy as np

from heuristics.ils.estimates import (
    NOWHERE,
    Scan,
    best_bridged,
    best_insertion,
    best_swap,
    forget_rows,
    next_best,
)
from heuristics.ils.moves import (
    Move,
    distant_move,
    insertion,
    keeps_precedences,
    nearby_move,
    swap,
    write_move,
)
from heuristics.ils.timeline import Timeline, jobs_of, layout, retime, trial_cost
from heuristics.stream import below, uniform
from psumaa.arrays import at, if_wide
from psumaa.instance import Arrays, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.timing import NO_CUTOFF

Walk = Any

_BEFORE, _AFTER = 1, 2  # the side of a job on which its neighbour changed
_DRAWS = 30  # of a perturbation, until one keeps the precedences
_TRIES = 3  # the most places that are costed for one block
_RESCAN = 0.01  # once the cost has fallen by this share, times have shifted enough to look at every job again
_FIRST_RISE, _RISE, _FALL = 4.0, 1.5, 0.9  # of the weight, per descent; the first until one is feasible

WALK = layout(
    # Sequences by position: the timeline's but for the move being costed, the accepted local optimum, and the
    # best. Then the active jobs, and by job the sides that have changed, which are its don't-look bits.
    columns="trial kept best queue sides",
    stream=(np.uint64, 1),
    temperature=np.float64,  # as a share of the best cost
    distant=np.float64,  # the share of distant moves among the perturbations
    weight=np.float64,
    integers="cost kept_cost best_cost rescan_cost kept_violation best_violation iterations stalled active "
    "stale_from descended patience highest_weight reach "
    "tabu_job tabu_bound "  # after a distant move, the job stays above this position, or below if negative
    "longest reversible "  # the longest block that the descent moves, and that it also tries in reverse
    "farthest "  # the longest block that it moves for the changeovers that this saves, or 0
    "small_setup small_cost",  # changeovers up to these do not end a batch
)


def restart(line: Timeline, walk: Walk, sequence: Ints, patience: int) -> None:
    """Start again from a sequence, for a walk that ends after `patience` descents without a gain."""
    jobs_of(line)[:] = walk["trial"][1 : len(sequence) + 1] = sequence
    walk["sides"][: len(sequence)] = 0
    for name in ("kept_cost", "best_cost", "rescan_cost", "best_violation"):
        walk[name] = NO_CUTOFF
    for name in ("stalled", "active", "descended"):
        walk[name] = 0
    walk["stale_from"], walk["tabu_job"], walk["patience"] = 1, -1, patience


# ---- The descent. It looks only at active jobs: those that have a new neighbour.


@inline_kernel
def _copy(source: Ints, target: Ints, first: int, stop: int) -> None:
    for position in range(first, stop):
        target[at(position)] = source[at(position)]


@inline_kernel
def _activate(walk: Walk, job: int, side: int) -> None:
    if not walk.sides[at(job)]:
        walk.queue[at(walk.active)] = job
        walk.active += 1
    walk.sides[at(job)] |= side


@inline_kernel
def _activate_all(line: Timeline, walk: Walk, first: int, stop: int) -> None:
    for position in range(first, stop):
        _activate(walk, line.job[at(position)], _BEFORE | _AFTER)


@inline_kernel
def _commit(line: Timeline, walk: Walk, move: Move) -> None:
    """Adopt a move that has been written to `trial`."""
    for cut in (move.first, move.left, move.right, move.stop):
        if cut > 1:
            _activate(walk, line.job[at(cut - 1)], _AFTER)
        if cut <= line.movable:
            _activate(walk, line.job[at(cut)], _BEFORE)
    _copy(walk.trial, line.job, move.first, move.stop)
    walk.stale_from = min(walk.stale_from, move.first)


@inline_kernel
def _find(jobs: Ints, first: int, stop: int, job: int) -> int:
    """The job's position, or 0 if it is not in this range."""
    found = 0
    for position in range(first, stop):
        found = max(found, position if jobs[at(position)] == job else 0)
    return found


@inline_kernel
def _next_active(line: Timeline, walk: Walk) -> tuple[int, int]:
    """Take a random job off the queue; return its position and its changed sides."""
    pick = at(below(walk.stream, walk.active))
    job = walk.queue[pick]
    walk.active -= 1
    walk.queue[pick] = walk.queue[at(walk.active)]
    sides, walk.sides[at(job)] = walk.sides[at(job)], 0
    return _find(line.job, 1, line.size + 1, job), sides


@inline_kernel
def _starts_batch(line: Timeline, walk: Walk, position: int) -> bool:
    """Whether the changeover into this position is a large one. So are those at both ends."""
    large = (line.setup[at(position)] > walk.small_setup) | (line.pair_cost[at(position)] > walk.small_cost)
    return large | (position <= 1) | (position > line.movable)


@inline_kernel
def _rest_of_batch(line: Timeline, walk: Walk, position: int, side: int) -> int:
    """The number of jobs from this one to the far end of its batch."""
    length = 1
    while not _starts_batch(line, walk, position - length + 1 if side == _AFTER else position + length):
        length += 1
    return length


@inline_kernel
def _is_tabu(walk: Walk, move: Move) -> bool:
    """Whether the move in `trial` takes the tabu job back across its bound."""
    if walk.tabu_job < 0 or not move.first <= abs(walk.tabu_bound) < move.stop:
        return False
    position, bound = _find(walk.trial, move.first, move.stop, walk.tabu_job), walk.tabu_bound
    return position > 0 and (position <= bound if bound > 0 else position >= -bound)


@inline_kernel
def _pays(arrays: Arrays, line: Timeline, walk: Walk, move: Move) -> bool:
    """Write a move to `trial`, and leave it there only if it lowers the cost."""
    if not keeps_precedences(arrays, line.job, move):
        return False
    write_move(line.job, walk.trial, move)
    allowed = not _is_tabu(walk, move)
    if allowed and trial_cost(arrays, line, walk.trial, move.first, move.stop, walk.cost) < walk.cost:
        return True
    _copy(line.job, walk.trial, move.first, move.stop)
    return False


@inline_kernel
def _improve(arrays: Arrays, line: Timeline, scan: Scan, walk: Walk) -> None:
    """Make the first move that pays among the best swap of one active job, and the best insertion of each
    block that has the job, and a new neighbour, at one end."""
    position, sides = _next_active(line, walk)
    # The kinds are the swap, the short blocks, the rest of a batch, and a long block of either parity.
    for kind in range(walk.longest + (4 if walk.farthest else 2)):
        for variant in range(1 if kind < 2 else 4 if kind <= walk.reversible else 2):
            side, reverse = _AFTER if variant & 1 else _BEFORE, variant > 1
            if kind > 1 and not sides & side:
                continue
            length = kind
            if kind == walk.longest + 1:
                length = _rest_of_batch(line, walk, position, side)
            elif kind > walk.longest:
                step = -1 if side == _AFTER else 1
                length = best_bridged(arrays, line, scan, position, step, kind - 1, walk.farthest)
            first = position - length + 1 if side == _AFTER else position
            inside = (first >= 1) & (first + length <= line.movable + 1)
            if kind > 1 and not (inside and length >= min(kind, walk.longest + 1)):
                continue
            if length:
                place = best_insertion(arrays, line, scan, first, first + length, reverse)
            else:
                place = best_swap(arrays, line, scan, position)
            for _ in range(_TRIES):
                if place == NOWHERE:
                    break
                move = insertion(first, first + length, reverse, place) if length else swap(position, place)
                if _pays(arrays, line, walk, move):
                    _commit(line, walk, move)
                    return
                place = next_best(arrays, line, scan, place)


# ---- Acceptance and perturbation


@inline_kernel
def _stop_if_back(line: Timeline, walk: Walk) -> None:
    """End a descent that has only undone its perturbation."""
    if walk.cost != walk.kept_cost:
        return
    for position in range(1, line.size + 1):
        if line.job[at(position)] != walk.kept[at(position)]:
            return
    while walk.active:
        walk.active -= 1
        walk.sides[at(walk.queue[at(walk.active)])] = 0


@if_wide(lambda arrays, line, walk: (0, 0))
def _violation(arrays: Any, line: Timeline, walk: Walk) -> tuple[int, int]:
    """The timeline's violation, and a random position that has a part in it."""
    total = count = culprit = 0
    for position in range(1, line.size + 1):
        previous, job = at(line.job[at(max(1, position - 1))]), at(line.job[at(position)])
        part = max(0, line.end[at(position)] - arrays.deadline[job])
        part += line.pair_time * arrays.forbidden[previous, job]
        if part:
            total, count = total + part, count + 1
            culprit = position if below(walk.stream, count) == 0 else culprit
    return total, culprit


@if_wide(lambda arrays, line, walk: None)
def _adapt_weight(arrays: Any, line: Timeline, walk: Walk) -> None:
    factor = _FIRST_RISE if walk.best_violation else _RISE if walk.kept_violation else _FALL
    walk.weight = max(1.0, min(walk.weight * factor, walk.highest_weight))
    weight = int(walk.weight)
    if weight != line.weight:
        walk.kept_cost += (weight - line.weight) * walk.kept_violation
        line.weight, walk.stale_from = weight, 1


@inline_kernel
def _accept_or_undo(arrays: Arrays, line: Timeline, walk: Walk) -> None:
    """Keep the local optimum by the rule of annealing, or else go back to the one kept before."""
    violation, _ = _violation(arrays, line, walk)
    cost = walk.cost - line.weight * violation
    walk.iterations += 1
    walk.stalled += 1
    if violation < walk.best_violation or (violation == walk.best_violation and cost < walk.best_cost):
        walk.best_violation, walk.best_cost, walk.stalled = violation, cost, 0
        _copy(line.job, walk.best, 1, line.size + 1)
    temperature = walk.temperature * (walk.best_cost + line.weight * walk.best_violation)
    if walk.cost - walk.kept_cost <= -temperature * math.log(1 - uniform(walk.stream)):
        walk.kept_cost, walk.kept_violation = walk.cost, violation
        _copy(line.job, walk.kept, 1, line.size + 1)
    for position in range(line.size, 0, -1):
        if line.job[at(position)] != walk.kept[at(position)]:
            line.job[at(position)] = walk.trial[at(position)] = walk.kept[at(position)]
            walk.stale_from = position
    _adapt_weight(arrays, line, walk)


@inline_kernel
def _perturb(arrays: Arrays, line: Timeline, walk: Walk) -> None:
    """A job that moves far may not go back while the others make way. Where the sequence is infeasible, jobs
    become active, and half of the nearby moves fall."""
    violation, centre = _violation(arrays, line, walk)
    if violation:
        _activate_all(line, walk, max(1, centre - 1), min(centre, line.movable) + 1)
    for draw in range(_DRAWS):
        if not violation or below(walk.stream, 2):
            centre = 1 + below(walk.stream, line.movable)
        distant, origin, target = uniform(walk.stream) < walk.distant, 0, 0
        if distant:
            move, origin, target = distant_move(line, walk.stream)
        else:
            move = nearby_move(walk.stream, line.movable, 1 + (walk.reach - 1 >> draw // 3), centre)
        if keeps_precedences(arrays, line.job, move):
            if distant:
                walk.tabu_job = line.job[at(origin)]
                walk.tabu_bound = (origin + target) // 2 if target > origin else -((origin + target + 1) // 2)
                _activate_all(line, walk, move.first, move.stop)
            write_move(line.job, walk.trial, move)
            _commit(line, walk, move)
            return


@kernel
def advance(arrays: Arrays, line: Timeline, scan: Scan, walk: Walk, iterations: int, steps: int) -> bool:
    """Take up to `steps` steps, each of which looks at one job, ends a descent or perturbs. Pause sooner if
    `walk.iterations` reaches `iterations`. `walk.cost` is then the penalised cost of the timeline's jobs.

    Return True once the walk has ended: its patience is used up, or it has reached cost 0.
    """
    while True:
        if walk.stale_from <= line.size:
            walk.cost = retime(arrays, line, walk.stale_from)
            walk.stale_from = line.size + 1
            forget_rows(scan)
            _stop_if_back(line, walk)
        if walk.descended and (walk.stalled >= walk.patience or not walk.cost or line.movable < 2):
            return True
        if steps == 0 or walk.iterations >= iterations:
            return False
        steps -= 1
        if walk.descended:
            _perturb(arrays, line, walk)
            walk.descended = 0
        elif walk.active and walk.cost:
            _improve(arrays, line, scan, walk)
        elif walk.tabu_job >= 0:
            _activate(walk, walk.tabu_job, _BEFORE | _AFTER)
            walk.tabu_job = -1
        elif walk.cost < (1 - _RESCAN) * walk.rescan_cost:
            walk.rescan_cost = walk.cost
            _activate_all(line, walk, 1, line.movable + 1)
        else:
            _accept_or_undo(arrays, line, walk)
            walk.descended = 1
