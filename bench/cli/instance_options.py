"""The flags of every command that takes an instance, and reading by them."""

import argparse
import os
from collections.abc import Container
from dataclasses import fields
from pathlib import Path
from typing import Any

import psumaa
from psumaa.formats.options import DECIMAL_MARKS, ReadOptions
from psumaa.formats.tables.names import FIELDS
from psumaa.formats.tables.spreadsheet import tables_beside
from psumaa.formats.text.dates import DATE_ORDERS
from psumaa.formats.text.files import FilePath

INSTANCE_HELP = "a .dat, CSV, TSV, xlsx or JSON file, or one of a published set (FILE:K, FILE:K:H)"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading spreadsheets")
    group.add_argument(
        "--setups", metavar="FILE", help="setups by job or family: a labelled matrix, or from,to,setup rows"
    )
    group.add_argument("--setup-costs", metavar="FILE", help="what each change costs, laid out as the setups")
    group.add_argument("--setup-cost-rate", metavar="R", help="what each unit of setup time costs")
    group.add_argument(
        "--column",
        dest="columns",
        action="append",
        type=_column,
        default=[],
        metavar="FIELD=HEADER",
        help="the column that holds a field, as in 'due_date=Ship by' (repeatable); the fields are "
        + ", ".join(FIELDS),
    )
    group.add_argument(
        "--ignore-column",
        dest="ignore_columns",
        action="append",
        default=[],
        metavar="HEADER",
        help="a column to leave out (repeatable)",
    )
    group.add_argument(
        "--by", metavar="COLUMN", help="a plan for each value of a column, such as the machine"
    )
    group.add_argument(
        "--only",
        action="append",
        type=_only,
        default=[],
        metavar="COLUMN=VALUE",
        help="take only the rows with this value (repeatable)",
    )
    group.add_argument("--sheet", metavar="NAME", help="the worksheet with the jobs")
    group.add_argument("--setups-sheet", metavar="NAME", help="the worksheet with the setups")
    group.add_argument(
        "--skip-unused-setups",
        action="store_true",
        help="allow setups for jobs or families that are not listed",
    )
    group.add_argument(
        "--decimal",
        choices=DECIMAL_MARKS,
        metavar="point|comma",
        help="the decimal mark, where 1.234 is ambiguous",
    )
    group.add_argument("--encoding", metavar="NAME", help="the code page of a file that is not Unicode")
    _add_calendar(parser.add_argument_group("dates, shifts and units"))


def _add_calendar(group: Any) -> None:
    group.add_argument("--start", metavar="WHEN", help='the moment that is time 0, as in "2027-03-18 08:00"')
    group.add_argument(
        "--time-unit", metavar="s|min|h", help="the unit of plain numbers, rates and unit costs"
    )
    group.add_argument(
        "--shifts",
        action="append",
        default=[],
        metavar="TEXT",
        help='when the machine works, as in "Mon-Fri 08:00-12:00,13:00-17:00" (repeatable; default: always)',
    )
    group.add_argument(
        "--closed", action="append", default=[], metavar="A[..B]", help="days when it does not (repeatable)"
    )
    group.add_argument("--date-order", choices=DATE_ORDERS, help="day or month first, where no date shows it")
    group.add_argument("--time-zone", metavar="NAME", help="the plant's, for dates that carry an offset")
    group.add_argument(
        "--resolution", metavar="TIME", help="the step that times are rounded to (default: 1min)"
    )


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
    return [path, *(str(getattr(args, key) or file) for key, file in tables_beside(Path(path)).items())]


def _keywords(args: argparse.Namespace) -> dict[str, Any]:
    keywords = {field.name: getattr(args, field.name) for field in fields(ReadOptions)}
    for field, header in args.columns:
        if dict(args.columns)[field] != header:
            raise psumaa.InputError(f"--column names two columns for {field}; keep one")
    only: dict[str, list[str]] = {}
    for column, value in args.only:
        only.setdefault(column, []).append(value)
    return keywords | {"columns": dict(args.columns), "only": only}


def _only(text: str) -> tuple[str, str]:
    column, equals, value = (part.strip() for part in text.partition("="))
    if not column or not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not COLUMN=VALUE, as in machine=M1")
    return column, value


def _column(text: str) -> tuple[str, str]:
    field, _, header = (part.strip() for part in text.partition("="))
    if not field or not header:
        raise argparse.ArgumentTypeError(f"{text!r} is not FIELD=HEADER, as in processing_time=Minutes")
    return field, header
