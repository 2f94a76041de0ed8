"""Write Excel workbooks. openpyxl makes all but the rows, over which it would take twenty times as long."""

import io
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from functools import cache, lru_cache
from html import escape
from itertools import chain, islice, zip_longest
from typing import Any

from psumaa.formats.sheets.sheet import EXCEL_DIGITS, column_letters
from psumaa.formats.sheets.xlsx import refuse_large
from psumaa.formats.text.cells import Text, clean_label

Table = tuple[Sequence[str], Iterable[tuple[str, Sequence[Any]]]]
"""A header, and rows of a label and values: numbers as text, or `Text`. A workbook also takes dates."""

_ROWS_MEASURED = 40
_LONG_DECIMALS = 6  # a third and its like, which are shown to two places
_CELL_BYTES = 27  # at least, in a large matrix


def workbook_bytes(tables: Mapping[str, Table], target: str, printed: int = 0) -> bytes:
    """A sheet for each table. If `printed` is given, only so many columns of the first go on paper."""
    import openpyxl

    refuse_large(sum(len(header) ** 2 for header, _ in tables.values()) * _CELL_BYTES, target)
    book, frame, whole = openpyxl.Workbook(write_only=True), io.BytesIO(), io.BytesIO()
    sheets = [_rows(book.create_sheet(title), *table) for title, table in tables.items()]
    if printed:
        book.worksheets[0].print_area = f"A1:{column_letters(printed - 1)}{len(sheets[0])}"
    book.save(frame)
    rows = {page.path.lstrip("/"): xml for page, xml in zip(book.worksheets, sheets, strict=True)}
    with (
        zipfile.ZipFile(frame) as empty,
        zipfile.ZipFile(whole, "w", zipfile.ZIP_DEFLATED, True, 1) as filled,
    ):
        for name in empty.namelist():
            top, *bottom = re.split(rb"<sheetData(?: ?/|></sheetData)>", empty.read(name))
            body = [b"<sheetData>", *rows[name], b"</sheetData>", bottom[0]] if name in rows else []
            filled.writestr(name, b"".join([top, *body]))
        refuse_large(sum(member.file_size for member in filled.infolist()), target)
    return whole.getvalue()


def _rows(page: Any, header: Sequence[str], body: Iterable[tuple[str, Sequence[Any]]]) -> list[bytes]:
    """Fit the columns to the first rows and the sheet to a page's width, and return each row's XML."""
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils.datetime import to_excel
    from openpyxl.worksheet.properties import PageSetupProperties

    @cache
    def style(code: str, side: str | None = None, bold: bool = False) -> str:
        sample = WriteOnlyCell(page)
        sample.number_format, sample.alignment = code, Alignment(horizontal=side)
        sample.font = Font(name="Calibri", size=11, bold=bold)
        return f' s="{sample.style_id}"'

    def text(value: str, side: str | None = None, bold: bool = False) -> str:
        escaped = re.sub("_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", escape(clean_label(value), quote=False))
        return f'{style("@", side, bold)} t="inlineStr"><is><t>{escaped}</t></is></c>'

    @lru_cache(1 << 16, typed=True)
    def cell(value: Any) -> str:
        """A cell's XML, from after its address."""
        if isinstance(value, date):
            return f"{style(_date_format(value), 'left')}><v>{to_excel(value)}</v></c>"
        if not _is_number(value):
            return text(value) if value else "/>"
        long = len(value.partition(".")[2]) == _LONG_DECIMALS and abs(float(value)) >= 0.01
        return f"{style('0.00') if long else ''}><v>{value}</v></c>"

    page.freeze_panes = "B2"
    page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
    page.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    rows = ([Text(label), *values] for label, values in body)
    top, letters, names = (
        list(islice(rows, _ROWS_MEASURED)),
        list(map(column_letters, range(len(header)))),
        [],
    )
    for column, name, *values in zip_longest(letters, header, *top, fillvalue=""):
        longest = max(len(_date_format(each) if isinstance(each, date) else each) for each in (name, *values))
        page.column_dimensions[column].width = min(max(longest + 2, 7), 40)
        names.append(text(name, "right" if all(map(_is_number, filter(None, values))) else None, True))
    xml = []
    for number, row in enumerate(chain([names], (map(cell, row) for row in chain(top, rows))), 1):
        at = f'{number}"'
        cells = "".join([f'<c r="{column}{at}{rest}' for column, rest in zip(letters, row, strict=False)])
        xml.append(f'<row r="{number}">{cells}</row>'.encode())
    return xml


def _date_format(value: date) -> str:
    time = (" hh:mm:ss" if value.second else " hh:mm") if isinstance(value, datetime) else ""
    return f"ddd yyyy-mm-dd{time}"


def _is_number(value: Any) -> bool:
    """But not one that Excel would round."""
    digits = value.lstrip("-").replace(".", "", 1) if type(value) is str else ""
    return digits.isascii() and digits.isdigit() and len(digits.lstrip("0")) <= EXCEL_DIGITS
