"""Write Excel workbooks, through openpyxl."""

import io
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from itertools import chain, islice, zip_longest
from typing import Any

from psumaa.formats.sheets.sheet import EXCEL_DIGITS, column_letters
from psumaa.formats.sheets.xlsx import refuse_large
from psumaa.formats.text.cells import clean_label

Table = tuple[Sequence[str], Iterable[tuple[str, Sequence[Any]]]]
"""A header, and rows of a label and numbers as text. A workbook also takes dates and `Text`."""

_ROWS_MEASURED = 40
_LONG_DECIMALS = 6  # a third and its like, which are shown to two places


class Text(str):
    """Stays text, even if it looks like a number."""


def workbook_bytes(
    tables: Mapping[str, Table], target: str, printed: Mapping[str, int] | None = None
) -> bytes:
    """A sheet for each table. Labels are stored as text, whatever they look like.

    `printed` says for some tables how many of their columns go on paper.
    """
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for title, (header, body) in tables.items():
        page, rows = book.create_sheet(title), ([Text(label), *values] for label, values in body)
        top = list(islice(rows, _ROWS_MEASURED))
        page.append(_laid_out(page, header, top))
        count = 1
        for row in chain(top, rows):
            page.append([_cell(page, value) for value in row])
            count += 1
        if printed and title in printed:
            page.print_area = f"A1:{column_letters(printed[title] - 1)}{count}"
    buffer = io.BytesIO()
    book.save(buffer)
    with zipfile.ZipFile(buffer) as archive:
        refuse_large(archive, target)
    return buffer.getvalue()


def _laid_out(page: Any, header: Sequence[str], top: list[list[Any]]) -> list[Any]:
    """Fit the columns to the first rows and the sheet to a page's width, and return the header's cells."""
    from openpyxl.styles import Alignment, Font
    from openpyxl.worksheet.properties import PageSetupProperties

    page.freeze_panes = "B2"
    page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
    page.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    names = []
    for column, (name, *values) in enumerate(zip_longest(header, *top, fillvalue="")):
        longest = max(len(_date_format(each) if isinstance(each, date) else each) for each in (name, *values))
        page.column_dimensions[column_letters(column)].width = min(max(longest + 2, 7), 40)
        names.append(cell := _cell(page, Text(name)))
        cell.font = Font(name="Calibri", bold=True)
        if all(_is_number(value) for value in values if value):
            cell.alignment = Alignment(horizontal="right")
    return names


def _date_format(value: date) -> str:
    time = (" hh:mm:ss" if value.second else " hh:mm") if isinstance(value, datetime) else ""
    return f"ddd yyyy-mm-dd{time}"


def _is_number(value: Any) -> bool:
    """But not one that Excel would round."""
    digits = value.lstrip("-").replace(".", "", 1) if type(value) is str else ""
    return digits.isascii() and digits.isdigit() and len(digits.lstrip("0")) <= EXCEL_DIGITS


def _cell(page: Any, value: Any) -> Any:
    if _is_number(value) and len(value.partition(".")[2]) != _LONG_DECIMALS:
        return float(value) if "." in value else int(value)
    if not value:
        return None
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment

    cell = WriteOnlyCell(page)
    if _is_number(value):
        cell.value, cell.number_format = float(value), "0.00" if abs(float(value)) >= 0.01 else "General"
    elif isinstance(value, date):
        cell.value, cell.number_format = value, _date_format(value)
        cell.alignment = Alignment(horizontal="left")
    else:
        cell.value = clean_label(value)
        cell.data_type, cell.number_format = "s", "@"
    return cell
