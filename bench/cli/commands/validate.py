"""`bench validate`: `compare` as a gate for CI."""

import argparse
import sys
from contextlib import suppress
from pathlib import Path

from bench.cli.experiment_options import add_experiment, percent, print_table, run_experiment


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--max-deviation",
        type=percent,
        default=5.0,
        metavar="PERCENT",
        help="the most mean deviation that a method may have at any size (default: 5; inf for no limit)",
    )
    parser.add_argument("--junit", type=Path, metavar="FILE", help="write the verdicts as JUnit XML")
    add_experiment(parser)


def run(args: argparse.Namespace) -> int:
    from bench.cli.output_files import require_writable
    from bench.experiment.gate import junit, problems, verdicts
    from psumaa.atomic import write_atomically

    if args.junit:
        with suppress(OSError):  # the next line says what is wrong
            args.junit.parent.mkdir(parents=True, exist_ok=True)
        require_writable(args.junit, filter(None, [args.bks, args.instances]))
    runs, interrupted = run_experiment(args)
    print_table(runs, args)
    if interrupted:
        return 130
    cases = verdicts(runs, args.max_deviation)
    found = problems(cases)
    sys.stdout.flush()
    passed = f"passed: {len(runs)} valid runs, and no mean deviation above {args.max_deviation:g}%"
    print("\n".join(f"FAILED {problem}" for problem in found) or passed, file=sys.stderr)
    if args.junit:
        write_atomically(args.junit, junit(cases))
    return 1 if found else 0
