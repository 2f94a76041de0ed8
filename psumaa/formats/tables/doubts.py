"""Columns that may be a cost, or may be something else: `Tardiness`, `penalty`, `Weight`, `Priority`."""

from dataclasses import replace

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import Row
from psumaa.formats.tables import hints
from psumaa.formats.tables.header import Header
from psumaa.formats.tables.names import PLAN_NAMES, name_key
from psumaa.formats.text.files import argument, quoted, warn
from psumaa.formats.text.numbers import Floats, Notation, is_number, read_floats

DEFAULT_COSTS = {"earliness_cost": 0, "tardiness_cost": 1}

_RESULTS = dict.fromkeys(["earliness", "antecipacao", "adiantamento"], "earliness_cost")
_RESULTS |= dict.fromkeys(["tardiness", "lateness", "delay", "atraso"], "tardiness_cost")
_PENALTIES = ("penalty", "penalties", "penalidade", "multa")


def settle_costs(header: Header, rows: list[Row], options: ReadOptions) -> Header:
    """The header with the costs that the table shows. A cost has a default only if no column may be it."""
    header = _without_masses(header, options)
    doubtful = {
        _RESULTS[key]: column
        for column in header.unknown()
        if (key := name_key(header.cells[column])) in _RESULTS
    }
    for field, column in doubtful.items():
        if field in header.fields.values():
            continue
        if _is_rate(header, rows, field, doubtful):
            header = replace(header, fields=header.fields | {column: field})
        else:
            warn(f"{header.place(header.number, column)}: ignored, as it holds the results of a plan")
            header = replace(header, ignored=header.ignored | {column})
    for column in header.unknown():
        name = header.cells[column]
        if (
            name_key(name) in _PENALTIES
            and hints.is_per_time(name)
            and "tardiness_cost" not in header.fields.values()
        ):
            warn(f"{header.place(header.number, column)}: this is taken as the cost of being late")
            header = replace(header, fields=header.fields | {column: "tardiness_cost"})
    _ask_about_unknown(header, rows)
    return header


def _without_masses(header: Header, options: ReadOptions) -> Header:
    """In an order book, `Weight` is more often a mass than a cost."""
    held = list(header.fields.values())
    if "tardiness_cost" in options.columns or not (options.start or "quantity" in held):
        return header
    fields = {
        at: field
        for at, field in header.fields.items()
        if name_key(header.cells[at]) not in ("weight", "peso")
    }
    return replace(header, fields=fields)


def _is_rate(header: Header, rows: list[Row], field: str, doubtful: dict[str, int]) -> bool:
    column = doubtful[field]
    name, values = header.cells[column], _numbers(header, rows, column)
    if hints.is_per_time(name) or hints.COST_WORDS.search(hints.text_of(name)):
        return True
    if hints.time_unit(name) or not any(header.block(rows, column)[0]):
        return False
    if values is not None:
        both = [_numbers(header, rows, at) for at in doubtful.values()]
        if len(both) == 2 and both[0] is not None and both[1] is not None and (both[0] * both[1] > 0).any():
            return True  # no job is both early and late
        if field == "earliness_cost" and not values.any():
            return True  # it makes no difference
        like_results = values.min() < 0 or _matches_a_plan(header, rows, field, values)
        lone = field == "tardiness_cost" and "earliness_cost" in header.fields.values()
        if lone and not like_results:
            warn(
                f"{header.place(header.number, column)}: this is taken as a cost, as being early has one too"
            )
            return True
        if like_results and not lone:
            return False
    raise InputError(
        f"{header.place(header.number, column)}: {quoted(name)} may be a cost per unit of time, or the "
        f"result of an earlier plan; give --column {argument(field, name)} for a cost, or --ignore-column "
        f"{argument(name)}"
    )


def _matches_a_plan(header: Header, rows: list[Row], field: str, values: Floats) -> bool:
    """Whether these are the results of the rows' order, or of a column of completion times."""
    columns = header.columns()
    side = "due_start" if field == "earliness_cost" else "due_end"
    due = _numbers(header, rows, columns.get("due_date", columns.get(side)))
    work = _numbers(header, rows, columns.get("processing_time"))
    ends = [None if work is None else work.cumsum()]
    for column in header.unknown():
        key = name_key(header.cells[column])
        if PLAN_NAMES.get(key) == "end" or key in ("c", "cj", "ci"):
            ends.append(_numbers(header, rows, column))
    sign = -1 if field == "earliness_cost" else 1
    return due is not None and any(
        np.allclose(np.maximum(0, sign * (end - due)), values) for end in ends if end is not None
    )


def _numbers(header: Header, rows: list[Row], column: int | None) -> Floats | None:
    if column is None:
        return None
    cells, place = header.block(rows, column)
    try:
        notation = Notation(fallback=header.sheet.usual_mark or ".")
        return read_floats([(cells, place)], notation, loose=True)
    except InputError:
        return None


def _ask_about_unknown(header: Header, rows: list[Row]) -> None:
    missing = [field for field in reversed(DEFAULT_COSTS) if field not in header.fields.values()]
    if not missing or {"due_date", "due_end"}.isdisjoint(header.fields.values()):
        return
    suspects = []
    for column in header.unknown():
        name, cells = header.cells[column], list(filter(None, header.block(rows, column)[0]))
        numeric = 2 * sum(map(is_number, cells)) > len(cells)
        result = name_key(name) in _RESULTS or PLAN_NAMES.get(name_key(name)) in ("start", "end")
        harmless = result or not hints.may_be_cost(name)
        if missing == ["earliness_cost"] and name_key(name) in ("weight", "peso", "priority", "prioridade"):
            harmless = True
        if numeric and not harmless:
            suspects.append(column)
    if not suspects:
        return
    field, name = missing[0], header.cells[suspects[0]]
    ignore = " ".join(f"--ignore-column {argument(header.cells[column])}" for column in suspects[:10])
    raise InputError(
        f"{header.sheet.row_place(header.number)}: found no column {field} among {header.listed(suspects)}. "
        f"If {quoted(name)} is what each unit of time {'late' if field == 'tardiness_cost' else 'early'} "
        f"costs (more is worse), give --column {argument(field, name)}; to make that cost "
        f"{DEFAULT_COSTS[field]} for every job, give {ignore}"
    )
