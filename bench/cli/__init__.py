"""The `bench` command. Only the chosen command's module is imported, so that `--help` is quick."""

import argparse
import importlib
import logging
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NoReturn

from psumaa.clock import stop_signals
from psumaa.errors import InputError, InputWarning, SolverError
from psumaa.formats.text.files import warn
from psumaa.packages import own_packages

COMMANDS = {
    "compare": "run methods on instances and print their deviation from the optimum",
    "validate": "compare as a gate for CI: exit 1 on a wrong or poor result",
    "bks": "create or improve a best-known-solution file",
    "report": "make tables, figures and an HTML page from stored runs",
    "solve": "schedule one instance",
    "check": "check a solution and give its cost",
    "verify": "check a certificate of optimality, or print its checker",
    "convert": "write an instance in another file format",
    "generate": "write random instances from a recipe",
    "fetch": "copy a public instance set from its repository",
    "export": "write the Gomes Jr. model as an LP or MPS file",
}


class _Once(argparse.Action):
    """Stores a flag's value, and says so if that replaces another."""

    _given = False

    def __call__(self, _: Any, args: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        if self._given and getattr(args, self.dest) != value:
            warn(f"{flag} is given more than once, and only the last counts")
        self._given = True
        setattr(args, self.dest, value)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        super().__init__(**keywords)
        for action in (None, "store"):
            self.register("action", action, _Once)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"error: {message}; see {self.prog} --help\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Exit status: 0 done, 1 a check failed, 2 bad input, 130 stopped by a signal."""
    for stream in (sys.stdout, sys.stderr):
        if getattr(stream, "errors", None) in ("strict", "surrogateescape"):  # a code page may lack a letter
            stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        with own_packages(), stop_signals():
            status = _run(list(sys.argv[1:] if argv is None else argv))
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has all it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:  # such as a full disk under standard output
        with suppress(OSError, ValueError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        print(f"error: {error.filename or 'the system says'}: {error.strerror or error}", file=sys.stderr)
        return 2
    return status


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = _Parser(
        prog="bench",
        description="Single-machine scheduling with due windows and sequence-dependent setups.",
        epilog="Start with: bench compare --sizes 8-12",
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if argv[:1] == [name]:
            module = importlib.import_module(f"bench.cli.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    args = parser.parse_args(argv or ["--help"])
    if args.version:
        from importlib.metadata import version

        print(f"psumaa {version('psumaa')}")
        parser.exit()
    if "run" not in args:
        parser.error("give a command first")
    args.flags = {word.partition("=")[0] for word in argv if word.startswith("--")}
    return args


def _run(argv: list[str]) -> int:
    logging.basicConfig(format="%(message)s")
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_, **__: print(f"warning: {message}", file=sys.stderr)
        try:
            args = _parse(argv)
            return args.run(args)
        except (InputError, SolverError) as error:
            print(f"error: {error}", file=sys.stderr)
            return 2 if isinstance(error, InputError) else 1
