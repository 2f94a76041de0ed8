"""`bench check`: check a solution and give its cost."""

import argparse
import json

from bench.cli import instance_options
from psumaa.formats.solutions.files import audit_solution
from psumaa.formats.solutions.plan import total_cost
from psumaa.formats.text.json_text import object_text

_SHOWN_PROBLEMS = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help=instance_options.INSTANCE_HELP)
    parser.add_argument("solution", metavar="SOLUTION", help="a .sol, JSON, CSV, TSV or xlsx file")
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    instance_options.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    instance = instance_options.read(args.instance, args)
    found = audit_solution(instance, args.solution, decimal=args.decimal, encoding=args.encoding)
    cost = f"{total_cost(found.schedule):f}" if found.schedule else None
    if args.json:
        members = {
            "feasible": json.dumps(bool(cost)),
            "cost": cost or "null",
            "problems": json.dumps(found.problems),
        }
        print(object_text(members))
    elif not found.problems:
        print(f"The schedule is feasible, and costs {cost}.")
    else:
        print(
            f"The schedule is feasible and costs {cost}, but is misreported:"
            if cost
            else "The schedule is not feasible:"
        )
        for problem in found.problems[:_SHOWN_PROBLEMS]:
            print(f"- {problem}")
        if len(found.problems) > _SHOWN_PROBLEMS:
            print(f"- and {len(found.problems) - _SHOWN_PROBLEMS} more, which --json lists")
    return 1 if found.problems else 0
