"""The options of an experiment: the flags of `bench compare`, which are the keywords of `bench.compare`."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from bench.methods import functions
from bench.methods.method import Method, distinct, parse_method, warn_of_overridden
from bench.methods.parameters import TimeLimit, checked, grid_values, split_list
from psumaa import InputError
from psumaa.atomic import FilePath

AnyMethod = str | Callable[..., Any]
Methods = AnyMethod | Iterable[AnyMethod] | Mapping[str, AnyMethod]


@dataclass(kw_only=True)
class Options:
    runs: int = 30
    seed: int = 0
    time_limit: float | str | Iterable[float | str] | None = None
    equal_time: bool = False
    grace: float | None = None
    parameters: Mapping[str, Any] | None = None
    grid: Mapping[str, Iterable[Any]] | None = None
    bks: FilePath | None = None
    shipped_bks: bool = True
    reference_time_limit: float = 60.0
    out: FilePath | None = None
    fresh: bool = False
    retry_failed: bool = False
    workers: int | None = None
    scheduler: str | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        """Check them, and work out the `seeds`, the time `limits` and the `axes` of the grid."""
        workers = 1 if self.workers is None else self.workers
        for name, count, least in (("runs", self.runs, 1), ("seed", self.seed, 0), ("workers", workers, 1)):
            if isinstance(count, bool) or not isinstance(count, Integral) or not least <= count < 10**18:
                raise InputError(f"{name} is {count!r}; give a whole number from {least}")
        for name, seconds in (("grace", self.grace), ("reference_time_limit", self.reference_time_limit)):
            if seconds is not None and not (isinstance(seconds, Real) and 0 <= seconds < math.inf):
                raise InputError(f"{name} is {seconds!r}; give a number of seconds")
        self.seeds = range(self.seed, self.seed + self.runs)
        self.limits = [] if self.time_limit is None else TimeLimit.several(self.time_limit)
        self.axes = {key: grid_values(key, values) for key, values in (self.grid or {}).items()}

    def methods(self, given: Any) -> list[Method]:
        """The `Methods` that were given, with these parameters. A text may list several."""
        if isinstance(given, Mapping):
            labelled = [(str(label), method) for label, method in given.items()]
        else:
            several = isinstance(given, Iterable) and not isinstance(given, str) and not callable(given)
            labelled = [("", method) for method in (given if several else [given])]
        names = [functions.name_of(method) for label, method in labelled if callable(method) and not label]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise InputError(f"two methods are called {twice}; give a dict, with a label for each")
        methods, shared = [], checked(self.parameters or {})
        for label, method in labelled:
            if callable(method):
                methods.append(functions.method_of(method, label, shared))
            elif isinstance(method, str | os.PathLike):
                texts = [os.fspath(method)] if label else split_list(os.fspath(method))
                methods += [parse_method(text, None, shared, self.axes, label) for text in texts]
            else:
                raise InputError(f"the method is {method!r:.60}; give a function, or a name such as 'aga'")
        warn_of_overridden(shared, methods)
        return distinct(methods)
