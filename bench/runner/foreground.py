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
from bench.methods.method import parse_method, registered, warn_of_overridden
from bench.runner import faults
from bench.runner.processes import leaving_no_process
from psumaa import InputError, Instance, NoScheduleError, Result, ScheduleError, SolverError

Unused = Callable[[str, str], None]


def solve(instance: Instance, text: str, debug: bool, unused: Unused, /, **keywords: Any) -> Result:
    """As `psumaa.solve`, for any text that `--methods` takes. What the method prints goes to standard error.

    If it raises, its traceback is shown, then with `debug` the debugger, and SolverError is raised.
    `unused(reason, flag)` is told of each flag that this method cannot use.
    """
    shown = keywords["progress"]  # a line that is redrawn would cover the debugger's prompt
    keywords["progress"] = None if debug else lambda cost, bound=None: shown(cost, bound)
    label, function = text, text
    with ExitStack() as stack:
        try:
            if text not in psumaa.method_names():
                label, function = _load(instance, text, keywords, unused, stack)
            elif not registered(text)[2]:
                stack.enter_context(leaving_no_process())
            called = psumaa.methods.load_method(function) if isinstance(function, str) else function
            if keywords["workers"] > 1 and "workers" not in inspect.signature(called).parameters:
                unused(f"{label} takes no number of threads", "--workers")
            with redirect_stdout(sys.stderr):
                return replace(psumaa.solve(instance, function, **keywords), method=label)
        except NoScheduleError:
            raise
        except (Exception, SystemExit) as error:
            if isinstance(error, InputError | SolverError) and not faults.passed_users_code(error):
                if isinstance(error, ScheduleError) and not str(error).startswith("the initial plan"):
                    raise SolverError(f"{label}: {error}") from None  # its answer is no input of the user's
                raise
            sys.stderr.write(faults.own_traceback(error))
            if debug:
                import pdb

                pdb.post_mortem(error.__traceback__)
            raise SolverError(f"{label} {faults.cause(error)}") from None


def _load(instance: Instance, text: str, keywords: dict[str, Any], unused: Unused, stack: ExitStack) -> Any:
    """The label, and the name or function for `psumaa.solve`. Parameters in brackets go into `keywords`."""
    from bench.runner.loading import loaded  # it imports numba

    given = ("seed", "time_limit", "workers", "progress", "initial")
    shared = {key: value for key, value in keywords.items() if key not in given}
    method = parse_method(text, None, shared)
    warn_of_overridden(shared, [method])
    keywords |= method.parameters
    if method.trusted:
        return method.label, text.partition("[")[0].rpartition("=")[2]
    scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
    stack.enter_context(leaving_no_process())
    function: Any = stack.enter_context(loaded(method, scratch, in_worker=False))
    if method.kind == "command":
        commands.require_faithful_file(method.target, instance)
        function.stage(instance)
        for name in sorted({"seed", "time_limit"} - commands.placeholders(method.target)):
            unused(f"the command has no {{{name}}}", f"--{name.replace('_', '-')}")
    return method.label, function
