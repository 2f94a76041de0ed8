"""A plan's dates and durations as people read them, in the terminal and on the chart."""

from datetime import datetime
from decimal import Decimal
from fractions import Fraction

from psumaa.formats.source import source_of
from psumaa.formats.text.dates import Moment
from psumaa.formats.text.numbers import rounded
from psumaa.instance import Instance


class Shown:
    """With a calendar, durations are working hours and minutes. Dates leave out the start's year."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._dating = instance, source_of(instance).dating

    def number(self, value: Decimal, scale: int) -> str:
        return f"{rounded(round(Fraction(value) * scale), scale):f}"

    def duration(self, value: Decimal) -> str:
        if not self._dating:
            return self.number(value, self._instance.time_scale)
        minutes, seconds = divmod(round(value * self._dating.unit_seconds), 60)
        return f"{minutes // 60}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds)

    def date(self, value: Moment | datetime | None) -> str:
        if value is None or not self._dating:
            return ""
        at, whole_day = value if isinstance(value, Moment) else (value, False)
        year = f" {at.year}" * (at.year != self._dating.calendar.start.year)
        return f"{at:%a %d %b}{year}" + (f" {at:%H:%M}" + f":{at:%S}" * bool(at.second)) * (not whole_day)
