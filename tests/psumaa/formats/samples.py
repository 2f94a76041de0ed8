"""The sample files, and short ways to read variations of them."""

import argparse
import csv
import re
import shlex
import warnings
from pathlib import Path

import openpyxl
import pytest

import psumaa
from bench.cli import instance_options

INPUTS = Path(__file__).parent / "inputs"
JOBS, SETUPS = INPUTS / "jobs.csv", INPUTS / "setups-by-family.csv"
HEADER = "job,processing_time,due_start,due_end,earliness_cost,tardiness_cost\n"


def save(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def read_noting(source, **options):
    """The instance, and all the warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        instance = psumaa.read(source, **options)
    return instance, "\n".join(str(warning.message) for warning in caught)


def read(source, **options):
    return read_noting(source, **options)[0]


def refusal(source, **options):
    with pytest.raises(psumaa.InputError) as caught:
        read(source, **options)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def content(instance):
    return (
        instance.labels,
        [array.tolist() for array in instance.arrays],
        instance.time_scale,
        instance.rate_scale,
    )


def plan():
    return read(JOBS, setups=SETUPS)


def typed_rows(path):
    with path.open(newline="") as file:
        return [[int(cell) if cell.isdigit() else cell for cell in row] for row in csv.reader(file)]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


BOOK = INPUTS / "order-book"
CALENDAR = {
    "start": "2027-03-18 08:00",
    "time_unit": "h",
    "shifts": "Mon-Fri 08:00-12:00,13:00-17:00",
    "closed": "2027-03-22",
}
CALENDAR_FLAGS = [text for key, value in CALENDAR.items() for text in ("--" + key.replace("_", "-"), value)]


def book():
    return read(BOOK / "orders.csv", setups=BOOK / "changeovers.csv", **CALENDAR)


def times(instance, field):
    """In the user's units."""
    return (getattr(instance, field) / instance.time_scale).tolist()


def by_flags(path, flags):
    """The instance that the command line reads, and all the warnings as one text."""
    parser = argparse.ArgumentParser()
    instance_options.add_arguments(parser)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        instance = instance_options.read(path, parser.parse_args(shlex.split(flags)))
    return instance, "\n".join(str(warning.message) for warning in caught)


def advised(message, flag):
    """The first advice in a message that begins so, as it would be typed."""
    begins = flag.replace(" ", " '?")
    return re.search(rf"(?={begins})--[\w-]+ ('[^']*'|[\w=.-]*\w)", message)[0]


def following(path, flags, *advice):
    """The instance after each question in turn is answered with the advice that begins so."""
    for flag in advice:
        with pytest.raises(psumaa.InputError) as caught:
            by_flags(path, flags)
        flags += " " + advised(str(caught.value), flag)
    return by_flags(path, flags)[0]
