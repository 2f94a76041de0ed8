"""Build a network: the first one, a compact copy whose states may be split, and one on a finer grid."""

from typing import NamedTuple

import numpy as np

from milp.core.empty_time import compiled_real_time
from milp.core.engine import OutOfRoomError, watch
from milp.core.simd import ALL, WIDTH
from milp.core.twins import exchange_dominates, exchange_pays
from milp.core.two_best import lanes_between
from milp.core.windows import Windows
from milp.lagrangian.grid import Grid
from milp.lagrangian.network import Network, allocate, batches, footprint, label_bytes
from psumaa.clock import Clock
from psumaa.instance import Flags, Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.jit.records import Records, Words, record
from psumaa.model import Jobs

# A state of a first network. Its job ends from step `earliest` to `latest`, after one of at most `degree`
# states that are numbered from `sources` up to `sources_end`.
PLAN = record("job earliest latest sources sources_end degree final")


class Twins(NamedTuple):
    """What the exchange of adjacent twins reads. It applies to jobs of the same class."""

    classes: Ints
    jobs: Jobs
    setup: Ints


class Split(NamedTuple):
    """What parts each state in two, a state 0 and a state 1.

    With a `job`, it is whether that job is done. Paths must then keep to its precedences, and do it once, or
    if it is not needed at most once. With jobs that are `barred`, it is whether such a job ends before `step`
    or later, and none may have the machine then.
    A job has it from the middle of the setup before it to the middle of the next, idle time included; the
    first has it from the start, and the last for ever. So on any path exactly one job has it at each step.
    """

    barred: Flags  # with an entry for the start
    length: Ints  # each job's processing time, in steps
    step: int = 0
    job: int = -1


def plain_split(size: int, job: int = -1) -> Split:
    """It bars no job. Without a `job` it parts nothing."""
    return Split(np.zeros(size + 1, np.bool_), np.zeros(size, np.int64), 0, job)


def one_state_a_job(grid: Grid) -> Records:
    n = len(grid.earliest)
    plan = np.zeros(n + 1, PLAN)
    plan["job"], jobs = np.roll(np.arange(n + 1), 1), plan[1:]
    jobs["earliest"], jobs["latest"] = grid.earliest, grid.latest
    jobs["sources_end"], jobs["degree"], jobs["final"] = n + 1, n, 1
    return plan


def planned_size(plan: Records) -> tuple[int, int]:
    """The cells of a first network, and at least its arcs."""
    cells = (plan["latest"] // WIDTH - plan["earliest"] // WIDTH + 1.0)[1:]
    return int(cells.sum()), int(cells @ plan["degree"][1:])


def planned_bytes(plan: Records) -> int:
    """The peak memory of a first network with its labels, or of its first rebuilding."""
    cells, arcs = planned_size(plan)
    size = footprint(len(plan), cells, arcs)
    return size + max(size, label_bytes(len(plan), cells))


def first_network(plan: Records, grid: Grid, twins: Twins, clock: Clock) -> Network:
    """With every arc that the plan, the grid and the exchange of twins allow."""
    arcs = planned_size(plan)[1]
    network = allocate(plan["job"], plan["earliest"] // WIDTH, plan["latest"] // WIDTH, arcs)
    network.states["final"] = plan["final"]
    blocks, stride = len(network.blocks) - 1, max(1, 2**19 // int(plan["degree"].sum() + 1))
    for start in range(0, blocks, stride):
        watch(clock)
        _fill_first(network, plan, grid, twins, start, min(start + stride, blocks))
    return _trimmed(network)


def rebuild(old: Network, lag: Ints, windows: Windows, split: Split, room: int, clock: Clock) -> Network:
    """A compact copy. Raises OutOfRoomError if it needs, with its labels, more than `room` bytes."""
    jobs = old.states["job"]
    first, last = np.full((len(jobs), 2), len(old.blocks), np.int32), np.full((len(jobs), 2), -1, np.int32)
    arcs = _find_live_blocks(old, first, last)
    first[0, 0] = last[0, 0] = 0
    final = np.repeat(old.states["final"], 2).reshape(-1, 2)
    if split.job >= 0:
        own = jobs == split.job
        opens, closes = first[own, 0].min(initial=2**30), last[own, 0].max(initial=-1)
        first[1:, 1], last[1:, 1] = np.maximum(first[1:, 0], opens), last[1:, 0]
        if windows.needed[split.job]:
            last[1:, 0], final[:, 0] = np.minimum(last[1:, 0], closes), 0
        last[1:][own[1:] | windows.before[split.job, jobs[1:]], 0] = -1
        last[1:][windows.before[jobs[1:], split.job], 1] = -1
        arcs *= 2
    elif (barred := split.barred[jobs]).any():
        first[barred, 1], last[barred, 1] = np.maximum(first[barred, 0], split.step // WIDTH), last[barred, 0]
        last[barred, 0] = np.minimum(last[barred, 0], (split.step - 1) // WIDTH)
        final[barred, 0], arcs = 0, 2 * arcs

    alive = np.flatnonzero(first <= last)
    alive = alive[np.argsort(first.ravel()[alive], kind="stable")]  # in time order, for the caches' sake
    first, last = first.ravel()[alive], last.ravel()[alive]
    cells = int((last - first + 1).sum())
    old_bytes = footprint(len(jobs), len(old.cells), len(old.arcs)) + 96 * len(jobs)
    if footprint(len(alive), cells, arcs) + max(old_bytes, label_bytes(len(alive), cells)) > room:
        raise OutOfRoomError
    new, renamed = allocate(jobs[alive // 2], first, last, arcs), _numbered(alive, 2 * len(jobs))
    new.states["final"] = final.ravel()[alive]
    for start, stop in batches(old, clock):
        _copy_cells(old, new, renamed, lag, split, start, min(stop, len(new.blocks) - 1))
    return _trimmed(new)


def halve_steps(old: Network, grid: Grid, twins: Twins, room: int, clock: Clock) -> Network:
    """The network on `grid`, whose steps are half as long. Raises OutOfRoomError as `rebuild` does.

    A schedule that ends a job at step t of the finer grid ends it at step t // 2 of the coarser one. So each
    lane becomes two, and what was pruned stays pruned.
    """
    jobs = old.states["job"]
    first = np.maximum(2 * old.states["first"], np.append(grid.earliest // WIDTH, 0)[jobs])
    last = np.minimum(2 * old.states["last"] + 1, np.append(grid.latest // WIDTH, 0)[jobs])
    alive = np.flatnonzero(first <= last)
    cells, arcs = int((last - first + 1)[alive].sum()), 2 * len(old.arcs)
    if footprint(len(alive), cells, arcs) + label_bytes(len(alive), cells) > room:
        raise OutOfRoomError
    new, renamed = allocate(jobs[alive], first[alive], last[alive], arcs), _numbered(alive, len(jobs))
    new.states["final"] = old.states["final"][alive]
    for start, stop in batches(old, clock):
        _halve_cells(old, new, renamed, grid, twins, 2 * start, min(2 * stop, len(new.blocks) - 1))
    return _trimmed(new)


def _numbered(alive: Ints, count: int) -> Words:
    """Each state's new number, or -1."""
    renamed = np.full(count, -1, np.int32)
    renamed[alive] = np.arange(len(alive))
    return renamed


def _trimmed(network: Network) -> Network:
    return network._replace(arcs=network.arcs[: network.cells["arcs"][-1]])


@kernel
def _find_live_blocks(network: Network, first: Words, last: Words) -> int:
    live = 0
    for block in range(len(network.blocks) - 1):
        for index in range(network.blocks[block], network.blocks[block + 1]):
            before = live
            for arc in range(network.cells[index].arcs, network.cells[index + 1].arcs):
                live += network.arcs[np.uint64(arc)].mask != 0
            if live > before:
                state = network.cells[index].state
                first[state, 0] = min(first[state, 0], block)
                last[state, 0] = block
    return live


@inline_kernel
def _open_cell(network: Network, index: int, state: int, block: int) -> None:
    cell, owner = network.cells[index], network.states[state]
    cell.state, cell.job, cell.position = state, owner.job, owner.base + block * WIDTH
    cell.opens, cell.closes = block == owner.first, block == owner.last
    cell.short_arcs = network.cells[index + 1].arcs = cell.arcs
    network.cell_at[cell.position // WIDTH] = index


@inline_kernel
def _add_arc(network: Network, index: int, source: int, block: int, lag: int, mask: int) -> None:
    """Add an arc to the newest cell, without the lanes that come before the source's first block."""
    state = network.states[np.uint64(source)]
    step = block * WIDTH - lag
    mask &= lanes_between(state.first * WIDTH - step, WIDTH)
    if mask == 0:
        return
    cell, following = network.cells[np.uint64(index)], network.cells[np.uint64(index + 1)]
    slot = following.arcs
    following.arcs += 1
    if lag >= WIDTH or source == 0 or state.last < block:
        network.arcs[np.uint64(slot)] = network.arcs[np.uint64(cell.short_arcs)]
        slot = cell.short_arcs
        cell.short_arcs += 1
    arc = network.arcs[np.uint64(slot)]
    arc.position, arc.mask, arc.job = state.base + min(step, (state.last + 1) * WIDTH), mask, state.job


@inline_kernel
def _times(grid: Grid, first: int, last: int) -> tuple[int, int]:
    end = last * grid.step + (0 if grid.exact else grid.step - 1)
    return compiled_real_time(grid.skips, first * grid.step), compiled_real_time(grid.skips, end)


@kernel
def _dominated_lanes(twins: Twins, grid: Grid, before: int, job: int, block: int) -> int:
    """The lanes of a block in which `job` had better come first than end there after its twin `before`."""
    now, setup = block * WIDTH, twins.setup[before, job]
    low, high = max(now, grid.earliest[job]), min(now + WIDTH - 1, grid.latest[job])
    first, last = _times(grid, low, high)
    if not exchange_pays(twins.jobs, before, job, setup, last, first):
        return 0
    if exchange_dominates(twins.jobs, before, job, setup, first, last):
        return ALL
    lanes = 0
    for step in range(low, high + 1):
        first, last = _times(grid, step, step)
        lanes |= exchange_dominates(twins.jobs, before, job, setup, first, last) << (step - now)
    return lanes


@inline_kernel
def _add_if_needed(
    network: Network, grid: Grid, twins: Twins, index: int, source: int, block: int, mask: int
) -> None:
    before, job = network.states[np.uint64(source)].job, network.cells[np.uint64(index)].job
    if len(grid.soonest) > 1:
        mask &= lanes_between(grid.soonest[np.uint64(before), np.uint64(job)] - block * WIDTH, WIDTH)
    if mask and grid.allowed[np.uint64(before), np.uint64(job)]:
        if source and twins.classes[np.uint64(before)] == twins.classes[np.uint64(job)]:
            mask &= ~_dominated_lanes(twins, grid, before, job, block)
        _add_arc(network, index, source, block, grid.lag[np.uint64(before), np.uint64(job)], mask)


@kernel
def _fill_first(network: Network, plan: Records, grid: Grid, twins: Twins, start: int, stop: int) -> None:
    for block in range(start, stop):
        index, now = network.blocks[block], block * WIDTH
        for number in range(1, len(plan)):
            state = plan[number]
            window = lanes_between(state.earliest - now, state.latest - now)
            if window:
                _open_cell(network, index, number, block)
                for source in range(state.sources, state.sources_end):
                    before = plan[np.uint64(source)]
                    soonest = before.earliest + grid.lag[np.uint64(before.job), np.uint64(state.job)]
                    mask = window & lanes_between(soonest - now, WIDTH)
                    _add_if_needed(network, grid, twins, index, source, block, mask)
                index += 1
        network.blocks[block + 1] = index


@kernel
def _copy_cells(
    old: Network, new: Network, renamed: Words, lag: Ints, split: Split, start: int, stop: int
) -> None:
    for block in range(start, stop):
        index, now = new.blocks[block], block * WIDTH
        for origin in range(old.blocks[block], old.blocks[block + 1]):
            cell = old.cells[origin]
            for bit in range(2):
                state = renamed[2 * cell.state + bit]
                if state < 0 or not new.states[state].first <= block <= new.states[state].last:
                    continue
                _open_cell(new, index, state, block)
                for slot in range(cell.arcs, old.cells[origin + 1].arcs):
                    arc = old.arcs[np.uint64(slot)]
                    if arc.mask == 0:
                        continue
                    pair = 2 * old.owner[np.uint64((arc.position + WIDTH - 1) // WIDTH)]
                    steps, mask, second = lag[arc.job, cell.job], arc.mask + 0, 0  # its lanes from state 1
                    if split.job >= 0:
                        second = ALL * (bit == 1 and cell.job != split.job)
                    elif split.barred[arc.job] or split.barred[cell.job]:
                        taken = split.step + (steps + split.length[cell.job] + 1) // 2
                        later = lanes_between(taken - now, WIDTH) * (pair > 0)  # the source has the step
                        second = later * split.barred[arc.job]
                        if split.barred[cell.job]:
                            mask &= later if bit else lanes_between(0, split.step - 1 - now)
                    for side in range(2):
                        source, lanes = renamed[np.uint64(pair + side)], mask & (second if side else ~second)
                        if lanes and source >= 0:
                            _add_arc(new, index, source, block, steps, lanes)
                index += 1
        new.blocks[block + 1] = index


@inline_kernel
def _doubled(lanes: int) -> int:
    """Each of the lowest eight bits, twice."""
    lanes = (lanes & 0x0F) | (lanes & 0xF0) << 4
    lanes = (lanes | lanes << 2) & 0x3333
    return 3 * ((lanes | lanes << 1) & 0x5555)


@kernel
def _halve_cells(
    old: Network, new: Network, renamed: Words, grid: Grid, twins: Twins, start: int, stop: int
) -> None:
    for block in range(start, stop):
        index, now = new.blocks[block], block * WIDTH
        for origin in range(old.blocks[block // 2], old.blocks[block // 2 + 1]):
            cell = old.cells[origin]
            state = renamed[cell.state]
            if state < 0 or not new.states[state].first <= block <= new.states[state].last:
                continue
            _open_cell(new, index, state, block)
            window = lanes_between(grid.earliest[cell.job] - now, grid.latest[cell.job] - now)
            for slot in range(cell.arcs, old.cells[origin + 1].arcs):
                arc = old.arcs[slot]
                source = renamed[old.owner[(arc.position + WIDTH - 1) // WIDTH]]
                if source >= 0:
                    mask = _doubled(arc.mask >> block % 2 * 8) & window
                    _add_if_needed(new, grid, twins, index, source, block, mask)
            index += 1
        new.blocks[block + 1] = index
