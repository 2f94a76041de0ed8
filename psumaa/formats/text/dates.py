"""Dates and times of day as people write them.

dateutil reads the month names, the times and the offsets. It would also swap a day and a month that do not
fit, and fill in what is missing, so the shape of the date is settled here first.
"""

import re
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from functools import cache
from typing import Any, NamedTuple

from psumaa.formats.text.cells import BadCell, unaccented

DATE_ORDERS = ("dmy", "mdy")
WEEKDAYS = {
    name: day
    for day, names in enumerate(
        [
            "mon monday seg segunda",
            "tue tues tuesday ter terca",
            "wed weds wednesday qua quarta",
            "thu thur thurs thursday qui quinta",
            "fri friday sex sexta",
            "sat saturday sab sabado",
            "sun sunday dom domingo",
        ]
    )
    for name in names.split()
}
TIME_OF_DAY = (
    r"\d\d?(?:(?::\d\d(?::\d\d(?:[.,]\d{1,9})?)?)? ?[ap]\.?m\.?"
    r"|:\d\d(?::\d\d(?:[.,]\d{1,9})?)?(?: ?h)?|h(?:\d\d(?:min)?)?)"
)
MAX_YEARS = 20  # from the start of the plan; a date beyond is a placeholder or a slip

_MONTHS = (
    "jan january janeiro",
    "feb february fev fevereiro",
    "mar march marco",
    "apr april abr abril",
    "may mai maio",
    "jun june junho",
    "jul july julho",
    "aug august ago agosto",
    "sep sept september set setembro",
    "oct october out outubro",
    "nov november novembro",
    "dec december dez dezembro",
)
_MONTH = rf"(?P<month>{'|'.join(' '.join(_MONTHS).split())})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DATES = (
    r"(?P<year>\d{4})(?P<gap>[-/.])(?P<month>\d\d?|[a-z]{3})(?P=gap)(?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    rf"(?P<first>\d\d?)(?P<gap>[-/.])(?P<second>\d\d?)(?P=gap){_YEAR}",
    r"(?P<first>\d\d?)/(?P<second>\d\d?)",
    rf"(?P<day>\d\d?)[-/. ]{{0,2}}{_MONTH}(?:[-/, ]{{0,2}}{_YEAR})?",
    rf"{_MONTH}[-/ ]?(?P<day>\d\d?)[-/, ]{{1,2}}{_YEAR}",
    rf"{_MONTH} (?P<day>\d\d?)",
)
_SHAPES = [
    re.compile(
        rf"(?:(?P<weekday>{'|'.join(WEEKDAYS)})(?:-feira)?\.?,? )?{date}"
        rf"(?:(?:t|,? (?:- )?)(?P<time>{TIME_OF_DAY}) ?(?P<offset>z|utc|[-+]\d\d:?\d\d|-0\d|\+\d\d)?)?",
        re.ASCII,
    )
    for date in _DATES
]
_FILLERS = re.compile(r"(?<=\d)(?:st|nd|rd|th|o)\b|\b(?:de|of|as|at) ")


class Moment(NamedTuple):
    """A time on the plant's wall clock. Without a time of day, it is midnight and stands for the day."""

    at: datetime
    whole_day: bool

    @property
    def end(self) -> datetime:
        return self.at + timedelta(days=self.whole_day)

    def text(self) -> str:
        return self.at.date().isoformat() if self.whole_day else self.at.isoformat(" ").removesuffix(":00")


class DateStyle(NamedTuple):
    """What a date may leave open: the order of day and month, the year, and the plant's time zone."""

    order: str | None = None
    near: datetime | None = None
    zone: tzinfo | None = None


def date_parts(cell: str) -> dict[str, str] | None:
    """The parts of a cell that has the shape of a date."""
    text = _FILLERS.sub("", " ".join(unaccented(cell).split())) if len(cell) <= 80 else ""
    match = next(filter(None, (shape.fullmatch(text) for shape in _SHAPES)), None)
    return {key: part for key, part in match.groupdict().items() if part} if match else None


def shown_order(cell: str) -> str | None:
    """The order of day and month, if the cell is a date that can be read only one way."""
    parts = date_parts(cell) or {}
    first, second = int(parts.get("first", 0)), int(parts.get("second", 0))
    if not 1 <= min(first, second) <= 12 < max(first, second) <= 31:
        return None
    return "dmy" if first > 12 else "mdy"


def read_moment(cell: str, style: DateStyle) -> Moment:
    """A date, with or without a time of day. Raises BadCell."""
    parts = date_parts(cell)
    if not parts:
        raise BadCell("is not a date; write it as 2027-03-18 or 2027-03-18 14:30")
    at = _day(parts, style.order or shown_order(cell), style.near)
    _require_near(at, style.near, short_year=len(parts.get("year", "")) == 2)
    if "weekday" in parts and WEEKDAYS[parts["weekday"]] != at.weekday():
        raise BadCell(f"is read as {at:%Y-%m-%d}, which is not that day of the week; correct one of them")
    at += time_of_day(parts["time"]) if "time" in parts else timedelta()
    if "offset" in parts:
        if style.zone is None:
            raise BadCell("has a time zone; name the plant's own, as in --time-zone America/Sao_Paulo")
        at = at.replace(tzinfo=offset_of(cell)).astimezone(style.zone).replace(tzinfo=None)
    return Moment(at, "time" not in parts)


def offset_of(cell: str) -> tzinfo | None:
    """The offset from UTC that a date names."""
    offset = (date_parts(cell) or {}).get("offset")
    if offset is None:
        return None
    with suppress(ValueError):
        parsed = _parser().parse(f"2000-01-01 00:00 {offset.upper()}")
        if parsed.utcoffset() is not None:
            return parsed.tzinfo
    raise BadCell("has an offset that no time zone has; correct it")


def time_of_day(text: str) -> timedelta:
    """The time since midnight, to the second, of a text that matches TIME_OF_DAY. 24:00 ends the day."""
    if re.fullmatch(r"24(:00(:00)?|h(00)?)", text):
        return timedelta(days=1)
    midnight = datetime(2000, 1, 1)
    clock = re.sub(r"^(\d+)h(\d*).*", lambda match: f"{match[1]}:{match[2] or '00'}", text).rstrip(" h")
    try:
        since = _parser().parse(re.sub(r"\.(?!\d)", "", clock), default=midnight) - midnight
    except (ValueError, OverflowError):
        since = None
    if since is None or since.days:
        raise BadCell("has a time of day that does not exist; give one from 00:00 to 24:00")
    return timedelta(seconds=round(since.total_seconds()))


def _day(parts: dict[str, str], order: str | None, near: datetime | None) -> datetime:
    if "first" in parts:
        day, month = parts["first"], parts["second"]
        if order is None and int(day) != int(month) and max(int(day), int(month)) <= 12:
            raise BadCell(
                "may have the day or the month first, and no other date shows which; "
                "give --date-order dmy or --date-order mdy"
            )
        day, month = (month, day) if order == "mdy" else (day, month)
    else:
        day, month = parts["day"], parts["month"]
    if "year" in parts:
        years = [int(parts["year"]) + 2000 * (len(parts["year"]) == 2)]
    elif near is None:
        raise BadCell("has no year; add it")
    else:
        years = [near.year - 1, near.year, near.year + 1]
    number = int(month) if month.isdigit() else _parser().info.month(month) or 0
    days = []
    for year in years:
        with suppress(ValueError):
            days.append(datetime(year, number, int(day)))
    if not days:
        hint = f" in the order {order}" if order and "first" in parts else ""
        raise BadCell(f"is no day of the calendar{hint}; correct it")
    return min(days, key=lambda found: abs(found - (near or found)))


def _require_near(at: datetime, near: datetime | None, short_year: bool) -> None:
    if near is None and not 1900 < at.year < 2200:
        raise BadCell(f"is in the year {at.year}; correct it")
    if near and short_year and abs((at - near).days) > 366:  # 27/03/23 may have the year first
        raise BadCell(f"is read as {at:%Y-%m-%d}, over a year from the start; write the year in four digits")
    if near and abs(at.year - near.year) > MAX_YEARS:
        raise BadCell(
            f"is more than {MAX_YEARS} years from the start; correct it, or leave it out if it stands for "
            "none"
        )


@cache
def _parser() -> Any:
    from dateutil import parser

    class Bilingual(parser.parserinfo):
        MONTHS = [tuple(names.split()) for names in _MONTHS]  # noqa: RUF012

    return parser.parser(Bilingual())
