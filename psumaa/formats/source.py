"""What an instance keeps of the table that it was read from, so that its plan can be handed out."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from fractions import Fraction
from typing import Any

import numpy as np

from psumaa.formats.calendar import Calendar
from psumaa.formats.text.dates import DateStyle, Moment
from psumaa.instance import Instance
from psumaa.limits import NO_DEADLINE
from psumaa.schedule import Schedule


@dataclass(frozen=True)
class Dating:
    """The dates of an instance's times. Its unit of time has `unit_seconds` of working time."""

    calendar: Calendar
    unit_seconds: int
    style: DateStyle

    def moment(self, instance: Instance, scaled: int, *, begins: bool) -> datetime:
        seconds = Fraction(int(scaled) * self.unit_seconds, instance.time_scale)
        return self.calendar.moment(seconds, begins=begins)

    def time(self, at: datetime) -> Fraction:
        """In the user's unit."""
        return Fraction(self.calendar.working(at), self.unit_seconds)


@dataclass(frozen=True)
class Source:
    """The cells and the dates have an entry a job.

    `columns` are the table's other columns, `dates` its dates by field, and `open_ended` the jobs that have
    no `due_start` or no `due_end`. `part` is the value of the column that the table was split by.
    The jobs `first`, led by one that is `running`, keep their place, and those `fixed` their start.
    """

    unit: str | None = None
    dating: Dating | None = None
    columns: Sequence[tuple[str, Sequence[str]]] = ()
    dates: Mapping[str, Sequence[Moment | None]] = field(default_factory=dict)
    open_ended: Mapping[str, frozenset[int]] = field(default_factory=dict)
    part: str | None = None
    running: int | None = None
    first: Sequence[int] = ()
    fixed: Mapping[int, Fraction] = field(default_factory=dict)
    fingerprint: int | None = None  # of the jobs that this describes

    def attached(self, instance: Instance) -> Instance:
        """A new instance, given this source. A job without a due date is never late."""
        if endless := list(self.open_ended.get("due_end", ())):
            due_end, late_fee = instance.due_end.copy(), instance.late_fee.copy()
            due_end[endless], late_fee[endless] = instance.horizon, 0
            instance = instance.changed(due_end=due_end, late_fee=late_fee)
        instance.source = replace(self, fingerprint=_fingerprint(instance))
        return instance

    def kept(self, job: int) -> str:
        """Why a job cannot move, if it cannot."""
        if job in self.first:
            return "running" if job == self.running else "frozen"
        return "fixed" if job in self.fixed else ""

    def when(self, instance: Instance, scaled: int, begins: bool = False) -> str:
        """A time for a message: its date if there is a calendar. At a break, work `begins` after it."""
        if self.dating:
            return Moment(self.dating.moment(instance, scaled, begins=begins), False).text()
        return str(instance.user_time(scaled))

    def annotate(self, schedule: Schedule, rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
        """Add `start_at` and `end_at` to the rows of a schedule, if there is a calendar."""
        if self.dating:
            instance = schedule.instance
            for row, job, start in zip(rows, schedule.sequence, schedule.start, strict=True):
                row["start_at"] = self.dating.moment(instance, start, begins=True)
                row["end_at"] = self.dating.moment(
                    instance, start + instance.processing_time[job], begins=False
                )
        return rows


def source_of(instance: Instance) -> Source:
    """A copy of an instance with other jobs or other dates keeps only the calendar."""
    source = instance.source if isinstance(instance.source, Source) else Source()
    if source.fingerprint is None or source.fingerprint == _fingerprint(instance):
        return source
    return Source(source.unit, source.dating, part=source.part)


def _fingerprint(instance: Instance) -> int:
    deadline = np.where(instance.deadline == NO_DEADLINE, np.inf, instance.deadline)
    times = (
        np.array([instance.due_start, instance.due_end, instance.release_date, deadline])
        / instance.time_scale
    )
    costed = np.array([instance.earliness_cost, instance.tardiness_cost]) > 0
    return zlib.crc32(ascii(instance.labels).encode() + times.tobytes() + costed.tobytes())
