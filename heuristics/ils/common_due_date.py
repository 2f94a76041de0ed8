"""Annealing for jobs that share one due date and have no setups.

Some optimal sequence is then V-shaped: the early jobs run by falling p / alpha, and the tardy ones by rising
p / beta. So only the side of each job is searched. Two jobs on one side cost min(rate_i p_j, rate_j p_i)
between them, and with each job's sum over either side at hand, a change of side is costed in constant time.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from heuristics.stream import Stream, below, uniform
from psumaa.arrays import at
from psumaa.instance import Instance, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.model import unhandled_rules

EARLY, TARDY = 0, 1
_TOTALS = np.dtype([(name, np.int64) for name in ("cost", "slack", "gain")])


class Sides(NamedTuple):
    """The jobs, by rising p / beta, each on a side of the due date.

    The totals are the `cost` if the early jobs end at the due date, the `slack` that is then left before
    them, and the `gain`: what starting a unit of time sooner saves.
    """

    job: Ints
    length: Ints
    rate: Ints  # by side and job
    share: Ints  # by side and job: the cost between it and the others that are on that side
    side: Ints
    totals: Any  # one record of _TOTALS


def has_common_due_date(instance: Instance) -> bool:
    """Whether all jobs are due at one moment, after time 0, with no setups and no further rule."""
    due = instance.due_start[0]
    common = due > 0 and (instance.due_start == due).all() and (instance.due_end == due).all()
    has_setups = instance.initial_setup.any() or instance.setup.any()
    return bool(common and not has_setups and not unhandled_rules(instance, rules=()))


def all_tardy(instance: Instance) -> Sides:
    job = np.argsort(-instance.tardiness_cost / instance.processing_time, kind="stable")
    length = instance.processing_time[job]
    rate = np.array([instance.earliness_cost[job], instance.tardiness_cost[job]])
    beta, end = rate[TARDY], length.cumsum()
    share = np.array([np.zeros_like(job), beta * (end - length) + length * (beta.sum() - beta.cumsum())])
    totals = np.array([(beta @ end, instance.due_start[0], beta.sum())], _TOTALS)
    return Sides(job, length, rate, share, np.full_like(job, TARDY), totals)


def v_shape(sides: Sides) -> Ints:
    """The sequence that the sides stand for."""
    early = np.flatnonzero(sides.side == EARLY)
    early = early[np.argsort(sides.rate[EARLY, early] / sides.length[early], kind="stable")]
    return np.concatenate([sides.job[early], sides.job[sides.side == TARDY]])


@inline_kernel
def _between(sides: Sides, side: int, one: np.uint64, other: np.uint64) -> int:
    return min(sides.rate[side, one] * sides.length[other], sides.rate[side, other] * sides.length[one])


@inline_kernel
def _crossing(sides: Sides, job: np.uint64) -> tuple[int, int, int]:
    """What the cost, the slack and the gain change by if this job changes side."""
    sign = 1 if sides.side[job] == EARLY else -1
    tardy = sides.share[TARDY, job] + sides.rate[TARDY, job] * sides.length[job]
    gain = sides.rate[EARLY, job] + sides.rate[TARDY, job]
    return sign * (tardy - sides.share[EARLY, job]), sign * sides.length[job], sign * gain


@inline_kernel
def _cross(sides: Sides, job: np.uint64) -> None:
    totals = sides.totals[0]
    cost, slack, gain = _crossing(sides, job)
    totals.cost, totals.slack, totals.gain = totals.cost + cost, totals.slack + slack, totals.gain + gain
    sides.side[job] ^= 1
    for side in range(2):
        sign = 1 if side == sides.side[job] else -1
        own = sides.share[side, job]
        for other in range(len(sides.job)):
            sides.share[side, at(other)] += sign * _between(sides, side, job, at(other))
        sides.share[side, job] = own


@inline_kernel
def _saving(sides: Sides, slack: int, gain: int, one: int, other: int) -> int:
    """What starting sooner saves, until the first tardy job is on time, if two jobs had changed side."""
    if gain > 0:
        for job in range(len(sides.job)):
            if (sides.side[at(job)] == TARDY) != (job == one) | (job == other):
                return gain * min(slack, sides.length[at(job)])
    return 0


@kernel
def anneal(sides: Sides, stream: Stream, temperature: float, proposals: int) -> int:
    """Propose that a job, or two from opposite sides, change side. Return a cost that the V shape meets."""
    totals, size = sides.totals[0], len(sides.job)
    current = totals.cost - _saving(sides, totals.slack, totals.gain, -1, -1)
    for _ in range(proposals):
        one, other = below(stream, size), below(stream, size)
        cost, slack, gain = _crossing(sides, at(one))
        if sides.side[at(one)] == sides.side[at(other)]:
            other = one
        else:
            more_cost, more_slack, more_gain = _crossing(sides, at(other))
            for side in range(2):
                more_cost -= _between(sides, side, at(one), at(other))
            cost, slack, gain = cost + more_cost, slack + more_slack, gain + more_gain
        if totals.slack + slack < 0:
            continue
        cost += totals.cost - _saving(sides, totals.slack + slack, totals.gain + gain, one, other)
        rise = cost - current
        if rise <= 20 * temperature and rise <= -temperature * math.log(1 - uniform(stream)):
            current = cost
            for step in range(1 + (other != one)):
                _cross(sides, at(other if step else one))
    return current
