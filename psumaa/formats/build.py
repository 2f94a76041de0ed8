"""Make an Instance from numbers in the user's units, and take one apart again."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.text.files import quoted
from psumaa.formats.text.numbers import MAX_DECIMALS, Floats, Place, number_texts
from psumaa.instance import Instance
from psumaa.limits import MAX_JOBS, MAX_VALUE

JOB_FIELDS = ("processing_time", "due_start", "due_end", "earliness_cost", "tardiness_cost")
RATE_FIELDS = ("earliness_cost", "tardiness_cost")


def build_instance(
    numbers: Mapping[str, Floats],
    *,
    name: str,
    source: str,
    labels: Sequence[str] | None = None,
    job_place: Place | None = None,
) -> Instance:
    """Scale `numbers`, keyed as Instance's arguments, to integers. Errors name the job's place."""
    scaled: dict[str, Floats] = {}
    scales = []
    for fields in ([field for field in numbers if field not in RATE_FIELDS], RATE_FIELDS):
        scales.append(10 ** max(_decimals(numbers[field]) for field in fields))
        scaled |= {field: _scaled(numbers[field], scales[-1], field, source) for field in fields}
    try:
        return Instance(**scaled, labels=labels, name=name, time_scale=scales[0], rate_scale=scales[1])
    except InputError as error:
        for job, label in enumerate(labels or ()):
            if job_place and str(error).startswith(f"job {label}: "):
                raise InputError(f"{job_place(job)}: {error}") from None
        raise InputError(f"{source}: {error}") from None


def job_count(cell: str, place: str) -> int:
    """The number of jobs that a file claims, checked before anything is allocated for them."""
    if not (cell.isascii() and cell.isdigit()):
        raise InputError(f"{place}: {quoted(cell)} should be the number of jobs; give a whole number")
    if len(cell) > 18 or not 1 <= int(cell) <= MAX_JOBS:
        raise InputError(f"{place}: claims {quoted(cell)} jobs; give from 1 to {MAX_JOBS:,}")
    return int(cell)


def refuse_repeats(labels: Sequence[object], place: Place, noun: str = "job") -> None:
    """Refuse the first label that was seen before."""
    seen = set()
    for index, label in enumerate(labels):
        if label in seen:
            raise InputError(
                f"{place(index)}: {noun} {label} is repeated; list each once, under its own name"
            )
        seen.add(label)


def job_texts(instance: Instance) -> dict[str, list[str]]:
    """Each job field in the user's units; first-job setups only if there are any."""
    fields = [*JOB_FIELDS, "initial_setup"] if instance.initial_setup.any() else JOB_FIELDS
    return {
        field: number_texts(
            getattr(instance, field).tolist(),
            instance.rate_scale if field in RATE_FIELDS else instance.time_scale,
        )
        for field in fields
    }


def setup_texts(instance: Instance) -> Iterator[list[str]]:
    """Each row of the setup matrix in the user's units."""
    return (number_texts(row.tolist(), instance.time_scale) for row in instance.setup)


def _decimals(values: Floats) -> int:
    decimals = 0
    for row in np.atleast_2d(values):
        while decimals < MAX_DECIMALS and (np.rint(row * 10**decimals) / 10**decimals != row).any():
            decimals += 1
    return decimals


def _scaled(values: Floats, scale: int, field: str, source: str) -> Floats:
    if scale == 1:
        return values
    scaled = values * scale
    np.rint(scaled, out=scaled)
    if max(scaled.max(), -scaled.min()) > MAX_VALUE:
        raise InputError(
            f"{source}: with the {len(str(scale)) - 1} decimals that other numbers have, {field} needs "
            "more than 15 digits; use fewer decimals"
        )
    return scaled
