"""`bench report`: tables, figures and an HTML page from the runs in an `--out` folder."""

import argparse
import sys
from pathlib import Path

from bench.cli import options
from psumaa.atomic import require_writable, write_atomically
from psumaa.errors import InputError, import_extra
from psumaa.formats.text.files import progress

_ONE_RUN = ["method_source", "method_code", "parameters", "time_limit", "instance_hash", "seed"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="the --out folder of bench compare, which gets the report")
    add(
        "--target",
        type=options.percent,
        default=1.0,
        metavar="PERCENT",
        help="for time to target (default: 1)",
    )
    add("--csv", type=Path, metavar="FILE", help="export every run as CSV, and write no report")
    options.add_format(parser)


def run(args: argparse.Namespace) -> int:
    from bench.report.summary import raise_contradiction
    from bench.report.tables import to_csv
    from bench.store import frames
    from bench.store.database import FILE_NAME, Store

    folder = args.folder
    if args.csv:
        options.warn_unused(args, "--csv draws no figure", "--target")
        require_writable(args.csv, [folder / FILE_NAME])
    with progress(f"reading {folder}"), Store(folder, write=False) as store:
        results = frames.current(store)
        earlier = store.runs_of_current_labels() - len(results.runs.drop_duplicates(_ONE_RUN))
    if results.runs.empty:
        raise InputError(f"{folder}: holds no runs yet; make some with bench compare --out {folder}")
    if earlier > 0:
        print(f"left out {earlier} runs whose method, time limit or instance has changed", file=sys.stderr)
    written = args.csv or folder / "report.html"
    with progress(f"writing {written}"):
        if args.csv:
            write_atomically(written, to_csv(results.marked()))
        else:
            import_extra("bench.report.page", "report", "bench report").write_report(
                results, folder, args.target
            )
    options.print_table(results, args)
    print(f"wrote {written}", file=sys.stderr)
    raise_contradiction(results.runs)
    return 0
