"""Random instances by recipe. The same arguments give the same numbers on every machine and version."""

import hashlib
from collections.abc import Callable
from itertools import product
from numbers import Integral
from typing import NamedTuple

import numpy as np

from psumaa.errors import InputError
from psumaa.instance import Instance, Ints
from psumaa.limits import MAX_JOBS


class _Stream:
    """Random integers read from SHAKE-256, since numpy does not promise to keep its own streams."""

    def __init__(self, key: str) -> None:
        self._key = key
        self._draws = 0

    def integers(self, low: int, high: int | Ints, count: int) -> Ints:
        """`count` integers, uniform from `low` to `high`, both included."""
        self._draws += 1
        noise = hashlib.shake_256(f"{self._key} {self._draws}".encode()).digest(8 * count)
        return low + np.frombuffer(noise, "<i8") % (high - low + 1)

    def matrix(self, low: int, high: int, size: int) -> Ints:
        return self.integers(low, high, size * size).reshape(size, size)


def _symmetric_setups(stream: _Stream, size: int) -> Ints:
    upper = np.triu(stream.matrix(0, 49, size))
    return upper + upper.T


def _asymmetric_setups(stream: _Stream, size: int) -> Ints:
    return stream.matrix(5, 15, size)


def _family_setups(stream: _Stream, size: int) -> Ints:
    count = max(2, (size + 2) // 4)
    family = stream.integers(0, count - 1, size)
    between = stream.matrix(2, 45, count)
    np.fill_diagonal(between, 0)
    return between[np.ix_(family, family)]


class Recipe(NamedTuple):
    """Ranges include both ends. An earliness cost is at most the job's tardiness cost."""

    longest_job: int
    tardiness_cost: tuple[int, int]
    least_earliness_cost: int
    widest_window: int  # in mean processing times
    grid: tuple[tuple[int, int], ...]  # tardiness factor (TF) and range of due dates (RDD), in percent
    setups: Callable[[_Stream, int], Ints]


_GOMES_JR = Recipe(100, (20, 100), 0, 2, tuple(product((10, 20, 30, 40), (80, 100, 120))), _symmetric_setups)
RECIPES = {
    "gomes-jr": _GOMES_JR,
    "rosa": Recipe(
        40, (1, 10), 1, 1, tuple(product((10, 30, 50, 80), (40, 70, 100, 130))), _asymmetric_setups
    ),
    "families": _GOMES_JR._replace(setups=_family_setups),
}


def generate(recipe: str, size: int, seed: int, index: int = 0) -> Instance:
    """A random instance of `size` jobs by the recipe "gomes-jr", "rosa" or "families".

    `index`, from 0, walks the recipe's TF x RDD grid, and goes round again with new numbers. With P the
    sum of processing times, window centres are uniform in [(1 - TF - RDD/2) P, (1 - TF + RDD/2) P].
    """
    _check(recipe, size, seed, index)
    rules = RECIPES[recipe]
    stream = _Stream(f"psumaa {recipe} {size} {seed} {index}")
    processing_time = stream.integers(1, rules.longest_job, size)
    tardiness_cost = stream.integers(*rules.tardiness_cost, size)
    earliness_cost = stream.integers(rules.least_earliness_cost, tardiness_cost, size)

    total = int(processing_time.sum())
    factor, spread = rules.grid[index % len(rules.grid)]
    first, last = (total * (100 - factor + side * spread // 2) // 100 for side in (-1, 1))
    centre = stream.integers(first, last, size)
    width = stream.integers(0, rules.widest_window * total // int(size), size)
    due_start = centre - width // 2
    return Instance(
        processing_time,
        due_start,
        due_start + width,
        earliness_cost,
        tardiness_cost,
        rules.setups(stream, size),
        name=f"synth-{recipe}-n{size:02}-s{seed}-{index + 1:02}",
    )


def _check(recipe: str, size: int, seed: int, index: int) -> None:
    if recipe not in RECIPES:
        raise InputError(f"there is no recipe {recipe!r}; choose from {', '.join(RECIPES)}")
    if not isinstance(size, Integral) or not 1 <= size <= MAX_JOBS:
        raise InputError(f"the size is {size!r}; give a number of jobs from 1 to {MAX_JOBS}")
    for name, value in (("seed", seed), ("index", index)):
        if not isinstance(value, Integral) or value < 0:
            raise InputError(f"the {name} is {value!r}; give a whole number from 0")
