"""The search's working memory is held in numpy records, with room for the largest instance.

numba passes a record as one pointer and knows that its arrays do not overlap, so kernels compile sooner and
vectorise better than with a tuple of arrays. Memory that a smaller instance leaves untouched costs nothing.
A field is `record.size` in a kernel, and `record["size"]` in Python.
"""

from typing import Any

import numpy as np

from psumaa.limits import MAX_JOBS

Record = Any

at = np.uint64  # an unsigned index spares numba's test for a negative one, and lets loops vectorise

PLACES = (MAX_JOBS + 2 + 7) // 8 * 8  # the jobs and two empty ends, in whole cache lines


def layout(*, columns: str = "", integers: str = "", **others: Any) -> np.dtype[Any]:
    """A record's type. A column has an integer for each position. Names are separated by spaces."""
    fields = [(name, (np.int64, PLACES)) for name in columns.split()]
    return np.dtype([*fields, *others.items(), *((name, np.int64) for name in integers.split())], align=True)


def make_record(kind: np.dtype[Any], **values: Any) -> Record:
    """A record of zeros, but for these values."""
    record = np.zeros(1, kind)[0]
    for name, value in values.items():
        record[name] = value
    return record
