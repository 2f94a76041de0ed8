"""The worker processes of one machine, and what to do when one crashes or hangs.

Each runs one method only, so methods cannot disturb each other. This guards against faults, not malice.
"""

import json
import os
import pickle
import queue
import re
import signal
import tempfile
import threading
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import platformdirs

from bench.methods.faults import exit_cause
from bench.methods.method import Method
from bench.methods.snapshot import UNSTEADY, WRITTEN, Read, library_digest, library_of, path_digest
from bench.runner import processes
from bench.runner.startup.sitecustomize import state_of
from bench.runner.tasks import INTERRUPTED, MIRROR, PRINTED, READS, STACKS, Description, Outcome, Reply
from psumaa import InputError, Instance
from psumaa.packages import CODE_SUFFIXES, ROOT

_MOST_COMPILING = 900.0  # seconds, for loading a method and for each compiling within a run
_HANDING_IN = 3.0  # seconds in which a built-in method hands in its best after Ctrl-C
_MOST_OUTPUT = 16_000  # bytes that are kept of what a run prints
_POLL = 0.05
# No run depends on these libraries, nor on data in these places, unless the method's own folder lies there.
_COMMON_LIBRARIES = ("psumaa", "numpy", "numba", "llvmlite")
_SYSTEM = re.compile(r"/(proc|sys|dev|etc|System|Library)/|(/usr(/local)?)?/(bin|lib|lib64|share)/")
_SETTINGS = (os.path.expanduser(f"~{os.sep}."), platformdirs.user_cache_dir(), os.environ.get("WINDIR", "\0"))  # noqa: PTH111


class Pool:
    """Lends a worker to each thread that asks, and starts and ends workers as needed."""

    def __init__(self, size: int, fork: bool = False) -> None:
        self._size, self._threads, self._fork = size, ThreadPoolExecutor(size), fork
        self._stop, self._lock = threading.Event(), threading.Lock()
        self._idle: list[Worker] = []

    def start(self, count: int) -> None:
        """Have `count` workers at hand. They import numba meanwhile, which takes most of their start-up."""
        with self._lock:
            wanted = 0 if self._fork else min(count, self._size)
            self._idle += [Worker(self._stop) for _ in range(wanted - len(self._idle))]

    def capacity(self) -> int:
        return 2 * self._size

    def submit(self, request: str, method: Method, *arguments: Any) -> Future[Reply]:
        return self._threads.submit(self.serve, request, method, *arguments)

    def result(self, future: Future[Reply]) -> Reply:
        return future.result()

    def serve(self, request: str, method: Method, *arguments: Any) -> Reply:
        """Call a `Worker`. There is a second try if it was killed, which is rarely the method's doing."""
        for _ in range(2):
            if self._stop.is_set():
                return INTERRUPTED
            worker, value, refusal = self._take(method), None, None
            try:
                worker.describe(method)
                value = getattr(worker, request)(method, *arguments)
            except InputError as error:
                refusal = str(error)
            finally:
                reply = Reply(value, refusal, worker.reads(method), worker.code[1] if worker.code else 0)
                self._give_back(worker)
            if not worker.killed_from_outside:
                break
        return INTERRUPTED if refusal and self._stop.is_set() else reply

    def stop(self) -> None:
        """Cut short the runs in progress, and end every worker."""
        self._stop.set()
        self.dismiss_idle()

    def close(self) -> None:
        self.stop()
        self._threads.shutdown()

    def dismiss_idle(self) -> None:
        with self._lock:
            idle, self._idle = self._idle, []
        for worker in idle:
            worker.close()

    def _take(self, method: Method) -> "Worker":
        """The idle worker that has least left to do for this method, or a new one in place of another."""
        with self._lock:
            fitting = [worker for worker in self._idle if worker.code in (method.loaded_code, None)]
            if method.is_python:  # a user's module may keep what it worked out under other parameters
                fitting = [each for each in fitting if each.parameters in (None, repr(method.parameters))]
            if fitting:
                worker = min(fitting, key=lambda worker: (worker.code is None, worker.parameters is None))
                self._idle.remove(worker)
                return worker
            # One that has made runs is done. One that is only prepared is kept, within reason.
            if spare := [worker for worker in self._idle if worker.runs] or self._idle[self._size + 1 :]:
                self._idle.remove(spare[-1])
                spare[-1].close()
        return Worker(self._stop, self._fork)

    def _give_back(self, worker: "Worker") -> None:
        with self._lock:
            if worker.alive and not self._stop.is_set():
                self._idle.append(worker)
            else:
                worker.close()


class Worker:
    """The parent's end of a worker process. `stop` is set after Ctrl-C."""

    def __init__(self, stop: threading.Event, fork: bool = False) -> None:
        self.code: tuple[str, int] | None = None
        self.parameters: str | None = None
        self.runs, self.killed_from_outside = 0, False
        self._stop, self._description, self._environment = stop, Description(), "{}"
        self._instance: tuple[object, ...] = ()
        self._reads: frozenset[Read] = frozenset()
        self._libraries = set(_COMMON_LIBRARIES)  # those that need no further look
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        try:
            self._folder = tempfile.TemporaryDirectory(prefix="psumaa-", ignore_cleanup_errors=True)
            self._scratch = Path(self._folder.name).resolve()
            self._log = (self._scratch / READS).open("ab+")
            self._processes = processes.start(str(self._scratch), fork)
        except OSError as error:
            raise InputError(
                f"cannot start a worker ({error.strerror}); use fewer --workers, or free space in TMPDIR"
            ) from None
        self._process: Any = self._processes[0]
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def describe(self, method: Method) -> Description:
        """Import the method, once. Raises InputError if that fails."""
        if self.code is None:
            self.code = method.loaded_code
            self._description = Description(**self._ask(method, "load", method))
            self.reads(method)  # at once, as the user may edit a module during a long run
        return self._description

    def prepare(self, method: Method, instances: Sequence[Instance]) -> None:
        """Check the parameters, and compile what these instances need. Raises InputError if that fails."""
        self.parameters, self._instance = repr(method.parameters), _identity(instances[-1])
        environment = self._ask(method, "prepare", method.label, method.parameters, instances)
        self._environment = environment or self._environment

    def run(self, method: Method, instance: Instance, seed: int) -> Outcome:
        """After a crash or a hang the worker is no longer `alive`."""
        self.runs += 1
        if (self.parameters, self._instance) != (repr(method.parameters), _identity(instance)):
            self.prepare(method, [instance])
        request = ("run", seed, method.time_limit)
        done, value, seconds = self._await(request, method.allowed_seconds + 0.5, method.trusted)
        if done:
            outcome = Outcome(**value | {key: tuple(value[key]) for key in ("sequence", "start")})
        else:
            outcome = Outcome(seconds, value or method.overrun, traceback=self._stack())
            processes.end(self._processes)
        output = "" if method.trusted else self._take(PRINTED)
        return replace(outcome, environment=self._environment, interrupted=self._stop.is_set(), output=output)

    def reads(self, method: Method) -> frozenset[Read]:
        """All that the method has read so far, by the paths of the machine that runs the experiment."""
        logged = self._log.read() if method.is_python else b""
        *entries, partial = logged.split(b"\0")
        if partial:
            self._log.seek(-len(partial), os.SEEK_CUR)
        for state, _, path in (os.fsdecode(entry).partition(" ") for entry in entries):
            key = path
            if path.startswith(mirror := str(self._scratch / MIRROR)):
                key = os.path.splitdrive(method.snapshot.cwd)[0] + path.removeprefix(mirror)
            if (library := library_of(key)) is not None:
                if library.isidentifier() and library not in self._libraries:
                    self._libraries.add(library)
                    self._reads |= {(f"<{library}>", library_digest(library))}
            elif self._counts(key, method.snapshot.folder):
                found = WRITTEN if state == WRITTEN else path_digest(path)
                self._reads |= {(key, found if state in (WRITTEN, state_of(path)) else UNSTEADY)}
        return self._reads

    def close(self) -> None:
        """End the worker and whatever it started."""
        processes.end(self._processes)
        self._log.close()
        self._folder.cleanup()

    def _counts(self, path: str, project: str) -> bool:
        if not path or path.startswith(str(self._scratch)):
            return False
        if path.startswith(project + os.sep) or path.endswith(".py"):
            return True
        return not _SYSTEM.match(path) and (path.endswith(CODE_SUFFIXES) or not path.startswith(_SETTINGS))

    def _listen(self) -> None:
        with self._process.stdout as lines:
            for line in lines:
                self._replies.put(line)

    def _ask(self, method: Method, *request: object) -> Any:
        done, value, _ = self._await(request, _MOST_COMPILING, False)
        if not done:
            processes.end(self._processes)
            raise InputError(f"{method.label} cannot be loaded: it {value or 'hangs'}")
        return value

    def _await(self, request: tuple[object, ...], allowed: float, hands_in: bool) -> tuple[bool, Any, float]:
        """Whether a request was done, its value or else the cause, and its seconds. A hang has no cause."""
        with suppress(OSError, ValueError):  # the worker has ended, which shows below
            self._process.stdin.write(pickle.dumps(request))
            self._process.stdin.flush()
        started, overdue, stopped_at = time.perf_counter(), False, None
        deadline = started + allowed
        while True:
            (kind, value), now = self._next_reply(), time.perf_counter()
            if kind == "done":
                return True, value, now - started
            if kind == "refused":
                processes.end(self._processes)
                raise InputError(value)
            if kind == "ended" or (overdue and self._replies.empty()):
                break
            if kind == "compiling":
                deadline = now + _MOST_COMPILING
            elif kind == "running" and request[0] == "run":
                started = max(started, now - value)
                deadline = started + allowed
            if self._stop.is_set() and stopped_at is None:
                if not (hands_in and processes.POSIX):
                    break
                self._process.send_signal(signal.SIGINT)
                stopped_at = now
            # An overdue run gets one more poll, as its reply may have come while we were suspended.
            overdue = now > (deadline if stopped_at is None else stopped_at + _HANDING_IN)
        cause = value if kind == "ended" else None
        return False, "was interrupted" if self._stop.is_set() else cause, now - started

    def _next_reply(self) -> tuple[str, Any]:
        status = self._process.poll()
        try:
            kind, value = json.loads(self._replies.get(timeout=_POLL))
        except queue.Empty:
            if status is None:
                return "silent", None
            outside = (signal.SIGKILL, signal.SIGTERM, signal.SIGHUP) if processes.POSIX else ()
            self.killed_from_outside = -status in outside
            return "ended", exit_cause(status)
        except (ValueError, TypeError):
            return "ended", "garbled the worker's reply"
        return kind, value

    def _stack(self) -> str:
        """Where the method was when it crashed, or is as it hangs."""
        if self.alive and processes.POSIX and not self._stop.is_set():
            self._process.send_signal(signal.SIGUSR2)
            time.sleep(2 * _POLL)
        ours = re.escape(str(ROOT / "bench"))
        stack = re.sub(rf'  File "({ours}.|<string>).*\n|\nExtension modules.*', "", self._take(STACKS))
        return stack.replace(str(self._scratch / MIRROR), "") if "File" in stack else ""

    def _take(self, name: str) -> str:
        """Empty a file of the worker's, and give its start and its end."""
        path, half = self._scratch / name, _MOST_OUTPUT // 2
        with suppress(OSError):
            if size := path.stat().st_size:
                with path.open("rb+") as file:
                    text = file.read(half)
                    if size > _MOST_OUTPUT:
                        file.seek(size - half)
                        text += b"\n[%d bytes left out]\n" % (size - _MOST_OUTPUT)
                    text += file.read(half)
                    file.truncate(0)
                return text.decode(errors="replace")
        return ""


def _identity(instance: Instance) -> tuple[object, ...]:
    return instance.content_hash, instance.name, instance.labels
