"""Setups as a row a pair: from, to, and the setup or its cost."""

from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress, count

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import Batch, Row, Sheet, cell_at
from psumaa.formats.tables import hints
from psumaa.formats.tables.header import Header, find_header
from psumaa.formats.tables.job_table import Jobs
from psumaa.formats.tables.names import SETUP_NAMES
from psumaa.formats.tables.setups.table import (
    BLANKS,
    FROM,
    TO,
    Labels,
    SetupTable,
    caption_unit,
    directions,
    is_any,
    is_first,
    known_labels,
    refuse_many,
)
from psumaa.formats.text.amounts import CROSSES, is_amount, read_amounts
from psumaa.formats.text.cells import UNSAVED, clean_label, folded
from psumaa.formats.text.files import warn
from psumaa.formats.text.numbers import Block, Floats


def pairs_header(sheet: Sheet, jobs: Jobs, options: ReadOptions) -> Header | None:
    """The header, with the columns `from` and `to`, if its words or the table's shape show pairs."""
    known = known_labels(jobs)
    header = find_header(sheet, SETUP_NAMES, options)
    if header and {FROM, TO} <= set(header.fields.values()) and len(header.cells) > 2:
        return None if len(known.intersection(map(folded, header.cells))) >= 2 else header
    wide = [row for row in sheet.head() if sum(map(bool, row[1])) > 2]
    ends = _by_words(wide, known) or _by_shape(wide, known)
    if not ends:
        return None
    (number, cells), first, second = ends
    said = [directions(cell_at(cells, column)) for column in (first, second)]
    if said[0] == [TO] != said[1] or said[1] == [FROM] != said[0]:
        first, second = second, first
    fields = header.fields if header and header.number == number else {}
    chosen = {field: column for column, field in fields.items() if field in options.columns}
    if chosen.get(FROM) == second or chosen.get(TO) == first:
        first, second = second, first
    fields = {column: field for column, field in fields.items() if field not in (FROM, TO)}
    unwanted = set(map(folded, options.ignore_columns))
    ignored = frozenset(column for column, cell in enumerate(cells) if folded(cell) in unwanted)
    return Header(sheet, number, cells, fields | {first: FROM, second: TO}, ignored)


def _by_words(rows: list[Row], known: set[str]) -> tuple[Row, int, int] | None:
    for row in rows:
        if not known.isdisjoint(map(folded, row[1])):
            break
        said = list(map(directions, row[1][:50]))
        if said.count([FROM]) == said.count([TO]) == 1:
            return row, said.index([FROM]), said.index([TO])
    return None


def _by_shape(rows: list[Row], known: set[str]) -> tuple[Row, int, int] | None:
    """Two columns of labels, where a matrix has one. Labels that are numbers need a header of three names."""
    body = [row for row in rows if any(is_amount(cell) or cell in CROSSES for cell in row[1])]
    if not body:
        return None
    width = max(len(cells) for _, cells in body)
    top = [row for row in rows if row[0] < body[0][0]]
    held = [[cell_at(cells, column) for _, cells in body] for column in range(min(width, 50))]

    def is_label(cell: str) -> bool:
        return folded(cell) in known or is_any(cell)

    named = bool(top) and not any(map(is_label, top[-1][1]))
    labelled = [
        column
        for column, cells in enumerate(held)
        if any(map(is_label, cells))
        and (
            2 * sum(not is_amount(cell) and cell not in BLANKS | CROSSES for cell in cells) > len(cells)
            or (
                named
                and width == 3
                and column < 2
                and all(is_label(cell) or is_first(cell) for cell in cells)
            )
        )
    ]
    if len(labelled) != 2 or (held[labelled[0]] == held[labelled[1]] and not named):
        return None
    if top and len(known.intersection(map(folded, top[-1][1]))) >= 2:
        return None
    header = (
        (top[-1][0], top[-1][1] + [""] * (width - len(top[-1][1]))) if top else (body[0][0] - 1, [""] * width)
    )
    return header, labelled[0], labelled[1]


def _value_column(header: Header, field: str, options: ReadOptions) -> int:
    columns = header.columns()
    if field in columns:
        return columns[field]
    rows = [cells for number, cells in header.sheet.head() if number > header.number]

    def fits(column: int) -> bool:
        cells, name = [cell_at(row, column) for row in rows], header.cells[column]
        numeric = any(is_amount(cell) or cell in CROSSES or cell == UNSAVED for cell in cells)
        priced = bool(hints.COST_WORDS.search(hints.text_of(name)))
        return numeric and (not priced if field == "setup" else priced or not hints.time_unit(name))

    taken = header.fields.keys() | header.ignored
    found = [column for column in range(len(header.cells)) if column not in taken and fits(column)]
    if field == "setup":
        likely = [
            at for at in found if hints.time_unit(header.cells[at]) or hints.importance(header.cells[at]) == 3
        ]
    else:
        likely = [at for at in found if hints.COST_WORDS.search(hints.text_of(header.cells[at]))]
        plain = "setup" in columns and not hints.time_unit(header.cells[columns["setup"]])
        found = found or ([columns["setup"]] if plain and options.setups is not options.setup_costs else [])
    if len(likely or found) != 1:
        among = f" among {header.listed(likely or found)}" if found else ""
        raise InputError(
            f"{header.sheet.row_place(header.number)}: cannot tell the column {field}{among}; name it with "
            "--column "
            f"{field}=HEADER{'' if found or field != 'setup' else ', or give costs with --setup-costs'}"
        )
    return (likely or found)[0]


def _own_rows(header: Header, jobs: Jobs, options: ReadOptions) -> tuple[Header, dict[int, set[str]]]:
    """Setups may be listed by machine too, in the column that chose the jobs. An empty cell is for all."""
    wanted = {name: set(map(folded, values)) for name, values in options.only.items()}
    if options.by is not None and jobs.part is not None:
        wanted[options.by] = {folded(jobs.part)}
    found = {at: values | {""} for name, values in wanted.items() if (at := header.find(name)) is not None}
    found = {at: values for at, values in found.items() if at not in header.fields}
    return replace(header, ignored=header.ignored.union(found)), found


def read_pairs(header: Header, jobs: Jobs, field: str, options: ReadOptions) -> SetupTable:
    """The column of `setup` or of `setup_cost`."""
    header, wanted = _own_rows(header, jobs, options)
    sheet, at_value = header.sheet, _value_column(header, field, options)
    at_from, at_to = (header.columns()[end] for end in (FROM, TO))
    origins: dict[str, int] = defaultdict(count().__next__)  # a new label gets the next code
    targets: dict[str, int] = defaultdict(count().__next__)
    origin_codes, target_codes, numbers = array("i"), array("i"), array("i")

    def batches() -> Iterator[Batch]:
        for rows, cells in header.batches():
            for column, values in wanted.items():
                kept = [folded(cell) in values for cell in cells[column]]
                rows, cells = list(compress(rows, kept)), [list(compress(each, kept)) for each in cells]
            yield rows, cells

    def block(rows: Sequence[int], cells: Sequence[Sequence[str]]) -> Block:
        offset, values = len(numbers), cells[at_value]
        numbers.fromlist(list(rows))
        origin_codes.fromlist(list(map(origins.__getitem__, cells[at_from])))
        target_codes.fromlist(list(map(targets.__getitem__, cells[at_to])))
        refuse_many(len(origins), len(targets), sheet)
        if not BLANKS.isdisjoint(values):
            values = [
                "0" if value in BLANKS and folded(origin) == folded(target) and not is_any(origin) else value
                for origin, target, value in zip(cells[at_from], cells[at_to], values, strict=True)
            ]
        return values, lambda index: header.place(numbers[offset + index], at_value)

    amounts = read_amounts(
        (block(*batch) for batch in batches()),
        sheet.notation(options.decimal),
        lambda index: header.place(numbers[index], at_value),
        caption_unit(sheet, header.number, [header.cells[at_value]]),
        loose=options.rounds and field == "setup",
        times=field == "setup",
        crosses=True,
    )
    origin_of, target_of = np.asarray(origin_codes, np.int32), np.asarray(target_codes, np.int32)

    def entries(origin: int, target: int) -> np.ndarray:
        return np.flatnonzero((origin_of == origin) & (target_of == target))

    def grid(values: Floats) -> Floats:
        laid = np.full((len(origins), len(targets)), np.nan)
        laid[origin_of, target_of] = values
        for clash in np.flatnonzero(laid[origin_of, target_of] != values)[:1]:
            same = entries(origin_of[clash], target_of[clash])
            raise InputError(
                f"{amounts.place(same[(values[same] != values[same[0]]).argmax()])}: row {numbers[same[0]]} "
                "gives this pair another setup; keep one of them"
            )
        return laid

    def placed(labels: dict[str, int], code_of: np.ndarray, column: int) -> Labels:
        firsts = np.searchsorted(np.maximum.accumulate(code_of), np.arange(len(labels)))
        places = (header.place(numbers[first], column) for first in firsts)
        return list(zip(map(clean_label, labels), places, strict=True))

    _warn_of_assumptions(header, at_value, field, options)
    return SetupTable(
        sheet.source,
        placed(origins, origin_of, at_from),
        placed(targets, target_of, at_to),
        amounts,
        grid,
        lambda origin, target: amounts.place(entries(origin, target)[0]),
        [header.cells[column] for column in (at_from, at_to, at_value)],
    )


def _warn_of_assumptions(header: Header, at_value: int, field: str, options: ReadOptions) -> None:
    names = [header.cells[header.columns()[end]] for end in (FROM, TO)]
    named = any(directions(name) or folded(name) in ("i", "j") for name in names)
    if not named and options.columns.keys().isdisjoint((FROM, TO)):
        warn(
            f"{header.sheet.source}: the first label of a row is taken as the job before; head them from "
            "and to"
        )
    others = replace(header, ignored=header.ignored | {at_value})
    priced = [at for at in others.unknown() if hints.COST_WORDS.search(hints.text_of(header.cells[at]))]
    if field == "setup_cost":
        timed = [at for at in others.unknown() if hints.time_unit(header.cells[at])]
        replace(others, ignored=others.ignored.union(timed)).warn_of_unknown()
    elif priced and options.setup_costs is None:
        others.warn_of_unknown("if one is the cost of the setup, give --column setup_cost=HEADER")
    else:
        replace(others, ignored=others.ignored.union(priced)).warn_of_unknown()
