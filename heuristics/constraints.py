"""How the searches meet hard constraints: they build toward the hard windows, and then pay penalties."""

from typing import NamedTuple

import numpy as np

from psumaa.instance import Instance, Ints
from psumaa.limits import MAX_COST
from psumaa.model import hard_windows, pays_for_time
from psumaa.timing import Penalties

_SAMPLE = 200  # rows of a table of setups


def target_ends(instance: Instance, due: Ints) -> Ints:
    """The due dates, within the hard windows. A job that never pays for its time aims at its deadline."""
    if not instance.extensions:
        return due
    return np.where(pays_for_time(instance), due, instance.horizon).clip(*hard_windows(instance))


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
    rate = max(instance.earliness_cost.max(), instance.tardiness_cost.max())
    initial = 1 + int(rate + instance.setup_cost[:_SAMPLE].max() / length)
    span = instance.horizon - min(0, int(instance.deadline.min()))
    highest = max(1, MAX_COST // (len(instance) * span))
    return Weights(min(initial, highest), highest, round(length))
