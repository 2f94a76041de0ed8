"""Sequences to start a walk from: by dispatch rules, by noisy due dates, or by crossover in a population."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from heuristics.constraints import in_order, penalty_weights, target_ends
from psumaa.arrays import at, release_date
from psumaa.instance import Arrays, Instance, Ints
from psumaa.jit import kernel
from psumaa.model import hard_windows
from psumaa.timing import NO_CUTOFF, Penalties, make_scratch, pair_cost, penalised_cost

Floats = NDArray[np.float64]

_NOISE = 0.15  # on the due dates of a fresh start, as a share of the work
_DISPATCHES, _DISPATCHED_JOBS = 6, 10_000  # the most sequences, and jobs in all, for the first start
_ALIKE = 0.1  # two sequences are alike if fewer than this share of the jobs have different successors


def first_start(instance: Instance, rng: np.random.Generator) -> Ints:
    """The cheapest of the due-date order and a few dispatched sequences."""
    n, arrays, weights = len(instance), instance.arrays, penalty_weights(instance)
    penalties, scratch = weights.penalties(weights.initial), make_scratch(n)
    starts = [np.argsort(target_ends(instance, instance.due_end), kind="stable")]
    starts += islice(_dispatched(instance, penalties, rng), min(_DISPATCHES, _DISPATCHED_JOBS // n))
    starts = [in_order(instance, start) for start in starts]
    return min(starts, key=lambda start: penalised_cost(arrays, penalties, start, scratch, NO_CUTOFF))


def noisy_starts(instance: Instance, rng: np.random.Generator) -> Iterator[Ints]:
    """Orders of the due dates after noise, which keeps within release dates and deadlines."""
    n, setups = len(instance), np.sort(instance.setup[:50], axis=None)
    work = instance.processing_time.sum() + n * setups[len(setups) // 10]  # a good order takes short setups
    target, windows = target_ends(instance, instance.due_end), hard_windows(instance)
    while True:
        ends = target + rng.normal(0, _NOISE * work, n)
        yield np.argsort(ends.clip(*windows) if instance.extensions else ends, kind="stable")


def _dispatched(instance: Instance, penalties: Penalties, rng: np.random.Generator) -> Iterator[Ints]:
    """Sequences by the rule of apparent tardiness cost with setups (ATCS), under random parameters.

    The next job is the one with the highest log(beta / p) - slack / look_ahead - setup / setup_scale. Waiting
    for a release counts as setup. Setups count for more when they delay more jobs.
    """
    length = instance.processing_time
    urgency = np.log((instance.tardiness_cost + 0.01) / length)
    latest_start = (target_ends(instance, instance.due_end) - length).astype(np.float64)
    arrays, mean_length = instance.arrays, length.mean()
    mean_setup, mean_cost = instance.setup[0].mean() + 0.01, instance.setup_cost[0].mean() + 0.01
    while True:
        look_ahead = mean_length * 2 ** rng.uniform(-1, 3)
        share = 2 ** rng.uniform(-4, 0) / max(1, len(instance) / 100)
        weights = 1 / look_ahead, 1 / (share * mean_setup), 1 / (share * mean_cost)
        sequence = np.arange(len(instance), dtype=np.int64)
        _order(arrays, penalties, urgency, latest_start, weights, sequence)
        yield sequence


@kernel
def _order(
    arrays: Arrays,
    penalties: Penalties,
    urgency: Floats,
    latest_start: Floats,
    weights: tuple[float, float, float],
    sequence: Ints,
) -> None:
    per_slack, per_setup, per_cost = weights
    setups, time = arrays.initial_setup, 0
    for position in range(len(sequence)):
        chosen, highest, soonest = position, -np.inf, 0
        for index in range(position, len(sequence)):
            job = at(sequence[at(index)])
            start = max(time + setups[job], release_date(arrays, job))
            slack = max(0.0, latest_start[job] - time)
            cost = pair_cost(arrays, penalties, at(sequence[position - 1]) if position else job, job)
            priority = urgency[job] - per_slack * slack - per_setup * (start - time) - per_cost * cost
            if priority > highest:
                chosen, highest, soonest = index, priority, start
        following = sequence[chosen]
        sequence[chosen], sequence[position] = sequence[position], following
        setups, time = arrays.setup[following], soonest + arrays.processing_time[following]


class _Member(NamedTuple):
    cost: tuple[int, int]  # the violation first
    sequence: Ints
    successor: Ints


class Population:
    """The cheapest sequences offered, no two of them alike. `stalled` counts the offers since the best."""

    def __init__(self, capacity: int) -> None:
        self.members: list[_Member] = []
        self.stalled = 0
        self._capacity = capacity

    def is_full(self) -> bool:
        return len(self.members) == self._capacity

    def offer(self, cost: tuple[int, int], sequence: Ints) -> None:
        """Admit a sequence in place of those like it, unless one of them is cheaper."""
        self.stalled = self.stalled + 1 if self.members and cost >= self.members[0].cost else 0
        successor = np.full_like(sequence, -1)
        successor[sequence[:-1]] = sequence[1:]
        members = [_Member(cost, sequence, successor)]
        for member in self.members:
            differing = np.count_nonzero(member.successor != successor)
            if member.cost != cost and differing >= _ALIKE * len(sequence):
                members.append(member)
            elif member.cost < cost:
                return
        self.members = sorted(members, key=lambda member: member.cost)[: self._capacity]

    def child(self, rng: np.random.Generator) -> Ints:
        """Cross two random members, keeping a quarter to three quarters of the positions."""
        one, other = (self.members[index].sequence for index in rng.permutation(len(self.members))[:2])
        length = int(len(one) * rng.uniform(0.25, 0.75))
        first = int(rng.integers(len(one) - length + 1))
        return cross(one, other, first, first + length)


def cross(one: Ints, other: Ints, first: int, stop: int) -> Ints:
    """Linear order crossover: `one[first:stop]` stays in place, and the rest come in the order of `other`."""
    stays = np.zeros(len(one), bool)
    stays[one[first:stop]] = True
    rest = other[~stays[other]]
    return np.concatenate([rest[:first], one[first:stop], rest[first:]])
