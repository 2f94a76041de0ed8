"""Read a solution in any form, and check all that it says."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from psumaa.checker import check, sequence_problems
from psumaa.errors import InputError, ScheduleError
from psumaa.formats.build import job_count, rescaled
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.delimited import text_sheet
from psumaa.formats.sheets.sheet import Sheet, cell_at, records_sheet
from psumaa.formats.sheets.xlsx import workbook_sheets
from psumaa.formats.solutions.plan import plan_rows, rejected_rows, total_cost
from psumaa.formats.solutions.plan_table import Claims, read_plan
from psumaa.formats.solutions.writing import JSON_FORM, JSON_VERSION, SOL_COLUMNS
from psumaa.formats.source import source_of
from psumaa.formats.text.cells import LabelIndex, folded
from psumaa.formats.text.files import ZIP_SIGNATURE, FilePath, decode, lines, quoted, read_bytes, warn
from psumaa.formats.text.json_text import is_json, load_document, scalar
from psumaa.formats.text.numbers import MAX_DECIMALS, Notation, exact, read_decimals
from psumaa.instance import Instance
from psumaa.limits import MAX_COST, MAX_JOBS, MAX_SCALE
from psumaa.schedule import Schedule

_SOL_HEADER = re.compile(r"^[^\S\n]*+Job[^\S\n]++t\[i\].*", re.IGNORECASE | re.MULTILINE)
_GAPS = (r"\n", r"[,;\t]|->|\u2192", r"[\s,;]+|->|\u2192")  # the first that gives the most ids is taken
_FLOAT_NOISE = Fraction(1, 10**6)


@dataclass(frozen=True)
class Audit:
    """The schedule if it is feasible, and all that is wrong with it or with the figures stated for it."""

    schedule: Schedule | None
    problems: list[str]


def read_solution(
    instance: Instance, path: FilePath, *, decimal: str | None = None, encoding: str | None = None
) -> Schedule:
    """Read a .sol, JSON, CSV, TSV or xlsx solution of the instance, or a text of job ids in order.

    Raises ScheduleError if it is infeasible or misreports a figure. The keywords are as for `read`.
    """
    found = audit(instance, read_claims(instance, path, ReadOptions(decimal=decimal, encoding=encoding)))
    if found.problems or not found.schedule:
        more = f"; and {len(found.problems) - 1} more" if len(found.problems) > 1 else ""
        raise ScheduleError(f"{path}: {found.problems[0]}{more}")
    if found.schedule.instance is not instance:
        raise InputError(f"{path}: the start times are finer than the instance's times; round them")
    return found.schedule


# ---- What a file says


def read_claims(instance: Instance, path: FilePath, options: ReadOptions, lenient: bool = False) -> Claims:
    """Every form is a table, but for a list of ids. If `lenient`, any table of jobs gives an order."""
    source, suffix, data = str(path), Path(path).suffix.lower(), read_bytes(path, options.encoding)
    notation = Notation(fallback=options.decimal)  # not binding: a plan that we wrote has decimal points
    text = (
        ""
        if data.startswith(ZIP_SIGNATURE)
        else decode(data, source, options.encoding, quiet=suffix == ".sol")
    )
    ids, known = _read_ids(text, instance)
    if known == 1:
        return Claims(source, ids)
    rejected: list[Any] = []
    if data.startswith(ZIP_SIGNATURE):
        sheets, cost = workbook_sheets(data, source), ""
        for summary in [sheet for sheet in sheets[1:] if folded(sheet.title) == "summary"]:
            if cost := next((cell_at(cells, 1) for _, cells in summary.head() if cells[0] == "cost"), ""):
                sheets.remove(summary)
    elif suffix == ".sol" or _SOL_HEADER.search(text, 0, 2000):
        sheets, cost = _sol_table(text, source)
    elif suffix == ".json" or is_json(text):
        document, notation = load_document(text, source, JSON_FORM, "schedule", JSON_VERSION), Notation(".")
        rows, cost, rejected = (
            document["schedule"],
            scalar(document.get("cost")),
            document.get("rejected") or [],
        )
        sheets = [
            records_sheet(rows, f'{source}, "schedule"') if rows else Sheet(source, [(0, ["job"])].__iter__)
        ]
        if not isinstance(rejected, list):
            raise InputError(
                f'{source}: "rejected" is not a list; give the names of the jobs that are left out'
            )
    else:
        sheets, cost = [text_sheet(text, source)], ""
    claims = read_plan(sheets, instance, notation, lenient)
    if not claims and known >= 0.5 and (lenient or len(ids) <= len(instance) + 1):
        return Claims(source, ids)  # most words are jobs, and the checker can name the others
    if not claims:
        raise InputError(
            f"{path}: found no schedule; give a table with the columns job and start, or the job ids in order"
        )
    total = read_decimals([([cost], lambda _: f"{source}, the total cost")], notation)[0][0] if cost else None
    left_out = claims.rejected | dict.fromkeys(map(scalar, rejected))
    return replace(claims, cost=None if total is None else Fraction(total), rejected=left_out)


def _read_ids(text: str, instance: Instance) -> tuple[list[str], float]:
    """The text as ids in running order, apart by lines, commas or spaces, and the share that are jobs."""
    index = LabelIndex(instance.labels)

    def is_job(word: str) -> bool:
        return index.find(word) is not None

    def split(gap: str) -> list[str]:
        parts = (part.strip() for line in filled for part in re.split(gap, line))
        return list(filter(None, (part if is_job(part) else part.strip(" \t[]()\"'") for part in parts)))

    def known(ids: list[str]) -> float:
        return sum(map(is_job, ids)) / max(1, len(ids))

    filled = [line.strip() for line in text.split("\n")] if len(text) < 1000 * MAX_JOBS else []
    filled = [line for line in filled if not line.startswith("#") or is_job(line.split()[0])]
    ids = max(map(split, _GAPS), key=known)
    return ids, known(ids)


def _sol_table(text: str, source: str) -> tuple[list[Sheet], str]:
    """Its starts, earliness and tardiness, and the total cost."""
    top, *body = _SOL_HEADER.split(text, 1)
    count, cost = (re.search(rf"(?i){name}[ \t]*:(.+)", top) for name in ("mero de Jobs", "Custos Totais"))
    if not (body and count and cost):
        lacking = "'Número de Jobs:' or 'Custos Totais:'" if body else repr(" ".join(SOL_COLUMNS))
        raise InputError(f"{source}: there is no line {lacking}; give a whole .sol file")
    n, rows = 0 if count[1].strip() == "0" else job_count(count[1].strip(), f"{source}, Número de Jobs"), []
    for number, line in enumerate(map(str.strip, lines(body[0], source)), top.count("\n") + 1):
        cells = [cell.strip() for cell in line.split("\t")]
        if len(cells) != len(SOL_COLUMNS):
            cells = line.split() if "\t" in line else line.rsplit(maxsplit=len(SOL_COLUMNS) - 1)
        if len(cells) not in (0, len(SOL_COLUMNS)):
            raise InputError(f"{source}, line {number}: the row has {len(cells)} values; give eight")
        rows += [(number, [cells[0], cells[1], "", "", cells[4], "", cells[6]])] if cells else []
    if len(rows) != n:
        raise InputError(f"{source}: there are {len(rows)} rows for {n} jobs; the file may be cut off")
    header = 0, ["job", "start", "", "", "earliness", "", "tardiness"]
    return [Sheet(source, lambda: iter([header, *rows]))], cost[1].strip()


# ---- Whether it is true


def audit(instance: Instance, claims: Claims) -> Audit:
    """Check the schedule, and then each stated figure. Jobs without times are timed optimally."""
    index = LabelIndex(instance.labels)
    if strangers := [label for label in (*claims.labels, *claims.rejected) if index.find(label) is None]:
        ids = f"whose ids are {', '.join(instance.labels[:3])}{', ...' * (len(instance) > 3)}"
        return Audit(None, [f"{quoted(label)} is not a job of {instance.name}, {ids}" for label in strangers])
    jobs = [job for job in map(index.find, claims.labels) if job is not None]
    stated = stated_starts(instance, jobs, claims)
    try:
        instance = rescaled(instance, times=stated)
    except InputError:
        raise InputError(f"{claims.source}: the start times have too many decimals; round them") from None
    starts = [int(start * instance.time_scale) for start in stated]
    if not starts and not sequence_problems(instance, jobs):
        from psumaa.timing import timed  # numba is slow to import, and checking needs none

        starts = timed(instance, jobs)[0].tolist()
    problems = [
        f"job {label} is both run and rejected" for label in claims.rejected if index.find(label) in jobs
    ]
    problems += [
        *_closed_starts(instance, claims),
        *check(instance, jobs, starts or [0] * len(jobs)).problems,
    ]
    if problems:
        return Audit(None, problems)
    schedule = Schedule(instance, jobs, starts)
    return Audit(schedule, list(_misreports(schedule, claims)))


def stated_starts(instance: Instance, jobs: list[int], claims: Claims) -> list[Fraction]:
    """In the user's units. None at all if the file has neither starts nor ends."""
    dating, scale = source_of(instance).dating, instance.time_scale
    times = {side: list(map(dating.time, dates)) for side, dates in claims.dates.items() if dating}
    times |= claims.numbers
    starts = list(times.get("start", ())) or [
        end - Fraction(int(instance.processing_time[job]), scale)
        for job, end in zip(jobs, times.get("end", ()), strict=False)
    ]
    for row, start in enumerate(starts):
        nearest = Fraction(round(start * scale), scale)
        if MAX_SCALE % nearest.denominator and abs(start - nearest) * scale * 1000 < 1:
            starts[row] = nearest  # a third, as near as decimals come
        elif start.denominator > MAX_SCALE and abs(start - nearest) < _FLOAT_NOISE:
            warn(f"{claims.source}: start times were rounded, where they were off by a float's noise")
            starts[row] = nearest
        if starts[row].denominator > MAX_SCALE or abs(start) > MAX_COST:
            raise InputError(
                f"{claims.source}: the start of job {claims.labels[row]} is beyond {MAX_COST:.0e} or has "
                f"more than {MAX_DECIMALS} decimals; round or correct it"
            )
    return starts


def _closed_starts(instance: Instance, claims: Claims) -> Iterator[str]:
    """The checker sees only working time, in which a closed hour is the next open one."""
    dating = source_of(instance).dating
    for label, start in zip(claims.labels, claims.dates.get("start", ()), strict=False):
        if dating and (opens := dating.calendar.opens(start)) > start:
            yield (
                f"job {label} starts at {start:%a %Y-%m-%d %H:%M}, while the machine is closed until "
                f"{opens:%a %Y-%m-%d %H:%M}"
            )


def _misreports(schedule: Schedule, claims: Claims) -> Iterator[str]:
    def misstated(stated: Fraction, true: Decimal, scale: int) -> str | None:
        """Unless it is within a float's noise: a thousandth of the last decimal place that the data has."""
        return (
            f"{exact(*stated.as_integer_ratio()):f}"
            if abs(stated - Fraction(true)) * scale * 1000 >= 1
            else None
        )

    instance, cost = schedule.instance, total_cost(schedule)
    if claims.cost is not None and (said := misstated(claims.cost, cost, instance.cost_scale)):
        yield f"the stated cost is {said}, but the schedule costs {cost:f}"
    for position, row in enumerate(plan_rows(schedule)):
        for name, values in claims.numbers.items():
            true, scale = getattr(row, name), instance.cost_scale if name == "cost" else instance.time_scale
            if said := misstated(values[position], true, scale):
                yield f"the stated {name} of job {row.job} is {said}, but it is {true:f}"
        for side, dates in claims.dates.items():
            real = getattr(row, f"{side}_at", dates[position])
            if abs(dates[position] - real) >= timedelta(minutes=1):
                yield f"the stated {side}_at of job {row.job} is {dates[position]}, but it is {real}"
    for row in rejected_rows(schedule):
        stated = claims.rejected.get(row.job)
        if stated is not None and (said := misstated(stated, row.cost, instance.cost_scale)):
            yield f"the stated cost of leaving out job {row.job} is {said}, but it is {row.cost:f}"
