"""A machine's calendar, as an exact change of clock between dates and seconds of working time.

Dates are on the plant's wall clock, where every day has 24 hours.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import accumulate, pairwise

from psumaa.errors import InputError
from psumaa.formats.calendar.shifts import DAY, WEEK, Span, read_shifts

_MONDAY = datetime(2001, 1, 1)
_SECOND = timedelta(seconds=1)
_FURTHEST = 200 * 366 * DAY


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

    def breaks(self, begin: datetime, end: datetime) -> Iterator[tuple[datetime, datetime]]:
        """The spans between two dates in which the machine does not work."""
        at = begin
        while at < end:
            opens = self.moment(self.working(at), begins=True)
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
