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
            refuse(f"has shape {given.shape}, and needs {shape}" if shape else "must be one number")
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


def some(field: str, values: Any, n: int) -> Ints | None:
    """Deadlines or rejection costs. None, NaN, infinity and NO_DEADLINE all mean that a job has none."""
    if values is None:
        return None
    try:
        given = list(values)
        absent = [value is None or value in (NO_DEADLINE, math.inf) or value != value for value in given]
    except (TypeError, ValueError):
        raise InputError(f"{field} must be a list with one number, or None, a job") from None
    array = integers(field, [0 if none else v for v, none in zip(given, absent, strict=True)], (n,))
    return None if all(absent) else frozen(np.where(absent, NO_DEADLINE, array))


def flags(field: str, values: ArrayLike | None, shape: tuple[int, ...]) -> NDArray[np.bool_] | None:
    if values is None:
        return None
    with suppress(ValueError):  # `integers` refuses rows of different lengths
        values = np.asarray(values)
        values = values.view(np.uint8) if values.dtype == np.bool_ else values
    wanted = (
        "be True or False",
        "hold True or False for each job",
        "hold True or False for each pair of jobs",
    )
    if not shape and np.asarray(values).dtype.kind not in "iu":
        raise InputError(f"{field} must {wanted[0]}")
    array = costs(field, values, shape)
    if array is not None and not 0 <= array.min() <= array.max() <= 1:
        raise InputError(f"{field} must {wanted[len(shape)]}")
    return None if array is None else frozen(array.astype(np.bool_))


def pairs(field: str, values: Any, n: int) -> Ints | None:
    """In rising order, and each once."""
    if values is None:
        return None
    try:
        given = np.asarray(values if isinstance(values, np.ndarray) else list(values))
    except (TypeError, ValueError):
        given = np.zeros(1)
    if not given.size:
        return None
    if given.shape[1:] != (2,) or given.dtype.kind not in "iu":
        raise InputError(f"{field} must be a list of pairs (i, j) of job indices")
    if not 0 <= given.min() <= given.max() < n:
        stranger = given.min() if given.min() < 0 else given.max()
        raise InputError(f"{field} names the job index {stranger}; the indices run from 0 to {n - 1}")
    return frozen(np.column_stack(np.divmod(np.unique(given.astype(np.int64) @ [n, 1]), n)))
