"""One walk of the iterated local search: descend, keep or drop the result, kick, and descend again.

All state is in records, so a walk runs in short batches, with the same result however they are cut.

A sequence's *breach* is its time past deadlines, with each forbidden pair counted as a typical job's time.
The price of it rises while the walk keeps infeasible sequences, and falls while it keeps feasible ones.
"""

import math
from typing import Any

import numpy as np

from heuristics.ils.costs.scan import Scan, forget_rows
from heuristics.ils.costs.timeline import Timeline, jobs_of, retime
from heuristics.ils.records import Record, at, layout, make_record
from heuristics.ils.walks.descent import AFTER, BEFORE, commit, copy, improve, wake
from heuristics.ils.walks.kicks import leap, shuffle
from heuristics.ils.walks.moves import write_move
from heuristics.pricing import make_tariff
from heuristics.stream import below, uniform
from psumaa.arrays import if_wide
from psumaa.instance import Arrays, Instance, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.timing import NO_CUTOFF

Walk = Record

_SWEEP = 0.01  # once the cost has fallen by this share, times have shifted enough to wake every job
_FIRST_RISE, _RISE, _FALL = 4.0, 1.5, 0.9  # of the price, per descent; the first until one is feasible

_WALK = layout(
    # Sequences by position: the timeline's but for the move being costed, the local optimum that the next
    # kick starts from, and the best. Then the jobs that are awake, and by job the sides that have changed.
    columns="trial kept best queue sides",
    stream=(np.uint64, 1),
    heat=np.float64,  # the temperature, as a share of the best cost
    leaps=np.float64,  # their share of the kicks
    price=np.float64,
    integers="cost kept_cost best_cost swept_cost kept_breach best_breach iterations stalled awake "
    "stale_from kick_due patience highest_price kick_reach "
    "held fence "  # a job that has leapt stays above this position, or below it if it is negative
    "longest reversible "  # the longest block that the descent moves, and that it also tries in reverse
    "small_setup small_link",  # changeovers up to these do not end a batch
)


def make_walk(instance: Instance, line: Timeline, seed: int, settings: dict[str, Any]) -> Walk:
    """A walk with the fields that `settings.settings_for` chooses."""
    highest = make_tariff(instance).highest
    return make_record(_WALK, stream=seed, price=line["price"], highest_price=highest, **settings)


def restart(line: Timeline, walk: Walk, sequence: Ints, patience: int) -> None:
    """Start again from a sequence, for a walk that ends after `patience` descents without a gain."""
    jobs_of(line)[:] = walk["trial"][1 : len(sequence) + 1] = sequence
    walk["sides"][: len(sequence)] = 0
    for name in ("kept_cost", "best_cost", "swept_cost", "best_breach"):
        walk[name] = NO_CUTOFF
    for name in ("stalled", "awake", "kick_due"):
        walk[name] = 0
    walk["stale_from"], walk["held"], walk["patience"] = 1, -1, patience


@inline_kernel
def _wake_all(line: Timeline, walk: Walk, first: int, stop: int) -> None:
    for position in range(first, stop):
        wake(walk, line.job[at(position)], BEFORE | AFTER)


@inline_kernel
def _stop_if_back(line: Timeline, walk: Walk) -> None:
    """End a descent that has only undone its kick."""
    if walk.cost != walk.kept_cost:
        return
    for position in range(1, line.size + 1):
        if line.job[at(position)] != walk.kept[at(position)]:
            return
    while walk.awake:
        walk.awake -= 1
        walk.sides[at(walk.queue[at(walk.awake)])] = 0


@if_wide(lambda arrays, line, walk: (0, 0))
def _breach(arrays: Any, line: Timeline, walk: Walk) -> tuple[int, int]:
    """The timeline's breach, and a random position that has a part in it."""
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
def _reprice(arrays: Any, line: Timeline, walk: Walk) -> None:
    factor = _FIRST_RISE if walk.best_breach else _RISE if walk.kept_breach else _FALL
    walk.price = max(1.0, min(walk.price * factor, walk.highest_price))
    price = int(walk.price)
    if price != line.price:
        walk.kept_cost += (price - line.price) * walk.kept_breach
        line.price, walk.stale_from = price, 1


@inline_kernel
def _judge(arrays: Arrays, line: Timeline, walk: Walk) -> None:
    """Keep the local optimum by the rule of annealing, or else go back to the one kept before."""
    breach, _ = _breach(arrays, line, walk)
    cost = walk.cost - line.price * breach
    walk.iterations += 1
    walk.stalled += 1
    if breach < walk.best_breach or (breach == walk.best_breach and cost < walk.best_cost):
        walk.best_breach, walk.best_cost, walk.stalled = breach, cost, 0
        copy(line.job, walk.best, 1, line.size + 1)
    temperature = walk.heat * (walk.best_cost + line.price * walk.best_breach)
    if walk.cost - walk.kept_cost <= -temperature * math.log(1 - uniform(walk.stream)):
        walk.kept_cost, walk.kept_breach = walk.cost, breach
        copy(line.job, walk.kept, 1, line.size + 1)
    for position in range(line.size, 0, -1):
        if line.job[at(position)] != walk.kept[at(position)]:
            line.job[at(position)] = walk.trial[at(position)] = walk.kept[at(position)]
            walk.stale_from = position
    _reprice(arrays, line, walk)


@inline_kernel
def _kick(arrays: Arrays, line: Timeline, walk: Walk) -> None:
    """A job that leaps is held on its new side while the others make room. Where the sequence is infeasible,
    jobs are woken, and half of the other kicks fall."""
    breach, centre = _breach(arrays, line, walk)
    if breach:
        _wake_all(line, walk, max(1, centre - 1), min(centre, line.movable) + 1)
    if not breach or below(walk.stream, 2):
        centre = 1 + below(walk.stream, line.movable)
    if uniform(walk.stream) < walk.leaps:
        move, origin, target = leap(line, walk.stream)
        walk.held = line.job[at(origin)]
        walk.fence = (origin + target) // 2 if target > origin else -((origin + target + 1) // 2)
        _wake_all(line, walk, move.first, move.stop)
    else:
        move = shuffle(walk.stream, line.movable, walk.kick_reach, centre)
    write_move(line.job, walk.trial, move)
    commit(line, walk, move)


@kernel
def advance(arrays: Arrays, line: Timeline, scan: Scan, walk: Walk, iterations: int, steps: int) -> bool:
    """Take up to `steps` steps, each of which looks at one job, ends a descent or kicks. Pause sooner if
    `walk.iterations` reaches `iterations`. `walk.cost` is then the priced cost of the timeline's jobs.

    Return True once the walk has ended: its patience is used up, or it has reached cost 0.
    """
    while True:
        if walk.stale_from <= line.size:
            walk.cost = retime(arrays, line, walk.stale_from)
            walk.stale_from = line.size + 1
            forget_rows(scan)
            _stop_if_back(line, walk)
        if walk.kick_due and (walk.stalled >= walk.patience or not walk.cost or line.movable < 2):
            return True
        if steps == 0 or walk.iterations >= iterations:
            return False
        steps -= 1
        if walk.kick_due:
            _kick(arrays, line, walk)
            walk.kick_due = 0
        elif walk.awake and walk.cost:
            improve(arrays, line, scan, walk)
        elif walk.held >= 0:
            wake(walk, walk.held, BEFORE | AFTER)
            walk.held = -1
        elif walk.cost < (1 - _SWEEP) * walk.swept_cost:
            walk.swept_cost = walk.cost
            _wake_all(line, walk, 1, line.movable + 1)
        else:
            _judge(arrays, line, walk)
            walk.kick_due = 1
