"""Settle which column of a job table holds what. Where the table does not show it, ask."""

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import pairwise

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.options import ReadOptions
from psumaa.formats.tables import hints, names
from psumaa.formats.tables.header import ACCOUNTED, Column, Table, listed
from psumaa.formats.tables.names import COST_WORDS, DUE, DURATIONS, JOB_FIELDS, MOMENTS, PACES, name_key
from psumaa.formats.tables.status import is_ticked, state_of
from psumaa.formats.text.amounts import UNIT_OF, with_unit
from psumaa.formats.text.cells import DateCell, cell_fault, clean_label, folded, yes_or_no
from psumaa.formats.text.dates import date_parts, is_time, span_ends
from psumaa.formats.text.files import NotAnInstance, argument, quoted
from psumaa.formats.text.numbers import Floats, Notation, is_number, read_floats

_COUNTS = ("quantity", "remaining", "done")
_TIME_OF_DAY = {
    "due_start": r"^(from|von|das)( time)?$",
    "due_end": r"^(to|until|bis|ate|as)( time)?$",
    "due_date": r"^(due|delivery|ship) time$|^hora de entrega$|slot|window|janela",
    None: r"^(time|hour|hora|horario|uhrzeit|heure)$",
}
_UNIT_COLUMN = r"^(\w+ )?(units?|uo?m|u m|unid|unidade?|einheit|me|unite|un|unit of measure)$"
_WORK_TIME = r"^(run|machine|std|standard|est|estimated|work|production|time|tempo|dauer)$"
_CYCLE = r"\b(cycle|shot|stroke|ciclo|golpe|zyklus|takt)"
_RESULTS = dict.fromkeys(["earliness", "antecipacao", "adiantamento"], "earliness_cost")
_RESULTS |= dict.fromkeys(["tardiness", "lateness", "delay", "atraso"], "tardiness_cost")
_PENALTIES = ("penalty", "penalties", "penalidade", "multa", "latefee")
_NOT_WORK = r"\b(days?|value|margin|strength|class|length|price)\b|^made in"
_WEIGHTS = ("weight", "peso")


def join_times(table: Table) -> None:
    """A column of times of day goes with the dates on its left, or, if it is named so, with the due dates."""
    for left, column in pairwise(table.columns):
        roles = (
            [column.field]
            if column.field
            else [key for key, signs in _TIME_OF_DAY.items() if column.says(signs)]
        )
        if not column.filled or not roles or (role := roles[0]) not in (None, *MOMENTS):
            continue
        beside = [left] if left.field in MOMENTS and role in (None, left.field) else []
        due = (
            table.holding("due_date")
            if role in DUE and (column.field or role == "due_date" or left.field in DUE)
            else []
        )
        for days in (*beside, *due):
            pairs = list(zip(days.cells, column.cells, strict=True))
            if all(_is_day(day) and is_time(span_ends(time)[0]) for day, time in pairs if time):
                if not column.field:
                    column.warn(f"this is taken as the time of day of {quoted(days.name)}")
                target, column.field = (days, ACCOUNTED) if role in (None, days.field) else (column, role)
                target.cells = [
                    f"{day[:10] if isinstance(day, DateCell) else day} {time}" if time else day
                    for day, time in pairs
                ]
                if target is column and len(table.holding("due_start", "due_end")) == 2 and role == "due_end":
                    days.field = ACCOUNTED
                break


def _is_day(cell: str) -> bool:
    return isinstance(cell, DateCell) or "time" not in (date_parts(cell) or {"time": ""})


def settle_columns(table: Table, options: ReadOptions) -> Table:
    """Give each column its final field. What is missing, or must not be ignored, is refused."""
    for column in table.columns:
        if fault := cell_fault(column.name):
            raise column.error(f"the header {fault}")
        if column.field == "setup" and not column.chosen and _is_text(column):
            column.field = None  # it names the setup that a job needs, and not its time
        if column.field == "status" and not _is_sure(column) and not any(map(state_of, set(column.cells))):
            column.field = (
                ACCOUNTED if column in map(table.named, [*options.only, options.by or ""]) else None
            )
        if column.field in (None, "done") and is_ticked(column):
            column.field = "status"
        if column.field == "late_fee" and hints.is_per_time(column.name):
            if column.chosen:
                raise column.error(
                    f"a late fee is paid once; for a rate, give {column.use('tardiness_cost')}"
                )
            column.field = None
    units = [column for column in table.columns if _holds_units(column)]
    _assign(units, ACCOUNTED)
    _prefer_sure_names(table)
    _settle_work(table, options)
    for field in options.columns.keys() - names.SETUP_NAMES.values() - {each.field for each in table.columns}:
        if not table.named(options.columns[field]):
            raise table.error(
                f"there is no column {options.columns[field]!r} to take as {field}; check --column"
            )
        raise table.error(
            f"--column {field} would do nothing, as the processing time is a column of its own or else a "
            "quantity with one rate; leave it out, or name both quantity and rate"
        )
    for column in units:
        _join_units(column)
    table = table.filled()
    _settle_operation(table)
    _settle_job(table, options)
    _settle_operation(table)
    _ask_about_signs(table, options)
    _require_work(table)
    _settle_costs(table, options)
    return table


def _assign(columns: Iterable[Column], field: str | None) -> None:
    for column in list(columns):
        column.field = field


def _is_text(column: Column) -> bool:
    return bool(column.filled) and all(cell[0].isalpha() for cell in column.filled)


def _is_numeric(column: Column) -> bool:
    return 2 * sum(map(is_number, column.filled)) > len(column.filled)


def _is_sure(column: Column) -> bool:
    return column.chosen or name_key(column.name) in names.SURE_NAMES


def _prefer_sure_names(table: Table) -> None:
    """A likely name gives way to a sure one. That of the jobs is left to `_settle_job`."""
    sure = {column.field for column in filter(_is_sure, table.holding(*JOB_FIELDS))} - {"job", "status"}
    sure |= {"due_date"} if sure & {*DUE} else set()
    _assign((column for column in table.columns if column.field in sure and not _is_sure(column)), None)
    for column in table.holding("due_date"):
        others = [other for other in table.unused() if other.cells and date_parts(other.cells[0])]
        if others and not _is_sure(column):
            column.warn(f"this is taken as the due date, not {listed(others)}")


def _settle_job(table: Table, options: ReadOptions) -> None:
    """A likely name counts if the sure one fails to tell the jobs apart, or there is none."""
    likely = [column for column in table.holding("job") if not _is_sure(column)]
    _assign(likely, None)
    sure = table.holding("job")
    # A plain table without a column job has numbered jobs, which its setups and stored plans go by.
    plain = all(any(map(_is_sure, table.holding(*fields))) for fields in (["processing_time"], DUE))
    plain = plain and not table.holding("predecessors", "successors")
    if (len(sure) == 1 and not job_labels(sure[0], joining=False)) or not (
        sure or (plain and not options.rounds)
    ):
        for column in [column for column in likely if job_labels(column, joining=not sure)][:1]:
            _assign(sure, None)
            column.field = "job"


def _settle_operation(table: Table) -> None:
    """`OP` may also name the jobs, and words may only describe an order's one row."""
    steps = [each for each in (*table.unused(), *table.holding("job")) if each.says(hints.OPERATION)]
    for step in steps[:1] if not table.holding("operation") else ():
        if not (order := order_column(table)) or order is step:
            continue
        if repeats(step) if step.field else repeats(order) or _is_numeric(step):
            step.field, order.field = "operation", order.field or ACCOUNTED
            if repeats(order):
                step.warn(f"the rows of each {quoted(order.name)} run in the order of these numbers")


def repeats(column: Column) -> bool:
    return len(set(map(folded, column.filled))) < len(column.filled)


def order_column(table: Table) -> Column | None:
    """The one that says which operations belong together: the jobs' own, unless another is headed so."""
    others = [each for each in table.columns if each.field in (None, ACCOUNTED) and each.says(hints.ORDER)]
    found = [*table.holding("job"), *(each for each in others if each.at not in table.header.ignored)]
    return max(found, key=lambda each: (not each.says(hints.OPERATION), repeats(each)), default=None)


def job_labels(column: Column, *, joining: bool, stepped: bool = False) -> list[str] | None:
    """The column's cells, if they tell the rows apart; else, `joining`, with each order's line or item.

    If orders are `stepped`, an operation keeps its number when the others are done.
    """
    table, labels = column.table, list(map(clean_label, column.cells))
    steps = table.holding("operation") if stepped and order_column(table) is column else []
    items = [
        each for each in table.columns if each is not column and each.says(hints.ITEM) and all(each.cells)
    ]

    def joined(other: Column) -> list[str]:
        return [
            "/".join(filter(None, pair)) for pair in zip(labels, map(clean_label, other.cells), strict=True)
        ]

    choices = [*map(joined, steps), labels, *map(joined, items if joining else ())]
    return next((each for each in choices if all(labels) and len(set(each)) == len(each)), None)


def _settle_work(table: Table, options: ReadOptions) -> None:
    """The processing time is a column, or else a quantity with a rate or a time a piece."""
    counters = [column for column in table.unused() if column.says(hints.QUANTITY)]
    counted = table.holding("quantity", "remaining") or counters
    for column in table.unused():
        key = name_key(" ".join(reversed(names.words(column.name))))  # as `Hours done` is `done`
        if key in ("remaining", "done") and not (
            column.says(_NOT_WORK) or table.holding("remaining", "done")
        ):
            column.field = key
    for column in (*table.unused(), *table.holding("processing_time", *PACES)):
        if column.chosen or column.says(names.SETUP_WORDS):
            continue
        per = "rate" if hints.is_per_time(column.name) else "unit_time"
        own = [
            each
            for each in table.columns
            if each.field in (None, "quantity") and _is_named_for(each, column, per)
        ]
        pace = per if own else hints.pace_field(column.name)
        if column.says(COST_WORDS):
            column.field = None if column.field == "rate" else column.field
        elif pace and pace not in options.columns and (own or counted or column.field != "processing_time"):
            column.field, counters = pace, own or counters
    if not table.holding("quantity") and len(counters) == 1:
        counters[0].field = "quantity"
    paces, counts, stated = (
        table.holding(*PACES),
        table.holding("quantity", "remaining"),
        table.holding("processing_time"),
    )
    if (
        counts
        and paces
        and (not stated or (any(each.chosen for each in counts + paces) and not stated[0].chosen))
    ):
        _ask_which_quantity(counts[0], paces[0])
        spare = stated + [pace for pace in paces if not pace.chosen and any(each.chosen for each in paces)]
        by_cycle = any(pace.says(_CYCLE) and not hints.kind_counted(pace.name, pace.field) for pace in paces)
        # A pace that goes by pieces may have allowed for the cavities.
        return _assign(
            spare + [each for each in table.holding("cavities") if not (each.chosen or by_cycle)], None
        )
    for column in () if stated else table.unused():  # as in `Run hours` and `Est. min`
        if re.match(_WORK_TIME, name_key(column.name)) and hints.names_unit(column.name):
            column.field = "processing_time"
    for column in table.holding("processing_time"):
        if table.holding("quantity") and not paces and options.rounds and not column.chosen:
            fix = f"if it is for one piece, give {column.use('unit_time')}"
            column.warn(f"this is taken as the time of the whole job; {fix}")
        parts = table.holding("remaining", "done")
        kept = [each for each in parts if each.chosen or _is_time_left(each, column)]
        kept += table.holding("quantity") if kept else []
        _assign((each for each in table.holding(*PACES, *_COUNTS, "cavities") if each not in kept), None)
    return None


def _is_time_left(column: Column, whole: Column) -> bool:
    """Whether what is `remaining` or `done` is a part of the processing time, as nothing is counted."""
    counted = any(each.field == "quantity" or each.says(hints.QUANTITY) for each in column.table.columns)
    if "%" in column.name or whole.says(JOB_FIELDS["processing_time"].signs):
        return False
    if counted or hints.time_unit(column.name):
        return bool(hints.time_unit(column.name))
    largest = max((values.max(initial=0) for values in _numbers(column, blank="0")), default=0)
    if column.field == "done" and 0 < largest <= 1:
        ticks = f"--map {argument(f'{column.name}:1=yes,0=no')}"
        raise column.error(
            f"if this says which jobs are done, give {ticks}; if it is a share, write 40%; and if it is a "
            f"time, give {column.use('done')}"
        )
    return name_key(column.name) == column.field and _is_numeric(column)


def _ask_which_quantity(quantity: Column, pace: Column) -> None:
    """One that names no measure may count pieces, if another column has what the pace counts."""
    kind, field = hints.kind_counted(pace.name, pace.field), str(pace.field)
    units = any(each.field == ACCOUNTED and _is_text(each) for each in quantity.table.columns)
    for other in (
        () if quantity.chosen or units or hints.kind_counted(quantity.name) else quantity.table.unused()
    ):
        alike = kind not in (None, "pieces", "length") and kind in (
            hints.kind_counted(other.name, each) for each in PACES
        )
        if _is_numeric(other) and (alike or _is_named_for(other, pace, field)):
            raise other.error(
                f"{quoted(pace.name)} may go by this; if it is the total, give {other.use('quantity')}; "
                f"if {quoted(quantity.name)} is in that measure, {other.ignore}; or else convert that"
            )


def _is_named_for(column: Column, pace: Column, field: str) -> bool:
    """As `Batches` is for `Time per batch`, and `Length (m)` for `m/min`."""
    found = hints.counted(pace.name, field) if hints.ratio(pace.name)[1] and column is not pace else []
    word, kind = "".join(found[-1:] if field == "rate" else found[:1]), hints.kind_counted(pace.name, field)
    if (
        kind not in (None, "pieces")
        and hints.pace_field(pace.name)
        and hints.kind_counted(column.name) == kind
    ):
        return not column.says(r"\b(mm|cm|g|ml|no|id|width|unit|piece|each)\b") and not hints.PER.search(
            column.name
        )
    return bool(word) and " ".join(names.words(column.name)) in (word, f"{word}s", f"{word}es")


def _holds_units(column: Column) -> bool:
    cells = set(map(str.lower, column.filled))
    if column.field == ACCOUNTED or column.chosen or not cells or any(map(is_number, cells)):
        return False
    left = column.table.columns[column.at - 1].field if column.at else None
    if cells <= UNIT_OF.keys() and left in (*DURATIONS, *MOMENTS, "unit_time"):
        return True
    if column.says(_UNIT_COLUMN):
        return left == "quantity" or any(cell in UNIT_OF or hints.names_unit(cell) for cell in cells)
    measures = all(
        len(cell) < 9 and hints.kind_counted(cell) in ("mass", "volume", "length") for cell in cells
    )
    beside = left == "quantity" and not column.says("size|tamanho")
    return measures and not column.field and (beside or max(map(len, cells)) > 1)  # M and L may be sizes


def _join_units(units: Column) -> None:
    """Units are for the column on their left, and for others that can have them and name none."""
    table, timed = units.table, any(cell.lower() in UNIT_OF for cell in units.filled)
    fields = PACES if hints.ratio(units.filled[0])[1] else (*DURATIONS, "unit_time") if timed else _COUNTS
    left = [each for each in table.holding(*fields, *MOMENTS * timed) if each.at == units.at - 1]
    bare = [each for each in table.holding(*fields) if not hints.names_unit(each.name) and _is_numeric(each)]
    targets = list(dict.fromkeys(left + [each for each in bare if each.at < units.at])) or bare
    for column in targets:
        column.cells = list(map(with_unit, column.cells, units.cells))
    if not targets:
        units.field = None
    elif targets != left:
        units.warn(f"this is taken as the unit of {listed(targets)}")


def _missing(table: Table, field: str) -> str:
    among = f" among {listed(table.unused())}" if table.unused() else ""
    return f"{table.where}: found no column {field}{among}"


def _require_work(table: Table) -> None:
    paces, counted = table.holding(*PACES), table.holding("quantity", "remaining")
    if len(paces) > 1:
        choices = " or ".join(pace.use(pace.field) for pace in paces)
        raise table.error(f"{listed(paces)} all seem to set the pace; choose with {choices}")
    if not table.holding("processing_time") and not (counted and paces):
        fix = "add it, or name it with --column processing_time=HEADER"
        if paces:
            fix = f"name the quantity that goes with {listed(paces)} with --column quantity=HEADER, or {fix}"
        elif counted:
            fix = f"name the quantity's rate with --column rate=HEADER or --column unit_time=HEADER, or {fix}"
        raise NotAnInstance(f"{_missing(table, 'processing_time')}; {fix}")


def _ask_about_signs(table: Table, options: ReadOptions) -> None:
    """Refuse to pass over a column that seems to bear on the plan."""
    for column in (*table.unused(), *table.holding(*JOB_FIELDS)):  # the latter for `Due date (hard)`
        if column.chosen or all(yes_or_no(cell) is False and cell != "0" for cell in column.filled):
            continue
        field = next((field for field in JOB_FIELDS if _may_hold(column, field, options)), column.field)
        if field and field != column.field:
            use = column.use(field)
            if field == "rejection_cost" and None not in map(yes_or_no, column.cells):
                costs = (f"{cell}={'COST' * bool(yes_or_no(cell))}" for cell in dict.fromkeys(column.filled))
                use += f" --map {argument(column.name + ':' + ','.join(costs))}"
            fix = f"if so, give {use}, or to plan without it, {column.ignore}"
            raise column.error(f"this seems to hold {JOB_FIELDS[field].meaning}; {fix}")
        if field:
            continue
        if column.says(hints.MACHINE_CHOICE):
            fix = f"to plan without, give {column.ignore}"
            raise column.error(f"this seems to hold a choice of machines, which psumaa does not make; {fix}")
        machines = set(map(folded, column.filled))
        counts_rows = all(map(str.isdigit, machines)) and len(machines) == len(column.filled)
        if column.says(hints.MACHINE) and len(machines) > 1 and not (column.says("^lin[eh]") and counts_rows):
            raise column.error(
                f"the rows are for {len(machines)} machines, and psumaa does not choose between machines; "
                f"give --by {argument(column.name)} for a plan each, --only "
                f"{argument(column.name, column.filled[0])} for one, or {column.ignore} to put all on one"
            )


def _may_hold(column: Column, field: str, options: ReadOptions) -> bool:
    table, shares = column.table, "%" in column.name + column.filled[0]
    signs = bool(JOB_FIELDS[field].signs) and column.says(JOB_FIELDS[field].signs)
    if not signs or field in MOMENTS:
        return signs and not shares and column.field != "fixed_start"
    if JOB_FIELDS[field].kind == names.TEXT or field in ("rejection_cost", "late_fee"):
        return not column.field and not shares and not table.holding(field)
    if column.field or not all(re.match(r"\W*\d", cell) and not date_parts(cell) for cell in column.filled):
        return False
    if field in ("setup", "setup_cost"):
        priced = column.says(COST_WORDS) == (field == "setup_cost")
        return priced and not table.holding(field) and not options.given("setups")
    if column.says(_NOT_WORK):
        return False
    if field in ("remaining", "done"):
        counted = shares or any(
            each.says(hints.QUANTITY) or each.field == "quantity" for each in table.columns
        )
        return counted and not table.holding("remaining", "done")
    return field == "processing_time" or not table.holding("processing_time")


def _settle_costs(table: Table, options: ReadOptions) -> None:
    """Columns that may be a cost, or may be something else: `Weight`, `Tardiness` and `penalty`."""
    for column in table.holding("tardiness_cost") if options.start or table.holding("quantity") else ():
        if name_key(column.name) in _WEIGHTS and not column.chosen:
            column.field = None  # in an order book, it is more often a mass
    for column in table.unused():
        if column.typed and _is_numeric(column) and not table.holding("tardiness_cost"):
            column.warn("with the numbers of --map, this is taken as the cost of being late")
            column.field = "tardiness_cost"
    for column in table.holding("late_fee"):
        if not (column.chosen or column.name == "late_fee" or table.holding("tardiness_cost")):
            column.warn(
                f"this is taken as paid once; if it goes by time, give {column.use('tardiness_cost')}"
            )
    doubtful = {_RESULTS[key]: each for each in table.unused() if (key := name_key(each.name)) in _RESULTS}
    for field, column in doubtful.items():
        if not table.holding(field):
            column.field = field if _is_cost(column, field, _numbers(*doubtful.values())) else ACCOUNTED
            if column.field == ACCOUNTED:
                column.warn("ignored, as it holds the results of a plan")
    for column in table.unused():
        penalty = name_key(column.name) in _PENALTIES and hints.is_per_time(column.name)
        if penalty and not table.holding("tardiness_cost"):
            column.warn("this is taken as the cost of being late")
            column.field = "tardiness_cost"


def _is_cost(column: Column, field: str, both: list[Floats]) -> bool:
    if hints.is_per_time(column.name) or column.says(COST_WORDS):
        return True
    if hints.time_unit(column.name) or not column.filled:
        return False
    for values in _numbers(column):
        if len(both) == 2 and (both[0] * both[1] > 0).any():
            return True  # no job is both early and late
        if field == "earliness_cost" and not values.any():
            return True  # it makes no difference
        like_results = values.min() < 0 or _matches_a_plan(column.table, field, values)
        lone = field == "tardiness_cost" and bool(column.table.holding("earliness_cost"))
        if lone and not like_results:
            column.warn("this is taken as a cost, as being early has one too")
        if lone != like_results:
            return lone
    raise column.error(
        f"{quoted(column.name)} may be a cost per unit of time, or the result of an earlier plan; give "
        f"{column.use(field)} for a cost, or {column.ignore}"
    )


def _matches_a_plan(table: Table, field: str, values: Floats) -> bool:
    """Whether these are the results of the rows' order, or of a column of completion times."""
    side, sign = ("due_start", -1) if field == "earliness_cost" else ("due_end", 1)
    ends = [work.cumsum() for work in _numbers(*table.holding("processing_time"))]
    ends += _numbers(*(column for column in table.unused() if _plan_field(column) == "end"))
    dues = _numbers(*table.holding("due_date", side))
    return any(np.allclose(np.maximum(0, sign * (end - due)), values) for end in ends for due in dues)


def _plan_field(column: Column) -> str | None:
    key = name_key(column.name)
    return "end" if key in ("c", "cj", "ci") else names.PLAN_NAMES.get(key)


def _numbers(*columns: Column, blank: str = "") -> list[Floats]:
    """The values of those among the columns that hold plain numbers."""
    found = []
    for column in columns:
        with suppress(InputError):
            notation = Notation(fallback=column.header.sheet.usual_mark or ".")
            found.append(read_floats([([cell or blank for cell in column.cells], column.place)], notation))
    return found


def require_objective(table: Table, priced: bool, objective: str | None) -> None:
    """Due dates and their costs may be missing only if no unused column could hold them.

    `priced` says that something else has a cost, so that there is a plan to look for without due dates.
    """
    due, deadline = {column.field for column in table.holding(*DUE)}, table.get("deadline")
    if "due_date" in due and len(due) > 1:
        raise table.error("there is both a due date and a due window; drop one with --ignore-column HEADER")
    if due in ({"due_date"}, {"due_start", "due_end"}):
        return None if objective else _ask_about_costs(table)
    if not due and objective not in (None, "late-jobs"):
        return None
    priced, late_costs = priced and not objective, table.holding("tardiness_cost", "late_fee")
    wanted = "due_end" if "due_start" in due else "due_start" if due else "due_date"
    missing, fix = _missing(table, wanted), f"add it, or name it with --column {wanted}=HEADER"
    if deadline and not due:
        if (deadline.chosen and not objective) or (priced and not late_costs):
            return None
        raise InputError(
            f"{missing}. If {quoted(deadline.name)} may be missed at a cost, give "
            f"{deadline.use('due_date')}; if it must be met, {deadline.use('deadline')}"
        )
    if not (due or objective or late_costs or table.holding("earliness_cost")):
        suspects = [each for each in table.unused() if _is_numeric(each) or any(map(date_parts, each.filled))]
        flags = [column.ignore for column in suspects if not column.says(hints.HARMLESS)]
        if priced and not flags:
            return table.warn("there is no column due_date, so no job is early or late")
        fix += f"; if only the setups matter, give {' '.join(['--setup-cost-rate 1'] * (not priced) + flags)}"
        fix += "; to finish soonest, --objective makespan" * (not priced)
    raise InputError(f"{missing}; {fix}")


def default_cost(table: Table, field: str) -> int:
    """Of a unit cost that has no column. A table with late fees has said what being late costs."""
    return 0 if table.holding("late_fee") else JOB_FIELDS[field].default or 0


def _ask_about_costs(table: Table) -> None:
    for field in [field for field in reversed(names.UNIT_COSTS) if not table.holding(field)][:1]:
        if suspects := [each for each in table.unused() if _is_numeric(each) and _may_be_cost(each, field)]:
            raise table.error(
                f"found no column {field} among {listed(suspects)}. If {quoted(suspects[0].name)} is what "
                f"each unit of {field.removesuffix('_cost')} costs (more is worse), give "
                f"{suspects[0].use(field)}; to make that cost {default_cost(table, field)} for every job, "
                f"give {' '.join(column.ignore for column in suspects[:10])}"
                + f"; if it is a rank, {suspects[0].weigh}"
                * suspects[0].says(hints.PRIORITY)
            )


def _may_be_cost(column: Column, field: str) -> bool:
    """Whether a column of numbers could be this cost under a name that we do not know."""
    key = name_key(column.name)
    if key in (*_WEIGHTS, "priority", "prioridade"):
        return field == "tardiness_cost"
    if key in _RESULTS or key in names.JOB_NAMES or _plan_field(column) in ("start", "end"):
        return False
    plain = column.says(hints.HARMLESS) or hints.time_unit(column.name)
    return not column.says(r"\b(price|preco|date|data|due|prazo)\b") and (
        hints.importance(column.name) == 2 or not plain
    )
