"""A bound for long changeovers: a schedule is a path of batches, and a batch serves a job at most once.

A batch is a stretch of time in which the machine is set up for one family. Each job has a multiplier, and
each family its own prices of time. A batch earns the price of all its time. It takes each job of its family
whose multiplier exceeds its cost and the price of its time, somewhere within. The cheapest path of batches
and changeovers is a bound, for any grouping into families.
"""

from typing import NamedTuple

import numpy as np

from milp.core.ascent import Ascent, Floats
from milp.core.bounds import Bounds
from milp.core.empty_time import NO_SKIPS
from milp.core.engine import Effort, watch
from milp.core.windows import time_windows
from milp.lagrangian.families import Families, long_changeovers
from milp.lagrangian.grid import Grid, cost_at, ever_coarser
from psumaa import model
from psumaa.arrays import at
from psumaa.clock import Clock
from psumaa.instance import Instance, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.jit.records import Records, record
from psumaa.model import NEVER
from psumaa.schedule import Schedule

_RULES = model.HARD_WINDOWS | model.PAIR_RULES | model.ORDER_RULES | {"late_fee"}
_JOBS = range(60, 401)  # with fewer, branching has a proof sooner; with more, the ascent takes too long
_WEAK = 0.7  # it is not tried where the bound has reached this share of the cost
_MOST_STEPS, _STEPS_PER_JOB = 2**15, 400
_LONGEST = 20  # a job, in mean jobs: the work of a pass grows with it
_SAMPLES_PER_JOB = 1.5, 3, 8  # of the steps, in the ascent
_JOBS_PER_KNOT = 2
_TOGETHER, _REACH = 0.1, 0.1  # how much prices and multipliers move as one, and over what share of the time
_STALL = 0.02  # an ascent ends when two passes for each unknown close less than this share of the gap
_WORK_PER_CELL, _CELLS_PER_CALL = 6, 2**16
_LARGE = 2**58  # no scaled path passes this

# A batch that begins at a sample costs `opened` with the path before it, whose last family is `before`, and
# `value` with its jobs so far. The cheapest path that ends there costs `closed`, and its batch `began` then.
_SAMPLE = record("opened before value closed began")


def run_if_weak(bounds: Bounds, effort: Effort) -> None:
    """After a bound from paths of jobs."""
    instance, weak = bounds.instance, (bounds.lower or 0) < _WEAK * bounds.upper
    even = instance.processing_time.max() <= _LONGEST * instance.processing_time.mean()
    suits = weak and even and len(instance) in _JOBS and not model.unhandled_rules(instance, _RULES)
    if suits and (families := long_changeovers(instance)):
        run(bounds, effort, families)


def run(bounds: Bounds, effort: Effort, families: Families) -> None:
    """The ascent looks at only some of the steps, and then at more."""
    instance, best = bounds.instance, bounds.incumbent
    if best is None:
        return
    windows = time_windows(instance, bounds.upper - 1)
    most = min(_MOST_STEPS, _STEPS_PER_JOB * len(instance))
    grids = ever_coarser(instance, windows, windows.latest.max() / most, NO_SKIPS)
    grid = next((grid for grid in grids if grid.latest.max() <= most), None)
    if grid is None or not grid.latest.any() or 64 * len(instance) * grid.latest.max() > effort.room:
        return
    batches = Batches(instance, grid, families, bounds.upper, effort.clock)
    dual = _Dual(batches, best, grid.step)
    ascent, work = dual.start, 0
    for samples in _SAMPLES_PER_JOB:
        stride, tops = max(1, int(batches.tables.length.mean() / samples)), [-np.inf, -np.inf]
        while len(tops) < 4 or tops[-1] - tops[-3] > _STALL * (bounds.upper - tops[-1]) > 0:
            for _ in range(len(ascent.point)):
                ascent.tell(*dual.evaluate(ascent.point, stride), bounds.upper)
                effort.pause(work := work + _WORK_PER_CELL * batches.tables.cost.size // stride)
            tops.append(ascent.top)
            bounds.raise_lower(dual.evaluate(ascent.centre, 1)[0])
            if bounds.proven:
                return
        ascent.restart()


class _Dual:
    """The unknowns are each job's multiplier for a step of its length, and each family's prices at knots."""

    def __init__(self, batches: "Batches", schedule: Schedule, step: int) -> None:
        instance, jobs, tables = schedule.instance, batches.jobs, batches.tables
        ends = np.array(schedule.start)[np.argsort(schedule.sequence)][jobs] + instance.processing_time[jobs]
        knots = np.linspace(0, 1.1 * ends.max() / step, 2 + len(jobs) // _JOBS_PER_KNOT)
        place = np.interp(np.arange(len(tables.cost) - 1), knots, np.arange(len(knots)))
        self._batches, self._below = batches, np.minimum(place.astype(int), len(knots) - 2)
        self._above = place - self._below  # the share of the next knot
        times = np.append(ends / step, np.tile(knots[:-1], len(tables.paid))) / knots[-1]
        together = _TOGETHER * np.exp(-np.abs(times[:, None] - times) / _REACH)
        start = np.full(len(times), schedule.scaled_cost / tables.length.sum())
        start[: len(jobs)] += model.end_cost(instance, jobs, ends, ends) / tables.length
        self.start = Ascent(start, np.ones(len(times)), together)

    def evaluate(self, point: Floats, stride: int) -> tuple[int, Floats]:
        """The bound, and a subgradient."""
        length, below, above = self._batches.tables.length, self._below, self._above
        own, signed = np.split(point, [len(length)])
        lines = np.pad(np.abs(signed).reshape(len(self._batches.tables.paid), -1), ((0, 0), (0, 1)))
        prices = lines.take(below, axis=1) + np.diff(lines).take(below, axis=1) * above
        value, visits, booked = self._batches.evaluate(own * length, prices, stride)
        count = lines.shape[1]
        slopes = [
            np.bincount(below, row * (1 - above), count) + np.bincount(below + 1, row * above, count)
            for row in booked
        ]
        return value, np.append((1 - visits) * length, np.array(slopes)[:, :-1].ravel() * np.sign(signed))


class _Tables(NamedTuple):
    """The jobs are in order of family, and those of family f begin at `first[f]`.

    A job takes its least lag, and its `cost` by [step, job] holds its least setup cost; it is -1 where it
    cannot end. A changeover takes a `gap` and a `fee` more, by [from, to], with a last row for the start.
    `paid[f, t]` is the price of all steps before t. Every `stride`-th step is a sample.

    `gains[s, j]` is what job j adds to a batch if it ends by sample s + 1, and `taken[s, j]` the least of
    these in the batch that began at s. The first `open[f]` of `live[f]` are where open batches began.
    """

    first: Ints
    length: Ints
    longest: int
    cost: Ints
    gap: Ints
    fee: Ints
    multiplier: Ints
    paid: Ints
    gains: Ints
    taken: Ints
    samples: Records
    live: Ints
    open: Ints
    scale: int = 1
    stride: int = 1


class Batches:
    """With a stride of 1, `evaluate` bounds the schedules on the grid that are cheaper than `upper`."""

    def __init__(self, instance: Instance, grid: Grid, families: Families, upper: int, clock: Clock) -> None:
        self.jobs, self._upper, self._clock = families.of.argsort(kind="stable"), upper, clock
        jobs, first = self.jobs, np.append(0, np.bincount(families.of).cumsum())
        steps = np.arange(grid.latest.max() + 1)[:, None]

        def own_and_between(table: Ints, most: int) -> tuple[Ints, Ints]:
            table = np.where(grid.allowed, table.clip(max=most), most)[np.append(jobs, len(jobs))][:, jobs]
            own = table.min(axis=0)
            return own, np.minimum.reduceat(np.minimum.reduceat(table - own, first), first[:-1], axis=1)

        length, gap = own_and_between(grid.lag, len(steps))
        least, fee = own_and_between(model.pair_costs(instance), upper)
        inside = (np.maximum(grid.earliest[jobs], length) <= steps) & (steps <= grid.latest[jobs])
        cost = np.where(inside, np.minimum(cost_at(instance, grid, jobs, steps) + least, upper), -1)
        by_family = families.number, len(steps)
        self.tables = _Tables(
            first=first,
            length=length,
            longest=int(length.max()),
            cost=cost,
            gap=gap,
            fee=fee,
            multiplier=np.zeros_like(length),
            paid=np.zeros(by_family, np.int64),
            gains=np.zeros_like(cost),
            taken=np.zeros_like(cost),
            samples=np.zeros(by_family, _SAMPLE),
            live=np.zeros(by_family, np.int64),
            open=np.zeros(families.number, np.int64),
        )

    def evaluate(self, multipliers: Floats, prices: Floats, stride: int) -> tuple[int, Ints, Ints]:
        """The bound; and for the cheapest path each job's visits, and by how much it overbooks each step."""
        reach = (self._upper + np.abs(multipliers).sum() + prices.sum()) * len(self.tables.cost)
        scale = int(_LARGE // (1 + reach))
        if scale == 0:  # too large for exact sums
            return 0, np.ones_like(self.jobs), np.zeros(prices.shape, np.int64)
        tables, samples = self.tables._replace(scale=scale, stride=stride), prices.shape[1] // stride
        tables.multiplier[:], tables.open[:], tables.samples["closed"][:, 0] = scale * multipliers, 0, NEVER
        np.cumsum((scale * prices).astype(np.int64), axis=1, out=tables.paid[:, 1:])
        for start in range(0, samples, count := 1 + _CELLS_PER_CALL // len(multipliers)):
            watch(self._clock)
            _forward(tables, start, min(samples, start + count))
        family = int(tables.samples["closed"][:, samples].argmin())
        value = int(tables.samples["closed"][family, samples]) + int(tables.multiplier.sum())
        visits, booked = np.zeros_like(tables.length), np.zeros_like(tables.paid)
        if tables.open[family]:
            _trace(tables, family, samples, visits, booked)
        return -(-value // scale), visits, booked.cumsum(axis=1)[:, :-1]


@inline_kernel
def _in_samples(tables: _Tables, steps: int) -> int:
    return (steps + tables.stride // 2) // tables.stride


@inline_kernel
def _open(tables: _Tables, family: int, now: int) -> None:
    """Begin a batch after the cheapest path that has changed over by now."""
    sample, families, entry = tables.samples[family, now], len(tables.open), NEVER
    for other in range(families + 1):
        then = now - _in_samples(tables, tables.gap[other, family])
        if other != family and then >= 0:
            cost = tables.samples[other, then].closed if other < families else 0
            cost += tables.scale * tables.fee[other, family]
            if cost < entry:
                entry, sample.before = cost, other
    if entry < NEVER:
        sample.opened = entry + tables.paid[family, now * tables.stride]
        tables.live[family, tables.open[family]] = now
        tables.open[family] += 1


@inline_kernel
def _extend(tables: _Tables, family: int, now: int) -> None:
    """Let the open batches take the jobs that end by the next sample, and close the cheapest there.

    Once any job fits in a batch, it gains no less than an older one, which goes if it is no cheaper.
    """
    first, last, end = tables.first[family], tables.first[family + 1], (now + 1) * tables.stride
    gains, length, paid = tables.gains[now, first:last], tables.length[first:last], tables.paid[family]
    for job in range(len(gains)):
        cost, gain = tables.cost[at(end), at(first + job)], -tables.multiplier[at(first + job)]
        gain += tables.scale * cost + paid[at(end)] - paid[at(max(0, end - length[at(job)]))]
        gains[at(job)], tables.taken[at(now), at(first + job)] = min(0, gain) * (cost >= 0), 0
    samples, live, count = tables.samples[family], tables.live[family], tables.open[family]
    young, changed = tables.longest // tables.stride + 1, count
    while changed > 0:
        changed -= 1
        begin = live[at(changed)]
        taken, value = tables.taken[at(begin), first:last], samples[at(begin)].opened
        room = end - begin * tables.stride + tables.stride // 2
        for job in range(len(taken)):
            taken[at(job)] = min(taken[at(job)], gains[at(job)] if length[at(job)] <= room else 0)
            value += taken[at(job)]
        if now - begin > young and value == samples[at(begin)].value:  # so no older one gains
            break
        samples[at(begin)].value = value
    kept = changed
    for begin in live[changed:count]:
        while kept and now - begin > young and samples[live[kept - 1]].value >= samples[begin].value:
            kept -= 1
        live[kept], kept = begin, kept + 1
    best = live[0]
    for begin in live[max(0, kept - young - 1) : kept]:
        best = begin if samples[begin].value < samples[best].value else best
    tables.open[family], samples[now + 1].began = kept, best
    samples[now + 1].closed = samples[best].value - paid[end] if kept else NEVER


@kernel
def _forward(tables: _Tables, start: int, stop: int) -> None:
    for now in range(start, stop):
        for family in range(len(tables.open)):
            _open(tables, family, now)
            _extend(tables, family, now)


@kernel
def _trace(tables: _Tables, family: int, now: int, visits: Ints, booked: Ints) -> None:
    """Follow the cheapest path back. `booked` gets the changes from each step to the next."""
    while family < len(tables.open):
        begin = tables.samples[family, now].began
        booked[family, begin * tables.stride] -= 1
        booked[family, now * tables.stride] += 1
        for job in range(tables.first[family], tables.first[family + 1]):
            least = end = 0
            for sample in range(begin, now):
                room = (sample + 1 - begin) * tables.stride + tables.stride // 2
                if tables.gains[sample, job] < least and tables.length[job] <= room:
                    least, end = tables.gains[sample, job], (sample + 1) * tables.stride
            if least < 0:
                visits[job] += 1
                booked[family, end - tables.length[job]] += 1
                booked[family, end] -= 1
        before = tables.samples[family, begin].before
        family, now = before, begin - _in_samples(tables, tables.gap[before, family])
