"""Choosing the multipliers: Shor's r-algorithm.

It walks along a subgradient while the bound rises that way. Then it shrinks space along the difference of
the last two subgradients, across the ridge just passed, and so learns to follow narrow ridges. That takes
about a third of the passes of the volume algorithm.
"""

import numpy as np
from numpy.typing import NDArray

from psumaa import model
from psumaa.instance import Instance, Ints
from psumaa.schedule import Schedule
from psumaa.timing import INFEASIBLE, NO_CUTOFF, make_scratch, sequence_cost

Floats = NDArray[np.floating]

_DILATION = 3.0
_FIRST_STEP = 0.1  # of the step that would close the gap if the bound were linear
_TOGETHER = 2.0  # the weight of the price of time, against that of a job's own multiplier
_SHORTEN, _LENGTHEN = 0.95, 1.2


class Ascent:
    """Evaluate the bound at `point`, and `tell` the outcome. `centre` is the best point, with value `top`."""

    def __init__(self, centre: Floats, scale: Floats, together: Floats | None = None) -> None:
        """Each multiplier is likely to move by its `scale`, and some as one, by the covariance `together`."""
        self.centre, self._scale, self._space = centre, scale, np.diag(scale)
        if together is not None:
            self._space = np.linalg.cholesky(self._space**2 + together)
        self._begin()

    def restart(self) -> None:
        """Go on from the best point after the network changed, with most of what was learned of space."""
        learned = self._space @ self._space.T
        learned *= 0.9 * len(learned) / np.trace(learned)
        self._space = np.linalg.cholesky(learned + np.diag(0.1 * self._scale**2))
        self._begin()

    def _begin(self) -> None:
        self.point, self.top = self.centre, -np.inf
        self._slope: Floats | None = None
        self._direction = np.zeros_like(self.centre)
        self._step, self._steps = 0.0, 0

    def tell(self, value: float, slope: Floats, target: float) -> None:
        """Take the bound at `point` and a subgradient there. No bound can pass `target`."""
        if value > self.top:
            self.top, self.centre = value, self.point
        if self._direction @ slope <= 0:
            self._turn(slope, target - value)
        self._steps += 1
        self._step *= _LENGTHEN if self._steps > 2 else 1
        self.point = self.point + self._step * self._direction

    def _turn(self, slope: Floats, gap: float) -> None:
        if self._slope is not None:
            self._step *= _SHORTEN if self._steps == 1 else 1
            ridge = _unit(self._space.T @ (slope - self._slope))
            self._space += (1 / _DILATION - 1) * np.outer(self._space @ ridge, ridge)
        seen = self._space.T @ slope
        if self._step == 0 and seen.any():
            self._step = _FIRST_STEP * gap / float(np.linalg.norm(seen))
        self._direction, self._slope, self._steps = self._space @ _unit(seen), slope, 0


def _unit(vector: Floats) -> Floats:
    return vector / (np.linalg.norm(vector) or 1.0)


def subgradient(multipliers: Floats, path: Ints, rejection: Ints) -> Floats:
    """From the cheapest path's jobs, where a multiplier counts up to its job's rejection cost.

    If it is 0, no multipliers do better.
    """
    return 1.0 - np.bincount(path, minlength=len(multipliers)) - (multipliers >= rejection)


def start_ascent(instance: Instance, schedule: Schedule | None) -> Ascent:
    """Start each multiplier at what its job pays in the schedule, plus the worth of the time that it takes.

    That price of time is much the same for jobs that run close together, so their multipliers move as one.
    Told nothing of this, the walk takes hundreds of passes to find that ridge.
    """
    length = instance.processing_time + instance.setup.mean() / 2  # long jobs have large multipliers
    scale = np.sqrt(length / length.mean())
    if schedule is None or not schedule.sequence:
        return Ascent(np.zeros(len(instance)), scale)
    order = np.array(schedule.sequence)
    ends = schedule.start + instance.processing_time[order]
    length = instance.processing_time[order] + _around(order, instance.initial_setup, instance.setup)
    own = model.end_cost(instance, order, ends, ends)
    own_slope = own - model.end_cost(instance, order, ends - 1, ends)
    paid = own + _around(order, instance.initial_setup_cost, instance.setup_cost)
    centre = paid + (_slopes(schedule, length // 4 + 1) - own_slope) * length

    # A job that is left out starts at its rejection cost, and moves with the job that ends when it is due.
    place, start = ends.searchsorted(instance.due_end).clip(0, len(order) - 1), 1.0 * instance.rejection_cost
    place[order], start[order] = np.arange(len(order)), centre
    length = length / np.sqrt((length**2).mean())
    together = np.outer(length[place], length[place]) * np.exp(-np.abs(place[:, None] - place) / len(order))
    return Ascent(np.minimum(start, instance.rejection_cost), scale, _TOGETHER * together)


def _around(order: Ints, first: Ints, pairs: Ints) -> Floats:
    """For each position, the mean of the arc before it and the one after."""
    arcs = model.along(order, first, pairs)
    return (arcs + np.append(arcs[1:], arcs[-1])) / 2


def _slopes(schedule: Schedule, changes: Floats) -> Floats:
    """For each position, the cost of a unit of processing time, over a change of this size either way."""
    instance, order = schedule.instance, np.array(schedule.sequence)
    times, scratch = instance.processing_time.copy(), make_scratch(len(instance))
    arrays = instance.arrays._replace(processing_time=times.view())
    arrays.processing_time.flags.writeable = False  # as the kernel was compiled for
    slopes = np.zeros(len(order))
    for position, job in enumerate(order):
        change, costs = int(changes[position]), []
        for step in (-change, 2 * change):
            times[job] += step
            costs.append(sequence_cost(arrays, order, scratch, NO_CUTOFF))
        times[job] -= change
        less, more = costs
        if less < INFEASIBLE:
            slopes[position] = (
                (more - less) / 2 if more < INFEASIBLE else schedule.scaled_cost - less
            ) / change
    return slopes
