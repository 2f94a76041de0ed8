"""An instance as a job table and a setup table: in two files, two sheets or two DataFrames."""

import os
from pathlib import Path
from typing import Any

from psumaa.errors import InputError
from psumaa.formats.build import job_texts, matrix_texts, require_decimals
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.delimited import text_sheet
from psumaa.formats.sheets.frames import frame_sheet
from psumaa.formats.sheets.sheet import Sheet
from psumaa.formats.sheets.xlsx import Table, workbook_sheets
from psumaa.formats.tables.header import Header, find_header
from psumaa.formats.tables.job_table import Jobs, read_jobs
from psumaa.formats.tables.names import JOB_NAMES, SETUP_NAMES, name_key
from psumaa.formats.tables.setup_table import looks_like_setups, read_setups
from psumaa.formats.text.cells import folded
from psumaa.formats.text.files import ZIP_SIGNATURE, NotAnInstance, decode, read_bytes, warn
from psumaa.instance import Instance


def file_sheets(data: bytes, source: str, encoding: str | None) -> list[Sheet]:
    """The sheets of a workbook, or the one of a text file."""
    if data.startswith(ZIP_SIGNATURE):
        return workbook_sheets(data, source)
    return [text_sheet(decode(data, source, encoding), source)]


def setups_beside(path: Path) -> Path:
    """Where the setups of a CSV or TSV file are written, and looked for."""
    return path.parent / f"{path.stem}-setups{path.suffix}"


def read_spreadsheet(sheets: list[Sheet], source: str, name: str, options: ReadOptions) -> Instance:
    """The instance in these sheets, with the setups of `options` or of another of the sheets."""
    header = _job_header(_titled(sheets, options.sheet, source), source, options)
    jobs = read_jobs(header, options)
    others = [sheet for sheet in sheets if sheet is not header.sheet and next(sheet.rows(), None)]
    if options.setups is None:
        setups = _setup_sheet(_titled(others, options.setups_sheet, source), jobs, source, options)
    else:
        setups = _given_setups(options.setups, jobs, options)
    instance = jobs.instance(name, read_setups(setups, jobs, options) if setups else None)
    for sheet in others:
        if (not setups or sheet.source != setups.source) and not options.sheet:
            warn(f"{sheet.source}: ignored; --sheet and --setups-sheet choose the sheets to read")
    if not setups:
        warn(f"{source}: no setups were given, so all are 0; give them with --setups FILE")
    return instance


def instance_tables(instance: Instance, target: str) -> dict[str, Table]:
    """The tables `jobs` and `setups`."""
    if {"setup_cost", "forbidden"} & set(instance.extensions):
        raise InputError(f"{target}: cannot hold setup costs or forbidden pairs; write a .json file")
    scales = require_decimals(instance, target)
    fields, labels = job_texts(instance, scales), instance.labels
    return {
        "jobs": (["job", *fields], zip(labels, zip(*fields.values(), strict=True), strict=True)),
        "setups": (["from_job", *labels], zip(labels, matrix_texts(instance, "setup", scales), strict=True)),
    }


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
    return max(headers, key=lambda header: min(4, len(header.fields)))


def _given_setups(setups: Any, jobs: Jobs, options: ReadOptions) -> Sheet:
    if not isinstance(setups, str | os.PathLike):
        return frame_sheet(setups, "the setups DataFrame")
    source = str(setups)
    sheets = file_sheets(read_bytes(setups, options.encoding), source, options.encoding)
    sheets = _titled(sheets, options.setups_sheet, source)
    sheet = sheets[0] if len(sheets) == 1 else _setup_sheet(sheets, jobs, source, options)
    if not sheet:
        raise InputError(f"{source}: no sheet seems to hold setups; name it with --setups-sheet")
    return sheet


def _setup_sheet(sheets: list[Sheet], jobs: Jobs, source: str, options: ReadOptions) -> Sheet | None:
    """The sheet that is named for setups, or else the one that looks like them."""
    named = [
        sheet for sheet in sheets if options.setups_sheet or SETUP_NAMES.get(name_key(sheet.title)) == "setup"
    ]
    found = named or [sheet for sheet in sheets if looks_like_setups(sheet, jobs, options)]
    if len(found) > 1:
        titles = " and ".join(repr(sheet.title) for sheet in found)
        raise InputError(f"{source}: sheets {titles} may hold setups; choose with --setups-sheet")
    return found[0] if found else None
