"""Cicirello's weighted tardiness instances with setups: labelled sections, and jobs counted from 0."""

import re
from collections.abc import Container, Iterator
from itertools import groupby

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.build import JOB_FIELDS, build_instance, job_count
from psumaa.formats.text.files import filled_lines
from psumaa.formats.text.numbers import Floats, Place
from psumaa.formats.text.words import read_words
from psumaa.instance import Instance

_SECTIONS = ("Process Times:", "Weights:", "Duedates:", "Setup Times:")
_END = "End Problem Specification"
_SIZE = re.compile(r"Problem Size:[^\S\n]*(\S*)", re.IGNORECASE)


def is_wtsds(text: str) -> bool:
    """Whether a text begins as these files do."""
    return _SIZE.search(text, 0, 2000) is not None


def read_wtsds(
    text: str, source: str, name: str, decimal: str | None, sizes: Container[int] | None
) -> list[Instance]:
    """The file's instance, or nothing if its size is not in `sizes`."""
    size = _SIZE.search(text)
    if not size:
        raise InputError(f"{source}: there is no line 'Problem Size:'; give a whole wtsds file")
    n = job_count(size[1], f"{source}, Problem Size")
    if sizes is not None and n not in sizes:
        return []
    *columns, (triples, place) = _sections(text, source, decimal)
    for heading, (values, _) in zip(_SECTIONS, columns, strict=False):
        if len(values) != n:
            raise InputError(f"{source}: {heading!r} has {len(values)} values; give one for each of {n} jobs")
    processing, weight, due = (values for values, _ in columns)
    setup = _setups(triples, place, n, source)
    numbers = dict(zip(JOB_FIELDS, (processing, due, due, np.zeros(n), weight), strict=True))
    numbers |= {"setup": setup[1:], "initial_setup": setup[0]}
    return [build_instance(numbers, name=name, source=source, labels=list(map(str, range(n))))]


def _sections(text: str, source: str, decimal: str | None) -> list[tuple[Floats, Place]]:
    headings = {heading.lower(): heading for heading in (*_SECTIONS, _END)}

    def tagged() -> Iterator[tuple[tuple[str, int], tuple[int, str]]]:
        section = ("", 0)
        for number, line in filled_lines(text, source):
            heading = headings.get(" ".join(line.lower().split())) if line[0].isalpha() else None
            if heading:
                section, line = (heading, number), ""
            yield section, (number, line)

    found = {}
    for (heading, number), group in groupby(tagged(), lambda item: item[0]):
        if heading in found:
            raise InputError(f"{source}, line {number}: {heading!r} is repeated; give one instance a file")
        found[heading] = read_words((line for _, line in group if heading in _SECTIONS), source, decimal)
    for heading in headings.values():
        if heading not in found:
            raise InputError(f"{source}: there is no line {heading!r}; the file may be cut off")
    return [found[heading] for heading in _SECTIONS]


def _setups(triples: Floats, place: Place, n: int, source: str) -> Floats:
    """The n + 1 by n matrix whose first row holds the first-job setups."""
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
    setup = np.full((n + 1, n), np.nan)
    np.fill_diagonal(setup[1:], 0)
    setup[before.astype(int) + 1, after.astype(int)] = time
    if np.isnan(setup).any():
        row, column = np.argwhere(np.isnan(setup))[0]
        raise InputError(f"{source}: there is no setup from {row - 1} to {column}; list each pair once")
    return setup
