"""Numbers that may carry a unit of time: `90`, `1:30`, `1h30` or `90 min`."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from psumaa.errors import InputError
from psumaa.formats.text import numbers
from psumaa.formats.text.numbers import Block, Floats, Notation, Place, Stored, is_number, read_floats

_WORDS = {
    "s": "s sec secs seg segs sek second seconds segundo segundos sekunde sekunden seconde secondes secondi",
    "min": "min mins mn minute minutes minuto minutos minuten minuti",
    "h": "h hr hrs hs hour hours hora horas stunde stunden heure heures ora ore uur",
    "d": "d day days dia dias tage tagen jour jours giorno giorni",
    "week": "week weeks wk wks semana semanas woche wochen semaine semaines",
}
UNIT_OF = {word: unit for unit, words in _WORDS.items() for word in words.split()}
UNIT_NAMES = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days", "week": "weeks"}
CELL_UNITS = UNIT_OF | {"m": "min", "std": "h", "tag": "d"}  # in a header these have other meanings too
CLOCK = "h:mm"
"""The unit of a cell such as 1:30, whose number is in seconds."""
CROSS = "X"
CROSSES = frozenset({"x", "X", "\xd7", "forbidden", "Forbidden", "proibido", "Proibido"})
MARKS = dict.fromkeys(CROSSES, np.inf) | {"": -np.inf}
"""The values that stand in a setup table for a forbidden pair and for an empty cell."""

_CODES = (None, *_WORDS, CLOCK)
_LETTERS = re.compile(r"[:a-df-zA-DF-Z\xd7]")
_CLOCK = re.compile(
    r"(?:(\d{1,5}) days?,? )?(\d{1,6})(?::| ?hr?s? ?)([0-5]\d)(?::([0-5]\d(?:\.\d{1,9})?))?(?: ?h)?", re.ASCII
)
_SPELLED = re.compile(
    r"(?=\d)()(?:(\d{1,6}) ?h(?:rs?|ours?)? ?)?(?:(\d{1,6}) ?m(?:in|ins|inutes)? ?)?(?:(\d\d?) ?s(?:ec)?)?",
    re.ASCII,
)
_WITH_UNIT = re.compile(r"(.*[0-9]) ?([a-z]+)\.?")


@dataclass(frozen=True)
class Amounts:
    """The numbers of a column or a matrix, end to end. A cell's own unit wins over the header's."""

    values: Floats
    place: Place
    unit: str | None = None
    codes: NDArray[np.int8] | None = None  # if some cell has a unit of its own

    def parts(self) -> Iterator[tuple[str | None, NDArray[np.bool_]]]:
        """Each unit, or None, and where it applies to a number other than 0."""
        counts = np.isfinite(self.values) & (self.values != 0)
        for code in [0] if self.codes is None else np.unique(self.codes).tolist():
            where = counts if self.codes is None else counts & (self.codes == code)
            if where.any():
                yield _CODES[code] or self.unit, where


def split_amount(cell: str) -> tuple[str, str | None]:
    """A cell's number, and its unit if it has one."""
    text = " ".join(cell.lower().split()) if len(cell) <= 100 else ""
    match = _WITH_UNIT.fullmatch(text)
    if match and match[2] in CELL_UNITS and is_number(match[1]):
        return match[1], CELL_UNITS[match[2]]
    if clock := _CLOCK.fullmatch(text) or _SPELLED.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        return Stored(f"{((days * 24 + hours) * 60 + minutes) * 60 + seconds:.6f}"), CLOCK
    return cell, None


def with_unit(cell: str, unit: str) -> str:
    """A plain number with the unit from another cell after it: `12 t`, or `3 x1000 pcs`."""
    return (
        f"{numbers.with_stored_point(cell)} {'x' * unit[0].isdigit()}{unit}"
        if unit and is_number(cell)
        else cell
    )


def is_amount(cell: str) -> bool:
    return is_number(cell) or is_number(split_amount(cell)[0])


def is_entry(cell: str) -> bool:
    """Whether the cell could be a setup."""
    return cell in CROSSES or cell.startswith("#") or is_amount(cell)  # a workbook's errors begin with #


def read_amounts(
    blocks: Iterable[Block],
    notation: Notation,
    place: Place,
    unit: str | None,
    *,
    times: bool = True,
    marks: bool = False,
    brief: bool = False,
) -> Amounts:
    """The cells of all the blocks. Only `times` may have units. With `marks`, a cell may be one of MARKS.

    Times that are `brief`, or headed as minutes or seconds, leave it open what 1:30 is.
    """
    coded: list[tuple[int, NDArray[np.int8]]] = []
    marked: list[tuple[int, Floats]] = []

    def plain() -> Iterator[Block]:
        offset = 0
        for cells, cell_place in blocks:
            lettered = _LETTERS.search("".join(cells))
            if marks and (lettered or "" in cells) and not MARKS.keys().isdisjoint(cells):
                marked.append((offset, np.array([MARKS.get(cell, 0) for cell in cells], np.float16)))
                cells = ["0" if cell in MARKS else cell for cell in cells]
                lettered = _LETTERS.search("".join(cells))
            if times and lettered:
                typed, (cells, units) = cells, zip(*map(split_amount, cells), strict=True)
                for index, cell in enumerate(typed if brief or unit in ("min", "s") else ()):
                    if units[index] == CLOCK and cell.count(":") == 1:
                        raise InputError(
                            f"{cell_place(index)}: {cell!r} may be h:mm or m:ss; write (h:mm) or (m:ss) in "
                            "its header, or the times as 45 s or 45 min"
                        )
                coded.append((offset, np.array(list(map(_CODES.index, units)), np.int8)))
            offset += len(cells)
            yield cells, cell_place

    values = read_floats(plain(), notation)
    codes = np.zeros(len(values), np.int8)
    for target, parts in ((values, marked), (codes, coded)):
        for offset, some in parts:
            target[offset : offset + len(some)] += some
    return Amounts(values, place, unit, codes if coded and codes.any() else None)
