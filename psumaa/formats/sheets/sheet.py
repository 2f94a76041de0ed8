"""A grid of text cells: what a CSV file, a worksheet and a DataFrame have in common."""

import numbers
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import islice
from typing import Any

from psumaa.formats.text.cells import DateCell, clean_label
from psumaa.formats.text.numbers import Notation, Stored

Row = tuple[int, list[str]]
"""A row's number as its user sees it, and its trimmed cells up to the last that is not empty."""

Batch = tuple[Sequence[int], Sequence[Sequence[str]]]
"""The numbers of some rows, and their cells column by column."""

EXCEL_DIGITS = 15
HEAD_ROWS = 30  # a header is looked for in this many rows that are not empty


@dataclass(frozen=True)
class Sheet:
    """`rows()` goes over the rows that are not empty, from the top each time. `source` is for messages."""

    source: str
    rows: Callable[[], Iterator[Row]]
    title: str = ""
    usual_mark: str | None = None
    hidden: frozenset[int] = frozenset()  # rows
    merged: Sequence[tuple[int, int, int]] = ()  # the column, top row and bottom row of cells merged downward

    def head(self) -> list[Row]:
        return list(islice(self.rows(), HEAD_ROWS))

    def below(self, number: int) -> Iterator[Row]:
        return (row for row in self.rows() if row[0] > number)

    def regular_batches(self, number: int, width: int) -> Iterator[Batch] | None:
        """The rows below row `number`, if all have this width and the sheet has a quick way to them."""
        return None

    def notation(self, given: str | None) -> Notation:
        return Notation(given, self.usual_mark)

    def row_place(self, row: int) -> str:
        return f"{self.source}, row {row}"

    def place(self, row: int, column: int, header: str = "") -> str:
        named = f" ({clean_label(header)[:40]})" if header else ""
        return f"{self.row_place(row)}, column {column_letters(column)}{named}"


def column_letters(column: int) -> str:
    """A for 0, and AA for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def cell_at(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def without_empty_end(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def excel_text(value: Any) -> str:
    """A workbook's value as a cell. Excel works to 15 digits, and shows 0.1 + 0.2 as 0.3."""
    return cell_text(float(f"{value:.{EXCEL_DIGITS}g}") if type(value) is float else value)


def cell_text(value: Any) -> str:
    """A typed value as a cell."""
    if isinstance(value, str):
        return value.strip()
    if value is None:
        return ""
    if isinstance(value, date):
        return DateCell(value)
    if isinstance(value, timedelta) and value.days >= 0:
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, numbers.Number) and not isinstance(value, int):
        text = str(value).removesuffix(".0")
        return Stored(text) if "." in text else text
    return str(value)
