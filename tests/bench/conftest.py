import json
import signal
import subprocess
import sys

import pytest

import psumaa
from bench.runner import processes
from instances import generate
from tests.bench.support import small_set

NO_JIT = {"NUMBA_DISABLE_JIT": "1"}


@pytest.fixture
def flags(tmp_path):
    return small_set(tmp_path)


@pytest.fixture
def plain_workers(monkeypatch):
    """Workers that run the timing as Python, and so start in half the time."""
    monkeypatch.setattr(processes, "_WORKER", f"import os; os.environ.update({NO_JIT})\n{processes._WORKER}")


@pytest.fixture
def run_solve(run_bench, tmp_path, monkeypatch):
    """`bench solve` of four jobs, in `tmp_path`. Gives the exit status, the JSON and standard error."""
    monkeypatch.chdir(tmp_path)
    psumaa.write(generate("gomes-jr", 4, 1), "four.json")

    def run(method, *more):
        status, out, err = run_bench("solve", "four.json", "--method", method, "--json", *more)
        return status, json.loads(out) if status == 0 else out, err

    return run


@pytest.fixture
def start():
    """Start Python in a process group of its own, as a terminal would. It ends with the test."""
    started = []

    def start(*arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        started.append(subprocess.Popen([sys.executable, *map(str, arguments)], process_group=0, **options))
        return started[-1]

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # an ignored signal is inherited
    yield start
    signal.signal(signal.SIGINT, previous)
    for process in started:
        with process:
            process.kill()
