"""`bench solve`: schedule one instance."""

import argparse
import math
from contextlib import ExitStack
from functools import partial

import psumaa
from bench.cli import instance_options, options
from bench.cli.output_files import part_files, require_writable
from bench.cli.solve_output import Outcome, SolveProgress, show, show_parts
from bench.methods.parameters import merged
from psumaa.clock import Clock
from psumaa.formats import SOLUTION_SUFFIXES
from psumaa.formats.solutions.reading import audit_solution
from psumaa.formats.text.files import known_suffix, warn
from psumaa.gantt import require_gantt
from psumaa.machine import cores
from psumaa.methods import method_names
from psumaa.packages import own_packages

_AUTO_SECONDS = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("instance", metavar="FILE", help=instance_options.INSTANCE_HELP)
    add(
        "--method",
        default="auto",
        help="auto (default), exact, ils, aga, milp, milp-paper, cpsat, a plug-in, FILE.py:FUNCTION, "
        "or a command with {instance}",
    )
    add("--seed", type=options.seed, default=0, metavar="N", help="default: 0")
    limit = f"seconds (default: the method's own; {_AUTO_SECONDS} for auto)"
    add("--time-limit", type=options.seconds, metavar="S", help=limit)
    add("--workers", type=options.count, default=cores(), metavar="N", help="threads (default: all cores)")
    gigabytes = options.number("a number of gigabytes above 0", float, lambda value: 0 < value < math.inf)
    add("--memory", type=gigabytes, metavar="GB", help="the cap for auto and exact (default: 2)")
    options.add_parameters(parser, "a parameter of the method (repeatable)")
    add("--initial", metavar="FILE", help="a plan to improve, or job ids in order; the result is never worse")
    add("--no-tie-break", action="store_true", help="do not look for less setup time at equal cost")
    add("--pdb", action="store_true", help="open the debugger if the method raises")
    add("--json", action="store_true", help="print JSON instead of a table")
    add("--out", metavar="FILE", help=f"save the plan as {', '.join(SOLUTION_SUFFIXES)}")
    add("--gantt", metavar="FILE", help="draw the plan as .png, .svg, .pdf")
    instance_options.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.out is not None:
        known_suffix(args.out, SOLUTION_SUFFIXES)
    if args.gantt is not None:
        require_gantt(args.gantt)
    if args.by is None:
        _require_writable([args.out, args.gantt], args)
    instances = instance_options.read_parts(args.instance, args)
    initials, outs, charts = (
        part_files(path, instances) if path else [None] * len(instances)
        for path in (args.initial, args.out, args.gantt)
    )
    _require_writable([*outs, *charts], args)
    starts = [_initial(instance, file, args) for instance, file in zip(instances, initials, strict=True)]
    outcomes: list[Outcome] = []
    with ExitStack() as last:
        if args.by is not None:
            last.callback(show_parts, outcomes, args.by, args.json)
        for part, instance in enumerate(instances):
            limit = _share(args.time_limit, outcomes, instances[part:])
            outcomes.append(outcome := _solve(instance, starts[part], limit, args))
            # A first signal waits for these steps. They run last to first, even if one fails.
            with Clock(None) as clock, ExitStack() as steps:
                if outcome.result and (chart := charts[part]):
                    steps.callback(psumaa.draw_gantt, outcome.result, chart)
                steps.callback(show, outcome, as_json=args.json, alone=args.by is None)
                if outcome.result and (out := outs[part]):
                    steps.callback(psumaa.write_solution, outcome.result, out)
            if outcome.interrupted or clock.interrupted:
                return 130
    return 0 if all(outcome.result for outcome in outcomes) else 1


def _solve(
    instance: psumaa.Instance, initial: psumaa.Schedule | None, limit: float | None, args: argparse.Namespace
) -> Outcome:
    with own_packages():  # the user may have a `heuristics` too
        from bench.runner import foreground
        from heuristics.less_setup import reserved_seconds, with_less_setup

    parameters = merged([*args.param.items(), *([("memory_gb", args.memory)] if args.memory else [])])
    if initial:
        parameters["initial"] = initial.sequence
    tidy = not args.no_tie_break and args.method in method_names()  # a user's own code is shown as it answers
    own_limit, limit = limit, limit or (_AUTO_SECONDS if args.method == "auto" else None)
    if limit and tidy and (reserved := reserved_seconds(instance, limit)):
        own_limit = limit - reserved
    parameters |= {"seed": args.seed, "time_limit": own_limit, "workers": args.workers}
    clock, unused = Clock(None), partial(options.warn_unused, args)
    if args.method not in method_names():
        unused("the plan of this method is shown as it answers", "--no-tie-break")
    try:
        with SolveProgress(instance) as progress:
            result = foreground.solve(
                instance, args.method, args.pdb, unused, progress=progress, **parameters
            )
    except psumaa.NoScheduleError as error:
        return Outcome(instance, args.method, args.seed, clock.elapsed(), failure=error)
    if tidy and not result.interrupted:
        with own_packages():
            result = with_less_setup(result, None if limit is None else limit - result.seconds)
    return Outcome(instance, args.method, args.seed, result.seconds, result, initial=initial)


def _share(limit: float | None, done: list[Outcome], left: list[psumaa.Instance]) -> float | None:
    """The time limit is for all the plans together. Each gets of what is left by its number of jobs."""
    if limit is None or (not done and len(left) == 1):
        return limit
    return max(0.001, (limit - sum(outcome.seconds for outcome in done)) * len(left[0]) / sum(map(len, left)))


def _initial(instance: psumaa.Instance, file: str | None, args: argparse.Namespace) -> psumaa.Schedule | None:
    """The plan at its own times if they can be kept, and else its order."""
    if file is None:
        return None
    found = audit_solution(instance, file, decimal=args.decimal, encoding=args.encoding, lenient=True)
    if found.schedule:
        return found.schedule
    cause = found.problems[0]
    if found.sequence is not None:
        try:
            schedule = psumaa.Schedule(instance, found.sequence)
        except psumaa.ScheduleError as error:
            cause = str(error).removeprefix("invalid schedule: ")
        else:
            warn(f"{file}: {cause}, so only its order is taken")
            return schedule
    raise psumaa.InputError(f"{file}: the initial plan cannot be run: {cause}")


def _require_writable(paths: list[str | None], args: argparse.Namespace) -> None:
    for path in filter(None, paths):
        require_writable(path, instance_options.files(args.instance, args))
