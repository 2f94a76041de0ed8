"""Find a method by name, and run it.

A method is a function `(instance, seed, time_limit, **parameters)`, registered under the entry-point
group `psumaa.methods`. It may also name the keywords `workers` and `progress`, and may carry a
`prepare` attribute: a function that compiles its kernels, called once before any clock starts.
"""

import inspect
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from numbers import Integral, Real
from typing import Any, TypeVar

from psumaa.clock import Progress
from psumaa.errors import InputError
from psumaa.instance import Instance
from psumaa.result import Result
from psumaa.schedule import Schedule

Method = Callable[..., Any]
AnyMethod = TypeVar("AnyMethod", bound=Method)
GROUP = "psumaa.methods"


def solve(
    instance: Instance,
    method: str = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    *,
    workers: int = 1,
    progress: Progress | None = None,
    **parameters: Any,
) -> Result:
    """Solve an instance with a registered method.

    Without `time_limit` (seconds) the method stops by its own rule. `workers` is the most threads that it
    may use. `progress` is told the best integer cost and bound as they improve. Other keywords are the
    method's parameters. Ctrl-C returns the best schedule so far, with `interrupted` set.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"solve takes an Instance, not {type(instance).__name__}; call psumaa.read first")
    if not isinstance(seed, Integral) or not 0 <= seed < 2**63:
        raise InputError(f"the seed is {seed!r}; give a whole number from 0 to 2^63 - 1")
    if time_limit is not None and not (isinstance(time_limit, Real) and 0 < time_limit < math.inf):
        raise InputError(f"the time limit is {time_limit!r}; give a number of seconds above 0")
    if not isinstance(workers, Integral) or workers < 1:
        raise InputError(f"workers is {workers!r}; give a whole number from 1")
    function = load_method(method)
    check_parameters(method, function, parameters)
    accepted = inspect.signature(function).parameters
    offered = {"workers": workers, "progress": progress}
    keywords = parameters | {key: value for key, value in offered.items() if key in accepted}
    prepare(function)

    started = time.perf_counter()
    result = as_result(instance, function(instance, int(seed), time_limit, **keywords))
    bound = 0 if result.schedule.scaled_cost == 0 else result.scaled_bound  # no cost is below 0
    seconds = time.perf_counter() - started
    return replace(result, scaled_bound=bound, method=method, seed=int(seed), seconds=seconds)


def method_names() -> list[str]:
    """The names of all installed methods."""
    from importlib.metadata import entry_points

    return sorted(entry_points(group=GROUP).names)


@cache
def load_method(name: str) -> Method:
    """Import the method registered under `name`."""
    from importlib.metadata import entry_points

    for entry in entry_points(group=GROUP, name=name):
        return entry.load()
    raise InputError(f"there is no method {name!r}; choose from {', '.join(method_names())}")


def prepared_by(compile_kernels: Callable[[], object]) -> Callable[[AnyMethod], AnyMethod]:
    """A decorator that gives a method its `prepare` attribute."""

    def attach(function: AnyMethod) -> AnyMethod:
        function.prepare = compile_kernels  # type: ignore[attr-defined]
        return function

    return attach


@cache
def prepare(function: Method) -> None:
    """Compile, or load from the cache, the timing kernel and the method's own."""
    Schedule(Instance([1], [0], [0], [0], [0]), [0])
    if hasattr(function, "prepare"):
        function.prepare()


def check_parameters(name: str, function: Method, parameters: Mapping[str, Any]) -> None:
    """Refuse a parameter that the method's signature does not take."""
    declared = list(inspect.signature(function).parameters.values())[3:]
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in declared):
        return
    known = [parameter.name for parameter in declared if parameter.name not in ("workers", "progress")]
    for key in parameters:
        if key not in known:
            raise InputError(f"{name} has no parameter {key!r}; it takes {', '.join(known) or 'none'}")


def as_result(instance: Instance, answer: Any) -> Result:
    """Check a method's answer (a Result, a Schedule or a sequence) against the instance."""
    if isinstance(answer, Result):
        return replace(answer, schedule=Schedule(instance, answer.schedule.sequence, answer.schedule.start))
    if isinstance(answer, Schedule):
        return Result(Schedule(instance, answer.sequence, answer.start))
    return Result(Schedule(instance, answer))
