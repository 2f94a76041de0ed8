"""Make an instance of a job table and its setups, in one unit of time."""

import math
from collections.abc import Iterable, Mapping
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
from psumaa.formats.tables.frozen import first_jobs, fixed_starts, with_frozen
from psumaa.formats.tables.header import Table
from psumaa.formats.tables.job_columns import default_cost, require_objective
from psumaa.formats.tables.job_table import Jobs
from psumaa.formats.tables.names import COSTS, DUE, DURATIONS, MOMENTS, PACES, UNIT_COSTS
from psumaa.formats.tables.precedence import read_precedence
from psumaa.formats.tables.setups import Matrix
from psumaa.formats.tables.status import DONE, running_job
from psumaa.formats.text.amounts import CLOCK, UNIT_NAMES, UNIT_OF, Amounts, split_amount
from psumaa.formats.text.cells import folded
from psumaa.formats.text.files import quoted, warn
from psumaa.formats.text.numbers import Floats, Notation, is_number, read_decimals
from psumaa.instance import Instance
from psumaa.limits import MAX_VALUE

_ROUNDING = {"due_start": None, "due_end": None, "deadline": np.floor}  # to the nearest; all else upward
_NOISE = 1e-6  # of a step: 0.666666666666667 hours are 40 minutes
_FINEST = 10**6  # parts of the unit, in times that are kept exact
_PER_PIECE = (
    r"\b(per|por|pro) (unit|piece|pc|item|case|pallet|kg|ton|unidade|peca|stuck)s?\b(?! (of |de )?t[ie]m)"
)

Numbers = dict[str, Floats]


def assemble(
    jobs: Jobs, matrices: Mapping[str, list[Matrix]], name: str, options: ReadOptions, **keywords: Any
) -> Instance:
    """`matrices` may have a list under `setup` and `setup_cost`, which is emptied to free its memory.

    The keywords go to `build_instance`.
    """
    table, found = jobs.table, {field: matrices.get(field, []) for field in MATRIX_FIELDS}
    priced = bool(found["setup_cost"] or options.setup_cost_rate or options.makespan_cost)
    priced |= not jobs.numbers.keys().isdisjoint({*COSTS, "makespan_cost"} - {"late_fee"})
    require_objective(table, priced, options.objective)
    _require_plain_costs(table)
    timebase = _timebase(jobs, found["setup"], options)
    numbers, factors = _job_numbers(jobs, timebase, options)
    _add_setups("setup", numbers, jobs, found["setup"], timebase, options.combine_setups)
    _add_setups("setup_cost", numbers, jobs, found["setup_cost"], None, options.combine_setups)
    if timebase:
        factors |= dict.fromkeys(numbers.keys() & {*DURATIONS, *MOMENTS}, timebase.step)
        timebase.warn_of_rounding()
    if options.setup_cost_rate is not None:
        _price_setups(numbers, factors, options.setup_cost_rate, table.source)
    open_ended = _open_windows(numbers, jobs)
    costs = numbers.keys() & {*UNIT_COSTS, *COSTS, "makespan_cost"}
    if not (options.objective or options.makespan_cost or any(numbers[field].any() for field in costs)):
        table.warn("nothing has a cost, so any plan is optimal; to finish soonest, give --objective makespan")
    running = running_job(table, jobs.states)
    starts = fixed_starts(numbers, factors, jobs, running)
    for column in table.holding("initial_forbidden"):
        keywords["initial_forbidden"] = np.array(column.flags()) & (np.arange(len(jobs.labels)) != running)
    _set_up_first_job(numbers, jobs, running)
    keywords |= {"precedence": read_precedence(jobs), "setup_after_release": options.setup_after_release}
    table.warn_of_unused()
    keywords |= {"labels": jobs.labels, "job_place": table.place, "factors": factors, "source": table.source}
    instance = build_instance(numbers, name=name if jobs.part is None else f"{name}:{jobs.part}", **keywords)
    dating = None
    if timebase and jobs.calendar:
        dating = Dating(jobs.calendar, timebase.seconds(None, ""), jobs.style)
    unit = timebase.unit if timebase else None
    source = Source(unit, dating, jobs.other_columns(), jobs.dates, open_ended, jobs.part, running)
    instance = source.attached(instance)
    if (first := first_jobs(jobs, running)) or starts:
        try:
            instance = with_frozen(instance, first, starts)
        except InputError as error:
            raise InputError(f"{table.source}: {error}") from None
    if dating:
        dating.moment(instance, instance.horizon, begins=False)  # refuses now what no plan could show
    return instance


@dataclass
class _Timebase:
    """The plan's unit of time, and its resolution in seconds."""

    unit: str
    calendar: Calendar | None
    resolution: Fraction
    rounded: int = 0
    first_rounded: str = ""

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
        for at in np.flatnonzero(np.isfinite(exact) & (np.abs(exact) > MAX_VALUE)).tolist():
            raise InputError(f"{amounts.place(at)}: the time is too long; check it and its unit")
        steps = np.floor(exact + 0.5)
        with np.errstate(invalid="ignore"):
            off = (np.abs(exact - steps) > _NOISE + 1e-14 * np.abs(exact)) | ((steps == 0) & (exact != 0))
        if off.any():
            self.first_rounded = self.first_rounded or amounts.place(int(off.argmax()))
            self.rounded += int(off.sum())
            steps[off] = rounding(exact[off]) if rounding else steps[off]
        return steps

    def warn_of_rounding(self) -> None:
        if self.rounded:
            size, unit = (self.resolution, "s") if self.resolution % 60 else (self.resolution / 60, "min")
            warn(
                f"{self.first_rounded}: this time{f' and {self.rounded - 1} more' * (self.rounded > 1)} had "
                f"to be rounded to steps of {float(size):g} {unit}, durations upward; --resolution sets that"
            )


def _uses(all_amounts: Iterable[Amounts | None]) -> dict[str | None, str]:
    """Each unit that some numbers are in, or None for plain ones, and where the first of them stands."""
    uses: dict[str | None, str] = {}
    for amounts in filter(None, all_amounts):
        for unit, where in amounts.parts():
            uses.setdefault(unit, amounts.place(int(where.argmax())))
    return uses


def _timebase(jobs: Jobs, setups: list[Matrix], options: ReadOptions) -> _Timebase | None:
    """The plan's unit, or None if all numbers share one and can stand as they are."""
    work = jobs.numbers["processing_time"]
    timed = [*map(jobs.numbers.get, (*DURATIONS, *MOMENTS)), *(matrix.amounts for matrix in setups)]
    times, costs = _uses(timed) or {work.unit: work.place(0)}, _uses(map(jobs.numbers.get, UNIT_COSTS))
    for flag in options.given("setup_cost_rate", "makespan_cost"):
        costs.setdefault(None, flag)
    named = list(filter(None, times | costs))
    converted = jobs.table.holding(*PACES) or any(each and each.codes is not None for each in timed)
    if not (options.rounds or len(named) > 1 or CLOCK in named or (converted and named)):
        if named and not work.unit:
            warn(f"{work.place(0)}: this has no unit, so it is taken in {UNIT_NAMES[named[0]]} as others are")
        return None
    unit = options.time_unit or _evident_unit(times, costs)
    timebase = _Timebase(unit, jobs.calendar, Fraction(1 if unit == "s" else 60))
    if text := options.resolution:
        number, own = ("1", UNIT_OF[text.lower()]) if text.lower() in UNIT_OF else split_amount(text)
        block = [number if is_number(number) else "0"], lambda _: "--resolution"
        size = Fraction(read_decimals([block], Notation(fallback="."))[0][0])
        timebase.resolution = size * timebase.seconds(own, "--resolution")
        if not Fraction(1, 1000) <= timebase.resolution <= WEEK:
            raise InputError(f"--resolution is {quoted(text)}; give a time up to a week, as 1s, 5min or 0:15")
    return timebase


def _evident_unit(times: dict[str | None, str], costs: dict[str | None, str]) -> str:
    ask = "give --time-unit s, min or h"
    if None in times:
        fix = f"{ask} for all plain numbers, or put a unit in the header, as in (min)"
        raise InputError(f"{times[None]}: the unit of time is not known; {fix}")
    units = list(dict.fromkeys("h" if unit == CLOCK else unit for unit in filter(None, times)))
    if None in costs and len(units) > 1:
        both = " and ".join(UNIT_NAMES[unit] for unit in units)
        raise InputError(
            f"{costs[None]}: the times are in {both}, so it is not known which this goes by; {ask}"
        )
    if None in costs:
        warn(f"costs are taken per {UNIT_NAMES[units[0]][:-1]}; --time-unit names another unit")
    return next((unit for unit in ("h", "min", "s") if unit in units), units[0])


def _require_plain_costs(table: Table) -> None:
    """They must be sums of one currency, each for a whole job."""
    columns = table.holding(*UNIT_COSTS, *COSTS)
    counted = table.holding(*PACES) or any(each.says(hints.QUANTITY) for each in table.columns)
    monies = {hints.money(text) for column in columns for text in {column.name, *column.cells}} - {""}
    for column in columns:
        if counted and hints.says(hints.PER.sub(" per ", column.name), _PER_PIECE):
            fix = "give that of the whole job, which is this times the quantity, and head it so"
            raise column.error(f"this seems to be a cost for each piece; {fix}")
        if "%" in column.name or len(monies) > 1:
            raise column.error("the costs are not all sums of one currency; convert them, and their headers")


def _job_numbers(
    jobs: Jobs, timebase: _Timebase | None, options: ReadOptions
) -> tuple[Numbers, dict[str, Fraction]]:
    """Each field's values, with times in steps if there is a timebase, and the factors that they need."""
    table, given, factors = jobs.table, dict(jobs.numbers), {}
    for job, (start, end) in enumerate(zip(*(jobs.dates.get(side, ()) for side in DUE[1:]), strict=False)):
        if start and end and start.at > end.end:  # in one break, working time would not show it
            raise table.error("due_start is after due_end; swap or correct them", job)
    for field, dates in jobs.dates.items():
        moments = (each and (each.end if field in ("due_end", "deadline") else each.at) for each in dates)
        seconds = [jobs.calendar.working(at) if at and jobs.calendar else 0 for at in moments]
        given[field] = Amounts(np.array(seconds, float), table.place, "s")
    numbers = {field: amounts.values.copy() for field, amounts in given.items()}
    for field in (*DURATIONS, *MOMENTS):
        if timebase and field in given:
            numbers[field] = timebase.in_steps(given[field], _ROUNDING.get(field, np.ceil))
    if table.holding(*PACES) and not timebase:  # there is no resolution, so a third stays a third
        times = [Fraction(time).limit_denominator(_FINEST) for time in numbers["processing_time"].tolist()]
        if (parts := math.lcm(*(time.denominator for time in times))) <= _FINEST:
            numbers["processing_time"] = np.array([float(time * parts) for time in times])
            factors["processing_time"] = Fraction(1, parts)
    for field in numbers.keys() & {"deadline", "rejection_cost"}:
        numbers[field][jobs.blanks[field]] = np.inf
    for field in UNIT_COSTS:
        default, units = default_cost(table, field), list(_uses([given.get(field)]).items())
        numbers.setdefault(field, np.full(len(jobs.labels), default, float))
        if field not in given and "due_end" in given and not options.objective:
            table.warn(f"there is no column {field}, so it is {default} for every job")
        if len(units) > 1:
            raise InputError(
                f"{units[1][1]}: this cost goes by another unit than others in its column; use one"
            )
        if timebase and units:
            factors[field] = Fraction(timebase.seconds(None, ""), timebase.seconds(*units[0]))
    return numbers, factors


def _add_setups(
    field: str,
    numbers: Numbers,
    jobs: Jobs,
    tables: list[Matrix],
    timebase: _Timebase | None,
    combine: str | None,
) -> None:
    """A job's own setup comes before it: with families, only when the family changes or it is first."""
    own, column = numbers.pop(field, None), jobs.table.get(field)
    parts: list[tuple[Floats, Floats | None]] = []
    if own is not None and column and (own.any() or not tables):
        if tables and not combine:
            raise column.error(
                f"there is a table of {field}s too; give --combine-setups sum or max for both, "
                f"{column.ignore} for the table alone, or {column.use('initial_' + field)} if this is for "
                "the first job"
            )
        names = np.array(list(map(folded, jobs.families)) if jobs.families else jobs.labels)
        kinds = np.unique(names, return_inverse=True)[1]
        current = jobs.set_up_for(jobs.table.get("family"), lambda _: False, jobs.table.source) or ""
        parts.append(
            (
                (kinds[:, None] != kinds) * own,
                own * [folded(name) != folded(current) for name in names.tolist()],
            )
        )
        _warn_of_long_setups(jobs.numbers[field], own, numbers["processing_time"], timebase)
    if len(tables) > 1 and not combine:
        raise InputError(
            f"there are {len(tables)} tables of {field.replace('_', ' ')}s; give --combine-setups sum if "
            "their changes are made one after the other, or --combine-setups max if at the same time"
        )
    while tables:
        amounts, by_job, _ = tables.pop(0)
        values = timebase.in_steps(amounts) if timebase else amounts.values
        _warn_of_long_setups(amounts, values, numbers["processing_time"], timebase)
        matrix, first = by_job(values)
        if first is not None and (numbers.get(f"initial_{field}", first) != first).any():
            raise jobs.table.error(
                f"initial_{field} differs from the setup table's row for a first job; keep one"
            )
        parts.append((matrix, first))
    both = np.maximum if combine == "max" else lambda one, other: np.round(one + other, 9)
    for name, found in zip((field, f"initial_{field}"), zip(*parts, strict=True), strict=False):
        if given := [each for each in found if each is not None]:
            numbers.setdefault(name, reduce(both, given))


def _warn_of_long_setups(amounts: Amounts, steps: Floats, work: Floats, timebase: _Timebase | None) -> None:
    for unit, where in amounts.parts() if timebase and timebase.unit not in ("s", "min") else ():
        if timebase and unit is None and np.median(steps[where]) > 2 * np.median(work):
            at = int(where.argmax())
            warn(
                f"{amounts.place(at)}: {amounts.values[at]:g} is read as {UNIT_NAMES[timebase.unit]}, "
                "which makes setups longer than jobs; if they are minutes, write (min) in their header"
            )


def _price_setups(numbers: Numbers, factors: dict[str, Fraction], rate: Fraction, source: str) -> None:
    if "setup_cost" in numbers or numbers.keys().isdisjoint(("setup", "initial_setup")):
        cause = "it has setup costs already" if "setup_cost" in numbers else "there are no setups"
        raise InputError(
            f"{source}: --setup-cost-rate does not apply, as {cause}; drop it, or check --setups"
        )
    for field in numbers.keys() & {"setup", "initial_setup"}:
        if f"{field}_cost" not in numbers:
            numbers[f"{field}_cost"], factors[f"{field}_cost"] = numbers[field], rate * factors.get(field, 1)


def _open_windows(numbers: Numbers, jobs: Jobs) -> dict[str, frozenset[int]]:
    """A missing end of a window costs nothing. Returns the jobs that lack each."""
    n = len(jobs.labels)
    lacking = {side: jobs.blanks.get(side, np.ones(n, bool)) for side in DUE[1:]}
    start, end = (numbers.setdefault(side, np.zeros(n)) for side in lacking)
    no_start, no_end = lacking.values()
    start[no_start] = np.minimum(0, end[no_start])
    end[no_end] = start[no_end]
    numbers["earliness_cost"][no_start] = numbers["tardiness_cost"][no_end] = 0
    for column in jobs.table.holding(*DUE):
        if blank := np.flatnonzero(lacking.get(str(column.field), no_end)).tolist():
            more = f", nor have {len(blank) - 1} more" * (len(blank) > 1)
            column.warn(f"is empty, so this job has no {column.field}{more}", blank[0])
    return {side: frozenset(np.flatnonzero(none).tolist()) for side, none in lacking.items() if none.any()}


def _set_up_first_job(numbers: Numbers, jobs: Jobs, running: int | None) -> None:
    """A running job has had its setup and its material."""
    if running is not None:
        for field in numbers.keys() & {"initial_setup", "initial_setup_cost", "release_date"}:
            numbers[field] = np.where(np.arange(len(jobs.labels)) == running, 0, numbers[field])
        jobs.current.update(dict.fromkeys(jobs.current, False))
    elif np.isinf(numbers.get("initial_setup", 0)).all():
        raise jobs.table.error(
            "the setups let none of these jobs come first; give one a number in place of X"
        )
    elif DONE in jobs.states.values() and "setup" in numbers and "initial_setup" not in numbers:
        jobs.table.warn(
            "the first job gets no setup; say what the machine is set up for with --current LABEL"
        )
