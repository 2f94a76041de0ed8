"""How to read a table, where the file does not say."""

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


@dataclass
class ReadOptions:
    """The keywords of `psumaa.read`, which describes them. Dates and durations are kept as text."""

    setups: Any = None
    setup_costs: Any = None
    setup_cost_rate: Any = None
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore_columns: Iterable[str] = ()
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    setups_sheet: str | None = None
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

    def __post_init__(self) -> None:
        if self.decimal is not None:
            if self.decimal not in DECIMAL_MARKS:
                raise InputError(f"the decimal mark is {self.decimal!r}; give point or comma")
            self.decimal = DECIMAL_MARKS[self.decimal]
        if self.time_unit is not None:
            if str(self.time_unit).lower() not in UNIT_OF:
                raise InputError(f"the time unit is {self.time_unit!r}; give s, min or h")
            self.time_unit = UNIT_OF[self.time_unit.lower()]
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError(f"the date order is {self.date_order!r}; give dmy or mdy")
        if not isinstance(self.only, Mapping):
            raise InputError(f"only is {self.only!r}; give a column and its value, as in {{'machine': 'M1'}}")
        if self.setup_costs is not None and self.setup_cost_rate is not None:
            raise InputError("--setup-costs and --setup-cost-rate both set the setup costs; give one of them")
        if self.setup_cost_rate is not None and not isinstance(self.setup_cost_rate, Fraction):
            self.setup_cost_rate = _rate(str(self.setup_cost_rate).strip(), self.decimal)
        self.ignore_columns, self.shifts = _texts(self.ignore_columns), _texts(self.shifts)
        self.closed = _texts(self.closed)
        self.only = {str(column): _texts(values) for column, values in self.only.items()}
        zone = getattr(self.start, "tzinfo", None)  # zoneinfo has its name as `key`, and pytz as `zone`
        self.time_zone = self.time_zone or getattr(zone, "key", None) or getattr(zone, "zone", None)
        self.start = None if self.start is None else _text(self.start)
        self.resolution = None if self.resolution is None else _text(self.resolution)

    @property
    def rounds(self) -> bool:
        """Whether times are sure to be rounded to a resolution, so that they may have any decimals."""
        return bool(self.start or self.time_unit or self.resolution)

    def given(self, *keywords: str) -> list[str]:
        """The flags of those among the keywords that were given."""
        values = {keyword: getattr(self, keyword) for keyword in keywords}
        return [
            "--" + keyword.replace("_", "-").replace("columns", "column")
            for keyword, value in values.items()
            if value is not None and not (isinstance(value, tuple | Mapping) and not value)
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


def _rate(text: str, decimal: str | None) -> Fraction:
    notation = Notation(fallback=decimal or ("." if "," not in text else None))
    (rate,) = read_floats([([text], lambda _: "--setup-cost-rate")], notation).tolist()
    if rate < 0:
        raise InputError(f"--setup-cost-rate is {text}; give 0 or more")
    return Fraction(str(rate))
