"""Columns of due dates, release dates and deadlines, which hold either dates or plain times."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time

from psumaa.errors import InputError
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import Row
from psumaa.formats.tables.header import Header
from psumaa.formats.tables.job_rows import MOMENT_FIELDS
from psumaa.formats.text.amounts import CLOCK, split_amount
from psumaa.formats.text.cells import UNSAVED, UNSAVED_FAULT, BadCell, DateCell, folded
from psumaa.formats.text.dates import TIME_OF_DAY, DateStyle, Moment, date_parts, read_moment, time_of_day
from psumaa.formats.text.files import quoted, warn
from psumaa.formats.text.numbers import Block, Place, is_number

_NONE = {"", "-", "--", "\u2013", "\u2014", "n/a", "none", "nat", "null", "sem prazo", "sem data"}
_COMPACT = re.compile(r"(20[0-9]{2}|9999)(0[1-9]|1[0-2])[0-3][0-9]")
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_ADD_START = (
    'say when the plan begins, as in --start "2027-03-18 08:00" --time-unit h, and add --shifts '
    '"Mon-Fri 08:00-17:00" unless the machine always works'
)


def is_blank(cell: str) -> bool:
    return len(cell) < 12 and folded(cell) in _NONE


def date_blocks(header: Header, rows: list[Row]) -> Iterator[Block]:
    """The cells that may show the order of day and month: in other columns, only those with a full year."""
    for column in range(len(header.cells)):
        cells, place = header.block(rows, column)
        if header.fields.get(column) in MOMENT_FIELDS:
            yield cells, place
        elif column not in header.fields and column not in header.ignored:
            yield [cell if re.search(r"[-/.]20\d\d\b", cell[:30]) else "" for cell in cells], place


def read_dates(
    cells: Sequence[str], place: Place, unit: str | None, style: DateStyle, options: ReadOptions
) -> list[Moment | None] | None:
    """The column's dates, with None for a blank. None if it holds plain times instead."""
    filled = {row: cell for row, cell in enumerate(cells) if not is_blank(cell)}
    dated = [row for row, cell in filled.items() if _is_date(cell, style.near is not None)]
    if style.near is None:
        if dated:
            raise InputError(
                f"{place(dated[0])}: {quoted(cells[dated[0]])} is a calendar date or a time of day; "
                f"{_ADD_START}"
            )
        if filled and all(map(_COMPACT.fullmatch, filled.values())):
            row = next(iter(filled))
            warn(f"{place(row)}: {cells[row]} is read as a number; if it is a date, give --start")
        return None
    if not dated and all(is_number(split_amount(cell)[0]) for cell in filled.values()):
        _refuse_date_numbers(filled, place, unit, style.near)
        return None
    moments = {row: _moment(cell, place(row), style) for row, cell in filled.items()}
    _refuse_half_converted(filled, place, options)
    if rows := [row for row in filled if "year" not in (date_parts(cells[row]) or {})]:
        warn(
            f"{place(rows[0])}: {quoted(cells[rows[0]])} is taken as {moments[rows[0]].text()}, and others "
            "alike"
        )
    if rows := [row for row, moment in moments.items() if (style.near - moment.at).days > 366]:
        warn(f"{place(rows[0])}: {quoted(cells[rows[0]])} is over a year before the start; check both")
    days = _whole_days(filled, moments, place)
    return [Moment(moments[row].at, True) if row in days else moments.get(row) for row in range(len(cells))]


def _is_date(cell: str, has_start: bool) -> bool:
    if is_number(cell):
        return has_start and _COMPACT.fullmatch(cell) is not None
    return bool(date_parts(cell)) or split_amount(cell)[1] == CLOCK or _is_time(cell)


def _is_time(cell: str) -> bool:
    """`14h` alone is 14 hours."""
    return (
        not re.fullmatch(r"\d+h", cell.lower())
        and re.fullmatch(TIME_OF_DAY, cell.lower(), re.ASCII) is not None
    )


def _moment(cell: str, place: str, style: DateStyle) -> Moment:
    assert style.near
    try:
        if cell == UNSAVED:
            raise BadCell(UNSAVED_FAULT)
        if _is_time(cell):
            at = datetime.combine(style.near, time()) + time_of_day(cell.lower())
            if at < style.near:
                raise BadCell(
                    "is a time of day before the start, so it may be today or tomorrow; add its date"
                )
            return Moment(at, False)
        if not date_parts(cell):
            raise BadCell(
                "is not a date; write it as 2027-03-18 or 2027-03-18 14:30, or leave the cell empty for none"
            )
        return read_moment(cell, style)
    except BadCell as fault:
        raise InputError(f"{place}: {'the cell' if cell == UNSAVED else quoted(cell)} {fault}") from None


def _whole_days(cells: dict[int, str], moments: dict[int, Moment], place: Place) -> list[int]:
    """The rows whose midnight is only how a program saves a date without a time."""
    timed = [row for row, moment in moments.items() if not moment.whole_day]
    midnights = [row for row in timed if re.search(r"[ T](0?0:00(:00)?(?!:)|12:00(:00)? ?[aA])", cells[row])]
    typed = [row for row in midnights if isinstance(cells[row], DateCell)]
    exported = len(midnights) == len(cells) and (len(cells) > 1 or ":00:00" in "".join(cells.values()))
    days = midnights if exported else typed
    if days and not (exported and typed):
        warn(
            f"{place(days[0])}: a date at 00:00 is taken as that whole day; for midnight itself, write "
            "24:00 of the day before"
        )
    return [row for row in days if moments[row].at.time() == time()]


def _refuse_date_numbers(cells: dict[int, str], place: Place, unit: str | None, start: datetime) -> None:
    """Numbers that count days from 1900, or weeks from the new year, and not time from the start."""
    row = next(iter(cells), 0)
    if cells and unit == "week":
        raise InputError(f"{place(row)}: this may be a week of the year or a count of weeks; give a date")
    today = (start.date() - _SPREADSHEET_EPOCH).days
    days = [re.fullmatch(r"([0-9]{5})([.,][0-9]*)?", cell) for cell in cells.values()]
    if days and not unit and all(day and abs(int(day[1]) - today) < 1000 for day in days):
        raise InputError(
            f"{place(row)}: {cells[row]} looks like a spreadsheet's number for a date; format the column as "
            "dates, or if it is a time from the start, put its unit in the header, as in (min)"
        )


def _refuse_half_converted(cells: dict[int, str], place: Place, options: ReadOptions) -> None:
    """A spreadsheet that expects the other order swaps the dates that it can, and leaves the rest as text."""
    typed = [cell for cell in cells.values() if isinstance(cell, DateCell)]
    texts = [row for row, cell in cells.items() if "first" in (date_parts(cell) or {})]
    swappable = all(int(cell[8:10]) <= 12 for cell in typed) and any(
        cell[8:10] != cell[5:7] for cell in typed
    )
    if texts and swappable and not options.date_order:
        raise InputError(
            f"{place(texts[0])}: {quoted(cells[texts[0]])} is text among date cells, so the spreadsheet "
            f"may have swapped day and month in those, such as {typed[0][:10]}; correct them, or if they "
            "are right, give --date-order"
        )
