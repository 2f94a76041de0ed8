"""Processing times from a quantity and its pace, less what is done, and with what is lost."""

import re
from dataclasses import replace

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.tables import hints
from psumaa.formats.tables.header import Column, Table
from psumaa.formats.tables.hints import Measure
from psumaa.formats.tables.names import UNIT_COST, fields_of, words
from psumaa.formats.text.amounts import UNIT_OF, Amounts
from psumaa.formats.text.files import quoted, warn
from psumaa.formats.text.numbers import Floats, is_number, with_stored_point

_WITH_UNIT = re.compile(r"((?:R|US)?[^a-zA-Z%/]*\d)\s*([^\d\s.,:-].*)", re.DOTALL)


def split_unit(cell: str) -> tuple[str, str]:
    """The number of a cell such as `12 t` or `85%`, and what follows it."""
    match = None if is_number(cell) else _WITH_UNIT.fullmatch(cell)
    return (match[1], match[2]) if match else (cell, "")


def cell_units(table: Table, column: Column) -> list[str]:
    """Each cell's own unit, or else the one in the column of units."""
    beside = column.cells if column.units is None else table.columns[column.units].cells
    return [
        split_unit(cell)[1] or (other if column.units is not None and is_number(cell) else "")
        for cell, other in zip(column.cells, beside, strict=True)
    ]


def with_time_unit(column: Column, row: int, unit: str) -> str:
    """A cell with no more of its unit than the time: `1500 kg/h` as `1500 h`, and `85%` as `85`."""
    top, *rest = hints.ratio_parts(unit)
    bottom = [word for part in rest for word in part]
    number = with_stored_point(split_unit(column.cells[row])[0])
    if column.field in ("quantity", "remaining", "done", "scrap", "efficiency", "cavities"):
        return column.cells[row] if set(top + bottom) & UNIT_OF.keys() else number
    if column.field in ("rate", *fields_of(UNIT_COST)) and not UNIT_OF.keys() & top and "%" not in unit:
        return " ".join([number, *bottom])
    if bottom and column.field in ("rate", "unit_time"):
        other = hints.pace_field(unit)
        if other and other != column.field:
            raise InputError(
                f"{column.place(row)}: {quoted(unit)} is the unit of a {other}; give {column.use(other)}"
            )
    return f"{number} {' '.join(top) if bottom and column.field == 'unit_time' else unit}"


def work(table: Table, numbers: dict[str, Amounts]) -> Amounts:
    """Each job's time, in the unit of its pace or of its column. It is 0 if nothing is left to make."""
    columns = table.by_field()
    pace = columns.get("processing_time") or columns.get("rate") or columns["unit_time"]
    for field in [
        field for field in ("quantity", "rate", "unit_time", "cavities", "efficiency") if field in numbers
    ]:
        for job in np.flatnonzero(numbers[field].values <= 0):
            fix = "delete the row if nothing is left to make" if field == "quantity" else "correct it"
            value = numbers[field].values[job]
            raise InputError(
                f"{columns[field].place(job)}: the {field} is {value:g}, and must be above 0; {fix}"
            )

    def count(field: str, whole: Floats | None = None) -> Floats:
        if whole is not None and "%" in "".join([columns[field].name, *columns[field].cells]):
            return whole * _shares(columns[field], numbers)
        if "quantity" not in columns and pace.field == "processing_time":
            raise InputError(
                f"{columns[field].where}: there is no quantity that this is a part of; name it with --column quantity=HEADER"  # noqa: E501
            )
        return numbers[field].values * _conversion(table, columns[field], pace)

    left = whole = count("quantity") if "quantity" in numbers else np.ones(len(table.numbers))
    if "remaining" in numbers:
        left = count("remaining", whole)
        warn(f"{columns['remaining'].where}: this is taken as the quantity that is still to make")
    elif "done" in numbers:
        left = whole - count("done", whole)
        warn(f"{columns['done'].where}: this is taken as made already, and only the rest is planned")
    if "cavities" in numbers:
        left = np.ceil(np.round(left / numbers["cavities"].values, 9))
    times = numbers[pace.field or ""]
    values = left / times.values if pace.field == "rate" else left * times.values
    values = values / whole if pace.field == "processing_time" else values
    if "scrap" in numbers:
        values = values / (1 - _shares(columns["scrap"], numbers))
    if "efficiency" in numbers:
        values = values / _shares(columns["efficiency"], numbers)
    return replace(times, values=np.maximum(0, values))


def _shares(column: Column, numbers: dict[str, Amounts]) -> Floats:
    """As fractions of 1. Whether a plain number is a percentage must show in both its size and its header."""
    values = numbers[column.field or ""].values
    signed = np.array(["%" in cell for cell in column.cells])
    largest = values[~signed].max(initial=0)
    percent = largest > 2 if column.field == "efficiency" else "%" in column.name
    if largest and column.field != "efficiency" and percent != (largest >= 1):
        raise InputError(
            f"{column.where}: these may be percentages, fractions or pieces; write each with its sign, as in 3%"  # noqa: E501
        )
    shares = values / np.where(signed | percent, 100, 1)
    for job in np.flatnonzero((shares < 0) | ((shares >= 1) & (column.field == "scrap"))):
        raise InputError(
            f"{column.place(job)}: {quoted(column.cells[job])} is no share; give one from 0% to 99%"
        )
    return shares


def _measures(table: Table, column: Column) -> list[Measure | None]:
    """What each cell counts. A unit that is not known is a kind of its own."""

    def measure(text: str, own: bool) -> Measure | None:
        found = words(text) if own else [word for word in words(text) if word not in ("batch", "lot", "lote")]
        if column.field in ("rate", "unit_time"):
            found = hints.counted_words(text, column.field)
        return hints.measure(found) or (Measure(" ".join(found).removesuffix("s")) if own and found else None)

    units = cell_units(table, column)
    known = {unit: measure(unit, True) or measure(column.name, False) for unit in set(units)}
    return [known[unit] for unit in units]


def _conversion(table: Table, column: Column, pace: Column) -> Floats:
    """What turns each of a column's quantities into the measure of the pace, or of the whole quantity."""
    whole = table.by_field().get("quantity", column)
    other = whole if pace.field == "processing_time" else pace
    pairs = zip(_measures(table, column), _measures(table, whole), _measures(table, other), strict=True)
    measures = [(own or inherited, wanted) for own, inherited, wanted in pairs]
    sizes = {have.kind: have.size for have, _ in measures if have}
    factors = []
    for job, (have, want) in enumerate(measures):
        given, needed = have or Measure(), want or Measure()
        if needed.kind == "batches" and table.holding("cavities"):
            needed = Measure()
        if given.kind and needed.kind:
            clear = given.kind == needed.kind and {given.size, needed.size} != {1e3, 0.45359237}  # which ton?
        else:  # then they are taken to be alike, unless something speaks against it
            clear = (bool(have and want) or given.multiple == needed.multiple) and needed.kind != "batches"
            clear &= sizes.get(given.kind, 1) == given.size and not _rival(table, needed)
        if not clear:
            rival = _rival(table, needed)
            raise InputError(
                f"{column.place(job)}: {quoted(column.name)} and {quoted(other.name)} may count different things; "  # noqa: E501
                "have both in one measure, and name it in both headers, as in Qty (pcs) and Rate (pcs/h)"
                + (
                    f", or if {quoted(rival.name)} is the whole job's, give {rival.use('quantity')}"
                    if rival
                    else ""
                )
            )
        size = given.size / needed.size if given.kind and needed.kind else 1
        factors.append(size * given.multiple / needed.multiple)
    return np.array(factors)


def _rival(table: Table, needed: Measure) -> Column | None:
    """An unused column of numbers in what the pace counts, such as `Weight (kg)` beside `kg/h`."""
    for column in table.unused() if needed.kind not in (None, "pieces") else ():
        measure = hints.measure(words(column.name))
        if (
            measure
            and measure.kind == needed.kind
            and not column.says(r"\b(mm|cm|g|ml|no|id|width)\b")
            and all(map(is_number, column.cells))
        ):
            return column
    return None
