"""Make an instance of a job table and its setups, in one unit of time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.build import MATRIX_FIELDS, build_instance
from psumaa.formats.calendar import WEEK, Calendar, unit_seconds
from psumaa.formats.options import ReadOptions
from psumaa.formats.source import Dating, Source
from psumaa.formats.tables import hints
from psumaa.formats.tables.header import listed
from psumaa.formats.tables.job_columns import DUE, require_objective
from psumaa.formats.tables.job_table import Jobs
from psumaa.formats.tables.names import COST, DURATION, JOB_FIELDS, MOMENT, UNIT_COST, fields_of
from psumaa.formats.tables.setups import Matrix
from psumaa.formats.text.amounts import CLOCK, UNIT_NAMES, UNIT_OF, Amounts, split_amount
from psumaa.formats.text.cells import folded
from psumaa.formats.text.files import quoted, warn
from psumaa.formats.text.numbers import Floats, Notation, is_number, read_decimals
from psumaa.instance import Instance
from psumaa.limits import MAX_VALUE, NO_DEADLINE

_ROUNDING = {"due_start": None, "due_end": None, "deadline": np.floor}  # to the nearest; all else upward
_NOISE = 1e-6  # of a step: 0.666666666666667 hours are 40 minutes
_FINEST = 10**6  # parts of the unit, in times that are kept exact


def assemble(
    jobs: Jobs, matrices: Mapping[str, Any], name: str, options: ReadOptions, **keywords: Any
) -> Instance:
    """`matrices` may have a list under `setup` and `setup_cost`, which is emptied to free its memory.

    The keywords go to `build_instance`.
    """
    tables = {field: matrices.get(field, []) for field in MATRIX_FIELDS}
    tables = {field: found if isinstance(found, list) else [found] for field, found in tables.items()}
    table = jobs.table
    priced = tables["setup_cost"] or options.setup_cost_rate or table.holding(*fields_of(COST))
    require_objective(table, bool(priced), options)
    _require_one_currency(jobs)
    timebase = _timebase(jobs, tables["setup"], options)
    numbers, factors = _job_numbers(jobs, timebase)
    for field, found in tables.items():
        _add_setups(field, numbers, jobs, found, timebase if field == "setup" else None, options)
    if timebase:
        factors |= {field: timebase.step for field in numbers if field in fields_of(DURATION, MOMENT)}
        timebase.warn_of_rounding()
    barred = np.zeros(len(jobs.labels), bool)  # from coming first
    for field in numbers.keys() & {"initial_setup", "initial_setup_cost"}:
        barred |= np.isinf(numbers[field])
        numbers[field] = np.where(np.isinf(numbers[field]), 0, numbers[field])
    if options.setup_cost_rate is not None:
        _price_setups(numbers, factors, options.setup_cost_rate, table.source)
    open_ended = _open_windows(numbers, jobs)
    table.warn_of_unused()
    name = name if jobs.part is None else f"{name}:{jobs.part}"
    instance = build_instance(
        numbers,
        name=name,
        source=table.source,
        labels=jobs.labels,
        job_place=table.place,
        factors=factors,
        **keywords,
    )
    if endless := list(open_ended.get("due_end", ())):
        due_end = instance.due_end.copy()
        due_end[endless] = instance.horizon
        instance = instance.changed(due_end=due_end)
    dating = None
    if timebase and jobs.calendar:
        dating = Dating(jobs.calendar, timebase.seconds(None, ""), jobs.style)
        dating.moment(instance, instance.horizon, begins=False)  # refuses now what no plan could show
    if barred.any():
        instance = _never_first(instance, barred, table.source)
    source = Source(
        timebase and timebase.unit, dating, jobs.other_columns(), jobs.dates, open_ended, jobs.part
    )
    instance.source = source.describing(instance)
    return instance


@dataclass
class _Timebase:
    """The plan's unit of time, and its resolution in seconds."""

    unit: str
    calendar: Calendar | None
    resolution: Fraction = Fraction(60)
    _rounded: tuple[tuple[str, int], ...] = ()

    @property
    def step(self) -> Fraction:
        """The resolution in the plan's unit."""
        return self.resolution / self.seconds(None, "--time-unit")

    def seconds(self, unit: str | None, place: str) -> int:
        """The working seconds in a unit. None is the plan's own."""
        return unit_seconds(unit or self.unit, self.calendar, place)

    def in_steps(self, amounts: Amounts, rounding: Any = np.ceil) -> Floats:
        """Whole steps of the resolution. Infinity stays as it is."""
        exact = amounts.values.copy()
        for unit, where in amounts.parts():
            exact[where] *= self.seconds(unit, amounts.place(int(where.argmax())))
        exact /= float(self.resolution)
        if (too_large := np.isfinite(exact) & (np.abs(exact) > MAX_VALUE)).any():
            raise InputError(
                f"{amounts.place(int(too_large.argmax()))}: the time is too long; check it and its unit"
            )
        steps = np.floor(exact + 0.5)
        with np.errstate(invalid="ignore"):
            off = (np.abs(exact - steps) > _NOISE + 1e-14 * np.abs(exact)) | ((steps == 0) & (exact != 0))
        if off.any():
            self._rounded += ((amounts.place(int(off.argmax())), int(off.sum())),)
            steps[off] = rounding(exact[off]) if rounding else steps[off]
        return steps

    def warn_of_rounding(self) -> None:
        if self._rounded:
            more = sum(count for _, count in self._rounded) - 1
            size, unit = (self.resolution, "s") if self.resolution % 60 else (self.resolution / 60, "min")
            warn(
                f"{self._rounded[0][0]}: this time{f' and {more} more' * (more > 0)} had to be rounded to "
                f"steps of {float(size):g} {unit}, durations upward; --resolution sets the step"
            )


def _uses(all_amounts: Sequence[Amounts]) -> dict[str | None, str]:
    """Each unit that some numbers are in, or None for plain ones, and where the first of them stands."""
    uses: dict[str | None, str] = {}
    for amounts in all_amounts:
        for unit, where in amounts.parts():
            uses.setdefault(unit, amounts.place(int(where.argmax())))
    return uses


def _timebase(jobs: Jobs, setups: list[Matrix], options: ReadOptions) -> _Timebase | None:
    """The plan's unit, or None if all numbers share one and can stand as they are."""
    work = jobs.numbers["processing_time"]
    timed = [jobs.numbers[field] for field in fields_of(DURATION, MOMENT) if field in jobs.numbers]
    timed += [matrix.amounts for matrix in setups]
    times = _uses(timed) or {work.unit: work.place(0)}
    costs = _uses([jobs.numbers[field] for field in fields_of(UNIT_COST) if field in jobs.numbers])
    costs = ({None: "--setup-cost-rate"} if options.setup_cost_rate else {}) | costs
    named = list(filter(None, times | costs))
    converted = jobs.derived or any(amounts.codes is not None for amounts in timed)
    if not (options.rounds or len(named) > 1 or CLOCK in named or (converted and named)):
        if named and not work.unit:
            warn(f"{work.place(0)}: this has no unit, so it is taken in {UNIT_NAMES[named[0]]} as others are")
        return None
    unit = options.time_unit
    if not unit:
        if None in times:
            raise InputError(
                f"{times[None]}: the unit of time is not known; give --time-unit s, min or h for all plain "
                "numbers, or put a unit in the header, as in (min)"
            )
        units = list(dict.fromkeys("h" if each == CLOCK else each for each in filter(None, times)))
        if None in costs and len(units) > 1:
            raise InputError(
                f"{costs[None]}: the times are in {' and '.join(map(UNIT_NAMES.__getitem__, units))}, so it "
                "is not known which this cost goes by; give --time-unit s, min or h"
            )
        if None in costs:
            warn(f"costs are taken per {UNIT_NAMES[units[0]][:-1]}; --time-unit names another unit")
        unit = next((each for each in ("h", "min", "s") if each in units), units[0])
    timebase = _Timebase(unit, jobs.calendar, Fraction(1 if unit == "s" else 60))
    if text := options.resolution:
        number, unit = ("1", UNIT_OF[text.lower()]) if text.lower() in UNIT_OF else split_amount(text)
        cells = [number if is_number(number) else "0"], lambda _: "--resolution"
        size = Fraction(read_decimals([cells], Notation(fallback="."))[0][0])
        timebase.resolution = size * timebase.seconds(unit, "--resolution")
        if not Fraction(1, 1000) <= timebase.resolution <= WEEK:
            raise InputError(
                f"--resolution is {quoted(text)}; give a time up to a week, such as 1s, 5min or 0:15"
            )
    return timebase


def _require_one_currency(jobs: Jobs) -> None:
    """And a cost must be that of a whole job."""
    columns = jobs.table.holding(*fields_of(UNIT_COST, COST))
    monies = {hints.money(column.name): column for column in columns if hints.money(column.name)}
    for column in columns:
        if hints.is_per_piece(column.name) and (
            jobs.derived or any(each.says(hints.QUANTITY) for each in jobs.table.columns)
        ):
            raise InputError(
                f"{column.where}: this seems to be a cost for each piece; give that of the whole job, which is "  # noqa: E501
                "this times the quantity, under a header such as Late cost per hour"
            )
        if "%" in column.name or (len(monies) > 1 and column in monies.values()):
            raise InputError(
                f"{column.where}: the costs are not all sums of one currency; convert them, and their headers"
            )


def _job_numbers(jobs: Jobs, timebase: _Timebase | None) -> tuple[dict[str, Floats], dict[str, Fraction]]:
    """Each field's values, with times in steps if there is a timebase, and the factors that they need."""
    numbers = {field: amounts.values.copy() for field, amounts in jobs.numbers.items()}
    factors: dict[str, Fraction] = {}
    for job, (start, end) in enumerate(
        zip(jobs.dates.get("due_start", ()), jobs.dates.get("due_end", ()), strict=False)
    ):
        if (
            start and end and start.at > end.end
        ):  # both may lie in one break, where working time would not show it
            raise InputError(f"{jobs.table.place(job)}: due_start is after due_end; swap or correct them")
    for field in fields_of(DURATION, MOMENT) if timebase else ():
        amounts = jobs.numbers.get(field)
        if jobs.calendar and field in jobs.dates:
            moments = [
                each and (each.end if field in ("due_end", "deadline") else each.at)
                for each in jobs.dates[field]
            ]
            amounts = Amounts(
                np.array([jobs.calendar.working(at) if at else 0 for at in moments], float),
                jobs.table.place,
                "s",
            )
        if timebase and amounts:
            numbers[field] = timebase.in_steps(amounts, _ROUNDING.get(field, np.ceil))
    if jobs.derived and not timebase:  # there is no resolution, so a third stays a third
        times = [Fraction(time).limit_denominator(_FINEST) for time in numbers["processing_time"].tolist()]
        if (parts := math.lcm(*(time.denominator for time in times))) <= _FINEST:
            numbers["processing_time"] = np.array([float(time * parts) for time in times])
            factors["processing_time"] = Fraction(1, parts)
    if "deadline" in numbers:
        numbers["deadline"][jobs.blanks["deadline"]] = np.inf
    for field in fields_of(UNIT_COST):
        if field not in numbers:
            numbers[field] = np.full(len(jobs.labels), float(JOB_FIELDS[field].default or 0))
            if "due_end" in numbers:
                warn(
                    f"{jobs.table.source}: there is no column {field}, so it is {JOB_FIELDS[field].default} for every job"  # noqa: E501
                )
            continue
        (unit, place), *more = _uses([jobs.numbers[field]]).items() or [(None, "")]
        if more:
            raise InputError(
                f"{more[0][1]}: this cost goes by another unit of time than others in its column; use one"
            )
        if timebase and unit:
            factors[field] = Fraction(timebase.seconds(None, place), timebase.seconds(unit, place))
    return numbers, factors


def _add_setups(
    field: str,
    numbers: dict[str, Floats],
    jobs: Jobs,
    tables: list[Matrix],
    timebase: _Timebase | None,
    options: ReadOptions,
) -> None:
    """A job's own setup comes before it: with families, only when the family changes or it is first."""
    own, parts = numbers.pop(field, None), []
    if own is not None and (own.any() or not tables):
        if tables and not options.combine_setups:
            column = jobs.table.by_field()[field]
            raise InputError(
                f"{column.where}: there is a table of {field}s too; give --combine-setups sum or max to use both, "  # noqa: E501
                f"{column.ignore} to use the table alone, or {column.use('initial_' + field)} if this column is for the first job"  # noqa: E501
            )
        kinds = (
            np.unique(list(map(folded, jobs.families)), return_inverse=True)[1]
            if jobs.families
            else np.arange(len(own))
        )
        parts.append(((kinds[:, None] != kinds) * own, own))
        _warn_of_long_setups(jobs.numbers[field], own, numbers["processing_time"], timebase)
    if len(tables) > 1 and not options.combine_setups:
        raise InputError(
            f"there are {len(tables)} tables of {field.replace('_', ' ')}s; give --combine-setups sum if their changes "  # noqa: E501
            "are made one after the other, or --combine-setups max if they are made at the same time"
        )
    while tables:
        amounts, by_job, _ = tables.pop(0)
        values = timebase.in_steps(amounts) if timebase else amounts.values
        _warn_of_long_setups(amounts, values, numbers["processing_time"], timebase)
        parts.append(by_job(values))
        if parts[-1][1] is not None and (numbers.get(f"initial_{field}", parts[-1][1]) != parts[-1][1]).any():
            raise InputError(
                f"{jobs.table.source}: initial_{field} differs from the setup table's row for a first job; keep one"  # noqa: E501
            )
    combine = np.maximum if options.combine_setups == "max" else lambda one, other: np.round(one + other, 10)
    if parts:
        numbers[field] = reduce(combine, [matrix for matrix, _ in parts])
    if firsts := [first for _, first in parts if first is not None]:
        numbers.setdefault(f"initial_{field}", reduce(combine, firsts))


def _warn_of_long_setups(amounts: Amounts, steps: Floats, work: Floats, timebase: _Timebase | None) -> None:
    for unit, where in amounts.parts() if timebase and timebase.unit not in ("s", "min") else ():
        if timebase and unit is None and np.median(steps[where]) > 2 * np.median(work):
            at = int(where.argmax())
            warn(
                f"{amounts.place(at)}: {amounts.values[at]:g} is read as {UNIT_NAMES[timebase.unit]}, "
                "which makes setups longer than jobs; if they are minutes, write (min) in their header"
            )


def _price_setups(
    numbers: dict[str, Floats], factors: dict[str, Fraction], rate: Fraction, source: str
) -> None:
    if "setup_cost" in numbers or numbers.keys().isdisjoint(("setup", "initial_setup")):
        cause = "it has setup costs already" if "setup_cost" in numbers else "there are no setups"
        raise InputError(
            f"{source}: --setup-cost-rate does not apply, as {cause}; leave it out, or check --setups"
        )
    for field in numbers.keys() & {"setup", "initial_setup"}:
        if f"{field}_cost" not in numbers:
            numbers[f"{field}_cost"], factors[f"{field}_cost"] = numbers[field], rate * factors.get(field, 1)


def _open_windows(numbers: dict[str, Floats], jobs: Jobs) -> dict[str, frozenset[int]]:
    """A missing end of a window costs nothing. Returns the jobs that lack each."""
    n = len(jobs.labels)
    lacking = {side: jobs.blanks.get(side, np.ones(n, bool)) for side in ("due_start", "due_end")}
    start, end = (numbers.setdefault(side, np.zeros(n)) for side in lacking)
    no_start, no_end = lacking.values()
    start[no_start] = np.minimum(0, end[no_start])
    end[no_end] = start[no_end]
    numbers["earliness_cost"][no_start] = numbers["tardiness_cost"][no_end] = 0
    for column in jobs.table.holding(*DUE):
        if blank := np.flatnonzero(lacking.get(column.field or "", no_end)).tolist():
            more = f", nor have {len(blank) - 1} more" * (len(blank) > 1)
            warn(f"{column.place(blank[0])}: the cell is empty, so this job has no {column.field}{more}")
    if not any(numbers[field].any() for field in fields_of(UNIT_COST, COST) if field in numbers):
        warn(
            f"{jobs.table.source}: nothing has a cost, so any plan is optimal; the time of finishing is not minimised"  # noqa: E501
        )
    return {side: frozenset(np.flatnonzero(none).tolist()) for side, none in lacking.items() if none.any()}


def _never_first(instance: Instance, barred: np.ndarray, source: str) -> Instance:
    """An instance cannot say this outright. But every best plan ends by its horizon, and these could not."""
    if barred.all():
        raise InputError(
            f"{source}: the setups let none of these jobs come first; give one a number in place of X"
        )
    end = instance.horizon
    warn(
        f"{source}: {listed([instance.labels[job] for job in np.flatnonzero(barred)])} must not come first, which is "  # noqa: E501
        "kept by a first setup that would pass a deadline, set where any plan has ended"
    )
    deadline = np.where(barred, np.minimum(instance.deadline, end), instance.deadline)
    return instance.changed(
        initial_setup=np.where(barred, end, instance.initial_setup),
        deadline=[None if each == NO_DEADLINE else each for each in deadline.tolist()],
    )
