"""An instance as a job table and setup tables: in files, in sheets or in DataFrames."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.build import MATRIX_FIELDS, job_texts, matrix_texts, require_decimals
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.delimited import text_sheet
from psumaa.formats.sheets.frames import frame_sheet
from psumaa.formats.sheets.sheet import Sheet
from psumaa.formats.sheets.xlsx import workbook_sheets
from psumaa.formats.sheets.xlsx_writing import Table
from psumaa.formats.tables import hints
from psumaa.formats.tables.assemble import assemble
from psumaa.formats.tables.header import Header, find_header
from psumaa.formats.tables.job_table import Jobs, read_jobs
from psumaa.formats.tables.names import JOB_NAMES, SETUP_NAMES, name_key
from psumaa.formats.tables.setups.pairs import pairs_header
from psumaa.formats.tables.setups.reading import looks_like_setups, read_setups, with_families_of
from psumaa.formats.text.amounts import CROSS
from psumaa.formats.text.cells import folded
from psumaa.formats.text.files import ZIP_SIGNATURE, NotAnInstance, decode, read_bytes, warn
from psumaa.instance import Instance

TABLE_KEYWORDS = {"setup": "setups", "setup_cost": "setup_costs"}
"""The keyword of `psumaa.read` for each kind of setup table, which is also the name of its sheet."""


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
    header = _job_header(_titled(sheets, options.sheet, source), source, options)
    others = [sheet for sheet in sheets if sheet is not header.sheet and next(sheet.rows(), None)]
    tables = None
    for jobs in read_jobs(header, options):
        if tables is None:
            tables = _setup_tables(others, jobs, source, options)
        for sheet in list(tables.values())[:1]:
            jobs = with_families_of(sheet, jobs, options)
        require_chosen_columns(jobs, list(tables.values()), options)
        matrices = {field: read_setups(sheet, jobs, field, options) for field, sheet in tables.items()}
        instance = assemble(jobs, matrices, name, options)
        for sheet in others:
            if sheet.source not in [table.source for table in tables.values()] and not options.sheet:
                warn(f"{sheet.source}: ignored; --sheet and --setups-sheet choose the sheets to read")
        if "setup" not in tables and "setup" not in jobs.numbers:
            warn(f"{source}: no setups were given, so all are 0; give them with --setups FILE")
        yield instance


def require_chosen_columns(jobs: Jobs, tables: list[Sheet], options: ReadOptions) -> None:
    """Refuse a `--column` that no table has made use of."""
    headers = [jobs.header, *(pairs_header(sheet, jobs, options) for sheet in tables if options.columns)]
    used = {field for header in filter(None, headers) for field in header.fields.values()}
    for field, name in options.columns.items():
        if field not in used:
            raise InputError(
                f"{jobs.source}: no table has a column {name!r} to take as {field}; check --column"
            )


def instance_tables(instance: Instance, target: str) -> dict[str, Table]:
    """The tables `jobs`, `setups` and `setup_costs`."""
    scales, labels = require_decimals(instance, target), instance.labels
    fields = job_texts(instance, scales)

    def rows(field: str) -> Iterator[tuple[str, list[str]]]:
        for job, row in enumerate(matrix_texts(instance, field, scales)):
            if field == "setup" and "forbidden" in instance.extensions:
                for other in np.flatnonzero(instance.forbidden[job]):
                    row[other] = CROSS
            yield labels[job], row

    tables: dict[str, Table] = {
        "jobs": (["job", *fields], zip(labels, zip(*fields.values(), strict=True), strict=True))
    }
    return tables | {TABLE_KEYWORDS[field]: (["from_job", *labels], rows(field)) for field in MATRIX_FIELDS}


def _titled(sheets: list[Sheet], title: str | None, source: str) -> list[Sheet]:
    if title is None:
        return sheets
    chosen = [sheet for sheet in sheets if folded(sheet.title) == folded(title)]
    if not chosen:
        titles = ", ".join(repr(sheet.title) for sheet in sheets if sheet.title)
        fix = f"choose from {titles}" if titles else "give a workbook that has it"
        raise InputError(f"{source}: there is no sheet {title!r} to read; {fix}")
    return chosen


def _job_header(sheets: list[Sheet], source: str, options: ReadOptions) -> Header:
    headers = [header for sheet in sheets if (header := find_header(sheet, JOB_NAMES, options))]
    if not headers:
        raise NotAnInstance(
            f"{source}: found no instance; a job table needs a header such as job, processing_time, "
            "due_start, due_end, earliness_cost, tardiness_cost, or --column FIELD=HEADER for other names"
        )

    def fit(header: Header) -> tuple[bool, int]:
        return any(field.startswith("due") for field in header.fields.values()), min(4, len(header.fields))

    return max(headers, key=fit)


def _setup_tables(others: list[Sheet], jobs: Jobs, source: str, options: ReadOptions) -> dict[str, Sheet]:
    """The sheet of the setups and that of their costs, as given or as found among the workbook's others."""
    tables = {}
    for field, keyword in TABLE_KEYWORDS.items():
        given = getattr(options, keyword)
        if given is not None:
            tables[field] = _given_table(given, field, jobs, options)
        elif (field == "setup" or options.setup_cost_rate is None) and (
            sheet := _find_table(others, field, jobs, source, options)
        ):
            tables[field] = sheet
    if "setup" in tables and "setup_cost" not in tables and options.setup_cost_rate is None:
        header = pairs_header(tables["setup"], jobs, options)
        if header and "setup_cost" in header.fields.values():
            tables["setup_cost"] = tables["setup"]
    return tables


def _given_table(given: Any, field: str, jobs: Jobs, options: ReadOptions) -> Sheet:
    if not isinstance(given, str | os.PathLike):
        return frame_sheet(given, f"the {TABLE_KEYWORDS[field]} DataFrame")
    source = str(given)
    sheets = file_sheets(read_bytes(given, options.encoding), source, options.encoding)
    if len(sheets) == 1 and not (field == "setup" and options.setups_sheet):
        return sheets[0]
    if sheet := _find_table(sheets, field, jobs, source, options):
        return sheet
    fix = "name it with --setups-sheet" if field == "setup" else "name it setup_costs"
    raise InputError(f"{source}: no sheet seems to hold {TABLE_KEYWORDS[field].replace('_', ' ')}; {fix}")


def _find_table(
    sheets: list[Sheet], field: str, jobs: Jobs, source: str, options: ReadOptions
) -> Sheet | None:
    """The sheet that is named for it, or else for setups the one that looks like them."""
    if field == "setup" and options.setups_sheet is not None:
        return _titled(sheets, options.setups_sheet, source)[0]
    found = [sheet for sheet in sheets if SETUP_NAMES.get(name_key(sheet.title)) == field]
    if field == "setup" and not found:
        unpriced = (sheet for sheet in sheets if not hints.COST_WORDS.search(hints.text_of(sheet.title)))
        found = [sheet for sheet in unpriced if looks_like_setups(sheet, jobs, options)]
    if len(found) > 1:
        titles = " and ".join(repr(sheet.title) for sheet in found)
        fix = "choose with --setups-sheet" if field == "setup" else "keep one"
        raise InputError(
            f"{source}: sheets {titles} may hold {TABLE_KEYWORDS[field].replace('_', ' ')}; {fix}"
        )
    return found[0] if found else None
