"""What the hard windows and a ceiling on the cost imply: tighter windows, precedences and fewer arcs."""

from dataclasses import dataclass

import numpy as np

from milp.network.graph import watch
from milp.reach import NEVER, allowed_lags, earliest_ends, least_distances
from psumaa.clock import Clock
from psumaa.instance import Flags, Instance, Ints

_ROUNDS = 4


@dataclass
class Windows:
    """If some schedule costs at most the ceiling, then an optimal one keeps all of this.

    Job j ends from `earliest[j]` to `latest[j]`. `lag` and `price` are the time and cost of j right after i,
    with the start in row n and a lag of NEVER for an arc that is ruled out. `before[i, j]` puts i somewhere
    before j, and at least `distance[i, j]` then passes between their ends.
    """

    earliest: Ints
    latest: Ints
    lag: Ints
    price: Ints
    distance: Ints
    before: Flags

    @property
    def empty(self) -> bool:
        """No schedule is left."""
        return bool((self.earliest > self.latest).any() or (self.before & self.before.T).any())

    def positions(self) -> tuple[Ints, Ints]:
        """The first and the last position, from 1, that each job can take."""
        return self.before.sum(axis=0) + 1, len(self.before) - self.before.sum(axis=1)


def tighten(instance: Instance, ceiling: int, clock: Clock) -> Windows:
    """Apply the rules in turn until little changes. Raises OutOfTimeError."""
    lag = allowed_lags(instance)
    price = np.vstack([instance.setup_cost, instance.initial_setup_cost])
    earliest, latest = earliest_ends(instance, lag), np.minimum(instance.deadline, instance.horizon)
    spare = ceiling - int(price.min(axis=0, where=lag < NEVER, initial=NEVER).sum())
    alpha, beta = instance.earliness_cost, instance.tardiness_cost
    np.maximum(earliest, instance.due_start - spare // np.maximum(alpha, 1), out=earliest, where=alpha > 0)
    np.minimum(latest, instance.due_end + spare // np.maximum(beta, 1), out=latest, where=beta > 0)
    windows = Windows(earliest, latest, lag, price, least_distances(lag), _order_twins(instance, lag, price))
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


def _order_twins(instance: Instance, lag: Ints, price: Ints) -> Flags:
    """Of two jobs that differ only in their dates, the one whose dates are all no later can go first.

    Swapping them keeps every setup, and costs no more since both pay by the same convex rule.
    """
    n = len(instance)
    kind, firsts = np.arange(n), dict[tuple[int, ...], int]()
    sums = [(matrix[:n] % 2**40).sum(axis=axis) for matrix in (lag, price) for axis in (0, 1)]
    traits = [instance.processing_time, instance.earliness_cost, instance.tardiness_cost, lag[n], price[n]]
    for job, signature in enumerate(np.column_stack(traits + sums).tolist()):
        first = firsts.setdefault(tuple(signature), job)
        swap = np.arange(n)
        swap[[first, job]] = job, first
        if all(
            (m[job, swap] == m[first]).all() and (m[swap, job] == m[:n, first]).all() for m in (lag, price)
        ):
            kind[job] = first
    dates = [instance.release_date, instance.due_start, instance.due_end, instance.deadline]
    rank = np.lexsort(dates).argsort()
    before = (kind[:, None] == kind) & (rank[:, None] < rank)
    for date in dates:
        before &= date[:, None] <= date
    return before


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
