"""The cheapest paths through a graph, forward and backward, and the pruning that the two allow.

Labels keep the two cheapest paths with different neighbours, which forbids i-j-i. The start counts as job
n, and the end as job n + 1. Each round over a block settles as many more lanes as its shortest lag.
"""

from typing import Any, NamedTuple

import numpy as np

from milp.branching.graph import Graph
from milp.branching.problem import Prices
from milp.network import lanes as v
from milp.network import two_best as two
from milp.network.graph import Words
from milp.network.lanes import WIDTH, Lanes
from milp.network.two_best import DEAD, Label, Labels
from psumaa.instance import Ints
from psumaa.jit import inline_kernel, kernel


class Desk(NamedTuple):
    """One thread's working memory. `cell_at` gives the cell of each block of positions."""

    prices: Prices
    multiplier: Ints
    ahead: Labels
    behind: Labels
    cell_at: Words


@inline_kernel
def _only(mask: int, label: Label) -> Label:
    flags, dead = v.to_flags(mask), v.splat(DEAD)
    return v.where(flags, label[0], dead), v.where(flags, label[1], dead), label[2]


@inline_kernel
def _price(desk: Desk, cell: Any) -> Lanes:
    return v.subtract(v.load(desk.prices.penalty, cell.position), v.splat(desk.multiplier[cell.job]))


@inline_kernel
def _idle_forward(ahead: Labels, cell: Any, rows: int) -> Label:
    label, stay = _only(cell.leave, two.read(ahead, cell.position - rows)), cell.stay + 0
    carried = _only(stay & ~(stay + 1), v.slide(two.read(ahead, cell.position - WIDTH), -15))
    if cell.leave:
        label = two.merge(label, _only(stay, v.slide(label, 1)))
        stay &= stay << 1
        label = two.merge(label, _only(stay, v.slide(label, 2)))
        stay &= stay << 2
        label = two.merge(label, _only(stay, v.slide(label, 4)))
        stay &= stay << 4
        return two.merge(two.merge(label, _only(stay, v.slide(label, 8))), carried)
    return carried


@inline_kernel
def _idle_backward(label: Label, stay: int) -> Label:
    stay >>= 1
    label = two.merge(label, _only(stay, v.slide(label, -1)))
    stay &= stay >> 1
    label = two.merge(label, _only(stay, v.slide(label, -2)))
    stay &= stay >> 2
    label = two.merge(label, _only(stay, v.slide(label, -4)))
    stay &= stay >> 4
    return two.merge(label, _only(stay, v.slide(label, -8)))


@kernel
def forward(graph: Graph, desk: Desk) -> tuple[int, int]:
    """Fill the forward labels. Returns the cheapest path's value and last position, or DEAD and -1."""
    cells, ahead, dead = graph.cells, desk.ahead, v.splat(DEAD)
    rows, least, ending = len(desk.multiplier) * graph.stride, DEAD, -1
    for block in range(len(graph.blocks) - 1):
        head, last = graph.blocks[block], graph.blocks[block + 1].cells
        for turn in range(head.rounds):
            for index in range(head.again if turn else head.cells, last):
                cell = cells[np.uint64(index)]
                if cell.idle:
                    two.write(ahead, cell.position, _idle_forward(ahead, cell, rows))
                    continue
                label, fees = two.dead(), desk.prices.fee[cell.job]
                for slot in range(cell.arcs, cells[np.uint64(index + 1)].arcs):
                    arc = graph.arcs[np.uint64(slot)]
                    value = v.add(
                        two.avoiding(two.read(ahead, arc.position), cell.job), v.splat(fees[arc.job])
                    )
                    label = two.merge(label, two.single(v.where(v.to_flags(arc.mask), value, dead), arc.job))
                price = _price(desk, cell)
                best = two.plus(label[0], price)
                two.write(ahead, cell.position, (best, two.plus(label[1], price), label[2]))
                desk.cell_at[np.uint64(cell.position // WIDTH)] = index
        for index in range(head.cells, last):
            cell = cells[np.uint64(index)]
            if cell.idle:
                desk.cell_at[np.uint64(cell.position // WIDTH)] = index
            elif cell.leave & v.to_mask(v.less(v.load(ahead.best, cell.position), v.splat(least))):
                for lane in range(WIDTH):
                    if cell.leave >> lane & 1 and ahead.best[cell.position + lane] < least:
                        least, ending = ahead.best[cell.position + lane], cell.position + lane
    return least, ending


@inline_kernel
def _value(labels: Labels, position: int, avoided: int) -> int:
    best, second, neighbour = two.unpack(labels, position)
    return second if neighbour == avoided else best


@kernel
def trace(graph: Graph, desk: Desk, position: int, path: Words) -> int:
    """Write the positions at which the path to `position` ends its jobs, last first. Returns how many."""
    rows, length, following = len(desk.multiplier) * graph.stride, 0, -1
    while 0 <= position < 2 * rows:
        index, lane = desk.cell_at[position // WIDTH], position % WIDTH
        cell = graph.cells[index]
        if cell.idle:
            enters = cell.leave >> lane & 1
            if enters and cell.stay >> lane & 1:
                value = _value(desk.ahead, position - rows, following)
                enters = value <= _value(desk.ahead, position - 1, following)
            position = position - rows if enters else position - 1 if cell.stay >> lane & 1 else -1
            continue
        path[length] = position
        length, cheapest, position = length + 1, 4 * DEAD, -1
        for slot in range(cell.arcs, graph.cells[index + 1].arcs):
            arc = graph.arcs[np.uint64(slot)]
            if arc.mask >> lane & 1:
                value = _value(desk.ahead, arc.position + lane, cell.job) + desk.prices.fee[cell.job, arc.job]
                if value + DEAD * (arc.job == following) < cheapest:
                    cheapest, position = value + DEAD * (arc.job == following), arc.position + lane
        following = cell.job
    return length


@inline_kernel
def _within(before: Lanes, after: Lanes, limit: int) -> int:
    """The lanes where the two halves of a path can meet the limit."""
    return ~v.to_mask(v.less(v.subtract(v.splat(limit), after), before))


@inline_kernel
def _offer(behind: Labels, position: int, label: Label) -> None:
    two.write(behind, position, two.merge(two.read(behind, position), label))


@kernel
def prune(graph: Graph, desk: Desk, limit: int) -> None:
    """After `forward`, fill the backward labels, and mask out every lane whose paths all exceed `limit`."""
    cells, ahead, behind, n = graph.cells, desk.ahead, desk.behind, len(desk.multiplier)
    for index in range(graph.blocks[-1].cells):
        cell = cells[index]
        if not cell.idle:
            cell.leave &= _within(v.load(ahead.best, cell.position), v.splat(0), limit)
        two.write(behind, cell.position, _only(0 if cell.idle else cell.leave, two.single(v.splat(0), n + 1)))
    for block in range(len(graph.blocks) - 2, -1, -1):
        head, last = graph.blocks[block], graph.blocks[block + 1].cells
        for turn in range(head.rounds - 1, -1, -1):  # only turn 0 sees settled labels, so only it prunes
            for index in range(last - 1, (head.again if turn else head.cells) - 1, -1):
                cell = cells[np.uint64(index)]
                label = two.read(behind, cell.position)
                if cell.idle:
                    label, job = _idle_backward(label, cell.stay), cell.position - n * graph.stride
                    if turn == 0:
                        cell.leave &= _within(v.load(ahead.best, job), label[0], limit)
                        cell.stay &= _within(v.load(ahead.best, cell.position - 1), label[0], limit)
                        _offer(behind, cell.position - 1, _only(cell.stay & 1, label))
                    _offer(behind, job, _only(cell.leave, label))
                    continue
                price, fees = _price(desk, cell), desk.prices.fee[cell.job]
                label = two.plus(label[0], price), two.plus(label[1], price), label[2]
                for slot in range(cell.arcs, cells[np.uint64(index + 1)].arcs):
                    arc = graph.arcs[np.uint64(slot)]
                    rest = v.minimum(
                        v.add(two.avoiding(label, arc.job), v.splat(fees[arc.job])), v.splat(DEAD)
                    )
                    mask = arc.mask & _within(
                        two.avoiding(two.read(ahead, arc.position), cell.job), rest, limit
                    )
                    if turn == 0:
                        arc.mask = mask
                    if mask:
                        _offer(behind, arc.position, _only(mask, two.single(rest, cell.job)))
