"""Small reasons why an instance has no schedule. Each is a proof, in the user's labels and units."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import SupportsInt

import numpy as np

from milp.core.bounds import Bounds
from milp.core.windows import earliest_ends, least_distances
from psumaa import model
from psumaa.clock import Clock
from psumaa.instance import Flags, Instance, Ints
from psumaa.limits import NO_DEADLINE

_RULES = model.HARD_WINDOWS | model.PAIR_RULES | model.ORDER_RULES | model.FIXED_CHARGES
_SHARE = 0.25  # of the time that is left
_FEW = 10  # jobs whose orders are all tried, and that are named
_STRIDE = 3


def explain(instance: Instance, clock: Clock) -> str | None:
    """Why there is no schedule. None if no small cause is found in time, which proves nothing."""
    if model.unhandled_rules(instance, _RULES):
        return None
    needed, rules, cause = model.must_run(instance), instance.extensions, None
    if "forbidden" in rules and needed.all():
        cause = _no_order(instance, clock)
    if cause or {"deadline", "initial_forbidden", "precedence"}.isdisjoint(rules):
        return cause
    lag = model.allowed_lags(instance)
    earliest = earliest_ends(instance, lag)
    if len(cut_off := np.flatnonzero(needed & (earliest > instance.horizon))):
        return f"{_named(instance, cut_off)} may neither come first nor follow any job that can run"
    deadline = np.where(needed, instance.deadline, NO_DEADLINE)
    return _missed_deadlines(instance, lag, earliest, deadline, clock) if "deadline" in rules else None


def refute(bounds: Bounds) -> None:
    """If there is no incumbent, look for a small cause that rules out every schedule."""
    if bounds.incumbent is None and not bounds.cause:
        bounds.cause = explain(bounds.instance, Clock(_SHARE * bounds.clock.remaining())) or ""
        if bounds.cause:
            bounds.raise_lower(bounds.upper)


def _missed_deadlines(
    instance: Instance, lag: Ints, earliest: Ints, deadline: Ints, clock: Clock
) -> str | None:
    """Jobs that cannot all meet their deadlines, even if all others serve only as shortcuts between them."""
    time = partial(_moment, instance)
    if len(late := np.flatnonzero(earliest > deadline)):
        job = late[0]
        earlier = np.flatnonzero(model.precedes(instance)[:, job])
        waits = f", which must come after {_named(instance, earlier)}," if len(earlier) else ""
        also = f"; {_named(instance, late[1:])} cannot end in time either" if len(late) > 1 else ""
        return (
            f"{_named(instance, [job])}{waits} cannot end before {time(earliest[job])}, "
            f"and its deadline is {time(deadline[job])}{also}"
        )
    urgent = np.argsort(deadline, kind="stable")[: (deadline < NO_DEADLINE).sum()]
    distance, length = least_distances(lag), lag.min(axis=0)
    crowd = _overload(urgent, earliest - length, length, deadline)
    in_the_way = (earliest[:, None] + distance > deadline) & model.must_run(instance)
    in_the_way &= np.minimum.outer(deadline, deadline) < NO_DEADLINE
    groups = [*np.argwhere(in_the_way & in_the_way.T)[:1], crowd[:_FEW]]
    groups += [urgent[start : start + _FEW] for start in range(0, len(urgent), _STRIDE)]
    for group in groups:
        if few := _clash(group, earliest, deadline, distance):
            dates = ("none" if date == NO_DEADLINE else time(date) for date in deadline[few])
            orders = "order that the forbidden pairs allow" if instance.forbidden[few].any() else "order"
            orders = "allowed order" if "precedence" in instance.extensions else orders
            return (
                f"{_named(instance, few)} cannot {'both' if len(few) == 2 else 'all'} meet their deadlines "
                f"({_listed(dates)}) in any {orders}"
            )
        if clock.expired():
            break
    if len(crowd):
        return (
            f"{_named(instance, sorted(crowd))} cannot all meet their deadlines: with their setups they "
            f"take at least {instance.user_time(int(length[crowd].sum()))}, "
            f"between {time((earliest - length)[crowd].min(), begins=True)} "
            f"and {time(deadline[crowd].max())}"
        )
    return None


def _overload(urgent: Ints, begin: Ints, length: Ints, deadline: Ints) -> Ints:
    """The fewest jobs found that need more of the machine than there is, from one time to a deadline."""
    crowds = []
    for time in np.unique(begin[urgent]):
        jobs = urgent[begin[urgent] >= time]
        over = time + np.cumsum(length[jobs]) > deadline[jobs]
        if over.any():
            jobs = jobs[: over.argmax() + 1]
            longest = jobs[np.argsort(-length[jobs], kind="stable")]
            enough = np.searchsorted(np.cumsum(length[longest]), deadline[jobs[-1]] - time, side="right")
            crowds.append(longest[: enough + 1])
    return min(crowds, key=len, default=urgent[:0])


def _clash(group: Ints, earliest: Ints, deadline: Ints, distance: Ints) -> list[int]:
    """If no order of the group is in time, a part of it that fails too and has no job to spare."""
    soonest, latest = earliest[group].tolist(), deadline[group].tolist()
    between = distance[np.ix_(group, group)].tolist()
    failed: dict[tuple[tuple[int, ...], int], int] = {}

    def fits(left: tuple[int, ...], last: int, now: int) -> bool:
        if now >= failed.get((left, last), NO_DEADLINE):
            return False
        ends = [max(soonest[job], now + between[last][job] if last >= 0 else 0) for job in left]
        if all(end <= latest[job] for job, end in zip(left, ends, strict=True)):
            for index, job in enumerate(left):
                if fits(left[:index] + left[index + 1 :], job, ends[index]):
                    return True
        failed[left, last] = now if left else NO_DEADLINE
        return not left

    few = tuple(range(len(group)))
    if fits(few, -1, 0):
        return []
    for job in reversed(few):
        rest = tuple(other for other in few if other != job)
        few = few if fits(rest, -1, 0) else rest
    return sorted(group[list(few)].tolist())


def _no_order(instance: Instance, clock: Clock) -> str | None:
    """Forbidden pairs that leave no order of the jobs. A set of jobs is the bits of an integer."""
    allowed = ~(instance.forbidden | np.eye(len(instance), dtype=np.bool_))
    after, before = _rows(allowed), _rows(allowed.T)
    crowds = [
        (len(found[0]), *found, side, end)
        for neighbours, side, end in ((after, "after", "last"), (before, "before", "first"))
        if (found := _short_of_neighbours(neighbours))
    ]
    if crowds:
        _, jobs, others, side, end = min(crowds)
        who = f"only {_named(instance, others)}" if others else "no job"
        return f"{who} may run right {side} {_named(instance, jobs)}, and only one of those can be {end}"
    if pair := _apart(after, before, clock):
        return (
            f"neither of {_named(instance, pair)} can run after the other, "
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


def _listed(words: Iterable[object]) -> str:
    *head, last = map(str, words)
    if len(head) >= _FEW:
        head, last = head[: _FEW - 1], f"{len(head) - _FEW + 2} more"
    return f"{', '.join(head)} and {last}" if head else last


def _moment(instance: Instance, time: SupportsInt, begins: bool = False) -> str:
    """A date if the instance was read with a calendar, or else a number in the user's units."""
    if instance.source is None:
        return str(instance.user_time(int(time)))
    return instance.source.when(instance, int(time), begins)


def _named(instance: Instance, jobs: Iterable[int]) -> str:
    labels = [instance.labels[job] for job in jobs]
    return f"job{'s' * (len(labels) > 1)} {_listed(labels)}"
