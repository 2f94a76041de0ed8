"""The plain checker: Python integers, one loop, and no code shared with any solver."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

from psumaa.errors import InputError
from psumaa.instance import Instance
from psumaa.limits import MUST_RUN, NO_DEADLINE


@dataclass(frozen=True)
class Check:
    """The checker's verdict. The costs are None if the schedule is not feasible."""

    cost: int | float | None
    scaled_cost: int | None
    problems: tuple[str, ...]

    @property
    def feasible(self) -> bool:
        return not self.problems


def check(instance: Instance, sequence: Iterable[int], start: Iterable[int]) -> Check:
    """Check and cost a schedule: job indices from 0 in running order, and their integer start times.

    The jobs that it lacks are left out, at their rejection costs.
    """
    jobs, starts = list(sequence), list(start)
    problems = sequence_problems(instance, jobs)
    if len(starts) != len(jobs):
        problems.append(f"there are {len(starts)} start times for {len(jobs)} jobs")
    problems += [f"the start time {time!r} is not an integer" for time in starts if not _is_integer(time)]
    if problems:
        return Check(None, None, tuple(problems))

    cost, end, previous = 0, 0, None
    for job, time in zip(jobs, map(int, starts), strict=True):
        setup = int(instance.initial_setup[job] if previous is None else instance.setup[previous, job])
        if time < end + setup:
            problems.append(_too_soon(instance, previous, job, time, end, setup))
        end = time + int(instance.processing_time[job])
        cost += int(instance.earliness_cost[job]) * max(0, int(instance.due_start[job]) - end)
        cost += int(instance.tardiness_cost[job]) * max(0, end - int(instance.due_end[job]))
        if instance.extensions:
            problems += _broken_rules(instance, previous, job, setup, time, end)
            cost += int(instance.late_fee[job]) * (end > int(instance.due_end[job]))
            cost += int(
                instance.initial_setup_cost[job] if previous is None else instance.setup_cost[previous, job]
            )
        previous = job
    problems += _out_of_order(instance, jobs)
    if problems:
        return Check(None, None, tuple(problems))
    cost += instance.makespan_cost * end
    cost += sum(int(instance.rejection_cost[job]) for job in set(range(len(instance))).difference(jobs))
    return Check(instance.user_cost(cost), cost, ())


def sequence_problems(instance: Instance, jobs: list[Any]) -> list[str]:
    """Why `jobs` does not hold each job index once, or not at all if the job may be left out."""
    n = len(instance)
    strangers = [job for job in jobs if not (_is_integer(job) and 0 <= job < n)]
    if strangers:
        return [f"{job!r} is not a job index from 0 to {n - 1}" for job in strangers]
    counts = Counter(map(int, jobs))
    return [
        f"job {label} appears {counts[job]} times" if counts[job] else f"job {label} is missing"
        for job, label in enumerate(instance.labels)
        if counts[job] > 1 or (not counts[job] and instance.rejection_cost[job] == MUST_RUN)
    ]


def _is_integer(value: object) -> bool:
    return type(value) is int or (isinstance(value, Integral) and not isinstance(value, bool))


def _when(instance: Instance, time: int, begins: bool = False) -> object:
    """A time for a message: a date where there is a calendar that reaches so far."""
    if instance.source is not None:
        with suppress(InputError):
            return instance.source.when(instance, time, begins or time == 0)
    return instance.user_time(time)


def _out_of_order(instance: Instance, jobs: list[int]) -> Iterator[str]:
    position = {job: index for index, job in enumerate(jobs)}
    for before, after in instance.precedence.tolist():
        if after in position and position.get(before, len(jobs)) > position[after]:
            fault = "runs later" if before in position else "is left out"
            yield f"job {instance.labels[after]} must come after job {instance.labels[before]}, which {fault}"


def _broken_rules(
    instance: Instance, previous: int | None, job: int, setup: int, start: int, end: int
) -> Iterator[str]:
    shown, name = partial(_when, instance), f"job {instance.labels[job]}"
    if previous is not None and instance.forbidden[previous, job]:
        yield f"{name} may not run right after job {instance.labels[previous]}"
    if previous is None and instance.initial_forbidden[job]:
        yield f"{name} may not come first"
    if start < (release := int(instance.release_date[job])) and release > 0:
        yield f"{name} starts at {shown(start, True)}, before its release date {shown(release, True)}"
    elif instance.setup_after_release and start - setup < release and release > 0:
        yield (
            f"{name} starts at {shown(start, True)}, but its setup waits for the release date "
            f"and ends at {shown(release + setup)}"
        )
    if end > (deadline := int(instance.deadline[job])) and deadline != NO_DEADLINE:
        yield f"{name} ends at {shown(end)}, after its deadline {shown(deadline)}"


def _too_soon(instance: Instance, previous: int | None, job: int, start: int, end: int, setup: int) -> str:
    shown = partial(_when, instance)
    starts = f"job {instance.labels[job]} starts at {shown(start, True)}"
    if previous is None:
        return f"{starts}, before {'its initial setup ends at' if setup else 'time'} {shown(setup)}"
    other = f"job {instance.labels[previous]}"
    if start < end:
        return f"{starts} and overlaps {other}, which ends at {shown(end)}"
    return f"{starts}, before the setup after {other} ends at {shown(end + setup)}"
