"""Read numbers as people write them, exactly.

A float64 tells apart all decimals of 15 digits, so numbers travel as floats, and `psumaa.formats.build`
scales them back to integers without error. It rounds those that have more.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from psumaa.errors import InputError
from psumaa.formats.text.cells import UNSAVED, BadCell, cell_fault
from psumaa.formats.text.files import quoted, warn
from psumaa.limits import MAX_SCALE, MAX_VALUE

Floats = NDArray[np.float64]
Place = Callable[[int], str]
Block = tuple[Sequence[str], Place]
"""Trimmed cells, and a function that names the file and place of the cell at an index."""

MAX_DECIMALS = len(str(MAX_SCALE)) - 1
DASHES = frozenset({"-", "--", "\u2013", "\u2014", "x", "X"})


class Stored(str):
    """A number that its file holds as a number, so that its point is a decimal point in any locale."""


class Notation(NamedTuple):
    """What is known of a file's decimal mark, before looking at its numbers."""

    given: str | None = None  # by the user, and binding
    usual: str | None = None  # in files with this one's separator
    fallback: str | None = None  # by the user, for when the numbers do not tell


class _Joined(NamedTuple):
    text: str  # each cell and a line feed: far smaller than a list of cells, and open to one regex
    size: int
    place: Place


_STORED_POINT = "\0"
_MARK_NAMES = {".": "point", ",": "comma"}
_OTHER_MARK = {".": ",", ",": "."}
_CURRENCY = r"(?:(?:R|US)?\$|[€£])"
_GRAMMAR = {
    mark: re.compile(
        rf"(?:{_CURRENCY}\s*)?(?P<sign>[-+\u2212]?)(?:{_CURRENCY}\s*)?(?=[{mark}]?[0-9])"
        rf"(?P<whole>[1-9][0-9]{{0,2}}(?P<gap>[{other} '\u2019\xa0\u202f\u2009])[0-9]{{3}}"
        rf"(?:(?P=gap)[0-9]{{3}})*|[0-9]*)"
        rf"(?:[{mark}\0](?P<fraction>[0-9]*))?(?P<exponent>[eE][-+]?[0-9]{{1,3}})?(?:\s*{_CURRENCY})?"
    )
    for mark, other in _OTHER_MARK.items()
}
_PLAIN_INTEGERS = re.compile(r"(?:-?[0-9]{1,15}+\n)*+")
_PLAIN_DECIMALS = {
    mark: re.compile(rf"(?:-?[0-9]{{1,15}}+(?:[{mark}\0][0-9]{{1,30}}+)?+\n)*+") for mark in _OTHER_MARK
}
_AMBIGUOUS = r"-?[1-9][0-9]{0,2}[.,][0-9]{3}"
_MARKED_CELL = re.compile(r"^[^.,\n]*+[.,].*", re.MULTILINE)
_TELLING_CELL = re.compile(rf"^(?!{_AMBIGUOUS}$)[^.,\n]*+[.,].*", re.MULTILINE)
_MONTH = r"(jan|fe[bv]|mar|a[pb]r|ma[iy]|ju[nl]|aug|ago|se[pt]|o[cu]t|nov|de[cz])[a-zç]*\b"
_CALENDAR = re.compile(
    rf"\d{{1,4}}([-/.])\d\d?\1\d|\d\d?/\d+$|\d+:\d\d|\d+ days?|(\d\d?[-/ ](de )?)?{_MONTH}", re.IGNORECASE
)


def read_floats(blocks: Iterable[Block], notation: Notation) -> Floats:
    """The numbers in all the blocks of one file, end to end, each within an instance's limits."""
    joined = [_join(*block) for block in blocks]
    mark = _decimal_mark(joined, notation)
    values, done = np.empty(sum(block.size for block in joined)), 0
    for block in joined:
        target, done = values[done : done + block.size], done + block.size
        if _PLAIN_INTEGERS.fullmatch(block.text):
            target[:] = np.fromstring(block.text, np.int64, sep="\n")
        elif _PLAIN_DECIMALS[mark].fullmatch(block.text):
            target[:] = block.text.replace(",", ".").replace(_STORED_POINT, ".").split()
        else:
            target[:] = _parse_each(block, mark, _float)
    return values


def read_decimals(blocks: Iterable[Block], notation: Notation) -> list[list[Decimal]]:
    """The numbers in each block of one file, of any precision, as a solution's totals need."""
    joined = [_join(*block) for block in blocks]
    mark = _decimal_mark(joined, notation)
    return [_parse_each(block, mark, _decimal) for block in joined]


def settled(blocks: Iterable[Block], notation: Notation) -> Notation:
    """The decimal mark of one file, for reading its blocks one by one."""
    single = ((["" if "\n" in cell else cell for cell in cells], place) for cells, place in blocks)
    return Notation(_decimal_mark([_join(*block) for block in single], notation))


def with_stored_point(cell: str) -> str:
    """The cell as a text that keeps its point a decimal point, if it is a stored number."""
    return cell.replace(".", _STORED_POINT) if type(cell) is Stored else cell


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return (cell.isascii() and cell.isdigit()) or any(each.fullmatch(cell) for each in _GRAMMAR.values())


def exact(scaled: int, scale: int) -> Decimal:
    """An integer over its scale, without trailing zeros.

    A third and its like are rounded, to within a thousandth of 1 / scale.
    """
    digits = len(str(scale))
    if 10 ** (digits - 1) != scale:
        ending = (places for places in range(2 * MAX_DECIMALS + 1) if scaled * 10**places % scale == 0)
        power = 10 ** next(ending, max(6, digits + 3))
        scaled, scale = (2 * scaled * power + scale) // (2 * scale), power
    whole, rest = divmod(abs(scaled), scale)
    fraction = str(scale + rest)[1:].rstrip("0")
    return Decimal(f"{'-' if scaled < 0 else ''}{whole}.{fraction}")


def rounded(scaled: int, scale: int, *, down: bool = False) -> Decimal:
    """For people to read: exact if decimals can hold it, and else to two places, or to three digits."""
    if scaled * MAX_SCALE**2 % scale == 0:
        return exact(scaled, scale)
    power = 10 ** max(2, 2 + len(str(scale // abs(scaled))) - (scale < abs(scaled)))
    return exact((2 * scaled * power + scale * (not down)) // (2 * scale), power)


def number_text(number: Decimal) -> str:
    """With a decimal point, and a spare 0 where the point could be taken to mark thousands."""
    text = f"{number:f}"
    return text + "0" if re.fullmatch(_AMBIGUOUS, text) else text


def number_texts(scaled: Iterable[int], scale: int) -> list[str]:
    """Scaled integers as text in the user's units."""
    return list(map(str, scaled)) if scale == 1 else [_scaled_text(value, scale) for value in scaled]


@lru_cache(maxsize=1 << 14)
def _scaled_text(scaled: int, scale: int) -> str:
    return number_text(exact(scaled, scale))


def _join(cells: Sequence[str], place: Place) -> _Joined:
    text = "\n".join([*cells, ""])
    if "." in text and Stored in set(map(type, cells)):
        text = "\n".join([*map(with_stored_point, cells), ""])
    if text.count("\n") != len(cells):
        index = next(index for index, cell in enumerate(cells) if "\n" in cell)
        raise InputError(f"{place(index)}: {quoted(cells[index])} has several lines; give one number")
    return _Joined(text, len(cells), place)


def _decimal_mark(blocks: list[_Joined], notation: Notation) -> str:
    """The mark that the user gave, or that the first number which can be read only one way shows."""
    if notation.given:
        return notation.given
    marked = [block for block in blocks if "." in block.text or "," in block.text]
    for block in marked:
        for match in _TELLING_CELL.finditer(block.text):
            fitting = [mark for mark, grammar in _GRAMMAR.items() if grammar.fullmatch(match[0])]
            if len(fitting) == 1:
                return fitting[0]
    if notation.fallback:
        return notation.fallback
    for mark in sorted(_OTHER_MARK, key=lambda mark: mark == notation.usual):
        if found := _first_number_with(mark, marked):
            place, cell = found
            if mark == notation.usual:
                other = _OTHER_MARK[mark]
                warn(f"{place}: {cell} is read as a decimal; if it means thousands, give --decimal {other}")
                return mark
            raise InputError(
                f"{place}: {quoted(cell)} is ambiguous, as its {_MARK_NAMES[mark]} may mark decimals or "
                "thousands; name the file's decimal mark with --decimal point or --decimal comma"
            )
    return "."


def _first_number_with(mark: str, blocks: list[_Joined]) -> tuple[str, str] | None:
    for block in blocks:
        for match in _MARKED_CELL.finditer(block.text) if mark in block.text else ():
            if mark in match[0] and is_number(match[0]):
                return block.place(block.text.count("\n", 0, match.start())), match[0]
    return None


def _parse_each(block: _Joined, mark: str, parse: Callable[[str, str], Decimal | float]) -> list:
    values = []
    for index, cell in enumerate(block.text.split("\n")[:-1]):
        try:
            values.append(parse(cell, mark))
        except BadCell as fault:
            subject = quoted(cell.replace(_STORED_POINT, ".")) if cell not in ("", UNSAVED) else "the cell"
            raise InputError(f"{block.place(index)}: {subject} {fault}") from None
    return values


def _decimal(cell: str, mark: str) -> Decimal:
    match = _GRAMMAR[mark].fullmatch(cell) if len(cell) <= 100 else None
    if not match:
        raise BadCell(_why_no_number(cell, mark))
    sign = "" if match["sign"] in "+" else "-"
    whole = match["whole"].replace(match["gap"] or " ", "")
    return Decimal(f"{sign}0{whole}.{match['fraction'] or ''}{match['exponent'] or ''}")


@lru_cache(maxsize=1 << 14)
def _float(cell: str, mark: str) -> float:
    number = _decimal(cell, mark)
    if number.copy_abs() > MAX_VALUE:
        raise BadCell(f"is beyond the limit of {MAX_VALUE:.0e}; use larger units")
    return round(float(number), 30)


def _why_no_number(cell: str, mark: str) -> str:
    if not cell:
        return "is empty; give a number"
    if fault := cell_fault(cell):
        return fault
    if _CALENDAR.match(cell):
        return "is a calendar date or a time of day; give a plain number here"
    if len(cell) <= 100 and is_number(cell):
        return f"does not fit the file's decimal {_MARK_NAMES[mark]}; write all numbers with the same mark"
    if cell.lstrip("+-").lower() in ("nan", "inf", "infinity"):
        return "is not a finite number; give one"
    return "is not a number; give digits only, without a unit"
