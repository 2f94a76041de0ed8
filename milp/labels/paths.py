"""The kernels of the bound: the cheapest path through the positions, which may miss or repeat jobs.

A value is packed with the job that its path does next. Each entry keeps the best value and the best with
another next job, so that no path goes straight back to the job that it came from.
"""

from typing import Any, NamedTuple

import numpy as np

from milp.network.graph import Records
from psumaa.instance import Ints
from psumaa.jit import inline_kernel, kernel

JOB_BITS = 11
NO_JOB = (1 << JOB_BITS) - 1
DEAD = 1 << 61 | NO_JOB


def _record(fields: str) -> np.dtype[np.void]:
    return np.dtype([(field, np.int64) for field in fields.split()])


JOB = _record("due_start due_end earliness_cost tardiness_cost latest least_lag key multiplier")
ARC = _record("lag price distance")
CELL = _record("job earliest latest first last base")


class Table(NamedTuple):
    """A cell is a job in a position, where it ends from `earliest` to `latest`, or step `first` to `last`.

    Position k has the cells from `start[k]` on, most urgent first; position 0 is the start, as job n. Row
    `cell.base + step` of `after` bounds what all later jobs cost, less their multipliers. `onward` adds the
    job's own cost, at that step or a later one. Values are costs times 2 ** `shift`.
    """

    jobs: Records
    arcs: Records
    cells: Records
    start: Ints
    after: Ints  # best and second best
    onward: Ints
    step: int
    shift: int
    ceiling: int


@inline_kernel
def scaled(table: Table, cost: int) -> int:
    """Rounded down, and capped just above the ceiling."""
    cost = min(cost, table.ceiling + 1)
    return cost << table.shift if table.shift >= 0 else cost >> -table.shift


@inline_kernel
def penalty(job: Any, first: int, last: int) -> int:
    """The least that a job pays for ending in this range of times."""
    return job.earliness_cost * max(0, job.due_start - last) + job.tardiness_cost * max(
        0, first - job.due_end
    )


@inline_kernel
def _avoiding(values: Ints, entry: int, job: int) -> int:
    best, second = values[0, np.uint64(entry)], values[1, np.uint64(entry)]
    return second if best & NO_JOB == job else best


@inline_kernel
def _offer(values: Ints, entry: int, value: int) -> None:
    best = values[0, np.uint64(entry)]
    values[1, np.uint64(entry)] = min(values[1, np.uint64(entry)], max(best, value))
    values[0, np.uint64(entry)] = min(best, value)


@kernel
def fill(table: Table) -> None:
    """Compute both arrays, from the last position back to the start."""
    after, onward, size = table.after, table.onward, len(table.jobs) - 1
    for position in range(size, -1, -1):
        for index in range(table.start[position], table.start[position + 1]):
            cell = table.cells[index]
            job, base = cell.job, cell.base
            for entry in range(base + cell.first, base + cell.last + 1):
                after[0, np.uint64(entry)] = NO_JOB if position == size else DEAD
                after[1, np.uint64(entry)] = DEAD
            for following in range(table.start[position + 1], table.start[position + 2]):
                head = table.cells[following]
                arc = table.arcs[job, head.job]
                if cell.earliest + arc.lag > head.latest:
                    continue
                lag = arc.lag // table.step
                fare = (scaled(table, arc.price) - table.jobs[head.job].multiplier) << JOB_BITS | head.job
                last = min(cell.last, head.last - lag)
                waiting = (_avoiding(onward, head.base + head.first, job) & ~NO_JOB) + fare
                for entry in range(base + cell.first, base + min(last + 1, head.first - lag)):
                    _offer(after, entry, waiting)
                ahead = head.base + lag - base
                for entry in range(base + max(cell.first, head.first - lag), base + last + 1):
                    _offer(after, entry, (_avoiding(onward, entry + ahead, job) & ~NO_JOB) + fare)
            _let_wait(table, cell)


@inline_kernel
def _let_wait(table: Table, cell: Any) -> None:
    best, second, job = DEAD, DEAD, table.jobs[cell.job]
    for step in range(cell.last, cell.first - 1, -1):
        entry, time = np.uint64(cell.base + step), step * table.step
        own = penalty(job, max(time, cell.earliest), min(time + table.step - 1, cell.latest))
        own = scaled(table, own) << JOB_BITS
        value, other = table.after[0, entry] + own, table.after[1, entry] + own
        if (value ^ best) & NO_JOB:
            second = min(second, max(best, value))
        best, second = min(best, value), min(second, other)
        table.onward[0, entry] = best if best < DEAD // 2 else DEAD
        table.onward[1, entry] = second if second < DEAD // 2 else DEAD


@kernel
def read_path(table: Table, path: Ints) -> None:
    """Write the jobs of the cheapest path, which must not be dead."""
    cell, step, previous = table.cells[0], 0, -1
    for position in range(1, len(path) + 1):
        job = path[position - 1] = _avoiding(table.after, cell.base + step, previous) & NO_JOB
        index, previous = table.start[position], cell.job
        while table.cells[index].job != job:
            index += 1
        cell = table.cells[index]
        step = max(cell.first, step + table.arcs[previous, job].lag // table.step)
        value = _avoiding(table.onward, cell.base + step, previous)
        while step < cell.last and _avoiding(table.onward, cell.base + step + 1, previous) == value:
            step += 1
