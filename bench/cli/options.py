"""The flags that several commands share. Heavy imports wait until a command runs."""

import argparse
import math
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from bench.cli import instance_options
from bench.experiment.selection import Sizes, read_sets
from bench.methods.parameters import merged, parameter
from psumaa import InputError, Instance
from psumaa.formats.text.files import warn

if TYPE_CHECKING:
    from bench.report.grouping import Grouping
    from bench.store.frames import Results


def argument_type(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """A parser of the library's, with its errors as argparse wants them."""

    def parsed(text: str) -> Any:
        try:
            return parse(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parsed


def number(kind: str, convert: Callable[[str], Any], is_valid: Callable[[Any], bool]) -> Callable[[str], Any]:
    """The type of a flag that takes a number of some `kind`."""

    def parsed(text: str) -> Any:
        with suppress(ValueError):
            if is_valid(value := convert(text)):
                return value
        raise argparse.ArgumentTypeError(f"{text!r} is not {kind}")

    return parsed


count = number("a whole number from 1, of up to 18 digits", int, lambda value: 1 <= value < 10**18)
seed = number("a whole number from 0, of up to 18 digits", int, lambda value: 0 <= value < 10**18)
seconds = number("a number of seconds above 0", float, lambda value: 0 < value < math.inf)
percent = number("a percentage, as in 0.5", lambda text: float(text.removesuffix("%")), lambda p: p >= -100)


class _Parameters(argparse.Action):
    def __call__(self, _: Any, args: argparse.Namespace, pair: Any, flag: str | None = None) -> None:
        args.param = merged([*args.param.items(), pair])


def add_parameters(parser: argparse.ArgumentParser, text: str) -> None:
    """`--param`, which gives a dict."""
    kind = argument_type(parameter)
    parser.add_argument("--param", type=kind, action=_Parameters, default={}, metavar="KEY=VALUE", help=text)


def add_sizes(
    parser: argparse.ArgumentParser, text: str = "only instances with these numbers of jobs"
) -> None:
    parser.add_argument("--sizes", type=argument_type(Sizes.of), metavar="8-12,20", help=text)


def add_instances(parser: argparse.ArgumentParser, *, sets: bool = False) -> None:
    """Which instances to run on, and where. With `sets`, `--instances` gives a list."""
    add = parser.add_argument
    add_sizes(parser)
    text = f"a file or a folder{'; repeat it for several sets' * sets} (default: the bundled suite)"
    add("--instances", action="append" if sets else "store", metavar="PATH", help=text)
    add("--seed", type=seed, default=0, metavar="N", help="the first seed (default: 0)")
    add_parameters(parser, "a parameter for every method; may be repeated")
    add("--workers", type=count, metavar="N", help="runs at a time (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    instance_options.add_arguments(parser)


def read_instances(args: argparse.Namespace) -> list[Instance]:
    """The instances that `add_instances`' flags choose."""
    return [instance for own in sets_of(args).values() for instance in own]


def sets_of(args: argparse.Namespace) -> dict[str, list[Instance]]:
    """The same, by the name of their folder or file."""
    if args.instances is None:
        reading = argparse.ArgumentParser(add_help=False)
        instance_options.add_arguments(reading)
        warn_unused(args, "there is no --instances to read", *reading._option_string_actions)
    return read_sets(args.instances, args.sizes, partial(instance_options.read_all, args=args))


def add_format(parser: argparse.ArgumentParser) -> None:
    add, forms = parser.add_argument, ("table", "markdown", "latex", "csv", "json")
    add("--format", choices=forms, default="table", help="of the table (default: table)")
    add("--per-instance", action="store_true", help="a row for each instance, not each size")
    keys = "what a row stands for: any of set,size,instance, or NAME=REGEX for a class of instances' names"
    add("--group-by", action="append", default=[], metavar="KEYS", help=keys)
    add("--wide", action="store_true", help="a column for each method, with the best of each row marked")
    add("--value", metavar="COLUMN", help="of --wide (default: mean_deviation; best_cost for each instance)")


def grouping_of(args: argparse.Namespace) -> "Grouping":
    from bench.report.grouping import Grouping

    return Grouping.of([*args.group_by, *["instance"] * args.per_instance])


def print_table(results: "Results", args: argparse.Namespace) -> None:
    """The table that `add_format`'s flags choose."""
    from bench.report.summary import table_of

    if len(results.runs):
        table = table_of(results, grouping_of(args), args.wide, args.value)
        print(table.render(args.format), end="", flush=True)
        if args.format == "csv":
            sys.stderr.writelines(f"{note}\n" for note in table.notes)


def warn_unused(args: argparse.Namespace, reason: str, *flags: str) -> None:
    """Name those of the flags that were given."""
    if given := [flag for flag in flags if flag in args.flags]:
        warn(f"{', '.join(given)} {'have' if given[1:] else 'has'} no effect, as {reason}")
