"""A lower bound in seconds, for any size and any times: price the machine's time, not the jobs.

Each job takes its least lag after another job, and picks the end at which its own cost and the price of that
time are least together. The sum of these, less the price of all time, is a bound for any prices of 0 or more.
The prices are sought as a line between some knots, in floating point. The bound is then computed in integers,
for a staircase that follows that line.
"""

import math
from dataclasses import replace

import numpy as np

from milp.core.ascent import Ascent, Floats
from milp.core.bounds import Bounds, TimePrices
from milp.core.engine import Effort, Engine, watch
from psumaa import model
from psumaa.clock import Clock
from psumaa.instance import Instance, Ints
from psumaa.model import HARD_WINDOWS, PAIR_RULES
from psumaa.timing import timed

_FIRST_KNOTS, _MOST_KNOTS, _GROWTH = 16, 256, 4
_STAIRS_PER_KNOT = 8
_MARGIN, _MOST_GAPS = 1 / 16, 8  # time has a price this share of the work around a schedule, but in its gaps
_STALL = 0.01  # an ascent ends when a pass for each knot closes less than this share of the gap
_MOST_ROUNDS = 30  # of a pass for each knot
_WORK_PER_PASS = 25_000  # in Python
_SHARE = 4  # times n³: work that is small beside that of any other engine
_ENTRIES_PER_BATCH = 2**17
_LARGE = 2**58  # no scaled cost or price passes this


def run(bounds: Bounds, effort: Effort, most_work: float = math.inf) -> None:
    """Raise the bound with ever more knots."""
    instance, best = bounds.instance, bounds.incumbent
    order = np.array(best.sequence if best else model.waits_until(instance).argsort())
    starts, length = timed(instance, order)[0], _least_lags(instance)
    spans = _busy_spans(starts, starts + instance.processing_time[order], int(length.sum()))
    count, work = _FIRST_KNOTS, 0
    line: tuple[Floats, Floats] = (np.zeros(1), np.zeros(1))
    while True:
        relaxation = _Line(instance, length, spans, min(count, 2 + len(instance) // 2))
        free = relaxation.free
        place = np.arange(free.sum()) / max(1, free.sum())
        together = 10 * np.exp(-3 * np.abs(place[:, None] - place))
        ascent = Ascent(np.interp(relaxation.knots[free], *line), np.ones(free.sum()), together)
        tops: list[float] = []
        while work < most_work and not _has_stalled(tops, len(place) + 10, bounds.upper):
            watch(effort.clock)
            ascent.tell(*relaxation.evaluate(ascent.point), bounds.upper)
            tops.append(ascent.top)
            work += _WORK_PER_PASS + relaxation.costs.size // 4 + len(place) ** 2
            effort.pause(work)
        line = relaxation.knots, relaxation.prices(ascent.centre)
        found = _confirm(instance, length, *line, bounds.upper, effort.clock)
        if bounds.time_prices is None or found.bound > bounds.time_prices.bound:
            bounds.time_prices = found
        bounds.raise_lower(found.bound)
        if bounds.proven or work >= most_work or count >= min(_MOST_KNOTS, len(instance) // 2):
            return
        count *= _GROWTH


def _has_stalled(tops: list[float], passes: int, upper: int) -> bool:
    """The line only estimates the bound, so it may even pass the upper one."""
    if tops and (tops[-1] >= upper or len(tops) > _MOST_ROUNDS * passes):
        return True
    return len(tops) > 2 * passes and tops[-1] - tops[-passes] <= _STALL * min(
        upper - tops[-1], abs(tops[-1])
    )


def _least_lags(instance: Instance) -> Ints:
    lag = model.allowed_lags(instance)
    least = lag[:-1].min(axis=0)
    return np.where(least < model.NEVER, least, lag[-1])


def _busy_spans(starts: Ints, ends: Ints, work: int) -> list[tuple[int, int]]:
    """The stretches of time that may be worth a price."""
    margin, idle = 1 + int(_MARGIN * work), starts[1:] - ends[:-1]
    gaps = np.sort([gap for gap in np.argsort(-idle)[:_MOST_GAPS] if idle[gap] > 3 * margin]).astype(int)
    first, last = np.append(starts[0], starts[gaps + 1]) - margin, np.append(ends[gaps], ends[-1]) + margin
    return list(zip(first.clip(0).tolist(), last.tolist(), strict=True))


class _Line:
    """Prices that are linear between knots, and 0 where a span begins or ends, unless that is time 0.

    A job is taken to pay the price at its middle throughout. So its best end is at a knot, or at a breakpoint
    of its own. Costs are held per unit of the job's length.
    """

    def __init__(self, instance: Instance, length: Ints, spans: list[tuple[int, int]], count: int) -> None:
        total = sum(last - first for first, last in spans)
        parts = [np.linspace(first, last, 3 + count * (last - first) // total) for first, last in spans]
        self.knots, self.length = np.concatenate(parts), length
        self.free = ~np.isin(self.knots, spans) | (self.knots == 0)
        self._supply = np.convolve(np.diff(self.knots), [0.5, 0.5])
        jobs, (first, last) = np.arange(len(length))[:, None], model.hard_windows(instance)
        own = model.breakpoints(instance).clip(first[:, None], np.maximum(first, last)[:, None])
        ends = self.knots + length[:, None] / 2
        inside = (first[:, None] <= ends) & (ends <= last[:, None])
        self.costs = np.where(inside, model.end_cost(instance, jobs, ends, ends) / length[:, None], np.inf)
        self._own_costs = model.end_cost(instance, jobs, own, own) / length[:, None]
        place = np.interp(own - length[:, None] / 2, self.knots, np.arange(len(self.knots)))
        self._below = np.minimum(place.astype(int), len(self.knots) - 2)
        self._above = place - self._below  # the share of the next knot
        self._scratch, self._least_setups = np.empty_like(self.costs), _least_setup_costs(instance)[1]

    def prices(self, point: Floats) -> Floats:
        prices = np.zeros(len(self.knots))
        prices[self.free] = np.abs(point)
        return prices

    def evaluate(self, point: Floats) -> tuple[float, Floats]:
        """The bound, and a subgradient: by how much the jobs overbook the time around each knot."""
        prices, jobs = self.prices(point), np.arange(len(self.length))
        at_knots = np.add(self.costs, prices, out=self._scratch)
        at_own = self._own_costs + prices[self._below] + np.diff(prices)[self._below] * self._above
        knot, own = (jobs, at_knots.argmin(axis=1)), (jobs, at_own.argmin(axis=1))
        is_own = at_own[own] < at_knots[knot]
        below, above = np.where(is_own, self._below[own], knot[1]), self.length * is_own * self._above[own]
        demand = np.bincount(below, self.length - above, len(prices) + 1)
        demand += np.bincount(below + 1, above, len(demand))
        value = self.length @ np.minimum(at_own[own], at_knots[knot]) - self._supply @ prices
        return value + self._least_setups, (demand[:-1] - self._supply)[self.free] * np.where(
            point < 0, -1, 1
        )


def _least_setup_costs(instance: Instance) -> tuple[Ints, int]:
    """Each job's after another job, and the least total: one job comes first instead."""
    if not model.has_pair_costs(instance):
        return np.zeros(len(instance), np.int64), 0
    costs, allowed = model.pair_costs(instance), model.allowed_pairs(instance)
    later = costs[:-1].min(axis=0, where=allowed[:-1], initial=int(costs.max()))
    return later, sum(later.tolist()) + int((costs[-1] - later).min())


def _confirm(
    instance: Instance, length: Ints, knots: Floats, line: Floats, upper: int, clock: Clock
) -> TimePrices:
    """The exact bound for a staircase of whole prices along the line."""
    places = np.linspace(0, len(knots) - 1, _STAIRS_PER_KNOT * (len(knots) - 1) + 1)
    times = np.unique(np.interp(places, np.arange(len(knots)), knots).astype(np.int64))
    heights = np.interp((times[:-1] + times[1:]) / 2, knots, line)
    scale = max(1, min(2**20, int(_LARGE // (1 + max(upper, heights @ np.diff(times))))))
    prices = np.append(heights * min(scale, _LARGE / (1 + heights @ np.diff(times))), 0).astype(np.int64)
    so_far = np.append(0, np.cumsum(prices[:-1] * np.diff(times)))

    def price_until(time: Ints) -> Ints:
        time = np.maximum(time, times[0])
        stair = times.searchsorted(time, "right") - 1
        return so_far[stair] + prices[stair] * (time - times[stair])

    (first, last), own, least = model.hard_windows(instance), model.breakpoints(instance), []
    last = np.maximum(first, np.minimum(last, instance.horizon))
    for jobs in np.array_split(
        np.arange(len(length))[:, None], 1 + len(length) * len(times) // _ENTRIES_PER_BATCH
    ):
        watch(clock)
        # What a job pays is linear between these ends, so it is least at one of them.
        ends = np.hstack([own[jobs[:, 0]], last[jobs], times + 0 * jobs, times + length[jobs]])
        ends = ends.clip(first[jobs], last[jobs])
        paid = scale * np.minimum(model.end_cost(instance, jobs, ends, ends), upper)
        least += (paid + price_until(ends) - price_until(ends - length[jobs])).min(axis=1).tolist()
    each_setup, all_setups = _least_setup_costs(instance)
    bound = all_setups - (int(so_far[-1]) - sum(least)) // scale
    return TimePrices(times, prices[:-1], scale, bound, np.array(least) / scale + each_setup)


def _run_ahead(bounds: Bounds, effort: Effort) -> None:
    run(bounds, effort, _SHARE * len(bounds.instance) ** 3)


LAST_RESORT = Engine(run, HARD_WINDOWS | PAIR_RULES)
ENGINE = replace(
    LAST_RESORT, run=_run_ahead, suits=lambda jobs: _SHARE * len(jobs) ** 3 > 50 * _WORK_PER_PASS
)
