"""How the searches meet hard constraints: they keep precedences, aim at hard windows, and pay penalties."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from psumaa.instance import Instance, Ints
from psumaa.limits import MAX_COST
from psumaa.model import hard_windows, must_run, pays_for_time, precedes
from psumaa.timing import NO_CUTOFF, Penalties, make_scratch, penalised_cost

_SAMPLE = 200  # rows of a table of setups
_MOST_STEPS = 50_000_000  # jobs that are timed in fitting jobs into an order


def target_ends(instance: Instance, due: Ints) -> Ints:
    """The due dates, within the hard windows. A job that never pays for its time aims at its deadline."""
    if not instance.extensions:
        return due
    return np.where(pays_for_time(instance), due, instance.horizon).clip(*hard_windows(instance))


def in_order(instance: Instance, sequence: Ints) -> Ints:
    """The sequence, with each job moved ahead of any that it must precede."""
    if "precedence" not in instance.extensions or not len(sequence):
        return sequence
    before, rank = precedes(instance)[np.ix_(sequence, sequence)], np.arange(len(sequence))
    first_successor = np.where(before.any(axis=1), before.argmax(axis=1), len(rank))
    turn = np.minimum(rank, first_successor)
    return sequence[np.lexsort((before.sum(axis=0), turn))]


def completed(instance: Instance, sequence: Iterable[int]) -> list[int]:
    """An order of some jobs, with each further job that must run at its cheapest place.

    It keeps the precedences, and as far as it can the deadlines and forbidden pairs.
    """
    order, before = in_order(instance, np.array(list(sequence), np.int64)), precedes(instance)
    missing = np.setdiff1d(np.flatnonzero(must_run(instance) | before[:, order].any(axis=1)), order)
    due, weights = target_ends(instance, instance.due_end), penalty_weights(instance)
    penalties, scratch = weights.penalties(weights.highest), make_scratch(len(instance))
    unordered = instance.changed(precedence=None).arrays  # as some predecessors are still to come
    reach = _MOST_STEPS // (1 + 20 * len(missing) * len(instance))  # places on either side of its due date
    for job in in_order(instance, missing[due[missing].argsort(kind="stable")]):
        low = np.flatnonzero(before[order, job]).max(initial=-1) + 1
        high = np.flatnonzero(before[job, order]).min(initial=len(order))
        centre = np.clip(np.count_nonzero(due[order] <= due[job]), low, high)
        places = sorted(
            range(max(low, centre - reach), min(high, centre + reach) + 1), key=lambda p: abs(p - centre)
        )
        order = min(
            (np.insert(order, place, job) for place in places),
            key=lambda tried: penalised_cost(unordered, penalties, tried, scratch, NO_CUTOFF),
        )
    return order.tolist()


class Weights(NamedTuple):
    """The range of the penalty for a unit of overdue time. A forbidden pair counts as `pair_time` units."""

    initial: int
    highest: int  # no sum of such penalties overflows
    pair_time: int

    def penalties(self, weight: int) -> Penalties:
        return Penalties(weight, weight * self.pair_time)


def penalty_weights(instance: Instance) -> Weights:
    """They begin at the highest cost of a unit of time, plus the dearest setup spread over a typical job."""
    if not instance.extensions:
        return Weights(0, 0, 0)
    length = float(instance.processing_time.mean() + instance.setup[:_SAMPLE].mean())
    rate = instance.makespan_cost + max(instance.earliness_cost.max(), instance.tardiness_cost.max())
    initial = 1 + int(rate + instance.setup_cost[:_SAMPLE].max() / length)
    span = instance.horizon - min(0, int(instance.deadline.min()))
    highest = max(1, MAX_COST // (len(instance) * span))
    return Weights(min(initial, highest), highest, round(length))
