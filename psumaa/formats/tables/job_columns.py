"""Settle which column of a job table holds what. Where the table does not show it, ask."""

import re
from contextlib import suppress
from itertools import pairwise

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.options import ReadOptions
from psumaa.formats.tables import hints
from psumaa.formats.tables.header import ACCOUNTED, Column, Table, listed
from psumaa.formats.tables.names import (
    COST_WORDS,
    DURATION,
    JOB_FIELDS,
    MOMENT,
    PLAN_NAMES,
    SETUP_WORDS,
    SURE_NAMES,
    UNPLANNED,
    WORK,
    fields_of,
    name_key,
    words,
)
from psumaa.formats.text.amounts import CELL_UNITS, UNIT_OF
from psumaa.formats.text.cells import DateCell, cell_fault, clean_label, folded
from psumaa.formats.text.dates import date_parts, is_time, span_ends
from psumaa.formats.text.files import NotAnInstance, argument, quoted, warn
from psumaa.formats.text.numbers import Floats, Notation, is_number, read_floats

PACES = ("rate", "unit_time")
COUNTS = ("quantity", "remaining", "done")
DUE = ("due_date", "due_start", "due_end")

_TIME_OF_DAY = {
    "due_start": r"^(from|von|das)( time)?$",
    "due_end": r"^(to|until|bis|ate|as)( time)?$",
    None: r"^((due|delivery|ship) )?(time|hour|hora|horario|uhrzeit|heure)( de entrega)?$|slot|window|janela",
}
_WORK_WORDS = {
    "run",
    "machine",
    "std",
    "standard",
    "est",
    "estimated",
    "work",
    "production",
    "time",
    "tempo",
    "dauer",
}
_RESULTS = dict.fromkeys(["earliness", "antecipacao", "adiantamento"], "earliness_cost")
_RESULTS |= dict.fromkeys(["tardiness", "lateness", "delay", "atraso"], "tardiness_cost")
_PENALTIES = ("penalty", "penalties", "penalidade", "multa", "latefee")
_WEIGHTS = ("weight", "peso")


def join_times(table: Table) -> None:
    """A column of times of day goes with the dates on its left, or else with the due dates."""
    for left, column in pairwise(table.columns):
        roles = [field for field, signs in _TIME_OF_DAY.items() if column.says(signs)]
        if column.field not in (None, *fields_of(MOMENT)) or not (column.field or roles) or not column.filled:
            continue
        role = column.field or roles[0]
        beside = [left] if left.field in fields_of(MOMENT) and role in (None, left.field) else []
        near = left.field in DUE or column.field or column.says("due|deliver|ship|entrega|slot|window|janela")
        for days in (*beside, *(table.holding("due_date") if near and role in (None, *DUE) else ())):
            pairs = list(zip(days.cells, column.cells, strict=True))
            if all(_is_time_of(day, time) for day, time in pairs if time):
                if not column.field:
                    warn(f"{column.where}: this is taken as the time of day of {quoted(days.name)}")
                joined = [
                    f"{day[:10] if isinstance(day, DateCell) else day} {time}" if time else day
                    for day, time in pairs
                ]
                if role in (None, days.field):
                    days.cells, column.field = joined, ACCOUNTED
                else:
                    column.cells, column.field = joined, role
                break
    ends = table.holding("due_start", "due_end")
    for days in table.holding("due_date") if len(ends) == 2 and any(map(date_parts, ends[0].cells)) else ():
        if all(
            cell.startswith(day[:10]) for end in ends for day, cell in zip(days.cells, end.cells, strict=True)
        ):
            days.field = ACCOUNTED


def _is_time_of(day: str, time: str) -> bool:
    bare = isinstance(day, DateCell) or "time" not in (date_parts(day) or {"time": ""})
    return bare and is_time(span_ends(time)[0])


def settle_columns(table: Table, options: ReadOptions) -> Table:
    """Give each column its final field. What is missing, or must not be ignored, is refused."""
    for column in table.columns:
        if fault := cell_fault(column.name):
            raise InputError(
                f"{table.header.sheet.place(table.header.number, column.at)}: the header {fault}"
            )
    units = [column for column in table.columns if _holds_units(column, table, options)]
    for column in table.holding("setup"):  # this may name the setup that a job needs, and not its time
        if (
            "setup" not in options.columns
            and column.filled
            and all(cell[0].isalpha() for cell in column.filled)
        ):
            column.field = None
    for column in units:
        column.field = ACCOUNTED
    _prefer_sure_names(table, options)
    _settle_work(table, options)
    _require_chosen(table, options)
    _link_units(table, units)
    table = table.filled()
    _settle_job(table, options)
    _ask_about_signs(table, options)
    _require_work(table)
    _settle_costs(table, options)
    return table


def _is_likely(column: Column, options: ReadOptions) -> bool:
    return column.field not in options.columns and name_key(column.name) not in SURE_NAMES


def _prefer_sure_names(table: Table, options: ReadOptions) -> None:
    """A likely name gives way to a sure one. That of the jobs is settled by `_settle_job`."""
    named = table.holding(*JOB_FIELDS)
    sure = {column.field for column in named if not _is_likely(column, options)}
    sure |= {"due_date"} if sure & {"due_start", "due_end"} else set()
    for column in named:
        if _is_likely(column, options) and column.field in sure - {"job"}:
            column.field = None
    for column in table.holding("due_date"):
        others = [other for other in table.unused() if other.cells and date_parts(other.cells[0])]
        if others and _is_likely(column, options):
            warn(f"{column.where}: this is taken as the due date, not {listed(others)}")


def _settle_job(table: Table, options: ReadOptions) -> None:
    """A likely name counts if the sure one fails to tell the jobs apart, or there is none."""
    likely = [column for column in table.holding("job") if _is_likely(column, options)]
    for column in likely:
        column.field = None
    sure = table.holding("job")
    plain = [column for column in table.holding("processing_time", *DUE) if not _is_likely(column, options)]
    # A plain table without a column job has numbered jobs, which its setups and stored plans go by.
    numbered = (
        not sure and not options.rounds and len({column.field == "processing_time" for column in plain}) == 2
    )
    if (
        len(sure) < 2
        and not numbered
        and not any(job_labels(table, column, joining=False) for column in sure)
    ):
        for column in likely:
            if job_labels(table, column, joining=not sure):
                for other in sure:
                    other.field = None
                column.field = "job"
                break


def job_labels(table: Table, column: Column, *, joining: bool) -> list[str] | None:
    """The column's cells, if they tell the rows apart; else, `joining`, with each order's line or item."""
    labels = list(map(clean_label, column.cells))
    choices = [labels] + [
        [f"{label}/{clean_label(item)}" for label, item in zip(labels, other.cells, strict=True)]
        for other in table.columns
        if joining and other is not column and other.says(hints.ITEM) and all(other.cells)
    ]
    return next((each for each in choices if all(labels) and len(set(each)) == len(each)), None)


def _settle_work(table: Table, options: ReadOptions) -> None:
    """The processing time is a column, or else a quantity with a rate or a time a piece."""
    chosen, unused = options.columns, table.unused()
    counters = [column for column in unused if column.says(hints.QUANTITY)]
    counted = table.holding("quantity", "remaining") or counters
    for column in (*unused, *table.holding("processing_time", *PACES)):
        if column.field in chosen or column.says(SETUP_WORDS):
            continue
        if column.says(COST_WORDS):
            column.field = None if column.field == "rate" else column.field
            continue
        per = "rate" if hints.is_per_time(column.name) else "unit_time"
        own = [other for other in unused if hints.is_named_for(other.name, column.name, per)]
        pace = per if own else hints.pace_field(column.name)
        if pace and pace not in chosen and (own or counted or column.field != "processing_time"):
            column.field, counters = pace, own or counters
    if not table.holding("quantity") and len(counters) == 1:
        counters[0].field = "quantity"
    derived = table.holding("quantity", "remaining") and table.holding(*PACES)
    if not table.holding("processing_time") and not derived:
        for column in table.unused():  # as in `Run hours` and `Est. min`
            if name_key(column.name) in _WORK_WORDS and (
                hints.time_unit(column.name) or hints.clock_form(column.name)
            ):
                column.field = "processing_time"
    for column in table.holding("processing_time") if table.holding("quantity") and not derived else ():
        if options.rounds and "processing_time" not in chosen:
            warn(
                f"{column.where}: this is taken as the time of the whole job; if it is for one piece, give "
                + column.use("unit_time")
            )
    spare = set(PACES) - chosen.keys() if chosen.keys() & PACES else set()
    if derived and "processing_time" not in chosen and chosen.keys() & {"quantity", "cavities", *PACES}:
        spare.add("processing_time")
    elif table.holding("processing_time"):
        spare = {*PACES, "cavities", *COUNTS} - {"quantity"} - (chosen.keys() & COUNTS)
        spare |= set() if chosen.keys() & {"remaining", "done"} else {"quantity"}
    elif "cavities" not in chosen and not any(
        pace.says(hints.CYCLE) and not _counts(pace) for pace in table.holding(*PACES)
    ):
        spare.add("cavities")  # a pace that goes by pieces may have allowed for them
    for column in table.holding(*spare):
        column.field = None


def _counts(pace: Column) -> str | None:
    measure = hints.measure(hints.counted_words(pace.name, pace.field or ""))
    return measure and measure.kind


def _holds_units(column: Column, table: Table, options: ReadOptions) -> bool:
    if column.field == ACCOUNTED or column.field in options.columns or any(map(is_number, column.filled)):
        return False
    cells = set(map(str.lower, column.filled))
    left = table.columns[column.at - 1].field if column.at else None
    if cells and cells <= UNIT_OF.keys() and left in fields_of(DURATION, MOMENT, WORK):
        return True
    known = any(cell in CELL_UNITS or hints.measure(words(cell)) for cell in cells)
    return column.says(hints.UNIT_COLUMN) and (known or bool(cells and column.name and left == "quantity"))


def _link_units(table: Table, units: list[Column]) -> None:
    """Units are for the column on their left, and for others that can have them and name none."""
    for column in units:
        parts = hints.ratio_parts(column.filled[0])
        fields = PACES if len(parts) > 1 else COUNTS
        if len(parts) == 1 and any(cell.lower() in UNIT_OF for cell in column.filled):
            fields = (*fields_of(DURATION), "unit_time")
        left = table.columns[column.at - 1]
        beside = left.field in fields or (left.field in fields_of(MOMENT) and "setup" in fields)
        bare = [
            other
            for other in table.holding(*fields)
            if other.units is None and other is not left and not hints.names_unit(other.name)
        ]
        before = [left] * beside + [other for other in bare if other.at < column.at]
        for other in before or bare:
            other.units = column.at
        if not (before or bare):
            column.field = None
        elif before != [left]:
            warn(f"{column.where}: this is taken as the unit of {listed(before or bare)}")


def _require_chosen(table: Table, options: ReadOptions) -> None:
    for field, name in options.columns.items():
        if not table.holding(field) and field not in ("from", "to", "setup", "setup_cost"):
            if not table.named(name):
                raise InputError(
                    f"{table.where}: there is no column {name!r} to take as {field}; check --column"
                )
            raise InputError(
                f"{table.where}: --column {field} would do nothing, as the processing time is a column of its "  # noqa: E501
                "own or else a quantity with one rate; leave it out, or name both quantity and rate"
            )


def _among(table: Table) -> str:
    return f" among {listed(table.unused())}" if table.unused() else ""


def _require_work(table: Table) -> None:
    paces, counted = table.holding(*PACES), table.holding("quantity", "remaining")
    if table.holding("processing_time") or (counted and len(paces) == 1):
        return
    if len(paces) > 1:
        choices = " or ".join(pace.use(pace.field or "") for pace in paces)
        raise InputError(f"{table.where}: {listed(paces)} all seem to set the pace; choose with {choices}")
    fix = "add it, or name it with --column processing_time=HEADER"
    if paces:
        fix = f"name the quantity that goes with {listed(paces)} with --column quantity=HEADER, or {fix}"
    elif counted:
        fix = f"name the quantity's rate with --column rate=HEADER or --column unit_time=HEADER, or {fix}"
    raise NotAnInstance(f"{table.where}: found no column processing_time{_among(table)}; {fix}")


def _ask_about_signs(table: Table, options: ReadOptions) -> None:
    """Refuse to pass over a column that seems to bear on the plan."""
    named = [column for column in table.holding(*JOB_FIELDS) if column.field not in options.columns]
    for column in (*table.unused(), *named):  # the latter for `Due date (hard)`
        field = next((field for field in JOB_FIELDS if _may_hold(column, field, table, options)), None)
        if field and field != column.field:
            raise InputError(
                f"{column.where}: this seems to hold {JOB_FIELDS[field].meaning}; if so, give "
                f"{column.use(field)}, or to plan without it, {column.ignore}"
            )
    repeats = any(len(set(column.cells)) < len(column.cells) for column in table.holding("job"))
    for column in filter(lambda column: column.filled, table.unused()):
        rules = [rule for rule, signs in UNPLANNED.items() if column.says(signs)]
        for rule in rules + ["precedences"] * (repeats and column.says(hints.OPERATION)):
            raise InputError(
                f"{column.where}: this seems to hold {rule}, which psumaa cannot plan with; to plan without, "
                f"give {column.ignore}"
            )
        machines = set(map(folded, column.filled))
        counts_rows = (
            column.says("^lin(e|ha)")
            and all(map(str.isdigit, machines))
            and len(machines) == len(column.filled)
        )
        if column.says(hints.MACHINE) and len(machines) > 1 and not counts_rows:
            raise InputError(
                f"{column.where}: the rows are for {len(machines)} machines, and psumaa does not choose "
                f"between machines; give --by {argument(column.name)} for a plan each, --only "
                f"{argument(column.name, column.filled[0])} for one, or {column.ignore} to put all on one machine"  # noqa: E501
            )


def _may_hold(column: Column, field: str, table: Table, options: ReadOptions) -> bool:
    kind, _, _, signs, _, _ = JOB_FIELDS[field]
    if not (signs and column.says(signs) and column.filled):
        return False
    shares = "%" in column.name + column.filled[0]
    if kind == MOMENT:
        return not shares
    if column.field or not all(re.match(r"\W*\d", cell) and not date_parts(cell) for cell in column.filled):
        return False
    if field in ("setup", "setup_cost"):
        priced = column.says(COST_WORDS) == (field == "setup_cost")
        return priced and not table.holding(field) and not options.given("setups")
    if field in ("remaining", "done"):
        counted = shares or any(
            other.says(hints.QUANTITY) or other.field == "quantity" for other in table.columns
        )
        return counted and not table.holding("remaining", "done")
    return field == "processing_time" or not table.holding("processing_time", field)


def _settle_costs(table: Table, options: ReadOptions) -> None:
    """Columns that may be a cost, or may be something else: `Weight`, `Tardiness` and `penalty`."""
    if "tardiness_cost" not in options.columns and (options.start or table.holding("quantity")):
        for column in table.holding("tardiness_cost"):  # in an order book, a weight is more often a mass
            column.field = None if name_key(column.name) in _WEIGHTS else column.field
    doubtful = {
        _RESULTS[key]: column for column in table.unused() if (key := name_key(column.name)) in _RESULTS
    }
    for field, column in doubtful.items():
        if not table.holding(field):
            column.field = field if _is_cost(table, field, doubtful) else ACCOUNTED
            if column.field == ACCOUNTED:
                warn(f"{column.where}: ignored, as it holds the results of a plan")
    for column in table.unused():
        penalty = name_key(column.name) in _PENALTIES and hints.is_per_time(column.name)
        if penalty and not table.holding("tardiness_cost"):
            warn(f"{column.where}: this is taken as the cost of being late")
            column.field = "tardiness_cost"


def _is_cost(table: Table, field: str, doubtful: dict[str, Column]) -> bool:
    column = doubtful[field]
    if hints.is_per_time(column.name) or column.says(COST_WORDS):
        return True
    if hints.time_unit(column.name) or not column.filled:
        return False
    both = _numbers(*doubtful.values())
    for values in _numbers(column):
        if len(both) == 2 and (both[0] * both[1] > 0).any():
            return True  # no job is both early and late
        if field == "earliness_cost" and not values.any():
            return True  # it makes no difference
        like_results = values.min() < 0 or _matches_a_plan(table, field, values)
        lone = field == "tardiness_cost" and bool(table.holding("earliness_cost"))
        if lone and not like_results:
            warn(f"{column.where}: this is taken as a cost, as being early has one too")
        if lone != like_results:
            return lone
    raise InputError(
        f"{column.where}: {quoted(column.name)} may be a cost per unit of time, or the result of an earlier "
        f"plan; give {column.use(field)} for a cost, or {column.ignore}"
    )


def _matches_a_plan(table: Table, field: str, values: Floats) -> bool:
    """Whether these are the results of the rows' order, or of a column of completion times."""
    side, sign = ("due_start", -1) if field == "earliness_cost" else ("due_end", 1)
    ends = [work.cumsum() for work in _numbers(*table.holding("processing_time"))]
    for column in table.unused():
        key = name_key(column.name)
        ends += _numbers(column) if PLAN_NAMES.get(key) == "end" or key in ("c", "cj", "ci") else []
    dues = _numbers(*table.holding("due_date", side))
    return any(np.allclose(np.maximum(0, sign * (end - due)), values) for end in ends for due in dues)


def _numbers(*columns: Column) -> list[Floats]:
    """The values of those among the columns that hold plain numbers."""
    found = []
    for column in columns:
        with suppress(InputError):
            notation = Notation(fallback=column.header.sheet.usual_mark or ".")
            found.append(read_floats([(column.cells, column.place)], notation))
    return found


def require_objective(table: Table, priced: bool, options: ReadOptions) -> None:
    """Due dates and their costs may be missing only if no unused column could hold them.

    `priced` says that setups cost something, so that there is a plan to look for without due dates.
    """
    held = table.by_field()
    window = held.keys() & {"due_start", "due_end"}
    if "due_date" in held and window:
        raise InputError(
            f"{table.where}: there is both a due date and a due window; drop one with --ignore-column HEADER"
        )
    if "due_date" in held or len(window) == 2:
        return _ask_about_costs(table)
    wanted = ({"due_start", "due_end"} - window).pop() if window else "due_date"
    missing = f"{table.where}: found no column {wanted}{_among(table)}"
    priced = priced and not window and "tardiness_cost" not in held
    if "deadline" in held and not window:
        if priced or "deadline" in options.columns:
            return None
        column = held["deadline"]
        raise InputError(
            f"{missing}. If {quoted(column.name)} may be missed at a cost, give {column.use('due_date')}; "
            f"if it must be met, {column.use('deadline')}"
        )
    dated = [
        column for column in table.unused() if any(map(date_parts, column.filled)) or _is_numeric(column)
    ]
    dated = [column for column in dated if not column.says(hints.HARMLESS)]
    if priced and not dated and "earliness_cost" not in held:
        return warn(f"{table.source}: there is no column due_date, so only the setups cost anything")
    fix = f"add it, or name it with --column {wanted}=HEADER"
    if not window and not held.keys() & {"earliness_cost", "tardiness_cost"}:
        flags = ["--setup-cost-rate 1"] * (not priced) + [column.ignore for column in dated[:10]]
        fix += f"; for the least setup {'cost' if priced else 'time'} alone, give {' '.join(flags)}"
    raise InputError(f"{missing}; {fix}")


def _is_numeric(column: Column) -> bool:
    return 2 * sum(map(is_number, column.filled)) > len(column.filled)


def _ask_about_costs(table: Table) -> None:
    field = next((field for field in ("tardiness_cost", "earliness_cost") if not table.holding(field)), None)
    harmless = {*_RESULTS, *(key for key, held in PLAN_NAMES.items() if held in ("start", "end"))}
    harmless |= {*_WEIGHTS, "priority", "prioridade"} if field == "earliness_cost" else set()
    suspects = [
        column
        for column in table.unused()
        if field
        and name_key(column.name) not in harmless
        and hints.may_be_cost(column.name)
        and _is_numeric(column)
    ]
    if field and suspects:
        raise InputError(
            f"{table.where}: found no column {field} among {listed(suspects)}. If {quoted(suspects[0].name)} is "  # noqa: E501
            f"what each unit of time {'late' if field == 'tardiness_cost' else 'early'} costs (more is worse), "  # noqa: E501
            f"give {suspects[0].use(field)}; to make that cost {JOB_FIELDS[field].default} for every job, give "  # noqa: E501
            + " ".join(column.ignore for column in suspects[:10])
        )
