"""The cost of a sequence that may be infeasible, so that a search can cross it.

Release dates always hold. Time past a deadline is paid for like tardiness, and a forbidden pair like a setup
cost. On a plain instance all of this compiles to the plain cost.
"""

from typing import Any, NamedTuple

import numpy as np

from psumaa.arrays import if_wide
from psumaa.clock import Clock
from psumaa.errors import NoScheduleError
from psumaa.instance import Arrays, Instance, Ints
from psumaa.jit import inline_kernel
from psumaa.limits import MAX_COST
from psumaa.timing import append_job


class Prices(NamedTuple):
    overdue: int  # for a unit of time past a deadline
    pair: int  # for a forbidden pair


class Tariff(NamedTuple):
    """The range of the price of overdue time. A forbidden pair counts as `pair_time` of it."""

    opening: int
    highest: int  # no sum of such prices overflows
    pair_time: int

    def at(self, price: int) -> Prices:
        return Prices(price, price * self.pair_time)


def make_tariff(instance: Instance) -> Tariff:
    """Prices open at the highest cost of a unit of time, plus the dearest setup spread over a job."""
    if not instance.extensions:
        return Tariff(0, 0, 0)
    length = typical_length(instance)
    rate = max(instance.earliness_cost.max(), instance.tardiness_cost.max())
    opening = 1 + int(rate + instance.setup_cost[:200].max() / length)
    span = instance.horizon - min(0, int(instance.deadline.min()))
    highest = max(1, MAX_COST // (len(instance) * span))
    return Tariff(min(opening, highest), highest, round(length))


def typical_length(instance: Instance) -> float:
    """The time that a job takes with its setup, in a random order."""
    return float(instance.processing_time.mean() + instance.setup[:200].mean())


def make_points(size: int) -> Ints:
    """Working memory for `priced_cost`. A job adds up to three breakpoints."""
    return np.zeros((3 * size + 2, 2), np.int64)


def no_schedule(method: str, instance: Instance, clock: Clock) -> NoScheduleError:
    """The error of a search that has seen only infeasible sequences."""
    rules = {"deadline": "meets every deadline", "forbidden": "avoids every forbidden pair"}
    broken = " and ".join(rule for field, rule in rules.items() if field in instance.extensions)
    return NoScheduleError(
        f"{method} found no order that {broken}; a longer run may find one, and the method exact can show "
        "that there is none",
        interrupted=clock.interrupted,
    )


@if_wide(lambda arrays, prices, previous, job: 0)
def link_cost(arrays: Any, prices: Prices, previous: Any, job: Any) -> int:
    """What it costs to run `job` right after `previous`, which is the job itself if it comes first."""
    usual = arrays.setup_cost[previous, job] + prices.pair * arrays.forbidden[previous, job]
    return arrays.initial_setup_cost[job] if previous == job else usual


def _append_plain(
    arrays: Arrays, prices: Prices, previous: Any, job: Any, busy: int, points: Ints, top: int, floor: int
) -> tuple[int, int, int]:
    early, late = arrays.due_start[job] - busy, arrays.due_end[job] - busy
    top, added = append_job(points, top, early, late, arrays.earliness_cost[job], arrays.tardiness_cost[job])
    return top, 0, added


@if_wide(_append_plain)
def append_priced(
    arrays: Any, prices: Prices, previous: Any, job: Any, busy: int, points: Ints, top: int, floor: int
) -> tuple[int, int, int]:
    """As `timing.append_next`; return the top, the least idle time so far, and the added cost."""
    floor = max(floor, arrays.release_date[job] + arrays.processing_time[job] - busy)
    early, late = arrays.due_start[job] - busy, arrays.due_end[job] - busy
    alpha, beta = arrays.earliness_cost[job] * (early > floor), arrays.tardiness_cost[job]
    top, added = append_job(points, top, early, max(floor, late), alpha, beta)
    added += beta * max(0, floor - late) + link_cost(arrays, prices, previous, job)
    ceiling = arrays.deadline[job] - busy
    if ceiling < max(floor, points[np.uint64(top), 0]):
        top, overdue = append_job(points, top, 0, max(floor, ceiling), 0, prices.overdue)
        added += overdue + prices.overdue * max(0, floor - ceiling)
    return top, floor, added


@inline_kernel
def priced_cost(arrays: Arrays, prices: Prices, sequence: Ints, points: Ints, cutoff: int) -> int:
    """As `sequence_cost`, and never above it. They are equal for a feasible sequence once the price of
    overdue time reaches the sum of the earliness costs."""
    top = cost = floor = 0
    previous = np.uint64(sequence[0])
    busy = arrays.initial_setup[previous]
    for index in range(len(sequence)):
        job = np.uint64(sequence[index])
        busy += arrays.setup[previous, job] + arrays.processing_time[job]
        top, floor, added = append_priced(arrays, prices, previous, job, busy, points, top, floor)
        cost += added
        if cost > cutoff:
            break
        previous = job
    return cost


def target_ends(instance: Instance, due: Ints | None = None) -> Ints:
    """Each job's due date (or `due`), within what its release date and deadline allow. A job that is never
    charged for its time aims at its deadline."""
    due = instance.due_end if due is None else due
    if not instance.extensions:
        return due
    charged = (instance.earliness_cost > 0) | (instance.tardiness_cost > 0)
    soonest = instance.release_date + instance.processing_time
    return np.minimum(np.maximum(np.where(charged, due, instance.horizon), soonest), instance.deadline)
