"""A table with a row a job."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from psumaa.errors import InputError
from psumaa.formats.build import refuse_repeats
from psumaa.formats.calendar.settings import read_calendar
from psumaa.formats.calendar.working_time import Calendar
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import Row, cell_at, column_letters
from psumaa.formats.tables import hints
from psumaa.formats.tables.date_columns import date_blocks, is_blank, read_dates
from psumaa.formats.tables.header import Header
from psumaa.formats.tables.job_columns import job_labels, settle_columns
from psumaa.formats.tables.job_rows import (
    DURATION_FIELDS,
    MOMENT_FIELDS,
    all_rows,
    chosen_rows,
    join_columns,
    parts,
    with_units_row,
)
from psumaa.formats.tables.names import NOTE
from psumaa.formats.text.amounts import CLOCK, Amounts, read_amounts, split_amount
from psumaa.formats.text.cells import UNSAVED, DateCell, folded
from psumaa.formats.text.dates import DateStyle, Moment
from psumaa.formats.text.files import warn
from psumaa.formats.text.numbers import Notation, Place, settled

_TOTALS = re.compile(r"(grand |sub-? ?)?(total|totals|totais|total geral|sum|soma):?")
_TOTALS_OF = re.compile(r"(sub-? ?)?total\b.*|.*\btotal:?")
_ZERO_IF_BLANK = ("setup", "initial_setup", "setup_cost", "initial_setup_cost")


@dataclass(frozen=True)
class Jobs:
    """The rows of one plan. `table` has all the rows, also those that `--only` and `--by` leave out."""

    header: Header
    rows: list[Row]
    table: list[Row]
    part: str | None
    labels: list[str]
    families: list[str] | None
    calendar: Calendar | None
    style: DateStyle
    numbers: dict[str, Amounts]
    dates: dict[str, list[Moment | None]]
    blanks: dict[str, NDArray[np.bool_]]

    @property
    def source(self) -> str:
        return self.header.sheet.source

    def place(self, job: int) -> str:
        return self.header.sheet.row_place(self.rows[job][0])

    def field_place(self, field: str) -> Place:
        return self.header.column_place(self.rows, self.header.columns()[field])

    def with_families(self, column: int) -> "Jobs":
        fields = {at: field for at, field in self.header.fields.items() if field != "family"}
        header = replace(self.header, fields=fields | {column: "family"})
        return replace(self, header=header, families=header.labels(self.rows, column))

    def other_columns(self) -> list[tuple[str, list[str]]]:
        """The user's columns that a plan does not show by itself."""
        shown = {at for at, field in self.header.fields.items() if field in ("job", *MOMENT_FIELDS)}
        return [
            (name, [_shown(cell_at(cells, column)) for _, cells in self.rows])
            for column, name in enumerate(self.header.cells)
            if name and column not in shown
        ]


def read_jobs(header: Header, options: ReadOptions) -> Iterator[Jobs]:
    """The rows under a header, as one plan or as one for each value of `--by`."""
    header = with_units_row(header)
    table = all_rows(header)
    header, rows = chosen_rows(join_columns(header, table), table, options)
    read = [row for row in rows if any(cell_at(row[1], column) for column in header.fields)]
    header = settle_columns(header, read, options)
    columns = header.columns()
    groups = parts(header, rows, options)
    calendar, style = read_calendar(options, date_blocks(header, table))
    numeric = {field: column for field, column in columns.items() if field not in ("job", "family")}
    blocks = (header.block(table, column) for column in numeric.values())
    notation = settled(
        (([split_amount(cell)[0] for cell in cells], place) for cells, place in blocks),
        header.sheet.notation(options.decimal),
    )
    for part, rows in groups.items():
        _refuse_headings(header, rows)
        labels = _labels(header, rows, columns)
        families = header.labels(rows, columns["family"]) if "family" in columns else None
        jobs = Jobs(header, rows, table, part, labels, families, calendar, style, {}, {}, {})
        for field, column in numeric.items():
            _read_column(jobs, field, column, notation, options)
        _refuse_totals(jobs)
        yield jobs


def _shown(cell: str) -> str:
    if isinstance(cell, DateCell):
        return cell.removesuffix(" 00:00:00")
    return "" if cell == UNSAVED else cell.replace("\0", ".")


def _read_column(jobs: Jobs, field: str, column: int, notation: Notation, options: ReadOptions) -> None:
    header, name = jobs.header, jobs.header.cells[column]
    cells, place = header.block(jobs.rows, column)
    may_be_blank = field in (*MOMENT_FIELDS, *_ZERO_IF_BLANK)
    blank = np.array([may_be_blank and is_blank(cell) for cell in cells])
    if field in ("earliness_cost", "tardiness_cost"):  # a job without a due date needs no cost
        side = "due_start" if field == "earliness_cost" else "due_end"
        due = [at for at, held in header.fields.items() if held in ("due_date", side)]
        blank = np.array([all(is_blank(cell_at(row, at)) for at in (column, *due)) for _, row in jobs.rows])
    jobs.blanks[field] = blank
    unit = hints.time_unit(name)
    if field in MOMENT_FIELDS and (dates := read_dates(cells, place, unit, jobs.style, options)):
        jobs.dates[field] = dates
        return
    timed = field in (*MOMENT_FIELDS, *DURATION_FIELDS)
    cells = ["0" if none else cell for cell, none in zip(cells, blank, strict=True)]
    loose = options.rounds and (timed or field in ("quantity", "rate"))
    amounts = read_amounts(
        [(cells, place)], notation, place, unit, loose=loose, times=timed, brief=field == "unit_time"
    )
    clocks = any(held == CLOCK for held, _ in amounts.parts())
    odd = hints.odd_unit(name)
    if odd and (options.rounds or clocks or field == "rate") and field != "quantity":
        raise InputError(
            f"{header.place(header.number, column)}: this goes by {odd}; convert it to s, min or h"
        )
    if options.rounds and (timed or field == "rate") and not unit and not clocks and NOTE.search(name):
        warn(
            f"{header.place(header.number, column)}: the brackets name no unit that is known, so "
            "--time-unit holds"
        )
    jobs.numbers[field] = amounts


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
        warn(
            f"{source}: there is no column job, so the jobs are numbered from 1; --column job=HEADER names "
            "one"
        )
        return [str(job + 1) for job in range(len(rows))]
    labels, place = header.labels(rows, column), header.column_place(rows, column)
    if (joined := job_labels(header, rows, column, joining=True)) and joined != labels:
        warn(
            f"{header.place(header.number, column)}: some are repeated, so jobs have names such as "
            f"{joined[0]}"
        )
        return joined
    refuse_repeats(labels, place, ", or take another column with --column job=HEADER")
    return labels


def _refuse_headings(header: Header, rows: list[Row]) -> None:
    """Rows that are no jobs, and would otherwise get a message about some empty cell."""
    for number, cells in rows:
        filled = [cell for cell in cells if cell]
        if len(filled) == 1 < len(header.fields) - 1 or cells == header.cells:
            raise InputError(
                f"{header.sheet.row_place(number)}: {filled[0][:40]!r} seems to be a heading or a note, "
                "not a job; delete the row, or fill in its other cells"
            )


def _refuse_totals(jobs: Jobs) -> None:
    work = jobs.numbers.get("processing_time") or jobs.numbers["quantity"]
    undated = jobs.blanks.get("due_date", jobs.blanks.get("due_end", np.zeros(len(jobs.rows), bool)))
    for job, (_, cells) in enumerate(jobs.rows):
        last = job == len(jobs.rows) - 1 and math.isclose(work.values[-1], work.values[:-1].sum())
        if (last and _TOTALS.fullmatch(folded(jobs.labels[job]))) or (
            undated[job]
            and (
                any(_TOTALS.fullmatch(folded(cell)) for cell in cells)
                or _TOTALS_OF.fullmatch(folded(jobs.labels[job]))
                or (last and job > 1 and "job" not in jobs.header.fields.values())
            )
        ):
            raise InputError(
                f"{jobs.place(job)}: this seems to be a row of totals; delete it, or rename the job"
            )
