"""The Lagrangian relaxation: a network, its prices in exact 32-bit arithmetic, and what they prove."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from milp.network.build import Memory, first_network, rebuild
from milp.network.graph import OutOfRoomError, batches, footprint, label_bytes, watch
from milp.network.grid import Grid, penalties
from milp.network.lanes import WIDTH
from milp.network.passes import Prices, backward, cheapest_path, forward
from milp.network.two_best import DEAD, RANGE, make_labels
from psumaa.clock import Clock
from psumaa.instance import Instance, Ints

Floats = NDArray[np.float64]
_FINEST_SHIFT = 12


def scaled(cost: int | Ints, shift: int) -> int | Ints:
    """`cost * 2**shift`, rounded down."""
    return cost << shift if shift >= 0 else cost >> -shift


def price_bytes(grid: Grid) -> int:
    """The memory of the penalty table, with the rows that fill it."""
    return (4 * len(grid.latest) + 64) * (int(grid.latest.max()) + WIDTH)


class Relaxation:
    """Invariant: if any schedule costs at most `ceiling`, an optimal one is a path of the network.

    So `bound` never exceeds the optimum, and a bound above the ceiling says that no such schedule exists.
    The ceiling may be lowered at any time. Costs are multiplied by 2**shift, the most that fits 32 bits.
    """

    def __init__(self, instance: Instance, grid: Grid, ceiling: int, room: int, clock: Clock) -> None:
        self.instance, self.grid, self.ceiling, self.clock = instance, grid, ceiling, clock
        self.room = room - price_bytes(grid)
        self.bound = 0
        self.work = 0  # arcs and cells passed so far: a repeatable measure of time
        self.shift = _FINEST_SHIFT + 1
        stride = (int(grid.latest.max()) // WIDTH + 1) * WIDTH
        self.prices = Prices(
            np.empty(len(instance) * stride, np.int32), stride, np.zeros(len(instance), np.int64)
        )
        self._path = np.empty(stride, np.int64)
        self.network = first_network(instance, grid, clock)
        self._make_labels()

    @property
    def exhausted(self) -> bool:
        return self.bound > self.ceiling

    @property
    def size(self) -> int:
        """The work of one pass."""
        return len(self.network.arcs) + 8 * len(self.network.cells)

    @property
    def spare_bytes(self) -> int:
        states, cells = len(self.network.states), len(self.network.cells)
        return self.room - footprint(states, cells, len(self.network.arcs)) - label_bytes(states, cells)

    @property
    def limit(self) -> int:
        """The ceiling as a path's value at the current prices."""
        return int(scaled(self.ceiling, self.shift)) - int(self.prices.multiplier.sum())

    def cost_of(self, value: int) -> int:
        """The least cost of a schedule whose path has at least this value at the current prices."""
        return -int(scaled(-value - int(self.prices.multiplier.sum()), -self.shift))

    def evaluate(self, multipliers: Floats) -> tuple[float, Ints]:
        """The bound at these multipliers, and the cheapest path's jobs in order."""
        self._set_prices(multipliers)
        for start, stop in batches(self.network, self.clock):
            forward(self.network, self.prices, self.ahead, self._waiting, start, stop)
        self.work += self.size
        value, length = cheapest_path(self.network, self.ahead, self._path)
        self.bound = max(self.bound, min(self.ceiling + 1, self.cost_of(value)))
        total = value + int(self.prices.multiplier.sum())
        return math.ldexp(total, -self.shift), self._path[:length][::-1].copy()

    def prune(self) -> int:
        """At the prices last evaluated, fill the backward labels and prune. Returns the arcs left."""
        self.behind.best.fill(DEAD)
        self.behind.link.fill(0)
        left = sum(
            backward(self.network, self.prices, self.ahead, self.behind, self.limit, start, stop)
            for start, stop in batches(self.network, self.clock, backward=True)
        )
        self.work += 3 * self.size
        if left == 0:
            self.bound = max(self.bound, self.ceiling + 1)
        return left

    def rebuild(self, memory: Memory | None = None) -> bool:
        """Compact the network, and add `memory` to it. False if there is no room. The labels are lost."""
        del self.ahead, self.behind
        try:
            self.network = rebuild(self.network, self.grid.lag, memory, self.room, self.clock)
        except OutOfRoomError:
            return False
        finally:
            self._make_labels()
        self.work += 3 * self.size
        return True

    @contextmanager
    def trial(self) -> Iterator[None]:
        """Afterwards the ceiling and the network are as before. Only the bound stays."""
        network, ceiling = self.network, self.ceiling
        held = footprint(len(network.states), len(network.cells), len(network.arcs))
        self.network = network._replace(arcs=network.arcs.copy())
        self.room -= held
        try:
            yield
        finally:
            self.network, self.ceiling = network, ceiling
            self.room += held
            self._make_labels()

    def _make_labels(self) -> None:
        positions = len(self.network.owner) * WIDTH
        self.ahead, self.behind = (make_labels(positions, len(self.instance)) for _ in range(2))
        self._waiting = np.empty(int(np.diff(self.network.blocks).max()) + 1, np.int32)

    def _set_prices(self, multipliers: Floats) -> None:
        reach = self.ceiling + 1 + float(np.abs(multipliers).sum())
        fitting = min(_FINEST_SHIFT, math.floor(math.log2(0.99 * RANGE / reach)))  # 1% is for rounding
        if not fitting - 1 <= self.shift <= fitting or self.shift > _FINEST_SHIFT:
            self.shift, hopeless = fitting, min(2**62, int(scaled(RANGE, -fitting)))
            for job, row in enumerate(self.prices.penalty.reshape(len(multipliers), -1)):
                watch(self.clock)
                costs = penalties(self.instance, self.grid, job, len(row))
                row[:] = scaled(np.minimum(costs, hopeless), fitting)
        self.prices.multiplier[:] = np.rint(np.ldexp(multipliers, self.shift))
