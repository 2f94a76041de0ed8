"""Gomes Jr. files: n, then n rows of `id p E T alpha beta`, then the setup matrix by id (row = from).

A job never follows itself, so the diagonal holds its setup as the first job.
"""

import re
from collections.abc import Container, Iterator
from itertools import islice

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.build import (
    EXTENSION_NAMES,
    JOB_FIELDS,
    build_instance,
    job_count,
    job_texts,
    matrix_texts,
    refuse_repeats,
    require_decimals,
)
from psumaa.formats.text.files import filled_lines, quoted, warn
from psumaa.formats.text.numbers import DASHES, Block, Notation, Place, is_number, read_floats
from psumaa.instance import Instance

Lines = Iterator[tuple[int, str]]

_JOB_WIDTH = 1 + len(JOB_FIELDS)
_PADDING = ' \t;,"'  # what a spreadsheet puts around a short row


def is_dat(text: str, source: str) -> bool:
    """Whether a text begins, below any title, with one number and then a job's row."""
    head = [line for _, line in islice(_data_lines(text, source), 2)]
    return len(head) == 2 and head[0].strip(_PADDING).isdigit() and len(_cells(head[1], _JOB_WIDTH)) > 1


def read_dat(
    text: str, source: str, name: str, decimal: str | None, sizes: Container[int] | None
) -> list[Instance]:
    """The file's instance, or nothing if its size is not in `sizes`."""
    lines = _data_lines(text, source)
    number, first = next(lines, (1, ""))
    n = job_count(first.strip(_PADDING), f"{source}, line {number}")
    if sizes is not None and n not in sizes:
        return []
    jobs = _job_rows(lines, n, source)
    ids = _job_ids(jobs)

    def blocks() -> Iterator[Block]:
        yield from ((cells[1:], _shifted(place)) for cells, place in jobs)
        yield from _matrix_rows(lines, n, source)

    values = read_floats(blocks(), Notation(decimal))
    order = np.argsort(ids)
    columns = values[: -n * n].reshape(n, -1)[order].T
    setup = values[-n * n :].reshape(n, n)
    if setup.diagonal().min() < 0:
        raise InputError(
            f"{source}: the diagonal of the setup matrix is negative in row {setup.diagonal().argmin() + 1}; "
            "put 0 there, or the job's setup when it comes first"
        )
    instance = build_instance(
        dict(zip(JOB_FIELDS, columns, strict=True)) | {"setup": setup, "initial_setup": setup.diagonal()},
        name=name,
        source=source,
        labels=[str(ids[row]) for row in order],
        job_place=lambda job: jobs[order[job]][1](0).rpartition(",")[0],
    )
    if instance.initial_setup.any():
        warn(f"{source}: the diagonal of the setup matrix is read as first-job setups; make it 0 for none")
    return [instance]


def dat_text(instance: Instance, target: str) -> str:
    """The instance as a file that `read_dat` reads back."""
    if instance.extensions:
        lost = " or ".join(EXTENSION_NAMES[field] for field in instance.extensions)
        raise InputError(f"{target}: a .dat file cannot hold {lost}; write a .json file")
    ids, scales = instance.labels, require_decimals(instance, target)
    if not (all(map(_is_id, ids)) and list(ids) == [str(job) for job in sorted(map(int, ids))]):
        warn(f"{target}: a .dat file has no labels, so the jobs are numbered from 1 in their order")
        ids = tuple(str(job + 1) for job in range(len(ids)))
    fields = job_texts(instance, scales)
    initial = fields.pop("initial_setup", ["0"] * len(ids))
    rows = [str(len(ids)), *map("\t".join, zip(ids, *fields.values(), strict=True))]
    for job, row in enumerate(matrix_texts(instance, "setup", scales)):
        row[job] = initial[job]
        rows.append("\t".join(row))
    return "\n".join([*rows, ""])


def _data_lines(text: str, source: str) -> Lines:
    """Without title rows, and without rows that hold only separators."""
    in_title = True
    for number, line in filled_lines(text, source):
        content = line.strip(_PADDING)
        in_title = in_title and (not content or _is_title(content))
        if content and not in_title:
            yield number, line


def _is_title(content: str) -> bool:
    words = re.split(r"[\s;,]+", content)
    return not all(is_number(word) or word.lower() in ("nan", "inf", "infinity") for word in words)


def _cells(line: str, width: int) -> list[str]:
    """Split at semicolons, else at white space, else at what gives `width` cells."""
    if ";" in line:
        return _trimmed(line.split(";"))
    cells = line.replace('"', "").split()
    if len(cells) == width and ", " not in line and not line.endswith(","):
        return cells
    for separator in ("\t+", "[ \t]+", ","):
        other = _trimmed(
            re.findall(r'\s*+"[^"]*"\s*|[^,]+', line) if separator == "," else re.split(separator, line)
        )
        if len(other) == width:
            return other
    return cells


def _trimmed(cells: list[str]) -> list[str]:
    trimmed = [cell.strip().strip('"') for cell in cells]
    while trimmed and not trimmed[-1]:
        trimmed.pop()
    return trimmed


def _place(source: str, line: int) -> Place:
    return lambda index: f"{source}, line {line}, column {index + 1}"


def _shifted(place: Place) -> Place:
    return lambda index: f"{place(index + 1)} ({JOB_FIELDS[index]})"


def _job_rows(lines: Lines, n: int, source: str) -> list[Block]:
    rows: list[Block] = []
    for number, line in islice(lines, n):
        cells = _cells(line, _JOB_WIDTH)
        if len(cells) != _JOB_WIDTH:
            raise InputError(
                f"{source}, line {number}: job row {len(rows) + 1} of {n} has {len(cells)} values; "
                "give six (id p E T alpha beta), and check the number of jobs at the top"
            )
        rows.append((cells, _place(source, number)))
    if len(rows) < n:
        raise InputError(f"{source}: the file ends after {len(rows)} of {n} jobs; it may be cut off")
    return rows


def _is_id(cell: str) -> bool:
    return re.fullmatch(r"[0-9]{1,18}", cell) is not None


def _job_ids(jobs: list[Block]) -> list[int]:
    cells = [re.sub(r"[.,]0{1,2}$", "", cells[0]) for cells, _ in jobs]
    for cell, (_, place) in zip(cells, jobs, strict=True):
        if not _is_id(cell):
            raise InputError(f"{place(0)}: {quoted(cell)} is not a job id; number the jobs from 1")
    ids = list(map(int, cells))
    refuse_repeats(ids, lambda row: jobs[row][1](0))
    if max(ids) > len(ids) and ids != sorted(ids):
        raise InputError(
            f"{jobs[ids.index(max(ids))][1](0)}: job {max(ids)} has no row in the setup matrix; "
            f"number the jobs from 1 to {len(ids)}"
        )
    return ids


def _matrix_rows(lines: Lines, n: int, source: str) -> Iterator[Block]:
    """The matrix, line by line. A row may be wrapped over several lines."""
    row = filled = first_line = first_width = 0
    for number, line in lines:
        if row == n:
            raise InputError(
                f"{source}, line {number}: more follows the {n} rows of the setup matrix; "
                "remove it, or correct the number of jobs"
            )
        cells = _cells(line, n)
        if not filled:
            first_line, first_width = number, len(cells)
        if 0 <= row - filled < len(cells) and cells[row - filled] in DASHES:
            cells[row - filled] = "0"
        filled += len(cells)
        if filled > n:
            break
        yield cells, _place(source, number)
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
