"""Write a solution as a table, as JSON, or as the .sol files that go with the Gomes Jr. set."""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from typing import Any

from psumaa.atomic import write_atomically
from psumaa.formats.build import COST_FIELDS
from psumaa.formats.sheets.delimited import SEPARATORS, table_bytes
from psumaa.formats.sheets.xlsx_writing import Table, workbook_bytes
from psumaa.formats.solutions import plan
from psumaa.formats.source import source_of
from psumaa.formats.tables.names import PLAN_NAMES, name_key
from psumaa.formats.text.cells import Text, clean_label, require_clean_labels
from psumaa.formats.text.dates import Moment
from psumaa.formats.text.files import FilePath, known_suffix, progress
from psumaa.formats.text.json_text import document_text, list_text, value_text
from psumaa.formats.text.numbers import exact, number_text
from psumaa.instance import Instance
from psumaa.result import Result
from psumaa.schedule import Schedule

SOLUTION_SUFFIXES = (".csv", ".tsv", ".xlsx", ".json", ".sol")
JSON_FORM = "psumaa-solution"
JSON_VERSION = 2  # written only for a plan that version 1 cannot hold
FIGURES = ("start", "end", "earliness", "tardiness", "cost")
SOL_COLUMNS = ("Job", "t[i]", "p[i]", "S[i][j]", "h1[i]", "C1[i]", "h2[i]", "C2[i]")


def write_solution(solution: Result | Schedule, path: FilePath) -> None:
    """Write a result or a schedule as .csv, .tsv, .xlsx, .json or .sol, by the suffix."""
    result, suffix = plan.as_result(solution), known_suffix(path, SOLUTION_SUFFIXES)
    require_clean_labels(result.schedule.instance.labels, str(path))
    with progress(f"writing {path}"):
        if suffix == ".json":
            content = solution_json(result, versioned=True).encode()
        elif suffix == ".sol":
            content = _sol_bytes(result)
        elif suffix == ".xlsx":
            names, _ = table = _plan_table(result.schedule, workbook=True)
            printed = names.index("setup") if "start_at" in names else 0  # the dates, not the numbers
            content = workbook_bytes({"plan": table, "summary": _summary_table(result)}, str(path), printed)
        else:
            content = table_bytes(*_plan_table(result.schedule, workbook=False), SEPARATORS[suffix])
        write_atomically(path, content)


def solution_json(result: Result, *, versioned: bool, more: Mapping[str, str] | None = None) -> str:
    """The result with exact numbers, and `more` members."""
    schedule, instance = result.schedule, result.schedule.instance
    facts = {
        "instance": instance.name,
        "method": result.method,
        "seed": result.seed,
        "status": result.status,
        "cost": plan.total_cost(schedule),
        "lower_bound": plan.lower_bound(result),
        "seconds": round(result.seconds, 6),
    }
    added: dict[str, Any] = dict(plan.totals(schedule))  # by version 2
    if "rejection_cost" in instance.extensions:
        added["rejected"] = [instance.labels[job] for job in schedule.rejected]
    members = {key: value_text(value) for key, value in (facts | added).items()} | dict(more or {})
    rows = plan.plan_rows(schedule)
    fields = ["job", *FIGURES, *(each for each in plan.number_fields(rows) if each in COST_FIELDS)]
    if source_of(instance).dating:
        listed = plan.own_order(instance)
        members["summary"] = value_text(plan.figures(schedule)._asdict())
        members["own_order"] = value_text(listed and plan.figures(listed)._asdict())
        fields += ["start_at", "end_at"]
    members["schedule"] = list_text(value_text({each: getattr(row, each) for each in fields}) for row in rows)
    version = JSON_VERSION if added or "late_fee" in fields else 1
    return document_text(members, JSON_FORM if versioned else None, version)


def other_columns(instance: Instance) -> dict[str, list[str]]:
    """The user's columns, which a workbook repeats; renamed where a plan has one of its own by that name."""
    return {
        f"your {name}" if name_key(name) in PLAN_NAMES else name: list(map(clean_label, cells))
        for name, cells in source_of(instance).columns
    }


def _plan_table(schedule: Schedule, *, workbook: bool) -> Table:
    """A workbook has its dates as dates, and the user's other columns too. Jobs left out come last."""
    rows, jobs = (
        plan.plan_rows(schedule) + plan.rejected_rows(schedule),
        schedule.sequence + schedule.rejected,
    )
    dates, numbers = (
        [(field, [_cell(getattr(row, field), workbook) for row in rows]) for field in fields]
        for fields in (plan.date_fields(rows), plan.number_fields(rows))
    )
    others = [
        (name, [Text(cells[job]) for job in jobs])
        for name, cells in (other_columns(schedule.instance) if workbook else {}).items()
    ]
    columns = dates + others + numbers if dates else numbers + others
    if schedule.rejected:
        columns.insert(0, ("rejected", ["yes" * (row.start is None) for row in rows]))
    names, cells = zip(*columns, strict=True)
    return ["job", *names], zip((row.job for row in rows), zip(*cells, strict=True), strict=True)


def _summary_table(result: Result) -> Table:
    instance, listed = result.schedule.instance, plan.own_order(result.schedule.instance)
    ours = plan.figures(result.schedule)._asdict()
    theirs = plan.figures(listed)._asdict() if listed else {"cost": "cannot be run"}
    facts: dict[str, list[Any]] = {
        "instance": [Text(instance.name)],
        "method": [Text(result.method)],
        "status": [result.status],
        "cost": [],
        "lower_bound": [_cell(plan.lower_bound(result))],
        "in_words": [plan.verdict(result)],
    }
    facts |= {item: [_cell(value), _cell(theirs.get(item))] for item, value in ours.items()}
    facts |= {item: [_cell(value)] for item, value in plan.totals(result.schedule).items()}
    facts["rejected_jobs"] = [_cell(len(result.schedule.rejected) or None)]
    facts["time_unit"] = [source_of(instance).unit]
    return ("item", "value", "in the rows' own order"), [fact for fact in facts.items() if fact[1][0]]


def _cell(value: Any, workbook: bool = True) -> Any:
    if isinstance(value, Decimal | int):
        return number_text(Decimal(value))
    if isinstance(value, datetime):
        value = Moment(value, False)
    if isinstance(value, Moment):
        return (value.at.date() if value.whole_day else value.at) if workbook else value.text()
    return value or ""


def _sol_bytes(result: Result) -> bytes:
    """In Windows-1252 as the published files are, or in UTF-8 if a label needs it."""
    schedule = result.schedule
    instance, rows = schedule.instance, plan.plan_rows(schedule)
    text = (
        f"Problema resolvido: {clean_label(instance.name)}\n"
        f"Número de Jobs: {len(rows)}\n"
        f"Custos Totais: {number_text(plan.total_cost(schedule))}\n"
        f"Semente: {result.seed or 0}\n\n" + "\t".join(SOL_COLUMNS) + "\n"
    )
    next_setups = [*(row.setup for row in rows[1:]), Decimal(0)]
    for job, row, setup in zip(schedule.sequence, rows, next_setups, strict=False):
        alpha = exact(int(instance.earliness_cost[job]), instance.rate_scale)
        beta = exact(int(instance.tardiness_cost[job]), instance.rate_scale)
        processing = exact(int(instance.processing_time[job]), instance.time_scale)
        numbers = (row.start, processing, setup, row.earliness, alpha, row.tardiness, beta)
        text += "\t".join([row.job, *map(number_text, numbers)]) + "\n"
    try:
        return text.encode("cp1252")
    except UnicodeEncodeError:
        return text.encode()
