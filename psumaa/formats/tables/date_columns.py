"""Columns of due dates, release dates and deadlines, which hold either dates or plain times."""

import re
from contextlib import suppress
from datetime import datetime, time

from psumaa.formats.sheets.sheet import EPOCH
from psumaa.formats.tables import hints
from psumaa.formats.tables.header import Column
from psumaa.formats.text import dates
from psumaa.formats.text.amounts import CLOCK, is_amount, split_amount
from psumaa.formats.text.cells import BadCell, DateCell, cell_fault, folded
from psumaa.formats.text.dates import DateStyle, Moment, date_parts, span_ends
from psumaa.formats.text.files import warn
from psumaa.formats.text.numbers import is_number

_NONE = {"", "-", "--", "\u2013", "\u2014", "n/a", "none", "nat", "null", "sem prazo", "sem data"}
_COMPACT = re.compile(r"(20[0-9]{2}|9999)(0[1-9]|1[0-2])[0-3][0-9]")
_MIDNIGHT = re.compile(r"[ T](0?0:00(:00)?(?!:)|12:00(:00)? ?[aA])")
_ADD_START = (
    'say when the plan begins, as in --start "2027-03-18 08:00" --time-unit h, and add --shifts '
    '"Mon-Fri 08:00-17:00" unless the machine always works'
)


def is_blank(cell: str) -> bool:
    return len(cell) < 12 and folded(cell) in _NONE


def read_dates(column: Column, style: DateStyle) -> dict[int, tuple[Moment, Moment]]:
    """The first and last moment of each row that is not blank. Nothing if the column holds plain times."""
    cells = {row: cell for row, cell in enumerate(column.cells) if not is_blank(cell)}
    dated = next((row for row, cell in cells.items() if _is_date(span_ends(cell)[0], style)), None)
    if style.near is None:
        if dated is not None:
            raise column.error(f"is a calendar date or a time of day; {_ADD_START}", dated)
        if cells and all(map(_COMPACT.fullmatch, cells.values())):
            row, cell = min(cells.items())
            warn(f"{column.place(row)}: {cell} is read as a number; if it is a date, give --start")
        return {}
    if dated is None and all(map(is_amount, cells.values())):
        _refuse_date_numbers(column, cells, style.near)
        return {}
    offsets, spans = _has_offsets(column, style), {}
    for row, cell in cells.items():
        try:
            spans[row] = _span((cell,) if offsets else span_ends(cell), column, style)
        except BadCell as fault:
            raise column.error(str(fault), row) from None
    _refuse_half_converted(column, style)
    if rows := [row for row, cell in cells.items() if "year" not in (date_parts(span_ends(cell)[0]) or {})]:
        column.warn(f"is taken as {spans[rows[0]][0].text()}, and others alike", rows[0])
    if rows := [row for row, (first, _) in spans.items() if (style.near - first.at).days > 366]:
        column.warn("is over a year before the start; check both", rows[0])
    for row in _whole_days(column, cells):
        if spans[row][0] == spans[row][1] and spans[row][0].at.time() == time():
            day = Moment(spans[row][0].at, True)
            spans[row] = day, day
    return spans


def _is_date(cell: str, style: DateStyle) -> bool:
    if is_number(cell):
        return style.near is not None and _COMPACT.fullmatch(cell) is not None
    return bool(date_parts(cell)) or split_amount(cell)[1] == CLOCK or _is_time(cell)


def _is_time(cell: str) -> bool:
    """`14h` alone is 14 hours."""
    return dates.is_time(cell) and not re.fullmatch(r"\d+h", cell.lower())


def _has_offsets(column: Column, style: DateStyle) -> bool:
    """`2027-03-22 14:00-03:00` is a slot if it runs forward, and has an offset if that is the plant's."""
    spans = {row: ends for row, cell in enumerate(column.cells) if len(ends := span_ends(cell)) == 2}
    if not all("offset" in (date_parts(column.cells[row]) or {}) for row in spans):
        return False
    for row, (first, last) in spans.items():
        with suppress(BadCell):
            at, after = dates.read_moment(first, style).at, dates.time_of_day(last)
            if at.time() <= (datetime.min + after).time():
                continue
            if at.replace(tzinfo=style.zone).utcoffset() == -after:
                return True
        fix = "write a T between the date and a time with an offset, and a slot as 22:00..06:00"
        raise column.error(f"may end in an offset from UTC, or be a slot overnight; {fix}", row)
    return False


def _span(ends: tuple[str, ...], column: Column, style: DateStyle) -> tuple[Moment, Moment]:
    assert style.near
    if len(ends) > 1 and column.field != "due_date":
        raise BadCell(f"is a span of time, and a {column.field} is one moment; give that")
    if date_parts(ends[0]):
        return dates.read_span(ends, style)
    if len(ends) == 1 and not _is_time(ends[0]):
        fix = "write it as 2027-03-18 or 2027-03-18 14:30, or leave the cell empty for none"
        raise BadCell(cell_fault(ends[0]) or f"is not a date; {fix}")
    span = dates.read_span((f"{style.near.date()} {ends[0]}", *ends[1:]), style)
    if span[1].at < style.near:
        raise BadCell("is a time of day before the start, so it may be today or tomorrow; add its date")
    return span


def _whole_days(column: Column, cells: dict[int, str]) -> list[int]:
    """The rows whose midnight is only how a program saves a date without a time."""
    midnights = [row for row, cell in cells.items() if _MIDNIGHT.search(cell)]
    typed = [row for row in midnights if isinstance(cells[row], DateCell)]
    exported = len(midnights) == len(cells) and (len(cells) > 1 or ":00:00" in "".join(cells.values()))
    days = midnights if exported else typed
    if days and not (exported and typed) and len(span_ends(cells[days[0]])) == 1:
        column.warn("is taken as that whole day; for midnight itself, write 24:00 of the day before", days[0])
    return days


def _refuse_date_numbers(column: Column, cells: dict[int, str], start: datetime) -> None:
    """Numbers that count days from 1900 or weeks from the new year, or are a date's six digits."""
    unit, today = hints.time_unit(column.name), (start - EPOCH).days

    def is_date(cell: str) -> bool:
        if re.fullmatch("[0-9]{6}", cell):
            return min(abs(int(year) - start.year % 100) for year in (cell[:2], cell[4:])) < 2
        return bool(re.fullmatch(r"[0-9]{5}([.,][0-9]*)?", cell)) and abs(int(cell[:5]) - today) < 1000

    if cells and unit == "week":
        raise column.error("may be a week of the year or a count of weeks; give a date", min(cells))
    if cells and not unit and all(map(is_date, cells.values())):
        fix = "write dates, or if it is a time from the start, put its unit in the header, as in (min)"
        raise column.error(f"looks like a spreadsheet's number for a date; {fix}", min(cells))


def _refuse_half_converted(column: Column, style: DateStyle) -> None:
    """A spreadsheet that expects the other order swaps the dates that it can, and leaves the rest as text."""
    typed = [cell for cell in column.cells if isinstance(cell, DateCell)]
    texts = [row for row, cell in enumerate(column.cells) if "first" in (date_parts(cell) or {})]
    swappable = all(int(cell[8:10]) <= 12 for cell in typed) and any(
        cell[8:10] != cell[5:7] for cell in typed
    )
    if texts and swappable and not style.stated:
        raise column.error(
            "is text among date cells, so the spreadsheet may have swapped day and month in those, such as "
            f"{typed[0][:10]}; correct them, or if they are right, give --date-order",
            texts[0],
        )
