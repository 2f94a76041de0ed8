"""Processing times from a quantity, and a rate or a time a piece."""

import math
from fractions import Fraction

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.calendar.units import Timebase
from psumaa.formats.tables import hints
from psumaa.formats.tables.job_table import Jobs
from psumaa.formats.text.amounts import Amounts
from psumaa.formats.text.files import quoted
from psumaa.formats.text.numbers import Floats

_FINEST = 10**6  # parts of the unit, in times that are kept exact


def pace(jobs: Jobs) -> Amounts:
    """The column of rates or of times a piece, checked against the quantities."""
    field = "rate" if "rate" in jobs.numbers else "unit_time"
    header, columns = jobs.header, jobs.header.columns()
    for checked in ("quantity", field):
        amounts = jobs.numbers[checked]
        if (amounts.values <= 0).any():
            job = int((amounts.values <= 0).argmax())
            fix = "delete the row if nothing is left to make" if checked == "quantity" else "correct it"
            raise InputError(
                f"{amounts.place(job)}: the {checked} is {amounts.values[job]:g}, and must be above 0; {fix}"
            )
    names = [header.cells[columns[each]] for each in ("quantity", field)]
    counted, paced = map(hints.measures, names)
    if counted != paced and ((counted and paced) or any(map(hints.is_multiple, counted | paced))):
        raise InputError(
            f"{header.sheet.row_place(header.number)}: {quoted(names[0])} and {quoted(names[1])} count "
            "different things; convert one to the other's measure"
        )
    for cost in columns.keys() & {"earliness_cost", "tardiness_cost"}:
        if hints.is_per_piece_and_time(header.cells[columns[cost]]):
            raise InputError(
                f"{header.place(header.number, columns[cost])}: this seems to be a cost for each piece; "
                "give that of the whole job, which is this times the quantity"
            )
    return jobs.numbers[field]


def seconds_of_work(jobs: Jobs, timebase: Timebase) -> Floats:
    quantity = jobs.numbers["quantity"].values
    if rate := jobs.numbers.get("rate"):
        return quantity * timebase.seconds(rate.unit, rate.place(0)) / rate.values
    return quantity * timebase.in_seconds(jobs.numbers["unit_time"])


def exact_times(jobs: Jobs) -> tuple[Floats, Fraction]:
    """Where no unit is known there is no resolution. The times as whole multiples of a fraction."""
    field = "rate" if "rate" in jobs.numbers else "unit_time"
    quantities, paces = (
        map(Fraction, map(str, jobs.numbers[each].values.tolist())) for each in ("quantity", field)
    )
    times = [
        count / pace if field == "rate" else count * pace
        for count, pace in zip(quantities, paces, strict=True)
    ]
    parts = math.lcm(*(time.denominator for time in times))
    if parts > _FINEST:
        raise InputError(
            f"{jobs.source}: the processing times share no usable step; give --time-unit s, min or h, "
            "so that they can be rounded"
        )
    return np.array([float(time * parts) for time in times]), Fraction(1, parts)
