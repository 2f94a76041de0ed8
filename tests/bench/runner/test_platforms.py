"""What differs on Windows, in a container and on a cluster's disk, as far as it can be simulated."""

import io
import re
import sqlite3
import sys
from contextlib import closing
from types import SimpleNamespace

import psutil
import pytest

import psumaa
from bench.cli import main
from bench.methods import commands
from bench.methods.method import parse_method
from bench.runner import processes
from bench.runner.runner import Runner, default_workers
from bench.runner.tasks import Task
from bench.store.database import Store
from instances import generate
from psumaa import machine
from tests.bench.support import EXAMPLES, SCRIPTED, ended, wait_until, write_project


@pytest.mark.parametrize("windows", [True, False])
def test_a_command_keeps_its_backslashes(monkeypatch, windows):
    monkeypatch.setattr(commands, "WINDOWS", windows)
    template = r'.\bin\tabu.exe "C:\Program Files\new.cfg" \\server\share\x {instance}'
    words = (r".\bin\tabu.exe", r"C:\Program Files\new.cfg", r"\\server\share\x", "{instance}")
    assert commands.split(template, {}) == words
    assert commands.split(r"run out\ dir", {}) == (("run", "out\\", "dir") if windows else ("run", "out dir"))


HANGS = """
    import os, subprocess, sys, time
    sleeping = [sys.executable, "-S", "-c", "import time; time.sleep(100)"]
    child = subprocess.Popen(sleeping, start_new_session=True)
    with open("pids", "w") as file:
        print(os.getpid(), child.pid, file=file)
    time.sleep(100)
"""


def test_a_hung_program_is_ended_with_its_children_without_process_groups(
    tmp_path, monkeypatch, plain_workers
):
    monkeypatch.setattr(processes, "POSIX", False)
    monkeypatch.chdir(write_project(tmp_path, {"hangs": HANGS}))
    method = parse_method(f'"{sys.executable}" -S hangs {{instance}}', 1, {})
    with Runner(1) as runner:
        ((_, outcome),) = runner.run([Task(method, generate("gomes-jr", 4, 1), 0)])
    assert outcome.failure == "ran past its time limit of 1 s"
    for pid in map(int, (tmp_path / "pids").read_text().split()):
        wait_until(lambda pid=pid: not psutil.pid_exists(pid) or ended(psutil.Process(pid)), 20)


def test_no_command_crashes_under_code_page_1252(flags, tmp_path, monkeypatch, plain_workers):
    monkeypatch.chdir(tmp_path)
    name = "\N{GREEK SMALL LETTER ALPHA}"
    psumaa.write(generate("gomes-jr", 2, 1).changed(labels=[name, "b"], name=name), f"{name}.json")
    (tmp_path / "twice.txt").write_text(f"{name} {name}", "utf-8")
    experiment = [*flags, "--methods", f"{name}={SCRIPTED}:in_order", "--runs", 1, "--workers", 1]
    for status, *arguments in [
        (1, "validate", *experiment, "--out", "out"),
        *(
            (0, "report", "out", "--csv", "runs.csv", "--format", form)
            for form in ("table", "csv", "markdown")
        ),
        (0, "solve", f"{name}.json", "--method", f"{SCRIPTED}:in_order", "--out", f"{name}.sol"),
        (1, "check", f"{name}.json", "twice.txt"),
        (
            0,
            "bks",
            "--instances",
            f"{name}.json",
            "--bks",
            "b.bks",
            "--solutions",
            f"{name}.sol",
            "--no-solve",
        ),
        (0, "convert", f"{name}.json", f"{name}.xlsx"),
        (0, "generate", "--sizes", 2, "--count", 1, "--out", name),
        (2, "solve", f"absent-{name}.dat"),
    ]:
        written = io.BytesIO()
        with monkeypatch.context() as patch:
            stream = io.TextIOWrapper(written, "cp1252", write_through=True)
            patch.setattr(sys, "stdout", stream)
            patch.setattr(sys, "stderr", stream)
            assert main(list(map(str, arguments))) == status, written.getvalue()
        assert rb"\u03b1" in written.getvalue(), arguments


def test_a_cold_start_compiles_once_and_the_ci_example_keeps_the_cache(flags, tmp_path, monkeypatch, capfd):
    page = (EXAMPLES / "validate.yml").read_text("utf-8")
    (variable,) = re.findall(r"actions/cache@\w+\s+with:\s+path: \$\{\{ env\.(\w+) \}\}", page)
    monkeypatch.setenv(variable, str(tmp_path / "cache"))
    for workers, compiles in ((2, 1), (1, 0)):
        chosen = ["--methods", f"{SCRIPTED}:in_order", "--runs", 4, "--workers", workers]
        assert main(["compare", *map(str, [*flags, *chosen])]) == 0
        assert capfd.readouterr().err.count("compiling for this machine") == compiles


@pytest.mark.parametrize(("cores", "memory", "workers"), [(3, 64e9, 3), (64, 1e9, 3), (4, 0, 1)])
def test_the_default_workers_fit_this_process_and_not_the_host(monkeypatch, cores, memory, workers):
    monkeypatch.setattr(machine, "cores", lambda: cores)
    monkeypatch.setattr(machine, "free_memory", lambda **_: memory)
    assert default_workers() == workers


@pytest.mark.parametrize(
    ("kind", "options", "journal"),
    [
        *((kind, "rw", "wal") for kind in ("ext4", "apfs", "NTFS")),
        *((kind, "rw", "delete") for kind in ("nfs4", "lustre", "gpfs", "fuse.sshfs", "unheard-of")),
        ("NTFS", "rw,remote", "delete"),
    ],
)
def test_the_store_keeps_no_write_ahead_log_on_a_network(tmp_path, monkeypatch, kind, options, journal):
    mounts = [(tmp_path.anchor, "ext4", "rw"), (str(tmp_path), kind, options), (f"{tmp_path}-2", "xfs", "rw")]
    found = [SimpleNamespace(mountpoint=place, fstype=system, opts=opts) for place, system, opts in mounts]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: found)
    with Store(tmp_path / "out", write=True), closing(sqlite3.connect(tmp_path / "out/runs.sqlite")) as other:
        assert other.execute("PRAGMA journal_mode").fetchone() == (journal,)
