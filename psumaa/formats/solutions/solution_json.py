"""The project's JSON form of a solution."""

import json
from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal

from psumaa.formats.sheets.sheet import records_sheet
from psumaa.formats.solutions.claims import CHECKED_FIELDS, Claims
from psumaa.formats.solutions.plan import PlanRow, lower_bound, number_fields, plan_rows, total_cost
from psumaa.formats.solutions.plan_table import read_plan
from psumaa.formats.solutions.summary import Figures, figures, own_order
from psumaa.formats.source import source_of
from psumaa.formats.text.json_text import document_text, list_text, load_document, object_text, scalar
from psumaa.formats.text.numbers import Notation, read_decimals
from psumaa.instance import Instance
from psumaa.result import Result

_FORM = "psumaa-solution"


def read_solution_json(text: str, instance: Instance, source: str) -> Claims | None:
    """The claims of a solution file, or of what `bench solve --json` printed."""
    document, notation = load_document(text, source, _FORM, "schedule"), Notation(".")
    stated = scalar(document.get("cost"))
    cost = read_decimals([([stated], lambda _: f'{source}, "cost"')], notation)[0][0] if stated else None
    sheet = records_sheet(document["schedule"], f'{source}, "schedule"')
    return read_plan([sheet], instance, source, notation, cost, False)


def solution_json(result: Result, *, versioned: bool, more: Mapping[str, str] | None = None) -> str:
    """The result with exact numbers, and `more` members. Without a version it counts as version 1."""
    instance, bound = result.schedule.instance, lower_bound(result)
    priced = "setup_cost" in number_fields(instance)
    members = {
        "instance": json.dumps(instance.name),
        "method": json.dumps(result.method),
        "seed": json.dumps(result.seed),
        "status": json.dumps(result.status),
        "cost": f"{total_cost(result.schedule):f}",
        "lower_bound": "null" if bound is None else f"{bound:f}",
        "seconds": json.dumps(round(result.seconds, 6)),
        **(more or {}),
    }
    if source_of(instance).dating:
        listed = own_order(instance)
        members["summary"] = _figures_text(figures(result.schedule))
        members["own_order"] = _figures_text(figures(listed)) if listed else "null"
    members["schedule"] = list_text(_row_text(row, priced) for row in plan_rows(result.schedule))
    return document_text(members, _FORM if versioned else None)


def _value_text(value: Decimal | int | datetime) -> str:
    return f'"{value.isoformat()}"' if isinstance(value, datetime) else f"{Decimal(value):f}"


def _figures_text(found: Figures) -> str:
    return object_text({key: _value_text(value) for key, value in found._asdict().items()})


def _row_text(row: PlanRow, priced: bool) -> str:
    fields = [
        "start",
        *CHECKED_FIELDS,
        *["setup_cost"] * priced,
        *["start_at", "end_at"] * bool(row.start_at),
    ]
    return object_text(
        {"job": json.dumps(row.job)} | {field: _value_text(getattr(row, field)) for field in fields}
    )
