"""A weak lower bound that needs no network, for any size and any times."""

from fractions import Fraction

import numpy as np

from psumaa.instance import Instance, Ints

_THRESHOLDS = 32


def shortest_lags(instance: Instance) -> Ints:
    """Each job's processing time plus the least setup that can come before it."""
    others = ~np.eye(len(instance), dtype=np.bool_)
    least = instance.setup.min(axis=0, where=others, initial=np.iinfo(np.int64).max)
    return instance.processing_time + np.minimum(least, instance.initial_setup)


def quick_bound(instance: Instance) -> int:
    """Tardiness is at least lateness, whose weighted sum Smith's rule minimises.

    That holds for any subset of the jobs; the subsets tried are those due by a range of times. Each job also
    pays its least setup cost, and for any lateness that its release date forces.
    """
    length, rate = shortest_lags(instance), instance.tardiness_cost
    urgency = [Fraction(int(cost), int(time)) for cost, time in zip(rate, length, strict=True)]
    order = np.array(sorted(range(len(instance)), key=urgency.__getitem__, reverse=True))
    due = instance.due_end
    subsets = (order[due[order] <= time] for time in np.sort(due)[:: -(len(due) // _THRESHOLDS + 1)])
    forced = int(rate @ np.maximum(0, instance.release_date + instance.processing_time - due))
    lateness = max(int(rate[jobs] @ (np.cumsum(length[jobs]) - due[jobs])) for jobs in subsets)
    if "initial_setup_cost" not in instance.extensions and "setup_cost" not in instance.extensions:
        return max(forced, lateness)
    return max(forced, lateness) + _least_setup_costs(instance)


def _least_setup_costs(instance: Instance) -> int:
    """One job comes first, and each of the others after some job."""
    first, dearest = instance.initial_setup_cost, int(instance.setup_cost.max())
    others = ~np.eye(len(instance), dtype=np.bool_) & ~instance.forbidden
    later = instance.setup_cost.min(axis=0, where=others, initial=dearest)
    return sum(later.tolist()) + int((first - later).min())
