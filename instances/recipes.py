"""Random instances by recipe. The same arguments give the same numbers on every machine and version."""

from collections.abc import Callable
from itertools import product
from numbers import Integral
from typing import NamedTuple

import numpy as np

from instances.shapes import SHAPES, Fields
from instances.stream import Stream
from psumaa.errors import InputError
from psumaa.instance import Instance, Ints
from psumaa.limits import MAX_JOBS


def _symmetric_setups(stream: Stream, size: int) -> Ints:
    upper = np.triu(stream.matrix(0, 49, size))
    return upper + upper.T


def _asymmetric_setups(stream: Stream, size: int) -> Ints:
    return stream.matrix(5, 15, size)


def _family_setups(stream: Stream, size: int) -> Ints:
    return stream.family_matrix(2, 45, max(2, (size + 2) // 4), size)


class Benchmark(NamedTuple):
    """A recipe of the literature's kind. Ranges include both ends.

    With P the total work, window centres are uniform in [(1 - TF - RDD/2) P, (1 - TF + RDD/2) P].
    An earliness cost is at most the job's tardiness cost.
    """

    longest_job: int
    tardiness_cost: tuple[int, int]
    least_earliness_cost: int
    widest_window: int  # in mean processing times
    grid: tuple[tuple[int, int], ...]  # tardiness factor (TF) and range of due dates (RDD), in percent
    setups: Callable[[Stream, int], Ints]

    def draw(self, stream: Stream, size: int, index: int) -> Fields:
        processing_time = stream.integers(1, self.longest_job, size)
        tardiness_cost = stream.integers(*self.tardiness_cost, size)
        earliness_cost = stream.integers(self.least_earliness_cost, tardiness_cost, size)

        total = int(processing_time.sum())
        factor, spread = self.grid[index % len(self.grid)]
        first, last = (total * (100 - factor + side * spread // 2) // 100 for side in (-1, 1))
        centre = stream.integers(first, last, size)
        width = stream.integers(0, self.widest_window * total // size, size)
        due_start = centre - width // 2
        return {
            "processing_time": processing_time,
            "due_start": due_start,
            "due_end": due_start + width,
            "earliness_cost": earliness_cost,
            "tardiness_cost": tardiness_cost,
            "setup": self.setups(stream, size),
        }


class Shape(NamedTuple):
    """A recipe whose instances are all drawn alike. Its grid only says how many make a set."""

    fields: Callable[[Stream, int], Fields]
    grid: range = range(12)

    def draw(self, stream: Stream, size: int, _index: int) -> Fields:
        return self.fields(stream, size)


_GOMES_JR = Benchmark(
    100, (20, 100), 0, 2, tuple(product((10, 20, 30, 40), (80, 100, 120))), _symmetric_setups
)
RECIPES: dict[str, Benchmark | Shape] = {
    "gomes-jr": _GOMES_JR,
    "rosa": Benchmark(
        40, (1, 10), 1, 1, tuple(product((10, 30, 50, 80), (40, 70, 100, 130))), _asymmetric_setups
    ),
    "families": _GOMES_JR._replace(setups=_family_setups),
    **{name: Shape(fields) for name, fields in SHAPES.items()},
}


def generate(recipe: str, size: int, seed: int, index: int = 0) -> Instance:
    """A random instance of `size` jobs by a recipe of docs/instances.md, such as "gomes-jr" or "changeover".

    Each `index`, from 0, gives another instance. It also walks the TF x RDD grid of a recipe that has one.
    """
    _check(recipe, size, seed, index)
    fields = RECIPES[recipe].draw(Stream(f"psumaa {recipe} {size} {seed} {index}"), int(size), index)
    return Instance(**fields, name=f"synth-{recipe}-n{size:02}-s{seed}-{index + 1:02}")


def _check(recipe: str, size: int, seed: int, index: int) -> None:
    if recipe not in RECIPES:
        raise InputError(f"there is no recipe {recipe!r}; choose from {', '.join(RECIPES)}")
    if not isinstance(size, Integral) or not 1 <= size <= MAX_JOBS:
        raise InputError(f"the size is {size!r}; give a number of jobs from 1 to {MAX_JOBS}")
    for name, value in (("seed", seed), ("index", index)):
        if not isinstance(value, Integral) or value < 0:
            raise InputError(f"the {name} is {value!r}; give a whole number from 0")
