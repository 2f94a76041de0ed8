"""`bench report`: tables, figures and an HTML page from the runs in an `--out` folder."""

import argparse
import sys
from pathlib import Path

from bench.cli import options
from psumaa.atomic import require_writable, write_atomically
from psumaa.errors import import_extra
from psumaa.formats.text.files import progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("folder", type=Path, metavar="DIR", help="the --out folder of bench compare, which gets the report")
    add("--target", type=options.percent, default=1.0, metavar="PERCENT", help="for time to target (1)")
    add("--methods", action="append", metavar="LIST", help="only these labels, in this order")
    options.add_sizes(parser)
    add("--sets", action="append", metavar="LIST", help="only the instances of these folders or files")
    add("--out", type=Path, metavar="DIR", help="write the report here, and not beside the runs")
    add("--csv", type=Path, metavar="FILE", help="export every run as CSV, and write no report")
    options.add_format(parser)


def run(args: argparse.Namespace) -> int:
    from bench.report.summary import raise_contradiction
    from bench.report.tables import to_csv
    from bench.results import read_part
    from bench.store.database import FILE_NAME

    folder, out, grouping = args.folder, args.out or args.folder, options.grouping_of(args)
    if args.csv:
        options.warn_unused(args, "--csv draws no figure", "--target", "--out")
        require_writable(args.csv, [folder / FILE_NAME])
    with progress(f"reading {folder}"):
        results, earlier = read_part(folder, args.methods, args.sizes, args.sets, grouping)
    if earlier > 0:
        print(f"left out {earlier} runs whose method, time limit or instance has changed", file=sys.stderr)
    written = args.csv or out / "report.html"
    with progress(f"writing {written}"):
        if args.csv:
            write_atomically(written, to_csv(results.marked()))
        else:
            page = import_extra("bench.report.page", "report", "bench report")
            page.write_report(results, out, args.target, grouping, args.value)
    options.print_table(results, args)
    print(f"wrote {written}", file=sys.stderr)
    raise_contradiction(results.runs)
    return 0
