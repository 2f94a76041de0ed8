"""A machine's calendar, as an exact change of clock between dates and seconds of working time.

Dates are on the plant's wall clock, where every day has 24 hours.
"""

import math
import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta, tzinfo
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any
from zoneinfo import ZoneInfo

from psumaa.errors import InputError
from psumaa.formats.options import ReadOptions
from psumaa.formats.text import dates
from psumaa.formats.text.amounts import CLOCK, UNIT_NAMES
from psumaa.formats.text.cells import BadCell, unaccented
from psumaa.formats.text.dates import TIME_OF_DAY, UNTIL, WEEKDAYS, DateStyle
from psumaa.formats.text.files import quoted, warn
from psumaa.formats.text.numbers import Block

DAY = 24 * 3600
WEEK = 7 * DAY

Span = tuple[int, int]

_MONDAY = datetime(2001, 1, 1)
_SECOND = timedelta(seconds=1)
_FURTHEST = 200 * 366 * DAY
_SECONDS = {"s": 1, CLOCK: 1, "min": 60, "h": 3600}

_GROUPS = {"daily": range(7), "every day": range(7), "todos os dias": range(7), "weekdays": range(5)}
_DAY = rf"({'|'.join(sorted(WEEKDAYS, key=len, reverse=True))})(?:-feira)?\b\.?"
_DAYS = re.compile(rf"{_DAY}(?:{UNTIL}{_DAY})?:?|({'|'.join(_GROUPS)}):?")
_HOURS = re.compile(rf"({TIME_OF_DAY}|\d\d?){UNTIL}({TIME_OF_DAY}|\d\d?)(?![\w:.])", re.ASCII)
_GAP = re.compile(r"(?:[ ,&]|\b(?:and|e)\b)*")
_EXAMPLE = 'write it as "Mon-Fri 08:00-12:00,13:00-17:00"'


class Calendar:
    """`start` is time 0. Without shifts the machine works throughout, but for the closed spans."""

    def __init__(
        self, start: datetime, shifts: Sequence[str] = (), closed: Sequence[tuple[datetime, datetime]] = ()
    ) -> None:
        self.start, self.shifts, self.closed = start, tuple(shifts), tuple(closed)
        self._week = read_shifts(shifts) or ((0, WEEK),)
        self._worked = [0, *accumulate(end - begin for begin, end in self._week)]  # before each shift
        self._stops = [(self._in_shifts(begin), self._in_shifts(end)) for begin, end in self.closed]
        self._lost = [0, *accumulate(end - begin for begin, end in self._stops)]  # before each stop
        self._stopped_at = [begin - lost for (begin, _), lost in zip(self._stops, self._lost, strict=False)]
        self._zero = self._open(start)
        if not self.working(start + timedelta(days=366)):
            raise InputError("the machine is never open in the year after --start; correct --closed")

    def working(self, at: datetime) -> int:
        """The seconds of working time from the start, negative before it."""
        return self._open(at) - self._zero

    def moment(self, seconds: Fraction | int, *, begins: bool) -> datetime:
        """The date of a working time. At a break, work `begins` after it, and ends before it."""
        side: Callable[..., int] = bisect_right if begins else bisect_left
        worked = Fraction(seconds + self._zero)
        weeks, rest = divmod(worked + self._lost[side(self._stopped_at, worked)], self._worked[-1])
        if rest == 0 and not begins:
            weeks, rest = weeks - 1, Fraction(self._worked[-1])
        shift = side(self._worked, rest) - 1
        since = weeks * WEEK + self._week[shift][0] + rest - self._worked[shift]
        if abs(since - (self.start - _MONDAY) // _SECOND) > _FURTHEST:
            raise InputError("a time is over 200 years from the start; check the numbers and --time-unit")
        return _MONDAY + math.floor(since + Fraction(1, 2)) * _SECOND

    def opens(self, at: datetime) -> datetime:
        """The first moment from this one on at which the machine works."""
        return self.moment(self.working(at), begins=True)

    def breaks(self, begin: datetime, end: datetime) -> Iterator[tuple[datetime, datetime]]:
        """The spans between two dates in which the machine does not work."""
        at = begin
        while at < end:
            opens = self.opens(at)
            if opens > at:
                yield at, min(opens, end)
            at = self._closes(opens)

    @property
    def week_length(self) -> int:
        """The working seconds of a week with no closed day."""
        return self._worked[-1]

    @property
    def day_length(self) -> int | None:
        """The working seconds of a working day, if all are as long, counted from any one time of day."""
        for turn in (0, *(begin % DAY for begin, _ in self._week)):
            marks = [self._in_shifts(_MONDAY + (day * DAY + turn) * _SECOND) for day in range(8)]
            lengths = {after - before for before, after in pairwise(marks)} - {0}
            if len(lengths) == 1:
                return lengths.pop()
        return None

    def _in_shifts(self, at: datetime) -> int:
        weeks, rest = divmod((at - _MONDAY) // _SECOND, WEEK)
        return weeks * self._worked[-1] + _covered(self._week, self._worked, rest)

    def _open(self, at: datetime) -> int:
        seconds = self._in_shifts(at)
        return seconds - _covered(self._stops, self._lost, seconds)

    def _closes(self, at: datetime) -> datetime:
        """The end of the shift at an open time, or the start of a closed span if that is sooner."""
        rest = (at - _MONDAY) // _SECOND % WEEK
        end = at + (next(end for _, end in self._week if end > rest) - rest) * _SECOND
        return min([end, *(begin for begin, _ in self.closed if begin > at)])


def _covered(spans: Sequence[Span], before: Sequence[int], point: int) -> int:
    """How much of the ordered spans lies before a point."""
    last = bisect_right(spans, point, key=lambda span: span[0]) - 1
    return before[last] + min(point, spans[last][1]) - spans[last][0] if last >= 0 else 0


def unit_seconds(unit: str, calendar: Calendar | None, place: str) -> int:
    """The working seconds in a unit of time."""
    if unit in _SECONDS:
        return _SECONDS[unit]
    length = calendar and (calendar.day_length if unit == "d" else calendar.week_length)
    if not length:
        why = "the days of --shifts differ in length" if calendar else "there is no calendar"
        raise InputError(
            f"{place}: this goes by {UNIT_NAMES[unit]}, whose working hours are not known, as {why}; "
            f"convert it to hours{'' if calendar else ', or give --start and --shifts'}"
        )
    if length != (DAY if unit == "d" else WEEK):
        warn(f"a {UNIT_NAMES[unit][:-1]} counts as the {length / 3600:g} working hours of --shifts")
    return length


def read_calendar(options: ReadOptions, blocks: Iterable[Block] = ()) -> tuple[Calendar | None, DateStyle]:
    """The calendar of the flags, if there is a start, and how to read the dates in the blocks of a file."""
    if options.start is None:
        if options.shifts or options.closed:
            raise InputError(
                '--shifts and --closed need the start of the plan, as in --start "2027-03-18 08:00"'
            )
        return None, DateStyle()
    order = options.date_order or dates.date_order(blocks)
    closed = [span for text in options.closed for span in _listed(text)]
    flags = [([options.start], lambda _: "--start"), (closed, lambda _: "--closed")]
    # How someone types says nothing of how a program exports, so the flags give the file no order.
    style = DateStyle(order or dates.date_order(flags), stated=options.date_order)
    try:
        zone = _zone(options.time_zone) if options.time_zone else dates.offset_of(options.start)
        start = dates.read_moment(options.start, style._replace(zone=zone)).at
    except BadCell as fault:
        raise InputError(f"--start {quoted(options.start)} {fault}") from None
    if str(start.year) not in options.start:
        warn(f"--start is read as {start:%Y-%m-%d}; if that is wrong, write the year in four digits")
    style = style._replace(near=start, zone=zone)
    stops = _merged(_closed_span(text, style) for text in closed)
    return Calendar(start, options.shifts, stops), style._replace(order=order)


def _zone(name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"there is no time zone {quoted(name)}; give one such as America/Sao_Paulo"
        ) from None


def _listed(text: str) -> list[str]:
    """The days or spans of one `--closed`. A date may hold a comma itself."""
    return [text] if dates.date_parts(dates.span_ends(text)[0]) else re.split(" *[,;] *", text)


def _closed_span(text: str, style: DateStyle) -> tuple[datetime, datetime]:
    """A day is closed from midnight to midnight, and `A..B` takes in both days."""
    try:
        first, last = dates.read_span(dates.span_ends(text), style)
        if first.at >= last.end:
            raise BadCell("closes nothing; give a day, or A..B with A before B")
    except BadCell as fault:
        raise InputError(f"--closed {quoted(text)} {fault}") from None
    return first.at, last.end


def read_shifts(texts: Iterable[str]) -> tuple[Span, ...]:
    """The working spans of a week, in seconds from Monday 00:00. A night shift begins on the day named."""
    spans: list[Span] = []
    for text in texts:
        try:
            clauses = " ".join(unaccented(text).split()).strip("; ").split(";")
            spans += [span for clause in clauses for span in _spans(clause)]
        except BadCell as fault:
            raise InputError(f"--shifts {quoted(text)} {fault}") from None
    past_sunday = [(0, end - WEEK) for _, end in spans if end > WEEK]
    return _merged([*((start, min(end, WEEK)) for start, end in spans), *past_sunday])


def _merged(spans: Iterable[tuple[Any, Any]]) -> tuple[tuple[Any, Any], ...]:
    """In order, with those that touch or overlap made one."""
    result: list[tuple[Any, Any]] = []
    for start, end in sorted(spans):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(end, result[-1][1])
        else:
            result.append((start, end))
    return tuple(result)


def _spans(clause: str) -> list[Span]:
    """Days and then their hours, any number of times. Days alone work throughout, and hours alone daily."""
    groups: list[tuple[list[int], list[Span]]] = []
    rest = clause
    while rest := rest[len(_GAP.match(rest)[0]) :]:  # type: ignore[index]
        if match := _DAYS.match(rest):
            if not groups or groups[-1][1]:
                groups.append(([], []))
            groups[-1][0].extend(_days(*match.groups()))
        elif match := _HOURS.match(rest):
            groups = groups or [([], [])]
            groups[-1][1].append(_hours(*match.groups()))
        else:
            raise BadCell(f"is not understood from {quoted(rest)} on; {_EXAMPLE}")
        rest = rest[match.end() :]
    if not groups:
        raise BadCell(f"names no shift, so the machine would never work; {_EXAMPLE}")
    if len(groups) > 1 and not all(days and hours for days, hours in groups):
        raise BadCell(f"does not have days before each of its hours; {_EXAMPLE}")
    return [
        (day * DAY + start, day * DAY + end)
        for days, hours in groups
        for day in set(days) or range(7)
        for start, end in hours or [(0, DAY)]
    ]


def _days(first: str | None, last: str | None, group: str | None) -> Iterable[int]:
    if first is None:
        return _GROUPS[group or ""]
    count = (WEEKDAYS[last or first] - WEEKDAYS[first]) % 7 + 1
    return [(WEEKDAYS[first] + day) % 7 for day in range(count)]


def _hours(first: str, last: str) -> Span:
    start = dates.time_of_day(first)
    return start // _SECOND, (start + dates.shift_length(first, last)) // _SECOND
