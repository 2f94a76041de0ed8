"""Settle which column of a job table holds what. Where the table does not show it, ask."""

from dataclasses import replace

from psumaa.errors import InputError
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import Row, cell_at
from psumaa.formats.tables import hints
from psumaa.formats.tables.doubts import settle_costs
from psumaa.formats.tables.header import Header
from psumaa.formats.tables.names import LIKELY_NAMES, SETUP_NAMES, name_key, words
from psumaa.formats.text.amounts import is_amount
from psumaa.formats.text.cells import UNSAVED, UNSAVED_FAULT, clean_label, folded
from psumaa.formats.text.dates import date_parts
from psumaa.formats.text.files import NotAnInstance, argument, quoted, warn

QUANTITY_FIELDS = ("quantity", "rate", "unit_time")

_KINDS = {"release_date": "release dates", "deadline": "hard deadlines"}
_WORK_WORDS = {"run", "machine", "std", "standard", "est", "estimated", "work", "production", "time", "tempo"}


def settle_columns(header: Header, rows: list[Row], options: ReadOptions) -> Header:
    """The header with its fields final. What is missing, or must not be ignored, is refused."""
    if UNSAVED in header.cells:
        place = header.sheet.place(header.number, header.cells.index(UNSAVED))
        raise InputError(f"{place}: the header {UNSAVED_FAULT}")
    header = _without_setup_names(header, rows, options)
    header = _with_work(_without_likely(header, rows, options), options)
    _require_chosen(header, options)
    _require_work(header)
    _refuse_constraints(header, rows, options)
    _require_due(header, options)
    return settle_costs(header, rows, options)


def _without_setup_names(header: Header, rows: list[Row], options: ReadOptions) -> Header:
    """A column `Setup` may name the setup that a job needs, and not its time."""
    fields = dict(header.fields)
    for column, field in header.fields.items():
        if field == "setup" and field not in options.columns:
            cells = list(filter(None, header.block(rows, column)[0]))
            if cells and all(cell[0].isalpha() for cell in cells):
                del fields[column]
    return replace(header, fields=fields)


def _without_likely(header: Header, rows: list[Row], options: ReadOptions) -> Header:
    """A likely name gives way to a sure one, unless that one fails to tell the jobs apart."""
    likely = [
        column
        for column, field in header.fields.items()
        if field not in options.columns and name_key(header.cells[column]) in LIKELY_NAMES
    ]
    sure = {field for column, field in header.fields.items() if column not in likely}
    sure |= {"due_date"} if sure & {"due_start", "due_end"} else set()
    fields = {
        at: field for at, field in header.fields.items() if at not in likely or field not in {*sure, "job"}
    }
    named = [at for at, field in fields.items() if field == "job"]
    # A plain table without a column job has numbered jobs, which its setups and stored plans go by.
    numbered = not named and {"processing_time", "due_date"} <= sure and not options.rounds
    if (
        len(named) < 2
        and not numbered
        and not any(job_labels(header, rows, at, joining=False) for at in named)
    ):
        for column in (at for at in likely if header.fields[at] == "job"):
            if job_labels(header, rows, column, joining=not named):
                fields = {at: field for at, field in fields.items() if field != "job"} | {column: "job"}
                break
    header = replace(header, fields=dict(sorted(fields.items())))
    for column in likely:
        others = [at for at in header.unknown() if rows and date_parts(cell_at(rows[0][1], at))]
        if fields.get(column) == "due_date" and others:
            warn(
                f"{header.place(header.number, column)}: this is taken as the due date, not "
                f"{header.listed(others)}"
            )
    return header


def job_labels(header: Header, rows: list[Row], column: int, *, joining: bool) -> list[str] | None:
    """The column's cells, if they tell the rows apart; else, `joining`, with each order's line or item."""
    labels = list(map(clean_label, header.block(rows, column)[0]))
    choices = [labels]
    for other, name in enumerate(header.cells if joining else ()):
        if other != column and hints.names_item(name) and all(items := header.block(rows, other)[0]):
            choices.append(
                [f"{label}/{clean_label(item)}" for label, item in zip(labels, items, strict=True)]
            )
    return next((each for each in choices if all(labels) and len(set(each)) == len(each)), None)


def _with_work(header: Header, options: ReadOptions) -> Header:
    """The processing time is a column, or else a quantity with a rate or a time a piece."""
    fields, chosen, unknown = dict(header.fields), options.columns, header.unknown()
    paces = [at for at, field in fields.items() if field in ("processing_time", "rate", "unit_time")]
    counters = [at for at in unknown if hints.names_quantity(header.cells[at])]
    counted = "quantity" in fields.values() or bool(counters)
    for column in sorted([*unknown, *paces]):
        name, field = header.cells[column], fields.get(column)
        if field in chosen or hints.SETUP_WORDS.search(hints.text_of(name)):
            continue
        if hints.COST_WORDS.search(hints.text_of(name)):
            fields = {at: held for at, held in fields.items() if (at, held) != (column, "rate")}
            continue
        own = [at for at in unknown if hints.counts(header.cells[at], name)]
        kind = ("rate" if hints.is_per_time(name) else "unit_time") if own else hints.ratio(name)
        if kind and kind not in chosen and (own or counted or field != "processing_time"):
            fields[column], counters = kind, own or counters
    if "quantity" not in fields.values() and len(counters) == 1:
        fields[counters[0]] = "quantity"
    held = set(fields.values())
    derived = "quantity" in held and bool(held & {"rate", "unit_time"})
    if "processing_time" not in held and not derived:
        timed = [at for at in unknown if at not in fields and _names_work(header.cells[at])]
        fields |= dict.fromkeys(timed, "processing_time")
    wanted = derived and "processing_time" not in chosen and not chosen.keys().isdisjoint(QUANTITY_FIELDS)
    for column, field in fields.items() if options.rounds and "quantity" in held and not derived else ():
        if field == "processing_time" and field not in chosen:
            warn(
                f"{header.place(header.number, column)}: this is taken as the time of the whole job; if it "
                f"is for one piece, give --column {argument('unit_time', header.cells[column])}"
            )
    spare: tuple[str, ...]
    if "processing_time" in fields.values():
        spare = ("processing_time",) if wanted else QUANTITY_FIELDS
    else:
        spare = tuple({"rate", "unit_time"} - chosen.keys()) if chosen.keys() & {"rate", "unit_time"} else ()
    return replace(header, fields={column: field for column, field in fields.items() if field not in spare})


def _names_work(name: str) -> bool:
    """As in `Run hours` and `Est. min`."""
    return name_key(name) in _WORK_WORDS and hints.time_unit(name) is not None


def _require_chosen(header: Header, options: ReadOptions) -> None:
    place = header.sheet.row_place(header.number)
    for field, name in options.columns.items():
        if field in header.fields.values() or field in SETUP_NAMES.values():
            continue
        if header.find(name) is None:
            raise InputError(f"{place}: there is no column {name!r} to take as {field}; check --column")
        raise InputError(
            f"{place}: --column {field} would do nothing, as the processing time is a column of its own or "
            "else a quantity with one rate; leave it out, or name both quantity and rate"
        )


def _among(header: Header) -> str:
    return f" among {header.listed(header.unknown())}" if header.unknown() else ""


def _require_work(header: Header) -> None:
    held, place = set(header.fields.values()), header.sheet.row_place(header.number)
    rates = [column for column, field in header.fields.items() if field in ("rate", "unit_time")]
    if "processing_time" in held or ("quantity" in held and len(rates) == 1):
        return
    if len(rates) > 1:
        raise InputError(
            f"{place}: {header.listed(rates)} all seem to set the pace; choose with --column rate=HEADER"
        )
    fix = "add it, or name it with --column processing_time=HEADER"
    if rates:
        fix = (
            f"name the quantity that goes with {header.listed(rates)} with --column quantity=HEADER, or {fix}"
        )
    elif "quantity" in held:
        fix = f"name the quantity's rate with --column rate=HEADER or --column unit_time=HEADER, or {fix}"
    raise NotAnInstance(f"{place}: found no column processing_time{_among(header)}; {fix}")


def _require_due(header: Header, options: ReadOptions) -> None:
    held, place = set(header.fields.values()), header.sheet.row_place(header.number)
    window = held & {"due_start", "due_end"}
    if "due_date" in held and window:
        raise InputError(
            f"{place}: there is both a due date and a due window; drop one with --ignore-column HEADER"
        )
    if "due_date" in held or len(window) == 2:
        return
    if "deadline" in held and not window:
        priced = options.given("setup_costs", "setup_cost_rate") and "tardiness_cost" not in held
        if priced or "deadline" in options.columns:
            return
        name = header.cells[header.columns()["deadline"]]
        raise InputError(
            f"{place}: found no column due_date{_among(header)}. If {quoted(name)} may be missed at a cost, "
            f"give --column {argument('due_date', name)}; if it must be met, --column "
            f"{argument('deadline', name)}"
        )
    wanted = ({"due_start", "due_end"} - window).pop() if window else "due_date"
    raise InputError(
        f"{place}: found no column {wanted}{_among(header)}; add it, or name it with --column {wanted}=HEADER"
    )


def _refuse_constraints(header: Header, rows: list[Row], options: ReadOptions) -> None:
    by_name = [column for column, field in header.fields.items() if field not in options.columns]
    held = set(header.fields.values())
    for column in [*header.unknown(), *by_name]:  # the latter for `Due date (hard)`
        name, place = header.cells[column], header.place(header.number, column)
        cells = [cell for _, row in rows if (cell := cell_at(row, column))]
        ignore, kind = f"--ignore-column {argument(name)}", hints.constraint(name)
        if kind in _KINDS and kind != header.fields.get(column) and cells:
            raise InputError(
                f"{place}: this seems to hold {_KINDS[kind]}; to keep to them, give --column "
                f"{argument(kind, name)}, or to plan without them, {ignore}"
            )
        if column in header.fields or not cells:
            continue
        if kind:
            raise InputError(
                f"{place}: this seems to hold {kind}, which psumaa cannot plan with; to plan without, "
                f"give {ignore}"
            )
        machines = list(dict.fromkeys(map(folded, cells)))
        numbered = words(name)[0] in ("line", "linha") if hints.names_machine(name) else None
        if numbered is not None and len(machines) > 1 and not (numbered and _counts_rows(cells)):
            raise InputError(
                f"{place}: the rows are for {len(machines)} machines, and psumaa does not choose between "
                f"machines; give --by {argument(name)} for a plan each, --only {argument(name, cells[0])} "
                f"for one, or {ignore} to put all on one machine"
            )
        text = hints.text_of(name)
        field = "setup_cost" if hints.COST_WORDS.search(text) else "setup"
        lacking = field not in held and not options.given("setups")
        if lacking and hints.SETUP_WORDS.search(text) and all(map(is_amount, cells)):
            raise InputError(
                f"{place}: this seems to hold setups; give --column {argument(field, name)} if each comes "
                f"before its job, or {ignore}"
            )


def _counts_rows(cells: list[str]) -> bool:
    return all(map(str.isdigit, cells)) and len(set(cells)) == len(cells)
