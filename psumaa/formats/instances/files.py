"""Read and write instances in every form."""

import os
import re
from collections.abc import Container, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from psumaa.atomic import atomic_path
from psumaa.errors import InputError
from psumaa.formats.instances.dat import dat_text, is_dat, read_dat
from psumaa.formats.instances.instance_json import instance_json, read_instance_json
from psumaa.formats.instances.landing import is_landing, read_landing
from psumaa.formats.instances.orlib import is_orlib, read_orlib
from psumaa.formats.instances.wtsds import is_wtsds, read_wtsds
from psumaa.formats.options import CALENDAR_KEYWORDS, ReadOptions
from psumaa.formats.sheets.delimited import SEPARATORS, table_bytes, text_sheet
from psumaa.formats.sheets.frames import frame_sheet
from psumaa.formats.sheets.xlsx import workbook_sheets
from psumaa.formats.sheets.xlsx_writing import workbook_bytes
from psumaa.formats.source import source_of
from psumaa.formats.tables.spreadsheet import instance_tables, read_spreadsheet, tables_beside
from psumaa.formats.text.cells import require_clean_labels
from psumaa.formats.text.files import (
    MAX_FILE_BYTES,
    ZIP_SIGNATURE,
    FilePath,
    NotAnInstance,
    decode,
    known_suffix,
    read_bytes,
    warn,
)
from psumaa.formats.text.json_text import is_json
from psumaa.instance import Instance

if TYPE_CHECKING:
    import pandas as pd

INSTANCE_SUFFIXES = (".dat", ".json", ".csv", ".tsv", ".xlsx")
"""The forms that can be written."""

_FORM_OF_SUFFIX = {".dat": "dat", ".instance": "wtsds", ".json": "json", ".csv": "table", ".tsv": "table"}
_FOLDER_SUFFIXES = {*_FORM_OF_SUFFIX, ".txt", ".xlsx"}


def read(source: "FilePath | pd.DataFrame", **options: Any) -> Instance:
    """Read one instance from a file of any form, or from a DataFrame of jobs.

    `FILE:K` is instance K of a file that holds many, and `FILE:K:H` sets its common due date.

    Keywords, for tables:
        setups, setup_costs: a file or DataFrame with a labelled matrix or `from, to, setup` rows.
        setup_cost_rate: what each unit of setup time costs.
        columns: the header of each field that has an unusual one, as in {"due_date": "Ship by"}.
        ignore_columns: headers to leave out.
        sheet, setups_sheet: the worksheets to read.
        skip_unused_setups: allow setups for jobs or families that the job table lacks.
        only: the value, or values, that a row must have in a column, as in {"machine": "M1"}.
    For dates and units:
        start: the moment that is time 0.
        time_unit: "s", "min" or "h", for plain numbers, rates and unit costs.
        shifts: one text or several, such as "Mon-Fri 08:00-12:00,13:00-17:00".
        closed: one day or several, each a date or a text such as "2027-12-24..2027-12-31".
        date_order: "dmy" or "mdy", where no date shows it.
        time_zone: the plant's, for dates that carry an offset.
        resolution: the step that times are rounded to, such as "5min".
    And for any text:
        decimal: the decimal mark, "." or ",", where numbers such as 1.234 leave it open.
        encoding: the code page of a file that is not Unicode.
    """
    first, *more = islice(_read_source(source, ReadOptions(**options), None), 2)
    if more and options.get("by") is not None:
        raise InputError("by= gives an instance for each value; call read_all, or choose one with only=")
    if more:
        path = _split_pick(source)[0]
        example = first.name.removeprefix(path.stem)
        raise InputError(f"{source}: this holds several instances; choose one, as in {path}{example}")
    return first


def read_all(
    path: "FilePath | pd.DataFrame", *, sizes: Container[int] | None = None, **options: Any
) -> list[Instance]:
    """Read every instance in a file or a folder, or only those whose number of jobs is in `sizes`.

    Files in a folder that are not instances are skipped. The keywords are those of `read`, and `by`: a
    column, such as the machine, each of whose values makes an instance.
    """
    settings = ReadOptions(**options)
    if not isinstance(path, str | os.PathLike) or not os.path.isdir(path):  # noqa: PTH112, for too long a name
        return list(_read_source(path, settings, sizes))
    instances: list[Instance] = []
    any_read = False
    for file in _folder_files(Path(path), settings):
        try:
            instances += _read_file(file, (), settings, sizes, alone=False)
            any_read = True
        except NotAnInstance as error:
            warn(f"skipped {error}")
    if not any_read:
        raise InputError(f"{path}: there is no instance in this folder; give one that holds instance files")
    return instances


def write(instance: Instance, path: FilePath) -> list[Path]:
    """Write an instance as .dat, .json, .csv, .tsv or .xlsx, by the suffix, and return the files written.

    The setups of NAME.csv go to NAME-setups.csv and their costs to NAME-setup-costs.csv, where `read` finds
    them.
    """
    contents = _contents(instance, Path(path), known_suffix(path, INSTANCE_SUFFIXES))
    with ExitStack() as stack:  # no file is replaced until all are written
        for file, content in contents.items():
            if len(content) > MAX_FILE_BYTES:
                raise InputError(
                    f"{file}: the file would be too large to read back; use fewer jobs or digits"
                )
            stack.enter_context(atomic_path(file)).write_bytes(content)
    if source_of(instance).dating and Path(path).suffix.lower() != ".json":
        warn(f"{path}: the times are working time from the start; only a .json file keeps the calendar")
    return list(contents)


def _contents(instance: Instance, path: Path, suffix: str) -> dict[Path, bytes]:
    if suffix == ".dat":
        return {path: dat_text(instance, str(path)).encode()}
    require_clean_labels(instance.labels, str(path))
    if suffix == ".json":
        return {path: instance_json(instance).encode()}
    tables, files = instance_tables(instance, str(path)), {"jobs": path, **tables_beside(path)}
    needed = {
        "setups": instance.setup.any() or "forbidden" in instance.extensions,
        "setup_costs": "setup_cost" in instance.extensions,
    }
    for name in needed:  # but a stale file must be replaced
        if not needed[name] and (suffix == ".xlsx" or not os.path.lexists(files[name])):
            del tables[name]
    if suffix == ".xlsx":
        return {path: workbook_bytes(tables, str(path))}
    return {files[name]: table_bytes(*table, SEPARATORS[suffix]) for name, table in tables.items()}


def _split_pick(source: FilePath) -> tuple[Path, list[str]]:
    """The file, and the K and H after it."""
    text = os.fspath(source)
    match = re.fullmatch(r"(.+?)((?::[-0-9.,]+){1,2})", text)
    if not match or os.path.lexists(text):
        return Path(text), []
    return Path(match[1]), match[2].split(":")[1:]


def _folder_files(folder: Path, options: ReadOptions) -> list[Path]:
    """The files that may be instances, with numbers in their names in rising order."""
    try:
        files = [
            file
            for file in folder.iterdir()
            if file.suffix.lower() in _FOLDER_SUFFIXES
            and not file.name.startswith((".", "~$"))
            and file.is_file()
        ]
    except OSError as error:
        raise InputError(f"{folder}: cannot read ({error.strerror}); check the folder") from None
    tables = [file for file in files if file.suffix.lower() in SEPARATORS]
    setups = {beside.resolve() for file in tables for beside in tables_beside(file).values()}
    for given in (options.setups, options.setup_costs):
        if isinstance(given, str | os.PathLike):
            setups.add(Path(given).resolve())
    return sorted(
        (file for file in files if file.resolve() not in setups),
        key=lambda file: (re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), file.name), file.name),
    )


def _read_source(source: Any, options: ReadOptions, sizes: Container[int] | None) -> Iterable[Instance]:
    if isinstance(source, str | os.PathLike):
        return _read_file(*_split_pick(source), options, sizes, alone=True)
    found = read_spreadsheet([frame_sheet(source, "the DataFrame")], "the DataFrame", "instance", options)
    return (instance for instance in found if sizes is None or len(instance) in sizes)


def _read_file(
    path: Path, pick: Sequence[str], options: ReadOptions, sizes: Container[int] | None, *, alone: bool
) -> Iterable[Instance]:
    source, name = str(path), path.stem
    form, content = _load(path, options.encoding)
    if pick and form != "orlib":
        raise InputError(f"{source}: this holds one instance; leave out the :{':'.join(pick)}")
    unusable = [] if form in ("table", "workbook") else ["setups", "setup_costs", "by", "only"]
    if form not in ("table", "workbook", "json"):
        unusable += ["setup_cost_rate", *CALENDAR_KEYWORDS, *["columns"] * alone]
    for flag in options.given(*unusable):
        raise InputError(f"{source}: {flag} goes only with a job table; leave it out, or convert the file")
    found: Iterable[Instance]
    if isinstance(content, bytes):
        found = read_spreadsheet(workbook_sheets(content, source), source, name, options)
    elif form == "table":
        found = read_spreadsheet([text_sheet(content, source)], source, name, _with_setups(path, options))
    elif form == "json":
        found = [read_instance_json(content, source, name, options)]
    elif form == "orlib":
        return read_orlib(content, source, name, options.decimal, sizes, pick)
    else:
        reader = {"dat": read_dat, "wtsds": read_wtsds, "landing": read_landing}[form]
        return reader(content, source, name, options.decimal, sizes)
    return [instance for instance in found if sizes is None or len(instance) in sizes]


def _load(path: Path, encoding: str | None) -> tuple[str, str | bytes]:
    """The file's form, by its suffix or else its content, and its text, or its bytes if it is a workbook."""
    source, data = str(path), read_bytes(path, encoding)
    if data.startswith(ZIP_SIGNATURE):
        return "workbook", data
    form = _FORM_OF_SUFFIX.get(path.suffix.lower())
    text = decode(data, source, encoding, quiet=form in ("dat", "wtsds"))
    if not text or text.isspace():
        raise (InputError if form else NotAnInstance)(f"{source}: the file is empty; give an instance")
    if is_wtsds(text) and form in (None, "dat"):
        return "wtsds", text
    if form or is_json(text):
        return form or "json", text
    if not re.match(r"wt[0-9]", path.name, re.IGNORECASE):
        if is_landing(text, source, path.name):
            return "landing", text
        if is_dat(text, source):
            return "dat", text
    return "orlib" if is_orlib(text, source) else "table", text


def _with_setups(path: Path, options: ReadOptions) -> ReadOptions:
    for keyword, beside in tables_beside(path).items():
        overruled = options.given(keyword, *["setup_cost_rate"] * (keyword == "setup_costs"))
        if not overruled and os.path.lexists(beside):
            what = keyword.replace("_", " ")
            warn(
                f"{path}: the {what} are read from {beside.name} beside it; --{what.replace(' ', '-')} "
                "FILE names others"
            )
            options = replace(options, **{keyword: beside})  # type: ignore[arg-type]
    return options
