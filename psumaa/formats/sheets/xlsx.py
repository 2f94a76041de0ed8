"""Excel workbooks, through openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from functools import partial
from itertools import chain, count, islice, zip_longest
from typing import Any

from psumaa.errors import InputError
from psumaa.formats.sheets.sheet import (
    EXCEL_DIGITS,
    Row,
    Sheet,
    column_letters,
    excel_text,
    without_empty_end,
)
from psumaa.formats.sheets.xlsx_large import Grid, is_large_matrix, large_pages
from psumaa.formats.sheets.xlsx_marks import Marks, sheet_marks
from psumaa.formats.text.cells import clean_label
from psumaa.formats.text.files import MAX_FILE_BYTES

Table = tuple[Sequence[str], Iterable[tuple[str, Sequence[Any]]]]
"""A header, and rows of a label and numbers as text. A workbook also takes dates and `Text`."""


class Text(str):
    """Stays text, even if it looks like a number."""


_MAX_ROWS = 1 << 20  # Excel's own limit
_MAX_CELLS = 30_000_000  # counting the empty ones to the left of a cell


def workbook_sheets(data: bytes, source: str) -> list[Sheet]:
    """The worksheets, visible ones first. A formula gives the value that was saved with it."""
    with _damage_reported(source), zipfile.ZipFile(io.BytesIO(data)) as archive:
        _refuse_large(archive, source)
        pages = large_pages(data) if is_large_matrix(archive) else _pages(data)
        marks = sheet_marks(archive)
    return [_sheet(title, grid, marks.get(title, Marks()), source) for title, grid in pages]


def workbook_bytes(tables: Mapping[str, Table], target: str) -> bytes:
    """A sheet for each table. Labels are stored as text, whatever they look like."""
    import openpyxl
    from openpyxl.styles import Font
    from openpyxl.worksheet.properties import PageSetupProperties

    book = openpyxl.Workbook(write_only=True)
    for title, (header, rows) in tables.items():
        page = book.create_sheet(title)
        page.freeze_panes = "B2"
        page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
        page.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
        rows = iter(rows)
        top = list(islice(rows, 40))
        for column, cells in enumerate(
            zip_longest(header, *((label, *rest) for label, rest in top), fillvalue="")
        ):
            longest = max(
                21 if isinstance(cell, datetime) else len(str(cell)) + 2 * isinstance(cell, date)
                for cell in cells
            )
            page.column_dimensions[column_letters(column)].width = min(max(longest + 3, 8), 40)
        names = [_text_cell(page, name) for name in header]
        for cell in names:
            cell.font = Font(bold=True)
        page.append(names)
        for label, values in chain(top, rows):
            page.append([_text_cell(page, label), *(_value_cell(page, value) for value in values)])
    buffer = io.BytesIO()
    book.save(buffer)
    with zipfile.ZipFile(buffer) as archive:
        _refuse_large(archive, target)
    return buffer.getvalue()


@contextmanager
def _damage_reported(source: str) -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions that it would not save
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit, GeneratorExit, ImportError):
            raise
        except BaseException:  # damage raises errors of any type, and calamine's panics are no Exception
            raise InputError(f"{source}: damaged, or not an xlsx workbook; save it again as .xlsx") from None


def _refuse_large(archive: zipfile.ZipFile, source: str) -> None:
    if sum(member.file_size for member in archive.infolist()) > MAX_FILE_BYTES:
        raise InputError(
            f"{source}: the workbook unpacks to more than the limit of {MAX_FILE_BYTES // 10**6} MB; "
            "use CSV files, or give setups by family"
        )


def _sheet(title: str, grid: Grid, marks: Marks, source: str) -> Sheet:
    name = f"{source}, sheet {title!r}"
    rows = partial(_rows, partial(_with_faults, grid, marks.faults) if marks.faults else grid, name)
    return Sheet(name, rows, title, hidden=marks.hidden, merged=marks.merged)


def _with_faults(grid: Grid, faults: Mapping[int, Mapping[int, str]]) -> Iterator[list[str]]:
    """An error or a formula without a value would pass for an empty cell, and a row of them for no row."""
    last, rows = max(faults), grid()
    for number in count(1):
        cells = next(rows, None)
        if cells is None and number > last:
            return
        cells = cells or []
        for column, text in faults.get(number, {}).items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text
        yield cells


def _pages(data: bytes) -> list[tuple[str, Grid]]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    pages = sorted(book.worksheets, key=lambda page: page.sheet_state != "visible")
    for page in pages:
        page.reset_dimensions()  # some programs state them wrongly
    return [(str(page.title), partial(_page_rows, page)) for page in pages]


def _page_rows(page: Any) -> Iterator[list[str]]:
    yield from (list(map(_cell_text, row)) for row in page.iter_rows())


def _rows(grid: Grid, source: str) -> Iterator[Row]:
    numbered = enumerate(grid(), 1)
    seen = 0
    while True:
        with _damage_reported(source):  # in batches, so that the caller's own warnings are not hidden
            batch = list(islice(numbered, 16))
        if not batch:
            return
        seen += sum(len(cells) for _, cells in batch)
        if seen > _MAX_CELLS or batch[-1][0] > _MAX_ROWS:
            raise InputError(f"{source}: the sheet is too large; copy the table alone to a new workbook")
        yield from ((number, cells) for number, cells in batch if without_empty_end(cells))


def _cell_text(cell: Any) -> str:
    value = cell.value
    if type(value) is int and cell.has_style and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))  # shown as 007
    return excel_text(value)


def _text_cell(page: Any, text: str) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(page, clean_label(text))
    cell.data_type, cell.number_format = "s", "@"
    return cell


def _date_cell(page: Any, value: date) -> Any:
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(page, value)
    time = (" hh:mm:ss" if value.second else " hh:mm") if isinstance(value, datetime) else ""
    cell.number_format = f"ddd yyyy-mm-dd{time}"
    return cell


def _value_cell(page: Any, text: Any) -> Any:
    """A date or a number, or text where it is none or Excel would round it."""
    if not text:
        return None
    if type(text) is not str:
        return _date_cell(page, text) if isinstance(text, date) else _text_cell(page, text)
    digits = text.lstrip("-").replace(".", "", 1)
    if not (digits.isascii() and digits.isdigit()) or len(digits.lstrip("0")) > EXCEL_DIGITS:
        return _text_cell(page, text)
    return float(text) if "." in text else int(text)
