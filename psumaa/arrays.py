"""The model, for kernels.

Each function takes `Arrays`, `WideArrays` or `FullArrays`. A rule that they lack compiles to a constant, so
one kernel serves all kinds of instance, and none pays for the rules of another.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from psumaa import model
from psumaa.jit.kernels import inline_kernel, kernel_choosing
from psumaa.limits import NO_DEADLINE

Function = TypeVar("Function", bound=Callable[..., Any])

at = np.uint64  # an unsigned index spares numba's test for a negative one, and lets loops vectorise

cost_slope = inline_kernel(model.cost_slope)
_window_cost, _fee = inline_kernel(model.window_cost), inline_kernel(model.fee)


def if_wide(otherwise: Callable[..., Any]) -> Callable[[Function], Function]:
    """The function is for a first argument with hard windows and pair rules, and `otherwise` for any other.

    Only the one that is needed is compiled.
    """
    return lambda wide: kernel_choosing("forbidden", wide, otherwise)


def if_full(otherwise: Callable[..., Any]) -> Callable[[Function], Function]:
    """Likewise for `FullArrays`, and for the model's records of jobs."""
    return lambda full: kernel_choosing("late_fee", full, otherwise)


@if_full(model.window_cost)
def end_cost(jobs: Any, job: Any, first: Any, last: Any) -> Any:
    return _window_cost(jobs, job, first, last) + _fee(jobs, job, first)


@if_wide(lambda arrays: False)
def is_wide(arrays: Any) -> bool:
    return True


@if_wide(lambda arrays, job: 0)
def release_date(arrays: Any, job: Any) -> int:
    return arrays.release_date[job]


@if_full(lambda arrays, job, setup: release_date(arrays, job))
def earliest_start(arrays: Any, job: Any, setup: int) -> int:
    """What the release date allows a job that has this setup."""
    return arrays.release_date[job] + setup * arrays.setup_after_release


@if_full(lambda arrays: 0)
def makespan_cost(arrays: Any) -> int:
    return arrays.makespan_cost


@if_wide(lambda arrays, job: NO_DEADLINE)
def deadline(arrays: Any, job: Any) -> int:
    return arrays.deadline[job]
