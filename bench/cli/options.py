"""Argument types that several commands share."""

import argparse
import math
from collections.abc import Callable
from typing import Any, TypeVar

from bench.methods import settings
from psumaa import InputError
from psumaa.formats.text.files import warn

Value = TypeVar("Value")


def count(text: str) -> int:
    """A whole number from 1."""
    return _whole_number(text, 1)


def seed(text: str) -> int:
    """A whole number from 0."""
    return _whole_number(text, 0)


def seconds(text: str) -> float:
    """A finite number above 0."""
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above 0")


def add_parameters(parser: argparse.ArgumentParser, text: str) -> None:
    """`--param`, which gives a dict."""
    kind = argument_type(settings.parameter)
    parser.add_argument("--param", type=kind, action=_Parameters, default={}, metavar="KEY=VALUE", help=text)


class _Parameters(argparse.Action):
    def __call__(self, _: Any, args: argparse.Namespace, pair: Any, flag: str | None = None) -> None:
        args.param = settings.merged([*args.param.items(), pair])


def warn_unused(args: argparse.Namespace, reason: str, *flags: str) -> None:
    """Name those of the flags that were given."""
    if given := [flag for flag in flags if flag in args.flags]:
        warn(f"{', '.join(given)} {'have' if given[1:] else 'has'} no effect, as {reason}")


def argument_type(parse: Callable[[str], Value]) -> Callable[[str], Value]:
    """A parser of the library's, with its errors as argparse wants them."""

    def parsed(text: str) -> Value:
        try:
            return parse(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parsed


def _whole_number(text: str, least: int) -> int:
    if not (text.isascii() and text.isdigit() and len(text) <= 18 and int(text) >= least):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least}, of up to 18 digits")
    return int(text)
