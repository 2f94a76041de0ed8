"""A result in the user's units, exactly, for every form that shows or stores one."""

import math
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from psumaa.formats.source import Source, source_of
from psumaa.formats.text.dates import Moment
from psumaa.formats.text.numbers import exact, rounded
from psumaa.instance import Instance
from psumaa.limits import NO_DEADLINE
from psumaa.result import Result
from psumaa.schedule import Schedule

DATED_FIELDS = {
    "due_from": "due_start",
    "due_by": "due_end",
    "released": "release_date",
    "must_end_by": "deadline",
}
"""The dates of a plan's row that stand for the instance's own times."""


class PlanRow(NamedTuple):
    """One job. `setup` is the time needed before it, and `setup_cost` is part of `cost`.

    What a job does not have is None, as are all dates without a calendar.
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
    setup_cost: Decimal
    setup_at: datetime | None = None
    start_at: datetime | None = None
    end_at: datetime | None = None
    due_from: Moment | None = None
    due_by: Moment | None = None
    released: Moment | None = None
    must_end_by: Moment | None = None


def as_result(answer: Result | Schedule) -> Result:
    return answer if isinstance(answer, Result) else Result(answer)


def number_fields(instance: Instance) -> list[str]:
    """The numbers of a row that this instance has."""
    used = {field.removeprefix("initial_") for field in instance.extensions}
    return [*PlanRow._fields[1:9], *(field for field in PlanRow._fields[9:12] if field in used)]


def date_fields(rows: list[PlanRow]) -> list[str]:
    """The dates that some row has. `due_from` is left out where it only repeats `due_by`."""
    fields = [field for field in PlanRow._fields[12:] if any(getattr(row, field) for row in rows)]
    return [
        field for field in fields if field != "due_from" or any(row.due_from != row.due_by for row in rows)
    ]


def setup_times(schedule: Schedule) -> list[int]:
    """The integer setup before each job, in running order."""
    instance, jobs = schedule.instance, list(schedule.sequence)
    return [int(instance.initial_setup[jobs[0]]), *instance.setup[jobs[:-1], jobs[1:]].tolist()]


def plan_rows(schedule: Schedule) -> list[PlanRow]:
    """The jobs in running order. Unlike `Schedule.rows`, this never passes through a float."""
    instance, source = schedule.instance, source_of(schedule.instance)
    rows, previous, dating = [], None, source.dating
    for job, start, setup in zip(schedule.sequence, schedule.start, setup_times(schedule), strict=True):
        end, own = start + int(instance.processing_time[job]), _own_times(instance, source, job)
        early, late = max(0, int(instance.due_start[job]) - end), max(0, end - int(instance.due_end[job]))
        paid = int(
            instance.initial_setup_cost[job] if previous is None else instance.setup_cost[previous, job]
        )
        cost = paid + early * int(instance.earliness_cost[job]) + late * int(instance.tardiness_cost[job])
        times = own | {"setup": setup, "start": start, "end": end, "earliness": early, "tardiness": late}
        values: dict = {
            key: None if time is None else exact(time, instance.time_scale) for key, time in times.items()
        }
        if dating:
            values |= _own_dates(instance, source, job, own) | {
                "setup_at": dating.moment(instance, start - setup, begins=True) if setup else None,
                "start_at": dating.moment(instance, start, begins=True),
                "end_at": dating.moment(instance, end, begins=False),
            }
        values |= {"cost": exact(cost, instance.cost_scale), "setup_cost": exact(paid, instance.cost_scale)}
        rows.append(PlanRow(instance.labels[job], **values))
        previous = job
    return rows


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


def _own_times(instance: Instance, source: Source, job: int) -> dict[str, int | None]:
    times: dict[str, int | None] = {
        field: int(getattr(instance, field)[job]) for field in DATED_FIELDS.values()
    }
    lacking = [side for side, jobs in source.open_ended.items() if job in jobs]
    lacking += ["release_date"] * (not times["release_date"]) + ["deadline"] * (
        times["deadline"] == NO_DEADLINE
    )
    return times | dict.fromkeys(lacking)


def _own_dates(
    instance: Instance, source: Source, job: int, times: dict[str, int | None]
) -> dict[str, Moment | None]:
    """As the table gave them, or else from their working times."""
    assert source.dating
    dates = {}
    for shown, field in DATED_FIELDS.items():
        time = times[field]
        if field in source.dates:
            dates[shown] = source.dates[field][job]
        elif time is not None:
            begins = field == "release_date" or (field == "due_start" and time != times["due_end"])
            dates[shown] = Moment(source.dating.moment(instance, time, begins=begins), False)
    first, last = dates.get("due_from"), dates.get("due_by")
    if first and last and "due_end" not in source.dates and first != last:
        day, working = first.at.replace(hour=0, minute=0, second=0), source.dating.calendar.working
        if (working(day), working(day + timedelta(days=1))) == (working(first.at), working(last.at)):
            dates["due_from"] = dates["due_by"] = Moment(day, True)
    return dates
