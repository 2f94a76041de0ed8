"""One worker process, and what to do when it crashes or hangs. A guard against faults, not against malice."""

import json
import pickle
import queue
import re
import signal
import tempfile
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from bench.methods.contenders import Contender
from bench.methods.snapshot import Read
from bench.runner import processes
from bench.runner.tasks import (
    PRINTED,
    STACKS,
    Description,
    Outcome,
    Task,
    allowed_seconds,
    exit_cause,
    overrun,
)
from psumaa import InputError, Instance
from psumaa.packages import ROOT

_MOST_COMPILING = 900.0  # seconds, for loading a method and for compiling within one run
_HANDING_IN = 3.0  # seconds in which a built-in method hands in its best after Ctrl-C
_MOST_OUTPUT = 16_000  # bytes that are kept of what a run prints
_POLL = 0.05


class Supervisor:
    """`stop` is set after Ctrl-C. A worker gets one method's code only."""

    def __init__(self, stop: threading.Event) -> None:
        self.code: tuple[str, int] | None = None
        self.parameters: str | None = None
        self.description = Description()
        self.reads: frozenset[Read] = frozenset()
        self.runs = 0
        self._stop = stop
        self._died = False
        self._instance: Instance | None = None
        self._environment = "{}"
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        try:
            self._scratch = tempfile.TemporaryDirectory(prefix="psumaa-", ignore_cleanup_errors=True)
            self._processes = processes.start(self._scratch.name)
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
        outside = (signal.SIGKILL, signal.SIGTERM, signal.SIGHUP) if processes.POSIX else ()
        return self._died and -self._worker.returncode in outside

    def load(self, contender: Contender) -> None:
        """Import the method. Raises InputError if that fails."""
        self.code = code_of(contender)
        self.description = Description(**self._ask(contender, "load", contender))

    def prepare(self, contender: Contender, instances: Sequence[Instance]) -> None:
        """Check the parameters, and compile what these instances need. Raises InputError if that fails."""
        self.parameters, self._instance = repr(contender.parameters), instances[-1]
        environment = self._ask(contender, "prepare", contender.label, contender.parameters, instances)
        self._environment = environment or self._environment

    def run(self, task: Task) -> Outcome:
        """Make a run. After a crash or a hang the worker is no longer `alive`."""
        contender = task.contender
        self.runs += 1
        known = self._instance is not None and _same(self._instance, task.instance)
        if not known or self.parameters != repr(contender.parameters):
            self.prepare(contender, [task.instance])
        self._send("run", task.seed, contender.time_limit)
        watch = _Stopwatch()
        kind, value = self._await(watch, allowed_seconds(contender) + 0.5, _HANDING_IN * contender.trusted)
        if kind == "done":
            outcome = Outcome(**value | {key: tuple(value[key]) for key in ("sequence", "start")})
        else:
            outcome = Outcome(watch.elapsed(), value or overrun(contender), traceback=self._stack())
        stopped, output = self._stop.is_set(), "" if contender.trusted else self._take(PRINTED)
        if kind != "done":
            self.close()
        return replace(outcome, environment=self._environment, interrupted=stopped, output=output)

    def close(self) -> None:
        """End the worker and whatever it started."""
        processes.end(self._processes)
        self._scratch.cleanup()

    def _ask(self, contender: Contender, *request: object) -> Any:
        self._send(*request)
        kind, value = self._await(_Stopwatch(), _MOST_COMPILING, 0)
        if kind != "done":
            self.close()
            raise InputError(f"{contender.label} cannot be loaded: it {value or 'hangs'}")
        return value

    def _send(self, *request: object) -> None:
        assert self._worker.stdin is not None
        with suppress(OSError, ValueError):  # the worker has ended, which `_await` reports
            self._worker.stdin.write(pickle.dumps(request))
            self._worker.stdin.flush()

    def _listen(self) -> None:
        assert self._worker.stdout is not None
        with self._worker.stdout as lines:
            for line in lines:
                self._replies.put(line)

    def _await(self, watch: "_Stopwatch", seconds: float, handing_in: float) -> tuple[str, Any]:
        """("done", the value), or ("ended", the cause) if the worker must be closed. A hang has no cause."""
        overdue, stopping = False, False
        while True:
            kind, value = self._next_reply()
            if kind == "done":
                return kind, value
            if kind == "refused":
                self.close()
                raise InputError(value)
            if kind == "ended" or (overdue and self._replies.empty()):
                break
            watch.note(kind)
            if self._stop.is_set() and not stopping:
                if not (handing_in and processes.POSIX):
                    break
                self._worker.send_signal(signal.SIGINT)
                watch, seconds, stopping = _Stopwatch(), handing_in, True
            # An overdue run gets one more poll, as its reply may have come while we were suspended.
            overdue = watch.elapsed() > seconds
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
        if kind == "read":
            self.reads |= {(value[0], value[1])}
            value = None
        return kind, value

    def _stack(self) -> str:
        """Where the method was when it crashed, or is as it hangs."""
        if self.alive and processes.POSIX and not self._stop.is_set():
            self._worker.send_signal(signal.SIGUSR2)
            time.sleep(2 * _POLL)
        ours = re.escape(str(ROOT / "bench"))
        stack = re.sub(rf'  File "({ours}.|<string>).*\n|\nExtension modules.*', "", self._take(STACKS))
        return (
            stack.replace(str(Path(self._scratch.name).resolve() / "mirror"), "") if "File" in stack else ""
        )

    def _take(self, name: str) -> str:
        """Empty a file of the worker's, and give its start and its end."""
        path = Path(self._scratch.name, name)
        with suppress(OSError):
            if size := path.stat().st_size:
                with path.open("rb+") as file:
                    text = file.read(_MOST_OUTPUT if size <= _MOST_OUTPUT else _MOST_OUTPUT // 2)
                    if size > _MOST_OUTPUT:
                        file.seek(size - _MOST_OUTPUT // 2)
                        text += b"\n[%d bytes left out]\n" % (size - _MOST_OUTPUT) + file.read(
                            _MOST_OUTPUT // 2
                        )
                    file.truncate(0)
                return text.decode(errors="replace")
        return ""


def code_of(contender: Contender) -> tuple[str, int]:
    """Equal for contenders that one worker can have loaded."""
    return contender.snapshot.identity, contender.snapshot.generation


class _Stopwatch:
    """The time of a run, which stands still while the worker says so."""

    def __init__(self) -> None:
        self._started = time.perf_counter()
        self._paused = 0.0
        self._paused_since: float | None = None

    def note(self, event: str) -> None:
        now = time.perf_counter()
        if event == "paused":
            self._paused_since = now
        elif event == "resumed" and self._paused_since is not None:
            self._paused, self._paused_since = self._paused + now - self._paused_since, None
        elif event == "again":
            self._started, self._paused = now, 0.0

    def elapsed(self) -> float:
        now = time.perf_counter()
        paused = self._paused + (0 if self._paused_since is None else now - self._paused_since)
        return now - self._started - min(paused, _MOST_COMPILING)


def _same(one: Instance, other: Instance) -> bool:
    return one is other or (one.content_hash, one.name, one.labels) == (
        other.content_hash,
        other.name,
        other.labels,
    )
