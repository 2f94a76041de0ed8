"""`bench validate` as a function to call from pytest."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import pandas as pd

from bench.comparing import AnyMethod, run_experiment
from bench.experiment.validation import MAX_DEVIATION, problems, verdicts
from bench.report.summary import size_table
from psumaa import InputError, Instance
from psumaa.atomic import FilePath

__all__ = ["assert_valid"]


def assert_valid(
    method: AnyMethod,
    *,
    sizes: str | int | Iterable[int] | None = None,
    instances: FilePath | Iterable[Instance] | None = None,
    runs: int = 5,
    max_deviation: float | None = None,
    time_limit: float | str | None = None,
    grace: float | None = None,
    seed: int | None = None,
    bks: FilePath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Raise AssertionError where `bench validate` would exit 1, and otherwise return its table.

    `method` is a function, or any text that `--methods` takes. The other arguments are the flags of the same
    names, with the same defaults but for `runs`.
    """
    __tracebackhide__ = True
    limit = MAX_DEVIATION if max_deviation is None else max_deviation
    if not (isinstance(limit, Real) and limit >= -100):
        raise InputError(f"max_deviation is {limit!r}; give a percentage, as in 0.5")
    options = {
        "time_limit": time_limit,
        "grace": grace,
        "bks": bks,
        "workers": workers,
        "scheduler": scheduler,
    }
    ending = run_experiment(method, sizes, instances, runs, seed or 0, parameters=parameters, **options)
    table = size_table(ending.results)
    if found := problems(verdicts(ending.results, limit)):
        raise AssertionError("\n".join([*found, "", table.render("table"), *ending.advice]))
    return table.frame
