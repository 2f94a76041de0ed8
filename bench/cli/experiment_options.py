"""The flags that `compare`, `validate` and `bks` share. Heavy imports wait until a command runs."""

import argparse
import sys
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from bench.cli import instance_options, options
from bench.experiment.selection import Sizes, chosen
from bench.methods.settings import TimeLimit, grid_line
from psumaa import InputError, Instance

if TYPE_CHECKING:
    from bench.experiment.conduct import Ending
    from bench.store.frames import Results

sizes = options.argument_type(Sizes.of)


def percent(text: str) -> float:
    with suppress(ValueError):
        if (value := float(text.removesuffix("%"))) >= -100:
            return value
    raise argparse.ArgumentTypeError(f"{text!r} is not a percentage, as in 0.5")


def _grace(text: str) -> float:
    return 0.0 if text.strip("0.") == "" and "0" in text else options.seconds(text)


def add_shared(parser: argparse.ArgumentParser) -> None:
    """Which instances to run on, and where."""
    add = parser.add_argument
    add("--sizes", type=sizes, metavar="8-12,20", help="only instances with these numbers of jobs")
    add("--instances", metavar="PATH", help="a file or a folder (default: the bundled suite)")
    add("--seed", type=options.seed, default=0, metavar="N", help="the first seed (default: 0)")
    options.add_parameters(parser, "a parameter for every method; may be repeated")
    add("--workers", type=options.count, metavar="N", help="runs at a time (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    instance_options.add_arguments(parser)


def add_format(parser: argparse.ArgumentParser) -> None:
    forms = ("table", "markdown", "latex", "csv", "json")
    parser.add_argument("--format", choices=forms, default="table", help="of the table (default: table)")
    parser.add_argument("--per-instance", action="store_true", help="a row for each instance, not each size")


def add_experiment(parser: argparse.ArgumentParser) -> None:
    """The flags of `compare`."""
    add = parser.add_argument
    add(
        "--methods",
        action="append",
        metavar="LIST",
        help="as in aga,ils,aga[generations=50],mine.py:solve, or a command with {instance} (default: aga)",
    )
    add("--runs", type=options.count, default=30, metavar="N", help="for each instance (default: 30)")
    add(
        "--time-limit",
        type=options.argument_type(TimeLimit.of),
        metavar="S",
        help="seconds a run, or a job as in 0.01n (default: a built-in method's own rule, and 10 for yours)",
    )
    add("--equal-time", action="store_true", help="have the built-in heuristics use their whole time limit")
    add("--grace", type=_grace, metavar="S", help="seconds by which a run may overrun (default: 10%% plus 1)")
    add(
        "--grid",
        type=options.argument_type(grid_line),
        action="append",
        default=[],
        metavar="KEY=A,B,C",
        help="run each method that takes KEY with each value; repeat it for every combination",
    )
    add(
        "--bks",
        type=Path,
        metavar="FILE",
        help="a best-known-solution file, which is created or improved, or a name,value table",
    )
    add("--no-shipped-bks", action="store_true", help="ignore the records that come with psumaa")
    add(
        "--reference-time-limit",
        type=options.seconds,
        default=60.0,
        metavar="S",
        help="seconds for solving an instance that has no reference (default: 60)",
    )
    add("--out", type=Path, metavar="DIR", help="keep every run here; the same command resumes")
    add("--fresh", action="store_true", help="reuse no stored run; validate never does")
    add("--retry-failed", action="store_true", help="make the stored runs that failed again")
    add_format(parser)
    add_shared(parser)


def read_instances(args: argparse.Namespace) -> list[Instance]:
    """The instances that `--instances` and `--sizes` choose."""
    from instances import bundled

    if args.instances is None:
        reading = argparse.ArgumentParser(add_help=False)
        instance_options.add_arguments(reading)
        options.warn_unused(args, "there is no --instances to read", *reading._option_string_actions)
        return chosen(bundled, "the bundled suite", args.sizes)
    return chosen(
        lambda sizes: instance_options.read_all(args.instances, args, sizes), args.instances, args.sizes
    )


def run_experiment(args: argparse.Namespace) -> "Ending":
    """Run the experiment that the flags describe, and print its table."""
    from bench.experiment.conduct import Experiment
    from bench.methods.contenders import parse_contenders, warn_of_overridden

    grid = dict(args.grid)
    if len(grid) < len(args.grid):
        raise InputError("--grid names a parameter twice; give all its values at once, as in KEY=A,B,C")
    same = (
        "time_limit",
        "equal_time",
        "grace",
        "bks",
        "reference_time_limit",
        "out",
        "fresh",
        "retry_failed",
    )
    contenders = parse_contenders(args.methods or ["aga"], None, args.param, grid)
    warn_of_overridden(args.param, contenders)
    ending = Experiment(
        contenders,
        read_instances(args),
        range(args.seed, args.seed + args.runs),
        grid=grid,
        shipped_bks=not args.no_shipped_bks,
        **{name: getattr(args, name) for name in (*same, "workers", "scheduler")},
    ).run()
    sys.stderr.writelines(f"{advice}\n" for advice in ending.advice)
    if ending.interrupted:
        again = "the same command, without --fresh," if args.fresh else "the same command"
        hint = f"run {again} to resume" if args.out else "give --out DIR to keep runs and resume"
        hint = "validate starts afresh each time" if args.command == "validate" else hint
        print(f"interrupted after {len(ending.results.runs)} runs; {hint}", file=sys.stderr)
    print_table(ending.results, args)
    return ending


def print_table(results: "Results", args: argparse.Namespace) -> None:
    """The table that `add_format`'s flags choose."""
    from bench.report.summary import instance_table, size_table

    if len(results.runs):
        table = instance_table(results) if args.per_instance else size_table(results)
        print(table.render(args.format), end="", flush=True)
        if args.format == "csv":
            sys.stderr.writelines(f"{note}\n" for note in table.notes)
