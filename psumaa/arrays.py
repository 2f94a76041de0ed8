"""The model, for kernels.

Each function takes `Arrays` or `WideArrays`. For the first, an extension compiles to a constant, so one
kernel serves both kinds of instance, and a plain one pays nothing for it.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from psumaa import model
from psumaa.instance import NO_DEADLINE, WideArrays
from psumaa.jit.kernels import inline_kernel, kernel_choosing

Function = TypeVar("Function", bound=Callable[..., Any])

at = np.uint64  # an unsigned index spares numba's test for a negative one, and lets loops vectorise

end_cost = inline_kernel(model.end_cost)
cost_slope = inline_kernel(model.cost_slope)


def if_wide(otherwise: Callable[..., Any]) -> Callable[[Function], Function]:
    """The function is for `WideArrays` as the first argument. `otherwise` is for plain `Arrays`.

    Only the one that is needed is compiled.
    """

    return lambda wide: kernel_choosing(WideArrays, wide, otherwise)


@if_wide(lambda arrays: False)
def is_wide(arrays: Any) -> bool:
    return True


@if_wide(lambda arrays, job: 0)
def release_date(arrays: Any, job: Any) -> int:
    return arrays.release_date[job]


@if_wide(lambda arrays, job: NO_DEADLINE)
def deadline(arrays: Any, job: Any) -> int:
    return arrays.deadline[job]
