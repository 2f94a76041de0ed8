"""The worker process. It loads one method, then makes runs until its input ends.

Requests arrive as pickles. Replies are lines of JSON, so that the parent builds no object of the method's.
Nothing here may import from `bench` inside a function, as that name may then be the user's.
"""

import copy
import faulthandler
import json
import math
import os
import pickle
import platform
import random
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import event

from bench.methods import faults
from bench.methods.commands import Program
from bench.methods.method import Method
from bench.runner import forking
from bench.runner.loading import loaded
from bench.runner.processes import adopt_orphans
from bench.runner.tasks import IN_WORKER, MIRROR, NO_SCHEDULE, PRINTED, STACKS, Outcome
from psumaa import InputError, Instance, NoScheduleError, Result, Schedule, ScheduleError, machine
from psumaa.answers import EXTRAS, as_result, whole_cost
from psumaa.checker import sequence_problems
from psumaa.clock import STOP_SIGNALS
from psumaa.methods import keywords_for, parameters_of, prepare, rules_of
from psumaa.packages import is_own_file

Send = Callable[[str, Any], None]


def main(scratch: str) -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    adopt_orphans()
    del sys.argv[1:]  # a method may parse them
    sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", line_buffering=True)  # type: ignore[union-attr]

    def send(kind: str, value: Any) -> None:
        replies.write(json.dumps([kind, value]).encode() + b"\n")
        replies.flush()

    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt), _Server(Path(scratch), send) as server:
        while True:
            name, *arguments = pickle.load(requests)
            try:
                send("done", getattr(server, name)(*arguments))
            except (Exception, SystemExit) as error:
                send("refused", server.refusal(error, name))


def serve_forks() -> None:
    """Do what all workers would, and then fork them on request."""

    def work(scratch: str) -> None:
        np.random.seed()  # or all would draw the same numbers while a method is imported
        main(scratch)

    prepare(work)
    _environment()
    forking.serve(work)


class _Server(ExitStack):
    """`load`, `prepare` and `run` are the parent's requests."""

    _method: Method
    _function: Callable[..., Any]
    _instance: Instance

    def __init__(self, scratch: Path, send: Send) -> None:
        super().__init__()
        self._scratch, self._timer = scratch, _Timer(send)
        self._parameters: str | None = None
        self._keywords: dict[str, Any] = {}
        self._repeat = True
        stacks = self.enter_context((scratch / STACKS).open("a"))
        faulthandler.enable(stacks, all_threads=False)
        if hasattr(faulthandler, "register"):
            faulthandler.register(signal.SIGUSR2, stacks, all_threads=False)

    def load(self, method: Method) -> dict[str, Any]:
        """Import the method, and give the fields of its `Description`."""
        self._method, self._repeat = method, not method.trusted
        if method.trusted:  # a cluster signals every process of a job, and then the parent asks by SIGINT
            signal.signal(signal.SIGINT, signal.default_int_handler)
            for number in STOP_SIGNALS:
                signal.signal(number, signal.SIG_IGN)
        elif method.is_python:
            os.environ[IN_WORKER], tempfile.tempdir = method.label, str(self._scratch)
        self._function = self.enter_context(loaded(method, self._scratch, in_worker=True))
        files = {name: getattr(sys.modules.get(name), "__file__", None) for name in ("heuristics", "milp")}
        return {
            "parameters": parameters_of(self._function),
            "rules": sorted(rules_of(self._function)),
            "borrowed": [name for name, file in files.items() if file and is_own_file(file)],
        }

    def prepare(self, label: str, parameters: Mapping[str, Any], instances: Sequence[Instance]) -> str:
        """Compile for some instances, the last of which is the one for `run`. Gives the environment."""
        self._instance, first = instances[-1], self._parameters is None
        changed = repr(parameters) != self._parameters
        if changed:
            offered = {"workers": 1} if self._method.trusted else {"workers": 1, "progress": None}
            self._keywords = keywords_for(label, self._function, parameters, offered)
            self._parameters = repr(parameters)
        prepare(self._function, *instances)
        if changed and parameters and self._method.trusted:  # a bad value is a usage error
            self._function(Instance([1], [0], [0], [1], [1]), 0, 0.01, **self._keywords)
        if first and not self._method.trusted:
            os.dup2(os.open(self._scratch / PRINTED, os.O_WRONLY | os.O_APPEND | os.O_CREAT), 1)
        return _environment() if first else ""

    def run(self, seed: int, time_limit: float | None) -> dict[str, Any]:
        """A run in which numba compiled is made again, as compiling took part of its time limit."""
        outcome = self._run_once(seed, time_limit)
        if self._timer.compiled and self._repeat and (not outcome.failure or outcome.no_schedule):
            self._timer.send("running", 0)
            os.ftruncate(1, 0)
            outcome = self._run_once(seed, time_limit)
            self._repeat = not self._timer.compiled  # repeating cannot help a method that always compiles
        return vars(outcome)

    def refusal(self, error: BaseException, request: str) -> str:
        if request == "run" and isinstance(error, OSError | InputError):
            return f"{self._scratch}: a worker cannot write here ({error}); free some space, or set TMPDIR"
        if isinstance(error, InputError):
            return str(error)
        failed = "run" if request == "run" else "loaded"
        return f"{self._method.label} cannot be {failed}: it {faults.cause(error)}"

    def _run_once(self, seed: int, time_limit: float | None) -> Outcome:
        """Independent of the runs before it."""
        trace: list[tuple[float, Any]] = []

        def progress(cost: int, bound: int | None = None) -> None:
            if not trace or cost < trace[-1][1]:
                trace.append((self._timer.elapsed(), cost))

        instance, keywords = self._instance, copy.deepcopy(self._keywords)
        keywords |= {"progress": progress} if "progress" in keywords else {}
        if isinstance(self._function, Program):
            self._function.stage(instance)
        elif self._method.is_python:
            random.seed(seed)
            np.random.seed(seed % 2**32)
            instance = copy.deepcopy(instance)
        self._timer.start()
        try:
            try:
                answer = self._function(instance, seed, time_limit, **keywords)
            finally:
                seconds = self._timer.elapsed()
            outcome = _outcome_of(self._instance, answer, trace)
        except NoScheduleError as error:
            failure = f"{NO_SCHEDULE}: {' '.join(str(error).split())}"[:300].removesuffix(": ")
            outcome = Outcome(failure=failure, infeasible=bool(error.proven))
        except BaseException as error:
            traceback = faults.own_traceback(error).replace(str(self._scratch / MIRROR), "")
            outcome = Outcome(failure=faults.cause(error), traceback=traceback)
            if isinstance(error, ScheduleError) and isinstance(self._function, Program):
                outcome = Outcome(failure=str(error))
        with suppress(Exception):  # the method may have closed or replaced it
            sys.stdout.flush()
        return replace(outcome, seconds=seconds)


class _Timer(event.Listener):
    """A run's time without numba's compiling. It tells the parent when it stops and goes on."""

    def __init__(self, send: Send) -> None:
        self.compiled, self.send, self._lock = False, send, threading.RLock()
        self._depth, self._since, self._started = 0, 0.0, 0.0
        event.register("numba:compiler_lock", self)

    def start(self) -> None:
        self.compiled, self._started = False, time.perf_counter()

    def elapsed(self) -> float:
        return max(0.0, (self._since if self._depth else time.perf_counter()) - self._started)

    def on_start(self, _: object) -> None:
        with self._lock:
            self.compiled, self._depth = True, self._depth + 1
            if self._depth == 1:
                self._since = time.perf_counter()
                self.send("compiling", None)

    def on_end(self, _: object) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self._started += time.perf_counter() - self._since
                self.send("running", self.elapsed())


def _outcome_of(instance: Instance, answer: Any, reported: list[tuple[float, Any]]) -> Outcome:
    """`reported` is what the method told `progress`."""
    answer = list(answer) if isinstance(answer, Iterator) else answer
    try:
        result = as_result(instance, answer)
        trace = [(float(at), whole_cost(cost)) for at, cost in result.trace or reported if math.isfinite(at)]
    except ScheduleError as error:
        failure, cause = str(error), str(error).removeprefix("invalid schedule: ")
        if cause != failure and _is_bare_order(instance, answer):
            failure = f"{NO_SCHEDULE}: its order cannot be run: {cause}"
        return Outcome(failure=failure[:300])
    given = answer.schedule if isinstance(answer, Result) else answer
    return Outcome(
        sequence=result.schedule.sequence,
        start=result.schedule.start,
        cost=(given if isinstance(given, Schedule) else result.schedule).scaled_cost,  # of its own instance
        bound=None if result.scaled_bound is None else int(result.scaled_bound),
        claimed_bound=None if result.claimed_bound is None else int(result.claimed_bound),
        trace=tuple(trace),
        notes=tuple(map(str, result.notes)),
        details=json.loads(json.dumps(dict(result.details), default=_plain, skipkeys=True)),
    )


def _is_bare_order(instance: Instance, answer: Any) -> bool:
    """Whether it has every job once, and claims no times and no cost."""
    if isinstance(answer, Mapping):
        answer = answer.get("sequence") if answer.keys() <= {"sequence", *EXTRAS} else None
    ordered = isinstance(answer, list | tuple | range) or getattr(answer, "ndim", 0) == 1
    return ordered and not sequence_problems(instance, list(answer))


def _plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else repr(value)


def _environment() -> str:
    processor = platform.machine()
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        processor = next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    system = f"{platform.system()} {platform.release()}"
    host = {"host": platform.node(), "system": system, "processor": processor, "cores": machine.cores()}
    versions = {"python": platform.python_version()}
    for package in ("psumaa", "numpy", "numba", "highspy", "pulp", "ortools"):
        if package in sys.modules:
            with suppress(ImportError):
                versions[package] = version(package)
    return json.dumps({"machine": host, "versions": versions})
