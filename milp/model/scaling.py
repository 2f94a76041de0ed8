"""An instance in numbers small enough for HiGHS and CP-SAT."""

from typing import NamedTuple

import numpy as np

from psumaa.instance import Arrays, Instance

# In HiGHS a binary may be 1e-6 from whole, so a row with a larger M would leak a whole unit of time.
# CP-SAT is exact, but can crawl through wider ranges a unit at a time.
MOST_TIME, MOST_COST = 10**5, 10**8


class Scaled(NamedTuple):
    """Times in multiples of `step`. A cost c here stands for a true cost of c * `unit` + `offset`.

    If it is `exact`, every sequence keeps its cost. If not, all was rounded in the jobs' favour, so a lower
    bound here is still a lower bound. Processing times may then be 0.
    """

    arrays: Arrays
    horizon: int
    step: int = 1
    unit: int = 1
    offset: int = 0
    exact: bool = True

    def true_cost(self, cost: int) -> int:
        return cost * self.unit + self.offset


def unscaled(instance: Instance) -> Scaled:
    return Scaled(instance.arrays, instance.horizon)


def scale_down(instance: Instance) -> Scaled:
    """Divide by common divisors, and by more if a time passes MOST_TIME or a job's cost MOST_COST."""
    horizon = instance.horizon
    # No job ends before 0 or needs to end after the horizon, so windows beyond them only add a constant.
    offset = int(instance.tardiness_cost @ np.maximum(0, -instance.due_end))
    due_start, due_end = np.clip([instance.due_start, instance.due_end], 0, horizon)
    times = [instance.processing_time, due_start, due_end, instance.setup, instance.initial_setup]
    step, exact_times = _divisor([*times, np.array([horizon])], MOST_TIME)
    horizon = -(-horizon // step)
    rates = [instance.earliness_cost, instance.tardiness_cost]
    rate_step, exact_rates = _divisor(rates, min(MOST_TIME, MOST_COST // horizon))
    arrays = Arrays(
        instance.processing_time // step,
        due_start // step,
        -(-due_end // step),
        instance.earliness_cost // rate_step,
        instance.tardiness_cost // rate_step,
        instance.setup // step,
        instance.initial_setup // step,
    )
    return Scaled(arrays, horizon, step, step * rate_step, offset, exact_times and exact_rates)


def _divisor(arrays: list[np.ndarray], most: int) -> tuple[int, bool]:
    """The least multiple of the common divisor that brings all to `most`, and whether it divides them all."""
    values = np.concatenate(arrays, axis=None)
    common = int(np.gcd.reduce(values)) or 1
    factor = max(1, -(-int(values.max()) // (common * most)))
    return common * factor, factor == 1
