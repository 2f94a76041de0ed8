"""Choosing the multipliers: Shor's r-algorithm.

It walks along a subgradient while the bound rises that way. Then it shrinks space along the difference of
the last two subgradients, across the ridge just passed, and so learns to follow narrow ridges. That takes
about a third of the passes of the volume algorithm.
"""

import numpy as np

from milp.network.relaxation import Floats
from psumaa.instance import Instance, Ints
from psumaa.schedule import Schedule
from psumaa.timing import INFEASIBLE, NO_CUTOFF, make_scratch, sequence_cost

_DILATION = 3.0
_FIRST_STEP = 0.1  # of the step that would close the gap if the bound were linear
_SHORTEN, _LENGTHEN = 0.95, 1.2


class Ascent:
    """Evaluate the bound at `point`, and `tell` the outcome. `centre` is the best point, with value `top`."""

    def __init__(self, instance: Instance, centre: Floats) -> None:
        self.centre = centre
        length = instance.processing_time + instance.setup.mean() / 2  # long jobs have large multipliers
        self._scale = np.sqrt(length / length.mean())
        self._space = np.diag(self._scale)
        self.restart()

    def restart(self) -> None:
        """Go on from the best point after the network changed, with most of what was learned of space."""
        learned = self._space @ self._space.T
        learned *= 0.9 * len(learned) / np.trace(learned)
        self._space = np.linalg.cholesky(learned + np.diag(0.1 * self._scale**2))
        self.point, self.top = self.centre, -np.inf
        self._slope: Floats | None = None
        self._direction = np.zeros_like(self.centre)
        self._step, self._steps = 0.0, 0

    def tell(self, value: float, visits: Ints, target: float) -> None:
        """Take the bound at `point` and how often its path does each job. No bound can pass `target`."""
        slope = 1 - visits.astype(np.float64)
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


def savings(schedule: Schedule) -> Floats:
    """What leaving each job out of a schedule would save: a first guess at its multiplier."""
    arrays, sequence = schedule.instance.arrays, np.array(schedule.sequence)
    scratch, savings = make_scratch(len(sequence)), np.zeros(len(sequence))
    for position, job in enumerate(sequence):
        without = sequence_cost(arrays, np.delete(sequence, position), scratch, NO_CUTOFF)
        savings[job] = schedule.scaled_cost - without if without < INFEASIBLE else 0
    return savings
