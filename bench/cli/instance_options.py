"""The flags of every command that takes an instance, and reading by them."""

import argparse
from collections.abc import Container
from dataclasses import fields
from pathlib import Path
from typing import Any

import psumaa
from psumaa.formats.options import DECIMAL_MARKS, ReadOptions
from psumaa.formats.tables.names import FIELDS
from psumaa.formats.tables.spreadsheet import setups_beside
from psumaa.formats.text.files import FilePath

INSTANCE_HELP = "a .dat, CSV, TSV, xlsx or JSON file, or one of a published set (FILE:K, FILE:K:H)"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading spreadsheets")
    group.add_argument(
        "--setups", metavar="FILE", help="setups by job or family: a labelled matrix, or from,to,setup rows"
    )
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
        help="a column to leave out, such as release dates (repeatable)",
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


def read(path: FilePath, args: argparse.Namespace) -> psumaa.Instance:
    """One instance."""
    return psumaa.read(path, **_keywords(args))


def read_all(
    path: FilePath, args: argparse.Namespace, sizes: Container[int] | None = None
) -> list[psumaa.Instance]:
    """Every instance of a file or folder that has one of these sizes."""
    return psumaa.read_all(path, sizes=sizes, **_keywords(args))


def files(path: str, args: argparse.Namespace) -> list[str]:
    """The files that `read` may open."""
    return [path, str(args.setups or setups_beside(Path(path)))]


def _keywords(args: argparse.Namespace) -> dict[str, Any]:
    keywords = {field.name: getattr(args, field.name) for field in fields(ReadOptions)}
    return keywords | {"columns": dict(args.columns)}


def _column(text: str) -> tuple[str, str]:
    field, _, header = (part.strip() for part in text.partition("="))
    if not field or not header:
        raise argparse.ArgumentTypeError(f"{text!r} is not FIELD=HEADER, as in processing_time=Minutes")
    return field, header
