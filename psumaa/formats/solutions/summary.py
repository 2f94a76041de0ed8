"""A plan's figures, beside those of the order that the rows were in."""

from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from psumaa.errors import ScheduleError
from psumaa.formats.solutions.plan import setup_times, total_cost
from psumaa.formats.source import source_of
from psumaa.formats.text.numbers import exact
from psumaa.instance import Instance
from psumaa.schedule import Schedule


class Figures(NamedTuple):
    """In the user's units. `finish_at` needs a calendar."""

    cost: Decimal
    late_jobs: int
    setup_time: Decimal
    finish: Decimal
    finish_at: datetime | None


def figures(schedule: Schedule) -> Figures:
    instance, dating = schedule.instance, source_of(schedule.instance).dating
    jobs = list(schedule.sequence)
    ends = [
        start + time
        for start, time in zip(schedule.start, instance.processing_time[jobs].tolist(), strict=True)
    ]
    return Figures(
        total_cost(schedule),
        sum(end > due for end, due in zip(ends, instance.due_end[jobs].tolist(), strict=True)),
        exact(sum(setup_times(schedule)), instance.time_scale),
        exact(ends[-1], instance.time_scale),
        dating.moment(instance, ends[-1], begins=False) if dating else None,
    )


def own_order(instance: Instance) -> Schedule | None:
    """The jobs as listed, timed optimally. None if they cannot be run so."""
    with suppress(ScheduleError):
        return Schedule(instance, range(len(instance)))
    return None
