"""Bring times in several units, and dates, to whole steps of one resolution."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.calendar.shifts import DAY, WEEK
from psumaa.formats.calendar.working_time import Calendar
from psumaa.formats.options import ReadOptions
from psumaa.formats.text.amounts import CLOCK, UNIT_NAMES, UNIT_OF, Amounts, split_amount
from psumaa.formats.text.files import quoted, warn
from psumaa.formats.text.numbers import Floats, Notation, Place, is_number, read_decimals
from psumaa.limits import MAX_VALUE

UP, NEAREST, DOWN = 1, 0, -1

_SECONDS = {"s": 1, CLOCK: 1, "min": 60, "h": 3600}
_NOISE = 1e-6  # of a step: 0.666666666666667 hours are 40 minutes
_ASK = "give --time-unit s, min or h for all plain numbers, or put a unit in the header, as in (min)"


class Use(NamedTuple):
    """A unit that some numbers are in, or None for plain ones, and where the first of them stands."""

    unit: str | None
    place: str


@dataclass
class Timebase:
    """The plan's unit of time, and its resolution in seconds."""

    unit: str
    calendar: Calendar | None
    resolution: Fraction = Fraction(60)
    _rounded: list[tuple[str, int]] = field(default_factory=list)

    @property
    def step(self) -> Fraction:
        """The resolution in the plan's unit."""
        return self.resolution / self.seconds(self.unit, "--time-unit")

    def seconds(self, unit: str | None, place: str) -> int:
        """The working seconds in a unit. None is the plan's own."""
        unit = unit or self.unit
        if unit in _SECONDS:
            return _SECONDS[unit]
        length = self.calendar and (self.calendar.day_length if unit == "d" else self.calendar.week_length)
        if not length:
            why = "the days of --shifts differ in length" if self.calendar else "there is no calendar"
            raise InputError(
                f"{place}: this goes by {UNIT_NAMES[unit]}, whose working hours are not known, as {why}; "
                f"convert it to hours{'' if self.calendar else ', or give --start and --shifts'}"
            )
        if length != (DAY if unit == "d" else WEEK):
            warn(f"a {UNIT_NAMES[unit][:-1]} counts as the {length / 3600:g} working hours of --shifts")
        return length

    def in_seconds(self, amounts: Amounts) -> Floats:
        seconds = amounts.values.copy()
        for unit, where in amounts.parts():
            seconds[where] *= self.seconds(unit, amounts.place(int(where.argmax())))
        return seconds

    def steps(self, seconds: Floats, rounding: int, place: Place) -> Floats:
        """Whole steps. Infinity and NaN stay as they are."""
        exact = seconds / float(self.resolution)
        if (too_large := np.isfinite(exact) & (np.abs(exact) > MAX_VALUE)).any():
            raise InputError(f"{place(int(too_large.argmax()))}: the time is too long; check it and its unit")
        steps = np.floor(exact + 0.5)
        with np.errstate(invalid="ignore"):
            off = (np.abs(exact - steps) > _NOISE + 1e-14 * np.abs(exact)) | ((steps == 0) & (exact != 0))
        if off.any():
            self._rounded.append((place(int(off.argmax())), int(off.sum())))
            if rounding != NEAREST:
                steps[off] = (np.ceil if rounding == UP else np.floor)(exact[off])
        return steps

    def warn_of_rounding(self) -> None:
        if self._rounded:
            more = sum(count for _, count in self._rounded) - 1
            size, unit = (
                (self.resolution / 60, "min") if self.resolution % 60 == 0 else (self.resolution, "s")
            )
            warn(
                f"{self._rounded[0][0]}: this time{f' and {more} more' * (more > 0)} had to be rounded to "
                f"steps of {float(size):g} {unit}, durations upward; --resolution sets the step"
            )


def settle_timebase(
    options: ReadOptions,
    calendar: Calendar | None,
    times: Sequence[Use],
    costs: Sequence[Use],
    converted: bool,
) -> Timebase | None:
    """The plan's unit, or None if all numbers share one and can stand as they are.

    `times` begins with the processing times. They must be `converted` if they come from quantities, or if
    cells have units of their own.
    """
    named = list(dict.fromkeys(use.unit for use in (*times, *costs) if use.unit))
    plain = next((use for use in times if use.unit is None), None)
    mixed = len(named) > 1 or CLOCK in named or (converted and named)
    if not (calendar or options.time_unit or options.resolution or mixed):
        if named and times[0].unit is None:
            warn(
                f"{times[0].place}: this has no unit, so it is taken in {UNIT_NAMES[named[0]]} as others are"
            )
        return None
    if plain and not options.time_unit:
        raise InputError(f"{plain.place}: the unit of time is not known; {_ASK}")
    timebase = Timebase(options.time_unit or _evident_unit(times, costs), calendar)
    timebase.resolution = _resolution(options.resolution, timebase)
    return timebase


def _evident_unit(times: Sequence[Use], costs: Sequence[Use]) -> str:
    units = list(dict.fromkeys("h" if use.unit == CLOCK else use.unit or "h" for use in times))
    for cost in costs:
        if cost.unit is None and len(units) > 1:
            raise InputError(
                f"{cost.place}: the times are in {' and '.join(UNIT_NAMES[unit] for unit in units)}, so it "
                "is not known which this cost goes by; give --time-unit s, min or h"
            )
        if cost.unit is None:
            warn(f"costs are taken per {UNIT_NAMES[units[0]][:-1]}; --time-unit names another unit")
    return next((unit for unit in ("h", "min", "s") if unit in units), units[0])


def _resolution(text: str | None, timebase: Timebase) -> Fraction:
    if text is None:
        return Fraction(1 if timebase.unit == "s" else 60)
    number, unit = ("1", UNIT_OF[text.lower()]) if text.lower() in UNIT_OF else split_amount(text)
    if is_number(number):
        size = read_decimals([([number], lambda _: "--resolution")], Notation(fallback="."))[0][0]
        seconds = Fraction(size) * timebase.seconds(unit, "--resolution")
        if Fraction(1, 1000) <= seconds <= WEEK:
            return seconds
    raise InputError(f"--resolution is {quoted(text)}; give a time up to a week, such as 1s, 5min or 0:15")
