"""Read and write instances in every form."""

import os
import re
from collections.abc import Container, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from statistics import median_low
from typing import TYPE_CHECKING, Any

from psumaa.atomic import atomic_path
from psumaa.errors import InputError
from psumaa.formats.build import rescaled
from psumaa.formats.instances.instance_json import instance_json, read_instance_json
from psumaa.formats.instances.published import FORMATS, NAME_THE_NUMBERS, TextFile, dat_text
from psumaa.formats.options import CALENDAR_KEYWORDS, ReadOptions
from psumaa.formats.sheets.delimited import SEPARATORS, table_bytes, text_sheet
from psumaa.formats.sheets.sheet import HEAD_ROWS, Sheet, frame_sheet
from psumaa.formats.sheets.xlsx import workbook_sheets
from psumaa.formats.sheets.xlsx_writing import workbook_bytes
from psumaa.formats.source import source_of
from psumaa.formats.tables.spreadsheet import instance_tables, read_spreadsheet, tables_beside
from psumaa.formats.text.amounts import is_amount
from psumaa.formats.text.cells import LabelIndex, require_clean_labels
from psumaa.formats.text.files import (
    MAX_FILE_BYTES,
    ZIP_SIGNATURE,
    FilePath,
    NotAnInstance,
    decode,
    known_suffix,
    progress,
    read_bytes,
    warn,
)
from psumaa.formats.text.json_text import is_json
from psumaa.instance import Instance
from psumaa.model import with_objective

if TYPE_CHECKING:
    import pandas as pd

INSTANCE_SUFFIXES = (".dat", ".json", ".csv", ".tsv", ".xlsx")
"""The forms that can be written."""

_FOLDER_SUFFIXES = (*INSTANCE_SUFFIXES, ".instance", ".sop", ".txt")


def read(source: "FilePath | pd.DataFrame", **options: Any) -> Instance:
    """Read one instance from a file of any form, or from a DataFrame of jobs.

    `FILE:K` is instance K of a file that holds many, and `FILE:K:H` sets its common due date.

    Keywords, for any form:
        makespan_cost: what each unit of time costs until the last job ends.
        setup_after_release: a job's setup too waits for its release date.
        objective: "makespan", "late-jobs" or "setup-time", to minimise that alone.
        current: the family or job that the machine is set up for now, or a list with one for each table.
    For tables:
        setups, setup_costs: a file or DataFrame with a labelled matrix or `from, to, setup` rows, or
            a list of them.
        combine_setups: "sum" or "max", of several tables.
        setup_cost_rate: what each unit of setup time costs.
        columns: the header of each field that has an unusual one, as in {"due_date": "Ship by"}.
        ignore_columns: headers to leave out.
        sheet, setups_sheet: the worksheets to read.
        skip_unused_setups: do not warn of setups for jobs or families that the job table lacks.
        only: the value, or values, that a row must have in a column, as in {"machine": "M1"}.
        map: what a column's words stand for, as in {"Priority": {"urgent": 100, "low": 1}}.
    For dates and units:
        start: the moment that is time 0.
        time_unit: "s", "min" or "h", for plain numbers, rates and unit costs.
        shifts: one text or several, such as "Mon-Fri 08:00-12:00,13:00-17:00".
        closed: one day or several, each a date or a text such as "2027-12-24..2027-12-31".
        date_order: "dmy", "mdy" or "ymd", where no date shows it.
        time_zone: the plant's, for dates that carry an offset.
        resolution: the step that times are rounded to, such as "5min".
    And for any text:
        decimal: the decimal mark, "." or ",", where numbers such as 1.234 leave it open.
        encoding: the code page of a file that is not Unicode.
    """
    with progress(f"reading {source if isinstance(source, str | os.PathLike) else 'the DataFrame'}"):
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
    settings, named = ReadOptions(**options), isinstance(path, str | os.PathLike)
    with progress(f"reading {path if named else 'the DataFrame'}"):
        if not named or not os.path.isdir(path):  # noqa: PTH112, for too long a name
            return list(_read_source(path, settings, sizes))
        found = []
        for file in _folder_files(Path(path), settings):
            try:
                found.append(list(_read_source(file, settings, sizes, alone=False)))
            except NotAnInstance as error:
                warn(f"skipped {error}")
    if not found:
        raise InputError(f"{path}: there is no instance in this folder; give one that holds instance files")
    return list(chain(*found))


def write(instance: Instance, path: FilePath) -> list[Path]:
    """Write an instance as .dat, .json, .csv, .tsv or .xlsx, by the suffix, and return the files written.

    The setups of NAME.csv go to NAME-setups.csv and their costs to NAME-setup-costs.csv, where `read` finds
    them.
    """
    with progress(f"writing {path}"), ExitStack() as stack:  # no file is replaced until all are written
        contents = _contents(instance, Path(path), known_suffix(path, INSTANCE_SUFFIXES))
        for file, content in contents.items():
            if len(content) > MAX_FILE_BYTES:
                raise InputError(f"{file}: the file would be too large to read back; use fewer jobs")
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
    setups |= {Path(given).resolve() for given in options.files()}
    return sorted(
        (file for file in files if file.resolve() not in setups),
        key=lambda file: (re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), file.name), file.name),
    )


def _read_source(
    source: Any, options: ReadOptions, sizes: Container[int] | None, alone: bool = True
) -> Iterator[Instance]:
    if isinstance(source, str | os.PathLike):
        found = _read_file(*_split_pick(source), options, sizes, alone)
    else:
        found = read_spreadsheet([frame_sheet(source, "the DataFrame")], "the DataFrame", "instance", options)
    return (_with_flags(instance, options) for instance in found if sizes is None or len(instance) in sizes)


def _with_flags(instance: Instance, options: ReadOptions) -> Instance:
    """What may be asked of an instance in any form."""
    if not options.given("makespan_cost", "setup_after_release", "objective"):
        return instance
    source = source_of(instance)
    if options.setup_after_release:
        if not instance.release_date.any():
            warn(f"{instance.name}: --setup-after-release has no effect, as no job has a release date")
        instance = instance.changed(setup_after_release=True)
    if (rate := options.makespan_cost) is not None:
        instance = rescaled(instance, rates=[rate])
        instance = instance.changed(makespan_cost=int(rate * instance.rate_scale))
    if options.objective:
        if "rejection_cost" in instance.extensions:
            warn(f"{instance.name}: --objective takes the place of the rejection costs too, so all jobs run")
        instance = with_objective(instance, options.objective)
    return source.attached(instance)


def _set_up_for(instance: Instance, current: Sequence[str]) -> Instance:
    """For forms whose setups go by job. A table's reader does this itself, as it knows the families."""
    job = LabelIndex(instance.labels).find(current[0])
    if job is None or len(current) > 1:
        raise InputError(f"{instance.name}: give --current one of its jobs, such as {instance.labels[0]}")
    return instance.changed(
        initial_setup=instance.setup[job],
        initial_setup_cost=instance.setup_cost[job],
        initial_forbidden=instance.forbidden[job],
    )


def _read_file(
    path: Path, pick: Sequence[str], options: ReadOptions, sizes: Container[int] | None, alone: bool
) -> Iterator[Instance]:
    """A workbook, JSON or a published format, by its content. Any other text may be a table."""
    source, suffix, data = str(path), path.suffix.lower(), read_bytes(path, options.encoding)
    workbook = data.startswith(ZIP_SIGNATURE)
    text = "" if workbook else decode(data, source, options.encoding, quiet=suffix in (".dat", ".instance"))
    # A folder's other files are skipped, but one that is named as an instance must be one.
    refusal = InputError if suffix in (".dat", ".instance", ".sop") else NotAnInstance
    if not workbook and (not text or text.isspace()):
        raise refusal(f"{source}: the file is empty; give an instance")
    file = TextFile(text, source, path.stem, options.decimal, sizes, pick)
    json = suffix == ".json" or is_json(text)
    form = None if json or suffix in SEPARATORS else next((each for each in FORMATS if each.fits(file)), None)
    if form or json:
        _check_flags(options, source, form is not None, alone)
    if form:
        found = form.read(file)
    elif json:
        found = iter([read_instance_json(text, source, path.stem, options)])
    elif workbook:
        found = read_spreadsheet(workbook_sheets(data, source), source, path.stem, options)
    else:
        found = _read_table(text_sheet(text, source), path, options, refusal)
    if (form or json) and options.current:
        found = (_set_up_for(instance, options.current) for instance in found)
    del data
    first = list(islice(found, 1))  # so that a faulty file is told before a remark on it
    if len(pick) > (picks := form.picks if form else 0):
        cause = "only a common due date file takes an H" if picks else "this holds one instance"
        raise InputError(f"{source}: {cause}; leave out the :{':'.join(pick[picks:])}")
    if first and form and form.layout and not re.fullmatch(form.own_name, path.name, re.IGNORECASE):
        warn(f"{source}: read as {form.layout}; if it is not, {NAME_THE_NUMBERS}")
    return chain(first, found)


def _check_flags(options: ReadOptions, source: str, published: bool, alone: bool) -> None:
    """Those for tables that would change the answer are refused. JSON's jobs are read as a table."""
    refused = ["setups", "setup_costs", "by", "only"]
    idle = ["sheet", "setups_sheet", "skip_unused_setups", "combine_setups"]
    if published:
        refused += ["setup_cost_rate", "map", *CALENDAR_KEYWORDS, *["columns"] * alone]
        idle += ["ignore_columns", "date_order", "time_zone"]
    for flag in options.given(*refused):
        raise InputError(f"{source}: {flag} goes only with a job table; leave it out, or convert the file")
    for flag in options.given(*idle) if alone else ():
        warn(f"{source}: ignored {flag}, which goes only with a job table")


def _read_table(
    sheet: Sheet, path: Path, options: ReadOptions, refusal: type[InputError]
) -> Iterator[Instance]:
    """Only what is a table is blamed as a faulty one."""
    try:
        yield from read_spreadsheet([sheet], sheet.source, path.stem, _with_setups(path, options))
    except InputError as error:
        named_as_table = path.suffix.lower() in SEPARATORS and not isinstance(error, NotAnInstance)
        if named_as_table or _is_table(sheet):
            raise
        raise refusal(
            f"{path}: this is in no format that psumaa knows. It reads job tables, its own JSON, Gomes Jr. "
            "files (n, n rows of `id p E T alpha beta`, the setups), and the sets wtsds, wt, sch, "
            f"airland, sop and oas. A job table needs a header: {NAME_THE_NUMBERS}"
        ) from None


def _is_table(sheet: Sheet) -> bool:
    """Whether half of the first rows have a number among other cells, and rows as wide have names."""
    rows: list[list[str]] = []
    with suppress(InputError):  # of a quote left open
        rows.extend(cells for _, cells in islice(sheet.rows(), HEAD_ROWS))
    widths = [len(cells) for cells in rows if len(cells) > 1 and any(map(is_amount, cells))]
    wide = [cell for cells in rows if widths and len(cells) >= median_low(widths) for cell in cells]
    names = [cell for cell in wide if re.fullmatch(r"[^\W\d][^{=]*", cell)]
    return len(names) > 1 and len(widths) >= len(rows) // 2 - 1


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
