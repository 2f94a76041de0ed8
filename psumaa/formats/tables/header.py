"""Find a table's header, and hold the table column by column, each with the field that it gives."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from psumaa.errors import InputError
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import Batch, Row, Sheet, cell_at
from psumaa.formats.tables import hints
from psumaa.formats.tables.names import FIELDS, name_key
from psumaa.formats.text.cells import UNSAVED, cell_fault, clean_label, folded
from psumaa.formats.text.files import argument, quoted, warn
from psumaa.formats.text.numbers import Block, Place
from psumaa.limits import MAX_JOBS

ACCOUNTED = "accounted for"
"""The field of a column that is ignored on request, or has been used in another way."""

_MAX_COLUMNS = 200  # names are not looked for further right
_USE_OR_IGNORE = "use one with --column FIELD=HEADER, or confirm with --ignore-column HEADER"


@dataclass(frozen=True)
class Header:
    """The header row of a sheet. `fields` has the field of each column that its name shows."""

    sheet: Sheet
    number: int
    cells: list[str]
    fields: dict[int, str]
    ignored: frozenset[int] = frozenset()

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

    def table(self, rows: Iterable[Row]) -> "Table":
        """These rows under the header."""
        rows = list(rows)
        numbers = [number for number, _ in rows]
        fields = self.fields | dict.fromkeys(self.ignored, ACCOUNTED)
        columns = [
            Column(self, at, name, [cell_at(cells, at) for _, cells in rows], numbers, fields.get(at))
            for at, name in enumerate(self.cells)
        ]
        return Table(self, numbers, columns)

    # Until the plans' reader has moved to `Table`:

    def find(self, name: str) -> int | None:
        return next((at for at, cell in enumerate(self.cells) if folded(cell) == folded(name)), None)

    def listed(self, columns: Sequence[int]) -> str:
        return listed([self.table([]).columns[at] for at in columns])

    def job_rows(self) -> list[Row]:
        rows = list(islice(self.body(), MAX_JOBS + 1))
        kept = set(self.table(rows).filled().require_jobs().numbers)
        return [row for row in rows if row[0] in kept]

    def column_place(self, rows: list[Row], column: int) -> Place:
        return lambda index: self.place(rows[index][0], column)

    def block(self, rows: list[Row], column: int) -> Block:
        return [cell_at(cells, column) for _, cells in rows], self.column_place(rows, column)

    def labels(self, rows: list[Row], column: int) -> list[str]:
        return self.table(rows).columns[column].labels()


@dataclass(eq=False)
class Column:
    """A column's cells, and the numbers of their rows. One without a `field` is unused."""

    header: Header
    at: int
    name: str
    cells: list[str]
    numbers: Sequence[int]
    field: str | None
    units: int | None = None  # the column that has the unit of each cell

    @property
    def where(self) -> str:
        """The place of its name."""
        return self.header.place(self.header.number, self.at)

    @property
    def filled(self) -> list[str]:
        return list(filter(None, self.cells))

    @property
    def ignore(self) -> str:
        """The flag that leaves it out."""
        return f"--ignore-column {argument(self.name)}"

    def use(self, field: str) -> str:
        """The flag that takes it as a field."""
        return f"--column {argument(field, self.name)}"

    def place(self, row: int) -> str:
        return self.header.place(self.numbers[row], self.at)

    def says(self, pattern: str) -> bool:
        return hints.says(self.name, pattern)

    def labels(self) -> list[str]:
        """The cells as names. Only a job may be named as a spreadsheet's error is written."""
        labels = list(map(clean_label, self.cells))
        for row, label in enumerate(labels):
            if not label:
                raise InputError(f"{self.place(row)}: the cell is empty; give a name, or delete the row")
            if (fault := cell_fault(label)) and (self.field != "job" or label == UNSAVED):
                raise InputError(f"{self.place(row)}: the cell {fault}")
        return labels


@dataclass
class Table:
    """Some rows under a header, by their numbers."""

    header: Header
    numbers: list[int]
    columns: list[Column]

    @property
    def source(self) -> str:
        return self.header.sheet.source

    @property
    def where(self) -> str:
        """The place of the header."""
        return self.header.sheet.row_place(self.header.number)

    def place(self, row: int) -> str:
        return self.header.sheet.row_place(self.numbers[row])

    def rows(self) -> Iterator[tuple[str, ...]]:
        return zip(*(column.cells for column in self.columns), strict=True)

    def holding(self, *fields: str) -> list[Column]:
        return [column for column in self.columns if column.field in fields]

    def by_field(self) -> dict[str, Column]:
        """The column of each field. Two for one field are refused."""
        found: dict[str, Column] = {}
        for column in self.columns:
            if column.field and column.field != ACCOUNTED:
                if column.field in found:
                    raise InputError(
                        f"{column.where}: this and {quoted(found[column.field].name)} both seem to be "
                        f"{column.field}; remove one, or choose with --column {column.field}=HEADER"
                    )
                found[column.field] = column
        return found

    def named(self, name: str) -> Column | None:
        """The column with this header, or the only one that is known by the same name."""
        columns = [column for column in self.columns if column.name]
        alike = [column for column in columns if name_key(column.name) == name_key(name)]
        exact = (column for column in columns if folded(column.name) == folded(name))
        return next(exact, alike[0] if len(alike) == 1 else None)

    def unused(self) -> list[Column]:
        """The named columns that hold no field; first those that seem to matter."""
        found = (column for column in self.columns if column.name and not column.field)
        return sorted(found, key=lambda column: -hints.importance(column.name))

    def warn_of_unused(self, fix: str = _USE_OR_IGNORE) -> None:
        if unused := self.unused():
            warn(f"{self.source}: ignored the column{'s' * (len(unused) > 1)} {listed(unused)}; {fix}")

    def take(self, rows: Iterable[int]) -> "Table":
        """A copy with some of the rows."""
        rows = list(rows)
        numbers = [self.numbers[row] for row in rows]
        columns = [
            replace(column, cells=[column.cells[row] for row in rows], numbers=numbers)
            for column in self.columns
        ]
        return Table(self.header, numbers, columns)

    def filled(self) -> "Table":
        """Without the rows that are empty in every column that is read."""
        read = [column.cells for column in self.columns if column.field not in (None, ACCOUNTED)]
        kept = [any(cells[row] for cells in read) for row in range(len(self.numbers))]
        for row in (row for row, keep in enumerate(kept) if not keep):
            warn(f"{self.place(row)}: ignored, as it is empty in every column that is read")
        return self if all(kept) else self.take(row for row, keep in enumerate(kept) if keep)

    def require_jobs(self) -> "Table":
        if not 1 <= len(self.numbers) <= MAX_JOBS:
            count = f"more than {MAX_JOBS:,}" if self.numbers else "no"
            raise InputError(f"{self.source}: there are {count} jobs; give from 1 to {MAX_JOBS:,} rows")
        return self


def listed(names: Sequence[Column | str]) -> str:
    """The first few, for a message."""
    more = f" and {len(names) - 10} more" if len(names) > 10 else ""
    return ", ".join(quoted(name if isinstance(name, str) else name.name) for name in names[:10]) + more


def find_header(sheet: Sheet, vocabulary: Mapping[str, str], options: ReadOptions) -> Header | None:
    """The first of the top rows that names the most fields; the rows above it are titles."""
    for field in options.columns:
        if field not in FIELDS:
            raise InputError(f"--column names the field {field!r}; choose from {', '.join(FIELDS)}")
    named = [folded(str(name)) for name in (*options.columns.values(), *options.ignore_columns)]
    for name in named[: len(options.columns)]:
        if named.count(name) > 1:
            raise InputError(f"{name!r} is named twice by --column or --ignore-column; give a column one use")
    candidates = [as_header(sheet, row, vocabulary, options) for row in sheet.head()]
    best = max(candidates, key=lambda header: len(set(header.fields.values())), default=None)
    return best if best and best.fields else None


def as_header(sheet: Sheet, row: Row, vocabulary: Mapping[str, str], options: ReadOptions) -> Header:
    number, cells = row
    names = list(map(folded, cells[:_MAX_COLUMNS]))
    unwanted = set(map(folded, options.ignore_columns))
    ignored = frozenset(column for column, name in enumerate(names) if name in unwanted)
    wanted = set(vocabulary.values()) if "from" in vocabulary else set(FIELDS) - {"from", "to"}
    chosen = {folded(str(name)): field for field, name in options.columns.items()}
    fields = {}
    for column, name in enumerate(names):
        field = chosen.get(name) or vocabulary.get(name_key(cells[column]))
        overruled = field in options.columns and name not in chosen
        if field and (field in wanted or name not in chosen) and column not in ignored and not overruled:
            fields[column] = field
    outright = {field for column, field in fields.items() if name_key(cells[column]) == name_key(field)}
    fields = {  # `job` wins over `order` or `name`
        column: field
        for column, field in fields.items()
        if field not in outright or name_key(cells[column]) == name_key(field)
    }
    return Header(sheet, number, cells, fields, ignored)
