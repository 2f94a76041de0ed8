"""The project's JSON form of a solution."""

import json

from psumaa.formats.sheets.json_records import records_sheet
from psumaa.formats.solutions.claims import CHECKED_FIELDS, Claims
from psumaa.formats.solutions.plan import PlanRow, lower_bound, plan_rows, total_cost
from psumaa.formats.solutions.plan_table import read_plan
from psumaa.formats.text.json_text import document_text, list_text, load_document, object_text, scalar
from psumaa.formats.text.numbers import Notation, read_decimals
from psumaa.result import Result

_FORM = "psumaa-solution"


def read_solution_json(text: str, source: str) -> Claims:
    """The claims of a solution file, or of what `bench solve --json` printed."""
    document, notation = load_document(text, source, _FORM, "schedule"), Notation(".")
    stated = scalar(document.get("cost"))
    cost = read_decimals([([stated], lambda _: f'{source}, "cost"')], notation)[0][0] if stated else None
    return read_plan([records_sheet(document["schedule"], f'{source}, "schedule"')], source, notation, cost)


def solution_json(result: Result, *, versioned: bool) -> str:
    """The result with exact numbers. Without a version it counts as version 1."""
    bound = lower_bound(result)
    members = {
        "instance": json.dumps(result.schedule.instance.name),
        "method": json.dumps(result.method),
        "seed": json.dumps(result.seed),
        "status": json.dumps(result.status),
        "cost": f"{total_cost(result.schedule):f}",
        "lower_bound": "null" if bound is None else f"{bound:f}",
        "seconds": json.dumps(round(result.seconds, 6)),
        "schedule": list_text(map(_row_text, plan_rows(result.schedule))),
    }
    return document_text(members, _FORM if versioned else None)


def _row_text(row: PlanRow) -> str:
    numbers = {field: f"{getattr(row, field):f}" for field in ("start", *CHECKED_FIELDS)}
    return object_text({"job": json.dumps(row.job)} | numbers)
