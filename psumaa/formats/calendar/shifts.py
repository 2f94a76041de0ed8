"""The texts of `--shifts` and `--closed`."""

import re
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from psumaa.errors import InputError
from psumaa.formats.text.cells import BadCell, unaccented
from psumaa.formats.text.dates import TIME_OF_DAY, WEEKDAYS, DateStyle, date_parts, read_moment, time_of_day
from psumaa.formats.text.files import quoted

DAY = 24 * 3600
WEEK = 7 * DAY

Span = tuple[int, int]

_GROUPS = {"daily": range(7), "every day": range(7), "todos os dias": range(7), "weekdays": range(5)}
_DAY = rf"({'|'.join(sorted(WEEKDAYS, key=len, reverse=True))})(?:-feira)?\b\.?"
_TO = r"(?: ?(?:-|\.\.|\u2013|\u2014) ?| (?:to|a|as|ate) )"
_DAYS = re.compile(rf"{_DAY}(?:{_TO}{_DAY})?:?|({'|'.join(_GROUPS)}):?")
_HOURS = re.compile(rf"({TIME_OF_DAY}|\d\d?){_TO}({TIME_OF_DAY}|\d\d?)(?![\w:.])", re.ASCII)
_GAP = re.compile(r"(?:[ ,&]|\b(?:and|e)\b)*")
_EXAMPLE = 'write it as "Mon-Fri 08:00-12:00,13:00-17:00"'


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
    return merged([*((start, min(end, WEEK)) for start, end in spans), *past_sunday])


def read_closed(texts: Iterable[str], style: DateStyle) -> tuple[tuple[datetime, datetime], ...]:
    """Each closed span. A day is closed from midnight to midnight, and `A..B` takes in both days."""
    spans = []
    for text in texts:
        for ends in closed_ends(text):
            try:
                first, last = read_moment(ends[0], style), read_moment(ends[-1], style)
                if len(ends) > 2 or first.at >= last.end:
                    raise BadCell("closes nothing; give a day, or A..B with A before B")
            except BadCell as fault:
                raise InputError(f"--closed {quoted(text)} {fault}") from None
            spans.append((first.at, last.end))
    return merged(spans)


def closed_ends(text: str) -> list[list[str]]:
    """The one or two dates of each span in a text, which may list several."""
    whole = [end.strip() for end in text.split("..")]
    if all(map(date_parts, whole)):
        return [whole]
    return [[end.strip() for end in span.split("..")] for span in re.split("[,;]", text)]


def merged(spans: Iterable[tuple[Any, Any]]) -> tuple[tuple[Any, Any], ...]:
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
    start, end = (
        int(time_of_day(f"{text}:00" if text.isdigit() else text).total_seconds()) for text in (first, last)
    )
    halves = [bool(re.search(r"[ap]\.?m", text)) for text in (first, last)]
    if start in (end, DAY):
        raise BadCell(
            f"has a shift {first}-{last}, which is never open or always; a whole day is 00:00-24:00"
        )
    if halves[0] != halves[1] or (end < start < 13 * 3600 and not halves[1] and not last.startswith("0")):
        raise BadCell(f"has a shift {first}-{last}, which may be by day or night; write hours as 08:00-17:00")
    return start, end if end > start else end + DAY
