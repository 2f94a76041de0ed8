"""Start a worker process, and end it with all that it has started."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil

POSIX = os.name == "posix"

_ONE_THREAD = ("OMP", "OPENBLAS", "MKL", "NUMBA")
_OWN_GROUP = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)  # on Windows
_WORKER = """\
import json, sys
sys.path[:] = json.loads(sys.argv[1])
from psumaa.packages import own_packages
with own_packages():
    from bench.runner.worker.main import main
main(sys.argv[2])
"""
# Its input ends when we do, even by SIGKILL. A thread in the worker would not do: a method can hold the GIL.
_GUARD = (
    "import os, signal, sys; signal.signal(signal.SIGHUP, signal.SIG_IGN); os.read(0, 1);"
    "import shutil; shutil.rmtree(sys.argv[1], ignore_errors=True); os.killpg(0, signal.SIGKILL)"
)

Process = subprocess.Popen[bytes]


def start(scratch: str) -> list[Process]:
    """The worker, and on POSIX a guard, in a process group that the terminal's Ctrl-C does not reach."""
    environment = (
        os.environ | {f"{library}_NUM_THREADS": "1" for library in _ONE_THREAD} | {"PYTHONHASHSEED": "0"}
    )
    search_path = json.dumps([os.path.abspath(entry) for entry in sys.path])  # noqa: PTH100
    worker = subprocess.Popen(
        [sys.executable, "-P", "-c", _WORKER, search_path, scratch],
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
