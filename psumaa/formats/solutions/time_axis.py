"""Where a plan's times lie along a chart: as they are, or on the wall clock if there is a calendar."""

from bisect import bisect_right
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from psumaa.formats.solutions.plan import PlanRow
from psumaa.formats.source import Dating, source_of
from psumaa.instance import Instance

Time = Decimal | int
Piece = tuple[float, float]

_MOST_DAYS_SHADED = 400
_FAR = 10_000  # days


def time_axis(instance: Instance, rows: list[PlanRow]) -> "TimeAxis":
    dating = source_of(instance).dating
    return _DateAxis(instance, rows, dating) if dating else TimeAxis(instance, rows)


class TimeAxis:
    """It spans the schedule and its windows, but for those so far off that they would squeeze it."""

    def __init__(self, instance: Instance, rows: list[PlanRow]) -> None:
        self._instance = instance
        zero, end = self.place(0, begins=True), self.place(rows[-1].end)
        length = end - zero
        dues = [self._due(row) for row in rows if row.due_end is not None]
        left = max(min([zero, *(due[0] for due in dues)]), zero - length / 2)
        right = min(max([end, *(due[1] for due in dues)]), end + length / 2)
        self._range = left - length / 100, right + length / 100

    def place(self, time: Time, *, begins: bool = False) -> float:
        return float(time)

    def pieces(self, start: Time, end: Time) -> list[Piece]:
        """The working parts of a span."""
        return [(float(start), float(end))] if self._scaled(start) < self._scaled(end) else []

    def closed(self) -> list[Piece]:
        return []

    def window(self, row: PlanRow) -> Piece | None:
        """A window with one end runs to the edge."""
        start, end = self.limit(row, "due_start"), self.limit(row, "due_end")
        if start is None and end is None:
            return None
        return self._range[0] if start is None else start, self._range[1] if end is None else end

    def limit(self, row: PlanRow, field: str) -> float | None:
        """One of a job's own times, if it has it."""
        time = getattr(row, field)
        return None if time is None else float(time)

    def mark(self, axes: Any) -> None:
        unit = source_of(self._instance).unit
        axes.set_xlim(*self._range)
        axes.set_xlabel(f"time ({unit})" if unit else "time")

    def _due(self, row: PlanRow) -> Piece:
        """What the range should show of a window."""
        end = self.limit(row, "due_end") or 0.0
        return end, end

    def _scaled(self, time: Time) -> int:
        return round(Fraction(time) * self._instance.time_scale)


class _DateAxis(TimeAxis):
    def __init__(self, instance: Instance, rows: list[PlanRow], dating: Dating) -> None:
        from matplotlib.dates import num2date

        self._dating = dating
        super().__init__(instance, rows)
        left, right = (num2date(edge).replace(tzinfo=None, microsecond=0) for edge in self._range)
        breaks = dating.calendar.breaks(left, right) if (right - left).days <= _MOST_DAYS_SHADED else ()
        self._closed = [(_number(begin), _number(end)) for begin, end in breaks]

    def place(self, time: Time, *, begins: bool = False) -> float:
        return _number(self._dating.moment(self._instance, self._scaled(time), begins=begins))

    def pieces(self, start: Time, end: Time) -> list[Piece]:
        if self._scaled(start) >= self._scaled(end):
            return []
        first, last = self.place(start, begins=True), self.place(end)
        within = self._closed[
            bisect_right(self._closed, (first, first)) : bisect_right(self._closed, (last, last))
        ]
        edges = [first, *(edge for span in within for edge in span), last]
        return list(zip(edges[::2], edges[1::2], strict=True))

    def closed(self) -> list[Piece]:
        return self._closed

    def limit(self, row: PlanRow, field: str) -> float | None:
        dates = {"due_start": row.due_from, "due_end": row.due_by, "release_date": row.released}
        moment = dates.get(field, row.must_end_by)
        return moment and _number(moment.end if field in ("due_end", "deadline") else moment.at)

    def mark(self, axes: Any) -> None:
        from matplotlib import dates

        left, right = self._range
        days = right - left
        along, back, squeezed = self._scale()
        axes.set_xscale("function", functions=(along, back))
        axes.set_xlim(left, right)
        if days < 0.7:
            axes.xaxis.set_major_locator(dates.AutoDateLocator(minticks=4, maxticks=10))
            axes.xaxis.set_major_formatter(dates.DateFormatter("%H:%M" + ":%S" * (days < 0.005)))
        elif days < 36:  # a day's name stands between the lines at its midnights, if it has room
            midnights = np.arange(np.floor(left), np.ceil(right) + 1)
            edges = along(np.clip(midnights, left, right))
            shares = np.diff(edges) / (edges[-1] - edges[0])
            roomy = shares > 0.026
            names = [
                dates.num2date(day).strftime("%a\n%d" + " %b" * bool(share > 0.06))
                for day, share in zip(midnights[:-1][roomy], shares[roomy], strict=True)
            ]
            axes.set_xticks(midnights[1:-1], [])
            axes.set_xticks(back((edges[1:] + edges[:-1])[roomy] / 2), names, minor=True)
            axes.tick_params(axis="x", which="minor", length=0, labelsize=9 if days < 15 else 7.5)
        else:
            weeks = dates.WeekdayLocator(dates.MO, interval=1 + int(days / 100))
            axes.xaxis.set_major_locator(weeks if days < _MOST_DAYS_SHADED else dates.AutoDateLocator())
            axes.xaxis.set_major_formatter(
                dates.DateFormatter("%d %b" if days < _MOST_DAYS_SHADED else "%b %Y")
            )
        begins = f"the plan begins on {self._dating.calendar.start:%A %d %B %Y at %H:%M}"
        axes.set_xlabel(begins + "; closed hours are drawn narrower" * squeezed, fontsize=9)

    def _scale(self) -> tuple[Callable[[Any], Any], Callable[[Any], Any], bool]:
        """From a date to its place and back. Closed hours get at most a quarter of the width."""
        left, right = self._range
        closed = sum(end - begin for begin, end in self._closed)
        worked = right - left - closed
        weight = min(1, max(worked, 1e-6) / 3 / closed) if closed else 1
        knots = np.array([left - _FAR, *(edge for span in self._closed for edge in span), right + _FAR])
        places = np.cumsum([0, *(np.diff(knots) * np.resize([1, weight], len(knots) - 1))])
        return partial(np.interp, xp=knots, fp=places), partial(np.interp, xp=places, fp=knots), weight < 1

    def _due(self, row: PlanRow) -> Piece:
        assert row.due_by
        return _number(row.due_by.at), _number(row.due_by.end)


def _number(at: datetime) -> float:
    from matplotlib.dates import date2num

    return float(date2num(at))
