"""`bench bks`: create or improve a best-known-solution file. It never reads the shipped records."""

import argparse
from pathlib import Path
from typing import Any

from bench.cli import options
from psumaa import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--bks", type=Path, required=True, metavar="FILE", help="the file to create or improve")
    add("--method", help="as in compare's --methods (default: milp up to 12 jobs, and exact above)")
    add(
        "--time-limit",
        type=options.seconds,
        metavar="S",
        help="seconds an instance (default: 600 for those two, and otherwise as in compare)",
    )
    paths: dict[str, Any] = {"type": Path, "nargs": "+", "action": "extend", "default": []}
    add("--solutions", **paths, metavar="PATH", help="solution files or folders, named after their instances")
    add("--no-solve", action="store_true", help="only take in --solutions, and check and list the records")
    add("--merge", **paths, metavar="FILE", help="join these files into --bks, and solve nothing")
    add("--certify", action="store_true", help="keep a certificate for each record, in FILE.certificates/")
    add("--recheck", action="store_true", help="prove the records again, trusting no stored bound")
    options.add_instances(parser)


def run(args: argparse.Namespace) -> int:
    from bench.experiment.records import RecordKeeper, merge_files, rounds_for
    from bench.runner.runner import Runner, default_workers
    from instances.bks import require_savable

    if args.merge and (args.method or args.param or args.time_limit or args.solutions or args.sizes):
        raise InputError(
            "--merge joins whole files and solves nothing; leave out --method, --param, --time-limit, "
            "--sizes and --solutions"
        )
    if (args.merge and args.certify) or (args.recheck and (args.merge or args.no_solve)):
        raise InputError("--recheck must solve, and --merge only joins files; run them one after the other")
    if args.merge or args.no_solve:
        solving = ["--method", "--param", "--seed", "--scheduler"]
        solving += [] if args.certify else ["--time-limit", "--workers"]
        options.warn_unused(args, "nothing is solved", *solving)
    instances = options.read_instances(args)
    if args.merge:
        require_savable(args.bks)
        print(*merge_files(args.bks, args.merge, instances), sep="\n")
        return 0
    keeper = RecordKeeper(args.bks, instances, args.workers or default_workers(), args.recheck)
    if args.solutions or args.certify or not args.no_solve:
        require_savable(args.bks)
    rounds = (
        [] if args.no_solve else rounds_for(instances, args.method, args.time_limit, args.param, args.seed)
    )
    keeper.take_in(args.solutions)
    with Runner(args.workers, None if args.no_solve else args.scheduler) as runner:
        failed = [keeper.solve(tasks, runner) for tasks in rounds]
    try:
        if not runner.interrupted:
            failed.append(args.recheck and keeper.compare_with_stored())
            failed.append(args.certify and keeper.certify(args.time_limit))
            if not args.certify:
                keeper.check_certificates()
    finally:
        print(keeper.table().render("table"), end="")
    return 130 if runner.interrupted else 1 if any(failed) else 0
