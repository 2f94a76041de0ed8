"""One run of any method in this very process, where it can be debugged, and the command that makes it."""

import inspect
import re
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import platformdirs

import psumaa
from bench.methods import commands, faults
from bench.methods.method import parse_method, warn_of_overridden
from bench.methods.parameters import written
from bench.runner.processes import leaving_no_process
from bench.runner.tasks import Task
from psumaa import InputError, Instance, NoScheduleError, Result, ScheduleError, SolverError
from psumaa.atomic import FilePath
from psumaa.methods import registered, require_handled, rules_of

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
            elif not registered(text)[1]:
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
        return method.label, method.name
    scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
    stack.enter_context(leaving_no_process())
    function: Any = stack.enter_context(loaded(method, scratch, in_worker=False))
    if method.kind == "command":
        commands.require_faithful_file(method.target, instance)
    require_handled([instance], {method.label: rules_of(function)}, [method.label])
    if method.kind == "command":
        function.stage(instance)
        for name in sorted({"seed", "time_limit"} - commands.placeholders(method.target)):
            unused(f"the command has no {{{name}}}", f"--{name.replace('_', '-')}")
    return method.label, function


def advice(task: Task, traceback: str, out: FilePath | None) -> str:
    """A failed run's traceback, and how to make it again. For that, its instance is saved as a file."""
    instance = task.instance
    heading = f"{task.method.label} on {instance.name}, seed {task.seed}"
    lines = [f"{heading}:", traceback.rstrip()] if traceback else []
    stem = re.sub(r"[^A-Za-z0-9_-]", "_", instance.name)[:60]
    with suppress(OSError, InputError):
        folder = Path(out or platformdirs.user_cache_path("psumaa"), "failed")
        folder.mkdir(parents=True, exist_ok=True)
        file = psumaa.write(instance, folder / f"{stem}-{instance.content_hash[:8]}.json")[0]
        lines += [f"To repeat the failed run of {heading}:", _command(task, str(file))]
    return "\n".join(lines)


def _command(task: Task, file: str) -> str:
    method = task.method
    if not method.name:  # a function of a script or a notebook
        keywords = {"seed": task.seed, "time_limit": method.time_limit, **method.parameters}
        listed = ", ".join(f"{key}={value!r}" for key, value in keywords.items())
        name = method.target[1] if method.target[1].isidentifier() else "function"
        return f"psumaa.solve(psumaa.read({file!r}), {name}, {listed})"
    words = ["bench", "solve", file, "--method", method.name, "--seed", str(task.seed), "--workers", "1"]
    if method.time_limit is not None:
        words += ["--time-limit", f"{method.time_limit:.12g}"]
    for key, value in method.parameters.items():
        words += ["--param", f"{key}={written(value)}"]
    return subprocess.list2cmdline(words) if commands.WINDOWS else shlex.join(words)
