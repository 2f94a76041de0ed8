"""Arcs that no optimal schedule needs, because exchanging the two jobs is no worse.

Jobs are twins if they have the same setups to and from every job. Exchanging adjacent twins moves no
other job. Ties go to the earlier `due_end`, then the lower index. Weights exist for which that exchange,
like removing needless idle time, lowers the weighted sum of completion times; so the optimal schedule
with the least such sum uses no arc that is dropped here.
"""

import numpy as np

from psumaa.instance import Arrays, Instance, Ints
from psumaa.jit import inline_kernel


def twin_classes(instance: Instance) -> Ints:
    """A number a job, the same for jobs that are twins."""
    setup = instance.setup.copy()
    np.fill_diagonal(setup, setup.max())
    np.fill_diagonal(setup, setup.min(axis=1))  # equal rows and columns now also mean equal mutual setups
    seen: dict[bytes, int] = {}
    profiles = np.column_stack([setup, setup.T, instance.initial_setup])
    return np.array([seen.setdefault(profile.tobytes(), len(seen)) for profile in profiles])


@inline_kernel
def penalty(jobs: Arrays, job: int, end: int) -> int:
    """What a job pays for ending at a time."""
    index = np.uint64(job)
    early = jobs.earliness_cost[index] * max(0, jobs.due_start[index] - end)
    return early + jobs.tardiness_cost[index] * max(0, end - jobs.due_end[index])


@inline_kernel
def exchange_gains(jobs: Arrays, before: int, job: int, end: int) -> bool:
    """Whether `job`, ending at `end` after its twin `before`, had better come first."""
    if jobs.earliness_cost[job] > 0 and end <= jobs.due_start[job]:
        return False  # there may be idle time between the two
    handover = end - jobs.setup[before, job]
    kept = penalty(jobs, before, handover - jobs.processing_time[job]) + penalty(jobs, job, end)
    exchanged = penalty(jobs, job, handover - jobs.processing_time[before]) + penalty(jobs, before, end)
    if exchanged != kept:
        return exchanged < kept
    return jobs.due_end[job] < jobs.due_end[before] + (job < before)
