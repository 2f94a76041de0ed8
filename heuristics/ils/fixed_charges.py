"""The search under late fees and rejection costs.

These jump where earliness and tardiness have a slope, so no dual can estimate a move. Simulated annealing in
exact costs chooses the jobs that run and those that are late. It takes turns with the walks, which order the
chosen jobs with a rate in place of each fee.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from heuristics.constraints import in_order, penalty_weights
from heuristics.ils.moves import insertion, nearby_move, swap, write_move
from heuristics.ils.starts import first_start
from heuristics.ils.timeline import layout, make_record
from heuristics.ils.walker import SearchState
from heuristics.stream import below, uniform
from psumaa import model
from psumaa.arrays import at, earliest_start
from psumaa.errors import InputError
from psumaa.instance import Flags, Instance, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.model import NEVER
from psumaa.timing import (
    INFEASIBLE,
    NO_CUTOFF,
    Penalties,
    append_end,
    append_penalised,
    make_scratch,
    order_cost,
    setup_after,
    timed,
)

Strategy = Callable[[SearchState, int], Iterator[None]]
Chain = Any

_MOVES_PER_ITERATION, _STEPS_PER_ITERATION, _STEPS_PER_BATCH = 200, 10_000, 2_000_000
_FIRST_ITERATIONS = 2  # per job, in the first turn of either search
_GROWTH, _GROWTH_WITHOUT_GAIN = 2.0, 1.3  # of a search's turn
_HOT, _COLD = 0.1, 0.01  # temperatures, as shares of a typical charge
_SETUP_PRICE = 8.0  # in temperatures, for a job's length. It leads across plateaus, to room for one more job.
_REACH = 8  # positions
_FEW_JOBS, _MANY_JOBS = 5, 200
_HEAD_START = 4000  # iterations

# Positions count from 1, and the jobs after `size` are left out. A prefix is `busy` for so long, stands idle
# for `floor` at least, and has `spent` so much. Timing can `resume` after the last one in which no job gains
# by waiting. A move puts the jobs of `trial` in place of some others. What is `found` is the whole sequence
# then, less each `dispensable` job that would miss its deadline.
_CHAIN = layout(
    columns="job trial found best busy floor spent resume rejection_cost dispensable",
    stream=(np.uint64, 1),
    temperature=np.float64,
    price=np.float64,
    integers="size best_size best_cost cost overdue forbidden",
)


def search(state: SearchState, seed: int, convex: Strategy) -> Iterator[None]:
    """`convex` is the search for an instance without fixed charges."""
    instance, rng = state.instance, np.random.default_rng(seed)
    state.record(first_start(instance, rng))
    if not model.must_run(instance).any():
        state.record(np.zeros(0, np.int64))
    turns = [partial(_Annealer(state, seed).run, rng), partial(_reorder, state, convex, rng)]
    if (can_wait := _can_wait(instance)).any():
        turns.insert(0, partial(_defer, state, can_wait, rng))
    lengths = [float(_FIRST_ITERATIONS * len(instance))] * len(turns)
    if len(instance) >= _MANY_JOBS and instance.tardiness_cost.any():  # then the order is most of the cost
        yield from _reorder(state, convex, rng, _HEAD_START)
        lengths[-1] = _HEAD_START
    while True:
        for index, turn in enumerate(turns):
            before = state.cost
            yield from turn(int(lengths[index]))
            lengths[index] *= _GROWTH if state.cost < before else _GROWTH_WITHOUT_GAIN


def warm_up() -> None:
    state = SearchState(Instance([1], [0], [0], [0], [0], late_fee=[1]))
    next(_Annealer(state, 0).run(np.random.default_rng(0), 1))


def _lateness(instance: Instance, sequence: Ints) -> Ints:
    return timed(instance, sequence)[0] + (instance.processing_time - instance.due_end)[sequence]


def _by_way_of(
    state: SearchState, inner: SearchState, batches: Iterator[None], back: Callable[[Any], Ints]
) -> Iterator[None]:
    """Search another instance until its state pauses, and take `back` each best sequence."""
    first, known = state.iterations, INFEASIBLE
    for _ in batches:
        if inner.cost < known:
            known = inner.cost
            state.record(back(inner.sequence))
        state.iterations = first + inner.iterations
        yield
        if not inner.cost or inner.iterations >= inner.pause_at:
            return


def _reorder(
    state: SearchState, convex: Strategy, rng: np.random.Generator, iterations: int
) -> Iterator[None]:
    """Search the order of the best sequence's jobs. A fee is spread over its job's lateness, or a span."""
    if state.sequence is None or len(jobs := state.sequence) < 2:
        return
    part, span = model.only(state.instance, jobs), (8 * state.instance.processing_time.mean()) ** rng.random()
    rate = np.ceil(part.late_fee / np.maximum(_lateness(state.instance, jobs), span)).astype(np.int64)
    with suppress(InputError):  # costs near the limits
        inner = SearchState(part.changed(late_fee=None, tardiness_cost=part.tardiness_cost + rate))
        inner.offered, inner.pause_at = np.arange(len(part)), iterations
        inner.record(inner.offered)
        yield from _by_way_of(state, inner, convex(inner, int(rng.integers(2**62))), jobs.take)


def _can_wait(instance: Instance) -> Flags:
    """The jobs that, once they pay their fee, may as well come last."""
    before, optional = model.precedes(instance), instance.rejection_cost < NEVER
    free = (instance.late_fee > 0) & (instance.tardiness_cost == 0) & (instance.deadline == NEVER)
    return free & ~before.any(axis=1) & ~before[optional].any(axis=0)


def _defer(state: SearchState, can_wait: Flags, rng: np.random.Generator, iterations: int) -> Iterator[None]:
    """Anneal as if such a job were left out when it is late, which keeps it out of the others' way."""
    instance, best = state.instance, state.sequence
    deferred = can_wait & (instance.late_fee < model.rejection_costs(instance))
    inner = SearchState(
        instance.changed(
            deadline=np.where(can_wait, instance.due_end, instance.deadline),
            rejection_cost=np.where(deferred, instance.late_fee, instance.rejection_cost),
            late_fee=instance.late_fee * ~can_wait,
        )
    )
    if best is not None:
        inner.record(best[~can_wait[best] | (_lateness(instance, best) <= 0)])
    batches, last = _Annealer(inner, int(rng.integers(2**62))).run(rng, iterations), np.flatnonzero(deferred)
    yield from _by_way_of(state, inner, batches, lambda jobs: np.append(jobs, np.setdiff1d(last, jobs)))


class _Annealer:
    def __init__(self, state: SearchState, seed: int) -> None:
        instance, self._state = state.instance, state
        self._scratch, self._weights = make_scratch(len(instance)), penalty_weights(instance)
        self._chain, self._known = make_record(_CHAIN, stream=seed), -1  # the best cost before the last run
        self._chain["rejection_cost"][: len(instance)] = rejection = model.rejection_costs(instance)
        self._chain["dispensable"][: len(instance)] = (rejection < NEVER) & ~model.precedes(instance).any(
            axis=1
        )
        charges = np.append(rejection[rejection < NEVER], instance.late_fee)
        self._charge = float(np.median(charges[charges > 0])) if charges.any() else 1.0
        self._length = float(instance.processing_time.mean() + instance.setup[:50].mean() / 2)
        self._weight = max(self._weights.initial, math.ceil(self._charge / self._length))

    def run(self, rng: np.random.Generator, iterations: int) -> Iterator[None]:
        """Cool once, from the best sequence and the scale of a charge. If the last run gained nothing, this
        one may begin as hot as the cost of some jobs together, and with only the jobs that must run."""
        state, chain, n = self._state, self._chain, len(self._state.instance)
        cost, stalled, self._known = (
            min(state.cost, state.instance.worst_cost),
            state.cost == self._known,
            state.cost,
        )
        start = first_start(state.instance, rng) if state.sequence is None else state.sequence
        if stalled and rng.random() < _FEW_JOBS / n:
            start = in_order(state.instance, rng.permutation(np.flatnonzero(model.must_run(state.instance))))
        chain["job"][1 : n + 1], chain["size"] = (
            np.append(start, np.setdiff1d(np.arange(n), start)),
            len(start),
        )
        usual = cost / n * (_FEW_JOBS**2 / min(n, 2 * _FEW_JOBS) if stalled else 1) / _HOT
        hot = _HOT * self._charge * max(1, usual / self._charge) ** rng.random() * 2 ** rng.uniform(-1, 0)
        cold = _COLD * min(self._charge, max(1, 10 * cost / n))
        waits = state.instance.earliness_cost.any()  # then timing seldom resumes, and a move takes long
        moves = min(_MOVES_PER_ITERATION, 10 + _STEPS_PER_ITERATION // n) if waits else _MOVES_PER_ITERATION
        batch = max(1, min(iterations // 20, _STEPS_PER_BATCH // (n * moves)))
        price = _SETUP_PRICE * (rng.random() ** 2 if stalled else 1) / self._length
        for temperature in np.geomspace(hot, cold, 1 + iterations // batch):
            chain["temperature"], chain["price"] = temperature, price * temperature
            chain["overdue"], chain["forbidden"] = self._weights.penalties(
                min(self._weight, self._weights.highest)
            )
            chain["best_cost"] = known = state.cost
            feasible = _anneal(state.instance.arrays, chain, self._scratch, batch * moves)
            if chain["best_cost"] < known:
                state.record(np.array(chain["best"][1 : chain["best_size"] + 1]))
            self._weight = max(1, int(0.9 * self._weight)) if feasible else min(2 * self._weight, NEVER)
            state.iterations += batch
            yield


@inline_kernel
def _misses_deadline(arrays: Any, job: np.uint64, setup: int, free: int) -> bool:
    start = max(free + setup, earliest_start(arrays, job, setup))
    return start + arrays.processing_time[job] > arrays.deadline[job]


@kernel
def _cost(
    arrays: Any, chain: Chain, points: Ints, first: int, length: int, stop: int, cutoff: int
) -> tuple[int, int]:
    """The cost with `length` jobs of `trial` in place of those from `first` to before `stop`, but for the
    jobs that are out already; and how many jobs are `found`.

    It gives up if the cost passes `cutoff`, or would if the jobs that are no sooner than before cost no less.
    """
    size, penalties = chain.resume[at(first - 1)], Penalties(chain.overdue, chain.forbidden)
    busy, floor, cost, top = chain.busy[at(size)], chain.floor[at(size)], chain.spent[at(size)], 0
    previous, shift = at(chain.job[at(size)]), stop - first - length
    for position in range(size + 1, chain.size + 1 - shift):
        old = position + shift * (position >= first)
        changed = first <= position < first + length
        job = at(chain.trial[at(position)] if changed else chain.job[at(old)])
        previous = previous if size else job
        setup = setup_after(arrays, previous, job)
        if chain.dispensable[job] and _misses_deadline(arrays, job, setup, busy + floor):
            cost += chain.rejection_cost[job]
            continue
        busy += setup + arrays.processing_time[job]
        top, floor, added, _ = append_penalised(arrays, penalties, previous, job, busy, points, top, floor)
        cost += added + int(chain.price * setup)
        previous, size = job, size + 1
        chain.found[at(size)] = job
        later = position >= first + length and busy + floor >= chain.busy[at(old)] + chain.floor[at(old)]
        if cost + later * (chain.cost - chain.spent[at(old)]) > cutoff:
            return NO_CUTOFF, 0
    return cost + append_end(arrays, busy, points, top, floor)[1], size


@kernel
def _adopt(arrays: Any, chain: Chain, points: Ints, size: int) -> bool:
    """Go on from the jobs that were found, and keep them if they are the best. True if they can be run."""
    n, penalties = len(arrays.processing_time), Penalties(chain.overdue, chain.forbidden)
    busy = floor = top = cost = guide = 0
    previous, feasible = at(chain.found[1]), True
    for other in range(n):
        chain.trial[at(other)] = 0
    for position in range(1, size + 1):
        here, job = at(position), at(chain.found[at(position)])
        setup = setup_after(arrays, previous, job)
        busy += setup + arrays.processing_time[job]
        top, floor, added, allowed = append_penalised(
            arrays, penalties, previous, job, busy, points, top, floor
        )
        cost, guide = cost + added, guide + int(chain.price * setup)
        chain.job[here], chain.busy[here], chain.floor[here] = job, busy, floor
        chain.spent[here], chain.trial[job], previous, feasible = cost + guide, 1, job, feasible and allowed
        chain.resume[here] = position if points[at(top), 0] <= floor else chain.resume[here - at(1)]
    cost += append_end(arrays, busy, points, top, floor)[1]
    chain.size, chain.cost, place = size, cost + guide, size
    for other in range(n if size < n else 0):
        if not chain.trial[at(other)]:
            place, cost = place + 1, cost + chain.rejection_cost[at(other)]
            chain.job[at(place)] = other
    if feasible and cost < chain.best_cost:
        chain.best_cost, chain.best_size = cost, size
        for position in range(1, size + 1):
            chain.best[at(position)] = chain.job[at(position)]
    return feasible


@inline_kernel
def _place_for(arrays: Any, chain: Chain, job: np.uint64) -> int:
    """A position after which a job might go: mostly one that lets it end on time."""
    if below(chain.stream, 8) == 0:
        return chain.size if below(chain.stream, 2) else below(chain.stream, chain.size + 1)
    latest = min(arrays.due_end[job], chain.busy[at(chain.size)] + chain.floor[at(chain.size)] + 1)
    soonest = min(latest, arrays.release_date[job])
    time, low, high = latest - (latest - soonest) * uniform(chain.stream) ** 2, 0, chain.size
    while low < high:
        middle = (low + high + 1) // 2
        ended = chain.busy[at(middle)] + chain.floor[at(middle)] <= time
        low, high = (middle, high) if ended else (low, middle - 1)
    return max(0, low - below(chain.stream, 2))


@inline_kernel
def _exchange(chain: Chain, leaving: int, job: int, place: int) -> tuple[int, int, int]:
    """Write the trial in which the job at `leaving` is left out, and `job` runs after `place`.

    Position 0 and job -1 stand for none.
    """
    first, stop, length = min(leaving or place + 1, place + 1), max(leaving, place) + 1, 0
    for position in range(first, stop + 1):
        if position == place + 1 and job >= 0:
            chain.trial[at(first + length)] = job
            length += 1
        if position < stop and position != leaving:
            chain.trial[at(first + length)] = chain.job[at(position)]
            length += 1
    return first, length, stop


@inline_kernel
def _propose(arrays: Any, chain: Chain) -> tuple[int, int, int, int]:
    """Write a random move to `trial`. Returns where it is, and what it adds to the rejection costs."""
    stream, size = chain.stream, chain.size
    position = 1 + below(stream, len(arrays.processing_time))
    job, kind = chain.job[at(position)], below(stream, 8)
    place, charge = _place_for(arrays, chain, at(job)), chain.rejection_cost[at(job)]
    if position > size or kind == 0:
        if position <= size:  # a job that is out takes the turn of this one, if there is any
            if size == len(arrays.processing_time) or below(stream, 4) == 0:
                first, length, stop = _exchange(chain, position, -1, position)
                return first, length, stop, charge
            job = chain.job[at(size + 1 + below(stream, len(arrays.processing_time) - size))]
            place, charge = _place_for(arrays, chain, at(job)), chain.rejection_cost[at(job)]
        reach = _REACH if below(stream, 2) else size
        leaving = min(size, max(0, place + 2 - below(stream, reach + 1))) * (below(stream, 3) > 0)
        first, length, stop = _exchange(chain, leaving, job, place)
        return (
            first,
            length,
            stop,
            (chain.rejection_cost[at(chain.job[at(leaving)])] if leaving else 0) - charge,
        )
    if size < 2:
        return 1, 0, 1, NEVER
    if kind < 3:
        move = nearby_move(stream, size, _REACH, position)
    elif kind < 5 and place not in (0, position):
        move = swap(position, place)
    else:
        stop = min(size + 1, position + 1 + below(stream, 3) * below(stream, 2))
        if position - 1 <= place < stop:
            return 1, 0, 1, NEVER
        move = insertion(position, stop, False, place)
    write_move(chain.job, chain.trial, move)
    return move.first, move.stop - move.first, move.stop, 0


@kernel
def _anneal(arrays: Any, chain: Chain, points: Ints, moves: int) -> bool:
    """Try so many moves at the chain's temperature. Returns whether any sequence on the way was feasible."""
    feasible, first, length, stop, cutoff = False, 1, 0, 1, NO_CUTOFF
    chain.cost = 0
    for position in range(chain.size + 1):
        chain.spent[at(position)] = 0
    for _ in range(moves):
        if cutoff >= 0:
            cost, size = _cost(arrays, chain, points, first, length, stop, cutoff)
            if cost <= cutoff:
                for position in range(1, chain.resume[at(first - 1)] + 1):
                    chain.found[at(position)] = chain.job[at(position)]
                if (
                    len(arrays.precedence) == 0
                    or order_cost(arrays, chain.found[1 : size + 1], points) < INFEASIBLE
                ):
                    feasible |= _adopt(arrays, chain, points, size)
        first, length, stop, charge = _propose(arrays, chain)
        cutoff = chain.cost - charge - int(chain.temperature * math.log(1 - uniform(chain.stream)))
        cutoff = cutoff if charge < NEVER // 2 else -1
    return feasible
