"""The flags of every command that takes an instance, and reading by them."""

import argparse
import os
from collections.abc import Container
from dataclasses import fields
from pathlib import Path
from typing import Any

import psumaa
from psumaa.formats.options import ReadOptions
from psumaa.formats.tables.names import FIELDS
from psumaa.formats.tables.spreadsheet import tables_beside
from psumaa.formats.text.files import FilePath

INSTANCE_HELP = "a .dat, CSV, TSV, xlsx or JSON file, or one of a published set (FILE:K, FILE:K:H)"


# Each flag with its metavar and help. Those of _REPEATED are given to `psumaa.read` as lists.
_RULE_FLAGS = {
    "--objective makespan|late-jobs|setup-time": "minimise this alone, in place of the costs",
    "--makespan-cost R": "what each unit of time costs until the last job ends",
    "--setup-after-release": "a job's setup too waits for its release date",
    "--current LABEL": "the family or job that the machine is set up for now; with --by, as in M1=LABEL",
}
_TABLE_FLAGS = {
    "--setups FILE": "setups by job, family or another column: a labelled matrix, or from,to,setup rows",
    "--setup-costs FILE": "what each change costs, laid out as the setups",
    "--setup-cost-rate R": "what each unit of setup time costs",
    "--combine-setups sum|max": "how several tables of setups make one",
    "--column FIELD=HEADER": f"the column that holds a field, as in 'due_date=Ship by': {', '.join(FIELDS)}",
    "--ignore-column HEADER": "a column to leave out",
    "--by COLUMN": "a plan for each value of a column, such as the machine",
    "--only COLUMN=VALUE": "take only the rows with this value",
    "--map COLUMN:WORD=VALUE,...": "what words or ranks stand for, as in 'Priority:urgent=100,low=1'",
    "--sheet NAME": "the worksheet with the jobs",
    "--setups-sheet NAME": "the worksheet with the setups",
    "--skip-unused-setups": "confirm that the setups' other labels have nothing to do with these jobs",
    "--decimal point|comma": "the decimal mark, where 1.234 is ambiguous",
    "--encoding NAME": "the code page of a file that is not Unicode",
}
_CALENDAR_FLAGS = {
    "--start WHEN": 'the moment that is time 0, as in "2027-03-18 08:00"',
    "--time-unit s|min|h": "the unit of plain numbers, rates and unit costs",
    "--shifts TEXT": 'when the machine works, as in "Mon-Fri 08:00-12:00,13:00-17:00"; default: always',
    "--closed A[..B]": "days or hours when it does not",
    "--date-order dmy|mdy|ymd": "day, month or year first, where no date shows it",
    "--time-zone NAME": "the plant's, for dates that carry an offset",
    "--resolution TIME": "the step that times are rounded to; default: 1min",
}
_KEYWORDS = {"--column": "columns", "--ignore-column": "ignore_columns"}
_REPEATED = {*_KEYWORDS, "--setups", "--setup-costs", "--only", "--setups-sheet", "--shifts", "--closed"}
_REPEATED |= {"--current", "--map"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for title, flags in (
        ("costs and rules", _RULE_FLAGS),
        ("reading spreadsheets", _TABLE_FLAGS),
        ("dates, shifts and units", _CALENDAR_FLAGS),
    ):
        group = parser.add_argument_group(title)
        for usage, text in flags.items():
            flag, _, metavar = usage.partition(" ")
            if flag in _REPEATED:
                more: Any = {
                    "action": "append",
                    "default": [],
                    "dest": _KEYWORDS.get(flag),
                    "metavar": metavar,
                }
            else:
                more = {"metavar": metavar} if metavar else {"action": "store_true"}
            group.add_argument(flag, help=text + " (repeatable)" * (flag in _REPEATED), **more)


def read(path: FilePath, args: argparse.Namespace) -> psumaa.Instance:
    """One instance."""
    if args.by is not None:
        raise psumaa.InputError("this command takes one instance; give --only COLUMN=VALUE in place of --by")
    return psumaa.read(path, **_keywords(args))


def read_parts(path: FilePath, args: argparse.Namespace) -> list[psumaa.Instance]:
    """One instance, or one for each value of `--by`."""
    if args.by is None or os.path.isdir(path):  # noqa: PTH112, as Path.is_dir raises on too long a name
        return [psumaa.read(path, **_keywords(args))]
    return read_all(path, args)


def read_all(
    path: FilePath, args: argparse.Namespace, sizes: Container[int] | None = None
) -> list[psumaa.Instance]:
    """Every instance of a file or folder that has one of these sizes."""
    return psumaa.read_all(path, sizes=sizes, **_keywords(args))


def files(path: str, args: argparse.Namespace) -> list[str]:
    """The files that `read` may open."""
    beside = tables_beside(Path(path))
    return [path, *(str(file) for key in beside for file in getattr(args, key) or [beside[key]])]


def _keywords(args: argparse.Namespace) -> dict[str, Any]:
    keywords = {field.name: getattr(args, field.name) for field in fields(ReadOptions)}
    columns = _pairs(args.columns, "--column", "FIELD=HEADER, as in processing_time=Minutes")
    for field, headers in columns.items():
        if len(set(headers)) > 1 or not headers[0]:
            raise psumaa.InputError(
                f"--column names {'two columns' if headers[0] else 'none'} for {field}; give one"
            )
    only = _pairs(args.only, "--only", "COLUMN=VALUE, as in machine=M1")
    chosen = {field: headers[0] for field, headers in columns.items()}
    return keywords | {"columns": chosen, "only": only, "map": _maps(args.map)}


def _maps(texts: list[str]) -> dict[str, dict[str, str]]:
    found: dict[str, dict[str, str]] = {}
    for text in texts:
        column = text.partition("=")[0].rpartition(":")[0]
        for entry in text[len(column) + 1 :].split(","):
            word, equals, value = (part.strip() for part in entry.rpartition("="))
            if not column or not equals:
                form = "COLUMN:WORD=VALUE,..., as in 'Priority:urgent=100,low=1.5'"
                raise psumaa.InputError(f"--map {text!r} is not {form}")
            if found.setdefault(column.strip(), {}).setdefault(word, value) != value:
                raise psumaa.InputError(f"--map gives {word!r} two values; keep one")
    return found


def _pairs(texts: list[str], flag: str, form: str) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not key or not equals:
            raise psumaa.InputError(f"{flag} {text!r} is not {form}")
        found.setdefault(key, []).append(value)
    return found
