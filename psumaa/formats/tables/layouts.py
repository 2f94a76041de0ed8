"""Read setups, or their costs, from a labelled matrix or from a row a pair."""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import compress, count, islice, starmap, takewhile
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import Row, Sheet, cell_at
from psumaa.formats.tables import hints
from psumaa.formats.tables.header import ACCOUNTED, Column, Header, Table, as_header, find_header, listed
from psumaa.formats.tables.names import COST_WORDS, SETUP_NAMES, SETUP_WORDS, SURE_NAMES, name_key, words
from psumaa.formats.text.amounts import UNIT_OF, Amounts, is_entry, read_amounts, with_unit
from psumaa.formats.text.cells import LabelIndex, clean_label, folded
from psumaa.formats.text.files import quoted, warn
from psumaa.formats.text.numbers import DASHES, Block, Floats, Place
from psumaa.limits import MAX_JOBS

FROM, TO = "from", "to"

_BLANKS = DASHES | {""}  # stand for 0 from a label to itself
_ANY = {"any", "any other", "other", "others", "all others", "default", "else", "qualquer", "qualquer outro"}
_ANY |= {"qualquer outra", "outro", "outra", "outros", "outras", "demais", "all", "todos", "alle"}
_FIRST = {"start", "initial", "first", "first job", "begin", "idle", "none", "initial state", "start up"}
_FIRST |= {"startup", "inicio", "inicial", "primeiro", "primeira", "estado inicial", "partida", "nenhum"}
_DIRECTION_WORDS = {
    FROM: "from previous prev before predecessor preceding prior current last old outgoing origin source de "
    "anterior antes atual origem antecessor antecessora predecessora precedente sai saindo von vorher "
    "vorganger desde avant",
    TO: "to next after successor following succeeding subsequent new incoming destination target para "
    "seguinte proximo proxima posterior depois destino sucessor sucessora novo nova entra entrando nach "
    "nachher nachfolger hacia siguiente vers apres suivant",
}
_DIRECTIONS = {word: end for end, listed in _DIRECTION_WORDS.items() for word in listed.split()}
_AXES = dict.fromkeys(["row", "rows", "linha", "linhas", "down", "vertical"], "rows")
_AXES |= dict.fromkeys(
    ["column", "columns", "col", "cols", "coluna", "colunas", "across", "horizontal"], "columns"
)
_UNIT_IN_TITLE = re.compile(
    r"\b(?:in|em|en) (\w+)|[a-z] (\w{3,})$|^(\w+)$"
)  # not `24 hours` or `second shift`

_Layout = tuple[Header, int | None, list[int]]
"""A matrix's header with a cell over each column, its column of labels if any, and its columns of numbers."""


class Axis(NamedTuple):
    """The labels before or after a change, and where each first stands."""

    labels: list[str]
    place: Place


class SetupTable(NamedTuple):
    """`grid` lays out the amounts' values, in any unit, by origin and target. A pair that it lacks is NaN."""

    sheet: Sheet
    origins: Axis
    targets: Axis
    amounts: Amounts
    grid: Callable[[Floats], Floats]
    place: Callable[[int, int], str]
    caption: str


def is_pattern(label: str) -> bool:
    """Whether the label stands for several: `*blue`, `P-1??`, or `*` or `any` for all."""
    return "*" in label or "?" in label.strip("?") or label.endswith("??") or is_any(label)


@lru_cache(maxsize=1 << 13)
def is_any(label: str) -> bool:
    return label == "*" or " ".join(words(label)) in _ANY


def is_first(label: str) -> bool:
    """Whether the label stands for the start of the plan."""
    return " ".join(words(label)) in _FIRST or SURE_NAMES.get(name_key(label), "").startswith("initial_setup")


def looks_like_setups(sheet: Sheet, known: set[str], options: ReadOptions) -> bool:
    """Whether a sheet has numbers for pairs of labels, some of which are `known` from the jobs."""
    if header := pairs_header(sheet, known, options):
        numeric = any(is_entry(cell) for column in header.head().columns for cell in column.cells)
        return numeric and (len(header.fields) > 2 or any(map(_directions, header.cells)))
    header, side, columns = _matrix_layout(sheet, known, [])
    top = {folded(header.cells[at]) for at in columns}
    beside = (
        top
        if side is None
        else {folded(cell_at(row, side)) for at, row in sheet.head() if at > header.number}
    )
    return bool(top & known and top & beside) and (len(top) > 1 or len(known) == 1)


def _amounts(
    blocks: Iterable[Block], place: Place, header: Header, caption: str, field: str, options: ReadOptions
) -> Amounts:
    """The unit is in the caption, or else in a title above it or in the sheet's name."""
    sheet, unit, timed = header.sheet, hints.time_unit(caption), field == "setup"
    if timed and (odd := hints.odd_unit(caption)):
        raise header.head().error(f"the setups go by {odd}; convert them to s, min or h")
    titles = [cell for number, cells in sheet.head() if number < header.number for cell in cells]
    for title in (caption, *reversed(titles), sheet.title):
        said = _UNIT_IN_TITLE.findall(" ".join(words(re.sub(r"[(\[:]", " in ", title[:200]))))
        units = {UNIT_OF.get(word) for found in said for word in found} & {"s", "min", "h"}
        unit = unit or (units.pop() if len(units) == 1 else None)
    if timed and hints.has_clock_form(caption):
        blocks = ((hints.as_clock(cells, caption, at), at) for cells, at in blocks)
    return read_amounts(blocks, sheet.notation(options.decimal), place, unit, times=timed, marks=True)


def _zero_to_itself(entry: str, origin: str, target: str) -> str:
    return "0" if entry in _BLANKS and folded(origin) == folded(target) and not is_pattern(origin) else entry


def _refuse_many(labels: int, sheet: Sheet) -> None:
    if labels > MAX_JOBS + 2:
        raise InputError(f"{sheet.source}: there are more than {MAX_JOBS:,} labels; keep only those in use")


def pairs_header(sheet: Sheet, known: set[str], options: ReadOptions) -> Header | None:
    """The header, with the columns `from` and `to`, if its words or the table's shape show pairs."""
    header = find_header(sheet, SETUP_NAMES, options)
    if header and {FROM, TO} <= set(header.fields.values()) and len(header.cells) > 2:
        return None if len(known.intersection(map(folded, header.cells))) >= 2 else header
    wide = [row for row in sheet.head() if sum(map(bool, row[1])) > 2]
    ends = _pairs_by_words(wide, known) or _pairs_by_shape(wide, known)
    if not ends:
        return None
    row, first, second = ends
    header = as_header(sheet, row, SETUP_NAMES, options)
    said = [_directions(cell_at(row[1], column)) for column in (first, second)]
    if said[0] == [TO] != said[1] or said[1] == [FROM] != said[0]:
        first, second = second, first
    chosen = {column: header.fields[column] for column in header.chosen}
    if chosen.get(second) == FROM or chosen.get(first) == TO:
        first, second = second, first
    fields = {column: field for column, field in header.fields.items() if field not in (FROM, TO)}
    return replace(header, fields=fields | {first: FROM, second: TO})


def _pairs_by_words(rows: list[Row], known: set[str]) -> tuple[Row, int, int] | None:
    for row in rows:
        if not known.isdisjoint(map(folded, row[1])):
            break
        said = list(map(_directions, row[1][:50]))
        if said.count([FROM]) == said.count([TO]) == 1:
            return row, said.index([FROM]), said.index([TO])
    return None


def _pairs_by_shape(rows: list[Row], known: set[str]) -> tuple[Row, int, int] | None:
    """Two columns of labels, where a matrix has one. Labels that are numbers need a header of three names."""
    body = [row for row in rows if any(map(is_entry, row[1]))]
    if not body:
        return None
    width = max(len(cells) for _, cells in body)
    number, top = [(body[0][0] - 1, []), *(row for row in rows if row[0] < body[0][0])][-1]
    held = [[cell_at(cells, column) for _, cells in body] for column in range(min(width, 50))]

    def is_label(cell: str) -> bool:
        return folded(cell) in known or is_pattern(cell)

    named = bool(top) and not any(map(is_label, top))
    labelled = [
        column
        for column, cells in enumerate(held)
        if any(map(is_label, cells))
        and (
            2 * sum(not is_entry(cell) and cell not in _BLANKS for cell in cells) > len(cells)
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
    if len(known.intersection(map(folded, top))) >= 2:
        return None
    return (number, top + [""] * (width - len(top))), labelled[0], labelled[1]


def _value_column(table: Table, field: str, options: ReadOptions) -> Column:
    """The one that is named for the field, or else the one that alone could hold it."""
    numeric = [column for column in table.columns if any(map(is_entry, column.cells))]
    free = [column for column in numeric if not column.field]
    if field == "setup":
        free = [column for column in free if not column.says(COST_WORDS)]
        likely = [column for column in free if hints.time_unit(column.name) or column.says(SETUP_WORDS)]
        spare = [
            column for column in numeric if column.field == ACCOUNTED
        ]  # ignored for the job table's sake
    else:
        likely = [column for column in free if column.says(COST_WORDS)]
        free = [column for column in free if not hints.time_unit(column.name)]
        alone = table.source not in map(str, options.tables("setups"))
        spare = [column for column in table.holding("setup") if alone and not hints.time_unit(column.name)]
    found = [column] if (column := table.get(field)) else likely or free or spare
    if len(found) != 1:
        among = f" among {listed(found)}" if found else ""
        other = "" if found or field != "setup" else ", or give costs with --setup-costs"
        raise table.error(
            f"cannot tell the column {field}{among}; name it with --column {field}=HEADER{other}"
        )
    found[0].field = field
    return found[0]


def read_pairs(header: Header, field: str, wanted: dict[str, set[str]], options: ReadOptions) -> SetupTable:
    """The column of `setup` or `setup_cost`, in the rows that have a `wanted` value, or none, in a column."""
    head = header.head()
    chosen = {each: values for name, values in wanted.items() if (each := head.named(name)) in head.unused()}
    units = [
        each for each in head.unused() if each.filled and UNIT_OF.keys() >= set(map(folded, each.filled))
    ]
    value = _value_column(head, field, options)
    ends = [column for end in (FROM, TO) if (column := head.get(end))]
    labels: list[dict[str, int]] = [defaultdict(count().__next__) for _ in ends]  # a new one gets a new code
    codes, numbers = [array("i"), array("i")], array("i")

    def place(index: int) -> str:
        return header.place(numbers[index], value.at)

    def block(rows: Sequence[int], cells: Sequence[Sequence[str]]) -> Block:
        for column, values in chosen.items():
            kept = [not cell or folded(cell) in values for cell in cells[column.at]]
            rows, cells = list(compress(rows, kept)), [list(compress(each, kept)) for each in cells]
        offset, entries = len(numbers), cells[value.at]
        numbers.fromlist(list(rows))
        for end, coded, found in zip(ends, codes, labels, strict=True):
            coded.fromlist(list(map(found.__getitem__, cells[end.at])))
            _refuse_many(len(found), header.sheet)
        if units and field == "setup":
            entries = list(map(with_unit, entries, cells[units[0].at]))
        if not _BLANKS.isdisjoint(entries):
            entries = list(map(_zero_to_itself, entries, cells[ends[0].at], cells[ends[1].at]))
        return entries, lambda index: place(offset + index)

    amounts = _amounts(starmap(block, header.batches()), place, header, value.name, field, options)
    origin_of, target_of = (np.asarray(coded, np.int32) for coded in codes)

    def entries(origin: int, target: int) -> np.ndarray:
        return np.flatnonzero((origin_of == origin) & (target_of == target))

    def grid(values: Floats) -> Floats:
        laid = np.full(tuple(map(len, labels)), np.nan)
        laid[origin_of, target_of] = values
        for clash in np.flatnonzero(laid[origin_of, target_of] != values)[:1]:
            first, *same = entries(origin_of[clash], target_of[clash])
            other = next(entry for entry in same if values[entry] != values[first])
            raise InputError(f"{place(other)}: row {numbers[first]} gives this pair another setup; keep one")
        return laid

    def axis(end: int) -> Axis:
        found = list(map(clean_label, labels[end]))
        return Axis(found, lambda at: header.place(numbers[firsts[end][at]], ends[end].at))

    firsts = [
        np.searchsorted(np.maximum.accumulate(coded), range(MAX_JOBS + 2)) for coded in (origin_of, target_of)
    ]
    if not any(_directions(end.name) or folded(end.name) in ("i", "j") or end.chosen for end in ends):
        head.warn("the first label of a row is taken as the job before; head them from and to")
    for column in head.unused():  # what is read here for the other kind of table is not ignored either
        priced = column.says(COST_WORDS) and options.given("setup_costs")
        if column in (*chosen, *units[:1]) or (priced if field == "setup" else hints.time_unit(column.name)):
            column.field = ACCOUNTED
    head.warn_of_unused("if one is the cost of the setup, give --column setup_cost=HEADER")
    caption = " ".join(column.name for column in (*ends, value))
    return SetupTable(
        header.sheet, axis(0), axis(1), amounts, grid, lambda *at: place(entries(*at)[0]), caption
    )


def read_matrix(
    sheet: Sheet, field: str, known: set[str], jobs: list[str], options: ReadOptions
) -> SetupTable:
    """The matrix of `setup` or of `setup_cost`. One without any labels is for the `jobs` in their order."""
    header, side, columns = _matrix_layout(sheet, known, jobs)
    number, cells = header.number, header.cells
    if not columns:
        fix = "give a matrix with labels along its top and left, or the columns from, to, setup"
        raise InputError(f"{sheet.source}: found no setups; {fix}")
    numbers: list[int] = []
    top = Axis([clean_label(cells[at]) for at in columns], lambda at: sheet.place(number, columns[at]))
    down = Axis([], lambda at: sheet.place(numbers[at], side or 0))
    own_column, pick = LabelIndex(top.labels), itemgetter(*columns, 0)
    if side is None or len(dict(sheet.head()).get(number, "")) < 2:
        warn(
            f"{sheet.source}: labels are missing, so both rows and columns are taken as {listed(top.labels)}"
        )
    for at in sorted(set(range((side or 0) + 1, len(cells))).difference(columns)):
        if cells[at]:
            warn(f"{sheet.place(number, at)}: ignored {quoted(cells[at])}, which holds no numbers")

    def place(row: int, column: int) -> str:
        return header.place(numbers[row], columns[column])

    def blocks() -> Iterator[Block]:
        for number, row in header.body():
            if _is_note(row, known):
                if not _directions("".join(row)):
                    warn(f"{sheet.row_place(number)}: ignored, as it holds no numbers")
                continue
            label = cell_at(top.labels, len(numbers)) if side is None else clean_label(cell_at(row, side))
            down.labels.append(label)
            numbers.append(number)
            _refuse_many(max(len(numbers), len(columns)), sheet)
            values = list(pick(row + [""] * (len(cells) - len(row))))[:-1]
            own = own_column.find(label)
            if (
                own is not None
                and values[own] in _BLANKS
                and (folded(label) in known or not is_pattern(label))
            ):
                values[own] = "0"
            yield values, partial(place, len(numbers) - 1)

    corner = (
        "" if side is None else " ".join(cells[: side + 1] if side < columns[0] else [cells[side]]).strip()
    )
    where = sheet.place(number, side or 0)
    if field == "setup" and hints.says(corner, COST_WORDS):
        raise InputError(f"{where}: these seem to be costs; give them with --setup-costs")
    amounts = _amounts(blocks(), lambda at: place(*divmod(at, len(columns))), header, corner, field, options)

    def grid(values: Floats) -> Floats:
        return values.reshape(len(numbers), len(columns))

    margin = [cell for at, row in sheet.head() if at > number for cell in row[: columns[0]]]
    rows = _rows_are(header, corner, [cell for cell in margin if folded(cell) not in known], columns[0])
    if rows is None and not np.array_equal(grid(amounts.values), grid(amounts.values).T):
        fix = "write from \\ to if a row is the job before, or to \\ from if it is the job after"
        raise InputError(f"{where}: {quoted(corner)} may name the rows or the columns; {fix}")
    if rows == TO:
        return SetupTable(
            sheet, top, down, amounts, lambda each: grid(each).T, lambda a, b: place(b, a), corner
        )
    return SetupTable(sheet, down, top, amounts, grid, place, corner)


def _is_note(row: list[str], known: set[str]) -> bool:
    filled = list(islice(filter(None, row), 2))
    return len(filled) == 1 and folded(filled[0]) not in known and not is_entry(filled[0])


def _matrix_layout(sheet: Sheet, known: set[str], jobs: list[str]) -> _Layout:
    """The header is the first row with two known labels, or else the last one above the numbers."""

    def is_top(cells: list[str]) -> bool:
        return len(known.intersection(map(folded, cells))) + sum(map(is_pattern, cells[1:])) >= min(
            2, len(known)
        )

    wide = [row for row in sheet.head() if len(row[1]) > 1 and not _is_note(row[1], known)]
    titles = list(takewhile(lambda row: not any(map(is_entry, row[1])), wide))
    number, cells = next((row for row in wide if is_top(row[1])), (titles[-1:] or wide or [(0, [])])[0])
    if not (titles and is_top(titles[-1][1])) and (
        bare := _without_top(sheet, wide[len(titles) :], known, jobs)
    ):
        return bare
    body = [row for at, row in sheet.head() if at > number and not _is_note(row, known)]
    if not body or not cells:
        return Header(sheet, number, cells, {}), 0, []
    width, left = max(map(len, body)), next(at for at, cell in enumerate(body[0]) if cell)

    def held(column: int) -> list[str]:
        return [folded(cell_at(row, column)) for row in body]

    def labels_in(column: int) -> int:
        return len(known.intersection(held(column)))

    def is_text(column: int) -> bool:
        return not any(is_entry(cell_at(row, column)) for row in body)

    first = next(at for at, cell in enumerate(cells) if cell)
    numeric = all(is_entry(cell) or cell in _BLANKS for row in body for cell in (*row[: first + 1], row[-1]))
    # A first column of numbers holds labels if it repeats those on top, but for a first job's row.
    others = set(held(first)) - set(map(folded, cells[first + 1 :]))
    if (
        numeric
        and first <= left
        and width <= len(cells)
        and (folded(cells[first]) in known or len(others) > 1)
    ):
        rows = sum(not _is_note(row, known) for _, row in sheet.below(number))
        if rows == len(cells) - first and not _directions(cells[-1]):
            return Header(sheet, number, cells, {}), None, list(range(first, len(cells)))
    cornerless = width > len(cells) and folded(cell_at(cells, left)) in {*known, *held(left)}
    if cornerless and labels_in(left) >= labels_in(width - 1):
        cells = ["", *cells]
    while len(cells) < width and (is_text(len(cells)) or labels_in(len(cells)) > labels_in(left)):
        cells = [*cells, ""]
    named = [at for at in range(left, len(cells)) if folded(cells[at]) in known]
    outside = [at for at in range(left, len(cells)) if not named or not named[0] <= at <= named[-1]]
    sides = [
        at
        for at in outside
        if at == left or (labels_in(at) and not is_entry(cells[at])) or _directions(cells[at])
    ]
    side = max(sides, key=lambda at: (labels_in(at), is_text(at)), default=left)
    span = range(left, side) if named and side > named[-1] else range(side + 1, len(cells))
    columns = [at for at in span if at in named or is_pattern(cells[at]) or not is_text(at)]
    return Header(sheet, number, cells, {}), side, columns


def _without_top(sheet: Sheet, rows: list[Row], known: set[str], jobs: list[str]) -> _Layout | None:
    """A square of numbers with a diagonal of zeros, which has labels on its left alone, or none."""
    for side in (0, 1) if rows and rows[0][1][0] else ():
        diagonal = [cell_at(cells, at + side) for at, (_, cells) in enumerate(rows)]
        if all(cell in _BLANKS or not cell.strip("0.,") for cell in diagonal):
            top, width = rows[0][0] - 1, max(len(cells) for _, cells in rows)
            labels = [cells[0] for _, cells in sheet.below(top)] if side or width == len(jobs) else []
            if len(labels) == width - side and (not side or known.intersection(map(folded, labels))):
                header = Header(sheet, top, ["", *labels] if side else jobs, {})
                return header, 0 if side else None, list(range(side, width))
    return None


def _rows_are(header: Header, corner: str, margin: list[str], first_column: int) -> str | None:
    """FROM or TO, by the corner or else by the captions around the matrix. None if that is left open."""
    ends, where = _directions(corner), header.sheet.row_place(header.number)
    if len(ends) == 2 or _rows_by_axis(corner):
        return _rows_by_axis(corner) or ends[0]
    halves = [_directions(half) for half in re.split(r"[\\/]", corner)]
    if len(halves) == 2 and len(ends) == 1 and not all(halves):  # as in `product \ next`
        return ends[0] if halves[0] else _opposite(ends[0])
    above = [cells for number, cells in header.sheet.head() if number < header.number]
    for title in (" ".join(cells) for cells in above):
        if len(_directions(title)) == 2 and (rows := _rows_by_axis(title)):
            return rows
    top = above[-1][max(1, first_column) :] if above else []
    beside = [found for cell in margin if len(cell.split()) <= 3 and len(found := _directions(cell)) == 1]
    over = _directions(
        " ".join(cell for cell in top if len(cell.split()) <= 3 and not re.search(r": *\w", cell))
    )
    if beside or (len(over) == 1 and over != ends):
        ends = beside[0] if beside else [_opposite(over[0])]
    elif folded(corner).strip(": ") in ("to", "para", "nach"):
        return None
    elif re.fullmatch(r"i\W*j|j\W*i", folded(corner)):
        ends = [FROM if folded(corner)[0] == "i" else TO]
    if ends == [TO]:
        warn(f"{where}: by its captions, a row is the job that comes after; if not, write from \\ to")
    elif not ends and "\\" in corner:
        warn(f"{where}: a row is taken as the job before; if not, write to \\ from")
    return ends[0] if ends else FROM


def _directions(text: str) -> list[str]:
    """FROM and TO as a caption names them, in order, but not the `to` of `time to change`."""
    found = words(text)
    ends = [_DIRECTIONS.get(word) for word in found]
    paired = {"from", "to"} <= set(found)
    named = [
        end
        for at, (word, end) in enumerate(zip(found, ends, strict=True))
        if end
        and (
            word not in ("de", "to", "para")
            or paired
            or at in (0, len(found) - 1)
            or ends[at + 1]
            or FROM in ends[:1]
        )
        and not (word == "de" and found[at + 1 : at + 2] in (["destino"], ["origem"]))
    ]
    return list(dict.fromkeys(named))


def _rows_by_axis(text: str) -> str | None:
    """What the rows are, if a caption says so by arrows or in words, as in `from (column) to (row)`."""
    ends = _directions(text)
    arrows = re.sub("[\u2193\u2b07\u25bc]", " rows ", text)
    if arrows != text or len(ends) == 1:  # an arrow alone between two words only says `to`
        arrows = re.sub("[\u2192\u27a1\u25ba]|->", " columns ", arrows)
    found = words(arrows)
    axes = list(dict.fromkeys(_AXES[word] for word in found if word in _AXES))
    if not axes or not ends:
        return None
    end = ends[0]
    if len(axes) < len(ends):  # the axis goes with the direction before it, or else the one after
        before = _directions(" ".join(found[: next(at for at, word in enumerate(found) if word in _AXES)]))
        end = before[-1] if before else end
    return end if axes[0] == "rows" else _opposite(end)


def _opposite(end: str) -> str:
    return TO if end == FROM else FROM
