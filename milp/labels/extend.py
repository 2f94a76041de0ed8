"""The kernels of the search: extend labels by one job, and keep what no other label dominates.

A label is one straight piece of what a partial schedule costs, against the time by which it has ended: it
costs `cost` by `first`, and `slope` less for each unit up to `last`. Without earliness costs it is a point.
Only labels with the same set of jobs can have children with the same set and last job. So a layer is kept
grouped by set, and dominance needs no table.
"""

from typing import Any, NamedTuple

import numpy as np

from milp.labels.paths import JOB_BITS, NO_JOB, Table, penalty, scaled
from milp.network.graph import Records
from psumaa.instance import Ints
from psumaa.jit import inline_kernel, kernel

# `key` hashes the set, and `owed` sums the multipliers of the jobs outside it. `rank` is the least value of
# a whole schedule, packed with a rough time that breaks ties.
LABEL = np.dtype(
    [(field, np.int64) for field in ("first", "last", "cost", "slope", "rank", "key", "owed")]
    + [("parent", np.int32), ("job", np.int32)]
)
_LOOKAHEAD = 12  # jobs


class Layer(NamedTuple):
    """Labels with a row of bits in `sets` each, the cells that they can go to, and room for the children.

    `needs` has a row of bits for the jobs that must precede each job. Children of rank `cut` or more are
    not wanted. `tally` counts the children, and the work.
    """

    labels: Records
    sets: Ints
    cells: Records
    needs: Ints
    children: Records
    undone: Ints
    tally: Ints
    time_shift: int
    cut: int


@inline_kernel
def _holds(sets: Ints, label: int, job: int) -> int:
    return sets[np.uint64(label), np.uint64(job >> 6)] >> (job & 63) & 1


@inline_kernel
def _cost_by(label: Any, time: int) -> int:
    return label.cost - label.slope * (min(time, label.last) - label.first)


@kernel
def _trim(label: Any, rival: Any) -> bool:
    """Cut from either end of a label the times at which its rival costs no more. True if nothing is left."""
    if rival.first > label.last:
        return False
    start = max(label.first, rival.first)
    ahead = _cost_by(label, start) - _cost_by(rival, start)
    if _cost_by(rival, label.last) <= _cost_by(label, label.last):
        label.last = start - 1 - (0 if ahead >= 0 else ahead // (rival.slope - label.slope))
        return label.last < label.first
    if ahead >= 0 and start == label.first:
        span = (label.cost - _cost_by(rival, rival.last)) // label.slope
        if label.slope > rival.slope:
            span = min(span, ahead // (label.slope - rival.slope))
        label.first += span + 1
        label.cost -= (span + 1) * label.slope
    return False


@inline_kernel
def _admit(children: Records, siblings: int, used: int) -> int:
    """Let the child in slot `used` compete with its siblings before it. Returns the new count of children."""
    child = children[np.uint64(used)]
    for slot in range(siblings, used):
        if _trim(child, children[np.uint64(slot)]):
            return used
    kept = siblings
    for slot in range(siblings, used + 1):
        if slot == used or not _trim(children[np.uint64(slot)], child):
            children[np.uint64(kept)] = children[np.uint64(slot)]
            kept += 1
    return kept


@inline_kernel
def _appraise(table: Table, layer: Layer, cell: Any, child: Any) -> bool:
    """Keep the times at which the child can stay within the ceiling, and rank it. False if none is left."""
    first, last, least = -1, -1, scaled(table, table.ceiling)
    limit = least
    for step in range(child.first // table.step, child.last // table.step + 1):
        time = min(child.last, (step + 1) * table.step - 1)
        cost, rest = _cost_by(child, time), table.after[0, np.uint64(cell.base + step)]
        if rest & NO_JOB != NO_JOB and _holds(layer.sets, child.parent, rest & NO_JOB):
            rest = table.after[1, np.uint64(cell.base + step)]
        value = scaled(table, cost) + child.owed + (rest >> JOB_BITS)
        if value <= limit and cost <= table.ceiling:
            first = max(child.first, step * table.step) if first < 0 else first
            last, least = time, min(least, value)
        layer.tally[1] += 1
    if first < 0:
        return False
    child.cost = _cost_by(child, first)
    child.first, child.last, child.rank = first, last, least << JOB_BITS | first >> layer.time_shift
    return child.rank < layer.cut


@inline_kernel
def _latest_end(table: Table, layer: Layer, cell: Any, undone: int) -> int:
    """The latest that a job can end and leave time for the most urgent others, each alone and all in turn."""
    latest, load = cell.latest, 0
    for slot in range(min(undone, _LOOKAHEAD)):
        other = layer.cells[np.uint64(layer.undone[np.uint64(slot)])].job
        if other != cell.job:
            job = table.jobs[np.uint64(other)]
            load += job.least_lag
            distance = table.arcs[np.uint64(cell.job), np.uint64(other)].distance
            latest = min(latest, job.latest - max(load, distance))
    return latest


@inline_kernel
def _extend_to(table: Table, layer: Layer, cell: Any, latest: int, start: int, stop: int) -> bool:
    """Add a cell's job to a group of labels. False if there is no room for the children."""
    job = table.jobs[np.uint64(cell.job)]
    siblings = used = layer.tally[0]
    for parent in range(start, stop):
        label = layer.labels[np.uint64(parent)]
        arc = table.arcs[np.uint64(label.job), np.uint64(cell.job)]
        time = begin = max(cell.earliest, label.first + arc.lag)
        while time <= latest:  # a child for each piece over which ending later is cheaper
            slope, end = 0, latest
            if time < label.last + arc.lag:
                slope, end = label.slope, min(end, label.last + arc.lag)
            if time < job.due_start:
                slope, end = slope + job.earliness_cost, min(end, job.due_start)
            elif time < job.due_end:
                end = min(end, job.due_end)
            else:
                slope -= job.tardiness_cost
            if slope <= 0:
                if time > begin:
                    break
                slope, end = 0, time
            if used == len(layer.children):
                return False
            child = layer.children[np.uint64(used)]
            child.first, child.last, child.slope, child.parent, child.job = time, end, slope, parent, cell.job
            child.cost = _cost_by(label, time - arc.lag) + arc.price + penalty(job, time, time)
            child.key, child.owed = label.key ^ job.key, label.owed - job.multiplier
            if _appraise(table, layer, cell, child):
                layer.tally[1] += 2 + used - siblings
                used = _admit(layer.children, siblings, used)
            if slope == 0 or end == latest:
                break
            time = end
    layer.tally[0] = used
    return True


@kernel
def extend(table: Table, layer: Layer, start: int, work: int) -> int:
    """Extend groups of labels from `start` on, until the tally passes `work` or the children fill their room.

    Returns the first label that was not extended.
    """
    sets, words = layer.sets, layer.sets.shape[1]
    while start < len(layer.labels) and layer.tally[1] < work:
        stop, differ, undone, used = start, 0, 0, layer.tally[0]
        while not differ:
            stop += 1
            differ = stop == len(sets)
            for word in range(0 if differ else words):
                differ |= sets[np.uint64(stop), np.uint64(word)] != sets[np.uint64(start), np.uint64(word)]
        for index in range(len(layer.cells)):
            layer.undone[np.uint64(undone)] = index
            undone += 1 - _holds(sets, start, layer.cells[np.uint64(index)].job)
        layer.tally[1] += undone
        for slot in range(undone):
            cell, missing = layer.cells[np.uint64(layer.undone[np.uint64(slot)])], 0
            for word in range(words):
                missing |= layer.needs[np.uint64(cell.job), word] & ~sets[np.uint64(start), word]
            if missing:
                continue
            if not _extend_to(table, layer, cell, _latest_end(table, layer, cell, undone), start, stop):
                layer.tally[0] = used
                return start
        start = stop
    return start
