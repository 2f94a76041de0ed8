"""Make an Instance from numbers in the user's units, and take one apart again."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.source import source_of
from psumaa.formats.text.files import quoted, warn
from psumaa.formats.text.numbers import MAX_DECIMALS, Floats, Place, number_texts
from psumaa.instance import Instance
from psumaa.limits import MAX_JOBS, MAX_SCALE, MAX_VALUE

JOB_FIELDS = ("processing_time", "due_start", "due_end", "earliness_cost", "tardiness_cost")
RATE_FIELDS = ("earliness_cost", "tardiness_cost", "makespan_cost")
COST_FIELDS = ("setup_cost", "initial_setup_cost", "rejection_cost", "late_fee")
MATRIX_FIELDS = ("setup", "setup_cost")

_UNSCALED = ("forbidden", "initial_forbidden", "precedence", "setup_after_release")
_OPTIONAL = ("deadline", "rejection_cost")  # a job may have none
_CROSSED = {"setup": "forbidden", "initial_setup": "initial_forbidden"}

Scales = tuple[int, int]
"""An instance's `time_scale` and `rate_scale`."""

_KEPT_DIGITS = 4  # of numbers that must be rounded; more would leave a total of costs no room in 64 bits


def build_instance(
    numbers: Mapping[str, Floats],
    *,
    name: str,
    source: str,
    labels: Sequence[str] | None = None,
    job_place: Place | None = None,
    factors: Mapping[str, Fraction] | None = None,
    scales: Scales | None = None,
    **keywords: Any,
) -> Instance:
    """Scale `numbers`, keyed as Instance's arguments, to integers. Errors name the job's place.

    A field's values are its numbers times its factor. With `scales` the numbers are scaled already.
    Infinity stands for no deadline or no rejection cost, and in a setup for one that is forbidden.
    """
    numbers = dict(numbers)
    endless = {field: np.isinf(values) for field, values in numbers.items() if values.max() == np.inf}
    for field, where in endless.items():
        numbers[field] = np.where(where, 0, numbers[field])
        if rule := _CROSSED.get(field.removesuffix("_cost")):
            keywords[rule] = keywords.get(rule, False) | where
    scaled: dict[str, Any] = numbers
    if scales is None:
        scaled, scales = _scale_all(numbers, factors or {}, source)
    if "makespan_cost" in scaled:
        scaled["makespan_cost"] = scaled["makespan_cost"].item()
    for field in endless.keys() & _OPTIONAL:
        scaled[field] = np.where(endless[field], np.inf, scaled[field]).tolist()
    try:
        return Instance(
            **scaled, **keywords, labels=labels, name=name, time_scale=scales[0], rate_scale=scales[1]
        )
    except InputError as error:
        for job, label in enumerate(labels or ()):
            if job_place and str(error).startswith(f"job {label}: "):
                raise InputError(f"{job_place(job)}: {error}") from None
        raise InputError(f"{source}: {error}") from None


def rescaled(instance: Instance, times: Iterable[Fraction] = (), rates: Iterable[Fraction] = ()) -> Instance:
    """The same instance, in units that are fine enough for these of the user's times and unit costs too."""

    def finer(scale: int, values: Iterable[Fraction]) -> int:
        new = [value for value in values if scale % value.denominator]
        return _common_scale([Fraction(1, scale), *new]) if new else scale

    old, changes = (instance.time_scale, instance.rate_scale), dict[str, Floats]()
    if (new := (finer(old[0], times), finer(old[1], rates))) == old:
        return instance
    for field in {*JOB_FIELDS, "setup", "initial_setup", *instance.extensions}.difference(_UNSCALED):
        values = np.asarray(getattr(instance, field))
        factor = float(_scale(field, new) // _scale(field, old))  # exact up to the limit, and cannot wrap
        changes[field] = np.where(values > MAX_VALUE, np.inf, values * factor)
    return instance.changed(**changes, time_scale=new[0], rate_scale=new[1])


def job_count(cell: str, place: str) -> int:
    """The number of jobs that a file claims, checked before anything is allocated for them."""
    if not (cell.isascii() and cell.isdigit()):
        raise InputError(f"{place}: {quoted(cell)} should be the number of jobs; give a whole number")
    if len(cell) > 18 or not 1 <= int(cell) <= MAX_JOBS:
        raise InputError(f"{place}: claims {quoted(cell)} jobs; give from 1 to {MAX_JOBS:,}")
    return int(cell)


def refuse_repeats(labels: Sequence[object], place: Place, fix: str = "") -> None:
    """Refuse the first label that was seen before."""
    seen = set()
    for index, label in enumerate(labels):
        if label in seen:
            raise InputError(
                f"{place(index)}: job {label} is repeated; list each once, under its own name{fix}"
            )
        seen.add(label)


def decimal_scales(instance: Instance) -> Scales | None:
    """The instance's scales, if decimals can hold its numbers exactly."""
    scales = instance.time_scale, instance.rate_scale
    fields = ("processing_time", "tardiness_cost", *set(instance.extensions).difference(_UNSCALED))
    return None if any(MAX_SCALE % _scale(field, scales) for field in fields) else scales


def require_decimals(instance: Instance, target: str) -> Scales:
    """Refuse to write as decimals what would have to be rounded."""
    if scales := decimal_scales(instance):
        return scales
    raise InputError(
        f"{target}: this form holds only decimals, and the instance has fractions, such as a third of an "
        "hour; write a .json file"
    )


def require_rules_held(instance: Instance, target: str, lacking: Iterable[str]) -> None:
    """Refuse to write a form that lacks a rule of the instance."""
    if lost := [rule for rule in lacking if rule in instance.extensions]:
        raise InputError(f"{target}: this form cannot hold {' or '.join(lost)}; write a .json file")


def job_texts(instance: Instance, scales: Scales) -> dict[str, list[str]]:
    """Each job field that is in use, divided by its scale. What a job does not have is an empty text."""
    fields = [*JOB_FIELDS, "initial_setup"] if instance.initial_setup.any() else [*JOB_FIELDS]
    fields += [field for field in instance.extensions if np.ndim(getattr(instance, field)) == 1]
    texts = {}
    for field in fields:
        values = getattr(instance, field).tolist()
        if field in _UNSCALED:
            texts[field] = [str(value).lower() for value in values]
            continue
        lacking = source_of(instance).open_ended.get(field, ())
        texts[field] = [
            "" if job in lacking or values[job] > MAX_VALUE else text
            for job, text in enumerate(number_texts(values, _scale(field, scales)))
        ]
    return texts


def predecessor_labels(instance: Instance) -> list[list[str]]:
    """For each job, those that must end before it."""
    found: list[list[str]] = [[] for _ in instance.labels]
    for before, after in instance.precedence.tolist():
        found[after].append(instance.labels[before])
    return found


def matrix_texts(instance: Instance, field: str, scales: Scales) -> Iterator[list[str]]:
    """Each row of the setups or their costs, divided by its scale."""
    matrix, scale = getattr(instance, field), _scale(field, scales)
    if matrix.max() < min(matrix.size, 10**5):  # then it is quicker to write each number once
        texts = np.array(number_texts(range(matrix.max() + 1), scale), object)
        return (texts[row].tolist() for row in matrix)
    return (number_texts(row.tolist(), scale) for row in matrix)


def _scale(field: str, scales: Scales) -> int:
    return math.prod(scales) if field in COST_FIELDS else scales[field in RATE_FIELDS]


def _scale_all(
    numbers: Mapping[str, Floats], factors: Mapping[str, Fraction], source: str
) -> tuple[dict[str, Floats], Scales]:
    factor = {field: factors.get(field, Fraction(1)) for field in numbers}
    costs = {field: numbers[field] for field in numbers if field in RATE_FIELDS + COST_FIELDS}
    times = {field: numbers[field] for field in numbers if field not in costs}
    places = _shorten(times, "times", source) | _shorten(costs, "costs", source)
    numbers = times | costs
    step = {field: _step(numbers[field], places[field], factor[field]) for field in numbers}
    time_scale = _common_scale([step[field] for field in times])
    rates = [step[field] for field in RATE_FIELDS if field in numbers]
    rates += [step[field] * time_scale for field in COST_FIELDS if field in numbers]
    scales = time_scale, _common_scale(rates)
    return {
        field: _scaled(values, factor[field] * _scale(field, scales), field, source)
        for field, values in numbers.items()
    }, scales


def _shorten(numbers: dict[str, Floats], what: str, source: str) -> dict[str, int]:
    """The decimals of each field. If one has more digits than an instance holds, all are rounded alike."""
    places = {field: decimals(values) for field, values in numbers.items()}
    largest = {field: max(values.max(), -values.min()) for field, values in numbers.items()}
    for field in numbers:
        if places[field] > MAX_DECIMALS or largest[field] * 10 ** places[field] > MAX_VALUE:
            zeros = max(0, -1 - math.floor(math.log10(largest[field])))  # after the point
            kept = min(MAX_DECIMALS, _KEPT_DIGITS + zeros)
            warn(f"{source}: {field} has too many digits, so the {what} are rounded to {kept} decimals")
            numbers.update({each: np.round(values, kept) for each, values in numbers.items()})
            return {each: min(kept, decimals(values)) for each, values in numbers.items()}
    return places


def _step(values: Floats, places: int, factor: Fraction) -> Fraction:
    """A number of which all the values, times the factor, are multiples."""
    power = 10**places
    if factor == 1:
        return Fraction(1, power)
    divisor = math.gcd(
        *(math.gcd(*map(int, np.unique(np.rint(row * power)))) for row in np.atleast_2d(values))
    )
    return factor * divisor / power


def _common_scale(steps: Sequence[Fraction]) -> int:
    """A power of ten if one will do, so that the same numbers get the same scale however they were given."""
    least = math.lcm(*(step.denominator for step in steps))
    return next((10**power for power in range(MAX_DECIMALS + 1) if 10**power % least == 0), least)


def decimals(values: Floats) -> int:
    """How many decimal places the values have, or one more than an instance can hold."""
    places = 0
    for row in np.atleast_2d(values):
        while places <= MAX_DECIMALS and (np.rint(row * 10**places) / 10**places != row).any():
            places += 1
    return places


def _scaled(values: Floats, multiplier: Fraction, field: str, source: str) -> Floats:
    if multiplier == 1:
        return values
    scaled = values * float(multiplier)
    np.rint(scaled, out=scaled)
    if max(scaled.max(), -scaled.min()) > MAX_VALUE:
        raise InputError(
            f"{source}: with the decimals that other numbers have, {field} needs more than 15 digits; "
            "use fewer decimals"
        )
    return scaled
