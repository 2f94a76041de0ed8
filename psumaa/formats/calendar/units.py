"""Moved: use `psumaa.formats.calendar.unit_seconds`."""

from typing import NamedTuple

from psumaa.formats.calendar import Calendar, unit_seconds


class Timebase(NamedTuple):
    unit: str
    calendar: Calendar | None

    def seconds(self, unit: str | None, place: str) -> int:
        return unit_seconds(unit or self.unit, self.calendar, place)
