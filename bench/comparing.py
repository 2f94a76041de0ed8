"""`bench compare` as a function."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from bench.methods import functions, settings
from bench.methods.contenders import Contender, parse_contender, parse_contenders, warn_of_overridden
from bench.report.summary import raise_contradiction, size_table
from psumaa import InputError, Instance
from psumaa.packages import own_packages, refuse_mistaken_imports

if TYPE_CHECKING:
    from bench.experiment.conduct import Ending

Method = str | Callable[..., Any]
FilePath = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Comparison:
    """`table` has the columns of `--format json`, and `runs` those of `load_runs`. It prints as the table.

    `notes` are the lines that stand under the table.
    """

    table: pd.DataFrame
    runs: pd.DataFrame
    notes: list[str]
    _text: str = field(default="")

    def __repr__(self) -> str:
        return self._text


def compare(
    methods: Method | Iterable[Method] | Mapping[str, Method] = "aga",
    *,
    sizes: str | int | Iterable[int] | None = None,
    instances: FilePath | Iterable[Instance] | None = None,
    runs: int = 30,
    time_limit: float | str | None = None,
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
) -> Comparison:
    """Run methods on instances, and measure them against the references.

    A method is a function, or any text that `--methods` takes; give one, a list, or a dict by label. The
    keywords are the flags of the same names. Without `progress`, only failures go to standard error.
    """
    ending = conduct(**locals())
    for advice in ending.advice:
        print(advice, file=sys.stderr)
    raise_contradiction(ending.results.runs)
    table = size_table(ending.results)
    return Comparison(
        table.frame, ending.results.decoded(), list(table.notes), table.render("table").rstrip()
    )


def conduct(methods: Any, parameters: Mapping[str, Any] | None, grid: Any = None, **options: Any) -> "Ending":
    """The functions are packed while the names of modules mean the caller's, and run while they mean ours."""
    refuse_mistaken_imports()
    contenders = _contenders(methods, settings.checked(parameters or {}), list(grid or ()))
    with own_packages():
        from bench.experiment import from_python

        return from_python.run(contenders, grid=grid or {}, **options)


def _contenders(methods: Any, shared: Mapping[str, Any], grid: list[str]) -> list[Contender]:
    if isinstance(methods, Mapping):
        labelled = [(str(label), method) for label, method in methods.items()]
    else:
        several = isinstance(methods, Iterable) and not isinstance(methods, str) and not callable(methods)
        labelled = [("", method) for method in (methods if several else [methods])]
    names = [functions.name_of(method) for label, method in labelled if callable(method) and not label]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"two methods are called {twice}; give a dict, with a label for each")
    contenders = []
    for label, method in labelled:
        if callable(method):
            contenders.append(functions.contender_of(method, label, shared))
        elif not isinstance(method, str | os.PathLike):
            raise InputError(f"the method is {method!r:.60}; give a function, or a name such as 'aga'")
        elif label:
            contenders.append(parse_contender(os.fspath(method), None, shared, grid, label))
        else:
            contenders += parse_contenders([os.fspath(method)], None, shared, grid)
    warn_of_overridden(shared, contenders)
    return contenders
