"""The rows of a job table: made whole, and chosen by `--only` and `--by`."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import islice

from psumaa.errors import InputError
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import Row, cell_at
from psumaa.formats.tables import hints
from psumaa.formats.tables.header import Header
from psumaa.formats.tables.names import name_key, words
from psumaa.formats.text.amounts import UNIT_OF
from psumaa.formats.text.cells import DateCell, clean_label, folded
from psumaa.formats.text.dates import TIME_OF_DAY, date_parts
from psumaa.formats.text.files import argument, quoted, warn
from psumaa.formats.text.numbers import is_number, with_stored_point

MOMENT_FIELDS = ("due_date", "due_start", "due_end", "release_date", "deadline")
DURATION_FIELDS = ("processing_time", "unit_time", "setup", "initial_setup")

_MAX_ROWS = 100_000  # before `--only` has chosen among them
_ANY_MACHINE = {"any", "all", "either", "qualquer", "todas", "*"}
_FINISHED = re.compile(
    r"done|complete|finished|closed|shipped|delivered|cancel|on hold|conclu[ií]d|finalizad|entregue|encerrad"
)
_TIME_KEYS = {"time", "hour", "hora", "horario", "duetime", "horaentrega", "deliverytime", "shiptime"}


def with_units_row(header: Header) -> Header:
    """A row of units right under the header belongs to it."""
    number, units = next(header.body(), (0, []))
    timed = any(word in UNIT_OF for cell in units for word in words(cell))
    if not timed or any(re.search("[0-9]", cell) for cell in units):
        return header
    if any(field == "job" and words(cell_at(units, at)) for at, field in header.fields.items()):
        return header
    cells = [
        f"{name} ({unit})" if words(unit := cell_at(units, at).strip("()[]")) else name
        for at, name in enumerate(header.cells)
    ]
    return replace(header, number=number, cells=cells)


def all_rows(header: Header) -> list[Row]:
    """The rows below the header. A cell merged downward counts in each row, but for a job's own work."""
    rows = [(number, list(cells)) for number, cells in islice(header.body(), _MAX_ROWS + 1)]
    if len(rows) > _MAX_ROWS:
        raise InputError(f"{header.sheet.source}: there are more than {_MAX_ROWS:,} rows; keep those to plan")
    by_number = dict(rows)
    for column, top, bottom in header.sheet.merged:
        if top in by_number and header.fields.get(column) not in ("job", "quantity", *DURATION_FIELDS):
            value = cell_at(by_number[top], column)
            for number in range(top + 1, min(bottom, rows[-1][0]) + 1) if value else ():
                _put(by_number.get(number, []), column, value)
    return rows


def join_columns(header: Header, rows: list[Row]) -> Header:
    """Put a column of units into the durations on its left, and one of times of day into the dates there."""
    for column in range(1, len(header.cells)):
        field, own = header.fields.get(column - 1), header.fields.get(column)
        if (
            field not in (*DURATION_FIELDS, *MOMENT_FIELDS)
            or column in header.ignored
            or own not in (None, field)
        ):
            continue
        pairs = [
            (cells, cell_at(cells, column - 1), part) for _, cells in rows if (part := cell_at(cells, column))
        ]
        if pairs and all(part.lower() in UNIT_OF for _, _, part in pairs):
            for cells, number, unit in pairs:
                cells[column - 1] = f"{with_stored_point(number)} {unit}" if is_number(number) else number
        elif (
            pairs and name_key(header.cells[column]) in _TIME_KEYS and all(_is_time_of(*p[1:]) for p in pairs)
        ):
            if own is None:
                warn(
                    f"{header.place(header.number, column)}: this is taken as the time of day of the date "
                    "beside it"
                )
            for cells, day, time in pairs:
                cells[column - 1] = f"{day[:10] if isinstance(day, DateCell) else day} {time}"
        else:
            continue
        fields = {at: field for at, field in header.fields.items() if at != column}
        header = replace(header, fields=fields, ignored=header.ignored | {column})
    return header


def chosen_rows(header: Header, rows: list[Row], options: ReadOptions) -> tuple[Header, list[Row]]:
    """The rows that `--only` leaves, and the header with its columns and that of `--by` accounted for."""
    for name, values in options.only.items():
        column = _column(header, name, "--only")
        held = {folded(cell): cell for cell in header.block(rows, column)[0]}
        for value in values:
            if folded(value) not in held:
                there = ", ".join(map(quoted, islice(filter(None, held.values()), 10)))
                raise InputError(
                    f"{header.place(header.number, column)}: no row has {quoted(value)}; "
                    f"give --only one of {there}"
                )
        wanted = set(map(folded, values))
        blank = [row for row in rows if not cell_at(row[1], column)]
        if blank and "" not in wanted:
            warn(f"{header.place(blank[0][0], column)}: the cell is empty, so --only leaves the row out")
        _refuse_choices(header, rows, column, wanted)
        rows = [row for row in rows if folded(cell_at(row[1], column)) in wanted]
        header = replace(header, ignored=header.ignored | {column})
    if options.by is not None:
        header = replace(header, ignored=header.ignored | {_column(header, options.by, "--by")})
    return header, rows


def parts(header: Header, rows: list[Row], options: ReadOptions) -> dict[str | None, list[Row]]:
    """The rows of each value in the column of `--by`, or else all of them under None."""
    rows = [row for row in rows if header.holds_data(row)]
    _warn_of_doubtful(header, rows)
    if options.by is None or not rows:
        return {None: header.job_rows(rows)}
    column = _column(header, options.by, "--by")
    _refuse_choices(header, rows, column, None)
    spelled: dict[str, str] = {}
    found = defaultdict(list)
    for row, value in zip(rows, header.labels(rows, column), strict=True):
        found[spelled.setdefault(folded(value), value)].append(row)
    return {value: header.job_rows(some) for value, some in found.items()}


def _put(cells: list[str], column: int, value: str) -> None:
    cells += [""] * (column + 1 - len(cells))
    cells[column] = value


def _is_time_of(day: str, time: str) -> bool:
    bare = isinstance(day, DateCell) or "time" not in (date_parts(day) or {"time": ""})
    return bare and re.fullmatch(TIME_OF_DAY, time.lower()) is not None


def _column(header: Header, name: str, flag: str) -> int:
    column = header.find(name)
    if column is None:
        alike = [at for at, cell in enumerate(header.cells) if cell and name_key(cell) == name_key(name)]
        if len(alike) != 1:
            named = header.listed([at for at, cell in enumerate(header.cells) if cell])
            place = header.sheet.row_place(header.number)
            raise InputError(f"{place}: there is no column {name!r} for {flag}; choose from {named}")
        column = alike[0]
    return column


def _refuse_choices(header: Header, rows: list[Row], column: int, wanted: set[str] | None) -> None:
    """A row for `M1, M2` or for `any` is not yet assigned."""
    cells, place = header.block(rows, column)
    values = {folded(cell): cell for cell in cells}
    for value, cell in values.items():
        listed = set(re.split(r"\s*(?:[,;/|]|\bor\b|\bou\b)\s*", value))
        among = wanted if wanted is not None else values.keys()
        if value not in (wanted or ()) and (value in _ANY_MACHINE or (len(listed) > 1 and listed & among)):
            found = f"{place(cells.index(cell))}: {quoted(cell)}"
            if hints.names_machine(header.cells[column]):
                raise InputError(
                    f"{found} leaves a choice, and psumaa does not choose between machines; assign the row "
                    "to one"
                )
            warn(f"{found} is taken as a value of its own, not as a choice between others")


def _warn_of_doubtful(header: Header, rows: list[Row]) -> None:
    if hidden := [str(number) for number, _ in rows if number in header.sheet.hidden]:
        warn(
            f"{header.sheet.source}: hidden or filtered rows are planned all the same "
            f"({', '.join(hidden[:10])}{', ...' * (len(hidden) > 10)}); to leave them out, delete them or "
            "give --only COLUMN=VALUE"
        )
    for column in header.unknown():
        name = header.cells[column]
        if name_key(name).endswith(("status", "situacao", "state", "estado")):
            cells, place = header.block(rows, column)
            finished = [cell for cell in cells if _FINISHED.match(folded(cell))]
            others = [clean_label(cell) for cell in dict.fromkeys(cells) if cell not in finished]
            if finished and others:
                only = " ".join(f"--only {argument(name, value)}" for value in others[:5])
                warn(
                    f"{place(cells.index(finished[0]))}: {quoted(finished[0])} is planned like any other "
                    f"row; to leave such rows out, give {only}"
                )
