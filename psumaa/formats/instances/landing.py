"""OR-Library's aircraft landing files, for one runway.

A landing is a job of one unit that starts at the landing time, so the setup is the separation less 1.
"""

import re
from collections.abc import Container
from itertools import islice

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.build import build_instance, decimals, job_count
from psumaa.formats.text.files import filled_lines
from psumaa.formats.text.numbers import Floats, is_number
from psumaa.formats.text.words import read_words
from psumaa.instance import Instance

_OWN_NUMBERS = 6  # appearance, earliest, target and latest time, and the two rates


def is_landing(text: str, source: str, name: str) -> bool:
    """Whether a text begins with the count and the freeze time, and then an aircraft's own numbers."""
    head = [line.split() for _, line in islice(filled_lines(text, source), 2)]
    if not head or not re.fullmatch(r"[0-9]+", head[0][0]) or not all(map(is_number, head[-1])):
        return False
    return name.lower().startswith("airland") or list(map(len, head)) == [2, _OWN_NUMBERS]


def read_landing(
    text: str, source: str, name: str, decimal: str | None, sizes: Container[int] | None
) -> list[Instance]:
    """The file's instance, or nothing if its size is not in `sizes`."""
    values, place = read_words(filled_lines(text, source), source, decimal or ".")
    n = job_count(f"{values[0]:.15g}", place(0))
    if sizes is not None and n not in sizes:
        return []
    width = _OWN_NUMBERS + n
    if len(values) != 2 + n * width:
        raise InputError(
            f"{source}: there are {len(values)} numbers, and {n} aircraft need {2 + n * width}; "
            "correct the count on the first line, and check that the file is not cut off"
        )
    rows = values[2:].reshape(n, width)
    earliest, target, latest, early_rate, late_rate = rows[:, 1:_OWN_NUMBERS].T
    separation = rows[:, _OWN_NUMBERS:].copy()
    np.fill_diagonal(separation, 1)
    if decimals(rows[:, 1:4]) or decimals(separation) or separation.min() < 1:
        raise InputError(f"{source}: give whole numbers for the times, and separations of 1 or more")
    _require_triangle_inequality(separation, source)
    numbers = {
        "processing_time": np.ones(n),
        "due_start": target + 1,
        "due_end": target + 1,
        "earliness_cost": early_rate,
        "tardiness_cost": late_rate,
        "setup": separation - 1,
        "release_date": earliest,
        "deadline": latest + 1,
    }
    return [build_instance(numbers, name=name, source=source)]


def _require_triangle_inequality(separation: Floats, source: str) -> None:
    """A separation binds every pair and a setup only neighbours, which is the same only under it."""
    for middle in range(len(separation)):
        broken = separation > separation[:, [middle]] + separation[middle]
        if broken.any():
            first, last = np.argwhere(broken)[0]
            raise InputError(
                f"{source}: aircraft {last + 1} must land {separation[first, last]:.0f} after aircraft "
                f"{first + 1}, which is more than by way of aircraft {middle + 1}. psumaa keeps only "
                "neighbours apart; give separations that obey the triangle inequality"
            )
