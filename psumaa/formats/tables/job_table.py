"""A table with a row a job: its rows, as `--only` and `--by` choose them, and the values in its columns."""

import math
import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from psumaa.errors import InputError
from psumaa.formats.build import refuse_repeats
from psumaa.formats.calendar import Calendar, read_calendar
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import cell_at, cell_text, column_letters
from psumaa.formats.tables import hints, names
from psumaa.formats.tables.date_columns import is_blank, read_dates
from psumaa.formats.tables.header import ACCOUNTED, Column, Header, Table, listed
from psumaa.formats.tables.job_columns import job_labels, join_times, repeats, settle_columns
from psumaa.formats.tables.names import DURATIONS, JOB_FIELDS, MOMENTS, PACES, UNIT_COSTS, WORK_FIELDS
from psumaa.formats.tables.quantities import split_unit, without_measure, work
from psumaa.formats.tables.status import DONE, row_states, rows_to_plan
from psumaa.formats.text.amounts import UNIT_OF, Amounts, is_amount, read_amounts
from psumaa.formats.text.cells import UNSAVED, DateCell, clean_label, folded
from psumaa.formats.text.dates import DateStyle, Moment, date_parts
from psumaa.formats.text.files import argument, quoted
from psumaa.formats.text.numbers import Block, Notation, Stored, is_number, settled

_MAX_ROWS = 100_000  # before `--only` has chosen among them
_SEVERAL = ("status", "predecessors", "successors")  # fields that may have more than one column
_ANY_MACHINE = {"any", "all", "either", "qualquer", "todas", "*"}
_TOTALS = re.compile(r"(grand |sub-? ?)?(total|totals|totais|total geral|sum|soma|summe):?")
_TOTALS_OF = re.compile(r"(sub-? ?)?total\b.*|.*\btotal:?")
_OF_TOTALS = "this seems to be a row of totals; delete it, or rename the job"
_LIKE_MINUTES = re.compile(r"(?=.*[.,](15|30|45))(\d+[.,](?!25)[0-5][05] ?)+")


@dataclass
class Jobs:
    """The rows of one plan. `whole` has all the rows, also those that `--only` and `--by` leave out.

    The values are by field, with a due date held as both ends of its window. `states` goes by the numbers of
    the whole table's rows. `current` has the labels of `--current`, and whether each has been used.
    """

    table: Table
    whole: Table
    part: str | None
    labels: list[str]
    calendar: Calendar | None
    style: DateStyle
    states: dict[int, str]
    current: dict[str, bool]
    numbers: dict[str, Amounts] = field(default_factory=dict)
    dates: dict[str, list[Moment | None]] = field(default_factory=dict)
    blanks: dict[str, NDArray[np.bool_]] = field(default_factory=dict)

    @property
    def families(self) -> list[str] | None:
        return next((column.labels() for column in self.table.holding("family")), None)

    def rows_by_name(self) -> dict[str, list[int]]:
        """The numbers of the rows that a name may mean: an order, one of its operations, or a label."""
        found, columns = defaultdict(list), [*self.table.holding("job"), *self.table.holding("operation")]
        cells = (map(clean_label, self.whole.columns[column.at].cells) for column in columns)
        for number, *parts in (
            zip(self.whole.numbers, *cells, strict=True) if self.table.holding("job") else ()
        ):
            for name in filter(None, dict.fromkeys([parts[0], "/".join(parts)])):
                found[name].append(number)
        return {
            label: [number] for label, number in zip(self.labels, self.table.numbers, strict=True)
        } | found

    def set_up_for(self, column: Column | None, known: Callable[[str], bool], source: str) -> str | None:
        """The value in a column that `--current` names, by itself or by a job. Without a column, the job."""
        named = {folded(name): rows for name, rows in self.rows_by_name().items()}
        cells = (
            dict(zip(self.whole.numbers, self.whole.columns[column.at].cells, strict=True)) if column else {}
        )
        values, found = set(map(folded, cells.values()) if column else named), dict[str, str]()
        for label in self.current:
            own = [clean_label(cells[row]) for row in named.get(folded(label), ()) if cells.get(row)]
            if folded(label) in values or (known(label) and not own):
                if column and {*map(folded, own)} - {folded(label)}:
                    column.warn(f"--current {label} is taken as a value of this column, and not as the job")
                own = [label]
            found |= {folded(value): value for value in own}
            self.current[label] |= bool(own)
        if len(found) > 1:
            raise InputError(f"{source}: --current fits each of {listed(list(found.values()))}; give one")
        return next(iter(found.values()), None)

    def other_columns(self) -> list[tuple[str, list[str]]]:
        """The user's columns that a plan does not show by itself."""

        def shown(cell: str) -> str:
            day = cell.removesuffix(" 00:00:00") if isinstance(cell, DateCell) else cell
            return "" if cell == UNSAVED else day.replace("\0", ".")

        others = [each for each in self.table.columns if each.name and each.field not in ("job", *MOMENTS)]
        typed = (
            map(each.typed.__getitem__, self.table.numbers) if each.typed else each.cells for each in others
        )
        return [(column.name, list(map(shown, cells))) for column, cells in zip(others, typed, strict=True)]


def read_jobs(header: Header, options: ReadOptions) -> Iterator[Jobs]:
    """The rows under a header, as one plan or as one for each value of `--by`."""
    whole = _whole_table(_with_units_row(header))
    _apply_maps(whole, options)
    join_times(whole)
    table = settle_columns(_chosen_rows(whole, options), options)
    states, stepped = row_states(table, whole, options), any(map(repeats, table.holding("job")))
    table = rows_to_plan(table, states)
    _warn_of_hidden_rows(table)
    calendar, style = read_calendar(options, _date_blocks(table, whole))
    read = [column for name in JOB_FIELDS if name not in _SEVERAL and (column := table.get(name))]
    numeric = [
        column.at for column in read if JOB_FIELDS[str(column.field)].kind not in (names.LABEL, names.TEXT)
    ]
    marked = [
        column for column in whole.columns if column.at in numeric and not hints.has_clock_form(column.name)
    ]
    blocks = (([split_unit(cell)[0] for cell in column.cells], column.place) for column in marked)
    notation = settled(blocks, header.sheet.notation(options.decimal))

    def plan(rows: Table, part: str | None) -> Jobs:
        _refuse_other_rows(rows.require_jobs())
        jobs = Jobs(
            rows, whole, part, _labels(rows, stepped), calendar, style, states, _current(rows, part, options)
        )
        for at in sorted(numeric):
            _read_column(jobs, rows.columns[at], notation, options)
        _refuse_sum(jobs)
        if rows.holding(*WORK_FIELDS):
            times = work(rows, jobs.numbers)
            jobs.numbers = {name: held for name, held in jobs.numbers.items() if name not in WORK_FIELDS}
            jobs.numbers["processing_time"] = times
            if made := np.flatnonzero(times.values == 0).tolist():
                rows.warn(
                    f"left out {listed([jobs.labels[job] for job in made])}, of which nothing is left to make"
                )
                states.update((rows.numbers[job], DONE) for job in made)
                return plan(rows.take(np.flatnonzero(times.values).tolist()), part)
        return jobs

    for part, rows in _parts(table, options).items():
        yield plan(rows, part)


def _with_units_row(header: Header) -> Header:
    """A row of units right under the header belongs to it."""
    number, units = next(header.body(), (0, []))
    known = any(cell.lower() in UNIT_OF or hints.names_unit(f"({cell})") for cell in units)
    known |= bool(units) and not names.words("".join(units))  # as `-` and `$`
    named = any(
        held == "job" and hints.says(cell_at(units, at), r"^(?!uni[td]|uom)\w")
        for at, held in header.fields.items()
    )
    if not known or named or any(is_amount(split_unit(cell)[0]) or date_parts(cell) for cell in units):
        return header
    notes = (cell_at(units, at).strip("()[] -") for at in range(len(header.cells)))
    cells = [f"{name} ({note})" if note else name for name, note in zip(header.cells, notes, strict=True)]
    return replace(header, number=number, cells=cells)


def _whole_table(header: Header) -> Table:
    """A cell that is merged downward counts in each row, but for a job's name and its own work."""
    table = header.table(islice(header.body(), _MAX_ROWS + 1))
    if len(table.numbers) > _MAX_ROWS:
        raise table.error(f"there are more than {_MAX_ROWS:,} rows; keep those to plan")
    for at, top, bottom in header.sheet.merged:
        first, end = bisect_left(table.numbers, top), bisect_right(table.numbers, bottom)
        own = header.fields.get(at) in ("job", "quantity", "unit_time", *DURATIONS)
        if table.numbers[first : first + 1] == [top] and at < len(table.columns) and not own:
            table.columns[at].cells[first:end] = [table.columns[at].cells[first]] * (end - first)
    return table


def _apply_maps(table: Table, options: ReadOptions) -> None:
    """Where words become numbers, each must get one."""
    for name, given in options.map.items():
        column = _flag_column(table, str(name), "--map", account=False)
        values = {folded(cell_text(word)): cell_text(value) for word, value in given.items()}
        if len(values) < len(given):
            raise column.error("--map names a value twice, in other letter cases; keep one")
        for row, cell in enumerate(column.cells if all(map(is_number, values.values())) else ()):
            if cell and folded(cell) not in values:
                raise column.error("has no number; add it to --map", row)
        values = {word: Stored(value) if is_number(value) else value for word, value in values.items()}
        column.typed = dict(zip(table.numbers, column.cells, strict=True))
        column.cells = [values.get(folded(cell), cell) for cell in column.cells]


def _current(table: Table, part: str | None, options: ReadOptions) -> dict[str, bool]:
    """The labels of `--current` for one plan."""
    labels = list(options.current)
    for column in table.holding("initial_setup", "initial_setup_cost") if labels else ():
        raise column.error(
            f"this and --current both set up the first job; drop that, or give {column.ignore}"
        )
    if part is not None:
        labels = [
            text.partition("=")[2].strip()
            for text in labels
            if folded(text.partition("=")[0]) == folded(part)
        ]
    return dict.fromkeys(labels, False)


def _chosen_rows(table: Table, options: ReadOptions) -> Table:
    """The rows that `--only` leaves. Its columns and that of `--by` are accounted for."""
    for name, values in options.only.items():
        column = _flag_column(table, name, "--only")
        held, wanted = {folded(cell): cell for cell in column.cells}, set(map(folded, values))
        for value in (value for value in values if folded(value) not in held):
            there = listed(list(filter(None, held.values())))
            raise column.error(f"no row has {quoted(value)}; give --only one of {there}")
        if "" in held.keys() - wanted:
            column.warn("is empty, so --only leaves the row out", column.cells.index(""))
        _refuse_choices(column, wanted)
        table = table.take([row for row, cell in enumerate(column.cells) if folded(cell) in wanted])
    if options.by is not None:
        _flag_column(table, options.by, "--by")
    return table


def _parts(table: Table, options: ReadOptions) -> dict[str | None, Table]:
    """The rows of each value in the column of `--by`, or else all of them under None."""
    if options.by is None or not table.numbers:
        return {None: table}
    column = _flag_column(table, options.by, "--by")
    _refuse_choices(column, set())
    spelled: dict[str, str] = {}
    found = defaultdict(list)
    for row, value in enumerate(column.labels()):
        found[spelled.setdefault(folded(value), value)].append(row)
    for value, equals, _ in (text.partition("=") for text in options.current):
        if not equals or folded(value) not in spelled:
            raise column.error(
                f"say which plan --current is for, as in {argument(next(iter(found)), 'LABEL')}"
            )
    return {value: table.take(rows) for value, rows in found.items()}


def _flag_column(table: Table, name: str, flag: str, account: bool = True) -> Column:
    if column := table.named(name):
        column.field = column.field or (ACCOUNTED if account else None)
        return column
    named = listed([column for column in table.columns if column.name])
    raise table.error(f"there is no column {name!r} for {flag}; choose from {named}")


def _refuse_choices(column: Column, wanted: set[str]) -> None:
    """A row for `M1, M2` or for `any` is not yet assigned."""
    rows = {folded(cell): row for row, cell in reversed(list(enumerate(column.cells)))}
    for value in sorted(rows.keys() - wanted):
        named = set(re.split(r"\s*(?:[,;/|]|\bor\b|\bou\b)\s*", value))
        if value in _ANY_MACHINE or (len(named) > 1 and named & (wanted or rows.keys())):
            if column.says(hints.MACHINE):
                raise column.error(
                    "leaves a choice, which psumaa does not make; name one machine", rows[value]
                )
            column.warn("is taken as a value of its own, not as a choice between others", rows[value])


def _warn_of_hidden_rows(table: Table) -> None:
    if hidden := [str(number) for number in table.numbers if number in table.header.sheet.hidden]:
        table.warn(
            f"hidden or filtered rows are planned all the same ({', '.join(hidden[:10])}"
            f"{', ...' * (len(hidden) > 10)}); to leave them out, delete them or give --only COLUMN=VALUE"
        )


def _refuse_other_rows(table: Table) -> None:
    """Rows that are no jobs, and would otherwise get a message about some empty cell."""
    job, due, fields = table.get("job"), table.holding("due_date", "due_end"), len(table.holding(*JOB_FIELDS))
    for row, cells in enumerate(zip(*(column.cells for column in table.columns), strict=True)):
        filled = list(filter(None, cells))
        if len(filled) == 1 < fields - 1 or list(cells) == table.header.cells:
            fix = "delete the row, or fill in its other cells"
            raise table.error(f"{quoted(filled[0])} seems to be a heading or a note, not a job; {fix}", row)
        if any(is_blank(column.cells[row]) for column in due) and (
            any(_TOTALS.fullmatch(folded(cell)) for cell in filled)
            or (job and _TOTALS_OF.fullmatch(folded(job.cells[row])))
        ):
            raise table.error(_OF_TOTALS, row)


def _refuse_sum(jobs: Jobs) -> None:
    """A last row with the sum of the others' work, which is named so, or has no name and no due date."""
    column = jobs.table.holding("processing_time", "quantity", "remaining")[0]
    *others, last = jobs.numbers[str(column.field)].values
    unnamed = not jobs.table.holding("job") and len(others) > 1 and jobs.blanks.get("due_end", [False])[-1]
    if math.isclose(last, sum(others)) and (unnamed or _TOTALS.fullmatch(folded(jobs.labels[-1]))):
        raise jobs.table.error(_OF_TOTALS, -1)


def _labels(table: Table, stepped: bool) -> list[str]:
    unnamed = [column for column in table.columns if not column.name and not column.field and column.filled]
    if not table.get("job") and unnamed and unnamed[0].at < table.holding(*JOB_FIELDS)[0].at:
        table.warn(
            f"there is no column job, so the unnamed column {column_letters(unnamed[0].at)} names the jobs"
        )
        unnamed.pop(0).field = "job"
    if unnamed:
        letters = ", ".join(column_letters(column.at) for column in unnamed[:10])
        table.warn(f"ignored column {letters}, which has no header")
    for column in table.holding("family"):
        column.labels()  # refuses an empty cell
    for column in table.holding("job"):
        labels = column.labels()
        if (joined := job_labels(column, joining=True, stepped=stepped)) and joined != labels:
            column.warn(f"orders have several rows, so jobs have names such as {joined[0]}")
            return joined
        refuse_repeats(labels, column.place, ", or take another column with --column job=HEADER")
        return labels
    table.warn("there is no column job, so the jobs are numbered from 1; --column job=HEADER names one")
    return [str(job + 1) for job in range(len(table.numbers))]


def _date_blocks(table: Table, whole: Table) -> Iterator[Block]:
    """The cells that may show the order of day and month: in unused columns, only those with a full year."""
    for column, every in zip(table.columns, whole.columns, strict=True):
        if column.field in MOMENTS:
            yield every.cells, every.place
        elif not column.field:
            yield [cell * bool(re.search(r"[-/.]20\d\d\b", cell[:30])) for cell in every.cells], every.place


def _read_column(jobs: Jobs, column: Column, notation: Notation, options: ReadOptions) -> None:
    """Each column of numbers or dates is read by the kind of its field."""
    name = str(column.field)
    timed, held = name in (*DURATIONS, *MOMENTS, "unit_time"), names.DUE[1:] if name == "due_date" else [name]
    sides = [column] if name in MOMENTS or JOB_FIELDS[name].default is not None else []
    if name in UNIT_COSTS:  # a job without a due date needs no cost
        sides += jobs.table.holding("due_date", "due_start" if name == "earliness_cost" else "due_end")
    rows = range(len(column.cells))
    blank = [bool(sides) and all(is_blank(side.cells[row]) for side in sides) for row in rows]
    jobs.blanks |= dict.fromkeys(held, np.array(blank))
    if name in MOMENTS and (spans := read_dates(column, jobs.style)):
        for side in held:
            jobs.dates[side] = [spans[row][side == "due_end"] if row in spans else None for row in rows]
        return
    cells = column.cells
    if name in (*WORK_FIELDS, *UNIT_COSTS):
        cells = [without_measure(column, row) for row in rows]
    cells = hints.as_clock(cells, column.name, column.place) if timed else cells
    cells = ["0" if none else cell for cell, none in zip(cells, blank, strict=True)]
    cells = [cell or "0" for cell in cells] if name == "remaining" else cells  # see `work`
    if column.typed and "" in cells:
        raise column.error("is empty; give empty cells a number in --map, as in high=9,=1", cells.index(""))
    per_time = name in ("rate", *UNIT_COSTS)
    times = timed or (per_time and any(hints.PER.search(cell) for cell in column.cells))
    unit = hints.time_unit(column.name)
    amounts = read_amounts(
        [(cells, column.place)], notation, column.place, unit, times=times, brief=name in PACES
    )
    jobs.numbers |= dict.fromkeys(held, amounts)
    if (timed or per_time) and (options.rounds or amounts.codes is not None or name == "rate"):
        if odd := hints.odd_unit(column.name):
            raise column.error(f"this goes by {odd}; convert it to s, min or h, and head it so")
        noted = hints.PER.search(column.name) or (names.NOTE.search(column.name) and name not in UNIT_COSTS)
        if options.rounds and noted and not unit and amounts.codes is None:
            column.warn("the header names no unit of time that is known, so --time-unit holds")
    marked = [cell for cell in cells if re.search("[.,]", cell)]
    if name in DURATIONS and (unit or options.time_unit) == "h" and _LIKE_MINUTES.fullmatch(" ".join(marked)):
        column.warn(
            f"{marked[0]} is read as decimal hours; for hours and minutes, write (h.mm) in the header"
        )
