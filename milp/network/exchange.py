"""Arcs that no optimal schedule needs, because exchanging the two jobs is no worse.

Jobs are twins if they have the same setups, setup costs and forbidden pairs to and from every job.
Exchanging adjacent twins moves no other job. Ties go to the earlier `due_end`, then the lower index. Weights
exist for which that exchange, like removing needless idle time, lowers the weighted sum of completion times;
so the optimal schedule with the least such sum uses no arc that is dropped here.
"""

from typing import NamedTuple

import numpy as np

from milp.network.empty_time import real_time
from milp.network.grid import Grid
from milp.network.lanes import WIDTH
from psumaa.instance import Instance, Ints
from psumaa.jit import inline_kernel


class Jobs(NamedTuple):
    """What the network's kernels read of an instance. One type for all spares compiling them twice."""

    processing_time: Ints
    due_start: Ints
    due_end: Ints
    earliness_cost: Ints
    tardiness_cost: Ints
    setup: Ints
    release_date: Ints
    deadline: Ints


def jobs_of(instance: Instance) -> Jobs:
    return Jobs._make(getattr(instance, field) for field in Jobs._fields)


def twin_classes(instance: Instance) -> Ints:
    """A number a job, the same for jobs that are twins."""
    columns = [instance.initial_setup, instance.initial_setup_cost]
    for field in {"setup", *instance.extensions} & {"setup", "setup_cost", "forbidden"}:
        matrix = getattr(instance, field).copy()
        np.fill_diagonal(matrix, matrix.max())
        np.fill_diagonal(matrix, matrix.min(axis=1))  # equal rows and columns now also mean equal mutual ones
        columns += [matrix, matrix.T]
    seen: dict[bytes, int] = {}
    return np.array([seen.setdefault(profile.tobytes(), len(seen)) for profile in np.column_stack(columns)])


@inline_kernel
def penalty(jobs: Jobs, job: int, end: int) -> int:
    """What a job pays for ending at a time."""
    index = np.uint64(job)
    early = jobs.earliness_cost[index] * max(0, jobs.due_start[index] - end)
    return early + jobs.tardiness_cost[index] * max(0, end - jobs.due_end[index])


@inline_kernel
def _pays(jobs: Jobs, before: int, job: int, first: int, last: int) -> bool:
    """Whether the exchange pays at every end from `first` to `last`; with the two reversed, at some end.

    Penalties are convex. So the later the end, the more `job` gains and the more `before` loses.
    """
    setup = jobs.setup[before, job]
    gain = penalty(jobs, job, first) - penalty(jobs, job, first - setup - jobs.processing_time[before])
    loss = penalty(jobs, before, last) - penalty(jobs, before, last - setup - jobs.processing_time[job])
    return gain + (jobs.due_end[job] < jobs.due_end[before] + (job < before)) > loss


@inline_kernel
def _is_possible(jobs: Jobs, before: int, job: int, first: int, last: int) -> bool:
    """Whether the exchange keeps to the hard limits at all these ends.

    Then no idle time parts the two if it pays. `job` would be waiting for its window, and lose by coming
    sooner; `before` would not be paying for earliness, or it would follow, so it gains nothing.
    """
    start = first - jobs.processing_time[job] - jobs.setup[before, job] - jobs.processing_time[before]
    return start >= jobs.release_date[job] and last <= jobs.deadline[before]


@inline_kernel
def dominated_lanes(jobs: Jobs, grid: Grid, before: int, job: int, block: int) -> int:
    """The lanes of a block in which `job` had better come first than end there after its twin `before`."""
    now, spread = block * WIDTH, 0 if grid.exact else grid.step - 1
    low, high = max(now, grid.earliest[job]), min(now + WIDTH - 1, grid.latest[job])
    first, last = real_time(grid.cuts, low * grid.step), real_time(grid.cuts, high * grid.step + spread)
    if not _pays(jobs, before, job, last, first):
        return 0
    if _pays(jobs, before, job, first, last) and _is_possible(jobs, before, job, first, last):
        return -1
    lanes = 0
    for step in range(low, high + 1):
        first, last = real_time(grid.cuts, step * grid.step), real_time(grid.cuts, step * grid.step + spread)
        gains = _pays(jobs, before, job, first, last) and _is_possible(jobs, before, job, first, last)
        lanes |= gains << (step - now)
    return lanes
