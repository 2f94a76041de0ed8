"""One walk of the iterated local search: descend, keep or drop the result, kick, and descend again.

All state is in records, so a walk runs in short batches, with the same result however they are cut.

A sequence's *breach* is its time past deadlines, with each forbidden pair counted as a typical job's time.
The price of it rises while the walk keeps infeasible sequences, and falls while it keeps feasible ones.
"""

import math

import numpy as np

from heuristics.ils.descent import AFTER, BEFORE, commit, copy, improve, wake
from heuristics.ils.kicks import leap, regroup, shuffle
from heuristics.ils.moves import write_move
from heuristics.ils.records import Record, at, layout, make_record
from heuristics.ils.scan import Scan, forget_rows
from heuristics.ils.timeline import Timeline, jobs_of, retime
from heuristics.pricing import make_tariff
from heuristics.stream import below, uniform
from psumaa.arrays import if_wide
from psumaa.instance import Arrays, Instance, Ints, WideArrays
from psumaa.jit import inline_kernel, kernel
from psumaa.timing import NO_CUTOFF

Walk = Record

_SWEEP = 0.01  # once the cost has fallen by this share, times have shifted enough to wake every job

_WALK = layout(
    # Sequences by position: the timeline's but for the move being costed, the local optimum that the next
    # kick starts from, and the best. Then the jobs that are awake, and by job the sides that have changed.
    columns="trial kept best queue sides",
    stream=(np.uint64, 1),
    knob=(np.float64, 24),
    count=(np.int64, 80),
    heat=np.float64,  # the temperature, as a share of the best cost
    price=np.float64,
    integers="cost kept_cost best_cost swept_cost kept_breach best_breach iterations stalled awake stale_from "
    "held fence kick_due patience highest_price longest reversible tries block_tries kick_reach small_setup small_link",
)
KNOB = {0: 0, 1: 30, 2: 8, 3: 50, 4: 1, 5: 0, 6: 0, 7: 0, 8: 1, 9: 30, 10: 1.5, 11: 0.9, 12: 1, 13: 1}
OVER = {}


def make_walk(instance: Instance, line: Timeline, seed: int) -> Walk:
    """A walk with the moves that suit the instance. Long blocks pay only where changeovers bind jobs."""
    n = len(instance)
    setup, link = instance.setup[:200, :200], instance.setup_cost[:200, :200]
    binding = setup.any() or link.any() or "forbidden" in instance.extensions
    symmetric = (setup == setup.T).all() and (link == link.T).all()
    walk = make_record(
        _WALK,
        stream=seed,
        heat=min(0.15, 15 / n) / n,
        price=line["price"],
        highest_price=make_tariff(instance).highest,
        longest=2 if not binding else 10 if line["regular"] else 4,
        reversible=3 if binding and symmetric else 1,
        tries=3 if instance.extensions else 1,
        block_tries=3 if instance.extensions else 1,
        kick_reach=60 if line["regular"] else 20,
        small_setup=setup.mean() // 2 if binding else -1,
        small_link=link.mean() // 2,
    )
    for k, v in KNOB.items():
        walk["knob"][k] = v
    for k, v in OVER.items():
        walk[k] = v * walk[k] if k in ("heat", "small_setup") else v
    return walk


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
def _breach(arrays: WideArrays, line: Timeline, walk: Walk) -> tuple[int, int]:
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
def _reprice(arrays: WideArrays, line: Timeline, walk: Walk) -> None:
    factor = 4.0 if walk.best_breach else walk.knob[10] if walk.kept_breach else walk.knob[11]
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
    """While the sequence is infeasible, kick where it is so, and wake the jobs there."""
    breach, centre = _breach(arrays, line, walk)
    if breach:
        _wake_all(line, walk, max(1, centre - 1), centre + 1)
    if not breach or below(walk.stream, 2):
        centre = 1 + below(walk.stream, line.size)
    dice = 100 * uniform(walk.stream)
    hold = 100 * uniform(walk.stream) < walk.knob[6]
    if dice < walk.knob[0]:
        move, origin, target = leap(line, walk)
        hold = walk.knob[12] > 0
        if walk.knob[4]:
            _wake_all(line, walk, move.first, move.stop)
    else:
        if dice < walk.knob[0] + walk.knob[5]:
            move = regroup(line, walk)
            hold = walk.knob[13] > 0
            if walk.knob[14]:
                _wake_all(line, walk, move.first, move.stop)
        else:
            move = shuffle(walk.stream, line.size, walk.kick_reach, centre)
        origin, target = move.first, move.stop - (move.left - move.first)
        if below(walk.stream, 2):
            origin, target = move.stop - 1, move.first + move.stop - move.right - 1
    if hold:
        walk.held = line.job[at(origin)]
        walk.fence = (origin + target) // 2 if target > origin else -((origin + target + 1) // 2)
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
        if walk.kick_due and (walk.stalled >= walk.patience or not walk.cost or line.size < 2):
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
            _wake_all(line, walk, 1, line.size + 1)
        else:
            _judge(arrays, line, walk)
            walk.kick_due = 1
