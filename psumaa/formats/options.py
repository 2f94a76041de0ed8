"""How to read a table, where the file does not say."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from psumaa.errors import InputError

DECIMAL_MARKS = {".": ".", ",": ",", "point": ".", "comma": ","}


@dataclass
class ReadOptions:
    """The keywords of `psumaa.read`, which describes them."""

    setups: Any = None
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore_columns: Iterable[str] = ()
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    setups_sheet: str | None = None
    skip_unused_setups: bool = False

    def __post_init__(self) -> None:
        if self.decimal is not None:
            if self.decimal not in DECIMAL_MARKS:
                raise InputError(f"the decimal mark is {self.decimal!r}; give point or comma")
            self.decimal = DECIMAL_MARKS[self.decimal]
        ignored = self.ignore_columns
        self.ignore_columns = (ignored,) if isinstance(ignored, str) else tuple(ignored)
