"""`bench validate` as a function to call from pytest."""

from numbers import Real
from typing import Any

import pandas as pd

from bench.comparing import run_experiment
from bench.experiment.options import AnyMethod, Options
from bench.experiment.selection import AnySizes, Sets
from bench.experiment.validation import MAX_DEVIATION, problems, verdicts
from bench.report.grouping import Grouping
from bench.report.summary import size_table
from psumaa import InputError

__all__ = ["assert_valid"]


def assert_valid(
    method: AnyMethod,
    *,
    sizes: AnySizes | None = None,
    instances: Sets | None = None,
    runs: int = 5,
    max_deviation: float | None = None,
    seed: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Raise AssertionError where `bench validate` would exit 1, and otherwise return its table.

    `method` is a function, or any text that `--methods` takes. The keywords are those of `bench.compare`.
    """
    __tracebackhide__ = True
    limit = MAX_DEVIATION if max_deviation is None else max_deviation
    if not (isinstance(limit, Real) and limit >= -100):
        raise InputError(f"max_deviation is {limit!r}; give a percentage, as in 0.5")
    options["fresh"] = options.get("out") is not None  # no store can know all that a method depends on
    chosen = Options(runs=runs, seed=seed or 0, **options)
    results, _, advice = run_experiment(method, instances, sizes, chosen, Grouping())
    table = size_table(results)
    if found := problems(verdicts(results, limit)):
        raise AssertionError("\n".join([*found, "", table.render("table"), *advice]))
    return table.frame
