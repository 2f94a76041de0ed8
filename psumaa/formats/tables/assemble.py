"""Make an instance of a job table and its setups, in one unit of time."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.build import RATE_FIELDS, build_instance
from psumaa.formats.calendar.units import DOWN, NEAREST, UP, Timebase, Use, settle_timebase
from psumaa.formats.options import ReadOptions
from psumaa.formats.source import Dating, Source
from psumaa.formats.tables.doubts import DEFAULT_COSTS
from psumaa.formats.tables.job_rows import MOMENT_FIELDS
from psumaa.formats.tables.job_table import Jobs
from psumaa.formats.tables.quantities import exact_times, pace, seconds_of_work
from psumaa.formats.text.amounts import UNIT_NAMES, Amounts
from psumaa.formats.text.cells import folded
from psumaa.formats.text.files import argument, warn
from psumaa.formats.text.numbers import Floats
from psumaa.instance import Instance

_ROUNDING = {"due_start": NEAREST, "due_end": NEAREST, "release_date": UP, "deadline": DOWN}
_OWN_TIMES = ("processing_time", "setup", "initial_setup", *MOMENT_FIELDS)


class Matrix(NamedTuple):
    """Setups or their costs as read. `by_job` makes of such values a matrix, and a first job's if any."""

    amounts: Amounts
    by_job: Callable[[Floats], tuple[Floats, Floats | None]]


def assemble(
    jobs: Jobs, matrices: dict[str, Matrix], name: str, options: ReadOptions, **keywords: Any
) -> Instance:
    """`matrices` may have `setup` and `setup_cost`, and is emptied to free their memory.

    The keywords go to `build_instance`.
    """
    timebase = _timebase(jobs, matrices, options)
    numbers, factors = _job_numbers(jobs, timebase)
    for field in ("setup", "setup_cost"):
        _add_setups(field, numbers, jobs, matrices.pop(field, None), timebase if field == "setup" else None)
    if timebase:
        factors |= {field: timebase.step for field in numbers if not field.endswith("_cost")}
        timebase.warn_of_rounding()
    if options.setup_cost_rate is not None:
        _price_setups(numbers, factors, options.setup_cost_rate, jobs.source)
    open_ended = _open_windows(numbers, jobs)
    jobs.header.warn_of_unknown()
    dating = None
    if timebase and jobs.calendar:
        dating = Dating(jobs.calendar, timebase.seconds(None, ""), jobs.style)
    dates = {side: jobs.dates[field] for side in _ROUNDING if (field := _holder(side, jobs)) in jobs.dates}
    unit = timebase.unit if timebase else None
    instance = build_instance(
        numbers,
        name=name if jobs.part is None else f"{name}:{jobs.part}",
        source=jobs.source,
        labels=jobs.labels,
        job_place=jobs.place,
        factors=factors,
        **keywords,
    )
    if endless := list(open_ended.get("due_end", ())):
        due_end = instance.due_end.copy()
        due_end[endless] = instance.horizon
        instance = instance.changed(due_end=due_end)
    if dating:
        dating.moment(instance, instance.horizon, begins=False)  # refuses now what no plan could show
    instance.source = Source(unit, dating, jobs.other_columns(), dates, open_ended, jobs.part).describing(
        instance
    )
    return instance


def _timebase(jobs: Jobs, matrices: Mapping[str, Matrix], options: ReadOptions) -> Timebase | None:
    def uses(*all_amounts: Amounts | None) -> list[Use]:
        return [
            Use(unit, amounts.place(int(where.argmax())))
            for amounts in filter(None, all_amounts)
            for unit, where in amounts.parts()
        ]

    derived, setups = "processing_time" not in jobs.numbers, matrices.get("setup")
    work = pace(jobs) if derived else jobs.numbers["processing_time"]
    others = [jobs.numbers.get(field) for field in _OWN_TIMES[1:]]
    times = uses(work) or [Use(work.unit, work.place(0))]
    times += uses(*others, setups.amounts if setups else None)
    costs = uses(*map(jobs.numbers.get, RATE_FIELDS))
    costs += [Use(None, "--setup-cost-rate")] if options.setup_cost_rate else []
    spelled = any(amounts.has_units for amounts in (work, *others, setups and setups.amounts) if amounts)
    return settle_timebase(options, jobs.calendar, times, costs, derived or spelled)


def _holder(side: str, jobs: Jobs) -> str:
    """A due date stands for both ends of the window."""
    return "due_date" if side.startswith("due") and "due_date" in jobs.blanks else side


def _job_numbers(jobs: Jobs, timebase: Timebase | None) -> tuple[dict[str, Floats], dict[str, Fraction]]:
    """Times are in steps, if there is a timebase."""
    numbers: dict[str, Floats] = {}
    factors: dict[str, Fraction] = {}
    if "processing_time" not in jobs.numbers and timebase:
        numbers["processing_time"] = timebase.steps(seconds_of_work(jobs, timebase), UP, jobs.place)
    elif "processing_time" not in jobs.numbers:
        numbers["processing_time"], factors["processing_time"] = exact_times(jobs)
    for field in ("processing_time", "setup", "initial_setup", *_ROUNDING):
        holder = _holder(field, jobs)
        if timebase and jobs.calendar and holder in jobs.dates:
            late = field in ("due_end", "deadline")
            moments = [moment and (moment.end if late else moment.at) for moment in jobs.dates[holder]]
            seconds = np.array([jobs.calendar.working(at) if at else 0 for at in moments], float)
            numbers[field] = timebase.steps(seconds, _ROUNDING[field], jobs.field_place(holder))
            _refuse_backward_windows(jobs)
        elif timebase and (amounts := jobs.numbers.get(holder)):
            numbers[field] = timebase.steps(
                timebase.in_seconds(amounts), _ROUNDING.get(field, UP), amounts.place
            )
        elif amounts := jobs.numbers.get(holder):
            numbers[field] = amounts.values.copy()
    if "deadline" in numbers:
        numbers["deadline"][jobs.blanks["deadline"]] = np.inf
    for field in (*RATE_FIELDS, "setup_cost", "initial_setup_cost"):
        if amounts := jobs.numbers.get(field):
            numbers[field] = amounts.values.copy()
            if timebase and amounts.unit and field in RATE_FIELDS:
                place = amounts.place(0)
                factors[field] = Fraction(
                    timebase.seconds(None, place), timebase.seconds(amounts.unit, place)
                )
        elif field in DEFAULT_COSTS:
            if "due_end" in numbers:
                warn(
                    f"{jobs.source}: there is no column {field}, so it is {DEFAULT_COSTS[field]} for every "
                    "job"
                )
            numbers[field] = np.full(len(jobs.rows), float(DEFAULT_COSTS[field]))
    return numbers, factors


def _refuse_backward_windows(jobs: Jobs) -> None:
    """Both ends may lie in one break, where working time would not show it."""
    for job, ends in enumerate(
        zip(jobs.dates.get("due_start", ()), jobs.dates.get("due_end", ()), strict=False)
    ):
        if ends[0] and ends[1] and ends[0].at > ends[1].end:
            raise InputError(f"{jobs.place(job)}: due_start is after due_end; swap or correct them")


def _add_setups(
    field: str, numbers: dict[str, Floats], jobs: Jobs, matrix: Matrix | None, timebase: Timebase | None
) -> None:
    """A job's own setup comes before it: with families, only when the family changes or it is first."""
    own, first = numbers.pop(field, None), None
    if matrix:
        if own is not None and own.any():
            column = jobs.header.columns()[field]
            name = jobs.header.cells[column]
            raise InputError(
                f"{jobs.header.place(jobs.header.number, column)}: there is a table of {field}s too; give "
                f"--ignore-column {argument(name)} to use that alone, or --column "
                f"{argument('initial_' + field, name)} if this column is for the first job"
            )
        values = matrix.amounts.values
        if timebase:
            values = timebase.steps(timebase.in_seconds(matrix.amounts), UP, matrix.amounts.place)
            _warn_of_long_setups(matrix.amounts, values, numbers["processing_time"], timebase)
        numbers[field], first = matrix.by_job(values)
        if first is not None and (numbers.get(f"initial_{field}", first) != first).any():
            raise InputError(
                f"{jobs.source}: initial_{field} differs from the setup table's row for a first job; keep one"
            )
    elif own is not None:
        kinds = np.unique(list(map(folded, jobs.families)), return_inverse=True)[1] if jobs.families else None
        kinds = np.arange(len(own)) if kinds is None else kinds
        numbers[field], first = (kinds[:, None] != kinds) * own, own
        if timebase:
            _warn_of_long_setups(jobs.numbers[field], own, numbers["processing_time"], timebase)
    if first is not None:
        numbers.setdefault(f"initial_{field}", first)


def _warn_of_long_setups(amounts: Amounts, steps: Floats, work: Floats, timebase: Timebase) -> None:
    for unit, where in amounts.parts():
        if (
            unit is None
            and timebase.unit not in ("s", "min")
            and np.median(steps[where]) > 2 * np.median(work)
        ):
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
    n = len(jobs.rows)
    no_start, no_end = (
        jobs.blanks.get(_holder(side, jobs), np.ones(n, bool)) for side in ("due_start", "due_end")
    )
    start, end = (numbers.setdefault(side, np.zeros(n)) for side in ("due_start", "due_end"))
    start[no_start] = np.minimum(0, end[no_start])
    end[no_end] = start[no_end]
    numbers["earliness_cost"][no_start] = numbers["tardiness_cost"][no_end] = 0
    for field in jobs.blanks.keys() & {"due_date", "due_start", "due_end"}:
        if blank := np.flatnonzero(jobs.blanks[field]).tolist():
            more = f", nor have {len(blank) - 1} more" * (len(blank) > 1)
            warn(f"{jobs.field_place(field)(blank[0])}: the cell is empty, so this job has no {field}{more}")
    sides = {"due_start": no_start, "due_end": no_end}
    return {side: frozenset(np.flatnonzero(none).tolist()) for side, none in sides.items() if none.any()}
