"""Find a table's header, and which field each of its columns holds."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from psumaa.errors import InputError
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import Batch, Row, Sheet, cell_at
from psumaa.formats.tables.hints import importance
from psumaa.formats.tables.names import FIELDS, name_key
from psumaa.formats.text.cells import UNSAVED, UNSAVED_FAULT, clean_label, folded
from psumaa.formats.text.files import quoted, warn
from psumaa.formats.text.numbers import Block, Place
from psumaa.limits import MAX_JOBS

_MAX_COLUMNS = 200  # names are not looked for further right
_USE_OR_IGNORE = "use one with --column FIELD=HEADER, or confirm with --ignore-column HEADER"


@dataclass(frozen=True)
class Header:
    """The header row of a sheet. `fields` has the field of each column that is known."""

    sheet: Sheet
    number: int
    cells: list[str]
    fields: dict[int, str]
    ignored: frozenset[int]

    def columns(self) -> dict[str, int]:
        """The column of each field."""
        columns: dict[str, int] = {}
        for column, field in self.fields.items():
            if field in columns:
                raise InputError(
                    f"{self.place(self.number, column)}: this and {quoted(self.cells[columns[field]])} both "
                    f"seem to be {field}; remove one, or choose with --column {field}=HEADER"
                )
            columns[field] = column
        return columns

    def unknown(self) -> list[int]:
        """The named columns that hold no field and are not to be ignored; first those that seem to matter."""
        taken = self.fields.keys() | self.ignored
        found = (column for column, cell in enumerate(self.cells) if cell and column not in taken)
        return sorted(found, key=lambda column: -importance(self.cells[column]))

    def listed(self, columns: Sequence[int]) -> str:
        """Their names, for a message."""
        more = f" and {len(columns) - 10} more" if len(columns) > 10 else ""
        return ", ".join(quoted(self.cells[column]) for column in columns[:10]) + more

    def find(self, name: str) -> int | None:
        """The column with this header."""
        return next((at for at, cell in enumerate(self.cells) if cell and folded(cell) == folded(name)), None)

    def warn_of_unknown(self, fix: str = _USE_OR_IGNORE) -> None:
        if unknown := self.unknown():
            plural = "s" * (len(unknown) > 1)
            warn(f"{self.sheet.source}: ignored the column{plural} {self.listed(unknown)}; {fix}")

    def place(self, row: int, column: int) -> str:
        return self.sheet.place(row, column, cell_at(self.cells, column))

    def body(self) -> Iterator[Row]:
        """The rows below. One that is wider than the header has slipped, so it is refused."""
        width = len(self.cells)
        for row in self.sheet.below(self.number):
            if len(row[1]) > width:
                raise InputError(
                    f"{self.place(row[0], len(row[1]) - 1)}: {quoted(row[1][-1])} is under no header; "
                    "name the column, or put quotes around a cell that holds the separator"
                )
            yield row

    def batches(self) -> Iterator[Batch]:
        """The rows below, column by column, for a table that may have millions."""
        width = len(self.cells)
        if regular := self.sheet.regular_batches(self.number, width):
            yield from regular
            return
        body = self.body()
        while rows := list(islice(body, 256)):
            padded = (cells + [""] * (width - len(cells)) for _, cells in rows)
            yield [number for number, _ in rows], list(zip(*padded, strict=True))

    def job_rows(self, rows: Iterable[Row] | None = None) -> list[Row]:
        """The rows below, or those given, of a table with a row a job."""
        rows = list(islice(filter(self.holds_data, self.body() if rows is None else rows), MAX_JOBS + 1))
        if not 1 <= len(rows) <= MAX_JOBS:
            count = f"more than {MAX_JOBS:,}" if rows else "no"
            raise InputError(f"{self.sheet.source}: there are {count} jobs; give from 1 to {MAX_JOBS:,} rows")
        return rows

    def holds_data(self, row: Row) -> bool:
        if any(cell_at(row[1], column) for column in self.fields):
            return True
        warn(f"{self.sheet.row_place(row[0])}: ignored, as it is empty in every column that is read")
        return False

    def column_place(self, rows: list[Row], column: int) -> Place:
        return lambda index: self.place(rows[index][0], column)

    def block(self, rows: list[Row], column: int) -> Block:
        return [cell_at(cells, column) for _, cells in rows], self.column_place(rows, column)

    def labels(self, rows: list[Row], column: int) -> list[str]:
        labels = [clean_label(cell_at(cells, column)) for _, cells in rows]
        if "" in labels:
            place = self.place(rows[labels.index("")][0], column)
            raise InputError(f"{place}: the cell is empty; give a name, or delete the row")
        if UNSAVED in labels:
            raise InputError(
                f"{self.place(rows[labels.index(UNSAVED)][0], column)}: the cell {UNSAVED_FAULT}"
            )
        return labels


def find_header(sheet: Sheet, vocabulary: Mapping[str, str], options: ReadOptions) -> Header | None:
    """The first of the top rows that names the most fields; the rows above it are titles."""
    for field in options.columns:
        if field not in FIELDS:
            raise InputError(f"--column names the field {field!r}; choose from {', '.join(FIELDS)}")
    named = [folded(str(name)) for name in (*options.columns.values(), *options.ignore_columns)]
    for name in named[: len(options.columns)]:
        if named.count(name) > 1:
            raise InputError(f"{name!r} is named twice by --column or --ignore-column; give a column one use")
    candidates = [_as_header(sheet, row, vocabulary, options) for row in sheet.head()]
    best = max(candidates, key=lambda header: len(set(header.fields.values())), default=None)
    return best if best and best.fields else None


def _as_header(sheet: Sheet, row: Row, vocabulary: Mapping[str, str], options: ReadOptions) -> Header:
    number, cells = row
    names = list(map(folded, cells[:_MAX_COLUMNS]))
    unwanted = set(map(folded, options.ignore_columns))
    ignored = frozenset(column for column, name in enumerate(names) if name in unwanted)
    chosen = {folded(str(name)): field for field, name in options.columns.items()}
    fields = {}
    for column, name in enumerate(names):
        field = chosen.get(name) or vocabulary.get(name_key(cells[column]))
        overruled = field in options.columns and name not in chosen
        if field and field in vocabulary.values() and column not in ignored and not overruled:
            fields[column] = field
    outright = {field for column, field in fields.items() if name_key(cells[column]) == name_key(field)}
    fields = {  # `job` wins over `order` or `name`
        column: field
        for column, field in fields.items()
        if field not in outright or name_key(cells[column]) == name_key(field)
    }
    return Header(sheet, number, cells, fields, ignored)
