"""Check the arguments of `Instance`, and make read-only arrays of them."""

import math
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from numbers import Integral
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from psumaa.errors import InputError
from psumaa.limits import MAX_JOBS, MAX_SCALE, MAX_VALUE, NO_DEADLINE

Ints = NDArray[np.int64]


def scale(field: str, value: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 1 <= value <= MAX_SCALE:
        raise InputError(f"{field} is {value!r}; give a whole number from 1 to {MAX_SCALE:.0e}")
    return int(value)


def job_count(processing_time: Any) -> int:
    try:
        n = len(processing_time)
    except TypeError:
        raise InputError("processing_time must be a list with one number a job") from None
    if not 1 <= n <= MAX_JOBS:
        raise InputError(f"there are {n} jobs; psumaa takes 1 to {MAX_JOBS}")
    return n


def labels(labels: Iterable[object] | None, n: int) -> tuple[str, ...]:
    names = tuple(map(str, range(1, n + 1) if labels is None else labels))
    if len(names) != n:
        raise InputError(f"there are {len(names)} labels for {n} jobs; give one a job")
    label, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"job {label} appears {count} times; give each job its own label")
    return names


def integers(field: str, values: ArrayLike | None, shape: tuple[int, ...]) -> Ints:
    """A read-only copy of whole numbers within the limits; zeros if there are no values."""

    def refuse(cause: str) -> NoReturn:
        raise InputError(f"{field} {cause}") from None

    if values is None:
        array = np.zeros(shape, np.int64)
    else:
        try:
            given = np.asarray(values)
        except ValueError:
            refuse("has rows of different lengths")
        if given.shape != shape:
            refuse(f"has shape {given.shape}, and needs {shape}")
        if given.dtype.kind not in "iuf" or not -MAX_VALUE <= given.min() <= given.max() <= MAX_VALUE:
            refuse(f"must hold finite numbers between -{MAX_VALUE:.0e} and {MAX_VALUE:.0e}")
        array = np.array(given, np.int64, order="C")
        if given.dtype.kind == "f" and (array != given).any():
            refuse("must hold whole numbers; scale decimals, and set time_scale or rate_scale")
        if array.ndim == 2:
            np.fill_diagonal(array, 0)
    return frozen(array)


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


# Each function below gives None for values that bind nothing, so that such an instance stays a plain one.


def costs(field: str, values: ArrayLike | None, shape: tuple[int, ...]) -> Ints | None:
    array = None if values is None else integers(field, values, shape)
    return array if array is not None and array.any() else None


def release_dates(values: ArrayLike | None, n: int) -> Ints | None:
    """A date before time 0 is 0."""
    if values is None:
        return None
    return costs("release_date", np.maximum(0, integers("release_date", values, (n,))), (n,))


def deadlines(values: Any, n: int) -> Ints | None:
    """None, NaN, infinity and NO_DEADLINE all mean that a job has none."""
    if values is None:
        return None
    try:
        given = list(values)
        absent = [value is None or value in (NO_DEADLINE, math.inf) or value != value for value in given]
    except (TypeError, ValueError):
        raise InputError("deadline must be a list with one number, or None, a job") from None
    array = integers("deadline", [0 if none else v for v, none in zip(given, absent, strict=True)], (n,))
    return None if all(absent) else frozen(np.where(absent, NO_DEADLINE, array))


def flags(field: str, values: ArrayLike | None, shape: tuple[int, ...]) -> NDArray[np.bool_] | None:
    if values is None:
        return None
    with suppress(ValueError):  # `integers` refuses rows of different lengths
        values = np.asarray(values)
        values = values.view(np.uint8) if values.dtype == np.bool_ else values
    array = costs(field, values, shape)
    if array is not None and not 0 <= array.min() <= array.max() <= 1:
        raise InputError(f"{field} must hold True or False for each pair of jobs")
    return None if array is None else frozen(array.astype(np.bool_))
