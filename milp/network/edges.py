"""The network seen from the front: which state can follow which, and when."""

from typing import NamedTuple

import numpy as np

from milp.network import two_best as two
from milp.network.graph import Network, Records, Words, watch
from milp.network.lanes import WIDTH
from milp.network.passes import Prices, setup_price
from milp.network.relaxation import Relaxation
from milp.network.two_best import Labels
from psumaa.jit import kernel

# The target's `job` ends from step `first` to `last`; no way on, its own price included, is below `floor`.
EDGE = np.dtype([(field, np.int32) for field in ("target", "job", "first", "last", "floor")])
_STATES_PER_BATCH = 2**16


class Edges(NamedTuple):
    """State s is left by `edges[start[s] : start[s + 1]]`."""

    start: Words
    edges: Records


def find_edges(relaxation: Relaxation, room: int) -> Edges | None:
    """The edges that the last pruning left, or None if they need more than `room` bytes."""
    network = relaxation.network
    states = len(network.states)
    start = np.zeros(states + 1, np.int32)

    def sweep(ends: Words, edges: Records) -> None:
        seen = np.zeros(states, np.int32)
        stride = max(1, min(_STATES_PER_BATCH, states * 2**22 // relaxation.size))
        for first in range(1, states, stride):
            watch(relaxation.clock)
            last = min(first + stride, states)
            _sweep(network, relaxation.prices, relaxation.behind, seen, ends, edges, first, last)

    sweep(start[1:], np.empty(0, EDGE))
    np.cumsum(start, out=start)
    if int(start[-1]) * EDGE.itemsize + 12 * states > room:
        return None
    edges = np.empty(start[-1], EDGE)
    if len(edges):
        sweep(start[:-1].copy(), edges)
    return Edges(start, edges)


@kernel
def _sweep(
    network: Network,
    prices: Prices,
    behind: Labels,
    seen: Words,
    ends: Words,
    edges: Records,
    first: int,
    last: int,
) -> None:
    """Add the edges into a range of states at `ends[source]`; with no room for edges, only count them."""
    for target in range(first, last):
        state = network.states[target]
        for block in range(state.first, state.last + 1):
            index, now = network.cell_at[state.base // WIDTH + block], block * WIDTH
            floor = two.DEAD
            for step in range(now, now + WIDTH):
                price = prices.penalty[prices.offset[state.job] + step] - prices.multiplier[state.job]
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
                edge, least = edges[ends[source] - 1], floor + setup_price(prices, arc.job, state.job)
                if fresh:
                    while not arc.mask >> low & 1:
                        low += 1
                    edge.target, edge.job, edge.first, edge.floor = target, state.job, now + low, least
                edge.last, edge.floor = now + high, min(edge.floor, least)
