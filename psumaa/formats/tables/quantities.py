"""Processing times from a quantity and its pace, less what is done, and with what is lost."""

import re
from dataclasses import replace

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.tables import hints
from psumaa.formats.tables.header import Column, Table
from psumaa.formats.tables.hints import Measure
from psumaa.formats.tables.names import PACES, UNIT_COSTS
from psumaa.formats.text.amounts import UNIT_OF, Amounts
from psumaa.formats.text.files import quoted
from psumaa.formats.text.numbers import Floats, is_number, with_stored_point

_WITH_UNIT = re.compile(r"((?:R|US)?[^a-zA-Z%/]*\d(?:[eE][-+]?\d+)?)\s*([^\d\s.,:-].*)", re.DOTALL)


def split_unit(cell: str) -> tuple[str, str]:
    """The number of a cell such as `12 t` or `85%`, and what follows it."""
    match = None if is_number(cell) else _WITH_UNIT.fullmatch(cell)
    return (match[1], match[2]) if match else (with_stored_point(cell), "")


def without_measure(column: Column, row: int) -> str:
    """A cell with no more of its unit than the time: `1500 kg/h` as `1500 h`, and `12 t` as `12`."""
    cell = column.cells[row]
    number, unit = split_unit(cell)
    if not unit:
        return cell
    if column.field in PACES and (pace := hints.pace_field(unit)) not in (None, column.field):
        raise column.error(f"has the unit of a {pace}; give {column.use(pace)}", row)
    if column.field == "unit_time":
        return hints.PER.split(cell)[0].strip()
    top, bottom = hints.ratio(unit)
    if UNIT_OF.keys() & top or ("%" in unit and column.field in (*UNIT_COSTS, "rate", "quantity")):
        raise column.error(f"is not in a unit of {column.field}; convert it", row)
    return " ".join([number, *bottom])


def work(table: Table, numbers: dict[str, Amounts]) -> Amounts:
    """Each job's time, in the unit of its pace or of its own column. It is 0 if nothing is left to make."""
    (pace,) = table.holding("processing_time", *PACES)
    values = {column: numbers[str(column.field)].values for column in table.holding(*numbers)}
    for each in table.holding("quantity", "cavities", "efficiency", *PACES):
        for job in np.flatnonzero(values[each] <= 0).tolist():
            fix = "delete the row if nothing is left to make" if each.field == "quantity" else "correct it"
            raise InputError(f"{each.place(job)}: the {each.field} is {each.cells[job]}, not above 0; {fix}")
    quantity = table.get("quantity")
    left = whole = values[quantity] * _conversion(quantity, pace) if quantity else np.ones(len(table.numbers))
    part = table.get("remaining") or table.get("done")
    if part and "%" in "".join([part.name, *part.cells]):
        left, part = _left(part, whole, whole * _shares(part, values[part])), None
    elif part and (quantity or pace.field in PACES) and not hints.time_unit(part.name):
        left, part = _left(part, whole, values[part] * _conversion(part, pace)), None
    if column := table.get("cavities"):
        left = np.ceil(np.round(left / values[column], 9))
    times = left / values[pace] if pace.field == "rate" else left * values[pace]
    if pace.field == "processing_time":
        times /= whole
    if column := table.get("scrap"):
        times /= 1 - _shares(column, values[column])
    if column := table.get("efficiency"):
        times /= _shares(column, values[column])
    given = replace(numbers[str(pace.field)], values=times)
    if part:
        _require_time(part, values[part], pace, given)
        times = _left(part, times, values[part], "the time")
    return replace(given, values=np.maximum(0, times))


def _left(column: Column, whole: Floats, part: Floats, what: str = "what is") -> Floats:
    """A job with an empty cell has not begun."""
    if column.field == "done":
        column.warn(f"this is taken as {what} done already")
        return np.round(whole - part, 9)
    column.warn(f"this is taken as {what} still to do")
    return np.where(list(map(bool, column.cells)), part, whole)


def _require_time(column: Column, values: Floats, pace: Column, whole: Amounts) -> None:
    """It must be in the unit of the whole job's time. If it is longer, it may be a quantity or the slack."""
    same_unit = hints.time_unit(column.name) in (None, whole.unit) and not hints.has_clock_form(column.name)
    if whole.codes is not None or not same_unit:
        raise column.error(
            f"this seems to be a time; give it and {quoted(pace.name)} as plain numbers in one unit, and "
            "name that in both headers, or name a quantity with --column quantity=HEADER"
        )
    for job in () if column.chosen else np.flatnonzero(values > whole.values * (1 + 1e-9)).tolist():
        fix = (
            f"if it is a time of work all the same, give {column.use(column.field)}, or else {column.ignore}"
        )
        raise column.error(f"is more than the whole job takes; {fix}", job)


def _shares(column: Column, values: Floats) -> Floats:
    """As fractions of 1. A plain number is a percentage if both its size and its header show that."""
    signed = np.array(["%" in cell for cell in column.cells])
    largest = values[~signed].max(initial=0)
    percent = largest > 2 if column.field == "efficiency" else "%" in column.name
    if largest and column.field != "efficiency" and percent != (largest >= 1):
        raise column.error("these may be percentages, fractions or pieces; write each with a sign, as in 3%")
    shares = values / np.where(signed | percent, 100, 1)
    for job in np.flatnonzero((shares < 0) | ((shares >= 1) & (column.field == "scrap"))).tolist():
        raise column.error("is no share; give one from 0% to 99%", job)
    return shares


def _measures(column: Column) -> list[Measure | None]:
    """What each cell counts, by its own unit or else by the header. An unknown unit is a kind of its own."""
    units, known = [split_unit(cell)[1] for cell in column.cells], {}
    for unit in set(units):
        own = hints.counted(unit, column.field)
        unknown = Measure(" ".join(own).removesuffix("s")) if own else None
        known[unit] = hints.measure(own) or unknown or hints.measure(hints.counted(column.name, column.field))
    return [known[unit] for unit in units]


def _conversion(column: Column, pace: Column) -> Floats:
    """What turns each of a column's quantities into the measure of the pace, or else of the whole quantity.

    Where one of the two names no measure they are alike, unless it is in thousands or the like, or varies.
    """
    whole = column.table.get("quantity") or column
    other = pace if pace.field in PACES else whole
    measures = [own or usual for own, usual in zip(_measures(column), _measures(whole), strict=True)]
    sizes = {have.kind: have.size for have in measures if have}
    factors = []
    for job, (have, want) in enumerate(zip(measures, _measures(other), strict=True)):
        given, needed = have or Measure(), want or Measure()
        if given.kind and needed.kind:
            tons = {given.size, needed.size} == {1e3, hints.POUND}  # which may be short or long ones
            clear, size = given.kind == needed.kind and not tons, given.size / needed.size
        else:
            multiples = given.multiple == needed.multiple or bool(have and want)
            clear, size = multiples and (other is column or sizes.get(given.kind, 1) == given.size), 1
        if not clear:
            raise column.error(
                f"and {quoted(other.name)} may count different things; have both in one measure, and name it "
                "in both headers, as in Qty (pcs) and Rate (pcs/h)",
                job,
            )
        factors.append(size * given.multiple / needed.multiple)
    return np.array(factors)
