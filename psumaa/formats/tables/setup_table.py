"""Setups as a labelled matrix or as `from, to, setup` rows, by job or by family."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count, islice, starmap

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.sheet import Row, Sheet, cell_at
from psumaa.formats.tables.header import Header, find_header
from psumaa.formats.tables.job_table import Jobs
from psumaa.formats.tables.names import SETUP_NAMES, time_unit, words
from psumaa.formats.text.cells import LabelIndex, clean_label, folded
from psumaa.formats.text.files import quoted, warn
from psumaa.formats.text.numbers import DASHES, Block, Floats, read_floats
from psumaa.limits import MAX_JOBS

_BLANKS = DASHES | {""}  # stand for 0 from a label to itself
_KIND_WORDS = {"job": {"job", "jobs", "tarefa", "tarefas"}, "family": {"family", "familia", "familias"}}


@dataclass(frozen=True)
class _Table:
    """Setups under the table's own labels. A pair that it lacks is NaN."""

    origins: list[tuple[str, str]]  # each label, and where it first stands
    targets: list[tuple[str, str]]
    values: Floats
    place: Callable[[int, int], str]
    captions: list[str]


def looks_like_setups(sheet: Sheet, jobs: Jobs, options: ReadOptions) -> bool:
    """Whether the sheet has the header of either form."""
    return bool(_pairs_header(sheet, jobs, options) or _matrix_header(sheet, jobs))


def read_setups(sheet: Sheet, jobs: Jobs, options: ReadOptions) -> Floats:
    """The setup from each job to each job."""
    header = _pairs_header(sheet, jobs, options)
    table = _read_pairs(header, options) if header else _read_matrix(sheet, jobs, options)
    for unit in filter(None, map(time_unit, table.captions)):
        if jobs.unit and unit != jobs.unit:
            raise InputError(f"{sheet.source}: setups are in {unit}, and jobs in {jobs.unit}; use one unit")
    if (table.values < 0).any():
        place = table.place(*np.argwhere(table.values < 0)[0])
        raise InputError(f"{place}: the setup is negative; use 0 or more")
    kind = _kind(table, jobs, sheet.source)
    of_job = _respelled(jobs.families, table) if jobs.families and kind == "family" else jobs.labels
    index = LabelIndex(list(dict.fromkeys(of_job)))
    setup = _by_label(table, index, kind, options, sheet.source)
    if kind == "family":
        family = np.array([index.find(label) for label in of_job])
        return setup[np.ix_(family, family)]
    if setup.diagonal().any():
        warn(f"{sheet.source}: ignored the setups from a job to itself; use initial_setup for a first job")
        np.fill_diagonal(setup, 0)
    if jobs.families:
        warn(f"{jobs.source}: ignored the families, as the setups are given by job")
    return setup


def _respelled(families: list[str], table: _Table) -> list[str]:
    """`White` and `white` are one family, unless the setup table tells them apart."""
    index = LabelIndex(list(dict.fromkeys(label for label, _ in table.origins)))
    return [family if (found := index.find(family)) is None else index.labels[found] for family in families]


def _known_labels(jobs: Jobs) -> set[str]:
    return set(map(folded, {*jobs.labels, *(jobs.families or ())}))


def _pairs_header(sheet: Sheet, jobs: Jobs, options: ReadOptions) -> Header | None:
    header = find_header(sheet, SETUP_NAMES, options)
    if not header or len(set(header.fields.values())) < 3:
        return None
    names = {folded(header.cells[column]) for column in header.fields}
    return None if len(names & _known_labels(jobs)) >= 2 else header


def _matrix_header(sheet: Sheet, jobs: Jobs) -> Row | None:
    """The first row with two known labels, or with the only family."""
    known = _known_labels(jobs)
    enough = min(2, len(set(jobs.families or jobs.labels)))
    for number, cells in sheet.head():
        if len(cells) > 1 and len(known.intersection(map(folded, cells))) >= enough:
            return number, cells
    return None


def _read_matrix(sheet: Sheet, jobs: Jobs, options: ReadOptions) -> _Table:
    wide = (row for row in sheet.head() if sum(map(bool, row[1])) > 1)
    number, cells = _matrix_header(sheet, jobs) or next(wide, (0, []))
    below = [row for _, row in islice(sheet.below(number), 2)]
    left = next((column for column, cell in enumerate(below[0]) if cell), 0) if below else len(cells)
    if (
        below
        and max(map(len, below)) == len(cells) + 1
        and folded(cell_at(cells, left)) in _known_labels(jobs)
    ):
        cells = ["", *cells]  # a header without its corner cell
    header = Header(sheet, number, cells, {}, frozenset())
    targets = [(clean_label(cells[at]), sheet.place(number, at)) for at in range(left + 1, len(cells))]
    if not targets:
        raise InputError(
            f"{sheet.source}: found no setups; give a matrix with labels along its top and left, or the "
            "columns from, to, setup"
        )
    own_column = LabelIndex([label for label, _ in targets])
    origins: list[tuple[str, str]] = []
    numbers: list[int] = []

    def place(origin: int, target: int) -> str:
        return header.place(numbers[origin], left + 1 + target)

    def block(number: int, row: list[str]) -> Block:
        origin, label = len(origins), clean_label(cell_at(row, left))
        _refuse_many(origin + 1, len(targets), sheet)
        origins.append((label, sheet.place(number, left)))
        numbers.append(number)
        values = (row + [""] * (len(cells) - len(row)))[left + 1 :]
        own = own_column.find(label)
        if own is not None and values[own] in _BLANKS:
            values[own] = "0"
        return values, lambda target: place(origin, target)

    blocks = (block(*row) for row in header.body())
    values = read_floats(blocks, sheet.notation(options.decimal)).reshape(len(origins), len(targets))
    ends = [SETUP_NAMES.get(word) for word in words(cells[left]) if word in ("from", "to", "de", "para")]
    if ends == ["to", "from"]:  # the corner says that a row is the job that follows
        return _Table(targets, origins, values.T, lambda row, column: place(column, row), [cells[left]])
    return _Table(origins, targets, values, place, [cells[left]])


def _read_pairs(header: Header, options: ReadOptions) -> _Table:
    sheet, columns = header.sheet, header.columns()
    at_from, at_to, at_setup = columns["from"], columns["to"], columns["setup"]
    origins: dict[str, int] = defaultdict(count().__next__)  # a new label gets the next code
    targets: dict[str, int] = defaultdict(count().__next__)
    origin_codes, target_codes, numbers = array("i"), array("i"), array("i")

    def block(rows: Sequence[int], cells: Sequence[Sequence[str]]) -> Block:
        offset, times = len(numbers), cells[at_setup]
        numbers.fromlist(list(rows))
        origin_codes.fromlist(list(map(origins.__getitem__, cells[at_from])))
        target_codes.fromlist(list(map(targets.__getitem__, cells[at_to])))
        _refuse_many(len(origins), len(targets), sheet)
        if not _BLANKS.isdisjoint(times):
            times = [
                "0" if time in _BLANKS and folded(origin) == folded(target) else time
                for origin, target, time in zip(cells[at_from], cells[at_to], times, strict=True)
            ]
        return times, lambda index: header.place(numbers[offset + index], at_setup)

    times = read_floats(starmap(block, header.batches()), sheet.notation(options.decimal))
    origin_of, target_of = np.asarray(origin_codes), np.asarray(target_codes)
    values = np.full((len(origins), len(targets)), np.nan)
    values[origin_of, target_of] = times

    def entries(origin: int, target: int) -> np.ndarray:
        return np.flatnonzero((origin_of == origin) & (target_of == target))

    for clash in np.flatnonzero(values[origin_of, target_of] != times)[:1]:
        same = entries(origin_of[clash], target_of[clash])
        other = same[(times[same] != times[same[0]]).argmax()]
        raise InputError(
            f"{header.place(numbers[other], at_setup)}: row {numbers[same[0]]} gives this pair "
            "another setup; keep one of them"
        )
    header.warn_of_unknown()

    def placed(labels: dict[str, int], code_of: np.ndarray, column: int) -> list[tuple[str, str]]:
        firsts = np.searchsorted(np.maximum.accumulate(code_of), np.arange(len(labels)))
        places = (header.place(numbers[first], column) for first in firsts)
        return list(zip(map(clean_label, labels), places, strict=True))

    def place(origin: int, target: int) -> str:
        return header.place(numbers[entries(origin, target)[0]], at_setup)

    captions = [header.cells[column] for column in columns.values()]
    return _Table(
        placed(origins, origin_of, at_from), placed(targets, target_of, at_to), values, place, captions
    )


def _refuse_many(origins: int, targets: int, sheet: Sheet) -> None:
    if max(origins, targets) > MAX_JOBS:
        raise InputError(f"{sheet.source}: there are more than {MAX_JOBS:,} labels; keep only those in use")


def _kind(table: _Table, jobs: Jobs, source: str) -> str:
    """Whether the labels are jobs or families."""
    if not jobs.families or jobs.families == jobs.labels:
        return "job"
    labels = {folded(label) for label, _ in (*table.origins, *table.targets)}
    wanted = {"family": set(map(folded, jobs.families)), "job": set(map(folded, jobs.labels))}
    covered = [kind for kind in wanted if wanted[kind] <= labels]
    if len(covered) < 2:
        return max(wanted, key=lambda kind: len(wanted[kind] & labels) / len(wanted[kind] | labels))
    said = set(words(" ".join(table.captions)))
    named = [kind for kind in wanted if said & _KIND_WORDS[kind]]
    if len(named) != 1:
        raise InputError(
            f"{source}: the labels fit both the jobs and the families; say which by writing from_job or "
            "from_family in the header's first cell"
        )
    return named[0]


def _by_label(table: _Table, index: LabelIndex, kind: str, options: ReadOptions, source: str) -> Floats:
    """The table's values in the order of `index`, with every pair there."""
    rows, origins = _matched(table.origins, index, kind, options)
    columns, targets = _matched(table.targets, index, kind, options)
    setup = np.full((len(index.labels),) * 2, np.nan)
    np.fill_diagonal(setup, 0)
    given = np.zeros(setup.shape, bool)
    for row, origin in zip(rows, origins, strict=True):
        values = table.values[row, columns]
        known = ~np.isnan(values)
        at, values = targets[known], values[known]
        clash = given[origin, at] & (setup[origin, at] != values)
        setup[origin, at], given[origin, at] = values, True
        clash |= setup[origin, at] != values
        if clash.any():
            raise InputError(
                f"{table.place(row, columns[known][clash.argmax()])}: the setup from {kind} "
                f"{index.labels[origin]} to {index.labels[at[clash.argmax()]]} is given twice; keep one"
            )
    missing = np.isnan(setup)
    if missing.any():
        before, after = (index.labels[at] for at in divmod(int(missing.argmax()), len(setup)))
        more = f" (and {missing.sum() - 1} more pairs)" if missing.sum() > 1 else ""
        raise InputError(
            f"{source}: there is no setup from {kind} {quoted(before)} to {quoted(after)}{more}; "
            "add a row or column for it, with 0 for none"
        )
    return setup


def _matched(
    labels: list[tuple[str, str]], index: LabelIndex, kind: str, options: ReadOptions
) -> tuple[np.ndarray, np.ndarray]:
    """The positions of the labels that are in use, and the job or family of each."""
    pairs = []
    for position, (label, place) in enumerate(labels):
        found = index.find(label)
        if not label:
            raise InputError(f"{place}: the cell is empty; give the name of a {kind}")
        if found is not None:
            pairs.append((position, found))
        elif not options.skip_unused_setups:
            examples = ", ".join(map(quoted, index.labels[:3]))
            raise InputError(
                f"{place}: {quoted(label)} is no {kind} of the job table, which has {examples}"
                f"{', ...' * (len(index.labels) > 3)}; correct it, or give --skip-unused-setups"
            )
    positions, found_at = np.array(pairs, int).reshape(-1, 2).T
    return positions, found_at
