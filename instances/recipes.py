"""Random instances by recipe, and the bundled suite. They are the same on every machine and version."""

import hashlib
from collections.abc import Callable, Container
from itertools import product
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from psumaa.errors import InputError
from psumaa.instance import Instance, Ints
from psumaa.limits import MAX_JOBS, NO_DEADLINE

Fields = dict[str, Any]

SIZES = (8, 9, 10, 11, 12, 15, 20, 25, 30, 40, 50, 75)  # the paper's

_BUNDLED_SEED = 2007
_FAR = 10_000_000
_HOUR, _DAY = 3600, 86400


class Stream:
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

    def family_matrix(self, low: int, high: int, families: int, size: int) -> Ints:
        """Each job joins a family. An entry is 0 within a family, and depends only on the two families."""
        family = self.integers(0, families - 1, size)
        between = self.matrix(low, high, families)
        np.fill_diagonal(between, 0)
        return between[np.ix_(family, family)]


def _jobs(stream: Stream, size: int, shortest: int, longest: int) -> tuple[Fields, int]:
    """Processing times and unit costs, and the total work."""
    processing_time = stream.integers(shortest, longest, size)
    return {
        "processing_time": processing_time,
        "earliness_cost": stream.integers(1, 5, size),
        "tardiness_cost": stream.integers(5, 20, size),
    }, int(processing_time.sum())


def _windows(due_start: Ints, width: int | Ints) -> Fields:
    return {"due_start": due_start, "due_end": due_start + width}


def _changeover(stream: Stream, size: int) -> Fields:
    jobs, work = _jobs(stream, size, 10, 60)
    windows = _windows(stream.integers(0, 5 * work // 3, size), stream.integers(0, 120, size))
    return jobs | windows | {"setup": stream.family_matrix(240, 480, 3, size)}


def _changeover_noisy(stream: Stream, size: int) -> Fields:
    fields = _changeover(stream, size)
    return fields | {"setup": fields["setup"] + stream.matrix(0, 5, size)}


def _common_date(stream: Stream, size: int) -> Fields:
    jobs, work = _jobs(stream, size, 10, 100)
    date = 3 * work // 5
    windows = _windows(stream.integers(date, date, size), 0)
    return jobs | windows | {"setup": stream.family_matrix(60, 200, 4, size)}


def _loose(stream: Stream, size: int) -> Fields:
    jobs, work = _jobs(stream, size, 10, 100)
    windows = _windows(stream.integers(0, work // 3, size), stream.integers(work // 2, 3 * work // 4, size))
    return jobs | windows | {"setup": stream.matrix(0, 50, size)}


def _seconds(stream: Stream, size: int) -> Fields:
    jobs, work = _jobs(stream, size, _HOUR, 12 * _HOUR)
    day = stream.integers(0, 6 * work // (5 * _DAY), size)
    windows = _windows(day * _DAY + 9 * _HOUR, 8 * _HOUR)
    return jobs | windows | {"setup": stream.matrix(_HOUR // 4, 2 * _HOUR, size)}


def _with_far_windows(stream: Stream, size: int, far_jobs: int) -> Fields:
    jobs, work = _jobs(stream, size, 10, 100)
    due_start = stream.integers(0, work, size)
    due_start[:far_jobs] += _FAR
    return jobs | _windows(due_start, stream.integers(0, 50, size)) | {"setup": stream.matrix(0, 50, size)}


def _constrained(stream: Stream, size: int) -> Fields:
    """All the wider model's data, drawn around a hidden schedule that keeps to it."""
    jobs, work = _jobs(stream, size, 10, 100)
    setup, initial_setup = stream.matrix(0, 50, size), stream.integers(0, 50, size)
    order = np.argsort(stream.integers(0, 2**62, size), kind="stable")
    end = np.empty(size, np.int64)
    setups = np.append(initial_setup[order[0]], setup[order[:-1], order[1:]])
    end[order] = np.cumsum(setups + jobs["processing_time"][order])
    reach = work // 4

    release_date = np.maximum(0, end - jobs["processing_time"] - stream.integers(0, reach, size))
    deadline = end + stream.integers(0, reach, size)
    earliest_end = release_date + jobs["processing_time"]
    due_start = earliest_end + stream.integers(0, deadline - earliest_end, size)
    forbidden = stream.matrix(0, 9, size) == 0
    forbidden[order[:-1], order[1:]] = False
    return {
        **jobs,
        **_windows(due_start, np.minimum(stream.integers(0, 50, size), deadline - due_start)),
        "setup": setup,
        "initial_setup": initial_setup,
        "release_date": release_date,
        "deadline": np.where(stream.integers(0, 1, size) == 0, deadline, NO_DEADLINE),
        "setup_cost": stream.matrix(0, 200, size),
        "initial_setup_cost": stream.integers(0, 200, size),
        "forbidden": forbidden,
    }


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
    "changeover": Shape(_changeover),
    "changeover-noisy": Shape(_changeover_noisy),
    "common-date": Shape(_common_date),
    "loose": Shape(_loose),
    "seconds": Shape(_seconds),
    "far-start": Shape(lambda stream, size: _with_far_windows(stream, size, size)),
    "one-far": Shape(lambda stream, size: _with_far_windows(stream, size, 1)),
    "constrained": Shape(_constrained),
}


def generate(recipe: str, size: int, seed: int, index: int = 0) -> Instance:
    """A random instance of `size` jobs by a recipe of docs/instances.md, such as "gomes-jr" or "changeover".

    Each `index`, from 0, gives another instance. It also walks the TF x RDD grid of a recipe that has one.
    """
    if recipe not in RECIPES:
        raise InputError(f"there is no recipe {recipe!r}; choose from {', '.join(RECIPES)}")
    if not isinstance(size, Integral) or not 1 <= size <= MAX_JOBS:
        raise InputError(f"the size is {size!r}; give a number of jobs from 1 to {MAX_JOBS}")
    for name, value in (("seed", seed), ("index", index)):
        if not isinstance(value, Integral) or value < 0:
            raise InputError(f"the {name} is {value!r}; give a whole number from 0")
    fields = RECIPES[recipe].draw(Stream(f"psumaa {recipe} {size} {seed} {index}"), int(size), index)
    return Instance(**fields, name=f"synth-{recipe}-n{size:02}-s{seed}-{index + 1:02}")


def bundled(sizes: Container[int] | None = None) -> list[Instance]:
    """Twelve instances, `synth-08-01` and so on, of each of the paper's sizes that is in `sizes`.

    They follow the Gomes Jr. recipe, and are not the original instances.
    """
    return [
        generate("gomes-jr", size, _BUNDLED_SEED, index).changed(name=f"synth-{size:02}-{index + 1:02}")
        for size in SIZES
        if sizes is None or size in sizes
        for index in range(len(_GOMES_JR.grid))
    ]
