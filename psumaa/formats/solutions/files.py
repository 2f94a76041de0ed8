"""Read and write solutions in every form."""

from pathlib import Path

from psumaa.atomic import write_atomically
from psumaa.errors import InputError, ScheduleError
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.delimited import SEPARATORS, table_bytes, text_sheet
from psumaa.formats.sheets.xlsx import workbook_sheets
from psumaa.formats.sheets.xlsx_writing import workbook_bytes
from psumaa.formats.solutions.claims import Audit, Claims, audit
from psumaa.formats.solutions.order import read_order
from psumaa.formats.solutions.plan import as_result
from psumaa.formats.solutions.plan_table import plan_table, read_plan, summary_cost, summary_table
from psumaa.formats.solutions.sol import is_sol, read_sol, sol_bytes
from psumaa.formats.solutions.solution_json import read_solution_json, solution_json
from psumaa.formats.text.cells import require_clean_labels
from psumaa.formats.text.files import ZIP_SIGNATURE, FilePath, decode, known_suffix, read_bytes
from psumaa.formats.text.json_text import is_json
from psumaa.formats.text.numbers import Notation
from psumaa.instance import Instance
from psumaa.result import Result
from psumaa.schedule import Schedule

SOLUTION_SUFFIXES = (".csv", ".tsv", ".xlsx", ".json", ".sol")


def read_solution(
    instance: Instance, path: FilePath, *, decimal: str | None = None, encoding: str | None = None
) -> Schedule:
    """Read a .sol, JSON, CSV, TSV or xlsx solution of the instance, or a text of job ids in order.

    Raises ScheduleError if it is infeasible or misreports a figure. The keywords are as for `read`.
    """
    found = audit_solution(instance, path, decimal=decimal, encoding=encoding)
    if found.problems or not found.schedule:
        more = f"; and {len(found.problems) - 1} more" if len(found.problems) > 1 else ""
        raise ScheduleError(f"{path}: {found.problems[0]}{more}")
    if found.schedule.instance is not instance:
        raise InputError(f"{path}: the start times are finer than the instance's times; round them")
    return found.schedule


def audit_solution(
    instance: Instance, path: FilePath, *, decimal: str | None, encoding: str | None, lenient: bool = False
) -> Audit:
    """All that is wrong with a solution file. If `lenient`, any table of jobs gives an order."""
    return audit(instance, _claims(instance, path, ReadOptions(decimal=decimal, encoding=encoding), lenient))


def write_solution(solution: Result | Schedule, path: FilePath) -> None:
    """Write a result or a schedule as .csv, .tsv, .xlsx, .json or .sol, by the suffix."""
    result, suffix = as_result(solution), known_suffix(path, SOLUTION_SUFFIXES)
    require_clean_labels(result.schedule.instance.labels, str(path))
    if suffix == ".json":
        content = solution_json(result, versioned=True).encode()
    elif suffix == ".sol":
        content = sol_bytes(result)
    elif suffix == ".xlsx":
        tables = {"plan": plan_table(result, workbook=True), "summary": summary_table(result)}
        names = tables["plan"][0]
        printed = names.index("setup") if "start_at" in names else 0  # the dates, not the numbers
        content = workbook_bytes(tables, str(path), printed)
    else:
        content = table_bytes(*plan_table(result, workbook=False), SEPARATORS[suffix])
    write_atomically(path, content)


def _claims(instance: Instance, path: FilePath, options: ReadOptions, lenient: bool) -> Claims:
    source, suffix, data = str(path), Path(path).suffix.lower(), read_bytes(path, options.encoding)
    notation = Notation(fallback=options.decimal)  # not binding: a plan that we wrote has decimal points
    if data.startswith(ZIP_SIGNATURE):
        sheets = workbook_sheets(data, source)
        claims = read_plan(sheets, instance, source, notation, summary_cost(sheets, notation), lenient)
    elif suffix == ".sol" and is_sol(text := decode(data, source, quiet=True)):
        claims = read_sol(text, source, notation)
    else:
        text = decode(data, source, options.encoding)
        claims = read_order(text, instance, source, sure=True) or _text_claims(
            text, instance, path, notation, lenient
        )
    if not claims:
        raise InputError(
            f"{source}: found no schedule; give a table with the columns job and start, or the job ids in "
            "order"
        )
    return claims


def _text_claims(
    text: str, instance: Instance, path: FilePath, notation: Notation, lenient: bool
) -> Claims | None:
    source, suffix = str(path), Path(path).suffix.lower()
    if suffix == ".json" or is_json(text):
        return read_solution_json(text, instance, source)
    if suffix == ".sol" or is_sol(text):
        return read_sol(text, source, notation)
    table = read_plan([text_sheet(text, source)], instance, source, notation, None, lenient)
    return table or read_order(text, instance, source, sure=False)
