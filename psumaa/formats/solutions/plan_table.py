"""A plan as a table with a row a job."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from typing import Any

from psumaa.errors import InputError
from psumaa.formats.calendar.settings import date_order
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import Sheet, cell_at
from psumaa.formats.sheets.xlsx_writing import Table, Text
from psumaa.formats.solutions.claims import CHECKED_FIELDS, Claims
from psumaa.formats.solutions.plan import (
    date_fields,
    lower_bound,
    number_fields,
    plan_rows,
    total_cost,
    verdict,
)
from psumaa.formats.solutions.summary import figures, own_order
from psumaa.formats.source import Dating, source_of
from psumaa.formats.tables.header import Header, find_header
from psumaa.formats.tables.names import PLAN_NAMES, name_key
from psumaa.formats.text.cells import BadCell, folded
from psumaa.formats.text.dates import Moment, date_parts, read_moment
from psumaa.formats.text.files import quoted
from psumaa.formats.text.numbers import Block, Notation, is_number, number_text, read_decimals
from psumaa.instance import Instance
from psumaa.result import Result


def plan_table(result: Result, *, workbook: bool) -> Table:
    """A workbook has its dates as dates, and the user's other columns too."""
    schedule = result.schedule
    rows, numbers = plan_rows(schedule), number_fields(schedule.instance)
    dates = date_fields(rows)

    def column(field: str) -> tuple[str, list[Any]]:
        return field, [_cell(getattr(row, field), workbook) for row in rows]

    others = [
        (name, [Text(cells[job]) for job in schedule.sequence])
        for name, cells in (_other_columns(schedule.instance) if workbook else ())
    ]
    columns = (
        [*map(column, dates), *others, *map(column, numbers)] if dates else [*map(column, numbers), *others]
    )
    names, cells = zip(*columns, strict=True)
    return ["job", *names], zip((row.job for row in rows), zip(*cells, strict=True), strict=True)


def summary_table(result: Result) -> Table:
    """The second sheet of a workbook."""
    instance, bound = result.schedule.instance, lower_bound(result)
    listed = own_order(instance)
    plan, other = figures(result.schedule)._asdict(), figures(listed)._asdict() if listed else {}
    beside = {item: [_cell(value, True), _cell(other.get(item), True)] for item, value in plan.items()}
    beside["cost"] = [number_text(total_cost(result.schedule)), beside["cost"][1] or Text("cannot be run")]
    facts: dict[str, list[Any]] = {
        "instance": [Text(instance.name)],
        "method": [Text(result.method)],
        "status": [result.status],
        "cost": beside.pop("cost"),
        "lower_bound": [_cell(bound, True)],
        "in_words": [verdict(result)],
        **beside,
        "time_unit": [source_of(instance).unit or ""],
    }
    return ("item", "value", "in the rows' own order"), [fact for fact in facts.items() if fact[1][0]]


def read_plan(
    sheets: Sequence[Sheet],
    instance: Instance,
    source: str,
    notation: Notation,
    cost: Decimal | None,
    lenient: bool,
) -> Claims | None:
    """The claims of the first sheet that has a column of jobs. If `lenient`, an order alone will do."""
    headers = (find_header(sheet, PLAN_NAMES, ReadOptions()) for sheet in sheets)
    header = next((header for header in headers if header and "job" in header.fields.values()), None)
    if not header:
        return None
    kept = {folded(name) for name, _ in _other_columns(instance)}
    header = replace(
        header, ignored=frozenset(at for at, name in enumerate(header.cells) if folded(name) in kept)
    )
    columns, rows = header.columns(), header.job_rows()
    fields = ("start", *CHECKED_FIELDS, "start_at", "end_at")
    blocks = {field: header.block(rows, columns[field]) for field in fields if field in columns}
    dating = source_of(instance).dating
    for field in ("start", "end"):
        first = blocks[field][0][0] if field in blocks else ""
        if dating and date_parts(first) and not is_number(first):
            blocks[f"{field}_at"] = blocks.pop(field)
    dated: dict[str, Block] = {
        field: blocks.pop(field) for field in ("start_at", "end_at") if field in blocks
    }
    if "start" not in blocks and not (dating and "start_at" in dated):
        _require_order_alone(header, lenient)
    read = read_decimals(blocks.values(), notation._replace(usual=header.sheet.usual_mark))
    labels = header.labels(rows, columns["job"])
    if not lenient:
        header.warn_of_unknown(fix="what they say is not checked")
    place = header.column_place(rows, columns.get("start", columns.get("start_at", 0)))
    moments = _moments(dated, dating) if dating else {}
    return Claims(source, labels, dict(zip(blocks, read, strict=True)), cost, place, moments)


def summary_cost(sheets: Sequence[Sheet], notation: Notation) -> Decimal | None:
    """The cost on the sheet that `summary_table` made, if there is one."""
    summary = next((sheet for sheet in sheets if folded(sheet.title) == "summary"), None)
    row = next((row for row in summary.head() if row[1][0] == "cost"), None) if summary else None
    if not summary or not row:
        return None
    return read_decimals([([cell_at(row[1], 1)], lambda _: summary.place(row[0], 1))], notation)[0][0]


def _other_columns(instance: Instance) -> list[tuple[str, Sequence[str]]]:
    """The user's columns, renamed where a plan has one of its own by that name."""
    return [
        (f"your {name}" if name_key(name) in PLAN_NAMES else name, cells)
        for name, cells in source_of(instance).columns
    ]


def _cell(value: Any, workbook: bool) -> Any:
    if isinstance(value, Moment):
        value = value.at.date() if value.whole_day else value.at
    if value is None:
        return ""
    if isinstance(value, Decimal | int):
        return number_text(Decimal(value))
    if isinstance(value, datetime) and not workbook:
        return value.isoformat(" ", "seconds" if value.second else "minutes")
    return value if workbook else value.isoformat()


def _require_order_alone(header: Header, lenient: bool) -> None:
    place = header.sheet.row_place(header.number)
    if "start_at" in header.fields.values():
        raise InputError(
            f"{place}: the plan has dates, and the instance no calendar; give --start as for solve"
        )
    if header.unknown() and not lenient:  # one of them may hold the start times
        raise InputError(
            f"{place}: found no column start; name it so, or give only the column job to have that order "
            "timed"
        )


def _moments(blocks: dict[str, Block], dating: Dating) -> dict[str, list[datetime]]:
    style = dating.style._replace(order=date_order(blocks.values()) or dating.style.order)

    def read(cell: str, place: str) -> datetime:
        try:
            moment = read_moment(cell, style)
            if moment.whole_day:
                raise BadCell("has no time of day; add it")
        except BadCell as fault:
            raise InputError(f"{place}: {quoted(cell)} {fault}") from None
        return moment.at

    return {
        field: [read(cell, place(row)) for row, cell in enumerate(cells)]
        for field, (cells, place) in blocks.items()
    }
