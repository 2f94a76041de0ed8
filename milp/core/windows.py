"""What a cutoff on the cost and the hard windows imply: time windows, precedences and fewer arcs."""

import bisect
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from milp.core.engine import watch
from milp.core.twins import order_by_dates
from psumaa import model
from psumaa.clock import Clock
from psumaa.instance import Flags, Instance, Ints
from psumaa.model import NEVER

_ROUNDS = 4
_MOST_JOBS_FOR_PATHS = 300  # the work is cubic


@dataclass
class Windows:
    """If some schedule costs at most the cutoff, then an optimal one keeps all of this.

    Job j ends from `earliest[j]` to `latest[j]`. `lag` is the model's, with NEVER for an arc that is ruled
    out. `before[i, j]` puts i somewhere before j. If it is, at least `distance[i, j]` passes between their
    ends. All this binds a job that is not `needed` only if it runs.
    """

    earliest: Ints
    latest: Ints
    lag: Ints
    distance: Ints
    before: Flags
    needed: Flags

    @property
    def empty(self) -> bool:
        """No schedule is left."""
        return bool((self.earliest > self.latest)[self.needed].any() or (self.before & self.before.T).any())

    def positions(self) -> tuple[Ints, Ints]:
        """The first and the last position, from 1, that each job can take."""
        return self.before.sum(axis=0) + 1, len(self.before) - self.before.sum(axis=1)


def time_windows(instance: Instance, cutoff: int) -> Windows:
    """The ends at which a job leaves the others the least that they must pay, within the cutoff."""
    lag, needed = model.allowed_lags(instance), model.must_run(instance)
    earliest = earliest_ends(instance, lag)
    latest = np.minimum(model.hard_windows(instance)[1], _horizon(instance, lag, cutoff))
    pairs = _least_into(model.pair_costs(instance), lag)
    least = pairs + model.end_cost(instance, slice(None), earliest, np.maximum(earliest, latest))
    least = np.minimum(least, model.rejection_costs(instance))
    slack = cutoff - int(least.sum())
    first, last = model.ends_within(instance, slack + least - pairs)
    earliest, latest = np.maximum(earliest, first), np.minimum(latest, last)
    if instance.makespan_cost:
        latest = np.minimum(latest, slack // instance.makespan_cost)
    before = model.precedes(instance)
    for job, later, lags in _related(before & needed, lag):
        latest[job] = min(latest[job], (latest[later] - lags).min(), latest[later].max() - lags.sum())
    return Windows(earliest, latest, lag, np.zeros(before.shape, np.int64), before, needed)


def earliest_ends(instance: Instance, lag: Ints) -> Ints:
    """The soonest that each job can end, by way of any others (Dijkstra) and after all its predecessors.

    Deadlines are ignored. It is past the horizon for a job that no order reaches.
    """
    released = model.soonest_ends(instance).min(axis=0)
    ends, waiting = np.maximum(released, lag[-1]), np.ones(len(instance), np.bool_)
    while waiting.any() and (ends > released).any():
        job = int(np.where(waiting, ends, NEVER + 1).argmin())
        waiting[job] = False
        np.minimum(ends, np.maximum(released, ends[job] + lag[job]), out=ends)
    for job, earlier, lags in _related(model.precedes(instance).T, lag):
        least = _least_into(lag[:, job], lag[:, job])
        ends[job] = max(ends[job], max(ends[earlier].max(), lags.sum()) + least)
    return np.minimum(ends, instance.horizon + 1)


def _least_into(table: Ints, lag: Ints) -> Ints:
    """For each job, the least entry of an arc into it, or 0 if there is no such arc."""
    return table.min(axis=0, where=lag < NEVER, initial=NEVER) % NEVER


def _related(chains: Flags, lag: Ints) -> Iterator[tuple[int, Ints, Ints]]:
    """Each job that has any in its row, after all of those; with those jobs, and their least lags."""
    if chains.any():
        counts, least = chains.sum(axis=1), _least_into(lag, lag)
        for job in np.argsort(counts)[np.count_nonzero(counts == 0) :].tolist():
            others = np.flatnonzero(chains[job])
            yield job, others, least[others]


def _horizon(instance: Instance, lag: Ints, cutoff: int) -> int:
    """The latest end of a schedule within the cutoff that has no needless idle time.

    Once no job waits any more and all are late, the k-th job from the end ends no sooner than the k longest
    lags before the end, and pays at least the k-th lowest rate.
    """
    longest = np.sort(lag.max(axis=0, where=lag < NEVER, initial=0))[::-1]
    (due, rates), waits = model.lateness_line(instance), int(model.waits_until(instance).max())
    past, before_end, rates = max(waits, int(due.max())), np.cumsum(longest) - longest, np.sort(rates)

    def least_cost(end: int) -> int:
        return int(rates @ np.maximum(0, end - before_end - past))

    ends = range(min(instance.horizon, waits + int(longest.sum())) + 1)
    return max(0, bisect.bisect_right(ends, cutoff, key=least_cost) - 1)


def least_distances(lag: Ints) -> Ints:
    """No less time than this passes from the end of i to the end of j, whatever runs between them.

    Setups need not obey the triangle inequality. So these are shortest paths, or for many jobs the better of
    the lag and the cheapest way out and in.
    """
    distance = lag[:-1].copy()
    if len(distance) > _MOST_JOBS_FOR_PATHS:
        np.minimum(distance, distance.min(axis=1)[:, None] + distance.min(axis=0), out=distance)
    else:
        for via in range(len(distance)):
            np.minimum(distance, distance[:, via, None] + distance[via], out=distance)
    np.fill_diagonal(distance, 0)
    return distance


def tightened_windows(instance: Instance, cutoff: int, clock: Clock) -> Windows:
    """Derive precedences, drop arcs and narrow windows in turn, until little changes."""
    windows = time_windows(instance, cutoff)
    windows.distance = least_distances(windows.lag)
    if not windows.needed.all():  # what follows rests on each job's taking a place
        return windows
    windows.before = windows.before | order_by_dates(instance)
    for _ in range(_ROUNDS):
        known = int(windows.before.sum())
        windows.before |= (windows.earliest[:, None] + windows.distance > windows.latest).T
        if windows.empty:
            break
        _drop_arcs(windows, clock)
        _narrow(windows)
        if windows.before.sum() == known:
            break
    return windows


def _drop_arcs(windows: Windows, clock: Clock) -> None:
    """Drop an arc that comes too late, or that leaves some third job no place before or after it."""
    earliest, latest, before, distance = windows.earliest, windows.latest, windows.before, windows.distance
    first, last = windows.positions()
    lag = windows.lag[:-1]
    windows.lag[-1, first > 1] = NEVER
    lag[before.T | (earliest[:, None] + lag > latest) | (last[:, None] + 1 < first)] = NEVER
    for job, row in enumerate(lag):
        watch(clock)
        heads = np.flatnonzero(row < NEVER)
        others = np.flatnonzero((last >= first[job]) & (first <= last[heads].max(initial=0)))
        pairs = np.ix_(heads, others)
        end_after_other = np.maximum(earliest[job], earliest[others] + distance[others, job])
        fits_before = end_after_other + row[heads, None] <= latest[heads, None]
        fits_before &= ~before[job, others] & ~before[pairs]
        head_end = np.maximum(earliest[heads], earliest[job] + row[heads])
        fits_after = head_end[:, None] + distance[pairs] <= latest[others]
        fits_after &= ~before[others, job] & ~before.T[pairs]
        placed = fits_before | fits_after | (others == job) | (others == heads[:, None])
        row[heads[~placed.all(axis=1)]] = NEVER


def _narrow(windows: Windows) -> None:
    """A job ends after some neighbour and all its predecessors, and likewise before those that follow it."""
    earliest, latest, lag, before = windows.earliest, windows.latest, windows.lag, windows.before
    after_neighbour = (np.append(earliest, 0)[:, None] + lag).min(axis=0)
    after_all = (earliest[:, None] + windows.distance).max(axis=0, where=before, initial=0)
    before_neighbour = np.where(before.any(axis=1), (latest - lag[:-1]).max(axis=1), NEVER)
    before_all = (latest - windows.distance).min(axis=1, where=before, initial=NEVER)
    windows.earliest = np.minimum(np.maximum.reduce([earliest, after_neighbour, after_all]), NEVER)
    windows.latest = np.maximum(np.minimum.reduce([latest, before_neighbour, before_all]), -1)
