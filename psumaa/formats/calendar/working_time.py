"""Moved: import from `psumaa.formats.calendar`."""

from psumaa.formats.calendar import Calendar

__all__ = ["Calendar"]
