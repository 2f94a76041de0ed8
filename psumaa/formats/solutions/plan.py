"""A result in the user's units, exactly, for every form that shows or stores one."""

import math
from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from psumaa.errors import ScheduleError
from psumaa.formats.sheets.sheet import clock_text
from psumaa.formats.source import Source, source_of
from psumaa.formats.text.dates import Moment
from psumaa.formats.text.numbers import exact, rounded
from psumaa.instance import Instance
from psumaa.limits import MUST_RUN, NO_DEADLINE
from psumaa.model import along
from psumaa.result import Result
from psumaa.schedule import Schedule

_DATED_FIELDS = {
    "due_from": "due_start",
    "due_by": "due_end",
    "released": "release_date",
    "must_end_by": "deadline",
}
"""The dates of a plan's row that stand for the instance's own times."""


class PlanRow(NamedTuple):
    """One job. `setup` is the time needed before it, and `setup_cost` and `late_fee` are part of `cost`.

    What a job does not have is None, as are all dates without a calendar. One that is left out has only its
    own times and its cost.
    """

    job: str
    setup: Decimal
    start: Decimal
    end: Decimal
    due_start: Decimal | None
    due_end: Decimal | None
    earliness: Decimal
    tardiness: Decimal
    cost: Decimal
    release_date: Decimal | None
    deadline: Decimal | None
    setup_cost: Decimal | None
    late_fee: Decimal | None
    setup_at: datetime | None
    start_at: datetime | None
    end_at: datetime | None
    due_from: Moment | None
    due_by: Moment | None
    released: Moment | None
    must_end_by: Moment | None


class Figures(NamedTuple):
    """In the user's units. `finish_at` needs a calendar."""

    cost: Decimal
    late_jobs: int
    setup_time: Decimal
    finish: Decimal
    finish_at: datetime | None


class Shown:
    """For people to read. With a calendar, durations are working hours and minutes."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._dating = instance, source_of(instance).dating

    def number(self, value: Decimal, scale: int) -> str:
        return f"{rounded(round(Fraction(value) * scale), scale):f}"

    def duration(self, value: Decimal) -> str:
        if not self._dating:
            return self.number(value, self._instance.time_scale)
        return clock_text(round(value * self._dating.unit_seconds)).removesuffix(":00")

    def shift(self, value: Decimal) -> str:
        return f"{self.duration(abs(value))} {'later' if value > 0 else 'earlier'}"

    def date(self, value: Moment | datetime | None) -> str:
        if value is None or not self._dating:
            return ""
        at, whole_day = value if isinstance(value, Moment) else (value, False)
        year = f" {at.year}" * (at.year != self._dating.calendar.start.year)
        return f"{at:%a %d %b}{year}" + (f" {at:%H:%M}" + f":{at:%S}" * bool(at.second)) * (not whole_day)


def as_result(answer: Result | Schedule) -> Result:
    return answer if isinstance(answer, Result) else Result(answer)


def number_fields(rows: list[PlanRow]) -> list[str]:
    """The numbers that every plan has, and the others that some row has."""
    used = (field for field in PlanRow._fields[9:13] if any(getattr(row, field) is not None for row in rows))
    return [*PlanRow._fields[1:9], *used]


def date_fields(rows: list[PlanRow]) -> list[str]:
    """The dates that some row has. `due_from` is left out where it only repeats `due_by`."""
    fields = [field for field in PlanRow._fields[13:] if any(getattr(row, field) for row in rows)]
    return [
        field for field in fields if field != "due_from" or any(row.due_from != row.due_by for row in rows)
    ]


def setup_times(schedule: Schedule) -> list[int]:
    """The integer setup before each job, in running order."""
    return along(schedule.sequence, schedule.instance.initial_setup, schedule.instance.setup).tolist()


def plan_rows(schedule: Schedule) -> list[PlanRow]:
    """The jobs in running order. Unlike `Schedule.rows`, this never passes through a float."""
    instance, source = schedule.instance, source_of(schedule.instance)
    (times, costs), rows = schedule.scaled_columns(), []
    for at, (job, setup) in enumerate(zip(schedule.sequence, setup_times(schedule), strict=True)):
        scaled = {"setup": setup} | {field: column[at] for field, column in times.items()}
        values: dict = {field: exact(time, instance.time_scale) for field, time in scaled.items()}
        values |= {field: exact(column[at], instance.cost_scale) for field, column in costs.items()}
        if dating := source.dating:
            values |= {
                "setup_at": dating.moment(instance, scaled["start"] - setup, begins=True) if setup else None,
                "start_at": dating.moment(instance, scaled["start"], begins=True),
                "end_at": dating.moment(instance, scaled["end"], begins=False),
            }
        rows.append(_row(instance, source, job, values))
    return rows


def rejected_rows(schedule: Schedule) -> list[PlanRow]:
    """The jobs that are left out, each at its rejection cost."""
    instance, source = schedule.instance, source_of(schedule.instance)
    return [
        _row(instance, source, job, {"cost": exact(int(instance.rejection_cost[job]), instance.cost_scale)})
        for job in schedule.rejected
    ]


def _row(instance: Instance, source: Source, job: int, planned: dict[str, Any]) -> PlanRow:
    own = _own_times(instance, source, job)
    values: dict = dict.fromkeys(PlanRow._fields[1:])
    values |= {field: exact(time, instance.time_scale) for field, time in own.items()}
    values |= _own_dates(instance, source, job, own) if source.dating else {}
    return PlanRow(instance.labels[job], **values | planned)


def figures(schedule: Schedule) -> Figures:
    instance, dating, end = schedule.instance, source_of(schedule.instance).dating, schedule.makespan
    return Figures(
        total_cost(schedule),
        sum(map(bool, schedule.scaled_columns()[0]["tardiness"])),
        exact(sum(setup_times(schedule)), instance.time_scale),
        exact(end, instance.time_scale),
        dating.moment(instance, end, begins=not end) if dating else None,
    )


def totals(schedule: Schedule) -> dict[str, Decimal]:
    """The makespan if it has a cost, and if every job may be left out, the profit that is left."""
    instance, found = schedule.instance, {}
    if instance.makespan_cost:
        found["makespan"] = exact(schedule.makespan, instance.time_scale)
    if instance.rejection_cost.max() < MUST_RUN:
        found["profit"] = exact(
            sum(instance.rejection_cost.tolist()) - schedule.scaled_cost, instance.cost_scale
        )
    return found


def own_order(instance: Instance) -> Schedule | None:
    """The jobs as listed, after any that must come first, timed optimally. None if they cannot be run so."""
    with suppress(ScheduleError):
        return Schedule(instance, dict.fromkeys([*source_of(instance).first, *range(len(instance))]))
    return None


def total_cost(schedule: Schedule) -> Decimal:
    return exact(schedule.scaled_cost, schedule.instance.cost_scale)


def lower_bound(result: Result) -> Decimal | None:
    bound = result.scaled_bound
    return None if bound is None else exact(int(bound), result.schedule.instance.cost_scale)


def verdict(result: Result) -> str:
    """The cost, and in plain words how far from the best it can be."""
    scale = result.schedule.instance.cost_scale
    cost = f"Cost {rounded(result.schedule.scaled_cost, scale):f}"
    if result.status == "optimal":
        return f"{cost}. This is optimal: no schedule costs less."
    if not result.scaled_bound or result.gap is None:
        return f"{cost}. Not proven optimal: it is not known how much a better schedule could save."
    return (
        f"{cost}. Not proven optimal: no schedule costs less than "
        f"{rounded(int(result.scaled_bound), scale, down=True):f}, "
        f"so at most {math.ceil(result.gap * 100) / 100:g}% could be saved."
    )


def _own_times(instance: Instance, source: Source, job: int) -> dict[str, int]:
    """Those of its due window, release date and deadline that a job has, but for those that only fix it."""
    fields = list(_DATED_FIELDS.values())[: 2 if job in source.fixed else None]
    times = {field: int(getattr(instance, field)[job]) for field in fields}
    unset = {"release_date": 0, "deadline": NO_DEADLINE}
    return {
        field: time
        for field, time in times.items()
        if time != unset.get(field) and job not in source.open_ended.get(field, ())
    }


def _own_dates(instance: Instance, source: Source, job: int, times: dict[str, int]) -> dict[str, Any]:
    """As the table gave them, or else from their working times."""
    assert source.dating
    dates = {}
    for shown, field in _DATED_FIELDS.items():
        if field in source.dates:
            dates[shown] = source.dates[field][job]
        elif field in times:
            begins = field == "release_date" or (
                field == "due_start" and times[field] != times.get("due_end")
            )
            dates[shown] = Moment(source.dating.moment(instance, times[field], begins=begins), False)
    first, last = dates.get("due_from"), dates.get("due_by")
    if first and last and "due_end" not in source.dates and first != last:
        day, working = first.at.replace(hour=0, minute=0, second=0), source.dating.calendar.working
        if (working(day), working(day + timedelta(days=1))) == (working(first.at), working(last.at)):
            dates["due_from"] = dates["due_by"] = Moment(day, True)
    return dates
