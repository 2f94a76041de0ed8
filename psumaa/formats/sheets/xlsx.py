"""Read Excel workbooks, through openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import count, islice
from typing import Any

from psumaa.errors import InputError
from psumaa.formats.sheets.sheet import (
    Row,
    Sheet,
    excel_text,
    without_empty_end,
)
from psumaa.formats.sheets.xlsx_large import Grid, is_large_matrix, large_pages
from psumaa.formats.sheets.xlsx_marks import Marks, sheet_marks
from psumaa.formats.text.files import MAX_FILE_BYTES

_MAX_ROWS = 1 << 20  # Excel's own limit
_MAX_CELLS = 30_000_000  # counting the empty ones to the left of a cell


def workbook_sheets(data: bytes, source: str) -> list[Sheet]:
    """The worksheets, visible ones first. A formula gives the value that was saved with it."""
    with _damage_reported(source), zipfile.ZipFile(io.BytesIO(data)) as archive:
        refuse_large(archive, source)
        marks = sheet_marks(archive)
        pages = large_pages(data) if is_large_matrix(archive) else _pages(data)
    return [_sheet(title, grid, marks.get(title, Marks()), source) for title, grid in pages]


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


def refuse_large(archive: zipfile.ZipFile, source: str) -> None:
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
