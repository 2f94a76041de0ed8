"""`bench solve`: schedule one instance."""

import argparse
import math
import os
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import psumaa
from bench.cli import instance_options, options
from bench.cli.output_files import part_files
from bench.cli.solve_output import Outcome, SolveProgress, show, show_parts
from bench.methods.parameters import merged
from psumaa.atomic import require_writable
from psumaa.certificates import certified
from psumaa.checker import sequence_problems
from psumaa.clock import Clock
from psumaa.formats import SOLUTION_SUFFIXES
from psumaa.formats.options import ReadOptions
from psumaa.formats.solutions.earlier import Earlier, frozen_until, read_earlier
from psumaa.formats.solutions.reading import audit
from psumaa.formats.source import source_of
from psumaa.formats.text.files import known_suffix, warn
from psumaa.gantt import require_gantt
from psumaa.machine import cores
from psumaa.methods import method_names
from psumaa.packages import own_packages

_AUTO_SECONDS = 60


class _Start(NamedTuple):
    """What to solve. `initial` is what can be run of the `earlier` plan."""

    instance: psumaa.Instance
    earlier: Earlier | None = None
    initial: psumaa.Schedule | None = None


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
    add(
        "--initial",
        metavar="FILE",
        help="an earlier plan, or job ids in order, to improve and to compare with",
    )
    add("--freeze", metavar="WHEN", help="keep what the initial plan starts before this date or time")
    add("--no-tie-break", action="store_true", help="do not look for less setup time at equal cost")
    add("--pdb", action="store_true", help="open the debugger if the method raises")
    add("--json", action="store_true", help="print JSON instead of a table")
    add("--out", metavar="FILE", help=f"save the plan as {', '.join(SOLUTION_SUFFIXES)}")
    add("--gantt", metavar="FILE", help="draw the plan as .png, .svg, .pdf")
    add("--certificate", metavar="FILE", help="save a proof as .json or .json.gz, in as much time again")
    instance_options.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.out is not None:
        known_suffix(args.out, SOLUTION_SUFFIXES)
    if args.gantt is not None:
        require_gantt(args.gantt)
    if args.certificate is not None:
        if not args.certificate.endswith((".json", ".json.gz")):
            raise psumaa.InputError(f"{args.certificate}: a certificate's name ends in .json or .json.gz")
        if os.path.realpath(args.certificate) in (
            os.path.realpath(each) for each in (args.out, args.initial) if each
        ):
            raise psumaa.InputError(f"{args.certificate}: this is a plan's file too; give another name")
    if args.freeze is not None and args.initial is None:
        raise psumaa.InputError("--freeze keeps a part of an earlier plan; give that with --initial FILE")
    if args.by is None:
        _require_writable([args.out, args.gantt, args.certificate], args)
    instances = instance_options.read_parts(args.instance, args)
    initials, outs, charts, proofs = (
        part_files(path, instances) if path else [None] * len(instances)
        for path in (args.initial, args.out, args.gantt, args.certificate)
    )
    _require_writable([*outs, *charts, *proofs], args)
    starts = [
        _start(instance, file, initials, args) for instance, file in zip(instances, initials, strict=True)
    ]
    outcomes: list[Outcome] = []
    with ExitStack() as last:
        if args.by is not None:
            last.callback(show_parts, outcomes, args.by, args.json)
        for part, start in enumerate(starts):
            limit = _share(args.time_limit, outcomes, instances[part:])
            outcomes.append(_solve(start, limit, args))
            try:
                if proof := proofs[part]:
                    outcomes[-1] = _certified(outcomes[-1], proof, limit, args.memory)
            except (psumaa.InputError, KeyboardInterrupt):  # the plan stands without its certificate
                _deliver(outcomes[-1], outs[part], charts[part], args)
                raise
            if not _deliver(outcomes[-1], outs[part], charts[part], args):
                return 130
    return 0 if all(outcome.result for outcome in outcomes) else 1


def _solve(start: _Start, limit: float | None, args: argparse.Namespace) -> Outcome:
    instance, earlier, initial = start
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
    if (
        tidy
        and initial
        and (kept := psumaa.Schedule(instance, initial.sequence)).scaled_cost == result.schedule.scaled_cost
    ):
        same_times = initial.instance is instance and initial.scaled_cost == result.schedule.scaled_cost
        result = replace(result, schedule=initial if same_times else kept)  # nothing moves for no gain
    if tidy and not result.interrupted:
        left = None if limit is None else limit - result.seconds
        with own_packages():
            result = with_less_setup(result, left, earlier.sequence if earlier else ())
    return Outcome(instance, args.method, args.seed, result.seconds, result, initial=initial, earlier=earlier)


def _certified(outcome: Outcome, file: str, limit: float | None, memory_gb: float | None) -> Outcome:
    if sys.stderr.isatty():
        print("looking for a certificate", file=sys.stderr)
    if outcome.failure:
        return replace(outcome, failure=certified(outcome.instance, outcome.failure, file, limit, memory_gb))
    assert outcome.result
    result = certified(outcome.instance, outcome.result, file, limit, memory_gb)
    if result.details["certificate"] == "optimal":
        result = replace(result, notes=(*result.notes, f"{file} certifies that the plan is optimal"))
    return replace(outcome, result=result)


def _deliver(outcome: Outcome, out: str | None, chart: str | None, args: argparse.Namespace) -> bool:
    """Save, show and draw a plan. Returns whether to go on."""
    # A first signal waits for these steps. They run last to first, even if one fails.
    with Clock(None) as clock, ExitStack() as steps:
        if outcome.result and chart:
            steps.callback(psumaa.draw_gantt, outcome.result, chart)
        steps.callback(show, outcome, as_json=args.json, alone=args.by is None)
        if outcome.result and out:
            steps.callback(psumaa.write_solution, outcome.result, out)
    return not (outcome.interrupted or clock.interrupted)


def _share(limit: float | None, done: list[Outcome], left: list[psumaa.Instance]) -> float | None:
    """The time limit is for all the plans together. Each gets of what is left by its number of jobs."""
    if limit is None or (not done and len(left) == 1):
        return limit
    return max(0.001, (limit - sum(outcome.seconds for outcome in done)) * len(left[0]) / sum(map(len, left)))


def _start(
    instance: psumaa.Instance, file: str | None, others: Sequence[Any], args: argparse.Namespace
) -> _Start:
    """An earlier plan counts at its own times if they can be kept, and else by its order.

    With `--by`, a part may be new, so that only the `others` have a file.
    """
    if file is None:
        return _Start(instance)
    if not os.path.lexists(file) and any(map(os.path.lexists, others)):
        warn(f"{file}: there is no such plan, so {instance.name} is planned afresh")
        return _Start(instance)
    earlier = read_earlier(instance, file, ReadOptions(decimal=args.decimal, encoding=args.encoding))
    if args.freeze is not None:
        instance = frozen_until(instance, earlier, args.freeze)
    if (found := audit(instance, earlier.claims)).schedule:
        return _Start(instance, earlier, found.schedule)
    first, passed = source_of(instance).first, min(earlier.starts, default=0) < 0
    order = list(dict.fromkeys([*first, *earlier.sequence]))
    if outdated := bool(first or passed or earlier.gone or sequence_problems(instance, order)):
        with own_packages():
            from heuristics.constraints import completed

            order = completed(instance, order)
    try:
        initial = psumaa.Schedule(instance, order)
    except psumaa.ScheduleError as error:
        cause = str(error).removeprefix("invalid schedule: ")
        if not outdated:
            raise psumaa.InputError(f"{file}: the initial plan cannot be run: {cause}") from None
        warn(f"{file}: the search does not start from this plan, as in its order {cause}")
        return _Start(instance, earlier)
    if not outdated:
        warn(f"{file}: {found.problems[0]}, so only its order is taken")
    return _Start(instance, earlier, initial)


def _require_writable(paths: list[str | None], args: argparse.Namespace) -> None:
    for path in filter(None, paths):
        require_writable(path, instance_options.files(args.instance, args))
