"""The flags that several commands share. Heavy imports wait until a command runs."""

import argparse
import math
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from bench.cli import instance_options
from bench.experiment.selection import Sizes, chosen
from bench.methods.parameters import merged, parameter
from psumaa import InputError, Instance
from psumaa.formats.text.files import warn

if TYPE_CHECKING:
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
sizes = argument_type(Sizes.of)


class _Parameters(argparse.Action):
    def __call__(self, _: Any, args: argparse.Namespace, pair: Any, flag: str | None = None) -> None:
        args.param = merged([*args.param.items(), pair])


def add_parameters(parser: argparse.ArgumentParser, text: str) -> None:
    """`--param`, which gives a dict."""
    kind = argument_type(parameter)
    parser.add_argument("--param", type=kind, action=_Parameters, default={}, metavar="KEY=VALUE", help=text)


def add_instances(parser: argparse.ArgumentParser) -> None:
    """Which instances to run on, and where."""
    add = parser.add_argument
    add("--sizes", type=sizes, metavar="8-12,20", help="only instances with these numbers of jobs")
    add("--instances", metavar="PATH", help="a file or a folder (default: the bundled suite)")
    add("--seed", type=seed, default=0, metavar="N", help="the first seed (default: 0)")
    add_parameters(parser, "a parameter for every method; may be repeated")
    add("--workers", type=count, metavar="N", help="runs at a time (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")
    instance_options.add_arguments(parser)


def read_instances(args: argparse.Namespace) -> list[Instance]:
    """The instances that `add_instances`' flags choose."""
    from instances import bundled

    if (path := args.instances) is not None:
        return chosen(lambda sizes: instance_options.read_all(path, args, sizes), path, args.sizes)
    reading = argparse.ArgumentParser(add_help=False)
    instance_options.add_arguments(reading)
    warn_unused(args, "there is no --instances to read", *reading._option_string_actions)
    return chosen(bundled, "the bundled suite", args.sizes)


def add_format(parser: argparse.ArgumentParser) -> None:
    forms = ("table", "markdown", "latex", "csv", "json")
    parser.add_argument("--format", choices=forms, default="table", help="of the table (default: table)")
    parser.add_argument("--per-instance", action="store_true", help="a row for each instance, not each size")


def print_table(results: "Results", args: argparse.Namespace) -> None:
    """The table that `add_format`'s flags choose."""
    from bench.report.summary import instance_table, size_table

    if len(results.runs):
        table = instance_table(results) if args.per_instance else size_table(results)
        print(table.render(args.format), end="", flush=True)
        if args.format == "csv":
            sys.stderr.writelines(f"{note}\n" for note in table.notes)


def warn_unused(args: argparse.Namespace, reason: str, *flags: str) -> None:
    """Name those of the flags that were given."""
    if given := [flag for flag in flags if flag in args.flags]:
        warn(f"{', '.join(given)} {'have' if given[1:] else 'has'} no effect, as {reason}")
