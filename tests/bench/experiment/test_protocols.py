"""Limits that scale, equal time, grace, grids, and experiments that are not finished."""

import csv
import json
import sqlite3
import sys
from contextlib import closing

import pytest

import psumaa
from bench.experiment.validation import verdicts
from bench.results import load_runs
from bench.store import frames
from bench.store.database import Store
from instances import bks, generate
from tests.bench.support import rows, write_project

ONCE = ["--runs", 1, "--workers", 1]
ECHO = """
    import time
    def solve(instance, seed, time_limit, a=0, b=0, wait=0):
        print(time_limit, a, b)
        time.sleep(wait)
        return range(len(instance))
    def plain(instance, seed, time_limit):
        return range(len(instance))
"""


@pytest.fixture
def compare(run_bench, flags, tmp_path, monkeypatch):
    """On two instances of 4 jobs and one of 5, into the store `out`. Gives the JSON and standard error."""
    monkeypatch.chdir(write_project(tmp_path, {"echo.py": ECHO}))
    five = generate("gomes-jr", 5, 1)
    psumaa.write(five, tmp_path / "set/five.dat")
    bks.save(tmp_path / "set.bks", five, bks.Record.of(psumaa.Schedule(five, range(5)), "test"))

    def compare(*arguments):
        status, out, err = run_bench("compare", *flags, *ONCE, "--out", "out", "--format", "json", *arguments)
        assert status == 0, err
        return json.loads(out), err

    return compare


def test_limits_scale_with_the_size_and_stand_in_one_report(compare, plain_workers):
    table, _ = compare("--methods", "echo.py", "--time-limit", "0.1n")
    assert [row["time_limit"] for row in table["rows"]] == [0.4, 0.5]
    compare("--methods", "echo.py", "--time-limit", 0.4, "--sizes", 5)
    assert load_runs("out")["output"].tolist() == ["0.4 0 0\n"] * 3
    assert "reused 1," in compare("--methods", "echo.py", "--time-limit", 0.5, "--sizes", 5)[1]
    assert load_runs("out")["output"].tolist() == ["0.4 0 0\n", "0.4 0 0\n", "0.5 0 0\n"]


def test_a_grid_runs_every_combination_of_what_each_method_takes(compare, run_bench, plain_workers):
    methods = "echo.py,fixed=echo.py:solve[a=7],echo.py:plain"
    compare("--methods", methods, "--grid", "a=1,2", "--grid", "b=x", "--sizes", 5, "--time-limit", 1)
    assert dict(load_runs("out")[["method", "output"]].values.tolist()) == {
        "echo.py[a=1,b=x]": "1.0 1 x\n",
        "echo.py[a=2,b=x]": "1.0 2 x\n",
        "fixed[b=x]": "1.0 7 x\n",
        "echo.py:plain": "",
    }
    command = f'"{sys.executable}" echo.py {{instance}}'
    status, _, err = run_bench("compare", "--sizes", 8, "--methods", command, "--grid", "c=1,2", *ONCE)
    assert (status, "no method takes this parameter" in err) == (2, True)


def test_equal_time_uses_the_whole_limit_and_the_table_says_when_it_is_not_used(compare):
    table, _ = compare("--methods", "aga", "--time-limit", 100, "--sizes", 4)
    assert any(
        note.startswith("aga stopped far short of its time limit at 4 jobs") for note in table["notes"]
    )
    table, _ = compare("--methods", "aga", "--time-limit", 0.25, "--sizes", 4, "--equal-time")
    assert [note.partition(":")[0] for note in table["notes"]] == ["Proofs"]
    assert all(load_runs("out")["seconds"] >= 0.25)
    assert load_runs("out")["parameters"][0]["generations"] > 10**9


def test_grace_decides_on_an_overrun_also_of_a_stored_run(compare, plain_workers):
    late = ["--methods", "echo.py:solve[wait=0.3]", "--time-limit", 0.1, "--sizes", 5]
    assert [compare(*late, "--grace", grace)[0]["rows"][0]["failed"] for grace in (0.1, 60, 0)] == [1, 0, 1]


def test_an_unfinished_experiment_is_marked_in_every_output(compare, run_bench, tmp_path, plain_workers):
    pytest.importorskip("bench.report.page")
    compare("--methods", "echo.py", "--runs", 3)
    with closing(sqlite3.connect("out/runs.sqlite", isolation_level=None)) as database:
        database.execute("DELETE FROM runs WHERE rowid > 4")  # as if it had been killed there
    line = "UNFINISHED: 5 of 9 runs are missing"
    status, out, _ = run_bench("report", "out")
    assert (status, line in out) == (0, True)
    assert [row.split()[4] for row in out.splitlines()[2:4]] in (["1-3", "0"], ["0-1", "3"])
    for name in ("report.html", "tables/sizes.md", "tables/instances.tex", "tables/intervals.md"):
        assert line in (tmp_path / "out" / name).read_text("utf-8").replace(r"\allowbreak{}", "")
    sizes = csv.DictReader((tmp_path / "out/tables/sizes.csv").read_text().splitlines())
    assert sum(int(row["missing"]) for row in sizes) == 5
    out = run_bench("report", "out", "--csv", "runs.csv", "--format", "json")[1]
    assert (sum(row["missing"] for row in rows(out)), line in out) == (5, True)
    assert (tmp_path / "runs.csv").read_text().splitlines()[0].endswith(",unfinished")
    with pytest.warns(psumaa.InputWarning, match=line):
        assert load_runs("out")["unfinished"].all()
    with Store("out", write=False) as store:
        assert verdicts(frames.current(store), float("inf"))[0].problem.startswith("unfinished")
