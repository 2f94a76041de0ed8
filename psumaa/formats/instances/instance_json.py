"""The project's JSON form of an instance."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from psumaa.errors import InputError
from psumaa.formats.build import job_texts, setup_texts
from psumaa.formats.options import ReadOptions
from psumaa.formats.sheets.json_records import records_sheet
from psumaa.formats.tables.header import find_header
from psumaa.formats.tables.job_table import read_jobs
from psumaa.formats.tables.names import JOB_NAMES
from psumaa.formats.text.cells import clean_label
from psumaa.formats.text.files import quoted, warn
from psumaa.formats.text.json_text import document_text, list_text, load_document, object_text, scalar
from psumaa.formats.text.numbers import Block, Floats, Notation, read_floats
from psumaa.instance import Instance

_FORM = "psumaa-instance"
_KEYS = ("format", "version", "name", "jobs", "setup")


def read_instance_json(text: str, source: str, name: str, options: ReadOptions) -> Instance:
    """The instance, under its own name if it has one."""
    document = load_document(text, source, _FORM, "jobs")
    for key in document:
        if key not in _KEYS:
            raise InputError(f"{source}: the key {quoted(key)} is unknown; use only {', '.join(_KEYS)}")
    options = replace(options, decimal=".")
    header = find_header(records_sheet(document["jobs"], f'{source}, "jobs"'), JOB_NAMES, options)
    if not header or header.number:
        raise InputError(f'{source}: "jobs" holds no jobs; give each a job, processing_time, and so on')
    jobs = replace(read_jobs(header, options), source=source)
    matrix = document.get("setup")
    setup = None if matrix is None else _setup(matrix, len(jobs.labels), source)
    if jobs.families:
        warn(f'{source}: ignored the families, as "setup" goes by job')
    return jobs.instance(clean_label(scalar(document.get("name"))) or name, setup)


def instance_json(instance: Instance) -> str:
    """The instance as a file that `read_instance_json` reads back."""
    fields = {"job": list(map(json.dumps, instance.labels))} | job_texts(instance)
    jobs = (object_text(dict(zip(fields, row, strict=True))) for row in zip(*fields.values(), strict=True))
    members = {"name": json.dumps(instance.name), "jobs": list_text(jobs)}
    if instance.setup.any():
        members["setup"] = list_text(f"[{', '.join(row)}]" for row in setup_texts(instance))
    return document_text(members, _FORM)


def _setup(matrix: Any, n: int, source: str) -> Floats:
    if not isinstance(matrix, list) or len(matrix) != n:
        raise InputError(
            f'{source}: "setup" is not a list of {n} rows; give one a job, in the order of "jobs"'
        )

    def block(number: int, row: Any) -> Block:
        if not isinstance(row, list) or len(row) != n:
            raise InputError(f'{source}, "setup", row {number}: not a list of {n} numbers; give one a job')
        cells = row if set(map(type, row)) == {str} else list(map(scalar, row))
        return cells, lambda index: f'{source}, "setup", row {number}, column {index + 1}'

    setup = read_floats((block(*row) for row in enumerate(matrix, 1)), Notation(".")).reshape(n, n)
    if setup.diagonal().any():
        warn(f'{source}: ignored the diagonal of "setup"; use initial_setup for a first job')
        np.fill_diagonal(setup, 0)
    return setup
