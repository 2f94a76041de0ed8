"""Sequences to start a walk from."""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from heuristics.ils.records import at
from heuristics.pricing import Prices, link_cost, make_points, make_tariff, priced_cost, target_ends
from psumaa.arrays import release_date
from psumaa.instance import Arrays, Instance, Ints
from psumaa.jit import kernel
from psumaa.timing import NO_CUTOFF

Floats = NDArray[np.float64]

_NOISE = 0.15  # on the due dates of a fresh start, as a share of the work
_DISPATCHES, _DISPATCHED_JOBS = 6, 10_000  # the most sequences, and jobs in all, for the first start


def first_start(instance: Instance, rng: np.random.Generator) -> Ints:
    """The cheapest of the due-date order and a few dispatched sequences."""
    n, tariff = len(instance), make_tariff(instance)
    prices, points = tariff.at(tariff.opening), make_points(n)
    starts = [np.argsort(target_ends(instance), kind="stable")]
    starts += islice(_dispatched(instance, prices, rng), min(_DISPATCHES, _DISPATCHED_JOBS // n))
    return min(starts, key=lambda start: priced_cost(instance.arrays, prices, start, points, NO_CUTOFF))


def blurred_starts(instance: Instance, rng: np.random.Generator) -> Iterator[Ints]:
    """Orders of the due dates after noise, which keeps within release dates and deadlines."""
    n, setups = len(instance), np.sort(instance.setup[:50], axis=None)
    work = instance.processing_time.sum() + n * setups[len(setups) // 10]  # a good order takes short setups
    target, soonest = target_ends(instance), instance.release_date + instance.processing_time
    while True:
        ends = target + rng.normal(0, _NOISE * work, n)
        yield np.argsort(
            ends.clip(soonest, instance.deadline) if instance.extensions else ends, kind="stable"
        )


def _dispatched(instance: Instance, prices: Prices, rng: np.random.Generator) -> Iterator[Ints]:
    """Sequences by the rule of apparent tardiness cost with setups (ATCS), under random parameters.

    The next job is the one with the highest log(beta / p) - slack / look_ahead - setup / setup_scale. Waiting
    for a release counts as setup. Setups count for more when they delay more jobs.
    """
    length = instance.processing_time
    urgency = np.log((instance.tardiness_cost + 0.01) / length)
    latest_start = (target_ends(instance) - length).astype(np.float64)
    arrays, mean_length = instance.arrays, length.mean()
    mean_setup, mean_cost = instance.setup[0].mean() + 0.01, instance.setup_cost[0].mean() + 0.01
    while True:
        look_ahead = mean_length * 2 ** rng.uniform(-1, 3)
        share = 2 ** rng.uniform(-4, 0) / max(1, len(instance) / 100)
        weights = 1 / look_ahead, 1 / (share * mean_setup), 1 / (share * mean_cost)
        sequence = np.arange(len(instance), dtype=np.int64)
        _order(arrays, prices, urgency, latest_start, weights, sequence)
        yield sequence


@kernel
def _order(
    arrays: Arrays,
    prices: Prices,
    urgency: Floats,
    latest_start: Floats,
    weights: tuple[float, float, float],
    sequence: Ints,
) -> None:
    per_slack, per_setup, per_cost = weights
    setups, time = arrays.initial_setup, 0
    for position in range(len(sequence)):
        chosen, highest, soonest = position, -np.inf, 0
        for index in range(position, len(sequence)):
            job = at(sequence[at(index)])
            start = max(time + setups[job], release_date(arrays, job))
            priority = (
                urgency[job] - per_slack * max(0.0, latest_start[job] - time) - per_setup * (start - time)
            )
            priority -= per_cost * link_cost(
                arrays, prices, at(sequence[position - 1]) if position else job, job
            )
            if priority > highest:
                chosen, highest, soonest = index, priority, start
        following = sequence[chosen]
        sequence[chosen], sequence[position] = sequence[position], following
        setups, time = arrays.setup[following], soonest + arrays.processing_time[following]
