"""Working memory for estimates: rows of the changeovers to and from the latest positions."""

from typing import Any

import numpy as np

from heuristics.ils.costs.timeline import Timeline, prices
from heuristics.ils.records import PLACES, Record, at, layout, make_record
from heuristics.pricing import link_cost
from psumaa.arrays import if_wide
from psumaa.instance import Arrays
from psumaa.jit import inline_kernel

Scan = Record

NOWHERE = -1
_ROWS = 32  # each way

_SCAN = layout(
    columns="change",  # the estimate for each place
    holds=(np.int64, 2 * _ROWS),  # the position that each row is for
    setups=(np.int64, 2 * _ROWS * PLACES),
    links=(np.int64, 2 * _ROWS * PLACES),
)


def make_scan() -> Scan:
    return make_record(_SCAN, holds=NOWHERE)


@inline_kernel
def forget_rows(scan: Scan) -> None:
    """Call whenever the sequence or the prices have changed."""
    for row in range(2 * _ROWS):
        scan.holds[at(row)] = NOWHERE


@if_wide(lambda arrays, line, scan, start, position: None)
def _links_into(arrays: Any, line: Timeline, scan: Scan, start: np.uint64, position: int) -> None:
    job, rates = at(line.job[at(position)]), prices(line)
    for place in range(line.size + 1):
        previous = at(line.job[at(place)]) if place else job
        scan.links[start + at(place)] = link_cost(arrays, rates, previous, job) * (position <= line.size)


@if_wide(lambda arrays, line, scan, start, position: None)
def _links_out_of(arrays: Any, line: Timeline, scan: Scan, start: np.uint64, position: int) -> None:
    previous, rates = at(line.job[at(position)]), prices(line)
    for place in range(1, line.size + 1):
        job = at(line.job[at(place)])
        scan.links[start + at(place)] = link_cost(arrays, rates, previous if position else job, job)


@inline_kernel
def row_into(arrays: Arrays, line: Timeline, scan: Scan, position: int) -> np.uint64:
    """Where the row of changeovers from each place into this position starts."""
    row, job, size = position & (_ROWS - 1), at(line.job[at(position)]), line.size
    start = at(row * (size + 2))
    if scan.holds[at(row)] != position:
        scan.holds[at(row)] = position
        scan.setups[start] = arrays.initial_setup[job]
        for place in range(1, size + 1):
            scan.setups[start + at(place)] = arrays.setup[at(line.job[at(place)]), job]
        _links_into(arrays, line, scan, start, position)
    return start


@inline_kernel
def row_out_of(arrays: Arrays, line: Timeline, scan: Scan, position: int) -> np.uint64:
    """Where the row of changeovers from this position into each place starts."""
    row, size = _ROWS + (position & (_ROWS - 1)), line.size
    start = at(row * (size + 2))
    if scan.holds[at(row)] != position:
        scan.holds[at(row)] = position
        setups = arrays.setup[at(line.job[at(position)])] if position else arrays.initial_setup
        for place in range(1, size + 1):
            scan.setups[start + at(place)] = setups[at(line.job[at(place)])]
        _links_out_of(arrays, line, scan, start, position)
    return start
