"""Carry a pruned network over to a grid with steps half as long.

A schedule that ends a job at step t of the finer grid ends it at step t // 2 of the coarser one. So each lane
becomes two, and what was pruned stays pruned.
"""

import numpy as np

from milp.network.build import add_arc, open_cell, trimmed, window_lanes
from milp.network.exchange import Jobs, dominated_lanes, jobs_of, twin_classes
from milp.network.graph import Network, OutOfRoomError, Words, allocate, batches, footprint, label_bytes
from milp.network.grid import Grid
from milp.network.lanes import WIDTH
from psumaa.clock import Clock
from psumaa.instance import Instance, Ints
from psumaa.jit import inline_kernel, kernel


def live_steps(network: Network, size: int) -> tuple[Ints, Ints]:
    """The first and last step of each job's cells."""
    states = network.states[1:]
    first, last = np.full(size, len(network.blocks)), np.full(size, -1)
    np.minimum.at(first, states["job"], states["first"].astype(np.int64))
    np.maximum.at(last, states["job"], states["last"].astype(np.int64))
    return first * WIDTH, last * WIDTH + WIDTH - 1


def split_steps(old: Network, instance: Instance, grid: Grid, room: int, clock: Clock) -> Network:
    """The network on `grid`. Raises OutOfRoomError if it needs, with its labels, more than `room` bytes."""
    jobs = old.states["job"]
    first = np.maximum(2 * old.states["first"], np.append(grid.earliest // WIDTH, 0)[jobs])
    last = np.minimum(2 * old.states["last"] + 1, np.append(grid.latest // WIDTH, 0)[jobs])
    alive = np.flatnonzero(first <= last)
    cells, arcs = int((last - first + 1)[alive].sum()), 2 * len(old.arcs)
    if footprint(len(alive), cells, arcs) + label_bytes(len(alive), cells) > room:
        raise OutOfRoomError
    new = allocate(jobs[alive], first[alive], last[alive], arcs)
    new.states["final"] = old.states["final"][alive]
    renamed = np.full(len(jobs), -1, np.int32)
    renamed[alive] = np.arange(len(alive))
    classes = np.append(twin_classes(instance), -1)
    for start, stop in batches(old, clock):
        stop = min(2 * stop, len(new.blocks) - 1)
        _split_cells(old, new, renamed, jobs_of(instance), grid, classes, 2 * start, stop)
    return trimmed(new)


@inline_kernel
def _doubled(lanes: int) -> int:
    """Each of the lowest eight bits, twice."""
    lanes = (lanes & 0x0F) | (lanes & 0xF0) << 4
    lanes = (lanes | lanes << 2) & 0x3333
    return 3 * ((lanes | lanes << 1) & 0x5555)


@kernel
def _split_cells(
    old: Network, new: Network, renamed: Words, jobs: Jobs, grid: Grid, classes: Ints, start: int, stop: int
) -> None:
    for block in range(start, stop):
        index = new.blocks[block]
        for origin in range(old.blocks[block // 2], old.blocks[block // 2 + 1]):
            cell = old.cells[origin]
            state, job = renamed[cell.state], cell.job + 0
            if state < 0 or not new.states[state].first <= block <= new.states[state].last:
                continue
            open_cell(new, index, state, block)
            for slot in range(cell.arcs, old.cells[origin + 1].arcs):
                arc = old.arcs[slot]
                source, before = renamed[old.owner[(arc.position + WIDTH - 1) // WIDTH]], arc.job + 0
                mask = _doubled(arc.mask >> block % 2 * 8) & window_lanes(grid, job, block)
                if mask and source >= 0 and grid.allowed[before, job]:
                    if classes[before] == classes[job]:
                        mask &= ~dominated_lanes(jobs, grid, before, job, block)
                    add_arc(new, index, source, block, grid.lag[before, job], mask)
            index += 1
        new.blocks[block + 1] = index
