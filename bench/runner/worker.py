"""The worker process. It loads one method, then makes runs until its input ends.

Requests arrive as pickles. Replies are lines of JSON, so that the parent builds no object of the method's.
"""

import copy
import json
import os
import pickle
import platform
import random
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import event

from bench.cli.options import all_cores
from bench.methods.contenders import Contender
from bench.runner.answers import RunFailure, read_answer, whole_cost
from bench.runner.loading import load
from bench.runner.program import noise, write_instance
from bench.runner.tasks import Outcome
from psumaa import InputError, Instance, ScheduleError

Reply = Callable[[str, Any], None]


def main(scratch: str) -> None:
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def reply(kind: str, value: Any) -> None:
        print(json.dumps([kind, value]), file=replies, flush=True)

    with suppress(EOFError, BrokenPipeError, KeyboardInterrupt):
        contender = pickle.load(requests)
        try:
            bench = _Bench(contender, Path(scratch), reply)
        except (Exception, SystemExit) as error:
            cause = f"{contender.label} cannot be loaded: it {_raised(error)}"
            reply("refused", str(error) if isinstance(error, InputError) else cause)
            return
        reply("ready", _environment())
        while True:
            sent, seed = pickle.load(requests)
            bench.instance = bench.instance if sent is None else sent
            try:
                reply("outcome", vars(bench.run(seed)))
            except (OSError, InputError) as error:
                reply(
                    "refused",
                    f"{scratch}: a worker cannot write here ({error}); free some space, or set TMPDIR",
                )


class _Bench:
    """A loaded method, and what is needed to watch it."""

    instance: Instance

    def __init__(self, contender: Contender, scratch: Path, reply: Reply) -> None:
        self._contender, self._scratch = contender, scratch
        self._call = load(contender, scratch)
        self._compiler = _CompilerWatch(reply)
        event.register("numba:compiler_lock", self._compiler)
        self._reply = reply
        self._repeat = not contender.trusted
        sys.stdout.flush()
        self._printed = tempfile.TemporaryFile(buffering=0, dir=scratch)  # noqa: SIM115
        os.dup2(self._printed.fileno(), 1)

    def run(self, seed: int) -> Outcome:
        """A run in which numba compiled is made again, as compiling took part of its time limit."""
        outcome = self._run_once(seed)
        if self._compiler.seconds and self._repeat and not outcome.failure:
            self._reply("again", None)
            outcome = self._run_once(seed)
            self._repeat = not self._compiler.seconds  # repeating cannot help a method that always compiles
        return outcome

    def _run_once(self, seed: int) -> Outcome:
        trace: list[tuple[float, Any]] = []
        given = self._set_stage(seed)
        started = time.perf_counter()

        def elapsed() -> float:
            return time.perf_counter() - started - self._compiler.seconds

        def progress(cost: int, bound: int | None = None) -> None:
            if not trace or cost < trace[-1][1]:
                trace.append((elapsed(), cost))

        try:
            try:
                answer = self._call(given, seed, progress)
            finally:
                seconds = elapsed()
            outcome = read_answer(self.instance, answer)
            outcome = replace(
                outcome, trace=outcome.trace or tuple((at, whole_cost(cost)) for at, cost in trace)
            )
        except (RunFailure, ScheduleError) as error:
            outcome = Outcome(failure=str(error)[:300])
        except BaseException as error:
            outcome = Outcome(failure=_raised(error))
        printed = self._take_printed()
        if printed.strip() and not outcome.failure and not self._contender.trusted:
            outcome = Outcome(failure=noise(printed))
        return replace(outcome, seconds=seconds)

    def _set_stage(self, seed: int) -> Instance:
        """Make the run independent of those before it, and return the instance to give to the method."""
        self._compiler.seconds = 0.0
        if self._contender.kind == "command":
            write_instance(self.instance, self._scratch)
        elif not self._contender.trusted:
            random.seed(seed)
            np.random.seed(seed % 2**32)
            return copy.deepcopy(self.instance)
        return self.instance

    def _take_printed(self) -> bytes:
        with suppress(Exception):  # the method may have closed or replaced it
            sys.stdout.flush()
        if not self._printed.tell():
            return b""
        self._printed.seek(0)
        printed = self._printed.read(4096)
        self._printed.seek(0)
        self._printed.truncate()
        return printed


class _CompilerWatch(event.Listener):
    """Times numba's compiling and cache loading, and has the parent stop its own clock meanwhile."""

    def __init__(self, reply: Reply) -> None:
        self.seconds = 0.0
        self._reply, self._depth, self._since = reply, 0, 0.0

    def on_start(self, _: object) -> None:
        self._depth += 1
        if self._depth == 1:
            self._since = time.perf_counter()
            self._reply("compiling", None)

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if self._depth == 0:
            self._reply("compiled", None)
            self.seconds += time.perf_counter() - self._since


def _raised(error: BaseException) -> str:
    """An exception in one line, with the last place in the method's own code that it passed."""
    ours = ("<", *(f"{Path(__file__).parents[2] / package}{os.sep}" for package in ("bench", "psumaa")))
    frames = [
        frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith(ours)
    ]
    frames = [frame for frame in frames if frame.filename == frames[0].filename]
    place = f" at {Path(frames[-1].filename).name}, line {frames[-1].lineno}" if frames else ""
    message = " ".join(str(error).split())[:300].encode(errors="replace").decode()
    return f"raised {type(error).__name__}{place}" + (f": {message}" if message else "")


def _environment() -> str:
    processor = platform.machine()
    with suppress(OSError, StopIteration), Path("/proc/cpuinfo").open() as lines:
        processor = next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    system = f"{platform.system()} {platform.release()}"
    machine = {"host": platform.node(), "system": system, "processor": processor, "cores": all_cores()}
    versions = {"python": platform.python_version()}
    for package in ("psumaa", "numpy", "numba", "highspy", "pulp", "ortools"):
        if package in sys.modules:
            with suppress(ImportError):
                versions[package] = version(package)
    return json.dumps({"machine": machine, "versions": versions})
