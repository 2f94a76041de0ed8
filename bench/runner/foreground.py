"""One run of any method in this very process, where it can be debugged."""

import inspect
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import Any

import psumaa
from bench.methods import commands
from bench.methods.contenders import Contender, parse_contender, registered, warn_of_overridden
from bench.runner.processes import leaving_no_process
from bench.runner.worker import faults
from bench.runner.worker.program import Program
from bench.runner.worker.site import Site
from psumaa import InputError, Instance, NoScheduleError, Result, ScheduleError, SolverError

_GIVEN = ("workers", "progress", "initial")


def solve(
    instance: Instance,
    method: str,
    seed: int,
    time_limit: float | None,
    debug: bool,
    unused: Callable[..., None],
    /,
    **keywords: Any,
) -> Result:
    """As `psumaa.solve`, for any text that `--methods` takes. What the method prints goes to standard error.

    If it raises, its traceback is shown, then with `debug` the debugger, and SolverError is raised.
    `unused(reason, flag)` is told of each flag that this method cannot use.
    """
    if shown := keywords.pop("progress", None):  # a line that is redrawn would cover the debugger's prompt
        keywords["progress"] = None if debug else lambda cost, bound=None: shown(cost, bound)
    with ExitStack() as stack:
        label, function = method, method
        try:
            if method not in psumaa.method_names():
                own = {key: value for key, value in keywords.items() if key not in _GIVEN}
                contender = parse_contender(method, None, own)
                warn_of_overridden(own, [contender])
                label, keywords = contender.label, {**keywords, **contender.parameters}
                if not contender.trusted:
                    stack.enter_context(leaving_no_process())
                function = _function(contender, method, instance, stack)
                if contender.kind == "command":
                    for name in {"seed", "time_limit"} - commands.placeholders(contender.target):
                        unused(f"the command has no {{{name}}}", f"--{name.replace('_', '-')}")
            elif not registered(method)[2]:
                stack.enter_context(leaving_no_process())
            if keywords["workers"] > 1 and "workers" not in _signature(function).parameters:
                unused(f"{label} takes no number of threads", "--workers")
            with redirect_stdout(sys.stderr):
                return replace(psumaa.solve(instance, function, seed, time_limit, **keywords), method=label)
        except (Exception, SystemExit) as error:
            if isinstance(error, NoScheduleError) or _is_explained(error):
                if isinstance(error, ScheduleError) and not str(error).startswith("the initial plan"):
                    raise SolverError(f"{label}: {error}") from None  # its answer is no input of the user's
                raise
            sys.stderr.write(faults.own_traceback(error))
            if debug:
                import pdb

                pdb.post_mortem(error.__traceback__)
            raise SolverError(f"{label} {faults.cause(error)}") from None


def _signature(method: Any) -> inspect.Signature:
    return inspect.signature(psumaa.methods.load_method(method) if isinstance(method, str) else method)


def _is_explained(error: BaseException) -> bool:
    """Whether it is one of our own errors, and did not pass through the user's code."""
    return isinstance(error, InputError | SolverError) and not faults.passed_users_code(error)


def _function(contender: Contender, text: str, instance: Instance, stack: ExitStack) -> Any:
    if contender.trusted:
        return text.partition("[")[0].rpartition("=")[2]
    if contender.kind != "command":
        from bench.runner.worker.loading import loaded  # it imports numba

        return stack.enter_context(loaded(contender, Site(contender.snapshot, None), lambda *_: None))
    commands.require_faithful_file(contender.target, instance)
    program = Program(contender.target, Path(stack.enter_context(tempfile.TemporaryDirectory())))
    program.stage(instance)
    return program
