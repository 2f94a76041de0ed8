"""Moved: import from `psumaa.formats.calendar` and `psumaa.formats.text.dates`."""

from psumaa.formats.calendar import read_calendar
from psumaa.formats.text.dates import date_order

__all__ = ["date_order", "read_calendar"]
