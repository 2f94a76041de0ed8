"""A grid of text cells: what a CSV file, a worksheet, a DataFrame and a JSON list have in common."""

import numbers
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import islice
from typing import Any

from psumaa.errors import InputError
from psumaa.formats.text.cells import DateCell, clean_label, list_cell
from psumaa.formats.text.files import quoted
from psumaa.formats.text.json_text import scalar
from psumaa.formats.text.numbers import Notation, Stored
from psumaa.limits import MAX_JOBS

Row = tuple[int, list[str]]
"""A row's number as its user sees it, and its trimmed cells up to the last that is not empty."""

Batch = tuple[Sequence[int], Sequence[Sequence[str]]]
"""The numbers of some rows, and their cells column by column."""

EXCEL_DIGITS = 15
EPOCH = datetime(1899, 12, 30)  # a spreadsheet counts days from here
HEAD_ROWS = 30  # a header is looked for in this many rows that are not empty
_MAX_KEYS = 100


@dataclass(frozen=True)
class Sheet:
    """`rows()` goes over the rows that are not empty, from the top each time. `source` is for messages."""

    source: str
    rows: Callable[[], Iterator[Row]]
    title: str = ""
    usual_mark: str | None = None
    visible: bool = True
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


def cell_text(value: Any) -> str:
    """A typed value as a cell."""
    if isinstance(value, date):
        return DateCell(value)
    if isinstance(value, timedelta):
        return clock_text(value.total_seconds())
    if isinstance(value, numbers.Number) and not isinstance(value, int):
        text = str(value).removesuffix(".0")
        return Stored(text) if "." in text else text
    return "" if value is None else str(value).strip()


def clock_text(seconds: float) -> str:
    """A duration as h:mm:ss, with any fraction of a second."""
    minutes, micro = divmod(round(abs(seconds) * 10**6), 60 * 10**6)
    text = f"{minutes // 60}:{minutes % 60:02}:{micro / 10**6:09.6f}".rstrip("0").removesuffix(".")
    return "-" * (seconds < 0) + text


def frame_sheet(frame: Any, source: str) -> Sheet:
    """A DataFrame, with its header as row 0. The index is the first column, unless it only counts rows."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"cannot read a {type(frame).__name__}; give a path or a pandas DataFrame")
    header, index = list(map(cell_text, frame.columns)), frame.index
    columns = [frame.iloc[:, column] for column in range(len(header))]
    if any(name is not None for name in index.names):
        labelled = not set(index.names) <= set(header)
    else:
        labelled = index.dtype.kind not in "iu" or set(map(str, index)) == set(header)
    if labelled:
        header = [*map(cell_text, index.names), *header]
        columns = [*map(index.get_level_values, range(index.nlevels)), *columns]
    values = [(_values(column), pd.isna(column).tolist()) for column in columns]

    def rows() -> Iterator[Row]:
        yield 0, header
        for row in range(len(frame)):
            cells = ["" if missing[row] else cell_text(column[row]) for column, missing in values]
            if without_empty_end(cells):
                yield row + 1, cells

    return Sheet(source, rows)


def _values(column: Any) -> Any:
    """Python's own objects, which print faster; but a narrow float would gain digits as one."""
    narrow = column.dtype.kind == "f" and column.dtype.itemsize < 8
    return column.to_numpy(f"f{column.dtype.itemsize}") if narrow else column.tolist()


def records_sheet(records: list[Any], source: str) -> Sheet:
    """A JSON list of objects. The keys are row 0, and the objects the rows from 1."""
    records = records[: MAX_JOBS + 1]  # enough to be refused
    for number, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise InputError(f'{source}, entry {number}: not an object; give one such as {{"job": "A", ...}}')
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(keys) > _MAX_KEYS:
        raise InputError(f"{source}: the entries have more than {_MAX_KEYS} keys; give all the same ones")

    def cell(key: str, value: Any) -> str:
        listed = key == "predecessors" and isinstance(value, list)
        return list_cell(map(scalar, value)) if listed else scalar(value)

    rows = [keys, *(without_empty_end([cell(key, record.get(key)) for key in keys]) for record in records)]
    return _Records(source, lambda: enumerate(rows))


class _Records(Sheet):
    def row_place(self, row: int) -> str:
        return f"{self.source}, entry {row}" if row else self.source

    def place(self, row: int, column: int, header: str = "") -> str:
        return f"{self.row_place(row)}, key {quoted(header)}"
