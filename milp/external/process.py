"""Run an outside solver in a process of its own, which can be ended whatever the solver is doing.

HiGHS looks at the clock only between steps, and neither it nor CP-SAT survives a lack of memory. The
process sends each finding as it is made, so ending it loses nothing. One that finishes is used again.
"""

import atexit
import importlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any, cast

from psumaa import machine
from psumaa.clock import STOP_SIGNALS, Clock

Report = Callable[[str, Any], None]
STOPPED, NO_MEMORY = "stopped", "ran out of memory"

_ENDINGS = ("answer", "error", "lost")
_POLL, _GRACE, _LONGEST_START = 0.05, 0.2, 60  # seconds
_RESERVE = 100e6  # bytes that must stay free
_MAIN = "import sys; sys.path[:] = sys.argv[2:]; import milp.external.process as p; p._serve(sys.argv[1])"

_idle: dict[str, list["_Process"]] = defaultdict(list)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)


def launch(module: str) -> None:
    """Have a process import the module, while this one does other things."""
    if not _idle[module]:
        with suppress(OSError):  # `call` will say so
            _idle[module].append(_Process(module))


def wait_until_ready(module: str) -> None:
    launch(module)
    for process in _idle[module]:
        process.ready.wait(_LONGEST_START)


def call(module: str, task: Any, report: Report, clock: Clock) -> str:
    """Run the module's `search(report, task, seconds)` until it returns or the clock expires.

    Returns its answer, or STOPPED, or what befell it, such as NO_MEMORY.
    """
    try:
        process = _take(module)
    except OSError as error:
        return f"could not be started ({error.strerror})"
    kind, answer = "lost", STOPPED
    try:
        while not process.ready.wait(_POLL) and not clock.expired():
            pass
        if clock.expired():  # keep it, or with short limits none would ever get past its imports
            kind = "answer"
        else:
            process.begin((task, clock.remaining()))
            kind, answer = _listen(process.messages, report, clock)
    finally:
        if kind == "answer":
            _idle[module].append(process)
        else:
            process.end()
    if kind == "error":
        raise RuntimeError(f"{module} failed:\n{answer}")
    return answer


def _take(module: str) -> "_Process":
    """An idle process that has since been killed is replaced. One that failed to start tells why."""
    with suppress(IndexError):
        while (process := _idle[module].pop()).child.poll() is not None and process.messages.empty():
            process.end()
        return process
    return _Process(module)


def _listen(messages: SimpleQueue[tuple[str, Any]], report: Report, clock: Clock) -> tuple[str, str]:
    """A solver gets a moment past the limit to stop by itself, which spares starting another."""
    most_free, looked = 0, clock.elapsed()
    last_moment = looked + clock.remaining() + _GRACE
    while not clock.interrupted and clock.elapsed() < last_moment:
        with suppress(Empty):
            kind, value = messages.get(timeout=_POLL)
            if kind in _ENDINGS:
                return kind, value
            report(kind, value)
        if clock.elapsed() > looked + _POLL:
            free, looked = machine.free_memory(), clock.elapsed()
            most_free = max(most_free, free)
            if free < min(_RESERVE, most_free / 4):
                return "lost", NO_MEMORY
    return "lost", STOPPED


class _Process:
    """It is `ready` once it has imported its module, or has failed to."""

    def __init__(self, module: str) -> None:
        path = [str(Path(__file__).parents[2]), *map(str, sys.path)]
        command, pipe = [sys.executable, "-P", "-c", _MAIN, module, *path], subprocess.PIPE
        self.child: Any = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
        self.ready, self.messages = threading.Event(), SimpleQueue[tuple[str, Any]]()
        self._owner = os.getpid()
        atexit.register(self.end)
        self.begin(None)

    def begin(self, arguments: tuple[Any, float] | None) -> None:
        """Talk on a thread, as both writing and reading can block."""
        threading.Thread(target=self._converse, args=(arguments,), daemon=True).start()

    def _converse(self, arguments: tuple[Any, float] | None) -> None:
        kind = ""
        try:
            if arguments is not None:
                self.child.stdin.write(pickle.dumps(pickle.dumps(arguments)))
                self.child.stdin.flush()
            while kind not in _ENDINGS and (message := pickle.load(self.child.stdout))[0] != "ready":
                self.messages.put(message)
                kind = message[0]
        except (OSError, EOFError, ValueError, MemoryError, pickle.UnpicklingError):
            self.messages.put(("lost", "ended without an answer, perhaps for lack of memory"))
        self.ready.set()

    def end(self) -> None:
        atexit.unregister(self.end)
        if self._owner == os.getpid():
            self.child.kill()
            with suppress(OSError), self.child:  # closes the pipes, and waits
                pass


def _serve(module: str) -> None:
    """The other process. It ends as soon as its input does, so it never outlives its owner."""
    for number in (signal.SIGINT, *STOP_SIGNALS):  # these may be sent to every process of a job
        signal.signal(number, signal.SIG_IGN)
    output, lock, tasks = os.fdopen(os.dup(1), "wb"), threading.Lock(), SimpleQueue[bytes]()
    os.dup2(2, 1)

    def report(kind: str, value: Any) -> None:
        with lock:
            output.write(pickle.dumps((kind, value)))
            output.flush()

    def read() -> None:
        with suppress(Exception):
            while True:
                tasks.put(pickle.load(sys.stdin.buffer))
        os._exit(0)

    if module.endswith("highs"):  # PuLP would import these for other solvers, which doubles its start
        sys.modules.update(dict.fromkeys(("ortools", "clarabel"), cast(Any, None)))
    try:
        search = importlib.import_module(module).search
        threading.Thread(target=read, daemon=True).start()  # on Windows, a pending read can block an import
        report("ready", None)
        while True:
            report("answer", search(report, *pickle.loads(tasks.get())))
    except MemoryError:
        report("lost", NO_MEMORY)
    except (ImportError, OSError) as error:
        report("lost", f"could not be loaded ({error})")
    except Exception:
        report("error", traceback.format_exc())
    os._exit(1)
