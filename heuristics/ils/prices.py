"""Prices of the machine's time, and what each job would pay at them. They guide the beam search.

Each job spreads itself over the periods by a softmin of its own cost plus the price of its time, and the
prices are those at which no period is overfull. This is in floating point, and bounds nothing.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from psumaa import model
from psumaa.instance import Ints

Floats = NDArray[np.float64]

_IDLE = 0.01  # the weight of the barrier that keeps prices above 0, in temperatures
_COOLING, _NEWTON_STEPS = 3.0, 12
_DAMPING = 1 + 1e-9  # keeps Newton's matrix regular, however it is rounded
_POWER = 0.6  # of the price, with which setups shrink
_SCALINGS, _FLOOR = 10, 0.01  # Sinkhorn's steps, and the least weight of a pair as a share of the mean


class Setups(NamedTuple):
    """The setup that a job takes on average, which is the shorter the dearer time is."""

    least: float
    excess: float  # over the least, where time is free
    scale: float  # the price at which the excess begins to shrink

    def at(self, price: Floats) -> tuple[Floats, Floats, Floats]:
        """What a job pays for its setup and for keeping it short; the setup; and how fast that falls."""
        rise = 1 + price / self.scale
        excess = self.excess * rise**-_POWER
        paid = self.least * price + self.scale * (rise * excess - self.excess) / (1 - _POWER)
        return paid, self.least + excess, _POWER * excess / (rise * self.scale)


def fit_setups(matrix: Ints, taken: Floats, duals: Ints) -> Setups:
    """The curve by which a sequence with these duals would spend as much on setups as on those `taken`."""
    least, price = float(np.quantile(matrix[:50], 0.01)), duals + 1e-3
    excess, scales = max(0, matrix[:50].mean() - least), price.mean() * np.geomspace(1e-5, 1e3, 400)
    spent = (least + excess * (1 + price / scales[:, None]) ** -_POWER) @ price
    return Setups(least, excess, scales[spent[:-1].searchsorted(price @ taken)])


def _costs(jobs: model.Jobs, ends: Floats, leeway: Floats | None = None) -> Floats:
    """For rows of ends, with a column a job. A job that can be on time within the leeway is."""
    costs = model.window_cost(jobs, slice(None), ends, ends)
    if leeway is not None:
        costs *= model.window_cost(jobs, slice(None), ends - leeway, ends + leeway) > 0
    return costs


def balance(
    costs: Floats, length: Ints, setups: Setups, room: Floats, coldest: float, price: Floats | None
) -> Generator[None, None, Floats]:
    """The price in each period, by Newton's method on the concave dual, at ever lower temperatures.

    From a given `price`, only the last temperature is needed.
    """

    def dual(price: Floats) -> tuple[float, Floats]:
        paid = costs + price[:, None] * length + (setups.at(price)[0] - coldest * np.log(room))[:, None]
        least = paid.min(axis=0)
        share = np.exp(np.maximum(-30, (least - paid) / temperature))
        total = share.sum(axis=0)
        value = least.sum() - room @ price + temperature * (idle @ np.log(price) - np.log(total).sum())
        return value, share / total

    temperature, idle = coldest, _IDLE * room / room.mean()
    if price is None:
        temperature = max(coldest, np.ptp(costs, axis=0).mean())
        price = np.full(len(costs), temperature / length.mean())
    while True:
        value, share = dual(price)
        for _ in range(_NEWTON_STEPS):
            yield
            (_, setup, fall), barrier = setups.at(price), idle * temperature / price
            taken = length + setup[:, None]
            load = share * taken
            slope = load.sum(axis=1) - room + barrier
            own = (load * taken).sum(axis=1) / temperature + np.maximum(barrier, -slope) / price
            own += share.sum(axis=1) * fall
            step = np.linalg.solve(np.diag(_DAMPING * own) - load @ load.T / temperature, slope)
            if step @ slope < 0.1 * temperature:
                break
            for size in 0.5 ** np.arange(12):
                tried = np.maximum(price + size * step, price / 10)
                if (found := dual(tried))[0] > value:
                    price, (value, share) = tried, found
                    break
        if temperature <= coldest:
            return price
        temperature = max(coldest, temperature / _COOLING)


class Guide(NamedTuple):
    """Values at knots in time. Knot k lies k squared steps after the first, so the near future is finest."""

    knots: Floats
    price: Floats  # of a unit of time
    paid: Floats  # the price of all time up to the knot
    now: Floats  # by knot and job: its cost and price if it starts there
    later: Floats  # by knot and job: the softmin of these from there on
    share: Floats  # by knot and job: how much of the job starts there


class Pricing(NamedTuple):
    temperature: float
    periods: int
    setups: Setups

    def guide(
        self, jobs: model.Jobs, left: Ints, first: float, last: float, old: Guide | None
    ) -> Generator[None, None, Guide]:
        """For all these jobs, if those that are `left` run between two times."""
        temperature, length = self.temperature, jobs.processing_time
        edges = first + (last - first) * np.linspace(0, 1, 2 * self.periods + 1) ** 2
        knots, step, middles = edges[:-1], np.diff(edges), (edges[:-1:2] + edges[2::2]) / 2
        room = np.diff(edges[::2])
        costs = _costs(jobs[left], middles[:, None] + length[left] / 2, room[:, None] / 2)
        start = np.interp(middles, old.knots, old.price) if old else None
        found = yield from balance(costs, length[left], self.setups, room, temperature, start)
        price, ends = np.interp(knots + step / 2, middles, found), knots[:, None] + length
        paid = np.append(0, np.cumsum(step * price))
        now = _costs(jobs, ends) + np.interp(ends, edges, paid) + price[-1] * np.maximum(0, ends - last)
        now += (self.setups.at(price)[0] - paid[:-1])[:, None]
        weight = np.log(step)[:, None] - now / temperature
        total = np.logaddexp.accumulate(weight[::-1])[::-1]
        share = np.exp(np.maximum(-30, weight - total[0]))
        return Guide(knots, price, paid[:-1], now, -temperature * total, share)


def potentials(share: Floats, pairs: Floats) -> tuple[Floats, Floats]:
    """What each job adds to the cost of a sequence by needing a successor, and a predecessor.

    Both are high for a job that has few cheap changeovers with the jobs that run near it. They are the duals
    of the assignment of successors, by Sinkhorn's scaling. All costs are in temperatures.
    """
    overlap = share.T @ (share / share.sum(axis=1, keepdims=True))
    weight = np.exp(np.maximum(-30, pairs.min() - pairs))
    np.fill_diagonal(weight, 0)
    weight, mass = overlap * (weight / (weight.mean() + 1e-30) + _FLOOR), overlap.sum(axis=1)
    into = np.ones(len(pairs))
    for _ in range(_SCALINGS):
        out_of = mass / (weight @ into)
        into = mass / (out_of @ weight)
    out_of, into = np.log(out_of), np.log(into)
    return out_of - out_of.mean(), into - into.mean()
