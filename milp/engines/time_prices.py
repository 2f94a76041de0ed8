"""A lower bound in seconds, for any size and any times: price the machine's time, not the jobs.

Each job takes its least lag after another job, and picks the end at which its own cost and the price of that
time are least together. The sum of these, less the price of all time, is a bound for any prices of 0 or more.
The prices are a staircase of integers, so each evaluation is exact.

They are sought by Newton's method on a smooth stand-in, where each job takes a soft minimum over its ends.
From level to level that gets sharper, and the stairs get finer where the price changes.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from milp.core.ascent import Floats
from milp.core.bounds import Bounds, TimePrices
from milp.core.engine import Effort, Engine, watch
from psumaa import model
from psumaa.arrays import at, end_cost
from psumaa.clock import Clock
from psumaa.instance import Flags, Instance, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.model import FIXED_CHARGES, HARD_WINDOWS, ORDER_RULES, PAIR_RULES, Jobs

_FIRST_STAIRS, _MOST_STAIRS, _STAIRS_PER_JOB = 16, 1024, 4
_EVENLY = 0.1  # the share of new stairs that is not placed by the price
_MOST_GAPS = 8
_LEVELS, _COOLING = 8, 0.35
_FIRST_LEVELS, _STALL = 3, 0.04  # then it ends if a level adds little, and under this share of the gap
_MOST_STEPS, _STIFFNESS = 40, 3000
_CONVERGED = 0.003  # what a step must promise, in temperatures for each unit of work
_NEGLIGIBLE = 20  # temperatures above the least
_WORK_PER_PASS = 80_000  # in Python
_SHARE = 4  # times n³: work that is small beside that of any other engine
_FEW_JOBS, _AMPLE_SECONDS = 100, 20
_ENTRIES_PER_BATCH = 2**20
_LARGE = 2**58  # no scaled cost or price passes this


def run(bounds: Bounds, effort: Effort, most_work: float = math.inf) -> None:
    instance, relaxation = bounds.instance, _Relaxation(bounds, effort.clock)
    spans = _busy_spans(model.waits_until(instance), relaxation.length)
    if instance.makespan_cost:  # then all time has a price
        spans = np.array([[0, instance.horizon]])
    times = np.unique(np.linspace(spans[:, 0], spans[:, 1], 2 + _FIRST_STAIRS // len(spans), dtype=np.int64))
    heights: Floats = np.full(len(times) - 1, float(instance.makespan_cost))
    temperature = (1 + bounds.upper) / relaxation.length.sum()
    for level in range(_LEVELS):
        before = relaxation.bound
        for _ in _newton(relaxation, times, heights, temperature):
            effort.pause(relaxation.work)
            if bounds.proven or relaxation.work >= most_work:
                return
        gain = relaxation.bound - before
        if level >= _FIRST_LEVELS and gain < min(_STALL * (bounds.upper - before), before / 4):
            return
        temperature *= _COOLING
        most = min(_MOST_STAIRS, _STAIRS_PER_JOB * len(instance))
        if (added := min(len(times), most - len(times))) > 0:
            times, heights = _refined(times, heights, np.isin(times[:-1], spans[:, 1]), added)


def _busy_spans(waits: Ints, length: Ints) -> Ints:
    """Rows of the stretches that are busy if the jobs end when they like, and give way either way."""
    order = waits.argsort()
    done = length[order].cumsum()
    idle = np.maximum(0, waits[order] - done)
    starts = done - length[order] + np.minimum.accumulate(idle[::-1])[::-1]
    ends = done + np.maximum.accumulate(idle)
    free = starts[1:] - ends[:-1]
    gaps = np.sort([gap for gap in np.argsort(-free)[:_MOST_GAPS] if free[gap] > done[-1] // 8]).astype(int)
    return np.column_stack([np.append(starts[0], starts[gaps + 1]), np.append(ends[gaps], ends[-1])])


def _refined(times: Ints, heights: Floats, is_gap: Flags, added: int) -> tuple[Ints, Floats]:
    """With more stairs. A stair loses about its width times the drop in price across it."""
    width, drop = np.diff(times) * ~is_gap, np.abs(np.diff(heights, prepend=heights[0], append=0))
    need = np.sqrt(width * (drop[:-1] + drop[1:]))
    need = np.cumsum((1 - _EVENLY) * need / (need.sum() or 1) + _EVENLY * width / width.sum())
    counts = 1 + np.diff(np.rint(added * need / need[-1]), prepend=0).astype(int)
    places = np.append(0, np.cumsum(np.repeat(1 / counts, counts))).round(9)
    finer = np.unique(np.interp(places, np.arange(len(times)), times).astype(np.int64))
    return finer, heights[times[:-1].searchsorted(finer[:-1], "right") - 1]


def _newton(relaxation: "_Relaxation", times: Ints, heights: Floats, temperature: float) -> Iterator[None]:
    """Improve the `heights` in place, by steps that are damped as Levenberg and Marquardt do.

    A job's choice turns on the differences between nearby stairs, so those are damped most.
    """
    width, damping = np.diff(times).astype(float), 0.1
    neighbours = np.eye(len(width), k=1) + np.eye(len(width), k=-1)
    metric = np.diag(width) + _STIFFNESS * np.median(width) * (np.diag(neighbours.sum(axis=0)) - neighbours)
    value = relaxation.evaluate(times, heights, temperature)
    for _ in range(_MOST_STEPS):
        booked, curvature = relaxation.derivatives()
        slope, step = booked - width, np.zeros(len(heights))
        free = (heights > 0) | (slope > 0)
        while True:
            step[free] = temperature * np.linalg.solve(
                (curvature + damping * metric)[free][:, free], slope[free]
            )
            relaxation.work += int(free.sum()) ** 3 // 100
            trial, promised = np.maximum(0, heights + step), slope @ step / 2
            gain = relaxation.evaluate(times, trial, temperature) - value
            yield
            if gain >= 0:
                break
            if (damping := 8 * damping) > 1e4:
                return
        heights[:], value = trial, value + gain
        if gain <= 1.5 * promised and promised <= _CONVERGED * temperature * relaxation.length.sum():
            return
        damping = max(1e-9, damping / 5 if gain > 0.7 * promised else damping)


class _Jobs(NamedTuple):
    """A job takes `length`, and ends from `first` to `last`. It never pays more than `most`."""

    model: Jobs
    length: Ints
    first: Ints
    last: Ints
    breakpoints: Ints
    most: Ints


class _Stairs(NamedTuple):
    """`so_far[k]` is the price of all time until `times[k]`. Costs are multiplied by `scale`."""

    times: Ints
    prices: Ints
    so_far: Ints
    scale: int
    temperature: float


class _Choices(NamedTuple):
    """What each job pays at `least`, and in the soft minimum.

    A job's price is linear in `so_far`. Its row of `mean` has the mean factors over the job's ends, and
    `square` sums their outer products; both are weighted by the job's curvature. The rest is scratch.
    """

    least: Ints
    soft: Floats
    mean: Floats
    square: Floats
    ends: Ints
    weights: Floats


class _Relaxation:
    """Each evaluation raises the lower bound if it can."""

    def __init__(self, bounds: Bounds, clock: Clock) -> None:
        instance, lag = bounds.instance, model.allowed_lags(bounds.instance)
        self.bounds, self.clock, self.work, self.bound = bounds, clock, 0, 0
        least, (first, last) = lag[:-1].min(axis=0), model.hard_windows(instance)
        self.length = np.where(least < model.NEVER, least, instance.initial_setup + instance.processing_time)
        last, most = (
            np.minimum(last, instance.horizon),
            np.minimum(model.rejection_costs(instance), bounds.upper),
        )
        own = np.column_stack([model.breakpoints(instance), last]).clip(first[:, None], last[:, None])
        self._jobs = _Jobs(model.jobs_of(instance), self.length, first, last, own, most)
        self._each_setup, self._fixed = _least_setup_costs(instance)
        if instance.makespan_cost:
            self._jobs = _with_makespan(self._jobs, instance, bounds.upper)

    def evaluate(self, times: Ints, heights: Floats, temperature: float) -> float:
        """The smooth stand-in for the bound."""
        n, count = len(self._jobs.length), len(times)
        self._width = width = np.diff(times)
        all_time = float(heights @ width)
        scale = max(1, _LARGE // (1 + max(int(self._jobs.most.max()), int(2 * all_time))))
        prices = np.append(heights * min(scale, 0.99 * _LARGE / (1 + all_time)), 0).astype(np.int64)
        stairs = _Stairs(
            times, prices, np.append(0, np.cumsum(prices[:-1] * width)), scale, scale * temperature
        )
        self._choices = choices = _Choices(
            np.empty(n, np.int64),
            np.empty(n),
            np.zeros((n, count + 1)),
            np.zeros((count + 1, count + 1)),
            np.empty((2 * count + 8, 4), np.int64),
            np.empty(2 * count + 8),
        )
        for start in range(0, n, batch := 1 + _ENTRIES_PER_BATCH // count):
            watch(self.clock)
            _choose(self._jobs, stairs, choices, start, min(n, start + batch))
        self.work += _WORK_PER_PASS + 4 * n * count
        bound = self._fixed - (int(stairs.so_far[-1]) - sum(choices.least.tolist())) // scale
        self.bound = max(self.bound, bound)
        if self.bounds.time_prices is None or bound > self.bounds.time_prices.bound:
            shares = choices.least[: len(self.length)] / scale + self._each_setup
            self.bounds.time_prices = TimePrices(times, prices[:-1], scale, bound, shares)
            self.bounds.raise_lower(bound)
        return float(choices.soft.sum() - stairs.so_far[-1]) / scale

    def derivatives(self) -> tuple[Floats, Floats]:
        """At the last prices: the time booked in each stair, and the curvature times the temperature."""
        mean, square, width = self._choices.mean, self._choices.square, self._width.astype(float)
        self.work += mean.size * len(square) // 200 + 5 * square.size
        curvature = (square - mean.T @ mean).cumsum(axis=0).cumsum(axis=1)[:-2, :-2] * np.outer(width, width)
        return -(np.sqrt(self._jobs.length) @ mean).cumsum()[:-2] * width, curvature


def _least_setup_costs(instance: Instance) -> tuple[Ints, int]:
    """Each job's after another job, and the least total: one job comes first instead.

    Where jobs are optional, only the others count, and each of those may be the first.
    """
    if not model.has_pair_costs(instance):
        return np.zeros(len(instance), np.int64), 0
    costs, allowed = model.pair_costs(instance), model.allowed_pairs(instance)
    later = costs[:-1].min(axis=0, where=allowed[:-1], initial=int(costs.max()))
    if not (needed := model.must_run(instance)).all():
        each = needed * np.minimum(later, costs[-1])
        return each, sum(each.tolist())
    return later, sum(later.tolist()) + int((costs[-1] - later).min())


def _with_makespan(jobs: _Jobs, instance: Instance, upper: int) -> _Jobs:
    """With one more job, which takes all the time after the makespan, and is late by the makespan."""
    length, least = instance.horizon, jobs.first.max(where=model.must_run(instance), initial=0)
    data = np.zeros(1, jobs.model.dtype)
    data["due_end"], data["tardiness_cost"] = length, instance.makespan_cost
    own = np.full_like(jobs.breakpoints[:1], least + length)
    last: tuple[Any, ...] = data, [length], own[:, 0], [2 * length], own, [upper]
    return _Jobs._make(np.concatenate(pair) for pair in zip(jobs, last, strict=True))


@inline_kernel
def _stair(times: Ints, time: int, stair: int) -> int:
    """The stair of a time, which is not before this one."""
    while stair + 1 < len(times) and times[at(stair + 1)] <= time:
        stair += 1
    return stair


@inline_kernel
def _price_until(stairs: _Stairs, time: int, stair: int) -> int:
    return stairs.so_far[at(stair)] + stairs.prices[at(stair)] * max(0, time - stairs.times[at(stair)])


@inline_kernel
def _share(times: Ints, time: int, stair: int) -> float:
    """How much of its stair lies before a time."""
    return max(0, time - times[stair]) / (times[stair + 1] - times[stair]) if stair + 1 < len(times) else 0.0


@inline_kernel
def _list_ends(jobs: _Jobs, stairs: _Stairs, job: int, reach: float, ends: Ints) -> tuple[int, int]:
    """Write rows of (what it pays, end, stair of the start, stair of the end), for at least the ends that are
    within `reach` of the least. Returns their count, and the least.

    What a job pays is linear between its own breakpoints and the ends at which it meets a new stair.
    """
    times, length, least, count = stairs.times, jobs.length[job], stairs.scale * jobs.most[job], 0
    for kind in range(3):
        begins = finishes = 0
        for index in range(len(times) if kind else jobs.breakpoints.shape[1]):
            end = times[index] + (kind - 1) * length if kind else jobs.breakpoints[job, index]
            if jobs.first[job] <= end <= jobs.last[job]:
                paid = stairs.scale * min(end_cost(jobs.model, at(job), end, end), jobs.most[job])
                if paid - least <= reach:
                    begins = _stair(times, end - length, begins if kind else 0)
                    finishes = _stair(times, end, finishes if kind else 0)
                    paid += _price_until(stairs, end, finishes) - _price_until(stairs, end - length, begins)
                    ends[count, 0], ends[count, 1], ends[count, 2], ends[count, 3] = (
                        paid,
                        end,
                        begins,
                        finishes,
                    )
                    least, count = min(least, paid), count + (paid - least <= reach)
    return count, least


@kernel
def _choose(jobs: _Jobs, stairs: _Stairs, choices: _Choices, start: int, stop: int) -> None:
    ends, weights = choices.ends, choices.weights
    for job in range(start, stop):
        length = jobs.length[job]
        heat = stairs.temperature * length
        count, least = _list_ends(jobs, stairs, job, _NEGLIGIBLE * heat, ends)
        total = math.exp((least - stairs.scale * jobs.most[job]) / heat)
        for row in range(count):
            above = (ends[row, 0] - least) / heat
            weights[row] = math.exp(-above) if above < _NEGLIGIBLE else 0.0
            total += weights[row]
        choices.least[job], choices.soft[job] = least, least - heat * math.log(total)
        for row in range(count):
            if weights[row]:
                end, begins, finishes = ends[row, 1], ends[row, 2], ends[row, 3]
                before, after = (
                    _share(stairs.times, end - length, begins),
                    _share(stairs.times, end, finishes),
                )
                places = begins, begins + 1, finishes, finishes + 1
                factors, weight = (before - 1, -before, 1 - after, after), weights[row] / total
                for one in range(4):
                    choices.mean[job, at(places[one])] += weight / math.sqrt(length) * factors[one]
                    for other in range(4):
                        choices.square[at(places[one]), at(places[other])] += (
                            weight / length * factors[one] * factors[other]
                        )


def _run_ahead(bounds: Bounds, effort: Effort) -> None:
    """Not for so few jobs that a network will have its bound well within the limit."""
    if len(bounds.instance) > _FEW_JOBS or effort.clock.remaining() < _AMPLE_SECONDS:
        run(bounds, effort, _SHARE * len(bounds.instance) ** 3)


def warm_up() -> None:
    bounds = Bounds(Instance([1], [0], [0], [0], [1]), Clock(None))
    run(bounds, Effort(bounds.clock, 0), 0)


LAST_RESORT = Engine(run, HARD_WINDOWS | PAIR_RULES | ORDER_RULES | FIXED_CHARGES)
ENGINE = replace(
    LAST_RESORT, run=_run_ahead, suits=lambda jobs: _SHARE * len(jobs) ** 3 > 15 * _WORK_PER_PASS
)
