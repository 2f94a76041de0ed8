"""The "calendar" of a JSON instance. The jobs' numbers are working time already; this gives them dates."""

import json
from dataclasses import replace
from typing import Any

from psumaa.errors import InputError
from psumaa.formats.calendar.settings import read_calendar
from psumaa.formats.calendar.units import Timebase
from psumaa.formats.options import ReadOptions
from psumaa.formats.source import Dating, Source, source_of
from psumaa.instance import Instance

_TEXTS, _LISTS = ("start", "time_unit"), ("shifts", "closed")


def calendar_json(source: Source) -> str:
    assert source.dating
    calendar = source.dating.calendar
    closed = [f"{begin.isoformat()}..{end.isoformat()}" for begin, end in calendar.closed]
    return json.dumps(
        {
            "start": calendar.start.isoformat(),
            "time_unit": source.unit,
            "shifts": calendar.shifts,
            "closed": closed,
        }
    )


def read_calendar_json(given: Any, instance: Instance, source: str) -> Source:
    """The instance's source, with this calendar."""
    if not (
        isinstance(given, dict)
        and given.keys() <= {*_TEXTS, *_LISTS}
        and all(isinstance(given.get(key), str) for key in _TEXTS)
        and all(isinstance(given.get(key, []), list) for key in _LISTS)
    ):
        raise InputError(
            f'{source}: "calendar" needs the texts "start" and "time_unit", and may have the lists "shifts" '
            'and "closed"; give only those'
        )
    try:
        options = ReadOptions(**given)
        calendar, style = read_calendar(options)
        assert calendar and options.time_unit
        dating = Dating(calendar, Timebase(options.time_unit, calendar).seconds(None, "time_unit"), style)
        dating.moment(instance, instance.horizon, begins=False)
    except InputError as error:
        raise InputError(f'{source}, "calendar": {error}') from None
    return replace(source_of(instance), unit=options.time_unit, dating=dating)
