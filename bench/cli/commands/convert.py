"""`bench convert`: write an instance in another file format."""

import argparse
from pathlib import Path

import psumaa
from bench.cli import instance_options
from bench.cli.output_files import require_writable
from psumaa.formats import INSTANCE_SUFFIXES
from psumaa.formats.sheets.delimited import SEPARATORS
from psumaa.formats.tables.spreadsheet import setups_beside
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
    targets = [args.out]
    if known_suffix(args.out, INSTANCE_SUFFIXES) in SEPARATORS:
        targets.append(str(setups_beside(Path(args.out))))
    for target in targets:
        require_writable(target, instance_options.files(args.instance, args))
    for path in psumaa.write(instance_options.read(args.instance, args), args.out):
        print(f"wrote {path}")
    return 0
