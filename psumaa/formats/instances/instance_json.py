"""The project's JSON form of an instance."""

import json
import re
from contextlib import suppress
from dataclasses import replace
from itertools import starmap
from typing import Any

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.build import (
    MATRIX_FIELDS,
    Scales,
    decimal_scales,
    job_texts,
    matrix_texts,
    predecessor_labels,
)
from psumaa.formats.calendar import read_calendar, unit_seconds
from psumaa.formats.options import CALENDAR_KEYWORDS, ReadOptions
from psumaa.formats.sheets.sheet import records_sheet
from psumaa.formats.source import Dating, Source, source_of
from psumaa.formats.tables.assemble import Matrix, assemble
from psumaa.formats.tables.header import find_header
from psumaa.formats.tables.job_table import read_jobs
from psumaa.formats.tables.names import JOB_NAMES
from psumaa.formats.tables.spreadsheet import require_chosen_columns
from psumaa.formats.text.amounts import Amounts
from psumaa.formats.text.cells import clean_label
from psumaa.formats.text.files import quoted, warn
from psumaa.formats.text.json_text import document_text, list_text, load_document, object_text, scalar
from psumaa.formats.text.numbers import Block, Floats, Notation, number_texts, read_floats
from psumaa.instance import Instance
from psumaa.model import HARD_WINDOWS, PAIR_RULES

_FORM = "psumaa-instance"
_VERSION = 3  # a file gets the first version that can hold it, so that older releases read all that they can
_RULES_OF_VERSION_2 = HARD_WINDOWS | PAIR_RULES
_SCALES = ("time_scale", "rate_scale")
_KEYS: tuple[str, ...] = (
    "format",
    "version",
    "name",
    *_SCALES,
    "calendar",
    "jobs",
    *MATRIX_FIELDS,
    "forbidden",
)
_KEYS += ("makespan_cost", "setup_after_release")


def read_instance_json(text: str, source: str, name: str, options: ReadOptions) -> Instance:
    """The instance, under its own name if it has one."""
    document = load_document(text, source, _FORM, "jobs", _VERSION)
    for key in document:
        if key not in _KEYS:
            raise InputError(f"{source}: the key {quoted(key)} is unknown; use only {', '.join(_KEYS)}")
    options = replace(options, decimal=".", current=())
    header = find_header(records_sheet(document["jobs"], f'{source}, "jobs"'), JOB_NAMES, options)
    if not header or header.number:
        raise InputError(f'{source}: "jobs" holds no jobs; give each a job, processing_time, and so on')
    scales, dated = _scales(document, source), document.get("calendar") is not None
    for flag in options.given(*CALENDAR_KEYWORDS, *["setup_cost_rate"] * bool(scales)) * bool(
        scales or dated
    ):
        raise InputError(f"{source}: the file has its own calendar or scales; leave out {flag}")
    after_release, rate = document.get("setup_after_release", False), scalar(document.get("makespan_cost"))
    if not isinstance(after_release, bool):
        raise InputError(f'{source}: give true or false for "setup_after_release"')
    options = replace(options, setup_after_release=options.setup_after_release or after_release)
    (jobs,) = read_jobs(header, options)
    if rate:
        block = [rate], lambda _: f'{source}, "makespan_cost"'
        jobs.numbers["makespan_cost"] = Amounts(read_floats([block], Notation(".")), block[1])
    require_chosen_columns(jobs, [], options)
    arrays = {
        key: _matrix(document[key], key, len(jobs.labels), source)
        for key in (*MATRIX_FIELDS, "forbidden")
        if document.get(key) is not None
    }
    crossed = {"forbidden": arrays.pop("forbidden") != 0} if "forbidden" in arrays else {}
    if jobs.families and "setup" not in jobs.numbers:
        warn(f'{source}: ignored the families, as "setup" goes by job')
    name = clean_label(scalar(document.get("name"))) or name
    matrices = {key: [_by_job(values, f'{source}, "{key}"')] for key, values in arrays.items()}
    instance = assemble(jobs, matrices, name, options, scales=scales, **crossed)
    instance.source = replace(instance.source, columns=())
    if dated:
        instance.source = _with_calendar(document["calendar"], instance, source)
    return instance


def instance_json(instance: Instance) -> str:
    """The instance as a file that `read_instance_json` reads back."""
    members = {"name": json.dumps(instance.name)}
    scales = decimal_scales(instance) or (1, 1)
    if not decimal_scales(instance):
        members |= {key: str(getattr(instance, key)) for key in _SCALES}
    if dating := source_of(instance).dating:
        calendar = dating.calendar
        texts = {"start": calendar.start.isoformat(), "time_unit": instance.source.unit}
        closed = [f"{begin.isoformat()}..{end.isoformat()}" for begin, end in calendar.closed]
        members["calendar"] = json.dumps(texts | {"shifts": calendar.shifts, "closed": closed})
    fields = {"job": list(map(json.dumps, instance.labels))} | job_texts(instance, scales)
    version = 2 if instance.extensions or len(members) > 1 or source_of(instance).open_ended else 1
    version = version if _RULES_OF_VERSION_2.issuperset(instance.extensions) else _VERSION
    if "precedence" in instance.extensions:
        fields["predecessors"] = list(map(json.dumps, predecessor_labels(instance)))
    if instance.makespan_cost:
        members["makespan_cost"] = number_texts([instance.makespan_cost], scales[1])[0]
    if instance.setup_after_release:
        members["setup_after_release"] = "true"
    members["jobs"] = list_text(
        object_text({field: cell or "null" for field, cell in zip(fields, row, strict=True)})
        for row in zip(*fields.values(), strict=True)
    )
    for field in MATRIX_FIELDS:
        if field in instance.extensions or (field == "setup" and instance.setup.any()):
            members[field] = list_text(f"[{', '.join(row)}]" for row in matrix_texts(instance, field, scales))
    if "forbidden" in instance.extensions:
        members["forbidden"] = list_text(json.dumps(row.tolist()) for row in instance.forbidden)
    return document_text(members, _FORM, version)


def _with_calendar(given: Any, instance: Instance, source: str) -> Source:
    """The jobs' numbers are working time already; the calendar gives them dates."""
    kinds = {"start": str, "time_unit": str, "shifts": list, "closed": list}
    given = {"shifts": [], "closed": []} | given if isinstance(given, dict) else {}
    if {key: type(value) for key, value in given.items()} != kinds:
        raise InputError(
            f'{source}: "calendar" needs the texts "start" and "time_unit", and may have the lists "shifts" '
            'and "closed"; give only those'
        )
    try:
        options = ReadOptions(**given)
        calendar, style = read_calendar(options)
        assert calendar and options.time_unit
        dating = Dating(calendar, unit_seconds(options.time_unit, calendar, "time_unit"), style)
        dating.moment(instance, instance.horizon, begins=False)
    except InputError as error:
        raise InputError(f'{source}, "calendar": {error}') from None
    return replace(source_of(instance), unit=options.time_unit, dating=dating)


def _by_job(values: Floats, source: str) -> Matrix:
    n = len(values)
    amounts = Amounts(values.ravel(), lambda index: f"{source}, row {index // n + 1}, column {index % n + 1}")
    return Matrix(amounts, lambda converted: (converted.reshape(n, n), None))


def _scales(document: dict[str, Any], source: str) -> Scales | None:
    if document.keys().isdisjoint(_SCALES):
        return None
    time_scale, rate_scale = (scalar(document.get(key, "1")) for key in _SCALES)
    if not re.fullmatch(r"[0-9]{1,18} [0-9]{1,18}", f"{time_scale} {rate_scale}"):
        raise InputError(f'{source}: give whole numbers for "time_scale" and "rate_scale"')
    return int(time_scale), int(rate_scale)


def _matrix(matrix: Any, key: str, n: int, source: str) -> Floats:
    if not isinstance(matrix, list) or len(matrix) != n:
        raise InputError(
            f'{source}: "{key}" is not a list of {n} rows; give one a job, in the order of "jobs"'
        )
    for number, row in enumerate(matrix, 1):
        if not isinstance(row, list) or len(row) != n:
            raise InputError(f'{source}, "{key}", row {number}: not a list of {n} numbers; give one a job')

    def block(number: int, row: list[Any]) -> Block:
        cells = list(map(str if set(map(type, row)) <= {int, str} else scalar, row))
        return cells, lambda index: f'{source}, "{key}", row {number}, column {index + 1}'

    whole, values = {int, bool} if key == "forbidden" else {int}, None
    if all(set(map(type, row)) <= whole for row in matrix):
        with suppress(OverflowError):
            values = np.array(matrix, np.int32).astype(float)  # several times as fast as by way of text
    if values is None:
        values = read_floats(starmap(block, enumerate(matrix, 1)), Notation(".")).reshape(n, n)
    if key == "forbidden":
        if not np.isin(values, (0, 1)).all():
            raise InputError(f'{source}: "forbidden" holds other values than true and false; give only those')
    elif values.diagonal().any():
        warn(f'{source}: ignored the diagonal of "{key}"; use initial_{key} for a first job')
    np.fill_diagonal(values, 0)
    return values
