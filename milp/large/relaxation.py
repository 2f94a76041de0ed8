"""The Lagrangian bound of a sweep, in 32-bit costs that are only ever rounded down."""

import math

import numpy as np

from milp.large.sweep import JOB, LINK, Sweep, find_windows, forward, trace
from milp.network.graph import MAX_INDEX, watch
from milp.network.grid import Grid, arc_costs, narrowed
from milp.network.lanes import WIDTH
from milp.network.relaxation import Floats, scaled
from milp.network.two_best import DEAD, RANGE, make_labels
from psumaa.clock import Clock
from psumaa.instance import Instance, Ints

_EXPLICIT = 0.6  # about this share of the setups is shorter than the cut
_FINEST_SHIFT = 12
_CELLS_PER_BATCH = 2**17


def _layout(instance: Instance, grid: Grid) -> tuple[int, int, int]:
    """The cut, the margin and the stride."""
    length = instance.processing_time // grid.step
    cut = max(1, int(np.quantile(grid.lag[:-1] - length, _EXPLICIT)) + 1)
    margin = ((int(length.max()) + cut) // WIDTH + 2) * WIDTH
    return cut, margin, ((margin + int(grid.latest.max())) // WIDTH + 2 | 1) * WIDTH


def sweep_bytes(instance: Instance, grid: Grid) -> float:
    """The labels, and the tables over pairs of jobs here and in the ascent."""
    n, stride = len(instance), _layout(instance, grid)[2]
    return math.inf if (n + 1) * stride > MAX_INDEX else 8.1 * (n + 2) * stride + 80 * n * n


class Relaxation:
    """No schedule that costs at most `ceiling` costs less than any value that `evaluate` returns."""

    def __init__(self, instance: Instance, grid: Grid, ceiling: int, clock: Clock) -> None:
        n, (cut, margin, stride) = len(instance), _layout(instance, grid)
        self.ceiling, self.clock, self.blocks = ceiling, clock, int(grid.latest.max()) // WIDTH + 1
        self.grid, length = grid, instance.processing_time // grid.step
        explicit = grid.allowed & (grid.lag < length + cut)
        order = np.argsort(np.where(explicit, grid.lag, MAX_INDEX).T, axis=1, kind="stable")
        links = np.zeros(order.shape, LINK)
        links["job"], links["lag"] = order, np.take_along_axis(np.minimum(grid.lag, length + cut).T, order, 1)
        fees = np.minimum(arc_costs(instance), ceiling + 1)
        self.least_fee = fees.min(axis=0, where=grid.allowed, initial=ceiling + 1)
        self.extra_fee = np.take_along_axis(np.maximum(0, fees - self.least_fee).T, order, 1)

        jobs = np.zeros(n, JOB)
        jobs["opens"], jobs["closes"] = (
            instance.due_start - (0 if grid.exact else grid.step - 1),
            instance.due_end,
        )
        jobs["alpha"], jobs["beta"] = instance.earliness_cost, instance.tardiness_cost
        jobs["earliest"], jobs["latest"], jobs["length"] = grid.earliest, grid.latest, length
        jobs["links"], jobs["shortest"] = explicit.sum(axis=0), links["lag"][:, 0]
        self.rises = (
            np.column_stack([jobs["alpha"], jobs["beta"]])[..., np.newaxis] * grid.step * np.arange(WIDTH)
        )

        labels = make_labels((n + 1) * stride, n)
        labels.link[n * stride :], labels.best[n * stride :] = n, DEAD
        labels.best[n * stride + margin :] = 0
        useful = np.zeros((stride // WIDTH, n + 1), np.uint8)
        useful[:, n] = 1
        hub, hub_job = np.full(stride, DEAD, np.int32), np.full(stride, n, np.int32)
        scratch = np.zeros(n + 1, np.int32), np.zeros(WIDTH + 1, np.int32)
        ramps = np.zeros(self.rises.size, np.int32)
        self.sweep = Sweep(
            jobs,
            links,
            ramps,
            labels,
            useful,
            hub,
            hub_job,
            *scratch,
            cut,
            grid.step,
            _FINEST_SHIFT + 1,
            stride,
            margin,
        )

    def evaluate(self, multipliers: Floats) -> tuple[int, Ints]:
        """The bound at these multipliers, and the cheapest path's jobs in order."""
        total = self._set_prices(multipliers)
        sweep, batch = self.sweep, 1 + _CELLS_PER_BATCH // len(multipliers)
        for start in range(0, self.blocks, batch):
            watch(self.clock)
            forward(sweep, start, min(start + batch, self.blocks))
        end, path = sweep.margin + self.blocks * WIDTH - 1, np.empty(sweep.stride, np.int64)
        length = trace(sweep, end, path)
        return -int(scaled(-int(sweep.hub[end]) - total, -sweep.shift)), path[:length][::-1].copy()

    def narrow(self, multipliers: Floats) -> Grid:
        """The grid with each job kept to the steps at which these multipliers let it meet the ceiling."""
        bound = self.evaluate(multipliers)[0]
        if bound <= 0:  # labels may have been cut off at the floor
            return self.grid
        earliest, latest = np.empty((2, len(multipliers)), np.int64)
        slack = scaled(max(0, self.ceiling + 1 - bound), self.sweep.shift) + 1
        find_windows(self.sweep, int(slack), earliest, latest)
        return narrowed(self.grid, earliest, latest)

    def _set_prices(self, multipliers: Floats) -> int:
        """Returns the sum of the scaled multipliers."""
        reach = self.ceiling + 2 + float(np.abs(multipliers).sum()) + float(self.rises.max())
        fitting = min(_FINEST_SHIFT, math.floor(math.log2(0.99 * RANGE / reach)))  # 1% is for rounding
        if not fitting - 1 <= self.sweep.shift <= fitting:
            self.sweep = self.sweep._replace(shift=fitting)
            ramps = self.sweep.ramps.reshape(self.rises.shape)
            ramps[:, 0], ramps[:, 1] = -scaled(-self.rises[:, 0], fitting), scaled(self.rises[:, 1], fitting)
            self.sweep.links["fee"] = scaled(self.extra_fee, fitting)
        whole = np.rint(np.ldexp(multipliers, self.sweep.shift)).astype(np.int64)
        self.sweep.jobs["charge"] = scaled(self.least_fee, self.sweep.shift) - whole
        return int(whole.sum())
