"""Dates and times of day as people write them.

dateutil reads the times and the offsets. It would swap a day and a month that do not fit, and fill in what
is missing, so the day is read here.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from functools import lru_cache
from typing import Any, NamedTuple

from psumaa.errors import InputError
from psumaa.formats.text.cells import BadCell, unaccented
from psumaa.formats.text.files import quoted
from psumaa.formats.text.numbers import Block

DATE_ORDERS = ("dmy", "mdy", "ymd")
_WEEKDAYS = (
    "mo mon monday seg segunda montag lun lunes lundi",
    "tu tue tues tuesday ter terca di dienstag mar martes mardi",
    "we wed weds wednesday qua quarta mi mittwoch mie miercoles mer mercredi",
    "th thu thur thurs thursday qui quinta do donnerstag jue jueves jeu jeudi",
    "fr fri friday sex sexta freitag vie viernes ven vendredi",
    "sa sat saturday sab sabado samstag sam samedi",
    "su sun sunday dom domingo so sonntag dim dimanche",
)
WEEKDAYS = {name: day for day, names in enumerate(_WEEKDAYS) for name in names.split()}
TIME_OF_DAY = (
    r"\d\d?(?:(?::\d\d(?::\d\d(?:[.,]\d{1,9})?)?)? ?[ap]\.?m\.?"
    r"|:\d\d(?::\d\d(?:[.,]\d{1,9})?)?(?: ?h)?|h(?:\d\d(?:min)?)?)"
)
UNTIL = r"(?: ?(?:-|\.\.|\u2013|\u2014) ?| (?:to|a|as|ate|bis) )"
MAX_YEARS = 20  # from the start of the plan; a date beyond is a placeholder or a slip

_MONTH_NAMES = (
    "jan january janeiro januar ene enero janv janvier",
    "feb february fev fevereiro februar febrero fevr fevrier",
    "mar march marco marz mrz marzo mars",
    "apr april abr abril avr avril",
    "may mai maio mayo",
    "jun june junho juni junio juin",
    "jul july julho juli julio juil juillet",
    "aug august ago agosto aout",
    "sep sept september set setembro septiembre septembre",
    "oct october out outubro okt oktober octubre octobre",
    "nov november novembro noviembre novembre",
    "dec december dez dezembro dezember dic diciembre decembre",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DATES = (
    r"(?P<year>\d{4})(?P<gap>[-/.])(?P<month>\d\d?|[a-z]{3})(?P=gap)(?P<day>\d\d?)",
    r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)",
    rf"(?P<first>\d\d?)(?P<gap>[-/.])(?P<second>\d\d?)(?P=gap){_YEAR}",
    r"(?P<first>\d\d?)/(?P<second>\d\d?)",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.",
    rf"(?P<day>\d\d?)[-/. ]{{0,2}}{_MONTH}(?:[-/, ]{{0,2}}{_YEAR})?",
    rf"{_MONTH}[-/ ]?(?P<day>\d\d?)[-/, ]{{1,2}}{_YEAR}",
    rf"{_MONTH} (?P<day>\d\d?)",
)
_OFFSET = r"z|utc|\+\d\d(?::?\d\d)?|-(?:0\d|1[01]):?\d\d|-0\d"  # no plant is further west
_SHAPES = [
    re.compile(
        rf"(?:(?P<weekday>{'|'.join(WEEKDAYS)})(?:-feira)?\.?,? )?{date}"
        rf"(?:(?:t|,? (?:- )?)(?P<time>{TIME_OF_DAY}) ?(?P<offset>{_OFFSET})?)?",
        re.ASCII,
    )
    for date in _DATES
]
_FILLERS = re.compile(r"(?<=\d)(?:st|nd|rd|th|o)\b|\b(?:de|of|as|at|um) ")
_SLOT = re.compile(rf"(?:(.+?)(?:,? |(?<=\d)t))??({TIME_OF_DAY}|\d\d?){UNTIL}({TIME_OF_DAY}|\d\d?)", re.ASCII)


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
    """What a date may leave open: the order of day and month, the year, and the plant's time zone.

    The order is the one that other dates show, unless the user has `stated` it.
    """

    order: str | None = None
    near: datetime | None = None
    zone: tzinfo | None = None
    stated: str | None = None


def _plain(cell: str) -> str:
    """In lower case, with a colon in each time of day that follows a date, as in `14.30` and `14 Uhr`."""
    text = re.sub(r"(?<=\d)(?<![:.]\d\d) uhr\b", "h", " ".join(unaccented(cell).split())).replace(" uhr", "")
    return re.sub(r"(?<=[ \u2013-])(\d\d?)\.(\d\d)(?![.\d])", r"\1:\2", text)


@lru_cache(maxsize=1 << 13)
def date_parts(cell: str) -> dict[str, str] | None:
    """The parts of a cell that has the shape of a date."""
    text = _FILLERS.sub("", _plain(cell)) if len(cell) <= 80 else ""
    match = next(filter(None, (shape.fullmatch(text) for shape in _SHAPES)), None)
    return {key: part for key, part in match.groupdict().items() if part} if match else None


def is_time(cell: str) -> bool:
    return re.fullmatch(TIME_OF_DAY, cell.lower(), re.ASCII) is not None


def shown_order(cell: str) -> str | None:
    """The order of day and month, if the cell is a date that can be read only one way."""
    parts = date_parts(cell) or {}
    first, second = int(parts.get("first", 0)), int(parts.get("second", 0))
    if not 1 <= min(first, second) <= 12 < max(first, second) <= 31:
        return None
    return "dmy" if first > 12 else "mdy"


def date_order(blocks: Iterable[Block]) -> str | None:
    """The order that the dates show, if any does. Both at once are refused."""
    shown: dict[str, str] = {}
    for cells, place in blocks:
        for cell in dict.fromkeys(cells):
            for order in filter(None, map(shown_order, span_ends(cell))):
                if order not in shown:
                    shown[order] = f"{place(cells.index(cell))}: {quoted(cell)}"
    if len(shown) > 1:
        raise InputError(
            f"{shown['dmy']} has the day first, but {shown['mdy']} the month; write all dates alike, "
            "or give --date-order"
        )
    return next(iter(shown), None)


@lru_cache(maxsize=1 << 13)
def span_ends(cell: str) -> tuple[str, ...]:
    """The two ends of `22 Mar - 24 Mar`, `2027-03-22 08:00-12:00` or `8h-12h`, and else the cell alone.

    The second end of a slot is a time of day. A time with seconds, or after a T, has an offset if it can.
    """
    text = _plain(cell) if len(cell) <= 160 else ""
    formal = re.search(r"(\dt\d\d:\d\d|\d:\d\d:\d\d[.,\d]*) ?-\d\d(:\d\d)?$", text)
    if not (formal and date_parts(cell)) and (slot := _SLOT.fullmatch(text)):
        day, first, last = slot[1], *(f"{end}:00" if end.isdigit() else end for end in slot.groups()[1:])
        if date_parts(f"{day} {first}") if day else not (slot[2] + slot[3]).isdigit():
            return f"{day or ''} {first}".strip(), last
    for gap in () if date_parts(cell) else re.finditer(UNTIL, text):
        ends = text[: gap.start()], text[gap.end() :]
        if all(map(date_parts, ends)):
            return ends
    return (cell,)


def read_span(ends: tuple[str, ...], style: DateStyle) -> tuple[Moment, Moment]:
    """The first and last moment of what `span_ends` gave. A slot may pass midnight. Raises BadCell."""
    first = read_moment(ends[0], style)
    if date_parts(ends[-1]):
        return first, read_moment(ends[-1], style) if len(ends) > 1 else first
    length = shift_length(date_parts(ends[0])["time"], ends[1])  # type: ignore[index]
    return first, Moment(first.at + length, False)


def shift_length(first: str, last: str) -> timedelta:
    """From one time of day to the next. Raises BadCell unless it is clear whether that is overnight."""
    start, end = time_of_day(first), time_of_day(last)
    halves = [bool(re.search(r"[ap]\.?m", text)) for text in (first, last)]
    if start in (end, timedelta(days=1)):
        raise BadCell(f"has {first}-{last}, which is never open or always; a whole day is 00:00-24:00")
    afternoon = end < start < timedelta(hours=13) and not halves[1] and not last.startswith("0")
    if halves[0] != halves[1] or afternoon:
        raise BadCell(f"has {first}-{last}, which may be by day or night; write hours as 08:00-17:00")
    return end - start + timedelta(days=end < start)


def read_moment(cell: str, style: DateStyle) -> Moment:
    """A date, with or without a time of day. Raises BadCell."""
    parts = date_parts(cell)
    if not parts:
        raise BadCell("is not a date; write it as 2027-03-18 or 2027-03-18 14:30")
    order = style.order if style.order in ("dmy", "mdy") else shown_order(cell)
    at = _day(_year_placed(parts, style), order, style.near)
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
        parsed = _parse(f"2000-01-01 00:00 {offset.upper()}")
        if parsed.utcoffset() is not None:
            return parsed.tzinfo
    raise BadCell("has an offset that no time zone has; correct it")


def time_of_day(text: str) -> timedelta:
    """The time since midnight, to the second, of an hour or a TIME_OF_DAY. 24:00 ends the day."""
    if re.fullmatch(r"24(:00(:00)?|h(00)?)?", text):
        return timedelta(days=1)
    midnight = datetime(2000, 1, 1)
    clock = re.sub(r"^(\d+)(?:h(\d*).*)?$", lambda match: f"{match[1]}:{match[2] or '00'}", text).rstrip(" h")
    try:
        since = _parse(re.sub(r"\.(?!\d)", "", clock), default=midnight) - midnight
    except (ValueError, OverflowError):
        since = None
    if since is None or since.days:
        raise BadCell("has a time of day that does not exist; give one from 00:00 to 24:00")
    return timedelta(seconds=round(since.total_seconds()))


def _year_placed(parts: dict[str, str], style: DateStyle) -> dict[str, str]:
    """`27-03-26` may have its year first. That is asked if it brings the date nearer to the start."""
    lead, middle, *_ = (part for key, part in parts.items() if key not in ("weekday", "gap"))
    if not re.fullmatch(r"\d\d \d\d", f"{lead} {parts.get('year')}") or style.stated in ("dmy", "mdy"):
        return parts
    turned = {"year": lead, "month": middle, "day": parts["year"]}
    far = dict.fromkeys(DATE_ORDERS, timedelta(days=366))
    for order in DATE_ORDERS:
        with suppress(BadCell):
            at = _day(turned if order == "ymd" else parts, order, None)
            far[order] = abs(at - (style.near or at))
    if not style.stated and style.near and far["ymd"] < min(far["dmy"], far["mdy"]):
        raise BadCell(
            "may have the year first; if so give --date-order ymd, and if not, --date-order dmy or mdy, or "
            "write the year in four digits"
        )
    return turned if style.stated else parts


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
    number = int(month) if month.isdigit() else _MONTHS.get(month, 0)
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
    if near and short_year and abs((at - near).days) > 366:
        raise BadCell(f"is read as {at:%Y-%m-%d}, over a year from the start; write the year in four digits")
    if near and abs(at.year - near.year) > MAX_YEARS:
        raise BadCell(
            f"is more than {MAX_YEARS} years from the start; correct it, or leave it out if it stands for "
            "none"
        )


def _parse(text: str, **keywords: Any) -> Any:
    from dateutil.parser import parse  # slow to import

    return parse(text, **keywords)
