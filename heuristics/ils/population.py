"""A small population of good sequences that differ from one another, and the crossover between them."""

from typing import NamedTuple

import numpy as np

from psumaa.instance import Ints

_ALIKE = 0.1  # two sequences are alike if fewer than this share of the jobs have different successors


class _Member(NamedTuple):
    cost: tuple[int, int]  # the breach first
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
        """Cross two random members, on a stretch of a quarter to three quarters of the positions."""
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
