"""The text formats of the published sets. Each has a test of whether a file fits, a reader, and a row in
FORMATS at the end.
"""

import math
import re
from bisect import bisect_right
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, chain, dropwhile, islice, takewhile
from typing import Any, NamedTuple

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.build import (
    JOB_FIELDS,
    build_instance,
    decimals,
    job_count,
    job_texts,
    matrix_texts,
    refuse_repeats,
    require_decimals,
    require_rules_held,
)
from psumaa.formats.sheets.sheet import without_empty_end
from psumaa.formats.source import Source
from psumaa.formats.text.files import NotAnInstance, filled_lines, quoted, warn
from psumaa.formats.text.numbers import DASHES, Block, Floats, Notation, Place, is_number, read_floats
from psumaa.instance import Instance
from psumaa.limits import MAX_VALUE

Line = tuple[int, str]

NAME_THE_NUMBERS = (
    "write what each row or column holds, such as processing_time, due_date or weight, before or above it"
)


class TextFile(NamedTuple):
    """A file, and which of its instances are wanted: those of some `sizes`, or the `pick` K or K and H."""

    text: str
    source: str
    name: str
    decimal: str | None
    sizes: Container[int] | None
    pick: Sequence[str]

    def lines(self) -> Iterator[Line]:
        return filled_lines(self.text, self.source)

    def head(self, count: int) -> list[list[str]]:
        """The words of the first lines, if they begin with a whole number."""
        head = [line.split() for _, line in islice(self.lines(), count)]
        return head if head and head[0][0].isdecimal() else [[]]

    def numbers(self, lines: Iterable[Line] | None = None) -> tuple[Floats, Place]:
        """All in the file or on some lines, apart by white space, and the place of the one at an index."""
        rows = list(self.lines() if lines is None else lines)

        def place(index: int) -> str:
            ends = list(accumulate(len(line.split()) for _, line in rows))
            return f"{self.source}, line {rows[bisect_right(ends, index)][0]}"

        words = " ".join([line for _, line in rows]).split()
        return read_floats([(words, place)], Notation(self.decimal)), place

    def wants(self, n: int) -> bool:
        return self.sizes is None or n in self.sizes

    def picked(self, problems: list[Floats]) -> Iterator[tuple[int, Floats]]:
        """The problems that are wanted, with their numbers from 1. Each has a column a job."""
        numbers = range(1, len(problems) + 1)
        if self.pick and self.pick[0].lstrip("0") not in map(str, numbers):
            raise InputError(
                f"{self.source}: there is no instance {self.pick[0]}; give a number from 1 to {len(problems)}"
            )
        chosen = map(int, self.pick[:1] or numbers)
        return ((k, problems[k - 1]) for k in chosen if self.wants(problems[k - 1].shape[1]))

    def instance(
        self, columns: Iterable[Floats], pick: str = "", keywords: Any = None, **more: Floats
    ) -> Instance:
        """From the columns of JOB_FIELDS, more fields of numbers, and other keywords of `Instance`."""
        numbers = dict(zip(JOB_FIELDS, columns, strict=True)) | more
        return build_instance(numbers, name=self.name + pick, source=self.source + pick, **keywords or {})


def _in_line(source: str, number: int) -> Place:
    return lambda at: f"{source}, line {number}, column {at + 1}"


# ---- Gomes Jr.: n, then n rows of `id p E T alpha beta`, then the setup matrix by id (row = from).
# A job never follows itself, so the diagonal holds its setup as the first job.

_JOB_WIDTH = 1 + len(JOB_FIELDS)
_PADDING = ' \t;,"'  # what a spreadsheet puts around a short row


def _is_dat(file: TextFile) -> bool:
    """One number, and then rows of six that mostly begin with an id. A matrix of six by six does not."""
    count, *rows = [line for _, line in islice(_dat_lines(file), 1 + _JOB_WIDTH)] or [""]
    firsts = [cells[0] for row in rows if len(cells := _cells(row, _JOB_WIDTH)) == _JOB_WIDTH]
    ids, count = [job for job in map(_job_id, firsts) if job is not None], count.strip(_PADDING)
    fitting = set(ids) if ids == sorted(set(ids)) else {job for job in ids if job <= (_job_id(count) or 0)}
    cut_off = len(rows) == 1 and rows[0].split()[0] == "1"
    return len(_cells(count, 2)) == 1 and (2 * len(fitting) > len(firsts) or cut_off)


def _read_dat(file: TextFile) -> Iterator[Instance]:
    source, lines = file.source, _dat_lines(file)
    number, first = next(lines)
    n = job_count(first.strip(_PADDING), f"{source}, line {number}")
    if not file.wants(n):
        return
    jobs = [(_cells(line, _JOB_WIDTH), f"{source}, line {number}") for number, line in islice(lines, n)]
    ids, rest = _job_ids(jobs, n, source), list(lines)
    blocks: list[Block] = [
        (cells[1:], lambda at, place=place: f"{place}, column {at + 2} ({JOB_FIELDS[at]})")  # type: ignore[misc]
        for cells, place in jobs
    ]
    setup = _plain_matrix(rest, n)
    values = read_floats(
        chain(blocks, _matrix_rows(rest, n, source) if setup is None else ()), Notation(file.decimal)
    )
    columns, rows = np.split(values, [n * len(JOB_FIELDS)])
    setup, order = rows.reshape(n, n) if setup is None else setup, np.argsort(ids)
    if setup.diagonal().min() < 0:
        raise InputError(
            f"{source}: the diagonal of the setup matrix is negative in row {setup.diagonal().argmin() + 1}; "
            "put 0 there, or the job's setup when it comes first"
        )
    instance = build_instance(
        dict(zip(JOB_FIELDS, columns.reshape(n, -1)[order].T, strict=True))
        | {"setup": setup, "initial_setup": setup.diagonal()},
        name=file.name,
        source=source,
        labels=[str(ids[row]) for row in order],
        job_place=lambda job: jobs[order[job]][1],
    )
    if max(ids) > n:
        warn(f"{source}: the first column is read as job ids, though it does not count the jobs")
    if instance.initial_setup.any():
        warn(f"{source}: the diagonal of the setup matrix is read as first-job setups; make it 0 for none")
    yield instance


def dat_text(instance: Instance, target: str) -> str:
    """The instance as a .dat file."""
    require_rules_held(instance, target, instance.extensions)
    ids, scales = list(instance.labels), require_decimals(instance, target)
    if ids != [str(job) for job in sorted(_job_id(label) or 0 for label in ids)]:
        warn(f"{target}: a .dat file has no labels, so the jobs are numbered from 1 in their order")
        ids = [str(job + 1) for job in range(len(ids))]
    fields = job_texts(instance, scales)
    initial = fields.pop("initial_setup", ["0"] * len(ids))
    rows = [str(len(ids)), *map("\t".join, zip(ids, *fields.values(), strict=True))]
    for job, row in enumerate(matrix_texts(instance, "setup", scales)):
        row[job] = initial[job]
        rows.append("\t".join(row))
    return "\n".join([*rows, ""])


def _dat_lines(file: TextFile) -> Iterator[Line]:
    """Without title rows, and without rows that hold only separators."""

    def is_title(line: Line) -> bool:
        words = re.split(r"[\s;,]+", line[1].strip(_PADDING))
        return not all(is_number(word) or word.lower() in ("nan", "inf", "infinity") for word in words)

    return dropwhile(is_title, (line for line in file.lines() if line[1].strip(_PADDING)))


def _cells(line: str, width: int) -> list[str]:
    """Split at semicolons, else at white space, else at what gives `width` cells."""
    if ";" in line:
        return _trimmed(line.split(";"))
    cells = line.replace('"', "").split()
    if len(cells) == width and ", " not in line and not line.endswith(","):
        return cells
    others = (_trimmed(re.findall(cell, line)) for cell in ("[^\t]+", "[^ \t]+", r'\s*+"[^"]*"\s*|[^,]+'))
    return next((other for other in others if len(other) == width), cells)


def _trimmed(cells: list[str]) -> list[str]:
    return without_empty_end([cell.strip().strip('"') for cell in cells])


def _job_id(cell: str) -> int | None:
    match = re.fullmatch(r"([0-9]{1,18})(?:[.,]0{1,2})?", cell)
    return int(match[1]) if match else None


def _job_ids(jobs: list[tuple[list[str], str]], n: int, source: str) -> list[int]:
    ids = []
    for row, (cells, place) in enumerate(jobs, 1):
        if len(cells) != _JOB_WIDTH:
            raise InputError(
                f"{place}: job row {row} of {n} has {len(cells)} values; "
                "give six (id p E T alpha beta), and check the number of jobs at the top"
            )
        if (job := _job_id(cells[0])) is None:
            raise InputError(f"{place}, column 1: {quoted(cells[0])} is not a job id; number the jobs from 1")
        ids.append(job)
    if len(ids) < n:
        raise InputError(f"{source}: the file ends after {len(ids)} of {n} jobs; it may be cut off")
    refuse_repeats(ids, lambda row: f"{jobs[row][1]}, column 1")
    if max(ids) > n and ids != sorted(ids):
        raise InputError(
            f"{jobs[ids.index(max(ids))][1]}, column 1: job {max(ids)} has no row in the setup matrix; "
            f"number the jobs from 1 to {n}"
        )
    return ids


def _plain_matrix(lines: list[Line], n: int) -> Floats | None:
    """The usual matrix, of whole numbers and a line a row, which numpy reads several times as fast."""
    if len(lines) == n and not any(line.encode().translate(None, b"0123456789 \t") for _, line in lines):
        with suppress(ValueError):
            matrix = np.loadtxt([line for _, line in lines], ndmin=2)
            return matrix if matrix.shape == (n, n) and matrix.max() < MAX_VALUE else None
    return None


def _matrix_rows(lines: list[Line], n: int, source: str) -> Iterator[Block]:
    """The matrix, line by line. A row may be wrapped over several lines."""
    row = filled = first_line = first_width = 0
    for number, line in lines:
        if row == n:
            raise InputError(
                f"{source}, line {number}: more follows the {n} rows of the setup matrix; check the "
                "number of jobs. First-job setups go on the diagonal, and anything else needs a job table"
            )
        cells = _cells(line, n)
        if not filled:
            first_line, first_width = number, len(cells)
        if 0 <= row - filled < len(cells) and cells[row - filled] in DASHES:
            cells[row - filled] = "0"
        filled += len(cells)
        if filled > n:
            break
        yield cells, _in_line(source, number)
        if filled == n:
            row, filled = row + 1, 0
    if filled:
        raise InputError(
            f"{source}, line {first_line}: row {row + 1} of the setup matrix has {first_width} values; "
            f"give {n}, and check that the file is not cut off"
        )
    if row < n:
        raise InputError(
            f"{source}: the setup matrix ends after {row} of {n} rows; add the rest, as the file is cut off"
        )


# ---- Cicirello's weighted tardiness with setups: labelled sections, and jobs counted from 0

_HEADINGS = ("Process Times:", "Weights:", "Duedates:", "Setup Times:", "End Problem Specification")


def _wtsds_size(file: TextFile) -> Any:
    return re.search(r"Problem Size:[^\S\n]*(\S*)", file.text[:2000], re.IGNORECASE)


def _read_wtsds(file: TextFile) -> Iterator[Instance]:
    source, n = file.source, job_count(_wtsds_size(file)[1], f"{file.source}, Problem Size")
    if not file.wants(n):
        return
    *columns, (triples, place) = map(file.numbers, _sections(file))
    for heading, (values, _) in zip(_HEADINGS, columns, strict=False):
        if len(values) != n:
            raise InputError(f"{source}: {heading!r} has {len(values)} values; give one for each of {n} jobs")
    if len(triples) != 3 * n * n:
        raise InputError(
            f"{source}: 'Setup Times:' has {len(triples)} values; give {n * n} rows of `from to setup`, "
            "one for each pair of jobs and one from -1 for each job"
        )
    before, after, time = triples.reshape(-1, 3).T
    wrong = ~np.isin(before, np.arange(-1, n)) | ~np.isin(after, np.arange(n)) | (before == after)
    if wrong.any():
        raise InputError(
            f"{place(3 * int(wrong.argmax()))}: this is no pair of jobs; give two different numbers "
            f"from 0 to {n - 1}, or -1 and a job"
        )
    setup = np.full((n + 1, n), np.nan)  # with the first-job setups on top
    np.fill_diagonal(setup[1:], 0)
    setup[before.astype(int) + 1, after.astype(int)] = time
    if np.isnan(setup).any():
        row, column = np.argwhere(np.isnan(setup))[0]
        raise InputError(f"{source}: there is no setup from {row - 1} to {column}; list each pair once")
    processing, weight, due = (values for values, _ in columns)
    jobs, labels = (processing, due, due, np.zeros(n), weight), list(map(str, range(n)))
    yield file.instance(jobs, keywords={"labels": labels}, setup=setup[1:], initial_setup=setup[0])


def _sections(file: TextFile) -> list[list[Line]]:
    headings = {heading.lower(): heading for heading in _HEADINGS}
    sections: dict[str, list[Line]] = {}
    current: list[Line] = []
    for number, line in file.lines():
        heading = line[0].isalpha() and headings.get(" ".join(line.lower().split()))
        if not heading:
            current.append((number, line))
        elif heading in sections:
            raise InputError(
                f"{file.source}, line {number}: {heading!r} is repeated; give one instance a file"
            )
        else:
            current = sections[heading] = []
    if missing := [heading for heading in _HEADINGS if heading not in sections]:
        raise InputError(f"{file.source}: there is no line {missing[0]!r}; the file may be cut off")
    return [sections[heading] for heading in _HEADINGS[:-1]]


# ---- OR-Library's weighted tardiness: for each instance n processing times, n weights and n due dates

_WT_COUNT = 125  # of instances in each published file


def _wt_size(file: TextFile) -> int | None:
    """By the file's name, or else by the length of the three published files. No count stands on top."""
    head = file.head(2)
    if not head[0] or len(head[0]) == 1 < len(head[-1]):
        return None
    if named := re.search(r"(?<![a-z])wt[-_]?([0-9]+)", file.name, re.IGNORECASE):
        return job_count(named[1], f"{file.source}, in its name")
    return {_WT_COUNT * 3 * n: n for n in (40, 50, 100)}.get(len(file.text.split(maxsplit=10**5)))


def _require_wt_order(file: TextFile, problems: Floats, whose: str) -> None:
    n, (times, weights, dues) = problems.shape[2], problems.sum(axis=(0, 2))
    row_a_job = n != 3 and all(len(words) == 3 for words in file.head(n + 1))
    if row_a_job or max(times, weights) > dues or (len(problems) == 1 and weights > 2 * times):
        raise InputError(
            f"{file.source}: these do not look like {n} processing times, {n} weights and {n} due dates in "
            f"that order, as in {whose} files; {NAME_THE_NUMBERS}"
        )


def _read_wt(file: TextFile) -> Iterator[Instance]:
    source, n, (values, _) = file.source, _wt_size(file) or 1, file.numbers()
    if len(values) % (3 * n):
        raise InputError(
            f"{source}: instance {len(values) // (3 * n) + 1} has {len(values) % (3 * n)} of the "
            f"{3 * n} numbers that {n} jobs need; the file may be cut off, or in a format that psumaa does "
            f"not know. If so, {NAME_THE_NUMBERS}"
        )
    problems = values.reshape(-1, 3, n)
    _require_wt_order(file, problems, "OR-Library's")
    if len(problems) != _WT_COUNT:  # a name such as wt6.txt does not show the order
        warn(f"{source}: read as processing times, then weights, then due dates; if not, {NAME_THE_NUMBERS}")
    for k, (processing, weight, due) in file.picked(list(problems)):
        yield file.instance((processing, due, due, np.zeros(n), weight), f":{k}")


# ---- Geiger's weighted tardiness: n, and then one such instance, in three rows


def _is_geiger(file: TextFile) -> bool:
    """Three rows of three could as well be a row a job. A file of the set's name may be cut off."""
    count, *rows = file.head(5)
    n, widths = _job_id(count[0]) if len(count) == 1 else None, list(map(len, rows))
    named = re.fullmatch(rf"(?i)wt_{n}_\d+", file.name)
    return n != 3 and (widths == [n] * 3 or bool(named and widths[:1] == [n]))


def _read_geiger(file: TextFile) -> Iterator[Instance]:
    values, place = file.numbers()
    n = job_count(f"{values[0]:.15g}", place(0))
    if [len(words) for words in file.head(5)] != [1, n, n, n]:
        raise InputError(
            f"{file.source}: give three rows of {n} numbers after the count: processing times, weights and "
            f"due dates. The file may be cut off, or in another format. If so, {NAME_THE_NUMBERS}"
        )
    _require_wt_order(file, problems := values[1:].reshape(1, 3, n), "Geiger's")
    processing, weight, due = problems[0]
    if file.wants(n):
        yield file.instance((processing, due, due, np.zeros(n), weight))


# ---- Biskup and Feldmann's common due date: the count of problems, and for each n and n rows of three


def _is_sch(file: TextFile) -> bool:
    widths = list(map(len, file.head(3)))
    return widths == [1, 1, 3] or (widths[0] == 1 and re.match(r"(?i)sch\d", file.name) is not None)


def _read_sch(file: TextFile) -> Iterator[Instance]:
    values, place = file.numbers()
    count, problems, at = max(1, int(values[0])), list[Floats](), 1
    while len(problems) < count:
        n = job_count(f"{values[at]:.15g}", place(at)) if at < len(values) else 1
        if at + 1 + 3 * n > len(values):
            raise InputError(
                f"{file.source}: the file ends within problem {len(problems) + 1} of {count}; "
                "it may be cut off"
            )
        problems.append(values[at + 1 : at + 1 + 3 * n].reshape(n, 3).T)
        at += 1 + 3 * n
    if at < len(values):
        raise InputError(f"{place(at)}: more follows problem {count}; correct the count on the first line")
    for k, (processing, alpha, beta) in file.picked(problems):
        total = Fraction(sum(Decimal(str(time)) for time in processing.tolist()))
        for text in file.pick[1:] or ("0.2", "0.4", "0.6", "0.8"):
            if not re.fullmatch(r"0?[.,][0-9]{1,9}|0|1([.,]0+)?", text):
                raise InputError(
                    f"H is {text}; give the due date's share of the processing time, from 0 to 1"
                )
            h = Decimal(text.replace(",", ".")).normalize()
            due = np.full(len(processing), float(math.floor(Fraction(h) * total)))
            yield file.instance((processing, due, due, alpha, beta), f":{k}:{h:f}")


# ---- OR-Library's aircraft landing, on one runway
# A landing is a job of one unit that starts at the landing time, so the setup is the separation less 1.

_OWN_NUMBERS = 6  # appearance, earliest, target and latest time, and the two rates


def _is_landing(file: TextFile) -> bool:
    first, *rest = file.head(2)
    if first and file.name.lower().startswith("airland"):
        return True
    n = _job_id(first[0]) if list(map(len, [first, *rest])) == [2, _OWN_NUMBERS] else None
    return n is not None and sum(len(line.split()) for _, line in file.lines()) == 2 + n * (_OWN_NUMBERS + n)


def _read_landing(file: TextFile) -> Iterator[Instance]:
    source, (values, place) = file.source, file._replace(decimal=file.decimal or ".").numbers()
    n = job_count(f"{values[0]:.15g}", place(0))
    if not file.wants(n):
        return
    if len(values) != (needed := 2 + n * (_OWN_NUMBERS + n)):
        raise InputError(
            f"{source}: there are {len(values)} numbers, and {n} aircraft need {needed}; "
            "correct the count on the first line, and check that the file is not cut off"
        )
    rows = values[2:].reshape(n, -1)
    earliest, target, latest, *rates = rows[:, 1:_OWN_NUMBERS].T
    separation = rows[:, _OWN_NUMBERS:].copy()
    np.fill_diagonal(separation, 1)
    if decimals(rows[:, 1:4]) or decimals(separation) or separation.min() < 1:
        raise InputError(f"{source}: give whole numbers for the times, and separations of 1 or more")
    for middle in range(n):  # a separation binds every pair, and a setup only neighbours
        if (broken := separation > separation[:, [middle]] + separation[middle]).any():
            first, last = np.argwhere(broken)[0]
            raise InputError(
                f"{source}: aircraft {last + 1} must land {separation[first, last]:.0f} after aircraft "
                f"{first + 1}, which is more than by way of aircraft {middle + 1}. psumaa keeps only "
                "neighbours apart; give separations that obey the triangle inequality"
            )
    jobs = (np.ones(n), target + 1, target + 1, *rates)
    yield file.instance(jobs, setup=separation - 1, release_date=earliest, deadline=latest + 1)


# ---- TSPLIB's sequential ordering: a header, and a matrix of costs in which -1 says that the column's node
# precedes the row's. A node is a job of one unit, with no due date.


def _tsplib_header(file: TextFile) -> dict[str, str]:
    found = re.findall(r"(?m)^[ \t]*([A-Z_]+)[ \t]*:[ \t]*(\S*)", file.text[:2000].upper())
    return dict(found) if any(key in ("DIMENSION", "EDGE_WEIGHT_TYPE") for key, _ in found) else {}


def _read_sop(file: TextFile) -> Iterator[Instance]:
    source, header = file.source, _tsplib_header(file)
    for key, value in (("TYPE", "SOP"), ("EDGE_WEIGHT_FORMAT", "FULL_MATRIX")):
        if header.get(key) != value:
            raise NotAnInstance(f"{source}: of TSPLIB's files, psumaa reads those with {key}: {value}")
    n = job_count(header.get("DIMENSION", ""), f"{source}, DIMENSION")
    if not file.wants(n):
        return
    section = dropwhile(lambda line: not line[1].upper().startswith("EDGE_WEIGHT_SECTION"), file.lines())
    values, place = file.numbers(takewhile(lambda line: line[1].upper() != "EOF", islice(section, 1, None)))
    counted = len(values) > 0 and values[0] == n  # most files repeat the dimension here
    if len(values) != counted + n * n:
        raise InputError(
            f"{source}: EDGE_WEIGHT_SECTION has {len(values) - counted} entries, and {n} nodes need {n * n}; "
            "correct DIMENSION, and check that the file is not cut off"
        )
    for at in np.flatnonzero((values < 0) & (values != -1))[:1].tolist():
        raise InputError(f"{place(at)}: {values[at]:g} is no cost; give 0 or more, or -1 for a precedence")
    matrix, zero, every = values[int(counted) :].reshape(n, n), np.zeros(n), frozenset(range(n))
    np.fill_diagonal(matrix, 0)
    rules = {"precedence": np.argwhere(matrix.T == -1).tolist()}
    instance = file.instance((zero + 1, zero, zero, zero, zero), "", rules, setup_cost=matrix.clip(0))
    yield Source(open_ended={"due_start": every, "due_end": every}).attached(instance)


# ---- Cesaret, Oguz and Salman's order acceptance: rows of release dates, processing times, due dates,
# deadlines, revenues and weights, and then the setups. The first and the last order are dummies.

_ORDER_ROWS = 6


def _order_rows(file: TextFile) -> Iterator[Block]:
    for number, line in file.lines():
        gap = next((gap for gap in ";\t," if gap in line), None)
        if cells := _trimmed(line.split(gap)):
            yield cells, _in_line(file.source, number)


def _is_acceptance(file: TextFile) -> bool:
    """The dummies take no time, and have no revenue."""
    rows = [cells for cells, _ in islice(_order_rows(file), _ORDER_ROWS)]
    dummies = [row[0] for row in rows] + [row[-1] for row in rows[1::3] if len(row) > 2]
    named = bool(rows) and file.name.lower().startswith("dataslack")
    return named or list(map(_job_id, dummies)) == [0] * (_ORDER_ROWS + 2)


def _read_acceptance(file: TextFile) -> Iterator[Instance]:
    rows = list(_order_rows(file))
    width = job_count(str(max(0, len(rows[0][0]) - 2)), rows[0][1](0)) + 2
    if not file.wants(width - 2):
        return
    for cells, place in rows:
        if len(cells) != width:
            raise InputError(f"{place(0)}: the row has {len(cells)} values; give {width}, as in the first")
    if len(rows) != _ORDER_ROWS + width:
        raise InputError(
            f"{file.source}: there are {len(rows)} rows; give release dates, processing times, due dates, "
            f"deadlines, revenues, weights and {width} rows of setups, and check that the file is not cut off"
        )
    values = read_floats(rows, Notation(file.decimal, fallback=".")).reshape(-1, width)
    if values[1::3][:2, [0, -1]].any():
        raise InputError(
            f"{file.source}: the first and the last order are dummies; give them no time or revenue"
        )
    release, processing, due, deadline, revenue, weight, first, *setup = values[:-1, 1:-1]
    yield file.instance(
        (processing, due, due, np.zeros(width - 2), weight),
        keywords={"setup_after_release": True},
        setup=np.array(setup),
        initial_setup=first,
        release_date=release,
        deadline=deadline,
        rejection_cost=revenue,
    )


# ---- All formats


class Format(NamedTuple):
    """Bare numbers may be meant otherwise, so their `layout` is told unless the file has its `own_name`."""

    fits: Callable[[TextFile], object]
    read: Callable[[TextFile], Iterator[Instance]]
    layout: str = ""
    own_name: str = ""  # a pattern
    picks: int = 0  # how many numbers may follow the file's name


FORMATS = (
    Format(_wtsds_size, _read_wtsds),
    Format(_tsplib_header, _read_sop),
    Format(_is_acceptance, _read_acceptance, "an order acceptance file of Cesaret et al.", r"dataslack.*"),
    Format(_is_landing, _read_landing, "OR-Library's aircraft landings", r"airland.*"),
    Format(_is_dat, _read_dat, "a Gomes Jr. file, with rows of `id p E T alpha beta`", r".*\.dat"),
    Format(_is_sch, _read_sch, "common due date problems, with rows of `p alpha beta`", r"sch\d.*", 2),
    Format(_is_geiger, _read_geiger, "processing times, then weights, then due dates", r"wt_1000_\d+\.txt"),
    Format(_wt_size, _read_wt, picks=1),
)
"""The first that fits a file reads it."""
