"""OR-Library's files of many instances: weighted tardiness (wt) and common due date (sch)."""

import math
import re
from collections.abc import Container, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import islice

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.build import JOB_FIELDS, build_instance, job_count
from psumaa.formats.text.files import NotAnInstance, filled_lines
from psumaa.formats.text.numbers import Floats, Place
from psumaa.formats.text.words import read_words
from psumaa.instance import Instance

_PUBLISHED_H = ("0.2", "0.4", "0.6", "0.8")
_PUBLISHED_WT_SIZES = {125 * 3 * n: n for n in (40, 50, 100)}  # by the count of numbers in the file
_WT_NAME = re.compile(r"(?<![a-z])wt[-_]?([0-9]+)", re.IGNORECASE)


def is_orlib(text: str, source: str) -> bool:
    """Whether a text begins with a line of whole numbers."""
    return any(re.fullmatch(r"[-0-9\s]+", line) for _, line in islice(filled_lines(text, source), 1))


def read_orlib(
    text: str, source: str, name: str, decimal: str | None, sizes: Container[int] | None, pick: Sequence[str]
) -> Iterator[Instance]:
    """The instances with a size in `sizes`. `pick` is empty, or K, or K and H."""
    widths = [len(line.split()) for _, line in islice(filled_lines(text, source), 3)]
    values, place = read_words(filled_lines(text, source), source, decimal)
    is_sch = widths == [1, 1, 3] or (name.lower().startswith("sch") and widths[:1] == [1])
    problems = _sch_problems(values, place, source) if is_sch else _wt_problems(values, source, name)
    if len(pick) > 1 and not is_sch:
        raise InputError(f"{source}: only a common due date file takes an H; write {source}:{pick[0]}")
    for k in _picked(pick[:1], len(problems), source):
        problem = problems[k - 1]
        n = problem.shape[1]
        if sizes is not None and n not in sizes:
            continue
        if is_sch:
            processing, alpha, beta = problem
            total = sum(Fraction(str(time)) for time in processing.tolist())
            for h in map(_share, pick[1:] or _PUBLISHED_H):
                due = np.full(n, float(math.floor(Fraction(h) * total)))
                yield _instance((processing, due, due, alpha, beta), source, name, f":{k}:{h:f}")
        else:
            processing, weight, due = problem
            yield _instance((processing, due, due, np.zeros(n), weight), source, name, f":{k}")


def _instance(columns: Sequence[Floats], source: str, name: str, suffix: str) -> Instance:
    return build_instance(
        dict(zip(JOB_FIELDS, columns, strict=True)), name=name + suffix, source=source + suffix
    )


def _picked(pick: Sequence[str], count: int, source: str) -> Sequence[int]:
    if not pick:
        return range(1, count + 1)
    if not re.fullmatch(r"[0-9]{1,9}", pick[0]) or not 1 <= int(pick[0]) <= count:
        raise InputError(f"{source}: there is no instance {pick[0]}; give a number from 1 to {count}")
    return [int(pick[0])]


def _share(text: str) -> Decimal:
    if not re.fullmatch(r"0?[.,][0-9]{1,9}|0|1([.,]0+)?", text):
        raise InputError(f"H is {text}; give the due date's share of the processing time, from 0 to 1")
    return Decimal(text.replace(",", ".")).normalize()


def _wt_problems(values: Floats, source: str, name: str) -> list[Floats]:
    named = _WT_NAME.search(name)
    n = job_count(named[1], f"{source}, in its name") if named else _PUBLISHED_WT_SIZES.get(len(values))
    if n is None:
        raise NotAnInstance(
            f"{source}: these numbers are in no known layout; if they are weighted tardiness instances, "
            "put the number of jobs in the file's name, as in wt40.txt"
        )
    if len(values) % (3 * n):
        raise InputError(
            f"{source}: instance {len(values) // (3 * n) + 1} has {len(values) % (3 * n)} of the "
            f"{3 * n} numbers that {n} jobs need; the file may be cut off, or misnamed"
        )
    return list(values.reshape(-1, 3, n))


def _sch_problems(values: Floats, place: Place, source: str) -> list[Floats]:
    count = values[0]
    if count < 1 or count % 1:
        raise InputError(
            f"{place(0)}: {count:g} should be the number of problems; give a whole number from 1"
        )
    problems: list[Floats] = []
    at = 1
    while len(problems) < count:
        n = job_count(f"{values[at]:.15g}", place(at)) if at < len(values) else 1
        if at + 1 + 3 * n > len(values):
            raise InputError(
                f"{source}: the file ends within problem {len(problems) + 1} of {count:.0f}; "
                "it may be cut off"
            )
        problems.append(values[at + 1 : at + 1 + 3 * n].reshape(n, 3).T)
        at += 1 + 3 * n
    if at < len(values):
        raise InputError(
            f"{place(at)}: more follows problem {count:.0f}; correct the count on the first line"
        )
    return problems
