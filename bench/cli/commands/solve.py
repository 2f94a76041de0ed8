"""`bench solve`: schedule one instance."""

import argparse
import sys
from contextlib import ExitStack

import psumaa
from bench.cli import instance_options, options
from bench.cli.output_files import require_writable
from bench.cli.solve_progress import SolveProgress
from psumaa.formats import SOLUTION_SUFFIXES
from psumaa.formats.solutions.plan import PlanRow, plan_rows, verdict
from psumaa.formats.solutions.solution_json import solution_json
from psumaa.formats.text.files import known_suffix
from psumaa.gantt import require_gantt


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="FILE", help=instance_options.INSTANCE_HELP)
    parser.add_argument(
        "--method",
        default="auto",
        help="auto (default), exact, ils, aga, milp, milp-paper, cpsat, or a plug-in",
    )
    parser.add_argument("--seed", type=options.seed, default=0, metavar="N", help="default: 0")
    parser.add_argument(
        "--time-limit",
        type=options.seconds,
        metavar="S",
        help="seconds (default: the method's own; 60 for auto)",
    )
    parser.add_argument(
        "--workers",
        type=options.count,
        default=options.all_cores(),
        metavar="N",
        help="threads (default: all cores)",
    )
    parser.add_argument(
        "--memory", type=_gigabytes, metavar="GB", help="the cap for auto and exact (default: 2)"
    )
    parser.add_argument(
        "--param",
        type=options.parameter,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a parameter of the method (repeatable)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument("--out", metavar="FILE", help=f"save the plan as {', '.join(SOLUTION_SUFFIXES)}")
    parser.add_argument("--gantt", metavar="FILE", help="draw the plan as .png, .svg, .pdf")
    instance_options.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    _check_outputs(args)
    instance = instance_options.read(args.instance, args)
    parameters = dict(args.param) | ({"memory_gb": args.memory} if args.memory else {})
    with SolveProgress(instance) as progress:
        result = psumaa.solve(
            instance,
            args.method,
            args.seed,
            args.time_limit,
            workers=args.workers,
            progress=progress,
            **parameters,
        )
    with ExitStack() as steps:  # they run last to first, and a failing one does not stop the others
        if args.gantt:
            steps.callback(psumaa.draw_gantt, result, args.gantt)
        steps.callback(_show, result, args.json)
        if args.out:
            steps.callback(psumaa.write_solution, result, args.out)
    return 130 if result.interrupted else 0


def _gigabytes(text: str) -> float:
    try:
        return options.seconds(text)
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of gigabytes above 0") from None


def _check_outputs(args: argparse.Namespace) -> None:
    if args.out is not None:
        known_suffix(args.out, SOLUTION_SUFFIXES)
    if args.gantt is not None:
        require_gantt(args.gantt)
    for path in filter(None, (args.out, args.gantt)):
        require_writable(path, instance_options.files(args.instance, args))


def _show(result: psumaa.Result, as_json: bool) -> None:
    notes = ["Interrupted: this is the best schedule found so far."] * result.interrupted + list(result.notes)
    if as_json:
        print(solution_json(result, versioned=False), end="")
    else:
        instance = result.schedule.instance
        jobs = f"{len(instance)} job{'s' * (len(instance) > 1)}"
        heading = (
            f"{instance.name}: {jobs}, method {result.method}, seed {result.seed}, {result.seconds:.2f} s"
        )
        text = "\n\n".join([heading, _table(plan_rows(result.schedule)), verdict(result)])
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "backslashreplace").decode(encoding))
    sys.stdout.flush()
    for note in notes:
        print(note, file=sys.stderr)


def _table(rows: list[PlanRow]) -> str:
    from tabulate import tabulate

    places = max(-int(time.as_tuple().exponent) for row in rows for time in row[1:-1])
    cost_places = max(-int(row.cost.as_tuple().exponent) for row in rows)
    cells = [
        [
            row.job,
            *(f"{time:.{places}f}" for time in (row.setup, row.start, row.end, row.due_start, row.due_end)),
            *(f"{time:.{places}f}" if time else "" for time in (row.earliness, row.tardiness)),
            f"{row.cost:.{cost_places}f}",
        ]
        for row in rows
    ]
    headers = ["job", "setup", "start", "end", "due start", "due end", "early", "late", "cost"]
    return tabulate(cells, headers, disable_numparse=True, colalign=["left", *["right"] * 8])
