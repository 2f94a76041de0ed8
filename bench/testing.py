"""`bench validate` as a function to call from pytest."""

import argparse
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NoReturn

import pandas as pd

from bench.cli.commands.validate import add_arguments
from bench.cli.experiment_options import run_experiment
from bench.experiment.gate import problems, verdicts
from bench.report.summary import per_size, size_table
from psumaa import InputError

__all__ = ["assert_valid"]


def assert_valid(
    method: str | Callable[..., Any],
    *,
    sizes: str | int | None = None,
    instances: str | Path | None = None,
    runs: int = 5,
    max_deviation: float | None = None,
    time_limit: float | None = None,
    seed: int | None = None,
    bks: str | Path | None = None,
    workers: int | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Raise AssertionError where `bench validate` would exit 1, and otherwise return its table.

    `method` is a function at the top level of a file, or any text that `--methods` takes. The other
    arguments are the flags of the same names, with the same defaults but for `runs`.
    """
    __tracebackhide__ = True
    flags = {
        "methods": method if isinstance(method, str) else _address(method),
        "sizes": sizes,
        "instances": instances,
        "runs": runs,
        "max-deviation": max_deviation,
        "time-limit": time_limit,
        "seed": seed,
        "bks": bks,
        "workers": workers,
    }
    parser = _Parser()
    add_arguments(parser)
    args = parser.parse_args([f"--{flag}={value}" for flag, value in flags.items() if value is not None])
    args.param = list((parameters or {}).items())
    scored, interrupted = run_experiment(args)
    if interrupted:
        raise KeyboardInterrupt
    if found := problems(verdicts(scored, args.max_deviation)):
        raise AssertionError("\n".join([*found, "", size_table(scored).render("table")]))
    return per_size(scored)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(message)


def _address(function: Callable[..., Any]) -> str:
    """How a worker process finds the function."""
    name, module = getattr(function, "__name__", ""), inspect.getmodule(function)
    file = getattr(module, "__file__", None)
    if module is None or file is None or getattr(module, name, None) is not function:
        raise InputError(f"{function!r} cannot run in a worker; define it at the top level of a .py file")
    in_package = Path(file).with_name("__init__.py").exists()
    return f"{name}={module.__name__ if in_package else file}:{name}"
