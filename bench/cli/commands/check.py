"""`bench check`: check a solution and give its cost."""

import argparse

from bench.cli import instance_options
from bench.cli.output_files import part_files
from psumaa.formats.options import ReadOptions
from psumaa.formats.solutions.plan import total_cost
from psumaa.formats.solutions.reading import Audit, audit, read_claims
from psumaa.formats.text.json_text import document_text, list_text, value_text
from psumaa.formats.text.numbers import rounded

_SHOWN_PROBLEMS = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help=instance_options.INSTANCE_HELP)
    parser.add_argument(
        "solution", metavar="SOLUTION", help="a .sol, JSON, CSV, TSV or xlsx file, or a text of job ids"
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of text")
    instance_options.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    instances = instance_options.read_parts(args.instance, args)
    options = ReadOptions(decimal=args.decimal, encoding=args.encoding)
    audits = [
        audit(instance, read_claims(instance, file, options))
        for instance, file in zip(instances, part_files(args.solution, instances), strict=True)
    ]
    if args.json and args.by is None:
        print(_json(audits[0]))
    elif args.json:
        plans = (_json(found, instance=each.name) for each, found in zip(instances, audits, strict=True))
        print(document_text({"by": value_text(args.by), "plans": list_text(plans)}, None), end="")
    else:
        for instance, found in zip(instances, audits, strict=True):
            print(f"{instance.name}: " * (args.by is not None) + _text(found))
    return 1 if any(found.problems for found in audits) else 0


def _json(found: Audit, **first: str) -> str:
    cost = total_cost(found.schedule) if found.schedule else None
    return value_text({**first, "feasible": cost is not None, "cost": cost, "problems": found.problems})


def _text(found: Audit) -> str:
    lines = ["The schedule is not feasible:"]
    if found.schedule:
        cost = f"{rounded(found.schedule.scaled_cost, found.schedule.instance.cost_scale):f}"
        if not found.problems:
            return f"The schedule is feasible, and costs {cost}."
        lines = [f"The schedule is feasible and costs {cost}, but is misreported:"]
    lines += [f"- {problem}" for problem in found.problems[:_SHOWN_PROBLEMS]]
    if len(found.problems) > _SHOWN_PROBLEMS:
        lines.append(f"- and {len(found.problems) - _SHOWN_PROBLEMS} more, which --json lists")
    return "\n".join(lines)
