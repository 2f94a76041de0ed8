"""`bench export`: write the Gomes Jr. model as an LP or MPS file."""

import argparse
import sys

from bench.cli import instance_options, options
from psumaa.atomic import require_writable
from psumaa.errors import NoScheduleError
from psumaa.formats.text.files import progress


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="FILE", help=instance_options.INSTANCE_HELP)
    parser.add_argument("out", metavar="OUT", help="a .lp or .mps file")
    parser.add_argument(
        "--method",
        choices=("milp-paper", "milp"),
        default="milp-paper",
        help="the model as printed (the default), or what the network bound leaves of it",
    )
    parser.add_argument(
        "--time-limit", type=options.seconds, default=60.0, metavar="S", help="for milp's pruning (60)"
    )
    instance_options.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from milp.gomes_jr.export import export

    if args.method == "milp-paper":
        options.warn_unused(args, "only --method milp prunes the model", "--time-limit")
    require_writable(args.out, instance_options.files(args.instance, args))
    instance = instance_options.read(args.instance, args)
    try:
        with progress(f"writing {args.out}"):
            export(instance, args.out, reduced=args.method == "milp", time_limit=args.time_limit)
    except NoScheduleError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    if instance.cost_scale != 1:
        print(
            f"warning: fractions are scaled; divide the model's times by {instance.time_scale} "
            f"and its objective by {instance.cost_scale}",
            file=sys.stderr,
        )
    print(f"wrote {args.out}")
    return 0
