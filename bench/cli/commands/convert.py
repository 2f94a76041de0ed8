"""`bench convert`: write an instance in another file format."""

import argparse
from pathlib import Path

import psumaa
from bench.cli import instance_options
from bench.cli.output_files import part_files
from psumaa.atomic import require_writable
from psumaa.formats import INSTANCE_SUFFIXES
from psumaa.formats.sheets.delimited import SEPARATORS
from psumaa.formats.tables.spreadsheet import tables_beside
from psumaa.formats.text.files import known_suffix


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="FILE", help=instance_options.INSTANCE_HELP)
    parser.add_argument(
        "out",
        metavar="OUT",
        help=f"{', '.join(INSTANCE_SUFFIXES)}; the setups of NAME.csv go to NAME-setups.csv",
    )
    instance_options.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    with_tables = known_suffix(args.out, INSTANCE_SUFFIXES) in SEPARATORS
    instances = instance_options.read_parts(args.instance, args)
    targets = part_files(args.out, instances)
    for target in targets:
        for file in (target, *(tables_beside(Path(target)).values() if with_tables else ())):
            require_writable(str(file), instance_options.files(args.instance, args))
    for instance, target in zip(instances, targets, strict=True):
        for path in psumaa.write(instance, target):
            print(f"wrote {path}")
    return 0
