"""Starts for many jobs: a beam search, guided by prices of the machine's time.

Moves of a few jobs cannot settle which of hundreds belong in which period. Prices can: each job spreads
itself over the periods by a softmin of its own cost plus the price of its time, and the prices are those at
which no period is overfull. A partial sequence is then judged by its cost, the price of the time that it has
used, and each other job's softmin over the time that is left. This is in floating point, and only a guide.
"""

from collections.abc import Generator
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from psumaa.arrays import at, end_cost
from psumaa.instance import Arrays, Flags, Instance, Ints
from psumaa.jit import kernel
from psumaa.timing import timed

Floats = NDArray[np.float64]

_PERIODS, _FINE_PERIODS = 64, 200  # for a beam, and for an order by the prices alone
_KNOTS = 2 * _PERIODS
_MARGIN = 0.1  # the time that has a price around a schedule, as a share of its span
_OUTLIERS = 0.02  # the share of the jobs at either end that do not count toward that span
_IDLE = 0.05  # the weight of the barrier that keeps prices above 0, in temperatures
_COOLING, _NEWTON_STEPS = 3.0, 12
_DAMPING = 1 + 1e-9  # keeps Newton's matrix regular, however it is rounded
_PRICINGS = 20  # in one search. Without new prices, a beam that falls behind never hurries.
_WIDTH_PER_BATCH = 64  # a wider beam yields more than once a job, so that its batches measure its work
_CANDIDATES = 100  # the jobs that may come next


class Guide(NamedTuple):
    """Values at evenly spaced knots in time."""

    knots: Floats
    price: Floats  # of a unit of time
    paid: Floats  # the price of all time up to the knot
    now: Floats  # by knot and job: its cost and price if it starts there
    later: Floats  # by job and knot: the softmin of these from there on


def _costs(instance: Instance, ends: Floats) -> Floats:
    """For rows of ends, with a column a job."""
    early = instance.earliness_cost * np.maximum(0, instance.due_start - ends)
    late = instance.tardiness_cost * np.maximum(0, ends - instance.due_end)
    return np.asarray(early + late, np.float64)


def _softmin(costs: Floats, temperature: float, axis: int) -> tuple[Floats, Floats]:
    """With the share that each of the costs has in it."""
    least = costs.min(axis, keepdims=True)
    share = np.exp(np.maximum(-30, (least - costs) / temperature))
    total = share.sum(axis, keepdims=True)
    return least - temperature * np.log(total), share / total


def _prices(
    costs: Floats, length: Ints, setups: Floats, room: float, coldest: float, price: Floats | None
) -> Generator[None, None, Floats]:
    """The price in each period, by Newton's method on the concave dual, at ever lower temperatures.

    A job also picks one of the `setups` by a softmin, so that these are short where time is dear. From a
    given `price`, only the last temperature is needed.
    """

    def dual(price: Floats) -> tuple[float, Floats, Floats]:
        for_setup, choice = _softmin(price[:, None] * setups, coldest, axis=1)
        least, share = _softmin(costs + price[:, None] * length + for_setup, temperature, axis=0)
        return least.sum() - room * price.sum() + _IDLE * temperature * np.log(price).sum(), share, choice

    temperature = coldest
    if price is None:
        temperature = max(coldest, np.ptp(costs, axis=0).mean())
        price = np.full(len(costs), temperature / length.mean())
    while True:
        value, share, choice = dual(price)
        for _ in range(_NEWTON_STEPS):
            yield
            setup, barrier = choice @ setups, _IDLE * temperature / price
            taken = length + setup[:, None]
            load = share * taken
            slope = load.sum(axis=1) - room + barrier
            own = (load * taken).sum(axis=1) / temperature + np.maximum(barrier, -slope) / price
            own += share.sum(axis=1) * (choice @ setups**2 - setup**2) / coldest
            step = np.linalg.solve(np.diag(_DAMPING * own) - load @ load.T / temperature, slope)
            if step @ slope < 0.1 * temperature:
                break
            for size in 0.5 ** np.arange(12):
                tried = np.maximum(price + size * step, price / 10)
                if (found := dual(tried))[0] > value:
                    price, (value, share, choice) = tried, found
                    break
        if temperature <= coldest:
            return price
        temperature = max(coldest, temperature / _COOLING)


def _guide(
    instance: Instance,
    left: Flags,
    first: float,
    last: float,
    temperature: float,
    old: Guide | None,
    periods: int = _PERIODS,
) -> Generator[None, None, Guide]:
    """For the jobs that are `left` to run between two times."""
    length, setups = instance.processing_time, np.quantile(instance.setup[:50], np.arange(0.005, 1, 0.01))
    edges, room = np.linspace(first, last, periods + 1, retstep=True)
    middles = edges[:-1] + room / 2
    costs = _costs(instance, middles[:, None] + length / 2)[:, left]
    price = np.interp(middles, old.knots, old.price) if old else None
    found = yield from _prices(costs, length[left], setups, room, temperature, price)
    knots, step = np.linspace(first, last, 2 * periods, retstep=True)
    price = np.interp(knots + step / 2, middles, found)
    paid, ends = step * (price.cumsum() - price), knots[:, None] + length
    now = _costs(instance, ends) + np.interp(ends, knots, paid) - paid[:, None]
    now += _softmin(price[:, None] * setups, temperature, axis=1)[0]
    later = -temperature * np.logaddexp.accumulate(-now[::-1] / temperature)[::-1]
    return Guide(knots, price, paid, now, np.ascontiguousarray(later.T))


def priced_order(
    instance: Instance, temperature: float, rng: np.random.Generator
) -> Generator[None, None, Ints]:
    """For jobs that never wait: the order of times drawn from the later part of each job's spread."""
    n, length = len(instance), instance.processing_time
    guide = yield from _guide(
        instance, np.ones(n, bool), 0, 1.02 * length.sum(), temperature, None, _FINE_PERIODS
    )
    begun = _softmin(guide.now, temperature, axis=0)[1].cumsum(axis=0)
    return np.argsort(guide.knots[(begun < rng.uniform(0.4, 0.95, n)).sum(axis=0)] + length / 2)


class _Beam(NamedTuple):
    """Partial sequences of equal length."""

    job: Ints  # the last
    end: Ints
    cost: Ints
    key: Ints  # a hash of the set of jobs
    left: Flags  # by job
    rest: Floats  # by knot: what is paid up to there, and the softmins of the jobs left


def _candidates(instance: Instance, guide: Guide, beam: _Beam) -> tuple[Ints, Ints]:
    """The jobs that gain least by coming later, and the end that each would wait for.

    A job waits for its due window while time costs less than its earliness.
    """
    knot = min(int(guide.knots.searchsorted(beam.end[0])), _KNOTS - 1)
    jobs, before = np.flatnonzero(beam.left.any(axis=0)), max(0, knot - 1)
    jobs = jobs[np.argsort(guide.now[knot, jobs] - guide.later[jobs, knot])[:_CANDIDATES]]
    cheap = np.maximum.accumulate(guide.price[before:-1]).searchsorted(instance.earliness_cost[jobs])
    return jobs, np.minimum(
        instance.due_start[jobs], guide.knots[before + cheap].astype(np.int64) * (cheap > 0)
    )


@kernel
def _extend(
    arrays: Arrays, guide: Guide, beam: _Beam, jobs: Ints, waits: Ints, children: Ints, values: Floats
) -> int:
    """Write a row of parent, job, end and cost for each extension, and its value. Return their number."""
    count, origin, scale = 0, guide.knots[0], 1 / (guide.knots[1] - guide.knots[0])
    for parent in range(len(beam.job)):
        setups = arrays.setup[beam.job[parent]] if beam.job[parent] >= 0 else arrays.initial_setup
        rest, left, free, spent = beam.rest[parent], beam.left[parent], beam.end[parent], beam.cost[parent]
        for index in range(len(jobs)):
            job = at(jobs[index])
            if left[job]:
                end = max(free + setups[job] + arrays.processing_time[job], waits[index])
                cost, place = spent + end_cost(arrays, job, end, end), (end - origin) * scale
                knot = max(0, min(int(place), len(rest) - 2))
                low = rest[at(knot)] - guide.later[job, at(knot)]
                high = rest[at(knot + 1)] - guide.later[job, at(knot + 1)]
                values[at(count)] = cost + low + (place - knot) * (high - low)
                row = children[at(count)]
                row[0], row[1], row[2], row[3] = parent, job, end, cost
                count += 1
    return count


def beam_search(
    instance: Instance, example: Ints, temperature: float, width: int
) -> Generator[None, None, Ints]:
    """The best sequence of a beam of this width. It is sought in about the time that the example spans."""
    n, arrays, length = len(instance), instance.arrays, instance.processing_time
    starts = np.quantile(timed(instance, example)[0], [_OUTLIERS, 1 - _OUTLIERS])
    margin = _MARGIN * (starts[-1] - starts[0]) + length.max()
    first, last = max(0, starts[0] - margin), starts[-1] + margin
    keys, last_keys = np.random.default_rng(0).integers(2**62, size=(2, n))
    last_keys *= instance.setup.any()
    zero = np.zeros(1, np.int64)
    beam = _Beam(zero - 1, zero, zero, zero, np.ones((1, n), bool), np.zeros((1, _KNOTS)))
    children, values = np.empty((width * _CANDIDATES, 4), np.int64), np.empty(width * _CANDIDATES)
    guide, layers = None, []
    for position in range(n):
        if guide is None or position % (1 + n // _PRICINGS) == 0:
            first = max(first, beam.end[0])
            last = max(last, first + (1 + _MARGIN) * length[beam.left[0]].sum())
            guide = yield from _guide(instance, beam.left[0], first, last, temperature, guide)
            beam = beam._replace(rest=guide.paid + beam.left @ guide.later)
        jobs, waits = _candidates(instance, guide, beam)
        count = _extend(arrays, guide, beam, jobs, waits, children, values)
        best = np.argpartition(values[:count], min(count - 1, 3 * width))[: 3 * width]
        parent, job, end, cost = children[best[values[best].argsort()]].T
        key = beam.key[parent] ^ keys[job]
        kept = np.sort(np.unique(key ^ last_keys[job], return_index=True)[1])[:width]
        parent, job = parent[kept], job[kept]
        beam = _Beam(job, end[kept], cost[kept], key[kept], beam.left[parent], beam.rest[parent])
        beam.left[np.arange(len(job)), job] = False
        np.subtract(beam.rest, guide.later[job], out=beam.rest)
        layers.append((parent, job))
        yield from repeat(None, 1 + width // _WIDTH_PER_BATCH)
    sequence, index = np.empty(n, np.int64), beam.cost.argmin()
    for position, (parent, job) in reversed(list(enumerate(layers))):
        sequence[position], index = job[index], parent[index]
    return sequence
