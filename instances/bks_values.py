"""A plain `name,value` table of published values. Nothing can check them, as they come without schedules."""

import os
import re
from decimal import Decimal

from psumaa import InputError
from psumaa.formats.sheets.delimited import read_rows

_VALUE = re.compile(r"[0-9]{1,19}([.,][0-9]{1,18})?([eE][+-]?[0-9]{1,2})?")
_MAY_BE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")


def read_values(path: str | os.PathLike[str]) -> dict[str, Decimal]:
    """Each instance name's value, in the user's units.

    The header `name,value` may stand below a title and among other columns. Two columns need no header.
    """
    rows, name_column, value_column = _body(read_rows(path), path)
    values: dict[str, Decimal] = {}
    for number, cells in rows:
        place = f"{path}, line {number}"
        name, text = (cells[column] if column < len(cells) else "" for column in (name_column, value_column))
        if not name:
            raise InputError(f"{place}: the name is empty; give the instance's name, or delete the row")
        value = _value(text, place)
        if values.setdefault(name, value) != value:
            raise InputError(
                f"{place}: {name} already has the value {values[name]}; keep one of the two rows"
            )
    if not values:
        raise InputError(f"{path}: there are no values; give a row of name,value for each instance")
    return values


Rows = list[tuple[int, list[str]]]


def _body(rows: Rows, path: object) -> tuple[Rows, int, int]:
    """The rows below the header, and the columns of the name and the value."""
    rows = [row for row in rows if not "".join(row[1]).startswith("#")]
    name_column, value_column, width = 0, 1, 2
    for index, (_, cells) in enumerate(rows):
        words = [cell.casefold() for cell in cells]
        if "name" in words and "value" in words:
            name_column, value_column = words.index("name"), words.index("value")
            rows, width = rows[index + 1 :], max(column for column, word in enumerate(words, 1) if word)
            break
    for number, cells in rows:
        if any(cells[width:]):
            raise InputError(
                f"{path}, line {number}: there are more than {width} cells; give the header name,value, "
                "and write values without thousands separators"
            )
    return rows, name_column, value_column


def _value(text: str, place: str) -> Decimal:
    if not _VALUE.fullmatch(text):
        raise InputError(
            f"{place}: the value {text[:40]!r} is not a plain number from 0; write it as in 1234 or 12.5, "
            "under the header name,value"
        )
    if _MAY_BE_THOUSANDS.fullmatch(text):
        whole, decimal = re.sub("[.,]", "", text), text.replace(",", ".") + "0"
        raise InputError(f"{place}: the value {text} is ambiguous; write {whole} or {decimal}")
    value = Decimal(text.replace(",", "."))
    if int(value.as_tuple().exponent) > 0:
        raise InputError(
            f"{place}: the value {text} may have been rounded by a spreadsheet; write all its digits"
        )
    return value
