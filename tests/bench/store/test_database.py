"""Stores that were altered, that hold odd names, or that two commands open at once."""

import os
import shutil
import sqlite3
import sys
import threading
from contextlib import closing
from pathlib import Path

import pytest

from bench.results import load_runs
from bench.store.database import Store
from tests.bench.support import SCRIPTED

DATA = Path(__file__).parents[1] / "data"


def edit(folder, script):
    with closing(sqlite3.connect(folder / "runs.sqlite")) as database:
        database.executescript(script)


@pytest.mark.parametrize("version", [1, 2])
def test_an_old_store_with_a_users_additions_just_works(run_bench, flags, tmp_path, plain_workers, version):
    out = shutil.copytree(DATA / f"store-version-{version}", tmp_path / "out")
    before = load_runs(out)["finished"].tolist()
    for table in ("runs", "methods", "instances"):
        edit(out, f"ALTER TABLE {table} ADD COLUMN note TEXT; UPDATE {table} SET note = 'mine'")
    edit(out, "CREATE INDEX by_cost ON runs (cost); CREATE VIEW few AS SELECT 1; CREATE TABLE other (a)")
    assert load_runs(out)["finished"].tolist() == before
    chosen = ["--methods", f"new={SCRIPTED}:in_order", "--runs", 1, "--workers", 1, "--out", out]
    assert [run_bench("compare", *flags, *chosen, *more)[0] for more in ([], ["--fresh"])] == [0, 0]
    after = load_runs(out)
    assert (len(after), after.query("method != 'new'")["finished"].tolist()) == (4, before)


@pytest.mark.parametrize(
    "script",
    [
        "CREATE UNIQUE INDEX one ON runs (cost)",
        "CREATE TRIGGER no BEFORE INSERT ON runs BEGIN SELECT RAISE(IGNORE); END",
    ],
)
def test_a_store_that_would_drop_runs_is_read_but_not_written(run_bench, tmp_path, script):
    edit(out := shutil.copytree(DATA / "store-version-2", tmp_path / "out"), script)
    status, _, err = run_bench("compare", "--sizes", 8, "--out", out)
    assert (status, err.count("\n"), "runs were altered" in err, len(load_runs(out))) == (2, 1, True, 2)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_file_names_that_are_not_utf_8(run_bench, flags, tmp_path, monkeypatch, plain_workers):
    pytest.importorskip("bench.report.page")
    monkeypatch.chdir(tmp_path)
    odd = os.fsdecode(b"pe\xe7a")
    Path("set/small0.dat").rename(f"set/{odd}.dat")
    Path("set.bks").rename(f"{odd}.bks")
    Path(f"{odd}.py").write_text("def solve(instance, seed, _): return range(4) if seed else [0]")
    chosen = ["--instances", "set", "--bks", f"{odd}.bks", "--methods", f"{odd}.py", "--workers", 1]
    for reused in (0, 4):
        status, _, err = run_bench("compare", *chosen, "--runs", 2, "--out", odd)
        assert (status, f"reused {reused}" in err) == (0, True), err
    assert set(load_runs(odd)["instance"]) == {"small1", r"pe\udce7a"}
    assert run_bench("report", odd)[0] == 0
    for suffix in ("json", "csv", "xlsx", "sol"):
        chosen = ["--method", f"{odd}.py", "--seed", 1, "--out", f"plan.{suffix}", "--gantt", "plan.svg"]
        assert run_bench("solve", f"set/{odd}.dat", *chosen)[0] == 0


def test_opening_waits_for_a_writer_that_holds_the_file(tmp_path):
    """SQLite itself gives up at once in this state, whatever the timeout."""
    with Store(tmp_path, write=True):
        pass
    other = sqlite3.connect(tmp_path / "runs.sqlite", isolation_level=None, check_same_thread=False)
    other.execute("BEGIN IMMEDIATE")
    threading.Timer(0.3, other.close).start()
    with Store(tmp_path, write=True) as store:
        assert store.methods() == []
