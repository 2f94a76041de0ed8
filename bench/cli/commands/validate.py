"""`bench validate`: `compare` as a gate for CI."""

import argparse
import sys
from contextlib import suppress
from pathlib import Path

from bench.cli import options
from bench.cli.commands import compare
from psumaa.atomic import require_writable, write_atomically


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--max-deviation",
        type=options.percent,
        metavar="PERCENT",
        help="the most mean deviation that a method may have at any size (default: 5; inf for no limit)",
    )
    parser.add_argument("--junit", type=Path, metavar="FILE", help="write the verdicts as JUnit XML")
    compare.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from bench.experiment.validation import MAX_DEVIATION, Verdict, junit, problems, verdicts
    from bench.report.summary import notes

    if args.junit:
        with suppress(OSError):  # the next line says what is wrong
            args.junit.parent.mkdir(parents=True, exist_ok=True)
        require_writable(args.junit, filter(None, [args.bks, *(args.instances or ())]))
    options.warn_unused(args, "validate reuses no run", "--fresh", "--retry-failed")
    args.fresh, args.retry_failed = bool(args.out), False  # no store can know all that a method depends on
    limit = MAX_DEVIATION if args.max_deviation is None else args.max_deviation
    results, interrupted, _ = compare.run_experiment(args)
    cases = verdicts(results, limit) if len(results.runs) else [Verdict("all", 0, 0.0, "unfinished")]
    if args.junit:
        write_atomically(args.junit, junit(cases, notes(results)))
    if interrupted:
        return 130
    found = problems(cases)
    passed = f"passed: {len(results.runs)} valid runs, and no mean deviation above {limit:g}%"
    print("\n".join(f"FAILED {problem}" for problem in found) or passed, file=sys.stderr)
    return 1 if found else 0
