"""A weak lower bound that needs no network, for any size and any times."""

from fractions import Fraction

import numpy as np

from milp.core.bounds import Bounds
from milp.core.engine import Effort, Engine
from psumaa import model
from psumaa.instance import Instance
from psumaa.model import HARD_WINDOWS, PAIR_RULES

_THRESHOLDS = 32


def simple_bound(instance: Instance) -> int:
    """Tardiness is at least lateness, whose weighted sum Smith's rule minimises.

    That holds for any subset of the jobs; the subsets tried are those due by a range of times. Each job also
    pays its least setup cost, and what its hard window forces.
    """
    length, (due, rate) = model.allowed_lags(instance).min(axis=0), model.lateness_line(instance)
    urgency = [Fraction(int(cost), int(time)) for cost, time in zip(rate, length, strict=True)]
    order = np.array(sorted(range(len(instance)), key=urgency.__getitem__, reverse=True))
    subsets = (order[due[order] <= time] for time in np.sort(due)[:: -(len(due) // _THRESHOLDS + 1)])
    lateness = max(int(rate[jobs] @ (np.cumsum(length[jobs]) - due[jobs])) for jobs in subsets)
    first, last = model.hard_windows(instance)
    forced = int(model.end_cost(instance, slice(None), first, np.maximum(first, last)).sum())
    return max(forced, lateness) + (_least_setup_costs(instance) if model.has_pair_costs(instance) else 0)


def _least_setup_costs(instance: Instance) -> int:
    """One job comes first, and each of the others after some job."""
    costs, allowed = model.pair_costs(instance), model.allowed_pairs(instance)
    later = costs[:-1].min(axis=0, where=allowed[:-1], initial=int(costs.max()))
    return sum(later.tolist()) + int((costs[-1] - later).min())


def _run(bounds: Bounds, effort: Effort) -> None:
    bounds.raise_lower(simple_bound(bounds.instance))


ENGINE = Engine(_run, HARD_WINDOWS | PAIR_RULES)
