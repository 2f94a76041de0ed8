"""Forbidden pairs that leave no order of the jobs. A set of jobs is the bits of an integer."""

from collections.abc import Iterator

import numpy as np

from milp.causes.wording import named
from psumaa.clock import Clock
from psumaa.instance import Flags, Instance


def no_order(instance: Instance, clock: Clock) -> str | None:
    allowed = ~instance.forbidden & ~np.eye(len(instance), dtype=np.bool_)
    after, before = _rows(allowed), _rows(allowed.T)
    crowds = [
        (len(found[0]), *found, side, end)
        for neighbours, side, end in ((after, "after", "last"), (before, "before", "first"))
        if (found := _short_of_neighbours(neighbours))
    ]
    if crowds:
        _, jobs, others, side, end = min(crowds)
        who = f"only {named(instance, others)}" if others else "no job"
        return f"{who} may run right {side} {named(instance, jobs)}, and only one of those can be {end}"
    if pair := _apart(after, before, clock):
        return (
            f"neither of {named(instance, pair)} can run after the other, "
            "as the forbidden pairs block every way between them"
        )
    return None


def _rows(flags: Flags) -> list[int]:
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(flags, axis=1, bitorder="little")]


def _members(jobs: int) -> Iterator[int]:
    while jobs:
        yield (jobs & -jobs).bit_length() - 1
        jobs &= jobs - 1


def _short_of_neighbours(neighbours: list[int]) -> tuple[list[int], list[int]] | None:
    """Some k jobs with only k - 2 possible neighbours on one side, and those (Hall's condition)."""
    holder: dict[int, int] = {}  # the job that each neighbour is matched to
    held: dict[int, int] = {}
    free, crowd, shared, failures = (1 << len(neighbours)) - 1, set[int](), 0, 0
    for job in sorted(range(len(neighbours)), key=lambda job: neighbours[job].bit_count()):
        queue, seen, asked_by = [job], 0, dict[int, int]()
        for asker in queue:
            if neighbours[asker] & free:
                neighbour = next(_members(neighbours[asker] & free))
                free ^= 1 << neighbour
                while asker != job:
                    holder[neighbour], held[asker], neighbour = asker, neighbour, held[asker]
                    asker = asked_by[neighbour]
                holder[neighbour], held[job] = job, neighbour
                break
            for neighbour in _members(neighbours[asker] & ~seen):
                asked_by[neighbour] = asker
                queue.append(holder[neighbour])
            seen |= neighbours[asker]
        else:
            crowd, shared, failures = crowd | set(queue), shared | seen, failures + 1
            if failures == 2:
                return sorted(crowd), list(_members(shared))
    return None


def _apart(after: list[int], before: list[int], clock: Clock) -> tuple[int, int] | None:
    """Two jobs with no path between them either way."""
    left = everything = (1 << len(after)) - 1
    while left and not clock.expired():
        job = next(_members(left))
        later, earlier = _reached(after, job), _reached(before, job)
        if strangers := everything & ~(later | earlier):
            return job, next(_members(strangers))
        left &= ~(later & earlier)
    return None


def _reached(neighbours: list[int], job: int) -> int:
    seen, queue = 1 << job, [job]
    for current in queue:
        queue += _members(neighbours[current] & ~seen)
        seen |= neighbours[current]
    return seen
