"""An earlier plan beside today's jobs: what of it stays, and what has changed."""

from collections import defaultdict
from dataclasses import dataclass, replace
from decimal import Decimal
from difflib import SequenceMatcher
from fractions import Fraction
from typing import NamedTuple

from psumaa.errors import InputError
from psumaa.formats.build import refuse_repeats
from psumaa.formats.options import ReadOptions
from psumaa.formats.solutions.plan_table import Claims
from psumaa.formats.solutions.reading import read_claims, stated_starts
from psumaa.formats.source import source_of
from psumaa.formats.tables import hints
from psumaa.formats.tables.frozen import with_frozen
from psumaa.formats.tables.header import listed
from psumaa.formats.text.cells import BadCell, LabelIndex, folded
from psumaa.formats.text.dates import read_moment
from psumaa.formats.text.files import FilePath, quoted, warn
from psumaa.formats.text.numbers import Notation, exact, is_number, read_decimals
from psumaa.instance import Instance
from psumaa.schedule import Schedule


class Changes(NamedTuple):
    """By label. `moved` has how much later a job starts, or None if only its place in the order is known."""

    new: list[str]
    gone: list[str]
    moved: dict[str, Decimal | None]


@dataclass(frozen=True)
class Earlier:
    """The jobs that are still to plan, in their earlier order, with any starts on today's clock."""

    claims: Claims
    sequence: list[int]
    starts: list[Fraction]
    gone: list[str]

    def changes(self, schedule: Schedule) -> Changes:
        """A running job has not moved, though the rest of it starts anew."""
        instance, before = schedule.instance, dict(zip(self.sequence, self.starts, strict=False))
        known, moved = set(self.sequence), dict[int, Decimal | None]()
        if self.starts:
            for job, start in zip(schedule.sequence, schedule.start, strict=True):
                if job in known and (shift := Fraction(start, instance.time_scale) - before[job]):
                    moved[job] = exact(*shift.as_integer_ratio())
        else:
            blocks = SequenceMatcher(None, self.sequence, schedule.sequence, False).get_matching_blocks()
            stayed = {job for at, _, size in blocks for job in self.sequence[at : at + size]}
            moved = dict.fromkeys(job for job in schedule.sequence if job in known and job not in stayed)
        labels, running = instance.labels, source_of(instance).running
        new = [labels[job] for job in schedule.sequence if job not in known]
        return Changes(new, self.gone, {labels[job]: by for job, by in moved.items() if job != running})


def read_earlier(instance: Instance, path: FilePath, options: ReadOptions) -> Earlier:
    """Only its order and starts are taken. Its dates win over its numbers, which count from its own start."""
    claims = read_claims(instance, path, options, lenient=True)
    if not (claims.labels or claims.rejected):
        raise InputError(f"{path}: the plan has no jobs; give a row for each")
    found = _jobs(instance, claims.labels)
    gone = list(dict.fromkeys(label for label, job in zip(claims.labels, found, strict=True) if job is None))
    if "0" in gone and instance.labels == tuple(str(job + 1) for job in range(len(instance))):
        raise InputError(f"{path}: there is no job 0; count the jobs from 1, as {instance.name} does")
    rows = [row for row, job in enumerate(found) if job is not None]
    sequence = [job for job in found if job is not None]
    refuse_repeats(labels := [instance.labels[job] for job in sequence], lambda _: str(path))

    def times(columns: dict[str, list]) -> dict[str, list]:
        side = next((side for side in ("start", "end", "day") if side in columns), None)
        return {side: [columns[side][row] for row in rows]} if side else {}

    dates = times(claims.dates)
    numbers = {} if dates.keys() - {"day"} else times(claims.numbers)
    if numbers and source_of(instance).dating:
        warn(f"{path}: the plan has no dates, so its times are counted from this --start")
    claims = replace(claims, labels=labels, numbers=numbers, dates=dates, cost=None, rejected={})
    return Earlier(claims, sequence, stated_starts(instance, sequence, claims), gone)


def _jobs(instance: Instance, labels: list[str]) -> list[int | None]:
    """A job may have lost its zeros in a spreadsheet, or have gained or lost the `/10` of an order's line."""
    items = [cells for name, cells in source_of(instance).columns if hints.says(name, hints.ITEM)]
    found, others = list(map(LabelIndex(instance.labels).find, labels)), defaultdict(set)
    for job in set(range(len(instance))).difference(found):
        label = instance.labels[job]
        joined = [f"{label}/{cells[job]}" for cells in items]
        for name in (label.lstrip("0"), *joined, *(label.removesuffix(f"/{cells[job]}") for cells in items)):
            others[folded(name)].add(job)
    for row, label in enumerate(labels):
        if found[row] is None and len(others[folded(label)]) == 1:
            (found[row],) = others[folded(label)]
    return found


def frozen_until(instance: Instance, earlier: Earlier, when: str) -> Instance:
    """What the plan starts before then runs first, at its planned start or as soon after as it can."""
    source, path, until = source_of(instance), earlier.claims.source, _time(instance, when)
    planned = dict(zip(earlier.sequence, earlier.starts or _timed(instance, earlier), strict=True))
    planned = {job: start for job, start in planned.items() if start < until}
    if not planned:
        warn(f"{path}: none of these jobs starts before {when}, so --freeze has no effect")
        return instance
    last = max(source.fixed.get(job, start) for job, start in planned.items())
    planned |= {job: start for job, start in source.fixed.items() if start <= last}
    first = [
        *source.first,
        *sorted((job for job in planned if job not in source.first), key=planned.__getitem__),
    ]
    starts, end, scale = dict(source.fixed), Fraction(0), instance.time_scale
    for before, job in zip([None, *first], first, strict=False):
        setup = Fraction(
            int(instance.initial_setup[job] if before is None else instance.setup[before, job]), scale
        )
        release = Fraction(int(instance.release_date[job]), scale) + setup * instance.setup_after_release
        starts.setdefault(job, max(end + setup, release, planned.get(job, end)))
        end = starts[job] + Fraction(int(instance.processing_time[job]), scale)
    late = [job for job in first if job != source.running and starts[job] > planned.get(job, starts[job])]
    if late and earlier.starts:
        passed = "; if one has been made, give it the status done" * any(planned[job] < 0 for job in late)
        names = listed([instance.labels[job] for job in late])
        warn(f"{path}: {names} cannot start as planned, and will as soon as possible{passed}")
    try:
        return with_frozen(instance, first, starts)
    except InputError as error:
        raise InputError(f"{path}: {error}, or give an earlier --freeze") from None


def _timed(instance: Instance, earlier: Earlier) -> list[Fraction]:
    """For a plan without times: each job's day if it has that, and else its best start in that order."""
    from psumaa.timing import timed  # numba is slow to import

    if (dating := source_of(instance).dating) and "day" in earlier.claims.dates:
        return list(map(dating.time, earlier.claims.dates["day"]))
    return [Fraction(start, instance.time_scale) for start in timed(instance, earlier.sequence)[0].tolist()]


def _time(instance: Instance, when: str) -> Fraction:
    """A date, or a number in the plan's unit."""
    dating, when = source_of(instance).dating, when.strip()
    if is_number(when) and not (dating and len(when) == len("20270318")):
        return Fraction(read_decimals([([when], lambda _: "--freeze")], Notation(fallback="."))[0][0])
    if not dating:
        raise InputError(f"--freeze {quoted(when)} is not a number; give one, or for dates, --start")
    try:
        return dating.time(read_moment(when, dating.style).at)
    except BadCell as fault:
        raise InputError(f"--freeze {quoted(when)} {fault}") from None
