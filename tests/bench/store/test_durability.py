"""Real processes that are killed or interrupted, a disk that fills, a damaged store, and a real cluster."""

import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import psutil
import pytest

import psumaa
from bench.results import load_runs
from instances import bks, generate
from tests.bench.support import SCRIPTED, ended, needs_posix, rows, small_set, wait_until

FROZEN = Path(__file__).parents[1] / "data/store-version-1"


def gated_compare(folder, method=SCRIPTED):
    chosen = ["--methods", f"mine={method}:gated", "--param", f"folder={folder}", "--time-limit", 100]
    return ["compare", *small_set(folder), *chosen, "--runs", 5, "--workers", 2, "--format", "json"]


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    command = map(str, gated_compare(tmp_path_factory.mktemp("unbroken")))
    return rows(
        subprocess.run([sys.executable, "-m", "bench", *command], capture_output=True, check=True).stdout
    )


def stored_count(folder):
    with suppress(sqlite3.Error), closing(sqlite3.connect(folder / "runs.sqlite")) as database:
        return database.execute("SELECT count(*) FROM runs").fetchone()[0]


@needs_posix
@pytest.mark.parametrize("stop", [getattr(signal, "SIGKILL", None), signal.SIGINT, signal.SIGTERM])
def test_a_stopped_experiment_leaves_no_process_and_resumes(start, run_bench, tmp_path, unbroken, stop):
    command = [*gated_compare(tmp_path), "--out", tmp_path / "out"]
    (tmp_path / "gate").touch()
    process = start("-m", "bench", *command)
    wait_until(lambda: (tmp_path / "log").exists() and stored_count(tmp_path / "out") == 7)
    wait_until(lambda: "small1 3" in (tmp_path / "log").read_text())
    workers = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, stop)
    out, _ = process.communicate(timeout=60)
    wait_until(lambda: all(map(ended, workers)))
    assert len(workers) >= 5
    if stop != signal.SIGKILL:
        assert (process.returncode, rows(out)[0]["runs"], rows(out)[0]["failed"]) == (130, 3.5, 0)

    (tmp_path / "gate").unlink()
    (tmp_path / "log").unlink()
    assert rows(run_bench(*command)[1]) == unbroken
    assert sorted((tmp_path / "log").read_text().splitlines()) == ["small0 3", "small1 3", "small1 4"]


@needs_posix
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_every_process_saves_the_best_schedule_of_a_built_in_method(start, tmp_path, stop):
    instances = [psumaa.Instance([1], [1], [1], [1], [1]), generate("gomes-jr", 40, 1)]
    for name, instance in zip("ab", instances, strict=True):
        psumaa.write(instance, tmp_path / f"{name}.dat")
    path = tmp_path / "a.bks"
    chosen = ["--method", "ils", "--time-limit", 1000, "--workers", 1]
    process = start("-m", "bench", "bks", "--instances", tmp_path, "--bks", path, *chosen)
    wait_until(path.exists)

    def busy():
        return sum(child.cpu_times().user for child in psutil.Process(process.pid).children())

    before = busy()
    wait_until(lambda: busy() > before + 0.1)
    for child in psutil.Process(process.pid).children() if stop == signal.SIGTERM else ():  # as SLURM does
        child.terminate()
    os.killpg(process.pid, stop)
    assert process.wait(60) == 130
    assert [record.status for record in bks.load(path, instances).values()] == ["optimal", "feasible"]


FULL_DISK = """
import resource, sys
from bench.cli import main
resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, resource.RLIM_INFINITY))
sys.exit(main())
"""


@needs_posix
def test_a_full_disk_is_one_error_and_harms_no_run(start, run_bench, tmp_path):
    chosen = [
        "--methods",
        f"{SCRIPTED}:shuffled",
        "--workers",
        1,
        "--out",
        tmp_path / "out",
        "--format",
        "json",
    ]
    command = ["compare", *small_set(tmp_path), *chosen]
    process = start("-c", FULL_DISK, *command)
    _, err = process.communicate(timeout=120)
    assert (process.returncode, "stored runs are safe" in err, "Traceback" in err) == (2, True, False)
    with pytest.warns(psumaa.InputWarning, match="UNFINISHED"):
        kept = len(load_runs(tmp_path / "out"))
    assert 0 < kept < 60
    _, out, err = run_bench(*command)
    assert f"holds {kept} of the 60 runs" in err
    assert rows(out)[0]["runs"] == 30


def test_a_version_1_store_still_opens():
    runs = load_runs(FROZEN)
    assert runs["method"].tolist() == ["aga", "broken"]
    assert runs["hit"].tolist() == [True, False]
    assert "ZeroDivisionError" in runs["failure"][1]


def _edited(statement):
    def edit(path):
        with closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.execute(statement)

    return edit


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:9000]), "is damaged"),
        (lambda path: path.write_bytes(b"no database" * 100), "is damaged"),
        (lambda path: path.write_bytes(path.read_bytes().replace(b"Division", b"Divisioo")), "checksum"),
        (lambda path: path.write_bytes(path.read_bytes().replace(b"Division", b"Divisio\xff")), "is damaged"),
        (_edited("UPDATE instances SET cost = cost + 1"), "checksum"),
        (_edited("DROP TABLE runs"), "is damaged"),
        (_edited("PRAGMA user_version = 4"), "version 4 is newer"),
        (_edited("ALTER TABLE runs RENAME COLUMN cost TO price"), "the column cost of runs is missing"),
        (_edited("ALTER TABLE runs DROP COLUMN trace"), "the column trace of runs is missing"),
        (_edited("PRAGMA user_version = 2"), "is damaged"),
        (_edited("PRAGMA user_version = 0"), "not a store of psumaa runs"),
        (_edited("PRAGMA application_id = 7"), "not a store of psumaa runs"),
    ],
)
def test_a_damaged_store_is_one_error_and_is_left_alone(run_bench, tmp_path, damage, message):
    path = shutil.copytree(FROZEN, tmp_path / "out") / "runs.sqlite"
    damage(path)
    before = path.read_bytes()
    for command in (["report"], ["compare", "--sizes", 8, "--out"]):
        status, _, err = run_bench(*command, path.parent)
        assert (status, err.count("\n"), path.read_bytes() == before) == (2, 1, True)
        assert message in err


@needs_posix
def test_a_cluster_gives_the_local_table_though_a_worker_is_killed(start, run_bench, tmp_path, unbroken):
    distributed = pytest.importorskip("distributed")
    (elsewhere := tmp_path / "elsewhere").mkdir()
    quiet = {"cwd": elsewhere, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    found = tmp_path / "scheduler.json"
    start("-m", "dask", "scheduler", *loopback, "--port", 0, "--scheduler-file", found, **quiet)
    wait_until(lambda: found.exists() and found.read_text().endswith("}"))
    address = json.loads(found.read_text())["address"]
    alone = ["--nthreads", 1, "--no-nanny", "--local-directory", elsewhere]
    workers = {
        worker.pid: worker
        for worker in (start("-m", "dask", "worker", address, *loopback, *alone, **quiet) for _ in "ab")
    }
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)

    method = Path(shutil.copy(SCRIPTED, tmp_path / "mine.py"))
    (tmp_path / "gate").touch()
    process = start("-m", "bench", *gated_compare(tmp_path, method), "--scheduler", address)
    wait_until(lambda: any(tmp_path.glob("waiting-*")))
    method.unlink()  # from here on, only the copy in the tasks exists
    victim = workers.pop(int(next(tmp_path.glob("waiting-*")).name.removeprefix("waiting-")))
    victim.kill()
    victim.wait()
    (tmp_path / "gate").unlink()
    out, err = process.communicate(timeout=120)
    assert (process.returncode, rows(out)) == (0, unbroken), err
    assert len((tmp_path / "log").read_text().splitlines()) > 10

    chosen = ["--instances", tmp_path / "set", "--bks", tmp_path / "new.bks", "--scheduler", address]
    assert "2 of 2 proven optimal" in run_bench("bks", *chosen)[1]
    (survivor,) = workers
    wait_until(lambda: all(map(ended, psutil.Process(survivor).children())))


def test_a_malformed_scheduler_address_is_one_error(run_bench):
    pytest.importorskip("distributed")
    status, _, err = run_bench("compare", "--sizes", 8, "--scheduler", "tpc://127.0.0.1:8786")
    assert (status, err.count("\n"), "cannot reach a Dask scheduler" in err) == (2, 1, True)
