"""The calendar that the flags describe, and the order of day and month that the dates show."""

from collections.abc import Iterable
from datetime import tzinfo
from zoneinfo import ZoneInfo

from psumaa.errors import InputError
from psumaa.formats.calendar.shifts import closed_ends, read_closed
from psumaa.formats.calendar.working_time import Calendar
from psumaa.formats.options import ReadOptions
from psumaa.formats.text.cells import BadCell
from psumaa.formats.text.dates import DateStyle, offset_of, read_moment, shown_order
from psumaa.formats.text.files import quoted
from psumaa.formats.text.numbers import Block


def read_calendar(options: ReadOptions, dates: Iterable[Block] = ()) -> tuple[Calendar | None, DateStyle]:
    """The calendar, if there is a start, and how to read the dates of the file."""
    if options.start is None:
        if options.shifts or options.closed:
            raise InputError(
                '--shifts and --closed need the start of the plan, as in --start "2027-03-18 08:00"'
            )
        return None, DateStyle()
    order = options.date_order or date_order(dates)
    ends = [end for text in options.closed for span in closed_ends(text) for end in span]
    flags = [([options.start], lambda _: "--start"), (ends, lambda _: "--closed")]
    flag_order = order or date_order(flags)  # how someone types says nothing of how a program exports
    try:
        zone = _zone(options.time_zone) if options.time_zone else offset_of(options.start)
        start = read_moment(options.start, DateStyle(flag_order, None, zone)).at
    except BadCell as fault:
        raise InputError(f"--start {quoted(options.start)} {fault}") from None
    closed = read_closed(options.closed, DateStyle(flag_order, start, zone))
    return Calendar(start, options.shifts, closed), DateStyle(order, start, zone)


def date_order(blocks: Iterable[Block]) -> str | None:
    """The order that the dates show, if any does. Both at once are refused."""
    shown: dict[str, str] = {}
    for cells, place in blocks:
        for cell in dict.fromkeys(cells):
            if (order := shown_order(cell)) and order not in shown:
                shown[order] = f"{place(cells.index(cell))}: {quoted(cell)}"
    if len(shown) > 1:
        raise InputError(
            f"{shown['dmy']} has the day first, but {shown['mdy']} the month; write all dates alike, "
            "or give --date-order"
        )
    return next(iter(shown), None)


def _zone(name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"there is no time zone {quoted(name)}; give one such as America/Sao_Paulo"
        ) from None
