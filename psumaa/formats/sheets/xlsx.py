"""Excel workbooks, through openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice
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
from psumaa.formats.text.cells import clean_label
from psumaa.formats.text.files import MAX_FILE_BYTES

Table = tuple[Sequence[str], Iterable[tuple[str, Sequence[str]]]]
"""A header, and rows of a label and numbers."""

_MAX_ROWS = 1 << 20  # Excel's own limit
_MAX_CELLS = 30_000_000  # counting the empty ones to the left of a cell


def workbook_sheets(data: bytes, source: str) -> list[Sheet]:
    """The worksheets, visible ones first. A formula gives the value that was saved with it."""
    with _damage_reported(source), zipfile.ZipFile(io.BytesIO(data)) as archive:
        _refuse_large(archive, source)
        pages = large_pages(data) if is_large_matrix(archive) else _pages(data)
    return [_sheet(title, grid, source) for title, grid in pages]


def workbook_bytes(tables: Mapping[str, Table], target: str) -> bytes:
    """A sheet for each table. Labels are stored as text, whatever they look like."""
    import openpyxl
    from openpyxl.styles import Font

    book = openpyxl.Workbook(write_only=True)
    for title, (header, rows) in tables.items():
        page = book.create_sheet(title)
        page.freeze_panes = "B2"
        for column, name in enumerate(header):
            page.column_dimensions[column_letters(column)].width = max(len(name) + 3, 10 if column else 18)
        names = [_text_cell(page, name) for name in header]
        for cell in names:
            cell.font = Font(bold=True)
        page.append(names)
        for label, numbers in rows:
            page.append([_text_cell(page, label), *(_number_cell(page, number) for number in numbers)])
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


def _sheet(title: str, grid: Grid, source: str) -> Sheet:
    name = f"{source}, sheet {title!r}"
    return Sheet(name, partial(_rows, grid, name), title)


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


def _number_cell(page: Any, text: str) -> Any:
    """A number, or text where it is none or Excel would round it."""
    digits = text.lstrip("-").replace(".", "", 1)
    if not (digits.isascii() and digits.isdigit()) or len(digits.lstrip("0")) > EXCEL_DIGITS:
        return _text_cell(page, text)
    return float(text) if "." in text else int(text)
