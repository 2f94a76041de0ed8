"""Start a worker process, and leave no process behind, whether a method runs in one or in this one."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import psutil

from bench.methods.snapshot import solvers_digest
from bench.runner import forking

POSIX = os.name == "posix"

_ONE_THREAD = ("OMP", "OPENBLAS", "MKL", "NUMBA")
_OWN_GROUP = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)  # on Windows
_WORKER = """\
import json, sys
sys.path[:] = json.loads(sys.argv[1])
from psumaa.packages import own_packages
with own_packages():
    from bench.runner.worker import main, serve_forks
main(sys.argv[2]) if sys.argv[2:] else serve_forks()
"""
# Its input ends when we do, even by SIGKILL. A thread in the worker would not do: a method can hold the GIL.
_GUARD = (
    "import os, signal, sys; signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals()); os.read(0, 1);"
    "import shutil; shutil.rmtree(sys.argv[1], ignore_errors=True); os.killpg(0, signal.SIGKILL)"
)
# Its input has the number of each signal that we get. Compiled code can keep us from ever handling one.
_WATCHDOG = """\
import os, signal, sys
signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
while (number := os.read(0, 1)) and number[0] not in (signal.SIGTERM, signal.SIGHUP):
    pass
if number:
    import psutil, time
    time.sleep(float(sys.argv[2]))
    owner = psutil.Process(int(sys.argv[1]))
    owner.suspend()
    for process in [*owner.children(recursive=True), owner]:
        try:
            process.pid == os.getpid() or process.kill()
        except psutil.Error:
            pass
"""
_WINDING_DOWN = 5  # seconds that a user's method gets to end, after SIGTERM
_SUBREAPER = 36  # Linux's PR_SET_CHILD_SUBREAPER

Process = subprocess.Popen[bytes] | forking.Forked


def start(scratch: str, fork: bool = False) -> list[Process]:
    """The worker, and on POSIX a guard, in a process group that the terminal's Ctrl-C does not reach."""
    environment = (
        os.environ | {f"{library}_NUM_THREADS": "1" for library in _ONE_THREAD} | {"PYTHONHASHSEED": "0"}
    )
    search_path = json.dumps([os.path.abspath(entry) for entry in sys.path])  # noqa: PTH100
    command = [sys.executable, "-P", "-c", _WORKER, search_path]
    worker: Process
    if fork and forking.AVAILABLE:
        worker = forking.Forked(command, environment, solvers_digest(), scratch)
    else:
        worker = subprocess.Popen(
            [*command, scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            process_group=0 if POSIX else None,
            creationflags=_OWN_GROUP,
        )
    if not POSIX:
        return [worker]
    guard = [sys.executable, "-I", "-S", "-c", _GUARD, scratch]
    return [
        worker,
        subprocess.Popen(guard, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, process_group=worker.pid),
    ]


def end(processes: list[Process]) -> None:
    """Windows has no process group to kill, and elsewhere a child can leave it, so the tree is walked too."""
    worker, descendants = processes[0], []
    if worker.poll() is None:
        with suppress(psutil.Error):
            descendants = psutil.Process(worker.pid).children(recursive=True)
    if POSIX and processes[-1].returncode is None:  # until the guard is reaped, the group is ours
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(worker.pid, signal.SIGKILL)
    for process in processes:
        process.kill()
    for descendant in descendants:
        with suppress(psutil.Error):
            descendant.kill()
    for process in processes:
        process.wait()
        with suppress(OSError):
            assert process.stdin is not None
            process.stdin.close()


def adopt_orphans(adopt: bool = True) -> None:
    """Have a process whose parent ends stay among our descendants, where it can be found. Only on Linux."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SUBREAPER, int(adopt), 0, 0, 0)


@contextmanager
def leaving_no_process() -> Iterator[None]:
    """For a user's method in this very process: all that it starts ends with the block, or after SIGTERM."""
    before = psutil.Process().children(recursive=True)
    with ExitStack() as stack:
        adopt_orphans()
        stack.callback(adopt_orphans, False)
        stack.callback(_end_descendants, before)
        if POSIX and threading.current_thread() is threading.main_thread():
            command = [sys.executable, "-P", "-c", _WATCHDOG, str(os.getpid()), str(_WINDING_DOWN)]
            watchdog = subprocess.Popen(
                command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, process_group=0
            )
            stack.enter_context(watchdog)
            stack.callback(watchdog.kill)
            assert watchdog.stdin is not None
            os.set_blocking(watchdog.stdin.fileno(), False)
            stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(watchdog.stdin.fileno()))
        yield


def _end_descendants(spared: list[psutil.Process]) -> None:
    """In rounds, as one may start another meanwhile. multiprocessing's tracker ends with us by itself."""
    spared = list(spared)
    while found := [each for each in psutil.Process().children(recursive=True) if each not in spared]:
        spared += found
        for process in found:
            with suppress(psutil.Error):
                if "resource_tracker" not in " ".join(process.cmdline()):
                    process.kill()
