"""The cheapest paths through the network, forward and backward, and the pruning that the two allow.

A forward label at (state, t) is the cheapest path whose last job has ended by t. A backward label is the
cheapest way on from there. As neighbours, the start counts as job n and the end as job n + 1.

Within a block, short arcs are repeated until nothing improves. That ends, as every cycle of states takes
at least one step.
"""

from typing import Any, NamedTuple

import numpy as np

from milp.core import simd as v
from milp.core import two_best as two
from milp.core.simd import WIDTH, Lanes
from milp.core.two_best import DEAD, Label, Labels
from milp.lagrangian.network import Network
from psumaa.instance import Ints
from psumaa.jit import inline_kernel, kernel
from psumaa.jit.records import Records, Words


class Prices(NamedTuple):
    """In scaled units, job j ending at step t costs `cost[offset[j] + t] - multiplier[j]`.

    Right after job i it costs `setup[j, i]` more. Without setup costs that table has no rows. A path
    that ends at step t pays `finish[t]`, which is empty if the makespan is free.
    """

    cost: Words
    offset: Ints
    multiplier: Ints
    setup: Words
    finish: Words


@inline_kernel
def _setup_price(prices: Prices, before: int, job: int) -> int:
    return prices.setup[np.uint64(job), np.uint64(before)] if len(prices.setup) else 0


@inline_kernel
def _price(prices: Prices, job: int, block: int) -> Lanes:
    cost = v.load(prices.cost, prices.offset[job] + block * WIDTH)
    return v.subtract(cost, v.splat(prices.multiplier[job]))


@inline_kernel
def _arrive(
    network: Network, prices: Prices, ahead: Labels, job: int, price: Lanes, start: int, stop: int
) -> Label:
    label = two.dead()
    for slot in range(start, stop):
        arc = network.arcs[np.uint64(slot)]
        value = two.avoiding(two.read(ahead, arc.position), job)
        if len(prices.setup):  # this may pass DEAD, but the merge keeps nothing above it
            value = v.add(value, v.splat(_setup_price(prices, arc.job, job)))
        label = two.merge(label, two.single(v.where(v.to_flags(arc.mask), value, v.splat(DEAD)), arc.job))
    return two.plus(label[0], price), two.plus(label[1], price), label[2]


@inline_kernel
def _settle(ahead: Labels, cell: Any, label: Label) -> None:
    two.write(ahead, cell.position, label)
    if cell.closes:
        two.write(ahead, cell.position + WIDTH, v.slide(label, -15))


@kernel
def forward(network: Network, prices: Prices, ahead: Labels, waiting: Words, start: int, stop: int) -> None:
    """Fill the forward labels of a range of blocks. `waiting` has room for the cells of any one block."""
    cells = network.cells
    for position in range(0, 3 * WIDTH, WIDTH):  # the spare block, the start state and its padding
        two.write(ahead, position, two.single(v.splat(0), len(prices.multiplier)))
    for block in range(start, stop):
        count = 0
        for index in range(network.blocks[block], network.blocks[block + 1]):
            cell = cells[np.uint64(index)]
            price = _price(prices, cell.job, block)
            label = _arrive(network, prices, ahead, cell.job, price, cell.arcs, cell.short_arcs)
            label = two.wait_before(label)
            if not cell.opens:
                label = two.merge(label, v.slide(two.read(ahead, cell.position - WIDTH), -15))
            _settle(ahead, cell, label)
            waiting[np.uint64(count)] = index
            count += cell.short_arcs < cells[np.uint64(index + 1)].arcs
        changed = count > 0
        while changed:
            changed = False
            for turn in range(count):
                cell, end = cells[waiting[turn]], cells[waiting[turn] + 1].arcs
                old = two.read(ahead, cell.position)
                price = _price(prices, cell.job, block)
                label = two.merge(old, _arrive(network, prices, ahead, cell.job, price, cell.short_arcs, end))
                if two.improves(old, label):
                    _settle(ahead, cell, two.wait_before(label))
                    changed = True


@kernel
def cheapest_path(network: Network, prices: Prices, ahead: Labels, path: Ints) -> tuple[int, int]:
    """Write the cheapest path as rows (job, step), last first. Returns its value and length."""
    least, position = DEAD, -1
    for state in network.states:
        end = state.base + (state.last + 1) * WIDTH
        if not state.final or ahead.best[end] >= least:
            continue
        if len(prices.finish) == 0:
            least, position = ahead.best[end], end
            continue
        for step in range(state.first * WIDTH, (state.last + 1) * WIDTH):
            value = ahead.best[np.uint64(state.base + step)] + prices.finish[np.uint64(step)]
            if value < least:
                least, position = value, state.base + step
    length, following = 0, -1
    while position >= 3 * WIDTH and length < len(path):
        state = network.states[network.owner[position // WIDTH]]
        position = min(position, state.base + (state.last + 1) * WIDTH - 1)
        value, opening = two.value_avoiding(ahead, position, following), state.base + state.first * WIDTH
        while position > opening and two.value_avoiding(ahead, position - 1, following) <= value:
            position -= 1
        path[length, 0], path[length, 1] = state.job, position - state.base
        length += 1
        index, lane = network.cell_at[position // WIDTH], position % WIDTH
        cheapest, position = 4 * DEAD, -1
        for slot in range(network.cells[index].arcs, network.cells[index + 1].arcs):
            arc = network.arcs[slot]
            if arc.mask >> lane & 1:
                value = two.value_avoiding(ahead, arc.position + lane, state.job) + DEAD * (
                    arc.job == following
                )
                value += _setup_price(prices, arc.job, state.job)
                if value < cheapest:
                    cheapest, position = value, arc.position + lane
        following = state.job
    return least, length


@inline_kernel
def _push(
    prices: Prices, ahead: Labels, behind: Labels, arc: Any, job: int, rest: Lanes, limit: int
) -> tuple[int, bool]:
    """Offer `rest` to the arc's source in the lanes that can meet the limit. Returns those, and any gain."""
    if len(prices.setup):
        rest = two.plus(rest, v.splat(_setup_price(prices, arc.job, job)))
    before = two.avoiding(two.read(ahead, arc.position), job)
    mask = arc.mask & ~v.to_mask(v.less(v.subtract(v.splat(limit), rest), before))
    if mask == 0:
        return 0, False
    old = two.read(behind, arc.position)
    label = two.merge(old, two.single(v.where(v.to_flags(mask), rest, v.splat(DEAD)), job))
    two.write(behind, arc.position, label)
    return mask, two.improves(old, label)


@kernel
def backward(
    network: Network, prices: Prices, ahead: Labels, behind: Labels, limit: int, start: int, stop: int
) -> int:
    """Fill the backward labels of a range of blocks, and prune every lane whose paths all exceed `limit`.

    `behind` starts out dead. Returns the number of arcs left in the range.
    """
    cells, left = network.cells, 0
    for block in range(stop - 1, start - 1, -1):
        first, last = network.blocks[block], network.blocks[block + 1]
        changed = False
        for index in range(first, last):
            cell = cells[index]
            later = two.read(behind, cell.position + WIDTH)
            if cell.closes:
                later = two.wait_after(later)
            label = two.wait_after(two.read(behind, cell.position))
            if (cell.closes or len(prices.finish)) and network.states[cell.state].final:
                finish = v.load(prices.finish, block * WIDTH) if len(prices.finish) else v.splat(0)
                label = two.merge(label, two.single(finish, len(prices.multiplier) + 1))
            two.write(behind, cell.position, two.merge(label, v.slide(later, 15)))
            changed |= cell.short_arcs < cells[index + 1].arcs
        while changed:
            changed = False
            for index in range(last - 1, first - 1, -1):
                cell = cells[index]
                for slot in range(cell.short_arcs, cells[index + 1].arcs):
                    arc = network.arcs[slot]
                    onward = two.avoiding(two.read(behind, cell.position), arc.job)
                    rest = two.plus(onward, _price(prices, cell.job, block))
                    if _push(prices, ahead, behind, arc, cell.job, rest, limit)[1]:
                        position = (arc.position + WIDTH - 1) // WIDTH * WIDTH
                        two.write(behind, position, two.wait_after(two.read(behind, position)))
                        changed = True
        for index in range(first, last):
            cell = cells[index]
            label, price = two.read(behind, cell.position), _price(prices, cell.job, block)
            label = two.plus(label[0], price), two.plus(label[1], price), label[2]
            for slot in range(cell.arcs, cells[index + 1].arcs):
                arc = network.arcs[np.uint64(slot)]
                arc.mask = _push(prices, ahead, behind, arc, cell.job, two.avoiding(label, arc.job), limit)[0]
                left += arc.mask != 0
    return left


@kernel
def list_edges(
    network: Network,
    prices: Prices,
    behind: Labels,
    seen: Words,
    ends: Words,
    edges: Records,
    first: int,
    last: int,
) -> None:
    """For the label search: add the edges into a range of states at `ends[source]`, or with no room for edges
    only count them."""
    for target in range(first, last):
        state = network.states[target]
        for block in range(state.first, state.last + 1):
            index, now = network.cell_at[state.base // WIDTH + block], block * WIDTH
            floor = two.DEAD
            for step in range(now, now + WIDTH):
                price = prices.cost[prices.offset[state.job] + step] - prices.multiplier[state.job]
                floor = min(floor, price + behind.best[state.base + step])
            for slot in range(network.cells[index].arcs, network.cells[index + 1].arcs):
                arc = network.arcs[slot]
                if arc.mask == 0:
                    continue
                source = network.owner[(arc.position + WIDTH - 1) // WIDTH]
                fresh = seen[source] != target
                seen[source] = target
                ends[source] += fresh
                if len(edges) == 0:
                    continue
                low, high = 0, WIDTH - 1
                while not arc.mask >> high & 1:
                    high -= 1
                edge, least = edges[ends[source] - 1], floor + _setup_price(prices, arc.job, state.job)
                if fresh:
                    while not arc.mask >> low & 1:
                        low += 1
                    edge.target, edge.job, edge.base = target, state.job, state.base
                    edge.first, edge.floor = now + low, least
                edge.last, edge.floor = now + high, min(edge.floor, least)
