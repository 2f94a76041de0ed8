"""What a solver's process is given: above all an instance, in numbers small enough for HiGHS and CP-SAT."""

from typing import NamedTuple

import numpy as np

from psumaa.instance import Flags, FullArrays, Instance, Ints
from psumaa.limits import MUST_RUN

# In HiGHS a binary may be 1e-6 from whole, so a row with a larger M would leak a whole unit of time.
# CP-SAT is exact, but can crawl through wider ranges a unit at a time.
MOST_TIME, MOST_COST, MOST_SETUP_COST = 10**5, 10**8, 10**6


class Scaled(NamedTuple):
    """Times in multiples of `step`. A cost c here stands for a true cost of c * `unit` + `offset`.

    If it is `exact`, every sequence keeps its cost. If not, all was rounded in the jobs' favour: a schedule
    whose times are divided by `step` is valid here and no dearer. So a lower bound here is a lower bound,
    and no schedule here means none at all. Processing times may then be 0. No deadline is past the horizon.
    A job that must run has the rejection cost -1.
    """

    arrays: FullArrays
    horizon: int
    step: int = 1
    unit: int = 1
    offset: int = 0
    exact: bool = True

    def true_cost(self, cost: int) -> int:
        return cost * self.unit + self.offset


class Region(NamedTuple):
    """The arcs (i, j) that a model may use, dummies included, and each job's range of completion times."""

    arcs: Flags
    earliest: Ints
    latest: Ints


class Plan(NamedTuple):
    """Job indices in order, and each job's completion time in steps, or -1 if it is left out."""

    sequence: tuple[int, ...]
    ends: Ints


class Task(NamedTuple):
    scaled: Scaled
    region: Region | None
    start: Plan | None
    seed: int
    workers: int


def count_arcs(instance: Instance, region: Region | None) -> int:
    if region is not None:
        return int(region.arcs.sum())
    return (
        len(instance) ** 2
        + len(instance)
        + 1
        - int(instance.forbidden.sum() + instance.initial_forbidden.sum())
    )


def unscaled(instance: Instance) -> Scaled:
    deadline = np.minimum(instance.deadline, instance.horizon)
    rejection = np.where(instance.rejection_cost == MUST_RUN, -1, instance.rejection_cost)
    return Scaled(
        instance.full_arrays()._replace(deadline=deadline, rejection_cost=rejection), instance.horizon
    )


def scale_down(instance: Instance) -> Scaled:
    """Divide by common divisors, and by more if a time or a cost passes its limit."""
    given, horizon = unscaled(instance)[:2]
    # No job ends before 0 or needs to end after the horizon, so windows beyond them only add a constant.
    # For a job that may be left out, that is a part of its late fee.
    overdue, optional = given.tardiness_cost * np.maximum(0, -given.due_end), given.rejection_cost >= 0
    offset, late_fee = int(overdue @ ~optional), given.late_fee + overdue * optional
    due_start, due_end, deadline = np.clip([given.due_start, given.due_end, given.deadline], 0, horizon)
    times = [given.processing_time, given.setup, given.initial_setup, given.release_date]
    step, exact_times = _divisor(([*times, due_start, due_end, deadline, np.array([horizon])], MOST_TIME))
    horizon = -(-horizon // step)
    rates = [given.earliness_cost * step, given.tardiness_cost * step, np.array(given.makespan_cost * step)]
    unit, exact_costs = _divisor(
        (rates, min(MOST_TIME, MOST_COST // horizon)),
        (
            [given.setup_cost, given.initial_setup_cost, late_fee, given.rejection_cost[optional]],
            MOST_SETUP_COST,
        ),
    )
    arrays = given._replace(
        processing_time=given.processing_time // step,
        due_start=due_start // step,
        due_end=-(-due_end // step),
        earliness_cost=rates[0] // unit,
        tardiness_cost=rates[1] // unit,
        setup=given.setup // step,
        initial_setup=given.initial_setup // step,
        release_date=given.release_date // step,
        deadline=-(-deadline // step),
        setup_cost=given.setup_cost // unit,
        initial_setup_cost=given.initial_setup_cost // unit,
        rejection_cost=given.rejection_cost // unit,
        late_fee=late_fee // unit,
        makespan_cost=int(rates[2] // unit),
    )
    return Scaled(arrays, horizon, step, unit, offset, exact_times and exact_costs)


def _divisor(*groups: tuple[list[np.ndarray], int]) -> tuple[int, bool]:
    """The least multiple of the common divisor that brings each group to its limit, and if it divides all."""
    values = [np.concatenate(arrays, axis=None) for arrays, _ in groups]
    common = int(np.gcd.reduce(np.concatenate(values))) or 1
    factors = (-(-int(each.max()) // (common * most)) for each, (_, most) in zip(values, groups, strict=True))
    factor = max(1, *factors)
    return common * factor, factor == 1
