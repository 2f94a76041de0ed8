"""Read a plan from a table with a row a job. Each column is used, named as unused, or asked about."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from fractions import Fraction
from functools import partial
from itertools import accumulate, islice, pairwise, product
from typing import Any

from psumaa.errors import InputError
from psumaa.formats.calendar import unit_seconds
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import EPOCH, Sheet
from psumaa.formats.solutions.plan import PlanRow
from psumaa.formats.solutions.writing import FIGURES, other_columns
from psumaa.formats.source import source_of
from psumaa.formats.tables.header import Column, Header, Table, find_header, listed
from psumaa.formats.tables.hints import time_unit
from psumaa.formats.tables.names import JOB_NAMES, PLAN_NAMES, name_key
from psumaa.formats.text.amounts import is_amount, split_amount
from psumaa.formats.text.cells import BadCell, LabelIndex
from psumaa.formats.text.dates import TIME_OF_DAY, date_order, date_parts, read_moment
from psumaa.formats.text.files import quoted, warn
from psumaa.formats.text.numbers import Notation, is_number, read_decimals, settled
from psumaa.instance import Instance
from psumaa.limits import MAX_JOBS

_SEQ = (
    "seq, seq no, sequence, sequence no, sequence number, position, pos, rank, run order, sequência, posição"
)
_SPELLINGS = ("{}", "plan {}", "planned {}", "scheduled {}", "{} planned", "{} previsto", "{} planejado")
_NAMES = {key: name for key, name in JOB_NAMES.items() if name == "job"} | {
    name_key(spelling.format(key)): {"start_at": "start", "end_at": "end"}.get(name, name)
    for key, name in (PLAN_NAMES | dict.fromkeys(_SEQ.split(", "), "seq")).items()
    for spelling in _SPELLINGS
}
_DAY_NAMES = ("date", "day", "data", "dia")


@dataclass(frozen=True)
class Claims:
    """What a solution file says: the jobs in running order, any of FIGURES for each, and the total cost."""

    source: str
    labels: list[str]
    numbers: dict[str, list[Fraction]] = field(default_factory=dict)  # in the user's units
    dates: dict[str, list[datetime]] = field(default_factory=dict)  # of start and end, or only the day
    cost: Fraction | None = None
    rejected: dict[str, Fraction | None] = field(default_factory=dict)  # each with any cost that is stated


def read_plan(
    sheets: Sequence[Sheet], instance: Instance, notation: Notation, lenient: bool
) -> Claims | None:
    """The claims of the sheet that is most like a plan. If `lenient`, only the order matters."""

    def fit(header: Header) -> tuple[bool, ...]:
        return header.sheet.visible, *(name in header.fields.values() for name in ("start", "seq", "job"))

    headers = filter(None, (find_header(sheet, _NAMES, ReadOptions()) for sheet in sheets))
    if not (header := max(headers, key=fit, default=None)):
        return None
    for sheet in sheets:
        if sheet is not header.sheet and sheet.head():
            warn(f"{sheet.source}: ignored, as the plan is read from {header.sheet.title!r}")
    return _Plan(header, instance, lenient).claims(notation)


def _without_rejected(table: Table, lenient: bool) -> tuple[Table, Table]:
    """The rows that run, and those that a column `rejected` says yes of. Numbers there may count scrap.

    If `lenient`, a row that has no start is not planned either.
    """
    rows, left_out = range(len(table.numbers)), set[int]()
    for column in table.holding("rejected"):
        if not any(map(is_number, column.filled)):
            left_out |= {row for row, flag in enumerate(column.flags()) if flag}
            column.cells = [""] * len(rows)
    starts = [each for each in table.columns if _NAMES.get(name_key(each.name)) == "start" and each.filled]
    for row in rows if lenient and starts else ():
        if row not in left_out and not any(column.cells[row] for column in starts):
            warn(f"{table.place(row)}: ignored, as it has no start")
            left_out.add(row)
    return table.take([row for row in rows if row not in left_out]), table.take(sorted(left_out))


class _Plan:
    """A column leaves `unused` when it is read. `keys` holds the values of those that give an order."""

    def __init__(self, header: Header, instance: Instance, lenient: bool) -> None:
        table, self.lenient = header.table(islice(header.body(), MAX_JOBS + 1)).filled(), lenient
        self.table, self.left_out = _without_rejected(table, lenient)
        if self.table.numbers or "rejection_cost" not in instance.extensions:
            self.table.require_jobs()
        self.unused = [column for column in self.table.columns if column.filled]
        self.instance, self.source, self.keys = instance, source_of(instance), dict[Column, list[Any]]()
        for column in self.unused:  # two may give one field, as a date and a time of day do
            if (name := _NAMES.get(name_key(column.name))) != "job":
                column.field = name

    def claims(self, notation: Notation) -> Claims | None:
        if not (job := self._job_column() if self.table.numbers else self.table.get("job")):
            return None
        source, notation = self.table.source, notation._replace(usual=job.header.sheet.usual_mark)
        rejected: dict[str, Fraction | None] = dict.fromkeys(names := self.left_out.columns[job.at].labels())
        for column in (
            each for each in self.left_out.holding("cost") if each.name == "cost" and all(each.cells)
        ):
            costs = read_decimals([(column.cells, column.place)], notation)[0]
            rejected |= zip(names, map(Fraction, costs), strict=True)
        if not self.table.numbers:
            return Claims(source, [], rejected=rejected)
        labels = self._take(job).labels()
        copies, numbers = self._copies(labels), self._numbers(notation)
        dates = self._dates("start") | self._dates("end")
        if not self.keys:
            self._ask_for_order()
        order = self._order()
        if unused := [column for column in self.unused if column not in copies]:
            warn(f"{source}: ignored the column{'s' * (len(unused) > 1)} {listed(unused)}")
        if not {"start", "end"} & {*numbers, *dates}:
            by = listed(list(self.keys)) or "the rows"
            warn(f"{source}: there are no start times, so the jobs are timed optimally in the order of {by}")

        def ordered(columns: dict[str, list[Any]]) -> dict[str, list[Any]]:
            return {name: [values[row] for row in order] for name, values in columns.items()}

        return Claims(
            source, [labels[row] for row in order], ordered(numbers), ordered(dates), None, rejected
        )

    def _take(self, column: Column, values: list[Any] | None = None) -> Column:
        """Ends give the order only in place of starts."""
        self.unused.remove(column)
        if values and column.field in ("seq", "start" if self.table.holding("start") else "end"):
            self.keys[column] = values
        return column

    def _job_column(self) -> Column | None:
        """The one that holds the most jobs: of those named so, or else of those with unknown names."""
        index = LabelIndex(self.instance.labels)
        held = {column: len(set(map(index.find, column.cells)) - {None}) for column in self.unused}
        named = [column for column in held if column.field == "job"]
        found = list(filter(held.get, named)) or [each for each in held if held[each] and not each.field]
        best = [column for column in found if held[column] == max(held[other] for other in found)]
        if any(column.cells != best[0].cells for column in best):
            raise InputError(
                f"{self.table.where}: {listed(best)} may each hold the jobs; name the right one job"
            )
        return next(iter(best or named), None)

    def _copies(self, labels: list[str]) -> list[Column]:
        """The columns in which a plan that we wrote repeats the instance. They say nothing of the plan."""
        if not set(FIGURES) <= set(self.table.header.cells):
            return []
        copies, others = [], other_columns(self.instance)
        for column in self.unused:
            if column.name in others:
                given = dict(zip(self.instance.labels, others[column.name], strict=True))
                copies += [column] * (
                    (self.lenient and not column.field) or column.cells == list(map(given.get, labels))
                )
                column.field = None
        return copies + [column for column in self.unused if column.name in PlanRow._fields]

    def _kind(self, column: Column) -> str | None:
        """What a column holds. One that is named as the order must be read, whatever else is in it."""
        first = column.filled[0]
        if date_parts(first) and not is_number(first):
            return "date"
        if (
            self.source.dating
            and column.field in ("start", "end")
            and re.fullmatch(TIME_OF_DAY, first.lower())
        ):
            return "time"
        return "number" if all(map(is_amount, column.cells)) or column.field in ("seq", "start") else None

    def _column(self, name: str, kind: str) -> Column | None:
        found = [column for column in self.unused if column.field == name and self._kind(column) == kind]
        if len(found) > 1:
            raise InputError(f"{self.table.where}: {listed(found)} all seem to be the {name}; keep one")
        return found[0] if found else None

    def _numbers(self, notation: Notation) -> dict[str, list[Fraction]]:
        columns = {name: column for name in ("seq", *FIGURES) if (column := self._column(name, "number"))}
        notation = settled(((column.cells, column.place) for column in columns.values()), notation)
        numbers = {}
        for name, column in columns.items():
            cells, units = zip(*map(split_amount, column.cells), strict=True)
            values = list(map(Fraction, read_decimals([(cells, column.place)], notation)[0]))
            numbers[name] = values if name in ("seq", "cost") else self._times(column, values, units)
            self._take(column, numbers[name])
        return {name: values for name, values in numbers.items() if name != "seq"}

    def _times(self, column: Column, values: list[Fraction], units: Sequence[str | None]) -> list[Fraction]:
        """In the instance's unit, from that of their cell or header."""
        own, usual = self.source.unit, time_unit(column.name)
        calendar = self.source.dating.calendar if self.source.dating else None
        if not own and any(units):
            raise InputError(f"{column.where}: the jobs' times name no unit; convert these to theirs")
        if calendar and not usual and all(abs(day - (calendar.start - EPOCH).days) < 1000 for day in values):
            raise InputError(
                f"{column.where}: these look like a spreadsheet's numbers for dates; format them as dates, "
                f"or if they are times from the start, put ({own}) in the header"
            )
        seconds = partial(unit_seconds, calendar=calendar, place=column.where)
        return [
            value * seconds(unit) / seconds(own) if own and unit and unit != own else value
            for value, unit in zip(values, (unit or usual for unit in units), strict=True)
        ]

    def _dates(self, side: str) -> dict[str, list[datetime]]:
        """The starts or the ends. Times of day go with the day beside them, or the last one above."""
        column, time = self._column(side, "date"), self._column(side, "time")
        if time and not column and side == "start":
            if not (
                column := next((each for each in self.unused if name_key(each.name) in _DAY_NAMES), None)
            ):
                raise InputError(f"{time.where}: these times of day have no date; add a column date")
            column.field = side
        if not column or (self.keys and not self.source.dating):
            return {}
        if not self.source.dating:
            raise InputError(f"{column.where}: these are dates, and the instance has none; give --start")
        cells, style, moments = column.cells, self.source.dating.style, []
        if time:
            given: Iterable[str] = accumulate(cells, lambda above, day: day or above)
            days = (re.sub(r"[ T]0?0:00(:00)?$", "", day) for day in given)
            cells = [f"{day} {hour}" for day, hour in zip(days, self._take(time).cells, strict=True)]
        style = style._replace(order=date_order([(cells, column.place)]) or style.order)
        timed = any("time" in (date_parts(cell) or {}) for cell in cells)
        for row, cell in enumerate(cells):
            try:
                if (moment := read_moment(cell, style)).whole_day and timed:
                    raise BadCell("has no time of day; add it")
            except BadCell as fault:
                raise InputError(f"{column.place(row)}: {quoted(cell)} {fault}") from None
            moments.append(moment.at)
        self._take(column, moments)
        if not timed:
            warn(f"{column.where}: these days have no time of day, so they are not checked")
        return {side: moments} if timed else {"day": moments} if side == "start" else {}

    def _ask_for_order(self) -> None:
        """Before the rows' order is taken: a column of an unknown name may hold another, or the starts."""
        counted = [str(row + 1) for row in range(len(self.table.numbers))]
        for column in self.unused:
            known = (column.field or JOB_NAMES.get(name_key(column.name), "job")) != "job"
            ranks, kind = column.cells != counted and set(column.cells) == set(counted), self._kind(column)
            if not known and (ranks or kind == "date" or (kind and not self.lenient)):
                raise InputError(
                    f"{column.where}: found no column start or seq; name this start if it holds the starts, "
                    "or seq if the running order, or else delete it"
                )

    def _order(self) -> list[int]:
        """The rows in running order, on which all the columns that give one must agree."""
        numbers = self.table.numbers
        order = sorted(range(len(numbers)), key=lambda row: [values[row] for values in self.keys.values()])
        for (before, after), (column, values) in product(pairwise(order), self.keys.items()):
            rows = f"rows {numbers[before]} and {numbers[after]}"
            if values[before] > values[after]:
                raise InputError(
                    f"{self.table.source}: {listed(list(self.keys))} disagree on the order of {rows}; "
                    "correct or delete the column that is out of date"
                )
            if values[before] == values[after] and len(self.keys) == 1 and column.field == "seq":
                raise InputError(f"{column.where}: {rows} have the same number; give each its own")
        return order
