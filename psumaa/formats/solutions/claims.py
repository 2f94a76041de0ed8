"""What a solution file says, and whether it is true."""

import dataclasses
import math
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from psumaa.checker import check, sequence_problems
from psumaa.errors import InputError, ScheduleError
from psumaa.formats.build import RATE_FIELDS
from psumaa.formats.solutions.plan import plan_rows, total_cost
from psumaa.formats.source import source_of
from psumaa.formats.text.cells import LabelIndex
from psumaa.formats.text.files import quoted, warn
from psumaa.formats.text.numbers import MAX_DECIMALS, Place
from psumaa.instance import Instance
from psumaa.limits import MAX_COST, MAX_SCALE, NO_DEADLINE
from psumaa.schedule import Schedule

CHECKED_FIELDS = ("end", "earliness", "tardiness", "cost")
_FLOAT_NOISE = Fraction(1, 10**6)


@dataclass(frozen=True)
class Claims:
    """Job labels, `start` and any of CHECKED_FIELDS for each, and the total cost, in the user's units."""

    source: str
    labels: list[str]
    columns: dict[str, list[Decimal]]
    cost: Decimal | None
    place: Place
    moments: dict[str, list[datetime]] = dataclasses.field(default_factory=dict)  # start_at and end_at
    bare: bool = False  # a list of ids, which nobody expects to have times


@dataclass(frozen=True)
class Audit:
    """The schedule if it is feasible, and all that is wrong with it or with the figures stated for it."""

    schedule: Schedule | None
    problems: list[str]
    sequence: list[int] | None = None  # the order that it gives, whether or not its times can be kept


def audit(instance: Instance, claims: Claims) -> Audit:
    """Check the schedule, and then each stated figure. Jobs without start times are timed optimally."""
    found = list(map(LabelIndex(instance.labels).find, claims.labels))
    jobs = [job for job in found if job is not None]
    if len(jobs) < len(found):
        strangers = (label for label, job in zip(claims.labels, found, strict=True) if job is None)
        ids = f", whose ids are {', '.join(instance.labels[:3])}{', ...' * (len(instance) > 3)}" * claims.bare
        return Audit(None, [f"{quoted(label)} is not a job of {instance.name}{ids}" for label in strangers])
    order, starts = list(range(len(jobs))), None
    if "start" in claims.columns or "start_at" in claims.moments:
        instance, times = _scaled_starts(instance, claims)
        order.sort(key=times.__getitem__)
        starts = [times[row] for row in order]
    elif not claims.bare:
        warn(f"{claims.source}: there are no start times, so the jobs are timed optimally in this order")
    sequence = [jobs[row] for row in order]
    try:
        schedule = Schedule(instance, sequence, starts)
    except ScheduleError:
        if starts is None and not sequence_problems(instance, sequence):
            from psumaa.timing import best_starts  # loaded already, for the schedule that was refused

            starts = best_starts(instance, sequence).tolist()
        problems = check(instance, sequence, starts or [0] * len(sequence)).problems
        return Audit(None, list(problems), sequence)
    return Audit(schedule, _misreports(schedule, claims, order), sequence)


def _scaled_starts(instance: Instance, claims: Claims) -> tuple[Instance, list[int]]:
    """The start times as integers, and the instance in finer units if they have more decimals than it."""
    dating, scale = source_of(instance).dating, instance.time_scale
    starts: list[Fraction] = list(map(Fraction, claims.columns.get("start", ())))
    if dating and not starts:
        starts = list(map(dating.time, claims.moments["start_at"]))
    for row, start in enumerate(starts if "start" in claims.columns else ()):
        nearest = Fraction(round(start * instance.time_scale), instance.time_scale)
        if MAX_SCALE % nearest.denominator and abs(start - nearest) * instance.time_scale * 1000 < 1:
            starts[row] = nearest  # a third, as near as decimals come
        elif MAX_SCALE % start.denominator and abs(start - nearest) < _FLOAT_NOISE:
            warn(f"{claims.source}: start times were rounded, where they were off by a float's noise")
            starts[row] = nearest
        if (starts[row] != nearest and MAX_SCALE % start.denominator) or abs(start) > MAX_COST:
            raise InputError(
                f"{claims.place(row)}: the start time is beyond {MAX_COST:.0e} or has more than "
                f"{MAX_DECIMALS} decimals; round or correct it"
            )
    scale = math.lcm(scale, *(start.denominator for start in starts))
    if scale > instance.time_scale:
        instance = _refined(instance, scale, claims.source)
    return instance, [int(start * scale) for start in starts]


def _refined(instance: Instance, scale: int, source: str) -> Instance:
    factor = float(scale // instance.time_scale)  # exact up to the limit on values, and cannot wrap past it
    arrays = {
        field: array * factor
        for field, array in instance.arrays._asdict().items()
        if field not in (*RATE_FIELDS, "forbidden")
    }
    if "deadline" in arrays:
        arrays["deadline"][instance.deadline == NO_DEADLINE] = math.inf
    try:
        return instance.changed(**arrays, time_scale=scale)
    except InputError:
        raise InputError(f"{source}: the start times have too many decimals to check; round them") from None


def _misreports(schedule: Schedule, claims: Claims, order: list[int]) -> list[str]:
    problems = []
    instance, cost = schedule.instance, total_cost(schedule)
    if claims.cost is not None and not _agree(claims.cost, cost, instance.cost_scale):
        problems.append(f"the stated cost is {claims.cost:f}, but the schedule costs {cost:f}")
    dating = source_of(instance).dating
    fields = [field for field in CHECKED_FIELDS if field in claims.columns]
    for position, row in zip(order, plan_rows(schedule), strict=True):
        for field in fields:
            stated, true = claims.columns[field][position], getattr(row, field)
            if not _agree(stated, true, instance.cost_scale if field == "cost" else instance.time_scale):
                problems.append(f"the stated {field} of job {row.job} is {stated:f}, but it is {true:f}")
        for field, moments in claims.moments.items():
            said, real = moments[position], getattr(row, field)
            if dating and abs(dating.calendar.working(said) - dating.calendar.working(real)) >= 60:
                problems.append(f"the stated {field} of job {row.job} is {said}, but it is {real}")
    return problems


def _agree(stated: Decimal, true: Decimal, scale: int) -> bool:
    """Equal but for a float's noise: within a thousandth of the last decimal place that the data has."""
    return stated == true or abs(Fraction(stated) - Fraction(true)) * scale * 1000 < 1
