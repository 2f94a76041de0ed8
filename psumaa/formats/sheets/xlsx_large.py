"""Workbooks with a large matrix, through calamine, which is over ten times as fast as openpyxl.

It does not see number formats, and it allocates each sheet's whole rectangle, so it gets only workbooks
that are large and whose cells all lie within the rectangle of a matrix.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any

from psumaa.formats.sheets.sheet import excel_text

Grid = Callable[[], Iterator[list[str]]]
"""Goes over a worksheet's rows from the first, empty ones too."""

LARGE_BYTES = 5_000_000  # unpacked: a matrix of 400 jobs

_STRAY_CELL = re.compile(rb'<c(?! r="(?:[A-D][A-Z]{2}|[A-Z]{1,2})[1-3]?[0-9]{1,3}")[\s/>]')
_CHUNK_BYTES = 1 << 22


def is_large_matrix(archive: zipfile.ZipFile) -> bool:
    members = archive.infolist()
    if sum(member.file_size for member in members) < LARGE_BYTES:
        return False
    for member in members:
        with archive.open(member) as file:
            rest = b""
            while chunk := file.read(_CHUNK_BYTES):
                whole, _, rest = (rest + chunk).rpartition(b">")
                if _STRAY_CELL.search(whole + b">") or b":sheetData" in whole or len(rest) > _CHUNK_BYTES:
                    return False
    return True


def large_pages(data: bytes) -> list[tuple[str, Grid]]:
    """The title of each worksheet, visible ones first, and its rows."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    pages = [page for page in book.sheets_metadata if page.typ == SheetTypeEnum.WorkSheet]
    pages.sort(key=lambda page: page.visible != SheetVisibleEnum.Visible)
    return [(page.name, partial(_rows, book.get_sheet_by_name(page.name))) for page in pages]


def _rows(page: Any) -> Iterator[list[str]]:
    if page.start is not None:
        margin = [""] * page.start[1]  # calamine keeps the empty rows above a table, but not the columns
        text = lru_cache(1 << 16, typed=True)(excel_text)
        yield from ([*margin, *map(text, values)] for values in page.iter_rows())
