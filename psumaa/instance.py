"""A validated, immutable instance of the problem."""

import hashlib
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from psumaa.errors import InputError
from psumaa.limits import MAX_COST, MAX_JOBS, MAX_SCALE, MAX_VALUE

Ints = NDArray[np.int64]


class Arrays(NamedTuple):
    """An instance's read-only arrays, in a form that numba code can take."""

    processing_time: Ints
    due_start: Ints
    due_end: Ints
    earliness_cost: Ints
    tardiness_cost: Ints
    setup: Ints
    initial_setup: Ints


class Instance:
    """Jobs for one machine. Every array holds 64-bit integers and is indexed by job, from 0.

    A job should end within [due_start, due_end], and pays its earliness or tardiness cost per unit of
    time outside. `setup[i, j]` passes between job i and a job j right after it (the diagonal is
    ignored), and `initial_setup[j]` before a job j that comes first.

    Decimal data is held scaled by powers of ten: the times here are the user's times `time_scale`, and
    the unit costs are the user's times `rate_scale`. `labels` are the user's names for the jobs, by
    default "1", "2", and so on.
    """

    def __init__(
        self,
        processing_time: ArrayLike,
        due_start: ArrayLike,
        due_end: ArrayLike,
        earliness_cost: ArrayLike,
        tardiness_cost: ArrayLike,
        setup: ArrayLike | None = None,
        initial_setup: ArrayLike | None = None,
        *,
        labels: Iterable[object] | None = None,
        name: str = "instance",
        time_scale: int = 1,
        rate_scale: int = 1,
    ) -> None:
        self.name = name
        self.time_scale = _scale("time_scale", time_scale)
        self.rate_scale = _scale("rate_scale", rate_scale)
        n = _job_count(processing_time)
        self.labels = _labels(labels, n)
        self.processing_time = _integers("processing_time", processing_time, (n,))
        self.due_start = _integers("due_start", due_start, (n,))
        self.due_end = _integers("due_end", due_end, (n,))
        self.earliness_cost = _integers("earliness_cost", earliness_cost, (n,))
        self.tardiness_cost = _integers("tardiness_cost", tardiness_cost, (n,))
        self.setup = _integers("setup", setup, (n, n))
        self.initial_setup = _integers("initial_setup", initial_setup, (n,))
        self._validate()

    def __len__(self) -> int:
        return len(self.labels)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r} of {len(self)} jobs>"

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled arrays are writable, which numba takes for another type and compiles again for.
        self.__dict__.update(state)
        for array in self.arrays:
            array.flags.writeable = False

    @property
    def size(self) -> int:
        """The number of jobs."""
        return len(self)

    @property
    def arrays(self) -> Arrays:
        """The arrays as one named tuple, for numba code."""
        return Arrays(*(getattr(self, field) for field in Arrays._fields))

    @property
    def cost_scale(self) -> int:
        """A schedule's integer cost is the cost in the user's units times this."""
        return self.time_scale * self.rate_scale

    @cached_property
    def horizon(self) -> int:
        """A time by which every sequence can end at its least cost."""
        longest_setup = np.maximum(self.setup.max(axis=0), self.initial_setup)
        busy = sum(self.processing_time.tolist()) + sum(longest_setup.tolist())
        return max(0, int(self.due_start.max())) + busy

    @cached_property
    def content_hash(self) -> str:
        """SHA-256 of the numbers, in job order. Name and labels do not count. Stored files rely on it."""
        digest = hashlib.sha256(f"psumaa 1 {len(self)} {self.time_scale} {self.rate_scale}\n".encode())
        for array in self.arrays:
            digest.update(array.astype("<i8", copy=False).data)
        return digest.hexdigest()

    def user_time(self, scaled: int) -> int | float:
        """An integer time in the user's units."""
        return _unscale(scaled, self.time_scale)

    def user_cost(self, scaled: int) -> int | float:
        """An integer cost in the user's units."""
        return _unscale(scaled, self.cost_scale)

    def _validate(self) -> None:
        rules = [
            (self.processing_time <= 0, "processing_time must be above 0"),
            (self.due_start > self.due_end, "due_start (E) is after due_end (T); swap or correct them"),
            (self.earliness_cost < 0, "earliness_cost is negative; use 0 or more"),
            (self.tardiness_cost < 0, "tardiness_cost is negative; use 0 or more"),
            (self.initial_setup < 0, "initial_setup is negative; use 0 or more"),
        ]
        for broken, cause in rules:
            if broken.any():
                raise InputError(f"job {self.labels[broken.argmax()]}: {cause}")
        if self.setup.min() < 0:
            before, after = divmod(int(self.setup.argmin()), len(self))
            raise InputError(
                f"the setup from job {self.labels[before]} to job {self.labels[after]} is negative; "
                "use 0 or more"
            )
        span = self.horizon + max(0, int(self.due_end.max())) - min(0, int(self.due_start.min()))
        rates = sum(self.earliness_cost.tolist()) + sum(self.tardiness_cost.tolist())
        if span * max(1, rates) > MAX_COST:
            raise InputError(
                f"times and costs are so large that a total could pass {MAX_COST:.0e}; "
                "use larger units or fewer decimals"
            )


def _unscale(scaled: int, scale: int) -> int | float:
    whole, rest = divmod(int(scaled), scale)
    return int(scaled) / scale if rest else whole


def _scale(field: str, value: int) -> int:
    if not isinstance(value, int) or str(value).rstrip("0") != "1" or value > MAX_SCALE:
        raise InputError(f"{field} is {value!r}; give a power of ten from 1 to {MAX_SCALE:.0e}")
    return value


def _job_count(processing_time: Any) -> int:
    try:
        n = len(processing_time)
    except TypeError:
        raise InputError("processing_time must be a list with one number a job") from None
    if not 1 <= n <= MAX_JOBS:
        raise InputError(f"there are {n} jobs; psumaa takes 1 to {MAX_JOBS}")
    return n


def _labels(labels: Iterable[object] | None, n: int) -> tuple[str, ...]:
    names = tuple(map(str, range(1, n + 1) if labels is None else labels))
    if len(names) != n:
        raise InputError(f"there are {len(names)} labels for {n} jobs; give one a job")
    label, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"job {label} appears {count} times; give each job its own label")
    return names


def _integers(field: str, values: ArrayLike | None, shape: tuple[int, ...]) -> Ints:
    """A read-only copy of whole numbers within the limits; zeros if there are no values."""

    def refuse(cause: str) -> NoReturn:
        raise InputError(f"{field} {cause}") from None

    if values is None:
        array = np.zeros(shape, np.int64)
    else:
        try:
            given = np.asarray(values)
        except ValueError:
            refuse("has rows of different lengths")
        if given.shape != shape:
            refuse(f"has shape {given.shape}, and needs {shape}")
        if given.dtype.kind not in "iuf" or not -MAX_VALUE <= given.min() <= given.max() <= MAX_VALUE:
            refuse(f"must hold finite numbers between -{MAX_VALUE:.0e} and {MAX_VALUE:.0e}")
        array = np.array(given, np.int64, order="C")
        if given.dtype.kind == "f" and (array != given).any():
            refuse("must hold whole numbers; scale decimals, and set time_scale or rate_scale")
        if array.ndim == 2:
            np.fill_diagonal(array, 0)
    array.flags.writeable = False
    return array
