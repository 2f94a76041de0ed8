"""The flags that `compare`, `validate` and `bks` share. Heavy imports wait until a command runs."""

import argparse
import re
import sys
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from bench.cli import instance_options, options

if TYPE_CHECKING:
    import pandas as pd

    from psumaa import Instance

_MOST_RUNS = 10_000_000


@dataclass(frozen=True)
class Sizes:
    """Numbers of jobs, as in `8-12,20`."""

    text: str
    ranges: tuple[range, ...]

    def __contains__(self, size: object) -> bool:
        return any(size in sizes for sizes in self.ranges)


def sizes(text: str) -> Sizes:
    ranges = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,9})\s*(?:-\s*([0-9]{1,9})\s*)?", part)
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise argparse.ArgumentTypeError(
                f"{text!r} is not a list of sizes and rising ranges, as in 8-12,20"
            )
        ranges.append(range(int(match[1]), int(match[2] or match[1]) + 1))
    return Sizes(text, tuple(ranges))


def percent(text: str) -> float:
    with suppress(ValueError):
        if (value := float(text.removesuffix("%"))) >= -100:
            return value
    raise argparse.ArgumentTypeError(f"{text!r} is not a percentage, as in 0.5")


def add_shared(parser: argparse.ArgumentParser) -> None:
    """Which instances to run on, and where."""
    add = parser.add_argument
    add("--sizes", type=sizes, metavar="8-12,20", help="only instances with these numbers of jobs")
    add("--instances", metavar="PATH", help="a file or a folder (default: the bundled suite)")
    add("--seed", type=options.seed, default=0, metavar="N", help="the first seed (default: 0)")
    add(
        "--param",
        type=options.parameter,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a parameter for every method; may be repeated",
    )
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
        type=options.seconds,
        metavar="S",
        help="seconds a run (default: a built-in method's own rule, and 10 for yours)",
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
    add_format(parser)
    add_shared(parser)


def read_instances(args: argparse.Namespace) -> list["Instance"]:
    """The instances that `--instances` and `--sizes` choose: at least one, and each with its own name."""
    from instances import bundled
    from psumaa import InputError

    def read(sizes: Sizes | None) -> list["Instance"]:
        return (
            bundled(sizes)
            if args.instances is None
            else instance_options.read_all(args.instances, args, sizes)
        )

    source = args.instances or "the bundled suite"
    instances = read(args.sizes)
    if not instances:
        there = ", ".join(map(str, sorted(set(map(len, read(None))))))
        if not there:
            raise InputError(f"{source}: holds no instance; give an instance file, or a folder of them")
        raise InputError(f"--sizes {args.sizes.text} matches no instance of {source}; its sizes are {there}")
    name, count = Counter(instance.name for instance in instances).most_common(1)[0]
    if count > 1:
        raise InputError(f"{source}: {count} instances are named {name}; rename or remove all but one")
    return instances


def run_experiment(args: argparse.Namespace) -> tuple["pd.DataFrame", bool]:
    """The scored runs of the experiment that the flags describe, and whether Ctrl-C cut it short."""
    from bench.experiment.conduct import Experiment
    from bench.experiment.references import References
    from bench.methods.contenders import parse_contenders
    from bench.runner.dispatch import Runner
    from psumaa import InputError

    contenders = parse_contenders(args.methods or ["aga"], args.time_limit, dict(args.param))
    instances = read_instances(args)
    if len(contenders) * len(instances) * args.runs > _MOST_RUNS:
        raise InputError(f"--runs {args.runs} makes more than {_MOST_RUNS:,} runs in all; ask for fewer")
    references = References(instances, args.bks, not args.no_shipped_bks)
    seeds = range(args.seed, args.seed + args.runs)
    experiment = Experiment(instances, contenders, seeds, references, args.reference_time_limit, args.out)
    with Runner(args.workers, args.scheduler) as runner:
        runs = experiment.run(runner)
    if runner.interrupted:
        hint = "run the same command to resume" if args.out else "give --out DIR to keep runs and resume"
        print(f"interrupted after {len(runs)} runs; {hint}", file=sys.stderr)
    return runs, runner.interrupted


def print_table(runs: "pd.DataFrame", args: argparse.Namespace) -> None:
    """The table that `add_format`'s flags choose."""
    from bench.report.summary import instance_table, size_table

    if len(runs):
        table = instance_table(runs) if args.per_instance else size_table(runs)
        print(table.render(args.format), end="")
        if args.format == "csv":
            sys.stderr.writelines(f"{note}\n" for note in table.notes)
