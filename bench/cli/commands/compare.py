"""`bench compare`: run methods on instances, and print their deviation from the references."""

import argparse
import math
import sys
from dataclasses import fields
from pathlib import Path
from typing import Any

from bench.cli import options
from bench.experiment.experiment import Ending, Experiment
from bench.experiment.options import Options
from bench.methods.parameters import grid_line
from psumaa import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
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
        metavar="S",
        help="seconds a run, or a job as in 0.01n; 1,10 runs both "
        "(default: a built-in method's own rule, and 10 for yours)",
    )
    add("--equal-time", action="store_true", help="have the built-in heuristics use their whole time limit")
    grace = options.number("a number of seconds from 0", float, lambda value: 0 <= value < math.inf)
    add("--grace", type=grace, metavar="S", help="seconds by which a run may overrun (default: 10%% plus 1)")
    add(
        "--grid",
        type=options.argument_type(grid_line),
        action="append",
        default=[],
        metavar="KEY=A,B,C",
        help="run each method that takes KEY with each value; repeat it for every combination",
    )
    add("--bks", type=Path, metavar="FILE", help="a best-known-solution file to keep, or a name,value table")
    add("--no-shipped-bks", action="store_false", dest="shipped_bks", help="ignore psumaa's own records")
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
    options.add_format(parser)
    options.add_instances(parser, sets=True)


def run(args: argparse.Namespace) -> int:
    ending = run_experiment(args)
    from bench.report.summary import raise_contradiction  # only now, as pandas would delay the workers

    raise_contradiction(ending.results.runs)
    return 130 if ending.interrupted else 0


def run_experiment(args: argparse.Namespace) -> Ending:
    """Run the experiment that the flags describe, and print its table."""
    grid = dict(args.grid)
    if len(grid) < len(args.grid):
        raise InputError("--grid names a parameter twice; give all its values at once, as in KEY=A,B,C")
    flags: dict[str, Any] = {
        field.name: getattr(args, field.name) for field in fields(Options) if field.name in args
    }
    flags.update(grid=grid, parameters=args.param)
    chosen = Options(**flags)
    experiment = Experiment(chosen.methods(args.methods or "aga"), options.sets_of(args), chosen)
    if args.group_by:  # before any run
        options.grouping_of(args).check(instance.name for instance in experiment.instances)
    ending = experiment.run()
    sys.stderr.writelines(f"{advice}\n" for advice in ending.advice)
    if ending.interrupted:
        again = "the same command, without --fresh," if args.fresh else "the same command"
        hint = f"run {again} to resume" if args.out else "give --out DIR to keep runs and resume"
        hint = "validate starts afresh each time" if args.command == "validate" else hint
        print(f"interrupted after {len(ending.results.runs)} runs; {hint}", file=sys.stderr)
    options.print_table(ending.results, args)
    return ending
