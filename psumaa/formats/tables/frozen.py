"""Jobs that keep their place or their start, stated as precedences, release dates and deadlines."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from psumaa.errors import InputError
from psumaa.formats.build import rescaled
from psumaa.formats.source import source_of
from psumaa.instance import Instance


def with_frozen(instance: Instance, first: Sequence[int], starts: Mapping[int, Fraction]) -> Instance:
    """The jobs `first` run before all others, in that order, and some start at these times of the user's."""
    source = replace(source_of(instance), first=tuple(first), fixed=dict(starts))
    instance = rescaled(instance, times=starts.values())
    place, labels = {job: at for at, job in enumerate(first)}, instance.labels

    def refuse(job: int, cause: str) -> InputError:
        return InputError(f"job {labels[job]} is {source.kept(job)}, but {cause}; change one of the two")

    for before, job in instance.precedence.tolist():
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
