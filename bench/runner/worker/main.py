"""The worker process. It loads one method, then makes runs until its input ends.

Requests arrive as pickles. Replies are lines of JSON, so that the parent builds no object of the method's.
Nothing here may import from `bench` inside a function, as that name may then be the user's.
"""

import copy
import faulthandler
import inspect
import json
import os
import pickle
import platform
import random
import signal
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from bench.methods.contenders import Contender
from bench.runner.processes import adopt_orphans
from bench.runner.tasks import IN_WORKER, PRINTED, STACKS, Outcome
from bench.runner.worker import faults
from bench.runner.worker.answers import no_schedule, read_answer
from bench.runner.worker.children import ChildImports
from bench.runner.worker.data_files import DataFiles
from bench.runner.worker.loading import loaded
from bench.runner.worker.program import Program
from bench.runner.worker.site import Site
from bench.runner.worker.timer import Timer
from psumaa import InputError, Instance, NoScheduleError, ScheduleError, machine
from psumaa.answers import whole_cost
from psumaa.clock import STOP_SIGNALS
from psumaa.methods import Method, check_parameters, prepare
from psumaa.packages import is_own_file

Reply = Callable[..., None]


def main(scratch: str) -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    adopt_orphans()
    del sys.argv[1:]  # a method may parse them
    sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", line_buffering=True)  # type: ignore[union-attr]

    def reply(kind: str, value: Any = None) -> None:
        replies.write(json.dumps([kind, value]).encode() + b"\n")
        replies.flush()

    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt), _Bench(Path(scratch), reply) as bench:
        while True:
            name, *arguments = pickle.load(requests)
            try:
                reply("done", getattr(bench, name)(*arguments))
            except (Exception, SystemExit) as error:
                reply("refused", bench.refusal(error, name))


class _Bench(ExitStack):
    """A method, and what is needed to watch it. `load`, `prepare` and `run` are the parent's requests."""

    _contender: Contender
    _function: Method
    _instance: Instance

    def __init__(self, scratch: Path, reply: Reply) -> None:
        super().__init__()
        self._scratch, self._reply, self._timer = scratch, reply, Timer(reply)
        self._data: DataFiles | None = None
        self._children: ChildImports | None = None
        self._parameters: str | None = None
        self._keywords: dict[str, Any] = {}
        self._reported: set[tuple[str, str]] = set()
        self._mirror, self._repeat = "", True
        stacks = self.enter_context((scratch / STACKS).open("a"))
        faulthandler.enable(stacks, all_threads=False)
        if hasattr(faulthandler, "register"):
            faulthandler.register(signal.SIGUSR2, stacks, all_threads=False)

    def load(self, contender: Contender) -> dict[str, Any]:
        """Import the method, and give the fields of its `Description`."""
        self._contender, site = contender, Site(contender.snapshot, self._scratch)
        self._mirror, self._repeat = site.mirror or "", not contender.trusted
        if contender.trusted:  # a cluster signals every process of a job, and then the parent asks by SIGINT
            signal.signal(signal.SIGINT, signal.default_int_handler)
            for number in STOP_SIGNALS:
                signal.signal(number, signal.SIG_IGN)
        if contender.kind == "command":
            sent = contender.snapshot.contents
            words = [site.place(word) if word in sent else word for word in contender.target]
            self._function = Program(words, self._scratch)
            return {}
        if contender.watched:
            os.environ[IN_WORKER] = contender.label
            tempfile.tempdir = str(self._scratch)
            os.chdir(site.place(contender.snapshot.cwd))
            self._children = ChildImports(site, self._report, self._scratch)
            self._data = self.enter_context(DataFiles(site, self._report, self._timer.paused, self._scratch))
        self._function = self.enter_context(loaded(contender, site, self._report))
        taken = list(inspect.signature(self._function).parameters.values())[3:]
        files = {name: getattr(sys.modules.get(name), "__file__", None) for name in ("heuristics", "milp")}
        return {
            "parameters": None if any(p.kind is p.VAR_KEYWORD for p in taken) else [p.name for p in taken],
            "borrowed": [
                name for name, file in files.items() if contender.watched and file and is_own_file(file)
            ],
        }

    def prepare(self, label: str, parameters: Mapping[str, Any], instances: Sequence[Instance]) -> str:
        """Compile for some instances, the last of which is the one for `run`. Gives the environment."""
        self._instance, first = instances[-1], self._parameters is None
        changed = repr(parameters) != self._parameters
        if changed:
            self._parameters, self._keywords = repr(parameters), self._checked(label, parameters)
        prepare(self._function, *instances)
        if changed and parameters and self._contender.trusted:  # a bad value is a usage error
            self._function(Instance([1], [0], [0], [1], [1]), 0, 0.01, **self._keywords)
        if first and not self._contender.trusted:
            os.dup2(os.open(self._scratch / PRINTED, os.O_WRONLY | os.O_APPEND | os.O_CREAT), 1)
        return _environment() if first else ""

    def run(self, seed: int, time_limit: float | None) -> dict[str, Any]:
        """A run in which numba compiled is made again, as compiling took part of its time limit."""
        outcome = self._run_once(seed, time_limit)
        if self._timer.compiled and self._repeat and (not outcome.failure or outcome.no_schedule):
            self._reply("again")
            os.ftruncate(1, 0)
            outcome = self._run_once(seed, time_limit)
            self._repeat = not self._timer.compiled  # repeating cannot help a method that always compiles
        if self._children is not None:
            self._children.report()
        return vars(outcome)

    def refusal(self, error: BaseException, request: str) -> str:
        if request == "run":
            return f"{self._scratch}: a worker cannot write here ({error}); free some space, or set TMPDIR"
        if isinstance(error, InputError):
            return str(error)
        return f"{self._contender.label} cannot be loaded: it {faults.cause(error)}"

    def _report(self, key: str, digest: str) -> None:
        """At once, as a run that crashes depends on what it has read too."""
        if (key, digest) not in self._reported:
            self._reported.add((key, digest))
            self._reply("read", (key, digest))

    def _checked(self, label: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
        check_parameters(label, self._function, parameters)
        signature = inspect.signature(self._function)
        offered = {"workers": 1} | ({} if self._contender.trusted else {"progress": None})
        keywords = {
            **parameters,
            **{key: value for key, value in offered.items() if key in signature.parameters},
        }
        try:
            signature.bind(self._instance, 0, 1.0, **keywords)
        except TypeError as error:
            raise InputError(f"{label} must take (instance, seed, time_limit): {error}") from None
        return keywords

    def _run_once(self, seed: int, time_limit: float | None) -> Outcome:
        trace: list[tuple[float, Any]] = []

        def progress(cost: int, bound: int | None = None) -> None:
            if not trace or cost < trace[-1][1]:
                trace.append((self._timer.elapsed(), cost))

        keywords = {key: progress if key == "progress" else value for key, value in self._keywords.items()}
        call = partial(self._function, self._set_stage(seed), seed, time_limit, **copy.deepcopy(keywords))
        self._timer.start()
        try:
            try:
                answer = call()
            finally:
                seconds = self._timer.elapsed()
            outcome = self._read(answer, trace)
        except NoScheduleError as error:
            outcome = no_schedule(error)
        except BaseException as error:
            outcome = Outcome(failure=faults.cause(error), traceback=faults.own_traceback(error))
            if isinstance(error, ScheduleError) and isinstance(self._function, Program):
                outcome = Outcome(failure=str(error))
        with suppress(Exception):  # the method may have closed or replaced it
            sys.stdout.flush()
        return replace(outcome, seconds=seconds, traceback=outcome.traceback.replace(self._mirror, ""))

    def _read(self, answer: Any, trace: list[tuple[float, Any]]) -> Outcome:
        try:
            outcome = read_answer(self._instance, answer)
            reported = () if outcome.failure else tuple((at, whole_cost(cost)) for at, cost in trace)
        except ScheduleError as error:
            return Outcome(failure=str(error)[:300])
        return replace(outcome, trace=outcome.trace or reported)

    def _set_stage(self, seed: int) -> Instance:
        """Make the run independent of those before it, and return the instance to give to the method."""
        if isinstance(self._function, Program):
            self._function.stage(self._instance)
        elif self._data is not None:
            self._data.new_run()
            random.seed(seed)
            np.random.seed(seed % 2**32)
            return copy.deepcopy(self._instance)
        return self._instance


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
