"""Numbers that may carry a unit of time: `90`, `1:30`, `1h30` or `90 min`."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from psumaa.errors import InputError
from psumaa.formats.text.numbers import Block, Floats, Notation, Place, Stored, is_number, read_floats

_WORDS = {
    "s": "s sec secs seg segs second seconds segundo segundos",
    "min": "min mins minute minutes minuto minutos",
    "h": "h hr hrs hs hour hours hora horas",
    "d": "d day days dia dias",
    "week": "week weeks wk wks semana semanas",
}
UNIT_OF = {word: unit for unit, words in _WORDS.items() for word in words.split()}
UNIT_NAMES = {"s": "seconds", "min": "minutes", "h": "hours", "d": "days", "week": "weeks"}
CLOCK = "h:mm"
"""The unit of a cell such as 1:30, whose number is in seconds."""
CROSS = "X"
CROSSES = frozenset({"x", "X", "\xd7", "forbidden", "Forbidden", "proibido", "Proibido"})

_CODES = (None, *_WORDS, CLOCK, CROSS)
_LETTERS = re.compile(r"[:a-df-zA-DF-Z\xd7]")
_CLOCK = re.compile(
    r"(?:(\d{1,5}) days?,? )?(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:\.\d{1,9})?))?(?: ?h)?", re.ASCII
)
_SPELLED = re.compile(r"()(\d{1,6}) ?h(?:rs?)? ?([0-5]\d|\d(?= ?m)) ?(?:m|mins?)?()", re.ASCII)
_WITH_UNIT = re.compile(r"(.*[0-9]) ?([a-z]+)\.?")


@dataclass(frozen=True)
class Amounts:
    """The numbers of a column or a matrix, end to end. A cell's own unit wins over the header's."""

    values: Floats
    place: Place
    unit: str | None = None
    codes: NDArray[np.int8] | None = None

    @property
    def has_units(self) -> bool:
        """Whether some cell has a unit of its own."""
        return self.codes is not None and bool(((self.codes > 0) & np.isfinite(self.values)).any())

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
    if clock := _CLOCK.fullmatch(text) or _SPELLED.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        return Stored(f"{((days * 24 + hours) * 60 + minutes) * 60 + seconds:.3f}"), CLOCK
    match = _WITH_UNIT.fullmatch(text)
    if match and (match[2] in UNIT_OF or match[2] == "m") and is_number(match[1]):
        return match[1], UNIT_OF.get(match[2], "min")
    return cell, None


def is_amount(cell: str) -> bool:
    return is_number(split_amount(cell)[0])


def read_amounts(
    blocks: Iterable[Block],
    notation: Notation,
    place: Place,
    unit: str | None,
    *,
    loose: bool,
    times: bool = True,
    crosses: bool = False,
    brief: bool = False,
) -> Amounts:
    """The cells of all the blocks. Only `times` may have units. With `crosses`, X is infinity.

    Times that are `brief`, or headed as minutes or seconds, leave it open what 1:30 is.
    """
    marked: list[tuple[int, NDArray[np.int8]]] = []

    def split(cell: str) -> tuple[str, str | None]:
        if crosses and cell in CROSSES:
            return "0", CROSS
        return split_amount(cell) if times else (cell, None)

    def numbers() -> Iterator[Block]:
        offset = 0
        for cells, cell_place in blocks:
            if _LETTERS.search("".join(cells)):
                typed, (cells, units) = cells, zip(*map(split, cells), strict=True)
                for index, cell in enumerate(typed if brief or unit in ("min", "s") else ()):
                    if units[index] == CLOCK and cell.count(":") == 1:
                        raise InputError(
                            f"{cell_place(index)}: {cell!r} may be h:mm or m:ss; write it as h:mm:ss"
                        )
                marked.append((offset, np.array(list(map(_CODES.index, units)), np.int8)))
            offset += len(cells)
            yield cells, cell_place

    values = read_floats(numbers(), notation, loose=loose)
    if not marked:
        return Amounts(values, place, unit)
    codes = np.zeros(len(values), np.int8)
    for offset, some in marked:
        codes[offset : offset + len(some)] = some
    values[codes == _CODES.index(CROSS)] = np.inf
    return Amounts(values, place, unit, codes)
