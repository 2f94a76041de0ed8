"""Starts for many jobs: a beam search, guided by prices of the machine's time.

Moves of a few jobs cannot settle which of hundreds belong in which period. Prices can. A partial sequence is
judged by its cost, the price of the time that it has used, and what each other job would pay in the time that
is left.
"""

from collections.abc import Generator
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.ils.prices import Floats, Guide, Pricing, potentials
from psumaa import model
from psumaa.arrays import at, end_cost
from psumaa.instance import Instance, Ints
from psumaa.jit import kernel

RULES = frozenset({"setup_cost", "initial_setup_cost"})
WIDEST = 2**16  # a parent's number is stored in 16 bits

_MARGIN = 0.1  # the time that has a price around a schedule, as a share of its span
_OUTLIERS = 0.02  # the share of the jobs at either end that do not count toward that span
_PRICINGS, _STRIDE = 10, 200  # the fewest in a search, and the most jobs between two of them
_WIDTH_PER_BATCH = 500  # a wider beam yields more than once a job, so that its batches measure its work
_CANDIDATES, _NEAR = 64, 320  # the jobs that may come next, and those that get potentials
_SPARE = 2  # the extensions that are kept for each place in the beam, as some are alike
_SHARPNESS = 0.7  # the temperature of the potentials, as a share of the prices'
_PATIENCE = 1.5  # a job waits for its due window while time costs less than this many times its earliness


class _Beam(NamedTuple):
    """Partial sequences of equal length, from the most promising."""

    last: Ints  # the last job's place among the candidates
    end: Ints
    cost: Ints
    key: Ints  # a hash of the set of jobs
    left: Ints  # a bit a job
    rest: NDArray[np.float32]  # by knot: what is paid up to there, and the softmins of the jobs left


class _Candidates(NamedTuple):
    """The jobs that may come next."""

    job: Ints
    data: model.Jobs
    soonest: Ints  # the end that it waits for
    forced: Ints  # from this end on, no other job need be tried
    setup: Ints  # by the candidate before, and this one
    pair_cost: Ints
    later: Floats  # by candidate and knot
    out_of: Floats  # its potential for a successor
    key: Ints
    last_key: Ints  # tells which job is last, if that matters


@kernel
def _extend(
    beam: _Beam,
    following: _Candidates,
    knots: Floats,
    children: Ints,
    values: Floats,
    state: Ints,
    cutoff: float,
) -> None:
    """Add a row of parent, candidate, end and cost for each extension with a value below the cutoff, until
    there is no room. `state` holds the next parent and the number of rows."""
    (parent, count), data, scale = state, following.data, 1 / (knots[1] - knots[0])
    while parent < len(beam.end) and count + len(data) <= len(values):
        rest, left, free, spent = beam.rest[parent], beam.left[parent], beam.end[parent], beam.cost[parent]
        setup, pair_cost = following.setup[beam.last[parent]], following.pair_cost[beam.last[parent]]
        for index in range(len(data)):
            one, job = at(index), following.job[at(index)]
            if not left[at(job >> 6)] >> (job & 63) & 1:
                continue
            end = max(free + setup[one] + data.processing_time[one], following.soonest[one])
            cost = spent + pair_cost[one] + end_cost(data, one, end, end)
            steps = max(0.0, (end - knots[0]) * scale)
            knot = int(min(np.sqrt(steps), len(knots) - 2))
            low = rest[at(knot)] - following.later[one, at(knot)]
            high = rest[at(knot + 1)] - following.later[one, at(knot + 1)]
            value = cost + low + (steps - knot * knot) / (2 * knot + 1) * (high - low) + following.out_of[one]
            if value < cutoff:
                row, values[at(count)] = children[at(count)], value
                row[0], row[1], row[2], row[3] = parent, index, end, cost
                count += 1
            if end >= following.forced[one]:
                break
        parent += 1
    state[0], state[1] = parent, count


@kernel
def _select(beam: _Beam, following: _Candidates, children: Ints, seen: Ints, new: _Beam, path: Any) -> int:
    """Fill the new beam with the first of the children that are not alike, and `path` with their parents and
    jobs. Return their number. `seen` is an empty hash table. One more row of `left` gets the union."""
    count, union = 0, new.left[len(new.end)]
    for child in range(len(children)):
        parent, one = children[child, 0], children[child, 1]
        job, key = following.job[one], beam.key[parent] ^ following.key[one]
        mark = (key ^ following.last_key[one]) | 2**62
        slot = mark & (len(seen) - 1)
        while seen[slot] and seen[slot] != mark:
            slot = (slot + 1) & (len(seen) - 1)
        if seen[slot] or count == len(new.end):
            continue
        seen[slot], path[0, count], path[1, count] = mark, parent, job
        new.last[count], new.key[count] = one, key
        new.end[count], new.cost[count] = children[child, 2], children[child, 3]
        left, rest, later = new.left[count], new.rest[count], following.later[one]
        for word in range(len(left)):
            left[at(word)] = beam.left[at(parent), at(word)] ^ ((word == job >> 6) << (job & 63))
            union[at(word)] |= left[at(word)]
        for knot in range(len(rest)):
            rest[at(knot)] = beam.rest[at(parent), at(knot)] - later[at(knot)]
        count += 1
    return count


def runs_backward(instance: Instance) -> bool:
    """With tardiness costs alone, the last job's end is known. Then it is best to build a sequence from the
    back, since a job that is on time at the back of the others can go there at no loss (Elmaghraby)."""
    return not (instance.extensions or instance.earliness_cost.any() or _has_setups(instance))


def _has_setups(instance: Instance) -> bool:
    return bool(instance.setup.any() or instance.initial_setup.any() or model.has_pair_costs(instance))


def _mirrored(jobs: model.Jobs) -> model.Jobs:
    """In time that runs back from the last end, a tardy job is early."""
    mirrored, total = jobs.copy(), jobs.processing_time.sum()
    mirrored.due_start, mirrored.due_end = total - jobs.due_end + jobs.processing_time, model.NEVER
    mirrored.earliness_cost, mirrored.tardiness_cost = jobs.tardiness_cost, 0
    return mirrored


class BeamSearch:
    """One search, for a sequence that takes about the time that these `ends` span."""

    def __init__(self, instance: Instance, ends: Ints, pricing: Pricing, width: int) -> None:
        n, self._instance, self._pricing, self._width = len(instance), instance, pricing, width
        self._backward, self._jobs = runs_backward(instance), model.jobs_of(instance).view(np.recarray)
        first, last = np.quantile(ends, [_OUTLIERS, 1 - _OUTLIERS])
        margin = _MARGIN * (last - first) + instance.processing_time.max()
        self._span = max(0, first - margin), last + margin
        if self._backward:
            self._jobs, self._span = _mirrored(self._jobs), (0, 0)
        self._lookahead = 4 * instance.processing_time.mean()  # going backward, for jobs that are nearly due
        self._keys = np.random.default_rng(0).integers(2**62, size=(2, n))
        self._keys[1] *= _has_setups(instance)
        self._later, self._out_of = np.zeros((n, 2 * pricing.periods)), np.zeros(n)
        self._regret = np.zeros((2 * pricing.periods, n))  # what a job gains by starting after a knot

    def run(self) -> Generator[None, None, Ints]:
        n, width = len(self._instance), self._width
        old, new = self._empty_beam(), self._empty_beam()
        old.left[:] = -1
        count, guide, before, paths = 1, None, None, []
        children = np.empty((2 * _SPARE * width + _CANDIDATES + 1, 4), np.int64)
        for position in range(n):
            beam, left = (
                _Beam._make(column[:count] for column in old),
                np.flatnonzero(self._bits(old.left[-1])),
            )
            if guide is None or position % min(_STRIDE, 1 + n // _PRICINGS) == 0:
                guide = yield from self._price(beam, left, guide)
            following = self._candidates(beam, left, guide, before)
            best = _best_children(beam, following, guide.knots, children)
            seen, path = np.zeros(2 << width.bit_length(), np.int64), np.empty((2, width), np.uint16)
            new.left[-1] = 0
            count = _select(beam, following, best, seen, new, path)
            old, new, before = new, old, following.job
            paths.append(path)
            yield from repeat(None, 1 + width // _WIDTH_PER_BATCH)
        sequence, index = np.empty(n, np.int64), old.cost[:count].argmin()
        for position in reversed(range(n)):
            index, sequence[position] = paths[position][:, index]
        return sequence[::-1].copy() if self._backward else sequence

    def _empty_beam(self) -> _Beam:
        last, end, cost, key = np.zeros((4, self._width), np.int64)
        left = np.zeros((self._width + 1, len(self._jobs) // 64 + 1), np.int64)
        return _Beam(last, end, cost, key, left, np.zeros((self._width, self._later.shape[1]), np.float32))

    def _bits(self, words: Ints) -> NDArray[np.uint8]:
        return np.unpackbits(words.view(np.uint8), axis=-1, count=len(self._jobs), bitorder="little")

    def _price(self, beam: _Beam, left: Ints, old: Guide | None) -> Generator[None, None, Guide]:
        """New prices and potentials for the jobs that are `left` anywhere, as suit the leader. Without
        them, a beam that falls behind never hurries."""
        instance, jobs, leader = self._instance, self._jobs[left], self._bits(beam.left[0])[left]
        own, first = np.flatnonzero(leader), max(self._span[0], beam.end[0])
        work = jobs.processing_time[own].sum() * (1.0002 if self._backward else 1 + _MARGIN)
        last = max(self._span[1], first + work, first * 1.000001)  # the knots must differ as floats
        guide = yield from self._pricing.guide(jobs, own, first, last, old)
        self._regret[:, left], self._later[left], self._out_of[:] = guide.now - guide.later, guide.later.T, 0
        if _has_setups(instance):
            near = own[np.argsort(guide.knots @ guide.share[:, own])[:_NEAR]]
            price = (guide.price @ guide.share[:, near[:_CANDIDATES]]).mean()
            pairs, scale = np.ix_(left[near], left[near]), _SHARPNESS * self._pricing.temperature
            costs = price * instance.setup[pairs] + instance.setup_cost[pairs]
            out_of, into = potentials(guide.share[:, near], costs / scale)
            self._out_of[left[near]] = scale * out_of
            self._later[left[near]] += scale * (out_of + into)[:, None]
        bits = self._bits(beam.left).view(np.int8)
        differ = np.flatnonzero(bits.min(axis=0) < bits.max(axis=0))
        beam.rest[:] = (bits[:, differ] - bits[0, differ]) @ self._later[differ].astype(np.float32)
        beam.rest[:] += guide.paid + (guide.later - guide.later[0])[:, own].sum(axis=1)
        return guide

    def _candidates(self, beam: _Beam, left: Ints, guide: Guide, before: Ints | None) -> _Candidates:
        """The jobs that gain least by coming later. Going backward, those that are on time come first."""
        instance, jobs = self._instance, np.asarray(self._jobs)  # a recarray's fields are slow
        knot, length = int(guide.knots[:-1].searchsorted(beam.end[0])), instance.processing_time
        regret = self._regret[knot, left]
        if self._backward:
            slack = (jobs["due_start"] - length)[left] - beam.end.max()
            regret = np.where(slack < self._lookahead, slack - 2.0**52, regret)
        best = regret.argpartition(min(_CANDIDATES, len(left)) - 1)[:_CANDIDATES]
        job = left[best[regret[best].argsort()]]
        data, opens = jobs[job], jobs["due_start"][job]
        if self._backward:
            soonest, forced = 0 * job, opens
        else:
            knot, bearable = max(0, knot - 1), _PATIENCE * data["earliness_cost"]
            cheap = np.maximum.accumulate(guide.price[knot:-1]).searchsorted(bearable)
            soonest = np.minimum(opens, guide.knots[knot + cheap].astype(np.int64) * (cheap > 0))
            forced = np.full(len(job), model.NEVER)
        if before is None:
            setup, cost = instance.initial_setup[None, job], instance.initial_setup_cost[None, job]
        else:
            pairs = before[:, None] * len(instance) + job
            setup = instance.setup.take(pairs)
            cost = instance.setup_cost.take(pairs) if model.has_pair_costs(instance) else 0 * pairs
        own = self._later[job], self._out_of[job], self._keys[0, job], self._keys[1, job]
        return _Candidates(job, data, soonest, forced, setup, cost, *own)


def _best_children(beam: _Beam, following: _Candidates, knots: Floats, children: Ints) -> Ints:
    """About half as many as `children` has room for, from the best."""
    values, state, cutoff = np.empty(len(children)), np.zeros(2, np.int64), np.inf
    kept = (len(children) - _CANDIDATES) // 2
    while state[0] < len(beam.end):
        _extend(beam, following, knots, children, values, state, cutoff)
        if state[1] > kept:
            best = values[: state[1]].argpartition(kept)[: kept + 1]
            cutoff, state[1] = values[best[-1]], kept
            values[:kept], children[:kept] = values[best[:-1]], children.take(best[:-1], axis=0)
    return children.take(values[: state[1]].argsort(), axis=0)
