"""Twin jobs, and the two rules of dominance between them. An engine may use either rule, but not both.

Jobs are twins if they have the same setups, setup costs and forbidden pairs to and from every job, so that
they can trade places with no change to any of these. They must also have the same predecessors and
successors. A job with a late fee has no twin, nor has one whose setup waits for a release date.
"""

import numpy as np

from psumaa import model
from psumaa.arrays import end_cost
from psumaa.instance import Flags, Instance, Ints
from psumaa.jit import inline_kernel
from psumaa.model import Jobs


def twin_classes(instance: Instance) -> Ints:
    """A number for each job, which only its twins share."""
    n, jobs = len(instance), np.arange(len(instance))
    tables = [model.lags(instance) - instance.processing_time]
    if instance.extensions:
        tables.append(np.where(model.allowed_pairs(instance), model.pair_costs(instance) + 1, 0))
    if "precedence" in instance.extensions:
        tables.append(np.pad(model.precedes(instance), [(0, 1), (0, 0)]))
    weights, alike = np.random.default_rng(0).integers(2**62, size=n), np.ones((n, n), np.bool_)
    for table in tables:
        alike &= table[n, :, None] == table[n]
        for side in (table[:n], table[:n].T):
            digest = (side @ weights)[:, None] + side * weights[:, None]  # of row i, with [i, j] at [i, i]
            alike &= digest == digest.T
    classes = alike.argmax(axis=1)
    for job in np.flatnonzero(classes != jobs):  # equal digests are not yet a proof
        first, swap = classes[job], jobs.copy()
        swap[[first, job]] = job, first
        if any((t[job, swap] != t[first]).any() or (t[swap, job] != t[:n, first]).any() for t in tables):
            classes[job] = job
    alone = (instance.late_fee > 0) | (instance.setup_after_release & (instance.release_date > 0))
    return np.where(alone, n + jobs, classes)


def order_by_dates(instance: Instance) -> Flags:
    """Of two twins that differ only in their dates, the one whose dates are all no later can go first.

    Swapping them keeps every setup, and costs no more since both pay by the same convex rule. Both must run.
    """
    records = model.jobs_of(instance)
    jobs = {field: records[field] for field in records.dtype.names}
    dates = [jobs.pop(field) for field in ("release_date", "due_start", "due_end", "deadline")]
    rank = np.lexsort(dates).argsort()
    before = rank[:, None] < rank
    for trait in (twin_classes(instance), *jobs.values()):
        before &= trait[:, None] == trait
    for date in dates:
        before &= date[:, None] <= date
    return before


# Exchanging adjacent twins moves no other job, so no optimal schedule needs a pair whose exchange is no
# worse. Ties go to the earlier `due_end`, then the lower index. Weights exist for which that exchange, like
# removing needless idle time, lowers the weighted sum of completion times; so the optimal schedule with the
# least such sum has no such pair.


@inline_kernel
def _rise(jobs: Jobs, job: int, end: int, earlier: int) -> int:
    index = np.uint64(job)
    return end_cost(jobs, index, end, end) - end_cost(jobs, index, end - earlier, end - earlier)


@inline_kernel
def exchange_pays(jobs: Jobs, before: int, job: int, setup: int, first: int, last: int) -> bool:
    """Whether `job` had better come first at every end from `first` to `last`; if reversed, at some end.

    Costs are convex. So the later the end, the more `job` gains and the more `before` loses.
    """
    gain = _rise(jobs, job, first, setup + jobs.processing_time[before])
    loss = _rise(jobs, before, last, setup + jobs.processing_time[job])
    return gain + (jobs.due_end[job] < jobs.due_end[before] + (job < before)) > loss


@inline_kernel
def exchange_dominates(jobs: Jobs, before: int, job: int, setup: int, first: int, last: int) -> bool:
    """Whether the exchange pays, and keeps to the hard windows, at all these ends.

    Then no idle time parts the two. `job` would be waiting for its window, and lose by coming sooner;
    `before` would not be paying for earliness, or it would follow, so it gains nothing.
    """
    start = first - jobs.processing_time[job] - setup - jobs.processing_time[before]
    possible = start >= jobs.release_date[job] and last <= jobs.deadline[before]
    return possible and exchange_pays(jobs, before, job, setup, first, last)
