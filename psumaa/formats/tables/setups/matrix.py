"""Setups as a matrix, with labels along its top and down one side."""

import re
from collections.abc import Iterator
from operator import itemgetter

from psumaa.errors import InputError
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import Row, Sheet, cell_at
from psumaa.formats.tables import hints
from psumaa.formats.tables.header import Header
from psumaa.formats.tables.job_table import Jobs
from psumaa.formats.tables.setups.table import (
    BLANKS,
    FROM,
    TO,
    Labels,
    SetupTable,
    caption_unit,
    directions,
    is_any,
    known_labels,
    opposite,
    refuse_many,
    rows_by_axis,
)
from psumaa.formats.text.amounts import CROSSES, is_amount, read_amounts
from psumaa.formats.text.cells import UNSAVED, UNSAVED_FAULT, LabelIndex, clean_label, folded
from psumaa.formats.text.files import quoted, warn
from psumaa.formats.text.numbers import Block


def matrix_header(sheet: Sheet, jobs: Jobs) -> Row | None:
    """The first row with two known labels, or with the only family."""
    known = known_labels(jobs)
    enough = min(2, len(set(jobs.families or jobs.labels)))
    for number, cells in sheet.head():
        if (
            len(cells) > 1
            and len(known.intersection(map(folded, cells))) + any(map(is_any, cells[1:])) >= enough
        ):
            return number, cells
    return None


def read_matrix(sheet: Sheet, jobs: Jobs, field: str, options: ReadOptions) -> SetupTable:
    """The matrix of `setup` or of `setup_cost`."""
    known = known_labels(jobs)
    wide = (row for row in sheet.head() if sum(map(bool, row[1])) > 1)
    number, cells = matrix_header(sheet, jobs) or next(wide, (0, []))
    below = [row for at, row in sheet.head() if at > number]
    body = [row for row in below if not _is_note(row, known)]
    cells, side, columns = _layout(cells, body, known)
    if not columns:
        raise InputError(
            f"{sheet.source}: found no setups; give a matrix with labels along its top and left, or the "
            "columns from, to, setup"
        )
    header = Header(sheet, number, cells, {}, frozenset())
    for column in range(side + 1, len(cells)):
        if column not in columns and cells[column]:
            warn(f"{sheet.place(number, column)}: ignored {quoted(cells[column])}, which holds no numbers")
    targets = [(clean_label(cells[column]), sheet.place(number, column)) for column in columns]
    own_column = LabelIndex([label for label, _ in targets])
    origins: Labels = []
    numbers: list[int] = []

    def place(origin: int, target: int) -> str:
        return header.place(numbers[origin], columns[target])

    def blocks() -> Iterator[Block]:
        pick = itemgetter(*columns, 0)
        for number, row in header.body():
            if _is_note(row, known):
                if not directions("".join(row)):
                    warn(f"{sheet.row_place(number)}: ignored, as it holds no numbers")
                continue
            origin, label = len(origins), clean_label(cell_at(row, side))
            refuse_many(origin + 1, len(targets), sheet)
            origins.append((label, sheet.place(number, side)))
            numbers.append(number)
            values = list(pick(row + [""] * (len(cells) - len(row))))[:-1]
            own = own_column.find(label)
            if own is not None and values[own] in BLANKS and (folded(label) in known or not is_any(label)):
                values[own] = "0"
            yield values, lambda target, origin=origin: place(origin, target)  # type: ignore[misc]

    corner = " ".join(cells[: side + 1] if side < columns[0] else [cells[side]]).strip()
    if field == "setup" and hints.COST_WORDS.search(hints.text_of(corner)):
        raise InputError(f"{sheet.place(number, side)}: these seem to be costs; give them with --setup-costs")
    amounts = read_amounts(
        blocks(),
        sheet.notation(options.decimal),
        lambda index: place(*divmod(index, len(targets))),
        caption_unit(sheet, number, [corner]),
        loose=options.rounds and field == "setup",
        times=field == "setup",
        crosses=True,
    )
    for label, where in (*targets, *origins):
        if label == UNSAVED:
            raise InputError(f"{where}: the cell {UNSAVED_FAULT}")
    shape = len(origins), len(targets)
    margin = [
        row[at] for row in below for at in range(min(len(row), columns[0])) if folded(row[at]) not in known
    ]
    rows = _rows_are(header, corner, margin, columns[0])
    if rows is None and not (
        shape[0] == shape[1] and ((grid := amounts.values.reshape(shape)) == grid.T).all()
    ):
        raise InputError(
            f"{sheet.place(number, side)}: {quoted(corner)} may name the rows or the columns; write from "
            "\\ to if a row is the job before, or to \\ from if it is the job after"
        )
    if rows == TO:
        return SetupTable(
            sheet.source, targets, origins, amounts, lambda values: values.reshape(shape).T,
            lambda row, column: place(column, row), [corner],
        )  # fmt: skip
    return SetupTable(
        sheet.source, origins, targets, amounts, lambda values: values.reshape(shape), place, [corner]
    )


def _is_note(row: list[str], known: set[str]) -> bool:
    filled = list(filter(None, row))
    return (
        len(filled) == 1
        and folded(filled[0]) not in known
        and not is_amount(filled[0])
        and filled[0] != UNSAVED
    )


def _layout(cells: list[str], body: list[list[str]], known: set[str]) -> tuple[list[str], int, list[int]]:
    """The header with a cell over each column, the column of labels, and the columns of numbers."""
    if not body:
        return cells, 0, []
    width, left = max(map(len, body)), next(column for column, cell in enumerate(body[0]) if cell)

    def labels_in(column: int) -> int:
        return len(known.intersection(folded(cell_at(row, column)) for row in body))

    def is_text(column: int) -> bool:
        held = [cell for row in body if (cell := cell_at(row, column))]
        return not any(is_amount(cell) or cell in CROSSES or cell == UNSAVED for cell in held)

    if (
        width > len(cells)
        and folded(cell_at(cells, left)) in known
        and labels_in(left) >= labels_in(width - 1)
    ):
        cells = ["", *cells]  # a header without its corner cell
    while len(cells) < width and (is_text(len(cells)) or labels_in(len(cells)) > labels_in(left)):
        cells = [*cells, ""]
    free = [at for at in range(left, len(cells)) if folded(cells[at]) not in known]
    named = [at for at in range(left, len(cells)) if at not in free]
    outside = [at for at in free if not named or not named[0] < at < named[-1]]
    side = max(outside, key=labels_in, default=left)
    side = side if labels_in(side) else left
    span = range(left, side) if named and side > named[-1] else range(side + 1, len(cells))
    return cells, side, [at for at in span if at in named or is_any(cells[at]) or not is_text(at)]


def _rows_are(header: Header, corner: str, margin: list[str], first_column: int) -> str | None:
    """FROM or TO, by the corner or else by the captions around the matrix. None if that is left open."""
    ends = directions(corner)
    if len(ends) == 2 or rows_by_axis(corner):
        return rows_by_axis(corner) or ends[0]
    halves = [directions(half) for half in re.split(r"[\\/]", corner)]
    if len(halves) == 2 and len(ends) == 1 and not all(halves):  # as in `product \ next`
        return ends[0] if halves[0] else opposite(ends[0])
    above = [cells for number, cells in header.sheet.head() if number < header.number]
    for title in (" ".join(cells) for cells in above):
        if len(directions(title)) == 2 and (rows := rows_by_axis(title)):
            return rows
    for cell in margin:
        if len(beside := directions(cell)) == 1 and len(cell.split()) <= 3 and not is_amount(cell):
            return beside[0] if ends != beside else ends[0]
    top = [cell for cell in (above[-1] if above else [])[first_column:] if len(cell.split()) <= 3]
    if len(over := directions(" ".join(top))) == 1 and over != ends:
        return opposite(over[0])
    if ends == [TO]:
        if folded(corner).strip(": ") in ("to", "para"):
            return None
        warn(
            f"{header.sheet.row_place(header.number)}: by {quoted(corner)}, a row is the job that comes after"
        )
        return TO
    if re.fullmatch(r"j\W*i", folded(corner)):
        return TO
    if not ends and "\\" in corner and not re.fullmatch(r"i\W*j", folded(corner)):
        warn(
            f"{header.sheet.row_place(header.number)}: a row is taken as the job before; if not, write to "
            "\\ from"
        )
    return FROM
