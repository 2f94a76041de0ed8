"""A failed run can be repeated in the foreground, and debugged there."""

import pdb
import shlex
import sys
import traceback
from pathlib import Path

import pytest

from tests.bench.support import write_project

FAULTY = {
    "mine.py": """
        import random
        from helper import check

        def solve(instance, seed, time_limit, note=""):
            print("trying")
            check(instance.name, seed, time_limit, note, random.random(), instance.content_hash)
            return range(len(instance))

        def twice(instance, seed, time_limit):
            return [0, 0, 1, 2]
    """,
    "helper.py": """
        def check(name, seed, *rest):
            if name == "synth-08-02" and seed == 1:
                raise ValueError(rest)
    """,
}


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(write_project(tmp_path, FAULTY))


def test_the_printed_command_repeats_a_failed_run(run_bench, plain_workers):
    chosen = ["--methods", 'mine.py:solve[note="a b,c"]', "--time-limit", "0.5n", "--runs", 2, "--workers", 1]
    status, _, err = run_bench("compare", "--sizes", 8, *chosen, "--out", "out")
    (raised,) = (line for line in err.splitlines() if line.startswith("ValueError: (4.0, 'a b,c', "))
    (command,) = (line for line in err.splitlines() if line.startswith("bench "))
    assert (status, "raised ValueError at helper.py, line 4" in err) == (0, True)

    words = shlex.split(command.replace("\\", "/") if sys.platform == "win32" else command)
    status, out, err = run_bench(*words[1:])
    assert (status, out, raised in err.splitlines()) == (1, "", True)
    files = [line.split('"')[1] for line in err.splitlines() if line.startswith("  File")]
    assert [file.replace("\\", "/").rpartition("/")[2] for file in files] == ["mine.py", "helper.py"]


def test_pdb_opens_where_the_method_raised(run_solve, monkeypatch):
    write_project(Path.cwd(), {"helper.py": "def check(*given): raise KeyError"})
    opened = []
    monkeypatch.setattr(pdb, "post_mortem", opened.append)
    assert run_solve("mine.py", "--pdb")[0] == 1
    assert traceback.extract_tb(opened[0])[-1].name == "check"


def test_what_a_method_prints_stays_out_of_the_json(run_solve):
    status, out, err = run_solve("mine.py:solve")
    assert (status, out["method"], "trying" in err) == (0, "mine.py:solve", True)


@pytest.mark.parametrize(
    ("method", "status", "message"),
    [
        ("mine.py:twice", 1, "appears 2 times"),
        ("mine.py:absent", 2, "has no function 'absent'"),
        ("mine.py:solve[nite=1]", 2, "no parameter 'nite'"),
        ("aga[generations=-1]", 2, "generations is -1"),
        ("absent.py", 2, "cannot read"),
    ],
)
def test_a_wrong_answer_or_name_is_one_line(run_solve, method, status, message):
    found, _, err = run_solve(method)
    assert (found, err.count("error: "), "Traceback" in err, message in err) == (status, 1, False, True)
