"""Find a table's header, and hold the table column by column, each with the field that it gives."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from psumaa.errors import InputError
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import Batch, Row, Sheet, cell_at
from psumaa.formats.tables import hints
from psumaa.formats.tables.names import FIELDS, JOB_FIELDS, name_key
from psumaa.formats.text.cells import UNSAVED, cell_fault, clean_label, folded, yes_or_no
from psumaa.formats.text.files import argument, quoted, warn
from psumaa.limits import MAX_JOBS

ACCOUNTED = "accounted for"
"""The field of a column that is ignored on request, or has been used in another way."""

_MAX_COLUMNS = 200  # names are not looked for further right


@dataclass(frozen=True)
class Header:
    """The header row of a sheet. `fields` has the field of each column that its name shows."""

    sheet: Sheet
    number: int
    cells: list[str]
    fields: dict[int, str]
    ignored: frozenset[int] = frozenset()
    chosen: frozenset[int] = frozenset()  # by --column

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
        table = Table(self, [number for number, _ in rows], [])
        for at, name in enumerate(self.cells):
            field = ACCOUNTED if at in self.ignored else self.fields.get(at)
            table.columns.append(Column(table, at, name, [cell_at(row, at) for _, row in rows], field))
        return table

    def head(self) -> "Table":
        """The first rows."""
        return self.table(row for row in self.sheet.head() if row[0] > self.number)


@dataclass(eq=False)
class Column:
    """A column of a table. One without a `field` is unused."""

    table: "Table"
    at: int
    name: str
    cells: list[str]
    field: str | None
    typed: Mapping[int, str] | None = None  # the cells before --map, by the numbers of their rows

    @property
    def header(self) -> Header:
        return self.table.header

    @property
    def where(self) -> str:
        """The place of its name."""
        return self.header.place(self.header.number, self.at)

    @property
    def chosen(self) -> bool:
        return self.at in self.header.chosen

    @property
    def filled(self) -> list[str]:
        return list(filter(None, self.cells))

    @property
    def ignore(self) -> str:
        """The flag that leaves it out."""
        return f"--ignore-column {argument(self.name)}"

    @property
    def weigh(self) -> str:
        """The advice that makes costs of its words or ranks."""
        values = list({folded(cell): clean_label(cell) for cell in self.cells}.values())
        flag = argument(f"{self.name}:" + ",".join(f"{value}=N" for value in values[:6]))
        return f"give --map {flag}, where each N is a cost of being late"

    def use(self, field: str | None) -> str:
        """The flag that takes it as a field."""
        return f"--column {argument(str(field), self.name)}"

    def says(self, pattern: str) -> bool:
        return hints.says(self.name, pattern)

    def place(self, row: int) -> str:
        return self.header.place(self.table.numbers[row], self.at)

    def about(self, text: str, row: int | None = None) -> str:
        """A message on the column, or one that begins with a cell's place and text."""
        if row is None:
            return f"{self.where}: {text}"
        cell = self.cells[row].replace("\0", ".")
        return f"{self.place(row)}: {quoted(cell) if cell and not cell_fault(cell) else 'the cell'} {text}"

    def error(self, text: str, row: int | None = None) -> InputError:
        return InputError(self.about(text, row))

    def warn(self, text: str, row: int | None = None) -> None:
        warn(self.about(text, row))

    def flags(self) -> list[bool]:
        """The cells as yes or no."""
        answers = list(map(yes_or_no, self.cells))
        if None in answers:
            raise self.error("is neither yes nor no; write one of them, or give --map", answers.index(None))
        return list(map(bool, answers))

    def labels(self) -> list[str]:
        """The cells as names. Only a job may be named as a spreadsheet's error is written."""
        labels = list(map(clean_label, self.cells))
        for row, label in enumerate(labels):
            if not label:
                raise self.error("is empty; give a name, or delete the row", row)
            if (fault := cell_fault(label)) and (self.field != "job" or label == UNSAVED):
                raise self.error(fault, row)
        return labels


@dataclass(eq=False)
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

    def error(self, text: str, row: int | None = None) -> InputError:
        return InputError(f"{self.where if row is None else self.place(row)}: {text}")

    def warn(self, text: str) -> None:
        warn(f"{self.source}: {text}")

    def holding(self, *fields: str) -> list[Column]:
        return [column for column in self.columns if column.field in fields]

    def get(self, field: str) -> Column | None:
        """The column of a field. Two are refused."""
        found = self.holding(field)
        if len(found) > 1:
            fix = f"make them one column, or if one is not needed, choose with --column {field}=HEADER"
            raise found[1].error(f"this and {quoted(found[0].name)} both seem to be {field}; {fix}")
        return found[0] if found else None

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

    def warn_of_unused(self, fix: str = "use one with --column FIELD=HEADER") -> None:
        if unused := self.unused():
            columns = f"column{'s' * (len(unused) > 1)} {listed(unused)}"
            self.warn(f"ignored the {columns}; {fix}, or confirm with --ignore-column HEADER")
        for column in () if self.holding("tardiness_cost") else unused:
            if column.says(hints.PRIORITY) and column.filled and not column.typed:
                column.warn(f"to plan by this, {column.weigh}")

    def take(self, rows: Sequence[int]) -> "Table":
        """A copy with some of the rows."""
        table = Table(self.header, [self.numbers[row] for row in rows], [])
        for column in self.columns:
            table.columns.append(replace(column, table=table, cells=[column.cells[row] for row in rows]))
        return table

    def filled(self) -> "Table":
        """Without the rows that are empty in every column that is read."""
        read = [column.cells for column in self.columns if column.field not in (None, ACCOUNTED)]
        kept = [row for row in range(len(self.numbers)) if any(cells[row] for cells in read)]
        for row in sorted(set(range(len(self.numbers))).difference(kept)):
            warn(f"{self.place(row)}: ignored, as it is empty in every column that is read")
        return self.take(kept)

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
    """A field goes to the column that `--column` names, or else to those known by a name of it."""
    number, cells = row
    names = list(map(folded, cells[:_MAX_COLUMNS]))
    possible = set(vocabulary.values()) if "from" in vocabulary else JOB_FIELDS.keys()
    flags = {folded(str(name)): field for field, name in options.columns.items()}
    chosen = {at: flags[name] for at, name in enumerate(names) if flags.get(name) in possible}
    ignored = frozenset(at for at, name in enumerate(names) if name in map(folded, options.ignore_columns))
    keys = {
        at: name_key(cells[at]) for at, name in enumerate(names) if at not in ignored and name not in flags
    }
    fields = {
        at: field
        for at, key in keys.items()
        if (field := vocabulary.get(key)) and field not in options.columns
        if key == name_key(field) or not (name_key(field) in keys.values() and name_key(field) in vocabulary)
    }  # `job` wins over `order` or `name`
    return Header(sheet, number, cells, fields | chosen, ignored, frozenset(chosen))
