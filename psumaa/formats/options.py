"""How to read a table, where the file does not say."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from fractions import Fraction
from typing import Any

from psumaa.errors import InputError
from psumaa.formats.text.amounts import UNIT_OF
from psumaa.formats.text.dates import DATE_ORDERS
from psumaa.formats.text.numbers import Notation, read_floats

DECIMAL_MARKS = {".": ".", ",": ",", "point": ".", "comma": ","}
CALENDAR_KEYWORDS = ("start", "time_unit", "shifts", "closed", "resolution")
CHOICES = {
    "date_order": DATE_ORDERS,
    "combine_setups": ("sum", "max"),
    "objective": ("makespan", "late-jobs", "setup-time"),
}


@dataclass
class ReadOptions:
    """The keywords of `psumaa.read`, which describes them. Dates and durations are kept as text."""

    setups: Any = None
    setup_costs: Any = None
    setup_cost_rate: Any = None
    combine_setups: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore_columns: Iterable[str] = ()
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    setups_sheet: Sequence[str] = ()
    skip_unused_setups: bool = False
    start: Any = None
    time_unit: str | None = None
    shifts: Sequence[str] = ()
    closed: Sequence[Any] = ()
    date_order: str | None = None
    time_zone: str | None = None
    resolution: Any = None
    by: str | None = None
    only: Mapping[str, Any] = field(default_factory=dict)
    map: Mapping[str, Mapping[Any, Any]] = field(default_factory=dict)
    current: Sequence[str] = ()
    makespan_cost: Any = None
    setup_after_release: bool = False
    objective: str | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            if self.decimal not in DECIMAL_MARKS:
                raise InputError(f"the decimal mark is {self.decimal!r}; give point or comma")
            self.decimal = DECIMAL_MARKS[self.decimal]
        if self.time_unit is not None:
            if str(self.time_unit).lower() not in UNIT_OF:
                raise InputError(f"the time unit is {self.time_unit!r}; give s, min or h")
            self.time_unit = UNIT_OF[self.time_unit.lower()]
        for keyword, choices in CHOICES.items():
            if getattr(self, keyword) not in (None, *choices):
                raise InputError(f"{keyword} is {getattr(self, keyword)!r}; give {' or '.join(choices)}")
        if not isinstance(self.only, Mapping):
            raise InputError(f"only is {self.only!r}; give a column and its value, as in {{'machine': 'M1'}}")
        if not isinstance(self.map, Mapping) or not all(
            isinstance(each, Mapping) for each in self.map.values()
        ):
            raise InputError(
                f"map is {self.map!r:.60}; give it as in {{'Priority': {{'urgent': 100, 'low': 1}}}}"
            )
        self.current = tuple(label.strip() for label in _texts(self.current))
        if self.tables("setup_costs") and self.setup_cost_rate is not None:
            raise InputError("--setup-costs and --setup-cost-rate both set the setup costs; give one of them")
        for flag in self.given("setup_costs", "setup_cost_rate", "makespan_cost") if self.objective else ():
            raise InputError(f"--objective and {flag} both set the costs; give one of them")
        self.setup_cost_rate = _rate(self.setup_cost_rate, "--setup-cost-rate", self.decimal)
        self.makespan_cost = _rate(self.makespan_cost, "--makespan-cost", self.decimal)
        self.ignore_columns, self.shifts = _texts(self.ignore_columns), _texts(self.shifts)
        self.closed, self.setups_sheet = _texts(self.closed), _texts(self.setups_sheet)
        for keyword in ("setups", "setup_costs"):  # a list of one is that one
            if len(tables := self.tables(keyword)) < 2:
                setattr(self, keyword, tables[0] if tables else None)
        self.only = {str(column): _texts(values) for column, values in self.only.items()}
        zone = getattr(self.start, "tzinfo", None)  # zoneinfo has its name as `key`, and pytz as `zone`
        self.time_zone = self.time_zone or getattr(zone, "key", None) or getattr(zone, "zone", None)
        self.start = None if self.start is None else _text(self.start)
        self.resolution = None if self.resolution is None else _text(self.resolution)

    @property
    def rounds(self) -> bool:
        """Whether times are sure to be converted, and rounded to a resolution."""
        return bool(self.start or self.time_unit or self.resolution)

    def tables(self, keyword: str) -> list[Any]:
        """The files or DataFrames of `setups` or `setup_costs`, which is one of them or a list."""
        given = getattr(self, keyword)
        return list(given) if isinstance(given, list | tuple) else [] if given is None else [given]

    def files(self) -> list[str | os.PathLike[str]]:
        """The paths among the tables of both kinds."""
        tables = [*self.tables("setups"), *self.tables("setup_costs")]
        return [table for table in tables if isinstance(table, str | os.PathLike)]

    def given(self, *keywords: str) -> list[str]:
        """The flags of those among the keywords that were given."""
        values = {keyword: getattr(self, keyword) for keyword in keywords}
        return [
            "--" + keyword.replace("_", "-").replace("columns", "column")
            for keyword, value in values.items()
            if value is not None and not (isinstance(value, bool | list | tuple | Mapping) and not value)
        ]


def _text(value: Any) -> str:
    if isinstance(value, timedelta):
        return f"{value.total_seconds():g} s"
    return str(value).strip()


def _texts(values: Any) -> tuple[str, ...]:
    """One value, or several. A timestamp at midnight is a day."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    return tuple(
        value if isinstance(value, str) else _text(value).removesuffix(" 00:00:00")
        for value in (values if several else () if values is None else [values])
    )


def _rate(given: Any, flag: str, decimal: str | None) -> Fraction | None:
    if given is None or isinstance(given, Fraction):
        return given
    text = str(given).strip()
    notation = Notation(fallback=decimal or ("." if "," not in text else None))
    (rate,) = read_floats([([text], lambda _: flag)], notation).tolist()
    if rate < 0:
        raise InputError(f"{flag} is {text}; give 0 or more")
    return Fraction(str(rate))
