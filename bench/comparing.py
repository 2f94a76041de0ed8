"""`bench compare` as a function."""

import math
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

import psumaa
from bench.experiment.selection import BUNDLED, Sizes, chosen, set_names
from bench.methods import functions
from bench.methods.method import Method, distinct, parse_method, parse_methods, warn_of_overridden
from bench.methods.parameters import checked, grid_values, time_limits
from bench.report.grouping import Grouping
from bench.report.summary import raise_contradiction, table_of
from bench.report.tables import FORMATS, Table
from bench.store.database import UNNAMED_SET
from bench.store.frames import Results
from psumaa import InputError, Instance
from psumaa.atomic import FilePath
from psumaa.packages import own_packages, refuse_mistaken_imports

if TYPE_CHECKING:
    from bench.experiment.experiment import Ending

AnyMethod = str | Callable[..., Any]
Instances = FilePath | Iterable[Instance]
Sets = Instances | Iterable[FilePath] | Mapping[str, Instances]


@dataclass(frozen=True, eq=False)
class Comparison:
    """`table` has the columns of `--format json`, and `runs` those of `load_runs`. It prints as the table.

    `notes` are the lines that stand under the table.
    """

    table: pd.DataFrame
    runs: pd.DataFrame
    notes: list[str]
    _table: Table | None = None

    @classmethod
    def of(cls, results: Results, table: Table) -> Self:
        raise_contradiction(results.runs)
        return cls(table.frame, results.decoded(), list(table.notes), table)

    def render(self, format: str = "table") -> str:
        """The table with its notes, as `--format` prints it."""
        if format not in FORMATS:
            raise InputError(f"the format is {format!r}; choose from {', '.join(FORMATS)}")
        return (self._table or Table("", "", self.table, self.notes)).render(format)

    def __repr__(self) -> str:
        return self.render().rstrip()


def compare(
    methods: AnyMethod | Iterable[AnyMethod] | Mapping[str, AnyMethod] = "aga",
    *,
    sizes: str | int | Iterable[int] | None = None,
    instances: Sets | None = None,
    runs: int = 30,
    time_limit: float | str | Iterable[float | str] | None = None,
    equal_time: bool = False,
    grace: float | None = None,
    seed: int = 0,
    parameters: Mapping[str, Any] | None = None,
    grid: Mapping[str, Iterable[Any]] | None = None,
    bks: FilePath | None = None,
    shipped_bks: bool = True,
    reference_time_limit: float = 60.0,
    out: FilePath | None = None,
    fresh: bool = False,
    retry_failed: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    group_by: str | Iterable[str] | None = None,
    wide: bool = False,
    value: str | None = None,
) -> Comparison:
    """Run methods on instances, and measure them against the references.

    A method is a function, or any text that `--methods` takes; give one, a list, or a dict by label. The
    keywords are the flags of the same names. Without `progress`, only failures go to standard error.
    """
    options = {key: each for key, each in locals().items() if key not in ("group_by", "wide", "value")}
    grouping = Grouping.of(group_by)
    ending = run_experiment(grouping=grouping, **options)
    for advice in ending.advice:
        print(advice, file=sys.stderr)
    return Comparison.of(ending.results, table_of(ending.results, grouping, wide, value))


def run_experiment(
    methods: Any,
    sizes: Any,
    instances: Any,
    runs: int,
    seed: int,
    grouping: Grouping | None = None,
    **options: Any,
) -> "Ending":
    """Checks the arguments of `compare`. Ctrl-C is raised, so that no script goes on with half a table."""
    refuse_mistaken_imports()
    _check_numbers(runs=runs, seed=seed, **options)
    grid = {key: grid_values(key, values) for key, values in (options.pop("grid", None) or {}).items()}
    # Functions are packed while the names of modules mean the caller's, and run while they mean ours.
    parsed = _methods(methods, checked(options.pop("parameters") or {}), list(grid))
    options |= {name: Path(options[name]) for name in ("bks", "out") if options.get(name) is not None}
    options["time_limit"] = () if options["time_limit"] is None else time_limits(options["time_limit"])
    with own_packages():
        from bench.experiment.experiment import Experiment

        sets = _sets(instances, None if sizes is None else Sizes.of(sizes))
        experiment = Experiment(
            parsed, sets, range(int(seed), int(seed + runs)), grid=grid, fork=True, **options
        )
        (grouping or Grouping()).check(instance.name for instance in experiment.instances)
        ending = experiment.run()
    if ending.interrupted:
        raise KeyboardInterrupt
    return ending


def _check_numbers(**given: Any) -> None:
    for name, least in {"runs": 1, "seed": 0, "workers": 1}.items():
        value = 1 if name == "workers" and given[name] is None else given[name]
        if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) < 10**18:
            raise InputError(f"{name} is {value!r}; give a whole number from {least}")
    for name in ("grace", "reference_time_limit"):
        value = given.get(name)
        if value is not None and not (isinstance(value, Real) and 0 <= float(value) < math.inf):
            raise InputError(f"{name} is {value!r}; give a number of seconds")


def _methods(given: Any, shared: Mapping[str, Any], grid: list[str]) -> list[Method]:
    if isinstance(given, Mapping):
        labelled = [(str(label), method) for label, method in given.items()]
    else:
        several = isinstance(given, Iterable) and not isinstance(given, str) and not callable(given)
        labelled = [("", method) for method in (given if several else [given])]
    names = [functions.name_of(method) for label, method in labelled if callable(method) and not label]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"two methods are called {twice}; give a dict, with a label for each")
    methods = []
    for label, method in labelled:
        if callable(method):
            methods.append(functions.method_of(method, label, shared))
        elif not isinstance(method, str | os.PathLike):
            raise InputError(f"the method is {method!r:.60}; give a function, or a name such as 'aga'")
        elif label:
            methods.append(parse_method(os.fspath(method), None, shared, grid, label))
        else:
            methods += parse_methods([os.fspath(method)], None, shared, grid)
    warn_of_overridden(shared, methods)
    return distinct(methods)


def _sets(given: Any, sizes: Sizes | None) -> dict[str, list[Instance]]:
    from instances import bundled

    if given is None:
        return {BUNDLED: chosen(bundled, "the bundled suite", sizes)}
    if not isinstance(given, Mapping):
        listed = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        paths = listed and all(isinstance(each, str | os.PathLike) for each in listed)
        given = set_names(listed) if paths else {UNNAMED_SET: listed}
    return {str(name): _instances(own, sizes) for name, own in (given or {"": {}}).items()}


def _instances(given: Any, sizes: Sizes | None) -> list[Instance]:
    if isinstance(given, str | os.PathLike):
        return chosen(lambda sizes: psumaa.read_all(given, sizes=sizes), str(given), sizes)
    listed = list(given) if isinstance(given, Iterable) else [given]
    if not listed or not all(isinstance(instance, Instance) for instance in listed):
        raise InputError(f"instances is {given!r:.60}; give a path, or a list of psumaa.Instance")
    names = Counter(instance.name for instance in listed)
    named = [
        each.changed(name=f"{each.name}-{number}") if names[each.name] > 1 else each
        for number, each in enumerate(listed, 1)
    ]
    return chosen(
        lambda sizes: [each for each in named if not sizes or len(each) in sizes], "the list", sizes
    )
