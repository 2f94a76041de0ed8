"""A validated, immutable instance of the problem."""

import hashlib
from collections.abc import Iterable, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from psumaa import fields, model
from psumaa.errors import InputError
from psumaa.limits import MAX_COST, NO_DEADLINE
from psumaa.model import Flags, Ints


class Arrays(NamedTuple):
    """An instance's read-only arrays, in a form that numba code can take."""

    processing_time: Ints
    due_start: Ints
    due_end: Ints
    earliness_cost: Ints
    tardiness_cost: Ints
    setup: Ints
    initial_setup: Ints


class WideArrays(NamedTuple):
    """The arrays of an instance with release dates, deadlines, setup costs or forbidden pairs."""

    processing_time: Ints
    due_start: Ints
    due_end: Ints
    earliness_cost: Ints
    tardiness_cost: Ints
    setup: Ints
    initial_setup: Ints
    release_date: Ints
    deadline: Ints
    setup_cost: Ints
    initial_setup_cost: Ints
    forbidden: Flags


EXTENSIONS = WideArrays._fields[len(Arrays._fields) :]


class Instance:
    """Jobs for one machine. Every array holds 64-bit integers and is indexed by job, from 0.

    A job should end within [due_start, due_end], and pays its earliness or tardiness cost per unit of
    time outside. `setup[i, j]` passes between job i and a job j right after it (the diagonal is
    ignored), and `initial_setup[j]` before a job j that comes first.

    A job starts no earlier than its `release_date`, though its setup may, and ends no later than its
    `deadline` (None for none). `setup_cost[i, j]` is paid if j runs right after i, which
    `forbidden[i, j]` rules out, and `initial_setup_cost[j]` if j comes first.

    Fractions are held scaled: the times here are the user's times `time_scale`, the unit costs the user's
    times `rate_scale`, and the setup costs the user's times both. `labels` are the user's names for the
    jobs, by default "1", "2", and so on. `source` is what a reader keeps of the file, such as a calendar.
    """

    source: Any = None
    _extended: Mapping[str, Any] = MappingProxyType({})  # the arrays of the extensions in use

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
        release_date: ArrayLike | None = None,
        deadline: ArrayLike | Iterable[int | None] | None = None,
        setup_cost: ArrayLike | None = None,
        initial_setup_cost: ArrayLike | None = None,
        forbidden: ArrayLike | None = None,
        labels: Iterable[object] | None = None,
        name: str = "instance",
        time_scale: int = 1,
        rate_scale: int = 1,
        source: Any = None,
    ) -> None:
        self.name, self.source = name, source
        self.time_scale = fields.scale("time_scale", time_scale)
        self.rate_scale = fields.scale("rate_scale", rate_scale)
        n = fields.job_count(processing_time)
        self.labels = fields.labels(labels, n)
        self.processing_time = fields.integers("processing_time", processing_time, (n,))
        self.due_start = fields.integers("due_start", due_start, (n,))
        self.due_end = fields.integers("due_end", due_end, (n,))
        self.earliness_cost = fields.integers("earliness_cost", earliness_cost, (n,))
        self.tardiness_cost = fields.integers("tardiness_cost", tardiness_cost, (n,))
        self.setup = fields.integers("setup", setup, (n, n))
        self.initial_setup = fields.integers("initial_setup", initial_setup, (n,))
        extended = {
            "release_date": fields.release_dates(release_date, n),
            "deadline": fields.deadlines(deadline, n),
            "setup_cost": fields.costs("setup_cost", setup_cost, (n, n)),
            "initial_setup_cost": fields.costs("initial_setup_cost", initial_setup_cost, (n,)),
            "forbidden": fields.flags("forbidden", forbidden, (n, n)),
        }
        self._extended = {field: array for field, array in extended.items() if array is not None}
        self._validate()

    def __len__(self) -> int:
        return len(self.labels)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r} of {len(self)} jobs>"

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key not in EXTENSIONS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled arrays are writable, which numba takes for another type and compiles again for.
        self.__dict__.update(state)
        for array in self._held().values():
            array.flags.writeable = False

    @property
    def size(self) -> int:
        """The number of jobs."""
        return len(self)

    @property
    def extensions(self) -> tuple[str, ...]:
        """Which of release_date, deadline, setup_cost, initial_setup_cost and forbidden are in use."""
        return tuple(self._extended)

    @cached_property
    def release_date(self) -> Ints:
        return self._extension("release_date", (len(self),), 0)

    @cached_property
    def deadline(self) -> Ints:
        return self._extension("deadline", (len(self),), NO_DEADLINE)

    @cached_property
    def setup_cost(self) -> Ints:
        return self._extension("setup_cost", self.setup.shape, 0)

    @cached_property
    def initial_setup_cost(self) -> Ints:
        return self._extension("initial_setup_cost", (len(self),), 0)

    @cached_property
    def forbidden(self) -> Flags:
        return self._extension("forbidden", self.setup.shape, False, np.bool_)

    @property
    def arrays(self) -> Any:
        """One named tuple for numba code: `Arrays`, or `WideArrays` if there are extensions."""
        kind = WideArrays if self._extended else Arrays
        return kind._make(getattr(self, field) for field in kind._fields)

    @property
    def cost_scale(self) -> int:
        """A schedule's integer cost is the cost in the user's units times this."""
        return self.time_scale * self.rate_scale

    @cached_property
    def horizon(self) -> int:
        """A time by which every sequence can end at its least cost."""
        longest_setup = np.maximum(self.setup.max(axis=0), self.initial_setup)
        busy = sum(self.processing_time.tolist()) + sum(longest_setup.tolist())
        return max(int(self.release_date.max()), int(self.due_start.max())) + busy

    @cached_property
    def worst_cost(self) -> int:
        """No sequence that can be run costs more than this, when it is timed optimally."""
        first, last = model.hard_windows(self)
        ends = np.array([first, np.clip(last, first, self.horizon)])
        return int(model.end_cost(self, slice(None), ends, ends).max(axis=0).sum()) + self._dearest_setups()

    @cached_property
    def content_hash(self) -> str:
        """SHA-256 of the numbers, in job order. Name and labels do not count. Stored files rely on it."""
        digest = hashlib.sha256(f"psumaa 1 {len(self)} {self.time_scale} {self.rate_scale}\n".encode())
        for field, array in self._held().items():
            digest.update(field.encode() if field in EXTENSIONS else b"")
            digest.update(array.astype("<i8", copy=False).data)
        return digest.hexdigest()

    def changed(self, **changes: Any) -> "Instance":
        """A copy with other values for some arguments of the constructor."""
        rest = ("labels", "name", "time_scale", "rate_scale", "source")
        return Instance(**self._held() | {key: getattr(self, key) for key in rest} | changes)

    def user_time(self, scaled: int) -> int | float:
        """An integer time in the user's units."""
        return _unscale(scaled, self.time_scale)

    def user_cost(self, scaled: int) -> int | float:
        """An integer cost in the user's units."""
        return _unscale(scaled, self.cost_scale)

    def _held(self) -> dict[str, Any]:
        return {field: getattr(self, field) for field in Arrays._fields} | dict(self._extended)

    def _extension(self, field: str, shape: tuple[int, ...], default: int, kind: type = np.int64) -> Any:
        if field in self._extended:
            return self._extended[field]
        return fields.frozen(np.full(shape, default, kind) if default else np.zeros(shape, kind))

    def _dearest_setups(self) -> int:
        between = self.setup_cost.max(axis=0) if "setup_cost" in self._extended else 0
        return sum(np.maximum(between, self.initial_setup_cost).tolist())

    def _validate(self) -> None:
        rules = [
            (self.processing_time <= 0, "processing_time must be above 0"),
            (self.due_start > self.due_end, "due_start (E) is after due_end (T); swap or correct them"),
            (self.earliness_cost < 0, "earliness_cost is negative; use 0 or more"),
            (self.tardiness_cost < 0, "tardiness_cost is negative; use 0 or more"),
            (self.initial_setup < 0, "initial_setup is negative; use 0 or more"),
            (self.initial_setup_cost < 0, "initial_setup_cost is negative; use 0 or more"),
        ]
        for broken, cause in rules:
            if broken.any():
                raise InputError(f"job {self.labels[broken.argmax()]}: {cause}")
        for what, matrix in (("setup", self.setup), ("setup cost", self._extended.get("setup_cost"))):
            if matrix is not None and matrix.min() < 0:
                before, after = divmod(int(matrix.argmin()), len(self))
                raise InputError(
                    f"the {what} from job {self.labels[before]} to job {self.labels[after]} is negative; "
                    "use 0 or more"
                )
        span = self.horizon + max(0, int(self.due_end.max())) - min(0, int(self.due_start.min()))
        rates = sum(self.earliness_cost.tolist()) + sum(self.tardiness_cost.tolist())
        if span * max(1, rates) + self._dearest_setups() > MAX_COST:
            raise InputError(
                f"times and costs are so large that a total could pass {MAX_COST:.0e}; "
                "use larger units or fewer decimals"
            )


def _unscale(scaled: int, scale: int) -> int | float:
    whole, rest = divmod(int(scaled), scale)
    return int(scaled) / scale if rest else whole
