"""The engine for narrow hard windows, and for times too fine for any other: ever wider label searches, until
one is never cut.

Their guide is a network over (position, job, end time). Every arc goes on to the next position, so a lag may
round down to 0 steps. The grid is therefore as coarse as the work allows, whatever the size of the times.
"""

import math
from contextlib import suppress

import numpy as np

from milp.core.bounds import Bounds
from milp.core.engine import SECONDS_PER_WORK, Effort, Engine
from milp.core.windows import Windows, tightened_windows
from milp.engines import time_indexed
from milp.lagrangian.build import PLAN, planned_size
from milp.lagrangian.grid import make_grid
from milp.lagrangian.node import ClosedError, Node
from milp.lagrangian.relaxation import Relaxation, first_bytes
from psumaa import model
from psumaa.instance import Instance
from psumaa.jit.records import Records
from psumaa.limits import MAX_VALUE
from psumaa.model import NEVER

_MOST_JOBS = 2000
_JOBS_IN_ANY_CASE = 25  # it may prove these where the time-indexed network gives up
_MOST_RIVALS = 40
_BYTES_PER_PAIR = 100
_FIRST_WIDTH, _GROWTH = 32, 4
_BOUND_SHARE = 2.0  # of the work of the last search
_PASSES_PER_PRUNING, _FEWEST_PASSES, _LARGEST_PASS = 15, 20, 2 * 10**7
_WORK_PER_PASS = 30_000  # in Python
_PATIENCE = 40  # passes that do not raise the bound
_LEAST_HEAD_START, _NETWORK_STARTS = 0.1 / SECONDS_PER_WORK, 2


def run(bounds: Bounds, effort: Effort, most_work: float = math.inf) -> str | None:
    """Needs no schedule to start from. It begins no wider beam after `most_work`."""
    instance, cutoff = _without_needless_time(bounds.instance), bounds.upper - 1
    too_large = f"the label search for {len(instance)} jobs does not fit {effort.cap}"
    if effort.room < _BYTES_PER_PAIR * len(instance) ** 2:
        return too_large
    windows = tightened_windows(instance, cutoff, effort.clock)
    if windows.empty:
        bounds.raise_lower(cutoff + 1)
        return None
    step, plan = _coarse_plan(_plan_positions(windows), model.common_step(instance))
    grid = make_grid(instance, windows, step)
    if first_bytes(grid, plan) > effort.room:
        return too_large
    node = Node(bounds, Relaxation(instance, windows, grid, cutoff, effort.room, effort.clock, plan), 1)
    relaxation, width, clock = node.relaxation, _FIRST_WIDTH, effort.clock
    with suppress(ClosedError):
        while relaxation.work < most_work:
            work, began = relaxation.work, clock.elapsed()
            if not node.search(width):
                return f"the labels outgrew {effort.cap}"
            # A search that the clock stops gives nothing, so the last one is sized to end in time.
            affordable = clock.remaining() / (clock.elapsed() - began + 1e-6) / (1 + _BOUND_SHARE)
            width = int(width * min(_GROWTH, max(1.5, affordable)))
            _raise_bound(node, _BOUND_SHARE * (relaxation.work - work), effort)
    return None


def _raise_bound(node: Node, work: float, effort: Effort) -> None:
    """Ascend for about this much work, on as fine a grid as leaves it some passes."""
    relaxation, until, stalled = node.relaxation, node.relaxation.work + work, 0
    while not relaxation.grid.exact and 2 * relaxation.size < min(work / _FEWEST_PASSES, _LARGEST_PASS):
        if not node.halve_steps():
            break
        relaxation.rebuild()
        node.ascent.restart()
    while relaxation.work < until and stalled < _PATIENCE + node.jobs and not node.spent:
        top = node.ascent.top
        node.ascend(_PASSES_PER_PRUNING)
        stalled = 0 if node.ascent.top > top + 1e-3 * node.gap else stalled + _PASSES_PER_PRUNING
        relaxation.work += _PASSES_PER_PRUNING * _WORK_PER_PASS
        effort.pause(relaxation.work)


def _without_needless_time(instance: Instance) -> Instance:
    """If no time costs or forbids anything, every order may as well take equally long.

    Where no job waits for a release, the makespan is the sum of the lags, and so a cost of pairs.
    """
    rate, rules = instance.makespan_cost, instance.extensions
    if model.pays_for_time(instance).any() or "deadline" in rules or (rate and "release_date" in rules):
        return instance
    zeros, costs = np.zeros(len(instance), np.int64), model.pair_costs(instance) + rate * model.lags(instance)
    if costs.max() > MAX_VALUE:
        return instance
    dates = dict.fromkeys(("due_start", "due_end", "release_date", "initial_setup"), zeros)
    pairs = {"setup_cost": costs[:-1], "initial_setup_cost": costs[-1], "makespan_cost": 0}
    return instance.changed(processing_time=zeros + 1, setup=None, **dates, **pairs)


def _plan_positions(windows: Windows) -> Records:
    """A state for each job in each position that it can take, with its ends in real time.

    The k-th job ends no sooner than the k-th earliest end, and leaves a later end to each job that must
    follow, with room for the others' lags.
    """
    n, earliest, latest = len(windows.earliest), windows.earliest, windows.latest
    busy = np.cumsum(np.sort(np.minimum(windows.lag.min(axis=0), earliest)))
    follow = np.maximum(0, windows.needed.sum() - np.arange(1, n + 1))
    low = np.maximum(np.sort(earliest), busy)[:, None]
    high = np.minimum(np.sort(latest)[n - 1 - follow], latest.max() - np.append(0, busy)[follow])[:, None]
    (first, last), position = windows.positions(), np.arange(1, n + 1)[:, None]
    inside = (first <= position) & (position <= last) & (earliest <= high) & (low <= latest) & (low <= high)
    rows, jobs = np.nonzero(inside & (earliest <= latest))
    begins = np.append(0, 1 + np.searchsorted(rows, np.arange(n)))  # of each position's states
    plan = np.zeros(len(rows) + 1, PLAN)
    plan["job"], states = np.append(n, jobs), plan[1:]
    states["earliest"] = np.maximum(earliest[jobs], low[rows, 0])
    states["latest"] = np.minimum(latest[jobs], high[rows, 0])
    states["sources"], states["sources_end"], states["final"] = (
        begins[rows],
        begins[rows + 1],
        follow[rows] == 0,
    )
    states["degree"] = np.minimum(np.diff(begins)[rows], (windows.lag < NEVER).sum(axis=0)[jobs])
    return plan


def _coarse_plan(timed: Records, step: int) -> tuple[int, Records]:
    """The plan on the finest grid at which a state has few cells, or the network is small anyway."""
    while True:
        plan = timed.copy()
        plan["earliest"], plan["latest"] = timed["earliest"] // step, timed["latest"] // step
        cells, arcs = planned_size(plan)
        small = cells <= 2 * len(plan) or arcs + 8 * cells <= _WORK_PER_PASS
        if small and plan["latest"].max() <= 1000 * len(plan):  # a pass also visits every empty block
            return step, plan
        step *= 2


def _has_narrow_windows(instance: Instance) -> bool:
    """Whether only setups cost anything, or hard windows or precedences order many pairs, which
    leaves a job few rivals."""
    n = len(instance)
    if not instance.extensions or n > _MOST_JOBS:
        return False
    starts, last_starts = (ends - instance.processing_time for ends in model.hard_windows(instance))
    ordered = int((n - np.searchsorted(np.sort(starts), last_starts)).sum())
    ordered = max(ordered, int(model.precedes(instance).sum()))
    return not model.pays_for_time(instance).any() or n - 1 - 2 * ordered / n <= min(_MOST_RIVALS, 2 * n / 3)


def _run_ahead(bounds: Bounds, effort: Effort) -> str | None:
    """For about as long as the time-indexed network would take to get going. Narrow windows need no more.
    Where they are wide, that network's bound is the stronger."""
    start = time_indexed.first_grid(bounds.instance, bounds.upper, effort.room)
    network = math.inf if start is None else time_indexed.expected_work(start[1])
    return run(bounds, effort, _LEAST_HEAD_START + _NETWORK_STARTS * network)


def _is_small(instance: Instance) -> bool:
    return len(instance) <= (_MOST_JOBS if instance.extensions else _JOBS_IN_ANY_CASE)


HEAD_START = Engine(_run_ahead, time_indexed.ENGINE.rules, _has_narrow_windows, time_indexed.warm_ups)
ENGINE = Engine(run, HEAD_START.rules, _is_small, time_indexed.warm_ups)
