"""Jobs that cannot all meet their deadlines, even if all others serve only as shortcuts between them."""

from functools import partial

import numpy as np

from milp.causes.wording import listed, moment, named
from milp.reach import allowed_lags, earliest_ends, least_distances
from psumaa.clock import Clock
from psumaa.instance import Instance, Ints
from psumaa.limits import NO_DEADLINE

_FEW = 10  # jobs whose orders are all tried
_STRIDE = 3


def missed_deadlines(instance: Instance, clock: Clock) -> str | None:
    lag, time = allowed_lags(instance), partial(moment, instance)
    earliest, deadline = earliest_ends(instance, lag), instance.deadline
    if len(late := np.flatnonzero(earliest > deadline)):
        job = late[0]
        also = f"; {named(instance, late[1:])} cannot end in time either" if len(late) > 1 else ""
        return (
            f"{named(instance, [job])} cannot end before {time(earliest[job])}, "
            f"and its deadline is {time(deadline[job])}{also}"
        )
    urgent = np.argsort(deadline, kind="stable")[: (deadline < NO_DEADLINE).sum()]
    distance, length = least_distances(lag), lag.min(axis=0)
    crowd = _overload(urgent, earliest - length, length, deadline)
    in_the_way = earliest[:, None] + distance > deadline
    groups = [*np.argwhere(in_the_way & in_the_way.T)[:1], crowd[:_FEW]]
    groups += [urgent[start : start + _FEW] for start in range(0, len(urgent), _STRIDE)]
    for group in groups:
        if few := _clash(group, earliest, deadline, distance):
            dates = ("none" if date == NO_DEADLINE else time(date) for date in deadline[few])
            orders = "order that the forbidden pairs allow" if instance.forbidden[few].any() else "order"
            return (
                f"{named(instance, few)} cannot {'both' if len(few) == 2 else 'all'} meet their deadlines "
                f"({listed(dates)}) in any {orders}"
            )
        if clock.expired():
            break
    if len(crowd):
        return (
            f"{named(instance, sorted(crowd))} cannot all meet their deadlines: with their setups they "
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
