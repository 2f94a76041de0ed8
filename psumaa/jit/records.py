"""Arrays of records. A kernel that takes one compiles faster than with an array for each field."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Records = NDArray[Any]
Words = NDArray[np.int32]


def record(wide: str = "", narrow: str = "") -> np.dtype[np.void]:
    """Integer fields with these names: of 64 bits, and then of 32."""
    fields = [(name, "i8") for name in wide.split()] + [(name, "i4") for name in narrow.split()]
    return np.dtype(fields)
