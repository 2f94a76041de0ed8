"""One worker process, and what to do when it crashes or hangs. A guard against faults, not against malice."""

import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

from bench.methods.contenders import Contender
from bench.runner.program import exit_cause
from bench.runner.tasks import Outcome, Task, allowed_seconds, overrun
from psumaa import InputError, Instance

_MOST_COMPILING = 900.0  # seconds, for loading a method and for compiling within one run
_GRACE = 3.0  # seconds in which a built-in method hands in its best after Ctrl-C
_POLL = 0.05
_ONE_THREAD = ("OMP", "OPENBLAS", "MKL", "NUMBA")
_POSIX = os.name == "posix"

_WORKER = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]);"
    "from bench.runner.worker import main; main(sys.argv[2])"
)
# Its input ends when we do, even by SIGKILL. A thread in the worker would not do: a method can hold the GIL.
_GUARD = (
    "import os, signal, sys; signal.signal(signal.SIGHUP, signal.SIG_IGN); os.read(0, 1);"
    "import shutil; shutil.rmtree(sys.argv[1], ignore_errors=True); os.killpg(0, signal.SIGKILL)"
)


class Supervisor:
    """Starts a worker in a process group of its own. `stop` is set after Ctrl-C."""

    def __init__(self, stop: threading.Event) -> None:
        self.key: str | None = None
        self.runs = 0
        self._stop = stop
        self._died = False
        self._instance: Instance | None = None
        self._environment = "{}"
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        try:
            self._scratch = tempfile.TemporaryDirectory(prefix="psumaa-", ignore_cleanup_errors=True)
            self._processes = _start_processes(self._scratch.name)
        except OSError as error:
            raise InputError(
                f"cannot start a worker ({error.strerror}); use fewer --workers, or free space in TMPDIR"
            ) from None
        self._worker = self._processes[0]
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._worker.poll() is None

    @property
    def killed_from_outside(self) -> bool:
        """Whether a signal that we did not send, and that is no crash, ended the worker."""
        return (
            _POSIX
            and self._died
            and -self._worker.returncode in (signal.SIGKILL, signal.SIGTERM, signal.SIGHUP)
        )

    def load(self, contender: Contender) -> None:
        """Import and compile the one method that this worker will run. Raises InputError if that fails."""
        self.key = contender.key
        self._send(contender)
        kind, value = self._await(_MOST_COMPILING, grace=0)
        if kind == "ready":
            self._environment = value
        elif not self._stop.is_set():
            raise InputError(f"{contender.label} cannot be loaded: it {value or 'hangs'}")

    def run(self, task: Task) -> Outcome:
        """Make a run. After a crash or a hang the worker is no longer `alive`."""
        self.runs += 1
        known = self._instance is not None and _same(self._instance, task.instance)
        self._instance = task.instance
        self._send((None if known else task.instance, task.seed))
        started = time.perf_counter()
        kind, value = self._await(allowed_seconds(task.contender) + 0.5, _GRACE * task.contender.trusted)
        if kind == "outcome":
            outcome = Outcome(
                **value | {"sequence": tuple(value["sequence"]), "start": tuple(value["start"])}
            )
        else:
            outcome = Outcome(time.perf_counter() - started, value or overrun(task.contender))
        return replace(outcome, environment=self._environment, interrupted=self._stop.is_set())

    def close(self) -> None:
        """End the worker and whatever it started."""
        if _POSIX and self._processes[-1].returncode is None:  # until the guard is reaped, the group is ours
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._worker.pid, signal.SIGKILL)
        for process in self._processes:
            process.kill()
            process.wait()
            with suppress(OSError):
                assert process.stdin is not None
                process.stdin.close()
        self._scratch.cleanup()

    def _send(self, request: object) -> None:
        assert self._worker.stdin is not None
        with suppress(OSError, ValueError):  # the worker has ended, which `_await` reports
            self._worker.stdin.write(pickle.dumps(request))
            self._worker.stdin.flush()

    def _listen(self) -> None:
        assert self._worker.stdout is not None
        with self._worker.stdout as lines:
            for line in lines:
                self._replies.put(line)

    def _await(self, seconds: float, grace: float) -> tuple[str, Any]:
        """The next final reply, or ("ended", the cause) after ending the worker. A hang has no cause."""
        watch, overdue, stopping = _Stopwatch(), False, False
        while True:
            kind, value = self._next_reply()
            if kind in ("ready", "outcome"):
                return kind, value
            if kind in ("ended", "refused") or overdue:
                break
            watch.note(kind)
            if self._stop.is_set() and not stopping:
                if not (grace and _POSIX):
                    break
                self._worker.send_signal(signal.SIGINT)
                watch, seconds, stopping = _Stopwatch(), grace, True
            # An overdue run gets one more poll, as its reply may have come while we were suspended.
            overdue = watch.elapsed() > seconds
        self.close()
        if kind == "refused":
            raise InputError(value)
        return "ended", "was interrupted" if self._stop.is_set() else value

    def _next_reply(self) -> tuple[str, Any]:
        ended = not self.alive
        try:
            kind, value = json.loads(self._replies.get(timeout=_POLL))
        except queue.Empty:
            self._died = ended
            return ("ended", exit_cause(self._worker.returncode)) if ended else ("silent", None)
        except (ValueError, TypeError):
            return "ended", "garbled the worker's reply"
        return kind, value


class _Stopwatch:
    """The time of a run, which stands still while the worker says that it is compiling."""

    def __init__(self) -> None:
        self._started = time.perf_counter()
        self._compiled = 0.0
        self._compiling_since: float | None = None

    def note(self, event: str) -> None:
        now = time.perf_counter()
        if event == "compiling":
            self._compiling_since = now
        elif event == "compiled" and self._compiling_since is not None:
            self._compiled, self._compiling_since = self._compiled + now - self._compiling_since, None
        elif event == "again":
            self._started, self._compiled = now, 0.0

    def elapsed(self) -> float:
        now = time.perf_counter()
        paused = self._compiled + (0 if self._compiling_since is None else now - self._compiling_since)
        return now - self._started - min(paused, _MOST_COMPILING)


def _same(one: Instance, other: Instance) -> bool:
    return one is other or (one.content_hash, one.name, one.labels) == (
        other.content_hash,
        other.name,
        other.labels,
    )


def _start_processes(scratch: str) -> list["subprocess.Popen[bytes]"]:
    """The worker, and on POSIX a guard in its process group, which the terminal's Ctrl-C does not reach."""
    environment = (
        os.environ | {f"{library}_NUM_THREADS": "1" for library in _ONE_THREAD} | {"PYTHONHASHSEED": "0"}
    )
    worker = subprocess.Popen(
        [sys.executable, "-P", "-c", _WORKER, json.dumps(list(map(str, sys.path))), scratch],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
        process_group=0 if _POSIX else None,
    )
    if not _POSIX:
        return [worker]
    guard = [sys.executable, "-I", "-S", "-c", _GUARD, scratch]
    return [
        worker,
        subprocess.Popen(guard, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, process_group=worker.pid),
    ]
