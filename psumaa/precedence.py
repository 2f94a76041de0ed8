"""What pairs (i, j), each of which puts job i before job j, imply together."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np
from numpy.typing import NDArray

from psumaa.errors import InputError


def chains(pairs: NDArray[np.int64], labels: Sequence[str]) -> NDArray[np.bool_]:
    """By [i, j]: whether a chain of pairs leads from i to j, and whether one of two or more pairs does.

    A cycle is an InputError.
    """
    n, successors = len(labels), dict[int, list[int]]()
    for before, after in pairs.tolist():
        successors.setdefault(before, []).append(after)
    try:
        last_first = list(TopologicalSorter(successors).static_order())
    except CycleError as error:
        cycle = " before ".join(labels[job] for job in reversed(error.args[1]))
        raise InputError(f"the precedences form a cycle: job {cycle}; remove one of them") from None
    reached, distant = [0] * n, [0] * n  # sets of jobs, as bits
    for job in last_first:
        for after in successors.get(job, ()):
            distant[job] |= reached[after]
            reached[job] |= reached[after] | 1 << after
    rows = np.frombuffer(b"".join(row.to_bytes(n // 8 + 1, "little") for row in reached + distant), np.uint8)
    return np.unpackbits(rows.reshape(2, n, -1), axis=2, count=n, bitorder="little").view(np.bool_)
