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
from psumaa.limits import MAX_COST, MUST_RUN, NO_DEADLINE
from psumaa.model import Flags, Ints
from psumaa.precedence import chains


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


class FullArrays(NamedTuple):
    """The data of an instance with any further rule.

    The diagonal of `forbidden` is `initial_forbidden`. `precedes[i, j]` says that a chain of precedences
    leads from i to j.
    """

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
    precedence: Ints
    precedes: Flags
    rejection_cost: Ints
    late_fee: Ints
    has_fees: bool
    makespan_cost: int
    setup_after_release: bool


def _extension(dimensions: int, default: Any) -> Any:
    """The attribute for a keyword of `Instance`, which is filled with the default while it is not in use."""

    def value(instance: "Instance") -> Any:
        array = instance._extended.get(attribute.attrname or "")
        if array is None:
            shape = (len(instance),) * dimensions
            array = fields.frozen(np.full(shape, default) if default else np.zeros(shape, type(default)))
        return array if dimensions else array.item()

    attribute = cached_property(value)
    return attribute


class Instance:
    """Jobs for one machine. Every array holds 64-bit integers and is indexed by job, from 0.

    A job should end within [due_start, due_end], and pays its earliness or tardiness cost per unit of
    time outside. `setup[i, j]` passes between job i and a job j right after it (the diagonal is
    ignored), and `initial_setup[j]` before a job j that comes first.

    A job starts no earlier than its `release_date`, though its setup may, and ends no later than its
    `deadline` (None for none). `setup_cost[i, j]` is paid if j runs right after i, which
    `forbidden[i, j]` rules out, and `initial_setup_cost[j]` if j comes first.

    A pair (i, j) of `precedence` lets j start only after i has ended. A job may be left out at its
    `rejection_cost` (None if it must run), and with it all that it precedes. A job that ends after its
    `due_end` pays its `late_fee` once. `makespan_cost` is paid per unit of time until the last job ends. With
    `setup_after_release` a setup too waits for its job's release date. `initial_forbidden[j]` keeps j from
    coming first.

    Fractions are held scaled: the times here are the user's times `time_scale`, the unit costs the user's
    times `rate_scale`, and the other costs the user's times both. `labels` are the user's names for the
    jobs, by default "1", "2", and so on. `source` is what a reader keeps of the file, such as a calendar.
    """

    source: Any = None
    _extended: Mapping[str, Any] = MappingProxyType({})  # the arrays of the extensions in use
    release_date: Ints = _extension(1, 0)
    deadline: Ints = _extension(1, NO_DEADLINE)
    setup_cost: Ints = _extension(2, 0)
    initial_setup_cost: Ints = _extension(1, 0)
    forbidden: Flags = _extension(2, False)
    initial_forbidden: Flags = _extension(1, False)
    rejection_cost: Ints = _extension(1, MUST_RUN)
    late_fee: Ints = _extension(1, 0)
    makespan_cost: int = _extension(0, 0)
    setup_after_release: bool = _extension(0, False)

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
        initial_forbidden: ArrayLike | None = None,
        precedence: ArrayLike | Iterable[tuple[int, int]] | None = None,
        rejection_cost: ArrayLike | Iterable[int | None] | None = None,
        late_fee: ArrayLike | None = None,
        makespan_cost: int | None = 0,
        setup_after_release: bool = False,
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
            "deadline": fields.some("deadline", deadline, n),
            "setup_cost": fields.costs("setup_cost", setup_cost, (n, n)),
            "initial_setup_cost": fields.costs("initial_setup_cost", initial_setup_cost, (n,)),
            "forbidden": fields.flags("forbidden", forbidden, (n, n)),
            "initial_forbidden": fields.flags("initial_forbidden", initial_forbidden, (n,)),
            "precedence": fields.pairs("precedence", precedence, n),
            "rejection_cost": fields.some("rejection_cost", rejection_cost, n),
            "late_fee": fields.costs("late_fee", late_fee, (n,)),
            "makespan_cost": fields.costs("makespan_cost", makespan_cost, ()),
            "setup_after_release": fields.flags("setup_after_release", setup_after_release, ()),
        }
        self._extended = {field: array for field, array in extended.items() if array is not None}
        self._validate()

    def __len__(self) -> int:
        return len(self.labels)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r} of {len(self)} jobs>"

    def __getstate__(self) -> dict[str, Any]:
        """Without the tables that can be made again."""
        kept = {"horizon", "worst_cost", "content_hash"}
        return {key: value for key, value in vars(self).items() if key not in _CACHED - kept}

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
        """The keywords in use that go beyond due windows and setup times."""
        return tuple(self._extended)

    @property
    def precedence(self) -> Ints:
        """A row (i, j) for each pair."""
        return self._extended.get("precedence", _NO_PAIRS)

    @cached_property
    def chains(self) -> Flags:
        """The two tables of `psumaa.precedence.chains`."""
        if "precedence" not in self._extended:
            return fields.frozen(np.zeros((2, *self.setup.shape), np.bool_))
        return fields.frozen(chains(self.precedence, self.labels))

    @cached_property
    def arrays(self) -> Any:
        """One named tuple for numba code: `Arrays`, or if need be `WideArrays` or `FullArrays`."""
        for kind in (Arrays, WideArrays):
            if self._extended.keys() <= set(kind._fields):
                return kind._make(getattr(self, field) for field in kind._fields)
        return self.full_arrays()

    def full_arrays(self) -> FullArrays:
        forbidden = fields.frozen(self.forbidden | np.diag(self.initial_forbidden))
        derived = {
            "forbidden": forbidden,
            "precedes": self.chains[0],
            "has_fees": "late_fee" in self._extended,
        }
        return FullArrays._make(
            derived[field] if field in derived else getattr(self, field) for field in FullArrays._fields
        )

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
        own = model.end_cost(self, slice(None), ends, ends).max(axis=0)
        return int(own.sum()) + self._dearest_setups_and_rejections() + self.makespan_cost * self.horizon

    @cached_property
    def content_hash(self) -> str:
        """SHA-256 of the numbers, in job order. Name and labels do not count. Stored files rely on it."""
        digest = hashlib.sha256(f"psumaa 1 {len(self)} {self.time_scale} {self.rate_scale}\n".encode())
        for field, array in self._held().items():
            digest.update(field.encode() if field in self._extended else b"")
            digest.update(array.astype("<i8", copy=False).data)
        return digest.hexdigest()

    def changed(self, **changes: Any) -> "Instance":
        """A copy with other values for some arguments of the constructor."""
        rest = ("labels", "name", "time_scale", "rate_scale", "source")
        return Instance(**self._held() | {key: getattr(self, key) for key in rest} | changes)

    def keywords(self) -> dict[str, Any]:
        """The numbers as plain lists under the constructor's names, with only the extensions in use."""
        keywords = {field: array.tolist() for field, array in self._held().items()}
        for field in keywords.keys() & {"deadline", "rejection_cost"}:
            keywords[field] = [None if value == NO_DEADLINE else value for value in keywords[field]]
        return keywords

    def user_time(self, scaled: int) -> int | float:
        """An integer time in the user's units."""
        return _unscale(scaled, self.time_scale)

    def user_cost(self, scaled: int) -> int | float:
        """An integer cost in the user's units."""
        return _unscale(scaled, self.cost_scale)

    def _held(self) -> dict[str, Any]:
        return {field: getattr(self, field) for field in Arrays._fields} | dict(self._extended)

    def _dearest_setups_and_rejections(self) -> int:
        between = self.setup_cost.max(axis=0) if "setup_cost" in self._extended else 0
        rejections = self.rejection_cost[self.rejection_cost < MUST_RUN]
        return sum(np.maximum(between, self.initial_setup_cost).tolist()) + sum(rejections.tolist())

    def _validate(self) -> None:
        rules = [
            (self.processing_time <= 0, "processing_time must be above 0"),
            (self.due_start > self.due_end, "due_start (E) is after due_end (T); swap or correct them"),
            *((getattr(self, field) < 0, f"{field} is negative; use 0 or more") for field in _NEVER_NEGATIVE),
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
        if self.makespan_cost < 0:
            raise InputError("makespan_cost is negative; use 0 or more")
        if "precedence" in self._extended:
            _ = self.chains  # refuses a cycle
        span = self.horizon + max(0, int(self.due_end.max())) - min(0, int(self.due_start.min()))
        rates = sum(self.earliness_cost.tolist()) + sum(self.tardiness_cost.tolist()) + self.makespan_cost
        once = self._dearest_setups_and_rejections() + sum(self.late_fee.tolist())
        if span * max(1, rates) + once > MAX_COST:
            raise InputError(
                f"times and costs are so large that a total could pass {MAX_COST:.0e}; "
                "use larger units or fewer decimals"
            )


_CACHED = {name for name, member in vars(Instance).items() if isinstance(member, cached_property)}
_NO_PAIRS = fields.frozen(np.zeros((0, 2), np.int64))
_NEVER_NEGATIVE = (
    "earliness_cost",
    "tardiness_cost",
    "initial_setup",
    "initial_setup_cost",
    "rejection_cost",
    "late_fee",
)


def _unscale(scaled: int, scale: int) -> int | float:
    whole, rest = divmod(int(scaled), scale)
    return int(scaled) / scale if rest else whole
