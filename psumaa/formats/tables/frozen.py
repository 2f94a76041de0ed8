"""Jobs that keep their place or their start, stated as precedences, release dates and deadlines."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.build import rescaled
from psumaa.formats.source import source_of
from psumaa.formats.tables.header import listed
from psumaa.formats.tables.job_table import Jobs
from psumaa.formats.text.numbers import Floats
from psumaa.instance import Instance


def first_jobs(jobs: Jobs, running: int | None) -> list[int]:
    """The running job, and then the frozen ones: in the order of their numbers, or else of their rows."""
    first = [] if running is None else [running]
    for column in jobs.table.holding("frozen"):
        if all(cell.isdecimal() and len(cell) < 10 for cell in column.filled):
            ranks = [int(cell or 0) for cell in column.cells]
        else:
            ranks = list(map(int, column.flags()))
        first += sorted(
            (job for job, rank in enumerate(ranks) if rank and job != running), key=ranks.__getitem__
        )
        if frozen := [jobs.labels[job] for job in first if job != running]:
            column.warn(f"these jobs go first, in this order: {listed(frozen)}")
    return first


def fixed_starts(
    numbers: dict[str, Floats], factors: dict[str, Fraction], jobs: Jobs, running: int | None
) -> dict[int, Fraction]:
    """Taken out of the numbers, in the plan's unit. A running job goes on at once, whenever it started."""
    starts = {} if running is None else {running: Fraction(0)}
    for column in jobs.table.holding("fixed_start"):
        values, factor = numbers.pop("fixed_start").tolist(), factors.get("fixed_start", 1)
        for job in set(np.flatnonzero(~jobs.blanks["fixed_start"]).tolist()) - {running}:
            starts[job] = Fraction(str(values[job])) * factor
            moment = jobs.dates["fixed_start"][job] if "fixed_start" in jobs.dates else None
            if moment and moment.whole_day:
                raise column.error("has no time of day; add it", job)
            if starts[job] < 0 or (moment and jobs.calendar and moment.at < jobs.calendar.start):
                raise column.error(
                    "is before the plan begins; correct it, or mark the job running or done", job
                )
            if moment and jobs.calendar and jobs.calendar.opens(moment.at) > moment.at:
                raise column.error("is while the machine is closed; correct it, or --shifts", job)
    return starts


def with_frozen(instance: Instance, first: Sequence[int], starts: Mapping[int, Fraction]) -> Instance:
    """The jobs `first` run before all others, in that order, and some start at these times of the user's."""
    source = replace(source_of(instance), first=tuple(first), fixed=dict(starts))
    instance = rescaled(instance, times=starts.values())
    place, labels = {job: at for at, job in enumerate(first)}, instance.labels

    def refuse(job: int, cause: str) -> InputError:
        return InputError(f"job {labels[job]} is {source.kept(job)}, but {cause}; change one of the two")

    by_start = list(pairwise(sorted(starts, key=starts.__getitem__)))
    for before, job in (*instance.precedence.tolist(), *by_start):
        if job in place and place.get(before, len(first)) > place[job]:
            raise refuse(job, f"job {labels[before]} must end before it")
    for before, job in pairwise(first):
        if instance.forbidden[before, job]:
            raise refuse(job, f"it may not run right after job {labels[before]}")
    if first and instance.initial_forbidden[first[0]]:
        raise refuse(first[0], "it may not come first")

    release, deadline = instance.release_date.tolist(), instance.deadline.tolist()
    for job, time in starts.items():
        start = int(time * instance.time_scale)
        end, setups = start + int(instance.processing_time[job]), _waiting_setups(instance, first, job)
        if len(setups) > 1:
            raise refuse(job, "under --setup-after-release only a frozen job can be")
        if start - min(setups) < release[job]:
            raise refuse(job, f"its release date is too late for {source.when(instance, start, True)}")
        if end > deadline[job]:
            raise refuse(job, f"it would end at {source.when(instance, end)}, after its deadline")
        release[job], deadline[job] = start - min(setups), end
    for before, job in by_start:
        if starts[job] * instance.time_scale < deadline[before]:
            raise refuse(job, f"job {labels[before]} is {source.kept(before)} too, and has not ended by then")
    others = [(last, job) for last in first[-1:] for job in range(len(instance)) if job not in place]
    fees = enumerate(instance.rejection_cost.tolist())
    frozen = instance.changed(
        precedence=[*map(tuple, instance.precedence.tolist()), *pairwise(first), *others],
        release_date=release,
        deadline=deadline,
        rejection_cost=[None if job in place or job in starts else fee for job, fee in fees],
    )
    return source.attached(frozen)


def _waiting_setups(instance: Instance, first: Sequence[int], job: int) -> set[int]:
    """The times that may have to pass between a job's release date and its start."""
    if not instance.setup_after_release:
        return {0}
    setups = [*instance.setup[:, job].tolist(), int(instance.initial_setup[job])]
    return {setups[[-1, *first][first.index(job)]]} if job in first else {*setups[:job], *setups[job + 1 :]}
