"""The network's layout in memory.

A *state* is a job together with what a path knows on reaching it, such as its position or which jobs it
has done. State 0 is the start, with job n. Time is cut into *blocks* of 16 steps, and a *cell* is a state in
one block. A state's cells have consecutive label positions, followed by one block of padding that stands for
all later times.

An *arc* enters a cell from one state: its lane k lets the cell's job end at the block's k-th step, after
the label at `position + k`. Its mask holds the lanes that are not pruned. An arc is *short* if it reads
labels of its own block; a cell lists those last.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from milp.core.engine import watch
from milp.core.simd import WIDTH
from psumaa.clock import Clock
from psumaa.jit.records import Records, Words, record

# A state's label for step t is at `base + t`; `first` and `last` are blocks; a `final` state may end a path.
STATE = record(narrow="job first last base final")
CELL = np.dtype(
    [(field, np.int32) for field in ("state", "position", "arcs", "short_arcs")]
    + [("job", np.uint16), ("opens", np.bool_), ("closes", np.bool_)]
)
ARC = np.dtype([("position", np.int32), ("mask", np.uint16), ("job", np.uint16)])

MAX_INDEX = 2**31 - 2**20  # of positions and arcs
_WORK_PER_BATCH = 2**22


class Network(NamedTuple):
    """Block b has `cells[blocks[b] : blocks[b + 1]]`. A sentinel cell ends the last one's arcs.

    `owner` and `cell_at` give the state and the cell of each block of positions.
    """

    states: Records
    cells: Records
    arcs: Records
    blocks: Words
    owner: Words
    cell_at: Words


def footprint(states: int, cells: int, arcs: int) -> int:
    """The bytes of a network, without labels."""
    if arcs > MAX_INDEX or (states + cells) * WIDTH > MAX_INDEX:
        return 2**62
    return states * (STATE.itemsize + 8) + cells * (CELL.itemsize + 8) + arcs * ARC.itemsize


def label_bytes(states: int, cells: int) -> int:
    """The bytes of the forward and the backward labels."""
    return (states + cells) * WIDTH * 16


def allocate(job: NDArray[Any], first: NDArray[Any], last: NDArray[Any], arcs: int) -> Network:
    """Lay out states with these block ranges, and room for their cells and arcs. State 0 has no cell."""
    spans = last - first + 2
    starts = np.cumsum(spans) - spans + 1  # a spare block in front, as an arc may read 15 steps early
    states = np.zeros(len(job), STATE)
    states["job"], states["first"], states["last"] = job, first, last
    states["base"] = (starts - first) * WIDTH
    owner = np.repeat(np.arange(-1, len(job), dtype=np.int32), np.concatenate([[1], spans]))
    return Network(
        states=states,
        cells=np.zeros(int(spans[1:].sum()) - (len(job) - 1) + 1, CELL),
        arcs=np.empty(arcs, ARC),
        blocks=np.zeros(int(last.max()) + 2, np.int32),
        owner=owner,
        cell_at=np.zeros_like(owner),
    )


def batches(network: Network, clock: Clock, backward: bool = False) -> Iterator[tuple[int, int]]:
    """Ranges of blocks that each take some hundredths of a second, with a look at the clock between."""
    edges = [0, len(network.blocks) - 1]
    if len(network.arcs) + 8 * len(network.cells) > _WORK_PER_BATCH:
        work = network.cells["arcs"][network.blocks] + 8 * network.blocks.astype(np.int64)
        edges[1:1] = (np.flatnonzero(np.diff(work[:-1] // _WORK_PER_BATCH)) + 1).tolist()
    ranges = list(pairwise(edges))
    for blocks in reversed(ranges) if backward else ranges:
        watch(clock)
        yield blocks
