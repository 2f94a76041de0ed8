"""A flag that is given twice, or that has no effect, is named."""

import shlex
import sys

import pytest

from bench.runner.runner import Runner
from tests.bench.support import SCRIPTED, write_project

ONE = "set/small0.dat"
SET = "--instances set --bks set.bks --runs 1"


@pytest.fixture
def warnings_of(run_bench, flags, tmp_path, monkeypatch):
    """An experiment is stopped before its first run."""

    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.chdir(write_project(tmp_path, {"answer": "print(1, 2, 3, 4)"}))
    monkeypatch.setattr(Runner, "expect", stop)

    def run(command):
        status, _, err = run_bench(*shlex.split(command))
        assert status in (0, 130), err
        return [line for line in err.splitlines() if line.startswith("warning: ")]

    return run


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("generate --sizes 2 --out a --out b", "--out is given more than once"),
        (f"convert {ONE} a.json --encoding cp1252 --encoding=utf-8", "--encoding "),
        (f"compare {SET} --runs 2", "--runs is given more than once"),
        (f"compare {SET} --param generations=1 --param generations=2", "only generations=2 counts"),
        (f"compare {SET} --methods aga[generations=1,generations=2]", "only generations=2 counts"),
        (f"compare {SET} --methods aga[generations=1] --param generations=2", "--param generations has no"),
        (f"compare {SET} --fresh", "--fresh has no effect"),
        (f"compare {SET} --retry-failed", "--retry-failed has no effect"),
        (f"compare {SET} --retry-failed --fresh --out out", "--retry-failed has no effect"),
        (f"compare {SET} --grace 1", "--grace has no effect"),
        (f"compare {SET} --methods {SCRIPTED}:in_order --equal-time", "--equal-time has no effect"),
        (f"compare {SET} --sizes 4,6-7", "no instance of 6-7 jobs"),
        ("compare --sizes 8 --time-unit h --sheet A", "--sheet, --time-unit have no effect"),
        (f"validate {SET} --retry-failed", "--retry-failed has no effect"),
        ("bks --instances set --bks set.bks --no-solve --method ils --seed 0", "--method, --seed have no"),
        ("bks --instances set --bks a.bks --merge set.bks --workers 1", "--workers has no effect"),
        (f"export {ONE} a.lp --time-limit 60", "--time-limit has no effect"),
        (f"solve {ONE} --method {SCRIPTED}:in_order --workers 2", "--workers has no effect"),
        (f"solve {ONE} --method {SCRIPTED}:in_order --no-tie-break", "--no-tie-break has no effect"),
        (f"solve {ONE} --method '{sys.executable} answer {{instance}}' --seed 1", "--seed has no effect"),
    ],
)
def test_it_is_named(warnings_of, command, message):
    assert any(message in line for line in warnings_of(command))


@pytest.mark.parametrize(
    "command",
    [
        f"compare {SET} --runs 1 --equal-time --grace 1 --param generations=1 --out out --fresh --sizes 4-9",
        f"validate {SET}",
        f"solve {ONE} --method {SCRIPTED}:in_order --seed 1 --workers 1",
    ],
)
def test_flags_that_count_give_no_warning(warnings_of, command):
    assert warnings_of(command) == []


def test_repeated_lists_of_files_add_up(warnings_of, tmp_path):
    head, *records = (tmp_path / "set.bks").read_text().split("\n\n")
    write_project(tmp_path, {f"{at}.bks": f"{head}\n\n{record}" for at, record in enumerate(records)})
    assert warnings_of("bks --instances set --bks all.bks --merge 0.bks --merge 1.bks") == []
    assert (tmp_path / "all.bks").read_text() == (tmp_path / "set.bks").read_text()
