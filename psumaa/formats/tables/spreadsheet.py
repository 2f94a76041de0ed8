"""An instance as a job table and setup tables: in files, in sheets or in DataFrames."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.build import (
    MATRIX_FIELDS,
    job_texts,
    matrix_texts,
    predecessor_labels,
    require_decimals,
    require_rules_held,
)
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.delimited import text_sheet
from psumaa.formats.sheets.sheet import Sheet, column_letters, frame_sheet, without_empty_end
from psumaa.formats.sheets.xlsx import workbook_sheets
from psumaa.formats.sheets.xlsx_writing import Table as Written
from psumaa.formats.tables import hints
from psumaa.formats.tables.assemble import assemble
from psumaa.formats.tables.header import ACCOUNTED, Column, Header, Table, find_header
from psumaa.formats.tables.job_table import Jobs, read_jobs
from psumaa.formats.tables.layouts import looks_like_setups, pairs_header
from psumaa.formats.tables.names import (
    COST_WORDS,
    DUE,
    JOB_NAMES,
    MOMENTS,
    SETUP_NAMES,
    WORK_FIELDS,
    name_key,
)
from psumaa.formats.tables.setups import known_labels, read_setups
from psumaa.formats.text.amounts import CROSS
from psumaa.formats.text.cells import Text, folded, list_cell
from psumaa.formats.text.dates import date_parts
from psumaa.formats.text.files import ZIP_SIGNATURE, NotAnInstance, argument, decode, read_bytes, warn
from psumaa.instance import Instance

TABLE_KEYWORDS = {"setup": "setups", "setup_cost": "setup_costs"}
"""The keyword of `psumaa.read` for each kind of setup table, which is also the name of its sheet."""

_MAX_FIELDS = 60  # rows, in a table with a column a job


def file_sheets(data: bytes, source: str, encoding: str | None) -> list[Sheet]:
    """The sheets of a workbook, or the one of a text file."""
    if data.startswith(ZIP_SIGNATURE):
        return workbook_sheets(data, source)
    return [text_sheet(decode(data, source, encoding), source)]


def tables_beside(path: Path) -> dict[str, Path]:
    """Where the setups of a CSV or TSV file, and their costs, are written and looked for."""
    return {
        keyword: path.parent / f"{path.stem}-{keyword.replace('_', '-')}{path.suffix}"
        for keyword in TABLE_KEYWORDS.values()
    }


def read_spreadsheet(sheets: list[Sheet], source: str, name: str, options: ReadOptions) -> Iterator[Instance]:
    """The instance in these sheets, or one for each value of `--by`."""
    header = _job_header(
        [_titled(sheets, options.sheet, source)] if options.sheet else sheets, source, options
    )
    others = [sheet for sheet in sheets if sheet.source != header.sheet.source and next(sheet.rows(), None)]
    tables: dict[str, list[Sheet]] = {}
    for jobs in read_jobs(header, options):
        tables = tables or _setup_tables(others, jobs, source, options)
        read = [*tables["setup"], *tables["setup_cost"]]
        require_chosen_columns(jobs, read, options)
        matrices = {
            field: [read_setups(each, jobs, field, options) for each in tables[field]] for field in tables
        }
        _claim_columns(jobs.table, {matrix.column for found in matrices.values() for matrix in found})
        instance = assemble(jobs, matrices, name, options)
        for sheet in others:
            if sheet.source not in [table.source for table in read] and not options.sheet:
                warn(f"{sheet.source}: ignored; --sheet and --setups-sheet choose the sheets to read")
        if not tables["setup"] and "setup" not in jobs.numbers:
            warn(f"{source}: no setups were given, so all are 0; give them with --setups FILE")
        for flag in _idle_flags(jobs, tables, options):
            warn(f"{source}: {flag} has no effect here, as there is nothing that it applies to")
        yield instance


def require_chosen_columns(jobs: Jobs, tables: list[Sheet], options: ReadOptions) -> None:
    """Refuse a `--column` that no table has made use of."""
    for field, name in options.columns.items():
        headers = (pairs_header(sheet, known_labels(sheet, jobs), options) for sheet in tables)
        if not jobs.table.holding(field) and not any(
            each and field in each.fields.values() for each in headers
        ):
            raise jobs.table.error(f"no table has a column {name!r} to take as {field}; check --column")


def _claim_columns(table: Table, columns: set[Column | None]) -> None:
    """The column that setups go by gives the families, if it is the only one."""
    family = table.get("family")
    if family and columns and family not in columns and not table.holding("setup", "setup_cost"):
        table.warn("ignored the families, as the setups do not go by them")
    for column in columns:
        if column and column.field in (None, ACCOUNTED):
            column.field = ACCOUNTED if family or len(columns) > 1 else "family"


def _idle_flags(jobs: Jobs, tables: dict[str, list[Sheet]], options: ReadOptions) -> list[str]:
    read = [*tables["setup"], *tables["setup_cost"]]
    dates = chain(
        [options.start or ""], options.closed, *(each.cells for each in jobs.table.holding(*MOMENTS))
    )
    applies = {
        "time_zone": options.time_zone and any("offset" in (date_parts(text) or {}) for text in dates),
        "date_order": options.start,
        "skip_unused_setups": read,
        "combine_setups": any(len(found) + (field in jobs.numbers) > 1 for field, found in tables.items()),
    }
    flags = options.given(*(keyword for keyword in applies if not applies[keyword]))
    flags += [f"--current {argument(label)}" for label, used in jobs.current.items() if not used]
    for name in options.ignore_columns:
        cells = chain(
            jobs.table.header.cells, (cell for sheet in read for _, row in sheet.head() for cell in row)
        )
        flags += [f"--ignore-column {argument(name)}"] * (folded(name) not in map(folded, cells))
    return flags


def instance_tables(instance: Instance, target: str) -> dict[str, Written]:
    """The tables `jobs`, `setups` and `setup_costs`."""
    scales, labels = require_decimals(instance, target), instance.labels
    require_rules_held(instance, target, ("makespan_cost", "setup_after_release"))
    fields = job_texts(instance, scales)
    if "precedence" in instance.extensions:
        fields["predecessors"] = [Text(list_cell(each)) for each in predecessor_labels(instance)]

    def rows(field: str) -> Iterator[tuple[str, list[str]]]:
        for job, row in enumerate(matrix_texts(instance, field, scales)):
            if field == "setup" and "forbidden" in instance.extensions:
                for other in np.flatnonzero(instance.forbidden[job]):
                    row[other] = CROSS
            yield labels[job], row

    tables: dict[str, Written] = {
        "jobs": (["job", *fields], zip(labels, zip(*fields.values(), strict=True), strict=True))
    }
    return tables | {TABLE_KEYWORDS[field]: (["from_job", *labels], rows(field)) for field in MATRIX_FIELDS}


def _titled(sheets: list[Sheet], title: str, source: str) -> Sheet:
    for sheet in sheets:
        if folded(sheet.title) == folded(title):
            return sheet
    titles = ", ".join(repr(sheet.title) for sheet in sheets if sheet.title)
    fix = f"choose from {titles}" if titles else "give a workbook that has it"
    raise InputError(f"{source}: there is no sheet {title!r} to read; {fix}")


@dataclass(frozen=True)
class _Turned(Sheet):
    """A sheet with a column a job, whose rows are the columns of the file. `numbers` are the file's rows."""

    numbers: Sequence[int] = ()

    def row_place(self, row: int) -> str:
        return f"{self.source}, column {column_letters(row)}"

    def place(self, row: int, column: int, header: str = "") -> str:
        return Sheet(self.source, self.rows).place(self.numbers[column], row, header)


def _turned(sheet: Sheet) -> Sheet:
    """Without its titles, which have one cell. A sheet with too many rows to be fields gives an empty one."""
    rows = [row for row in islice(sheet.rows(), _MAX_FIELDS + 1) if len(row[1]) > 1]
    columns = zip_longest(*(cells for _, cells in rows), fillvalue="") if len(rows) < _MAX_FIELDS else ()
    turned = [(at, without_empty_end(list(cells))) for at, cells in enumerate(columns) if any(cells)]
    kept = sheet.title, sheet.usual_mark, sheet.visible
    return _Turned(sheet.source, turned.__iter__, *kept, numbers=[number for number, _ in rows])


def _fit(header: Header) -> tuple[bool, bool, bool, int]:
    """Whether it has numbers for the work, is visible and has due dates, and how many fields it has."""
    work = header.head().holding("processing_time", *WORK_FIELDS)
    worked = any(cell[:1].isdigit() for column in work for cell in column.cells)
    return (
        worked,
        header.sheet.visible,
        any(map(DUE.count, header.fields.values())),
        min(4, len(header.fields)),
    )


def _job_header(sheets: list[Sheet], source: str, options: ReadOptions) -> Header:
    """The first header of those that fit best. It runs down the side only if none along a top is complete."""
    headers = [header for sheet in sheets if (header := find_header(sheet, JOB_NAMES, options))]
    if not any(all(_fit(header)) for header in headers):
        turned = (find_header(_turned(sheet), JOB_NAMES, options) for sheet in sheets)
        headers += [header for header in turned if header and len(header.fields) > 1]
    if not headers:
        raise NotAnInstance(
            f"{source}: found no instance; a job table needs a header such as job, processing_time, "
            "due_start, due_end, earliness_cost, tardiness_cost, or --column FIELD=HEADER for other names"
        )
    header = max(headers, key=_fit)
    if not header.sheet.visible and not options.sheet:
        warn(f"{header.sheet.source}: the jobs are read from here, as no visible sheet has them")
    return header


def _setup_tables(
    others: list[Sheet], jobs: Jobs, source: str, options: ReadOptions
) -> dict[str, list[Sheet]]:
    """The sheets of the setups and those of their costs, as given or as found among the workbook's others."""
    tables: dict[str, list[Sheet]] = {field: [] for field in TABLE_KEYWORDS}
    for field, keyword in TABLE_KEYWORDS.items():
        for given in options.tables(keyword):
            tables[field] += _given_tables(given, field, jobs, options)
        if not tables[field] and (field == "setup" or options.setup_cost_rate is None):
            tables[field] = _find_tables(others, field, jobs, source, options)
    for sheet in tables["setup"] if not tables["setup_cost"] and options.setup_cost_rate is None else ():
        header = pairs_header(sheet, known_labels(sheet, jobs), options)
        if header and "setup_cost" in header.fields.values():
            tables["setup_cost"].append(sheet)
    return tables


def _given_tables(given: Any, field: str, jobs: Jobs, options: ReadOptions) -> list[Sheet]:
    if not isinstance(given, str | os.PathLike):
        return [frame_sheet(given, f"the {TABLE_KEYWORDS[field]} DataFrame")]
    sheets = file_sheets(read_bytes(given, options.encoding), str(given), options.encoding)
    if len(sheets) == 1 and not (field == "setup" and options.setups_sheet):
        return sheets
    if found := _find_tables(sheets, field, jobs, str(given), options):
        return found
    fix = "name it with --setups-sheet" if field == "setup" else "name it setup_costs"
    raise InputError(f"{given}: no sheet seems to hold {TABLE_KEYWORDS[field].replace('_', ' ')}; {fix}")


def _find_tables(
    sheets: list[Sheet], field: str, jobs: Jobs, source: str, options: ReadOptions
) -> list[Sheet]:
    """The sheets that are named for it, or for setups, that look like them. Hidden ones are a last resort."""
    if field == "setup" and options.setups_sheet:
        return [_titled(sheets, title, source) for title in options.setups_sheet]
    what = TABLE_KEYWORDS[field].replace("_", " ")
    found = [sheet for sheet in sheets if SETUP_NAMES.get(name_key(sheet.title)) == field]
    if field == "setup" and (options.combine_setups or not any(sheet.visible for sheet in found)):
        others = [sheet for sheet in sheets if sheet not in found and not hints.says(sheet.title, COST_WORDS)]
        found += [sheet for sheet in others if looks_like_setups(sheet, known_labels(sheet, jobs), options)]
    found = [sheet for sheet in found if sheet.visible] or found
    if len(found) > 1 and not options.combine_setups:
        titles = " and ".join(repr(sheet.title) for sheet in found)
        fix = "choose with --setups-sheet" if field == "setup" else "keep one"
        raise InputError(
            f"{source}: sheets {titles} may hold {what}; {fix}, or give --combine-setups sum or max"
        )
    for sheet in (sheet for sheet in found if not sheet.visible):
        warn(f"{sheet.source}: the {what} are read from here")
    return found
