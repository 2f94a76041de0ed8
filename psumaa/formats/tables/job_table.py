"""A table with a row a job: its rows, as `--only` and `--by` choose them, and the values in its columns."""

import math
import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from psumaa.errors import InputError
from psumaa.formats.build import refuse_repeats
from psumaa.formats.calendar import Calendar, read_calendar
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import cell_at, column_letters
from psumaa.formats.tables import hints
from psumaa.formats.tables.header import ACCOUNTED, Column, Header, Table, listed
from psumaa.formats.tables.job_columns import job_labels, join_times, settle_columns
from psumaa.formats.tables.names import (
    COST,
    DURATION,
    JOB_FIELDS,
    MOMENT,
    NOTE,
    UNIT_COST,
    WORK,
    fields_of,
    name_key,
    words,
)
from psumaa.formats.tables.quantities import cell_units, split_unit, with_time_unit, work
from psumaa.formats.text import dates
from psumaa.formats.text.amounts import CLOCK, UNIT_OF, Amounts, is_amount, read_amounts, split_amount
from psumaa.formats.text.cells import UNSAVED, BadCell, DateCell, cell_fault, clean_label, folded
from psumaa.formats.text.dates import DateStyle, Moment, date_parts, span_ends
from psumaa.formats.text.files import argument, quoted, warn
from psumaa.formats.text.numbers import Block, Notation, is_number, settled

_MAX_ROWS = 100_000  # before `--only` has chosen among them
_NONE = {"", "-", "--", "\u2013", "\u2014", "n/a", "none", "nat", "null", "sem prazo", "sem data"}
_ANY_MACHINE = {"any", "all", "either", "qualquer", "todas", "*"}
_FINISHED = re.compile(
    r"done|complete|finished|closed|shipped|delivered|cancel|on hold|conclu[ií]d|finalizad|entregue|encerrad"
)
_TOTALS = re.compile(r"(grand |sub-? ?)?(total|totals|totais|total geral|sum|soma|summe):?")
_TOTALS_OF = re.compile(r"(sub-? ?)?total\b.*|.*\btotal:?")
_COMPACT = re.compile(r"(20[0-9]{2}|9999)(0[1-9]|1[0-2])[0-3][0-9]")
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_LIKE_MINUTES = re.compile(r"(?=.*[.,](15|30|45))(\d+[.,](?!25)[0-5][05] ?)+")


@dataclass
class Jobs:
    """The rows of one plan. `whole` has all the rows, also those that `--only` and `--by` leave out.

    A due date is held as both ends of its window. The processing times are `derived` if no column has them.
    """

    table: Table
    whole: Table
    part: str | None
    labels: list[str]
    calendar: Calendar | None
    style: DateStyle
    derived: bool = False
    numbers: dict[str, Amounts] = field(default_factory=dict)
    dates: dict[str, list[Moment | None]] = field(default_factory=dict)
    blanks: dict[str, NDArray[np.bool_]] = field(default_factory=dict)

    @property
    def families(self) -> list[str] | None:
        return next((column.labels() for column in self.table.holding("family")), None)

    def other_columns(self) -> list[tuple[str, list[str]]]:
        """The user's columns that a plan does not show by itself."""

        def shown(cell: str) -> str:
            return cell.removesuffix(" 00:00:00") if isinstance(cell, DateCell) else cell.replace(UNSAVED, "")

        return [
            (column.name, [shown(cell).replace("\0", ".") for cell in column.cells])
            for column in self.table.columns
            if column.name and column.field not in ("job", *fields_of(MOMENT))
        ]


def read_jobs(header: Header, options: ReadOptions) -> Iterator[Jobs]:
    """The rows under a header, as one plan or as one for each value of `--by`."""
    whole = _whole_table(_with_units_row(header))
    join_times(whole)
    table = settle_columns(_chosen_rows(whole, options), options)
    for column, final in zip(whole.columns, table.columns, strict=True):
        column.field = final.field
    table.by_field()
    _warn_of_doubtful_rows(table)
    calendar, style = read_calendar(options, _date_blocks(whole))
    numeric = [
        column
        for column in whole.columns
        if column.field in fields_of(DURATION, MOMENT, UNIT_COST, COST, WORK)
    ]
    notation = settled(
        (
            ([split_unit(cell)[0] for cell in column.cells], column.place)
            for column in numeric
            if not hints.clock_form(column.name)
        ),
        header.sheet.notation(options.decimal),
    )

    def read(rows: Table, part: str | None) -> Jobs:
        _refuse_other_rows(rows.require_jobs())
        jobs = Jobs(rows, whole, part, _labels(rows), calendar, style)
        for column in numeric:
            _read_column(jobs, rows.columns[column.at], notation, options)
        _refuse_sums(jobs)
        for column in rows.holding("family"):
            column.labels()  # refuses an empty cell
        if rows.holding(*fields_of(WORK)):
            times, jobs.derived = work(rows, jobs.numbers), True
            jobs.numbers = {
                name: held for name, held in jobs.numbers.items() if JOB_FIELDS[name].kind != WORK
            }
            jobs.numbers["processing_time"] = times
            if made := [jobs.labels[job] for job in np.flatnonzero(times.values == 0)]:
                warn(f"{rows.source}: left out {listed(made)}, of which nothing is left to make")
                return read(rows.take(np.flatnonzero(times.values)), part)
        return jobs

    for part, rows in _parts(table, options).items():
        yield read(rows, part)


def _with_units_row(header: Header) -> Header:
    """A row of units right under the header belongs to it."""
    number, units = next(header.body(), (0, []))
    known = any(word in UNIT_OF for cell in units for word in words(cell)) or any(
        map(hints.names_unit, units)
    )
    named = any(held == "job" and words(cell_at(units, at)) for at, held in header.fields.items())
    if not known or named or any(is_amount(cell) or date_parts(cell) for cell in units):
        return header
    cells = [
        f"{name} ({unit})" if (unit := cell_at(units, at).strip("()[] -")) else name
        for at, name in enumerate(header.cells)
    ]
    return replace(header, number=number, cells=cells)


def _whole_table(header: Header) -> Table:
    """A cell that is merged downward counts in each row, but for a job's name and its own work."""
    table = header.table(islice(header.body(), _MAX_ROWS + 1))
    if len(table.numbers) > _MAX_ROWS:
        raise InputError(f"{table.source}: there are more than {_MAX_ROWS:,} rows; keep those to plan")
    for at, top, bottom in header.sheet.merged:
        first, end = bisect_left(table.numbers, top), bisect_right(table.numbers, bottom)
        own = header.fields.get(at) in ("job", "quantity", "unit_time", *fields_of(DURATION))
        if table.numbers[first : first + 1] == [top] and at < len(table.columns) and not own:
            table.columns[at].cells[first:end] = [table.columns[at].cells[first]] * (end - first)
    return table


def _chosen_rows(table: Table, options: ReadOptions) -> Table:
    """The rows that `--only` leaves. Its columns and that of `--by` are accounted for."""
    for name, values in options.only.items():
        column = _flag_column(table, name, "--only")
        held, wanted = {folded(cell): cell for cell in column.cells}, set(map(folded, values))
        for value in values:
            if folded(value) not in held:
                there = listed(list(filter(None, held.values())))
                raise InputError(f"{column.where}: no row has {quoted(value)}; give --only one of {there}")
        if "" in held.keys() - wanted:
            warn(f"{column.place(column.cells.index(''))}: the cell is empty, so --only leaves the row out")
        _refuse_choices(column, wanted)
        table = table.take(row for row, cell in enumerate(column.cells) if folded(cell) in wanted)
    if options.by is not None:
        _flag_column(table, options.by, "--by")
    return table


def _parts(table: Table, options: ReadOptions) -> dict[str | None, Table]:
    """The rows of each value in the column of `--by`, or else all of them under None."""
    if options.by is None or not table.numbers:
        return {None: table}
    column = _flag_column(table, options.by, "--by")
    _refuse_choices(column, set())
    spelled: dict[str, str] = {}
    found = defaultdict(list)
    for row, value in enumerate(column.labels()):
        found[spelled.setdefault(folded(value), value)].append(row)
    return {value: table.take(rows) for value, rows in found.items()}


def _flag_column(table: Table, name: str, flag: str) -> Column:
    column = table.named(name)
    if not column:
        named = listed([column for column in table.columns if column.name])
        raise InputError(f"{table.where}: there is no column {name!r} for {flag}; choose from {named}")
    column.field = column.field or ACCOUNTED
    return column


def _refuse_choices(column: Column, wanted: set[str]) -> None:
    """A row for `M1, M2` or for `any` is not yet assigned."""
    values = {folded(cell): cell for cell in column.cells}
    for value, cell in values.items():
        named = set(re.split(r"\s*(?:[,;/|]|\bor\b|\bou\b)\s*", value))
        if value not in wanted and (
            value in _ANY_MACHINE or (len(named) > 1 and named & (wanted or values.keys()))
        ):
            found = f"{column.place(column.cells.index(cell))}: {quoted(cell)}"
            if column.says(hints.MACHINE):
                raise InputError(
                    f"{found} leaves a choice, and psumaa does not choose between machines; assign the row to one"  # noqa: E501
                )
            warn(f"{found} is taken as a value of its own, not as a choice between others")


def _warn_of_doubtful_rows(table: Table) -> None:
    if hidden := [str(number) for number in table.numbers if number in table.header.sheet.hidden]:
        warn(
            f"{table.source}: hidden or filtered rows are planned all the same "
            f"({', '.join(hidden[:10])}{', ...' * (len(hidden) > 10)}); to leave them out, delete them or "
            "give --only COLUMN=VALUE"
        )
    for column in table.unused():
        if name_key(column.name).endswith(("status", "situacao", "state", "estado")):
            finished = [cell for cell in column.cells if _FINISHED.match(folded(cell))]
            others = [clean_label(cell) for cell in dict.fromkeys(column.cells) if cell not in finished]
            if finished and others:
                warn(
                    f"{column.place(column.cells.index(finished[0]))}: {quoted(finished[0])} is planned like "
                    "any other row; to leave such rows out, give "
                    + " ".join(f"--only {argument(column.name, value)}" for value in others)
                )


def _refuse_other_rows(table: Table) -> None:
    """Rows that are no jobs, and would otherwise get a message about some empty cell."""
    names = [column.at for column in table.holding("job")]
    due = [column.at for column in table.holding("due_date", "due_end")]
    for row, cells in enumerate(table.rows()):
        filled = list(filter(None, cells))
        if len(filled) == 1 < len(table.holding(*JOB_FIELDS)) - 1 or list(cells) == table.header.cells:
            raise InputError(
                f"{table.place(row)}: {filled[0][:40]!r} seems to be a heading or a note, not a job; delete "
                "the row, or fill in its other cells"
            )
        if any(_is_blank(cells[at]) for at in due) and (
            any(_TOTALS.fullmatch(folded(cell)) for cell in filled)
            or any(_TOTALS_OF.fullmatch(folded(cells[at])) for at in names)
        ):
            raise _totals(table, row)


def _refuse_sums(jobs: Jobs) -> None:
    """A last row with the sum of the others' work, which is named so, or has no name and no due date."""
    *others, last = next(
        jobs.numbers[name] for name in ("processing_time", "quantity", "remaining") if name in jobs.numbers
    ).values
    unnamed = not jobs.table.holding("job") and len(others) > 1 and jobs.blanks.get("due_end", [False])[-1]
    if math.isclose(last, sum(others)) and (unnamed or _TOTALS.fullmatch(folded(jobs.labels[-1]))):
        raise _totals(jobs.table, -1)


def _totals(table: Table, row: int) -> InputError:
    return InputError(f"{table.place(row)}: this seems to be a row of totals; delete it, or rename the job")


def _labels(table: Table) -> list[str]:
    unnamed = [column for column in table.columns if not column.name and not column.field and column.filled]
    column = table.by_field().get("job")
    if not column and unnamed and unnamed[0].at < table.holding(*JOB_FIELDS)[0].at:
        column = unnamed.pop(0)
        column.field = "job"
        warn(
            f"{table.source}: there is no column job, so the unnamed column {column_letters(column.at)} names the jobs"  # noqa: E501
        )
    if unnamed:
        letters = ", ".join(column_letters(other.at) for other in unnamed[:10])
        warn(f"{table.source}: ignored column {letters}, which has no header")
    if not column:
        warn(
            f"{table.source}: there is no column job, so the jobs are numbered from 1; --column job=HEADER names one"  # noqa: E501
        )
        return [str(job + 1) for job in range(len(table.numbers))]
    labels = column.labels()
    if (joined := job_labels(table, column, joining=True)) and joined != labels:
        warn(f"{column.where}: some are repeated, so jobs have names such as {joined[0]}")
        return joined
    refuse_repeats(labels, column.place, ", or take another column with --column job=HEADER")
    return labels


def _is_blank(cell: str) -> bool:
    return len(cell) < 12 and folded(cell) in _NONE


def _read_column(jobs: Jobs, column: Column, notation: Notation, options: ReadOptions) -> None:
    name, table = column.field or "", jobs.table
    kind, unit = JOB_FIELDS[name].kind, hints.time_unit(column.name)
    timed = kind in (DURATION, MOMENT) or name == "unit_time"
    if kind == UNIT_COST:  # a job without a due date needs no cost
        sides = [column, *table.holding("due_date", "due_start" if name == "earliness_cost" else "due_end")]
        blank = [all(map(_is_blank, cells)) for cells in zip(*(side.cells for side in sides), strict=True)]
    else:
        optional = kind == MOMENT or JOB_FIELDS[name].default == 0
        blank = [optional and _is_blank(cell) for cell in column.cells]
    cells = hints.as_clock(column.cells, column.name, column.place) if timed else list(column.cells)
    for row, own in enumerate(
        cell_units(table, column) if kind != COST and (kind != MOMENT or column.units) else ()
    ):
        if own and not blank[row] and (kind in (WORK, UNIT_COST) or is_number(cells[row])):
            cells[row] = with_time_unit(column, row, own)
    held = ("due_start", "due_end") if name == "due_date" else (name,)
    jobs.blanks |= dict.fromkeys(held, np.array(blank))
    if kind == MOMENT and (spans := _read_dates(replace(column, cells=cells), unit, jobs.style)):
        jobs.dates |= {side: [span and span[side == "due_end"] for span in spans] for side in held}
        return
    cells = ["0" if none else cell for cell, none in zip(cells, blank, strict=True)]
    spelled = timed or ((name == "rate" or kind == UNIT_COST) and cells != column.cells)
    amounts = read_amounts(
        [(cells, column.place)], notation, column.place, unit, times=spelled, brief=name == "unit_time"
    )
    jobs.numbers |= dict.fromkeys(held, amounts)
    if kind == COST or (kind == WORK and name not in ("rate", "unit_time")):
        return
    clocks = any(each == CLOCK for each, _ in amounts.parts())
    if (odd := hints.odd_unit(column.name)) and (options.rounds or clocks or name == "rate"):
        raise InputError(f"{column.where}: this goes by {odd}; convert it to s, min or h, and head it so")
    if (
        options.rounds
        and not unit
        and amounts.codes is None
        and ((NOTE.search(column.name) and kind != UNIT_COST) or len(hints.ratio_parts(column.name)) > 1)
    ):
        warn(f"{column.where}: the header names no unit of time that is known, so --time-unit holds")
    marked = [cell for cell in cells if re.search("[.,]", cell)]
    if (unit or options.time_unit) == "h" and kind == DURATION and _LIKE_MINUTES.fullmatch(" ".join(marked)):
        warn(
            f"{column.where}: {marked[0]} is read as decimal hours; for hours and minutes, write (h.mm) in the header"  # noqa: E501
        )


def _date_blocks(table: Table) -> Iterator[Block]:
    """The cells that may show the order of day and month: in other columns, only those with a full year."""
    for column in table.columns:
        if column.field in fields_of(MOMENT):
            yield column.cells, column.place
        elif not column.field:
            yield (
                [cell if re.search(r"[-/.]20\d\d\b", cell[:30]) else "" for cell in column.cells],
                column.place,
            )


def _read_dates(
    column: Column, unit: str | None, style: DateStyle
) -> list[tuple[Moment, Moment] | None] | None:
    """The first and last moment of each cell, or None for a blank. None if the column holds plain times."""
    cells = {row: cell for row, cell in enumerate(column.cells) if not _is_blank(cell)}

    def about(row: int) -> str:
        return f"{column.place(row)}: {quoted(cells[row])}"

    dated = [row for row, cell in cells.items() if _is_date(span_ends(cell)[0], style)]
    if style.near is None:
        if dated:
            raise InputError(
                f"{about(dated[0])} is a calendar date or a time of day; say when the plan begins, as in --start "  # noqa: E501
                '"2027-03-18 08:00" --time-unit h, and add --shifts "Mon-Fri 08:00-17:00" unless the machine always works'  # noqa: E501
            )
        for row in list(cells)[:1] if all(map(_COMPACT.fullmatch, cells.values())) else ():
            warn(f"{column.place(row)}: {cells[row]} is read as a number; if it is a date, give --start")
        return None
    if not dated and all(map(is_amount, cells.values())):
        today = (style.near.date() - _SPREADSHEET_EPOCH).days
        days = [re.fullmatch(r"([0-9]{5})([.,][0-9]*)?", cell) for cell in cells.values()]
        if cells and unit == "week":
            raise InputError(
                f"{about(min(cells))} may be a week of the year or a count of weeks; give a date"
            )
        if cells and not unit and all(day and abs(int(day[1]) - today) < 1000 for day in days):
            raise InputError(
                f"{about(min(cells))} looks like a spreadsheet's number for a date; format the column as "
                "dates, or if it is a time from the start, put its unit in the header, as in (min)"
            )
        return None
    offsets, spans = _has_offsets(column, style), {}
    for row, cell in cells.items():
        try:
            spans[row] = _span((cell,) if offsets else span_ends(cell), column, style)
        except BadCell as fault:
            raise InputError(
                f"{column.place(row) + ': the cell' if cell == UNSAVED else about(row)} {fault}"
            ) from None
    _refuse_half_converted(column, style)
    for row in [row for row in cells if "year" not in (date_parts(span_ends(cells[row])[0]) or {})][:1]:
        warn(f"{about(row)} is taken as {spans[row][0].text()}, and others alike")
    for row in [row for row, span in spans.items() if (style.near - span[0].at).days > 366][:1]:
        warn(f"{about(row)} is over a year before the start; check both")
    for row in _whole_days(column, cells):
        if spans[row][1].at.time() == time():
            spans[row] = (Moment(spans[row][0].at, True),) * 2
    return [spans.get(row) for row in range(len(column.cells))]


def _is_date(cell: str, style: DateStyle) -> bool:
    if is_number(cell):
        return style.near is not None and _COMPACT.fullmatch(cell) is not None
    return bool(date_parts(cell)) or split_amount(cell)[1] == CLOCK or _is_time(cell)


def _is_time(cell: str) -> bool:
    """`14h` alone is 14 hours."""
    return dates.is_time(cell) and not re.fullmatch(r"\d+h", cell.lower())


def _has_offsets(column: Column, style: DateStyle) -> bool:
    """Whether the column's `2027-03-22 14:00-03:00` are offsets from UTC, and not slots."""
    spans = {cell: ends for cell in column.cells if len(ends := span_ends(cell)) == 2}
    if not spans or not all("offset" in (date_parts(cell) or {}) for cell in spans):
        return False
    for cell, (first, last) in spans.items():
        with suppress(BadCell):
            at = dates.read_moment(first, style).at
            if at.time() <= (datetime.min + dates.time_of_day(last)).time():
                continue
            if style.zone and at.replace(tzinfo=style.zone).utcoffset() == -dates.time_of_day(last):
                return True
        raise InputError(
            f"{column.place(column.cells.index(cell))}: {quoted(cell)} may end in an offset from UTC, or be a slot "  # noqa: E501
            "overnight; write a T between the date and a time with an offset, and a slot as 22:00..06:00"
        )
    return False


def _span(ends: tuple[str, ...], column: Column, style: DateStyle) -> tuple[Moment, Moment]:
    assert style.near
    if fault := cell_fault(ends[0]):
        raise BadCell(fault)
    if len(ends) > 1 and column.field != "due_date":
        raise BadCell(f"is a span of time, and a {column.field} is one moment; give that")
    if dates.is_time(ends[0]) if len(ends) > 1 else _is_time(ends[0]):
        span = dates.read_span((f"{style.near.date()} {ends[0]}", *ends[1:]), style)
        if span[1].at < style.near:
            raise BadCell("is a time of day before the start, so it may be today or tomorrow; add its date")
        return span
    if not date_parts(ends[0]):
        raise BadCell(
            "is not a date; write it as 2027-03-18 or 2027-03-18 14:30, or leave the cell empty for none"
        )
    return dates.read_span(ends, style)


def _whole_days(column: Column, cells: dict[int, str]) -> list[int]:
    """The rows whose midnight is only how a program saves a date without a time."""
    midnight = re.compile(r"[ T](0?0:00(:00)?(?!:)|12:00(:00)? ?[aA])")
    midnights = [row for row, cell in cells.items() if midnight.search(cell) and len(span_ends(cell)) == 1]
    typed = [row for row in midnights if isinstance(cells[row], DateCell)]
    exported = len(midnights) == len(cells) and (len(cells) > 1 or ":00:00" in "".join(cells.values()))
    days = midnights if exported else typed
    if days and not (exported and typed):
        warn(
            f"{column.place(days[0])}: a date at 00:00 is taken as that whole day; for midnight itself, write "  # noqa: E501
            "24:00 of the day before"
        )
    return days


def _refuse_half_converted(column: Column, style: DateStyle) -> None:
    """A spreadsheet that expects the other order swaps the dates that it can, and leaves the rest as text."""
    typed = [cell for cell in column.cells if isinstance(cell, DateCell)]
    swappable = all(int(cell[8:10]) <= 12 for cell in typed) and any(
        cell[8:10] != cell[5:7] for cell in typed
    )
    for row, cell in enumerate(column.cells if swappable and not style.stated else ()):
        if "first" in (date_parts(cell) or {}):
            raise InputError(
                f"{column.place(row)}: {quoted(cell)} is text among date cells, so the spreadsheet may have "
                f"swapped day and month in those, such as {typed[0][:10]}; correct them, or if they are right, "  # noqa: E501
                "give --date-order"
            )
