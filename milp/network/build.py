"""Build the first network, and rebuild one: without what was pruned, and with one more bit of memory."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp.network.exchange import Jobs, dominated_lanes, jobs_of, twin_classes
from milp.network.graph import (
    Network,
    OutOfRoomError,
    Words,
    allocate,
    batches,
    footprint,
    label_bytes,
    watch,
)
from milp.network.grid import Grid
from milp.network.lanes import WIDTH
from psumaa.clock import Clock
from psumaa.instance import Instance, Ints
from psumaa.jit import inline_kernel, kernel

_ALL_LANES = (1 << WIDTH) - 1


class Memory(NamedTuple):
    """Paths remember `job` while they pass only jobs that `keep` it, and cannot repeat it meanwhile.

    If every job keeps it, a path must also do it: the job is then done exactly once.
    """

    job: int
    keep: NDArray[np.bool_]


def first_network_cells(grid: Grid) -> int:
    """The first network has this many cells, and at most n arcs into each."""
    return sum((grid.latest // WIDTH - grid.earliest // WIDTH + 1).tolist())


def first_network_bytes(grid: Grid) -> int:
    """The peak memory of the first network with its labels, or of its first rebuilding."""
    n, cells = len(grid.earliest), first_network_cells(grid)
    size = footprint(n + 1, cells, cells * n)
    return size + max(size, label_bytes(n + 1, cells))


def first_network(instance: Instance, grid: Grid, clock: Clock) -> Network:
    """One state a job, with every arc that the grid's windows and the exchange rule allow."""
    n = len(grid.earliest)
    first, last = (np.concatenate([[0], steps // WIDTH]) for steps in (grid.earliest, grid.latest))
    network = allocate(np.roll(np.arange(n + 1), 1), first, last, first_network_cells(grid) * n)
    network.states["final"][1:] = 1
    classes = twin_classes(instance)
    stride = max(1, 2**19 // n**2)
    for start in range(0, len(network.blocks) - 1, stride):
        watch(clock)
        stop = min(start + stride, len(network.blocks) - 1)
        _fill_first(network, jobs_of(instance), grid, classes, start, stop)
    return trimmed(network)


def rebuild(old: Network, lag: Ints, memory: Memory | None, room: int, clock: Clock) -> Network:
    """A compact copy. With `memory`, each state splits in two: without and with that job remembered."""
    jobs = old.states["job"]
    first, last = np.full((len(jobs), 2), len(old.blocks), np.int32), np.full((len(jobs), 2), -1, np.int32)
    arcs = _find_live_blocks(old, first, last)
    first[0, 0] = last[0, 0] = 0
    final = np.repeat(old.states["final"], 2).reshape(-1, 2)
    if memory is None:
        memory = Memory(-1, np.zeros(len(lag) - 1, np.bool_))
    else:
        arcs *= 2
        _split_ranges(jobs, memory, first, last, final)

    alive = np.flatnonzero(first <= last)
    alive = alive[np.argsort(first.ravel()[alive], kind="stable")]  # in time order, for the caches' sake
    first, last = first.ravel()[alive], last.ravel()[alive]
    cells = int((last - first + 1).sum())
    old_bytes = footprint(len(jobs), len(old.cells), len(old.arcs)) + 96 * len(jobs)
    if footprint(len(alive), cells, arcs) + max(old_bytes, label_bytes(len(alive), cells)) > room:
        raise OutOfRoomError
    new = allocate(jobs[alive // 2], first, last, arcs)
    new.states["final"] = final.ravel()[alive]
    renamed = np.full(2 * len(jobs), -1, np.int32)
    renamed[alive] = np.arange(len(alive))
    for start, stop in batches(old, clock):
        _copy_cells(old, new, renamed, lag, memory, start, min(stop, len(new.blocks) - 1))
    return trimmed(new)


def trimmed(network: Network) -> Network:
    return network._replace(arcs=network.arcs[: network.cells["arcs"][-1]])


def _split_ranges(jobs: Words, memory: Memory, first: Words, last: Words, final: Words) -> None:
    """Fill column 1, the states that remember, and narrow column 0, those that do not."""
    own = jobs == memory.job
    opens, closes = first[own, 0].min(initial=2**30), last[own, 0].max(initial=-1)
    first[:, 1] = np.maximum(first[:, 0], opens)
    last[:, 1] = np.where(own | np.append(memory.keep, False)[jobs], last[:, 0], -1)
    last[0, 1] = last[own, 0] = -1
    if memory.keep.all():
        last[1:, 0] = np.minimum(last[1:, 0], closes)
        final[:, 0] = 0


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
def open_cell(network: Network, index: int, state: int, block: int) -> None:
    cell, owner = network.cells[index], network.states[state]
    cell.state, cell.job, cell.position = state, owner.job, owner.base + block * WIDTH
    cell.opens, cell.closes = block == owner.first, block == owner.last
    cell.short_arcs = network.cells[index + 1].arcs = cell.arcs
    network.cell_at[cell.position // WIDTH] = index


@inline_kernel
def add_arc(network: Network, index: int, source: int, block: int, lag: int, mask: int) -> None:
    """Add an arc to the newest cell, without the lanes that come before the source's first block."""
    state = network.states[np.uint64(source)]
    step = block * WIDTH - lag
    mask &= _ALL_LANES << min(max(state.first * WIDTH - step, 0), WIDTH)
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
def _lanes_from(step: int) -> int:
    return _ALL_LANES & _ALL_LANES << min(max(step, 0), WIDTH)


@inline_kernel
def window_lanes(grid: Grid, job: int, block: int) -> int:
    now = block * WIDTH
    return _lanes_from(grid.earliest[job] - now) & ~_lanes_from(grid.latest[job] + 1 - now)


@kernel
def _fill_first(network: Network, jobs: Jobs, grid: Grid, classes: Ints, start: int, stop: int) -> None:
    n = len(grid.earliest)
    for block in range(start, stop):
        index, now = network.blocks[block], block * WIDTH
        for job in range(n):
            if not grid.earliest[job] // WIDTH <= block <= grid.latest[job] // WIDTH:
                continue
            open_cell(network, index, job + 1, block)
            window = window_lanes(grid, job, block)
            add_arc(network, index, 0, block, grid.lag[n, job], window * grid.allowed[n, job])
            for before in range(n):
                lag = grid.lag[before, job]
                mask = window & _lanes_from(grid.earliest[before] + lag - now) * grid.allowed[before, job]
                if mask and classes[before] == classes[job]:
                    mask &= ~dominated_lanes(jobs, grid, before, job, block)
                add_arc(network, index, before + 1, block, lag, mask)
            index += 1
        network.blocks[block + 1] = index


@kernel
def _copy_cells(
    old: Network, new: Network, renamed: Words, lag: Ints, memory: Memory, start: int, stop: int
) -> None:
    for block in range(start, stop):
        index = new.blocks[block]
        for origin in range(old.blocks[block], old.blocks[block + 1]):
            cell = old.cells[origin]
            for bit in range(2):
                state = renamed[2 * cell.state + bit]
                if state < 0 or not new.states[state].first <= block <= new.states[state].last:
                    continue
                open_cell(new, index, state, block)
                # The job itself follows only states that lack it; one that forgets it follows both kinds.
                lowest = bit if cell.job != memory.job else 0
                highest = lowest if cell.job == memory.job or memory.keep[cell.job] else 1
                for slot in range(cell.arcs, old.cells[origin + 1].arcs):
                    arc = old.arcs[np.uint64(slot)]
                    if arc.mask == 0:
                        continue
                    twins = 2 * old.owner[np.uint64((arc.position + WIDTH - 1) // WIDTH)]
                    for twin in range(twins + lowest, twins + highest + 1):
                        source = renamed[np.uint64(twin)]
                        if source >= 0:
                            add_arc(new, index, source, block, lag[arc.job, cell.job], arc.mask)
                index += 1
        new.blocks[block + 1] = index
