"""A table with a row a job."""

import math
import re
from dataclasses import dataclass

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.build import JOB_FIELDS, build_instance, refuse_repeats
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import Row, cell_at, column_letters
from psumaa.formats.tables.header import Header
from psumaa.formats.tables.names import JOB_NAMES, time_unit, unsupported_constraint
from psumaa.formats.text.cells import folded
from psumaa.formats.text.files import NotAnInstance, quoted, warn
from psumaa.formats.text.numbers import Floats, Place, read_floats
from psumaa.instance import Instance

_DEFAULT_COSTS = {"earliness_cost": 0, "tardiness_cost": 1}
_COMPACT_DATE = re.compile(r"20[0-9]{2}(0[1-9]|1[0-2])[0-3][0-9]")
_TOTALS = ("total", "totals", "totais", "total geral", "grand total", "sum", "soma")


@dataclass(frozen=True)
class Jobs:
    """What a job table holds, in the user's units."""

    source: str
    labels: list[str]
    families: list[str] | None
    numbers: dict[str, Floats]
    unit: str | None
    place: Place

    def instance(self, name: str, setup: Floats | None) -> Instance:
        numbers = self.numbers if setup is None else self.numbers | {"setup": setup}
        return build_instance(
            numbers, name=name, source=self.source, labels=self.labels, job_place=self.place
        )


def read_jobs(header: Header, options: ReadOptions) -> Jobs:
    """Read the rows under a header."""
    sheet = header.sheet
    _require_columns(header, options)
    _refuse_constraints(header, options)
    columns = header.columns()
    rows = header.job_rows()
    labels = _labels(header, rows, columns)
    families = header.labels(rows, columns["family"]) if "family" in columns else None
    numeric = {field: column for field, column in columns.items() if field not in ("job", "family")}
    unit = _common_unit(header, list(numeric.values()))
    blocks = [header.block(rows, column) for column in numeric.values()]
    if "deadline" in numeric:
        cells, place = blocks[at := list(numeric).index("deadline")]
        blanks = [not cell for cell in cells]
        blocks[at] = [cell or "0" for cell in cells], place
    values = read_floats(blocks, sheet.notation(options.decimal)).reshape(len(numeric), -1)
    numbers = dict(zip(numeric, values, strict=True))
    if "deadline" in numbers:
        numbers["deadline"][blanks] = np.inf
    *others, last = numbers["processing_time"]
    if folded(labels[-1]) in _TOTALS and math.isclose(last, sum(others)):
        raise InputError(
            f"{sheet.row_place(rows[-1][0])}: this seems to be a row of totals; delete it, or rename the job"
        )
    _warn_of_compact_dates(header, rows, columns.get("due_date", columns.get("due_end", 0)))
    if "due_date" in numbers:
        numbers["due_start"] = numbers["due_end"] = numbers.pop("due_date")
    for field, default in _DEFAULT_COSTS.items():
        if field not in numbers:
            warn(f"{sheet.source}: there is no column {field}, so it is {default} for every job")
            numbers[field] = np.full(len(rows), float(default))
    header.warn_of_unknown()
    return Jobs(sheet.source, labels, families, numbers, unit, lambda job: sheet.row_place(rows[job][0]))


def _require_columns(header: Header, options: ReadOptions) -> None:
    place, present = header.sheet.row_place(header.number), set(header.fields.values())
    for field, name in options.columns.items():
        if field in JOB_NAMES.values() and field not in present:
            raise InputError(f"{place}: there is no column {name!r} to take as {field}; check --column")
    window = present & {"due_start", "due_end"}
    if "due_date" in present:
        if window:
            raise InputError(
                f"{place}: there is both a due date and a due window; drop one with --ignore-column HEADER"
            )
        present |= {"due_start", "due_end"}
    unknown = [quoted(header.cells[column]) for column in header.unknown()]
    for field in JOB_FIELDS:
        # A cost has a default, but not while an unknown column might be that cost.
        if field not in present and (field not in _DEFAULT_COSTS or unknown):
            wanted = "due_date" if field == "due_start" and not window else field
            among = f" among {', '.join(unknown[:10])}" if unknown else ""
            fix = f"add it, or name it with --column {wanted}=HEADER"
            if field in _DEFAULT_COSTS:
                fix += f", or make it {_DEFAULT_COSTS[field]} by dropping those with --ignore-column"
            error = NotAnInstance if field == "processing_time" else InputError
            raise error(f"{place}: found no column {wanted}{among}; {fix}")


def _refuse_constraints(header: Header, options: ReadOptions) -> None:
    by_name = [column for column, field in header.fields.items() if field not in options.columns]
    for column in [*header.unknown(), *by_name]:  # the latter for `Due date (hard)`
        if header.cells[column] in ("release_date", "deadline"):
            continue
        if kind := unsupported_constraint(header.cells[column]):
            raise InputError(
                f"{header.place(header.number, column)}: this seems to hold {kind}, which the plan would "
                f"break; to plan without them, give --ignore-column {quoted(header.cells[column])}"
            )


def _labels(header: Header, rows: list[Row], columns: dict[str, int]) -> list[str]:
    source = header.sheet.source
    unnamed = [
        column
        for column, name in enumerate(header.cells)
        if not name and any(cell_at(cells, column) for _, cells in rows)
    ]
    column = columns.get("job")
    if column is None and unnamed and unnamed[0] < min(columns.values()):
        column = unnamed.pop(0)
        warn(
            f"{source}: there is no column job, so the unnamed column {column_letters(column)} names the jobs"
        )
    if unnamed:
        warn(f"{source}: ignored column {', '.join(map(column_letters, unnamed[:10]))}, which has no header")
    if column is None:
        warn(f"{source}: there is no column job, so the jobs are numbered from 1")
        return [str(job + 1) for job in range(len(rows))]
    labels, place = header.labels(rows, column), header.column_place(rows, column)
    refuse_repeats(labels, place)
    return labels


def _warn_of_compact_dates(header: Header, rows: list[Row], column: int) -> None:
    cells, place = header.block(rows, column)
    if all(map(_COMPACT_DATE.fullmatch, cells)):
        warn(f"{place(0)}: {cells[0]} is read as a number; if it is a date, give the time until it")


def _common_unit(header: Header, columns: list[int]) -> str | None:
    common = None
    for column in columns:
        unit = time_unit(header.cells[column])
        if unit and common and unit != common:
            raise InputError(
                f"{header.place(header.number, column)}: this is in {unit}, and another column in {common}; "
                "convert them to one unit"
            )
        common = common or unit
    return common
