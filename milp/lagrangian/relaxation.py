"""The relaxation itself: a network, its prices in exact 32-bit arithmetic, and what they prove."""

import copy
import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from milp.core.ascent import Floats
from milp.core.engine import OutOfRoomError, watch
from milp.core.labels import EDGE, Beam, Guide, Outcome, make_problem, widest_beam
from milp.core.simd import WIDTH
from milp.core.twins import twin_classes
from milp.core.two_best import DEAD, RANGE, Labels, fitting_shift, least_cost, make_labels, scaled
from milp.core.windows import Windows
from milp.lagrangian import build
from milp.lagrangian.grid import Grid, cost_at, make_grid, narrowed, times_of
from milp.lagrangian.network import Network, batches, footprint, label_bytes
from milp.lagrangian.paths import Prices, backward, cheapest_path, forward, list_edges
from psumaa import model
from psumaa.clock import Clock
from psumaa.instance import Instance, Ints
from psumaa.jit.records import Records, Words

_MOST_STEPS = 2**30
_STATES_PER_BATCH = 2**16


def price_bytes(grid: Grid) -> int:
    """The memory of the price tables, with the rows that fill them, and of the list of blocks."""
    if grid.latest.max() > _MOST_STEPS:
        return 2**62
    spans = grid.latest - grid.earliest + 2 * WIDTH
    return int(4 * spans.sum() + 64 * spans.max() + 4 * grid.latest.max()) + 4 * grid.lag.size


def first_bytes(grid: Grid, plan: Records | None = None) -> int:
    """The room that a `Relaxation` needs to begin."""
    return build.planned_bytes(build.one_state_a_job(grid) if plan is None else plan) + price_bytes(grid)


class Relaxation:
    """Invariant: if any schedule costs at most `cutoff`, an optimal one is a path of the network.

    So `bound` never exceeds the optimum, and a bound above the cutoff says that no such schedule exists.
    The cutoff may be lowered at any time. The network has one state a job, unless there is a `plan`.
    No multiplier counts for more than its job's rejection cost, which a schedule without that job pays.
    The schedule without jobs is no path, and is left to `Bounds`.
    """

    network: Network
    prices: Prices
    shift: int

    def __init__(
        self,
        instance: Instance,
        windows: Windows,
        grid: Grid,
        cutoff: int,
        room: int,
        clock: Clock,
        plan: Records | None = None,
    ) -> None:
        self.instance, self.windows, self.cutoff = instance, windows, cutoff
        self.room, self.clock = room, clock
        self.bound = 0
        self.work = 0  # arcs and cells passed so far: a repeatable measure of time
        self.rejection = np.where(windows.needed, model.NEVER, instance.rejection_cost)  # NEVER: known to run
        # A plan rests on the precedences of its windows, which may have put twins in order already.
        classes = twin_classes(instance) if plan is None else np.arange(len(instance))
        self._twins = build.Twins(classes, model.jobs_of(instance), instance.setup)
        plan = build.one_state_a_job(grid) if plan is None else plan
        self._use(grid, build.first_network(plan, grid, self._twins, clock))
        self.network.states["final"][1:] &= model.may_come_last(instance)[plan["job"][1:]]
        self._problem = make_problem(instance, windows, math.gcd(grid.step, model.common_step(instance)))

    @property
    def exhausted(self) -> bool:
        return self.bound > self.cutoff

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

    def evaluate(self, multipliers: Floats) -> tuple[float, Ints]:
        """The bound at these multipliers, and the cheapest path: its jobs in order, over their steps."""
        self._set_prices(multipliers)
        for start, stop in batches(self.network, self.clock):
            forward(self.network, self.prices, self.ahead, self._waiting, start, stop)
        self.work += self.size
        value, length = cheapest_path(self.network, self.prices, self.ahead, self._path)
        total = value + int(self.prices.multiplier.sum())
        self.bound = max(self.bound, min(self.cutoff + 1, least_cost(total, self.shift)))
        return math.ldexp(total, -self.shift), self._path[:length][::-1].T.copy()

    def prune(self) -> int:
        """At the prices last evaluated, fill the backward labels and prune. Returns the arcs left."""
        self.behind.best.fill(DEAD)
        self.behind.link.fill(0)
        limit = scaled(self.cutoff, self.shift) - int(self.prices.multiplier.sum())
        left = sum(
            backward(self.network, self.prices, self.ahead, self.behind, limit, start, stop)
            for start, stop in batches(self.network, self.clock, backward=True)
        )
        self.work += 3 * self.size
        if left == 0:
            self.bound = max(self.bound, self.cutoff + 1)
        return left

    def search(self, width: int) -> tuple[Outcome, bool]:
        """A label search of the freshly pruned network, and whether there was room for this width."""
        if (found := self.edges()) is None:
            return Outcome(None, model.NEVER, 0), False
        unit, (start, edges) = self._problem.unit, found
        steps = self.grid.step // unit, self.grid.skips // unit
        guide = Guide(start, edges, self.behind, self.prices.multiplier, self.shift, *steps, self.cutoff)
        widest = widest_beam(len(self.instance), self.spare_bytes - edges.nbytes - 32 * len(start))
        problem = self._problem._replace(rejection_cost=self.rejection)
        return Beam(problem, guide, min(width, widest), self._spend).run(), width <= widest

    def edges(self) -> tuple[Words, Records] | None:
        """What the last pruning left, as in a `Guide`; or None if that needs over half of the spare room."""
        network, states = self.network, len(self.network.states)
        start, stride = (
            np.zeros(states + 1, np.int32),
            min(_STATES_PER_BATCH, states * 2**22 // self.size) + 1,
        )

        def visit(ends: Words, edges: Records) -> None:
            seen = np.zeros(states, np.int32)
            for first in range(1, states, stride):
                watch(self.clock)
                list_edges(
                    network, self.prices, self.behind, seen, ends, edges, first, min(first + stride, states)
                )

        visit(start[1:], np.empty(0, EDGE))
        np.cumsum(start, out=start)
        if int(start[-1]) * EDGE.itemsize + 12 * states > self.spare_bytes // 2:
            return None
        edges = np.empty(start[-1], EDGE)
        if len(edges):
            visit(start[:-1].copy(), edges)
        return start, edges

    def live_blocks(self) -> tuple[Ints, Ints]:
        """The first and the last block of each job's cells."""
        states, n = self.network.states[1:], len(self.instance)
        first, last = np.full(n, len(self.network.blocks) - 1), np.full(n, -1)
        np.minimum.at(first, states["job"], states["first"].astype(np.int64))
        np.maximum.at(last, states["job"], states["last"].astype(np.int64))
        return first, last

    def rebuild(self, split: build.Split | None = None) -> bool:
        """Compact the network, and split its states. False if there is no room. The labels are lost."""
        self.drop_labels()
        split, room = split or build.plain_split(len(self.instance)), self.room - self._price_bytes
        try:
            windows = replace(self.windows, needed=self.rejection == model.NEVER)
            self.network = build.rebuild(self.network, self.grid.lag, windows, split, room, self.clock)
        except OutOfRoomError:
            return False
        self.work += 3 * self.size
        return True

    def halve_steps(self) -> bool:
        """Move what is left of the network to a grid twice as fine. False if there is no room."""
        if self.grid.step % (2 * model.common_step(self.instance)):  # it would never reach an exact grid
            return False
        grid = make_grid(self.instance, self.windows, self.grid.step // 2, self.grid.skips)
        first, last = self.live_blocks()
        grid = narrowed(grid, 2 * WIDTH * first, 2 * WIDTH * (last + 1) - 1)
        try:
            room = self.spare_bytes - price_bytes(grid)
            self._use(grid, build.halve_steps(self.network, grid, self._twins, room, self.clock))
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
        self.grid, self.network, self._price_bytes, self._priced = grid, network, price_bytes(grid), False
        shortest = int(grid.lag.min(where=grid.allowed, initial=_MOST_STEPS))
        self._longest_path = int(grid.latest.max()) // shortest + 1 if shortest else len(self.instance)
        self.drop_labels()

    def _spend(self, work: int) -> None:
        self.work += work
        watch(self.clock)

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
        if optional := not self.windows.needed.all():
            self.rejection = np.where(self.rejection > self.cutoff, model.NEVER, self.rejection)
            multipliers = np.minimum(multipliers, self.rejection)
        shift = fitting_shift(self.shift if self._priced else None, self.cutoff, multipliers)
        if not self._priced or shift != self.shift:
            self.prices = _make_prices(self.instance, self.grid, shift, self.clock)
            self.shift, self._priced = shift, True
        whole = np.rint(np.ldexp(multipliers, shift))
        self.prices.multiplier[:] = (
            np.minimum(whole, np.ldexp(self.rejection, shift) // 1) if optional else whole
        )


def _make_prices(instance: Instance, grid: Grid, shift: int, clock: Clock) -> Prices:
    n, hopeless = len(instance), min(2**62, scaled(RANGE, -shift))
    first, last = grid.earliest // WIDTH * WIDTH, (grid.latest // WIDTH + 1) * WIDTH
    ends = np.cumsum(last - first)
    table, offset = np.empty(ends[-1], np.int32), ends - last
    for job in range(n):
        watch(clock)
        costs = cost_at(instance, grid, job, np.arange(first[job], last[job]))
        table[offset[job] + first[job] : ends[job]] = scaled(np.minimum(costs, hopeless), shift)
    setup = np.empty((n if model.has_pair_costs(instance) else 0, n + 1), np.int32)
    if len(setup):
        setup[:] = scaled(np.minimum(model.pair_costs(instance).T, hopeless), shift)
    ends = times_of(grid, np.arange(last.max() if instance.makespan_cost else 0))[0].clip(0, instance.horizon)
    finish = scaled(np.minimum(instance.makespan_cost * ends, hopeless), shift).astype(np.int32)
    return Prices(table, offset, np.zeros(n, np.int64), setup, finish)
