"""`bench report`: tables, figures and an HTML page from the runs in an `--out` folder."""

import argparse
import sys
from pathlib import Path

from bench.cli import options
from bench.cli.experiment_options import add_format, percent, print_table

_ONE_RUN = ["method_source", "method_code", "parameters", "time_limit", "instance_hash", "seed"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="the --out folder of bench compare, which gets the report")
    add(
        "--target",
        type=percent,
        default=1.0,
        metavar="PERCENT",
        help="of the time-to-target figure (default: 1)",
    )
    add("--csv", type=Path, metavar="FILE", help="export every run as CSV, and write no report")
    add_format(parser)


def run(args: argparse.Namespace) -> int:
    from bench.cli.output_files import require_writable
    from bench.report.summary import raise_contradiction
    from bench.report.tables import to_csv
    from bench.store import frames
    from bench.store.database import FILE_NAME, Store
    from psumaa.atomic import write_atomically
    from psumaa.errors import InputError, import_extra

    if args.csv:
        options.warn_unused(args, "--csv draws no figure", "--target")
        require_writable(args.csv, [args.folder / FILE_NAME])
    with Store(args.folder, write=False) as store:
        results = frames.current(store)
        runs = results.runs
        earlier = store.runs_of_current_labels() - len(runs.drop_duplicates(_ONE_RUN))
    if runs.empty:
        raise InputError(
            f"{args.folder}: holds no runs yet; make some with bench compare --out {args.folder}"
        )
    if earlier > 0:
        print(
            f"left out {earlier} runs of a method, time limit or instance that has changed since",
            file=sys.stderr,
        )
    if args.csv:
        write_atomically(args.csv, to_csv(results.marked()))
        written = args.csv
    else:
        written = import_extra("bench.report.page", "report", "bench report").write_report(
            results, args.folder, args.target
        )
    print_table(results, args)
    print(f"wrote {written}", file=sys.stderr)
    raise_contradiction(runs)
    return 0
