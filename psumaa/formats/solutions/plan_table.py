"""A plan as a table with a row a job."""

from collections.abc import Sequence
from decimal import Decimal

from psumaa.errors import InputError
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import Sheet, cell_at
from psumaa.formats.sheets.xlsx import Table
from psumaa.formats.solutions.claims import CHECKED_FIELDS, Claims
from psumaa.formats.solutions.plan import PlanRow, lower_bound, plan_rows, total_cost, verdict
from psumaa.formats.tables.header import find_header
from psumaa.formats.tables.names import PLAN_NAMES
from psumaa.formats.text.cells import folded
from psumaa.formats.text.numbers import Notation, number_text, read_decimals
from psumaa.result import Result


def plan_table(result: Result) -> Table:
    rows = plan_rows(result.schedule)
    return PlanRow._fields, [(job, list(map(number_text, numbers))) for job, *numbers in rows]


def summary_table(result: Result) -> Table:
    """The second sheet of a workbook."""
    bound = lower_bound(result)
    facts = {
        "instance": result.schedule.instance.name,
        "method": result.method,
        "status": result.status,
        "cost": number_text(total_cost(result.schedule)),
        "lower_bound": "" if bound is None else number_text(bound),
        "in_words": verdict(result),
    }
    return ("item", "value"), [(item, [value]) for item, value in facts.items() if value]


def read_plan(sheets: Sequence[Sheet], source: str, notation: Notation, cost: Decimal | None) -> Claims:
    """The claims of the first sheet that has a column of jobs."""
    for sheet in sheets:
        header = find_header(sheet, PLAN_NAMES, ReadOptions())
        if header and "job" in header.fields.values():
            break
    else:
        raise InputError(f"{source}: found no schedule; give a table with the columns job and start")
    columns, rows = header.columns(), header.job_rows()
    fields = [field for field in ("start", *CHECKED_FIELDS) if field in columns]
    if "start" not in fields and header.unknown():  # one of them may hold the start times
        raise InputError(
            f"{sheet.row_place(header.number)}: found no column start; name it so, or give only the column "
            "job to have that order timed"
        )
    blocks = [header.block(rows, columns[field]) for field in fields]
    numbers = dict(zip(fields, read_decimals(blocks, notation._replace(usual=sheet.usual_mark)), strict=True))
    labels = header.labels(rows, columns["job"])
    header.warn_of_unknown(fix="what they say is not checked")
    return Claims(source, labels, numbers, cost, header.column_place(rows, columns.get("start", 0)))


def summary_cost(sheets: Sequence[Sheet], notation: Notation) -> Decimal | None:
    """The cost on the sheet that `summary_table` made, if there is one."""
    summary = next((sheet for sheet in sheets if folded(sheet.title) == "summary"), None)
    row = next((row for row in summary.head() if row[1][0] == "cost"), None) if summary else None
    if not summary or not row:
        return None
    return read_decimals([([cell_at(row[1], 1)], lambda _: summary.place(row[0], 1))], notation)[0][0]
