"""A node's network: its layout in memory, the first one, and compact copies.

Labels lie in *rows* over time: row j for "job j ends exactly now", row n + j for "the machine is idle after
job j", and row 2n for the start. A *cell* is a row in one block of 16 steps, and masks say which of its
steps, or *lanes*, are still possible. An *arc* lets lane k of a job's cell follow the label at
`position + k`. An idle cell has no arcs: it is entered from its job, and kept from one step to the next.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from milp.branching.problem import HOPELESS, Problem
from milp.network.graph import Records, Words
from milp.network.lanes import WIDTH
from psumaa.instance import Ints
from psumaa.jit import inline_kernel, kernel

ALL_LANES = (1 << WIDTH) - 1

ARC = np.dtype([("position", np.int32), ("mask", np.uint16), ("job", np.uint16)])
# `leave` holds the lanes where a path may end, or in an idle cell, those where it may come from the job.
# `stay` holds those where an idle machine was idle a step before.
CELL = np.dtype(
    [(field, np.int32) for field in ("position", "arcs", "leave", "stay")]
    + [("job", np.uint16), ("idle", np.int16)]
)
# Cells from `again` on may read their own block, so that it takes `rounds` turns to settle them.
BLOCK = np.dtype([(field, np.int32) for field in ("cells", "again", "rounds")])


class Graph(NamedTuple):
    """Blocks list their cells, and cells their arcs, up to the next one's. Each list ends in a sentinel."""

    blocks: Records
    cells: Records
    arcs: Records
    stride: int  # row r has step t at position r * stride + WIDTH + t

    @property
    def size(self) -> int:
        """The work of one pass."""
        return len(self.arcs) + 4 * len(self.cells)

    @property
    def nbytes(self) -> int:
        return self.blocks.nbytes + self.cells.nbytes + self.arcs.nbytes

    def copy(self) -> "Graph":
        """Only the part in use."""
        cells = self.cells[: self.blocks["cells"][-1] + 1]
        arcs = self.arcs[: cells["arcs"][-1]]
        return Graph(_copy(self.blocks), _copy(cells), _copy(arcs), self.stride)


def _copy(records: Records) -> Records:
    return records.view(np.uint8).copy().view(records.dtype)  # numpy copies records field by field


def first_size(problem: Problem) -> tuple[int, int]:
    """At least the numbers of cells and arcs in the first graph."""
    n = len(problem.length)

    def blocks(first: Ints, last: Ints) -> int:
        return int(np.maximum(0, (last - first) // WIDTH + 2).sum(dtype=np.float64))

    earliest, latest, lag = problem.earliest, problem.latest, problem.lag[:n]
    begin = np.maximum(earliest, earliest[:, np.newaxis] + lag)
    direct = blocks(begin, np.minimum(latest, latest[:, np.newaxis] + lag))
    resting = blocks(np.maximum(begin, problem.rests_from[:, np.newaxis] + lag), problem.rests_until)
    ends = blocks(earliest, latest)
    return ends + blocks(earliest, problem.rests_until.max(keepdims=True)) + 1, direct + resting + ends + 1


def first_graph(problem: Problem, penalty: Ints, watch: Callable[[], None]) -> Graph:
    """Every path that the problem's rules allow. It has yet to be tidied."""
    (cells, arcs), (n, stride) = first_size(problem), penalty.shape
    graph = Graph(np.zeros(stride // WIDTH - 1, BLOCK), np.zeros(cells, CELL), np.empty(arcs, ARC), stride)
    order = np.argsort(-problem.length)  # those that may read their own block come last
    batch = 1 + 2**20 // n**2
    for start in range(0, len(graph.blocks) - 1, batch):
        watch()
        _fill(graph, problem, penalty, order, start, min(start + batch, len(graph.blocks) - 1))
    return graph


@inline_kernel
def lanes_between(first: int, last: int) -> int:
    """The mask of lanes `first` to `last`, which may lie outside the block."""
    return ALL_LANES << min(max(first, 0), WIDTH) & ALL_LANES >> min(max(WIDTH - 1 - last, 0), WIDTH)


@inline_kernel
def _better_exchanged(problem: Problem, penalty: Ints, before: int, job: int, end: int) -> bool:
    """Whether `job`, ending at `end` right after its twin `before`, had better come first."""
    middle, end = WIDTH + end - problem.lag[before, job], WIDTH + end
    kept = penalty[before, middle] + penalty[job, end]
    exchanged = penalty[job, max(0, end - problem.lag[job, before])] + penalty[before, end]
    return exchanged < kept + (problem.rank[job] < problem.rank[before])


@kernel
def _fill(graph: Graph, problem: Problem, penalty: Ints, order: Ints, start: int, stop: int) -> None:
    n, last_rest = len(order), max(problem.rests_until)
    for block in range(start, stop):
        index, now = graph.blocks[block].cells, block * WIDTH
        slot = graph.cells[index].arcs
        for turn in range(2 * n):
            job, idle, cell = order[turn % n], turn // n, graph.cells[index]
            window = lanes_between(problem.earliest[job] - now, problem.latest[job] - now)
            rests_from = max(problem.earliest[job], problem.rests_from[job]) - now
            cell.position, cell.job, cell.idle = (idle * n + job) * graph.stride + WIDTH + now, job, idle
            cell.stay = idle * lanes_between(rests_from + 1, last_rest - now)
            cell.leave = window & lanes_between(rests_from, last_rest - now if idle else WIDTH)
            cell.leave &= ALL_LANES if idle else lanes_between(problem.least_end - now, WIDTH)
            for row in range(2 * n + 1 if window and not idle else 0):
                before = row if row < n else row - n
                if problem.fee[before, job] == HOPELESS:
                    continue
                lag = problem.lag[before, job]
                first, last = lag, max(lag, problem.rests_until[job])
                if row < n:
                    first, last = problem.earliest[before] + lag, problem.latest[before] + lag
                elif row < 2 * n:
                    first = max(problem.earliest[before], problem.rests_from[before]) + lag + 1
                    last = problem.rests_until[job]
                mask = window & lanes_between(first - now, last - now)
                if row < n and problem.twin[before] == problem.twin[job]:
                    for lane in range(WIDTH):
                        if mask >> lane & 1 and _better_exchanged(problem, penalty, before, job, now + lane):
                            mask ^= 1 << lane
                if mask:
                    arc = graph.arcs[slot]
                    arc.position, arc.mask, arc.job = row * graph.stride + WIDTH + now - lag, mask, before
                    slot += 1
            if slot > cell.arcs or (idle and cell.leave | cell.stay):
                index += 1
                graph.cells[index].arcs = slot
        graph.blocks[block + 1].cells = index


@inline_kernel
def _alive_from(alive: Words, position: int) -> int:
    block = np.uint64(position) >> np.uint64(4)
    return (alive[block] | alive[block + np.uint64(1)] << WIDTH) >> (position & 15)


@kernel
def tidy(graph: Graph, lag: Ints, alive: Words) -> int:
    """Drop in place what is masked out or cannot be reached, and return the size that is left.

    Afterwards every lane reads a label that a pass writes. `alive` has a mask for each block of positions.
    """
    n, cells, arcs = lag.shape[1], graph.cells, graph.arcs
    for block in range(len(alive)):
        alive[block] = ALL_LANES * (block * WIDTH >= 2 * n * graph.stride)
    first = cells_kept = arcs_kept = slot = 0
    for block in range(len(graph.blocks) - 1):
        head, last = graph.blocks[block], graph.blocks[block + 1].cells
        for index in range(first, last if head.rounds != 1 else first):  # assume the best of this block
            cell = cells[index]
            reached = cell.idle * (cell.leave | cell.stay)
            for each in range(cell.arcs, cells[index + 1].arcs):
                reached |= arcs[np.uint64(each)].mask
            alive[cell.position // WIDTH] = reached
        head.cells, head.again, shortest = cells_kept, -1, WIDTH
        for index in range(first, last):
            cell, end = cells[index], cells[index + 1].arcs
            position, job, idle, leave, stay = cell.position, cell.job, cell.idle, cell.leave, cell.stay
            opening, reached = arcs_kept, 0
            for each in range(slot, end):
                arc = arcs[np.uint64(each)]
                mask = arc.mask & _alive_from(alive, arc.position)
                if mask:
                    kept = arcs[np.uint64(arcs_kept)]
                    kept.position, kept.mask, kept.job = arc.position, mask, arc.job
                    shortest = min(shortest, lag[arc.job, job])
                    arcs_kept, reached = arcs_kept + 1, reached | mask
            slot = end
            if idle:
                leave &= alive[(position - n * graph.stride) // WIDTH]
                seeds = (leave << 1 | alive[position // WIDTH - 1] >> WIDTH - 1) & stay
                stay = ((stay + seeds) ^ stay | seeds) & stay  # each run of lanes from its first seed on
                reached = leave | stay
            if reached or alive[position // WIDTH]:
                if head.again < 0 and shortest < WIDTH:
                    head.again = cells_kept
                cell = cells[cells_kept]
                cell.position, cell.arcs, cell.job, cell.idle = position, opening, job, idle
                cell.leave, cell.stay = leave & reached, stay
                cells_kept += 1
            alive[position // WIDTH] = reached
        head.rounds, first = (WIDTH + shortest - 1) // shortest, last
    graph.blocks[-1].cells, cells[cells_kept].arcs = cells_kept, arcs_kept
    return arcs_kept + 4 * cells_kept
