"""SIGTERM and SIGHUP end a command as Ctrl-C does, and no process is left behind."""

import json
import os
import signal
import sys

import psutil
import pytest

import psumaa
from instances import generate
from tests.bench.support import ended, needs_posix, wait_until, write_project

pytestmark = needs_posix


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    psumaa.write(generate("gomes-jr", 60, 1), "jobs.dat")


@pytest.mark.parametrize(("method", "stop"), [("ils", "SIGTERM"), ("auto", "SIGHUP"), ("cpsat", "SIGTERM")])
def test_solve_saves_and_reports(start, method, stop):
    if method == "cpsat":
        pytest.importorskip("ortools")
    psumaa.write(instance := generate("changeover", 150 if method == "auto" else 30, 1), "jobs.dat")
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # as in a script's background job; `start` restores it
    chosen = ["--method", method, "--time-limit", 1000, "--workers", 1, "--out", "plan.json", "--json"]
    process = start("-m", "bench", "solve", "jobs.dat", *chosen)
    next(line for line in process.stderr if " s  cost " in line)
    children = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(getattr(signal, stop))
    out, err = process.communicate(timeout=120)
    assert (process.returncode, "Interrupted" in err) == (130, True), err
    assert psumaa.read_solution(instance, "plan.json").cost == json.loads(out)["cost"]
    wait_until(lambda: all(map(ended, children)))


def test_solve_saves_when_its_terminal_is_closed(start, tmp_path):
    terminal, line = os.openpty()
    chosen = ["--method", "ils", "--time-limit", 1000, "--out", "plan.json", "--workers", 1]
    process = start("-m", "bench", "solve", "jobs.dat", *chosen, stdout=line, stderr=line)
    os.close(line)
    while b"cost" not in os.read(terminal, 1000):
        pass
    os.close(terminal)
    process.send_signal(signal.SIGHUP)
    assert (process.wait(120), (tmp_path / "plan.json").exists()) == (130, True)


# A child in a session of its own, and one whose parent is gone.
STARTS = """
    import itertools, os, subprocess, sys, time

    def solve(instance, seed, time_limit, then="time.sleep(100)"):
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        child = subprocess.Popen(["sleep", "100"], start_new_session=True, **quiet)
        orphan = subprocess.check_output("sleep 100 >/dev/null 2>&1 & echo $!", shell=True, text=True)
        with open("new", "w") as file:
            print(os.getpid(), child.pid, orphan if sys.platform == "linux" else "", file=file)
        os.rename("new", "pids")
        eval(f"lambda: {then}")()
        return range(len(instance))

    if __name__ == "__main__":
        solve(None, 0, 0)
"""
HASTY = (
    "from bench.runner import processes as p; p._WINDING_DOWN = 0.5; import bench.cli; exit(bench.cli.main())"
)


def assert_all_end(folder):
    for pid in map(int, (folder / "pids").read_text().split()):
        wait_until(lambda pid=pid: not psutil.pid_exists(pid) or ended(psutil.Process(pid)), 20)


@pytest.mark.parametrize(
    ("method", "status"),
    [
        (f'"{sys.executable}" starts.py {{instance}}', 130),
        ("starts.py", 130),
        ("starts.py[then=sum(itertools.count())]", -9),  # like compiled code, it never handles a signal
    ],
    ids=["command", "function", "deaf function"],
)
def test_solve_leaves_no_process_after_sigterm(start, tmp_path, method, status):
    write_project(tmp_path, {"starts.py": STARTS})
    entry = ["-m", "bench"] if status == 130 else ["-c", HASTY]
    process = start(*entry, "solve", "jobs.dat", "--method", method)
    wait_until((tmp_path / "pids").exists)
    children = psutil.Process(process.pid).children(recursive=True)
    if status == -9:
        busy = psutil.Process(process.pid).cpu_times
        wait_until(lambda before=busy().user: busy().user > before + 0.05)  # noqa: B008
    process.terminate()
    assert process.wait(60) == status
    assert_all_end(tmp_path)
    wait_until(lambda: all(map(ended, children)), 20)


@pytest.mark.parametrize("command", ["solve", "bks"])
def test_a_method_that_returns_leaves_no_process(start, tmp_path, command):
    write_project(tmp_path, {"starts.py": STARTS})
    where = ["jobs.dat"] if command == "solve" else ["--instances", "jobs.dat", "--bks", "a.bks"]
    assert start("-m", "bench", command, *where, "--method", "starts.py[then=None]").wait(120) == 0
    assert_all_end(tmp_path)


def test_any_command_ends_cleanly_and_nohup_is_respected(run_bench, tmp_path, monkeypatch):
    def signalled(number):
        monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(number))
        status, _, err = run_bench("generate", "--sizes", 2, "--count", 1, "--out", "new")
        return status, err, len(list((tmp_path / "new").iterdir()))

    assert signalled(signal.SIGTERM) == (130, "interrupted\n", 0)
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        assert signalled(signal.SIGHUP) == (0, "", 1)
    finally:
        signal.signal(signal.SIGHUP, before)
