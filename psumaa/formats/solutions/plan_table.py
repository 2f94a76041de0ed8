"""Read a plan from a table with a row a job. Each column is used, named as unused, or asked about."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from fractions import Fraction
from itertools import pairwise, product
from typing import Any, NoReturn

from psumaa.errors import InputError
from psumaa.formats.calendar.settings import date_order
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import Sheet
from psumaa.formats.solutions.plan import PlanRow
from psumaa.formats.solutions.writing import FIGURES, other_columns
from psumaa.formats.source import source_of
from psumaa.formats.tables.header import Header, find_header
from psumaa.formats.tables.hints import time_unit
from psumaa.formats.tables.names import JOB_NAMES, PLAN_NAMES, name_key
from psumaa.formats.text.amounts import CLOCK, is_amount, split_amount
from psumaa.formats.text.cells import BadCell, LabelIndex
from psumaa.formats.text.dates import TIME_OF_DAY, date_parts, read_moment
from psumaa.formats.text.files import quoted, warn
from psumaa.formats.text.numbers import Notation, is_number, read_decimals, settled
from psumaa.instance import Instance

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
_SECONDS: dict[str | None, int] = {"s": 1, CLOCK: 1, "min": 60, "h": 3600}


@dataclass(frozen=True)
class Claims:
    """What a solution file says: the jobs in running order, any of FIGURES for each, and the total cost."""

    source: str
    labels: list[str]
    numbers: dict[str, list[Fraction]] = field(default_factory=dict)  # in the user's units
    dates: dict[str, list[datetime]] = field(default_factory=dict)  # of start and end
    cost: Fraction | None = None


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
    return _Table(header, instance).claims(notation, lenient)


class _Table:
    """A column leaves `unused` when it is read. `keys` holds the values of those that give an order."""

    def __init__(self, header: Header, instance: Instance) -> None:
        self.header, self.instance, self.rows = header, instance, header.job_rows()
        columns = (header.block(self.rows, at)[0] for at in range(len(header.cells)))
        self.unused = {at: cells for at, cells in enumerate(columns) if any(cells)}
        self.fields = {at: _NAMES.get(name_key(header.cells[at])) for at in self.unused}
        self.source, self.keys = source_of(instance), dict[int, list[Any]]()

    def claims(self, notation: Notation, lenient: bool) -> Claims | None:
        if (job := self._job_column()) is None:
            return None
        source, labels = self.header.sheet.source, self.header.labels(self.rows, job)
        del self.unused[job]
        copies = self._copies(labels)
        numbers = self._numbers(notation._replace(usual=self.header.sheet.usual_mark))
        dates = self._dates("start") | self._dates("end")
        if not self.keys:
            self._ask_for_order(lenient)
        order = self._order()
        if unused := [at for at in self.unused if at not in copies]:
            warn(f"{source}: ignored the column{'s' * (len(unused) > 1)} {self.header.listed(unused)}")
        if not {"start", "end"} & {*numbers, *dates}:
            by = self.header.listed(list(self.keys)) or "the rows"
            warn(f"{source}: there are no start times, so the jobs are timed optimally in the order of {by}")

        def ordered(columns: dict[str, list[Any]]) -> dict[str, list[Any]]:
            return {name: [values[row] for row in order] for name, values in columns.items()}

        return Claims(source, [labels[row] for row in order], ordered(numbers), ordered(dates))

    def _ask(self, column: int, question: str) -> NoReturn:
        raise InputError(f"{self.header.place(self.header.number, column)}: {question}")

    def _job_column(self) -> int | None:
        """The one that holds the most jobs: of those named so, or else of those with unknown names."""
        index = LabelIndex(self.instance.labels)
        held = {at: len(set(map(index.find, cells)) - {None}) for at, cells in self.unused.items()}
        named = [at for at in held if self.header.fields.get(at) == "job"]
        found = [at for at in named if held[at]] or [at for at in held if held[at] and not self.fields[at]]
        best = [at for at in found if held[at] == max(held[other] for other in found)]
        if any(self.unused[at] != self.unused[best[0]] for at in best):
            self._ask(best[0], f"{self.header.listed(best)} may each hold the jobs; name the right one job")
        return next(iter(best or named), None)

    def _copies(self, labels: list[str]) -> list[int]:
        """The columns in which a plan that we wrote repeats the instance. They say nothing of the plan."""
        if not set(FIGURES) <= set(self.header.cells):
            return []
        copies = [at for at in self.unused if self.header.cells[at] in PlanRow._fields]
        for name, cells in other_columns(self.instance).items():
            if (at := self.header.find(name)) in self.unused:
                self.fields[at], given = None, dict(zip(self.instance.labels, cells, strict=True))
                copies += [at] * (self.unused[at] == list(map(given.get, labels)))
        return copies

    def _kind(self, column: int) -> str | None:
        """What a column holds. One that is named as the order must be read, whatever else is in it."""
        cells, name = self.unused[column], self.fields[column]
        first = next(filter(None, cells))
        if date_parts(first) and not is_number(first):
            return "date"
        if self.source.dating and name in ("start", "end") and re.fullmatch(TIME_OF_DAY, first.lower()):
            return "time"
        return "number" if all(map(is_amount, cells)) or name in ("seq", "start") else None

    def _column(self, name: str, kind: str) -> int | None:
        found = [at for at in self.unused if self.fields[at] == name and self._kind(at) == kind]
        if len(found) > 1:
            self._ask(found[0], f"{self.header.listed(found)} all seem to be the {name}; keep one")
        return found[0] if found else None

    def _numbers(self, notation: Notation) -> dict[str, list[Fraction]]:
        """Times are brought to the instance's unit from that of their cell or header."""
        columns = {name: at for name in ("seq", *FIGURES) if (at := self._column(name, "number")) is not None}
        notation = settled((self.header.block(self.rows, at) for at in columns.values()), notation)
        numbers, own = {}, self.source.unit
        for name, at in columns.items():
            cells, units = zip(*map(split_amount, self.unused.pop(at)), strict=True)
            (values,) = read_decimals([(cells, self.header.block(self.rows, at)[1])], notation)
            usual = own and ((name not in ("seq", "cost") and time_unit(self.header.cells[at])) or own)
            if not all(
                unit == own or {unit, own} <= _SECONDS.keys() for unit in {usual, *filter(None, units)}
            ):
                self._ask(at, "convert these to plain numbers in the instance's unit of time")
            numbers[name] = [
                Fraction(value) * _SECONDS.get(unit or usual, 1) / _SECONDS.get(own, 1)
                for value, unit in zip(values, units, strict=True)
            ]
            if name in ("seq", "start") or (name == "end" and "start" not in self.fields.values()):
                self.keys[at] = numbers[name]
        return {name: values for name, values in numbers.items() if name != "seq"}

    def _dates(self, side: str) -> dict[str, list[datetime]]:
        """The starts or the ends, from one column or from one of days and one of times of day."""
        at, time = self._column(side, "date"), self._column(side, "time")
        if at is None and time is not None and side == "start":
            at = next((at for at in self.unused if name_key(self.header.cells[at]) in _DAY_NAMES), None)
            if at is None:
                self._ask(time, "these times of day have no date; add a column date")
        if at is None or (self.keys and not self.source.dating):
            return {}
        if not self.source.dating:
            self._ask(at, "the plan has dates, and the instance no calendar; give --start as for solve")
        cells, place = self.unused.pop(at), self.header.block(self.rows, at)[1]
        if time is not None:
            days = (re.sub(r"[ T]0?0:00(:00)?$", "", cell) for cell in cells)
            cells = [f"{day} {hour}" for day, hour in zip(days, self.unused.pop(time), strict=True)]
        style, moments = self.source.dating.style, []
        style = style._replace(order=date_order([(cells, place)]) or style.order)
        timed = any("time" in (date_parts(cell) or {}) for cell in cells)
        for row, cell in enumerate(cells):
            try:
                if (moment := read_moment(cell, style)).whole_day and timed:
                    raise BadCell("has no time of day; add it")
            except BadCell as fault:
                raise InputError(f"{place(row)}: {quoted(cell)} {fault}") from None
            moments.append(moment.at)
        if side == "start" or "start" not in self.fields.values():
            self.keys[at] = moments
        if not timed:
            warn(f"{place(0)}: these days have no time of day, so they are not checked")
        return {side: moments} if timed else {}

    def _ask_for_order(self, lenient: bool) -> None:
        """Before the rows' order is taken: a column of an unknown name may hold another, or the starts."""
        counted = [str(row + 1) for row in range(len(self.rows))]
        for at, cells in self.unused.items():
            known = (self.fields[at] or JOB_NAMES.get(name_key(self.header.cells[at]), "job")) != "job"
            ranks, kind = cells != counted and set(cells) == set(counted), self._kind(at)
            if not known and (ranks or kind == "date" or (kind and not lenient)):
                fix = "name this start if it holds the starts, or seq if the running order, or else delete it"
                self._ask(at, f"found no column start or seq; {fix}")

    def _order(self) -> list[int]:
        """The rows in running order, on which all the columns that give one must agree."""
        order = sorted(range(len(self.rows)), key=lambda row: [values[row] for values in self.keys.values()])
        names = self.header.listed(list(self.keys))
        for (before, after), (at, values) in product(pairwise(order), self.keys.items()):
            rows = f"rows {self.rows[before][0]} and {self.rows[after][0]}"
            if values[before] > values[after]:
                self._ask(
                    at, f"{names} disagree on the order of {rows}; correct or delete the one that is old"
                )
            if values[before] == values[after] and len(self.keys) == 1 and self.fields[at] == "seq":
                self._ask(at, f"{rows} have the same number; give each its own")
        return order
