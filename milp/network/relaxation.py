"""The Lagrangian relaxation: a network, its prices in exact 32-bit arithmetic, and what they prove."""

import copy
import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from milp.network.build import Memory, first_network, rebuild
from milp.network.finer import live_steps, split_steps
from milp.network.graph import Network, OutOfRoomError, Words, batches, footprint, label_bytes, watch
from milp.network.grid import Grid, arc_costs, common_step, make_grid, narrowed, penalty_at
from milp.network.lanes import WIDTH
from milp.network.passes import Prices, backward, cheapest_path, forward
from milp.network.two_best import DEAD, RANGE, Labels, make_labels
from psumaa.clock import Clock
from psumaa.instance import Instance, Ints

Floats = NDArray[np.float64]
_FINEST_SHIFT = 12
_MOST_STEPS = 2**30


def scaled(cost: int | Ints, shift: int) -> int | Ints:
    """`cost * 2**shift`, rounded down."""
    return cost << shift if shift >= 0 else cost >> -shift


def price_bytes(grid: Grid) -> int:
    """The memory of the price tables, with the rows that fill them, and of the list of blocks."""
    if grid.latest.max() > _MOST_STEPS:
        return 2**62
    spans = grid.latest - grid.earliest + 2 * WIDTH
    return int(4 * spans.sum() + 64 * spans.max() + 4 * grid.latest.max()) + 4 * grid.lag.size


class Relaxation:
    """Invariant: if any schedule costs at most `ceiling`, an optimal one is a path of the network.

    So `bound` never exceeds the optimum, and a bound above the ceiling says that no such schedule exists.
    The ceiling may be lowered at any time. Costs are multiplied by 2**shift, the most that fits 32 bits.
    """

    network: Network
    prices: Prices
    _price_bytes: int

    def __init__(self, instance: Instance, grid: Grid, ceiling: int, room: int, clock: Clock) -> None:
        self.instance, self.ceiling, self.clock = instance, ceiling, clock
        self.room = room
        self.bound = 0
        self.work = 0  # arcs and cells passed so far: a repeatable measure of time
        self._use(grid, first_network(instance, grid, clock))

    @property
    def exhausted(self) -> bool:
        return self.bound > self.ceiling

    @property
    def size(self) -> int:
        """The work of one pass."""
        return len(self.network.arcs) + 8 * len(self.network.cells)

    @property
    def network_bytes(self) -> int:
        return footprint(len(self.network.states), len(self.network.cells), len(self.network.arcs))

    @property
    def spare_bytes(self) -> int:
        labels = label_bytes(len(self.network.states), len(self.network.cells))
        return self.room - self._price_bytes - self.network_bytes - labels

    @property
    def limit(self) -> int:
        """The ceiling as a path's value at the current prices."""
        return int(scaled(self.ceiling, self.shift)) - int(self.prices.multiplier.sum())

    def cost_of(self, value: int) -> int:
        """The least cost of a schedule whose path has at least this value at the current prices."""
        return -int(scaled(-value - int(self.prices.multiplier.sum()), -self.shift))

    def evaluate(self, multipliers: Floats) -> tuple[float, Ints]:
        """The bound at these multipliers, and the cheapest path: its jobs in order, over their steps."""
        self._set_prices(multipliers)
        for start, stop in batches(self.network, self.clock):
            forward(self.network, self.prices, self.ahead, self._waiting, start, stop)
        self.work += self.size
        value, length = cheapest_path(self.network, self.prices, self.ahead, self._path)
        self.bound = max(self.bound, min(self.ceiling + 1, self.cost_of(value)))
        total = value + int(self.prices.multiplier.sum())
        return math.ldexp(total, -self.shift), self._path[:length][::-1].T.copy()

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
        self.drop_labels()
        try:
            room = self.room - self._price_bytes
            self.network = rebuild(self.network, self.grid.lag, memory, room, self.clock)
        except OutOfRoomError:
            return False
        self.work += 3 * self.size
        return True

    def halve_steps(self) -> bool:
        """Move what is left of the network to a grid twice as fine. False if there is no room."""
        if self.grid.step % (2 * common_step(self.instance)):  # halving would never reach an exact grid
            return False
        grid = make_grid(self.instance, self.ceiling, self.grid.step // 2, self.grid.cuts)
        first, last = live_steps(self.network, len(self.instance))
        grid = narrowed(grid, 2 * first, 2 * last + 1)
        try:
            room = self.spare_bytes - price_bytes(grid)
            self._use(grid, split_steps(self.network, self.instance, grid, room, self.clock))
        except OutOfRoomError:
            return False
        self.work += 3 * self.size
        return True

    def fork(self) -> "Relaxation":
        """A copy that can be pruned apart. The two share what neither changes in place."""
        other = copy.copy(self)
        other.network = self.network._replace(
            states=self.network.states.copy(), arcs=self.network.arcs.copy()
        )
        other.prices = self.prices._replace(multiplier=self.prices.multiplier.copy())
        other.drop_labels()
        return other

    def drop_labels(self) -> None:
        """Free their memory until the next evaluation."""
        for name in ("ahead", "behind", "_waiting", "_path"):
            vars(self).pop(name, None)

    def _use(self, grid: Grid, network: Network) -> None:
        self.grid, self.network, self._price_bytes = grid, network, price_bytes(grid)
        self.shift = _FINEST_SHIFT + 1  # so the tables are made at the next evaluation
        self._longest_path = (
            int(grid.latest.max() // grid.lag.min(where=grid.allowed, initial=_MOST_STEPS)) + 1
        )
        self.drop_labels()

    @cached_property
    def ahead(self) -> Labels:
        return make_labels(len(self.network.owner) * WIDTH, len(self.instance))

    @cached_property
    def behind(self) -> Labels:
        return make_labels(len(self.network.owner) * WIDTH, len(self.instance))

    @cached_property
    def _waiting(self) -> Words:
        return np.empty(int(np.diff(self.network.blocks).max()) + 1, np.int32)

    @cached_property
    def _path(self) -> Ints:
        return np.empty((self._longest_path, 2), np.int64)

    def _set_prices(self, multipliers: Floats) -> None:
        reach = max(1, self.ceiling + 1) + float(np.abs(multipliers).sum())  # the ceiling is -1 at cost 0
        fitting = min(_FINEST_SHIFT, math.floor(math.log2(0.99 * RANGE / reach)))  # 1% is for rounding
        if not fitting - 1 <= self.shift <= fitting or self.shift > _FINEST_SHIFT:
            self.prices, self.shift = _make_prices(self.instance, self.grid, fitting, self.clock), fitting
        self.prices.multiplier[:] = np.rint(np.ldexp(multipliers, self.shift))


def _make_prices(instance: Instance, grid: Grid, shift: int, clock: Clock) -> Prices:
    n, hopeless = len(instance), min(2**62, int(scaled(RANGE, -shift)))
    first, last = grid.earliest // WIDTH * WIDTH, (grid.latest // WIDTH + 1) * WIDTH
    ends = np.cumsum(last - first)
    penalty, offset = np.empty(ends[-1], np.int32), ends - last
    for job in range(n):
        watch(clock)
        costs = penalty_at(instance, grid, job, np.arange(first[job], last[job]))
        penalty[offset[job] + first[job] : ends[job]] = scaled(np.minimum(costs, hopeless), shift)
    setup = np.empty(
        (n if {"setup_cost", "initial_setup_cost"} & {*instance.extensions} else 0, n + 1), np.int32
    )
    if len(setup):
        setup[:] = scaled(np.minimum(arc_costs(instance).T, hopeless), shift)
    return Prices(penalty, offset, np.zeros(n, np.int64), setup)
