"""Yesterday's plan, today's orders. The starts are worked out by hand."""

import json
import re
import shlex
from pathlib import Path

import pytest

from tests.psumaa.formats.samples import save

ROOT = Path(__file__).parents[3]
SHIFTS = ("--time-unit", "h", "--shifts", "Mon-Fri 08:00-16:00")
TUESDAY = ("--start", "2027-03-23 08:00", *SHIFTS)
BY_HAND = "Order,Start\nA,22/03/2027 08:00\nB,22/03/2027 14:00\nC,23/03/2027 11:00\nD,23/03/2027 13:00\nE,"


@pytest.fixture
def solve(run_bench, tmp_path, monkeypatch):
    """Solves these rows. Gives each job's start, the JSON and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(rows, *flags):
        save(tmp_path / "a.csv", rows.replace(" / ", "\n"))
        status, out, err = run_bench("solve", "a.csv", "--json", *flags)
        assert status == 0, err
        found = json.loads(out)
        starts = [
            f"{row['job']} {row.get('start_at', '')[8:16] or row['start']}" for row in found["schedule"]
        ]
        return starts, found, err

    return run


def test_worked_example_runs_as_documented(run_bench, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/planning-again.md").read_text()
    monday, tuesday = (
        [
            ROOT / word if word.startswith("docs/") else word
            for word in shlex.split(text.replace("\\\n", ""))[1:]
        ]
        for text in re.findall(r"```sh\n(.*?)```", page, re.DOTALL)
    )
    assert "Cost 0. This is optimal" in run_bench(*monday)[1]
    status, out, _ = run_bench(*tuesday)
    assert (status, re.search(r"```text\n(.*?)```", page, re.DOTALL)[1] in out) == (0, True)
    # 5109 is 40 minutes late at 100 an hour, and 5105 2:45 at 1.
    assert "Cost 69.42. This is optimal" in out
    assert re.search(r"5104 +0:00 +Tue 23 Mar 10:50 .* frozen\n", out)
    assert (tmp_path / "tuesday.png").exists()
    checked = run_bench("check", tuesday[1], "tuesday.xlsx", *tuesday[2 : tuesday.index("--initial")])
    assert checked[1] == "The schedule is feasible, and costs 69.42.\n"


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".json"])
def test_own_plan_is_read_by_its_dates_when_the_start_has_moved(solve, suffix):
    monday = "job,p,due,alpha / A,6,2027-03-22 14:00,1 / 007,4,2027-03-23 10:00,1 / C,1,2027-03-23 12:20,1"
    solve(monday + " / D,1,2027-03-23 15:00,1", "--start", "2027-03-22 08:00", *SHIFTS, "--out", "p" + suffix)
    today = "job,p,due,w,Status / D,1,2027-03-26,1, / R,2,2027-03-23 09:00,99, / C,1,2027-03-26,1,"
    today += " / 007,2,,1,running"
    starts, found, _ = solve(today, *TUESDAY, "--initial", "p" + suffix, "--freeze", "2027-03-23 12:00")
    assert starts == ["007 23T08:00", "C 23T11:20", "R 23T12:20", "D 23T14:20"]
    assert found["changes"] == {
        "new": ["R"],
        "gone": ["A"],
        "moved": [{"job": "D", "by": pytest.approx(1 / 3)}],
    }


def test_frozen_jobs_slide_behind_a_late_one(solve, tmp_path):
    save(tmp_path / "p.csv", BY_HAND)
    today = "job,p,due / D,1,2027-03-23 09:00 / C,1,2027-03-26 / B,3.5,2027-03-26"
    starts, found, err = solve(today, *TUESDAY, "--initial", "p.csv", "--freeze", "2027-03-23 13:00")
    assert starts == ["B 23T08:00", "C 23T11:30", "D 23T12:30"]
    assert [(each["job"], each["by"]) for each in found["changes"]["moved"]] == [
        ("B", 2),
        ("C", 0.5),
        ("D", -0.5),
    ]
    assert "'B', 'C' cannot start as planned" in err


@pytest.mark.parametrize(
    ("plan", "expected"),
    [
        ("Order,Start\nB,2027-03-24\nC,2027-03-25\nZ,2027-03-22", ["B 24T08:00", "A 24T10:00", "C 24T11:00"]),
        ("Z\nB\nC\n", ["B 23T08:00", "C 23T10:00", "A 23T11:00"]),
    ],
)
def test_plan_without_times_is_frozen_by_its_days_or_its_order(solve, tmp_path, plan, expected):
    save(tmp_path / "p.txt", plan)
    today = "job,p,due / A,1,2027-03-23 09:00 / B,2,2027-03-26 / C,1,2027-03-26"
    assert solve(today, *TUESDAY, "--initial", "p.txt", "--freeze", "2027-03-25")[0] == expected


def test_fixed_start_among_frozen_jobs_keeps_its_time(solve, tmp_path):
    save(tmp_path / "p.csv", "job,start\nA,0\nB,4.5\nC,9")
    today = "job,p,d,Fixed start / A,1,99, / B,1,99, / C,1,0, / N,1,99,2"
    assert solve(today, "--initial", "p.csv", "--freeze", 5)[0] == ["A 0", "N 2", "B 4.5", "C 5.5"]


def test_jobs_are_known_again_under_other_names(solve, tmp_path):
    save(tmp_path / "p.csv", "job,start\nA/10,0\nA/20,1\n7/10,2")
    _, found, _ = solve("Order,Operation,p,d / A,20,1,9 / 7,10,1,9", "--initial", "p.csv")
    assert found["changes"] == {"new": [], "gone": ["A/10"], "moved": []}
    save(tmp_path / "p.csv", "job\nB\n7\nC")
    _, found, _ = solve("job,p,d / 007,1,9 / B,1,9 / C,1,1", "--initial", "p.csv")
    assert found["changes"] == {"new": [], "gone": [], "moved": [{"job": "C", "by": None}]}


def test_new_machine_has_no_earlier_plan(run_bench, tmp_path):
    orders = save(tmp_path / "a.csv", "job,Line,p,d\nA,x,1,9\nB,x,1,1\nC,y,1,9")
    flags = ("solve", orders, "--by", "Line", "--initial", tmp_path / "p.csv", "--freeze", 5, "--json")
    assert "p-x.csv: cannot read" in run_bench(*flags)[2]
    save(tmp_path / "p-x.csv", "job,start\nA,2")
    plans = json.loads(run_bench(*flags)[1])["plans"]
    assert [[row["start"] for row in plan["schedule"]] for plan in plans] == [[2, 3], [0]]


def test_outdated_plan_that_cannot_be_run_is_only_compared_with(solve, tmp_path):
    save(tmp_path / "p.txt", "Z B A")
    starts, found, err = solve("job,p,d,deadline / A,3,2,3 / B,4,9,", "--initial", "p.txt")
    assert (starts, "initial_cost" in found, "does not start from this plan" in err) == (
        ["A 0", "B 3"],
        False,
        True,
    )


def test_late_and_rejected_jobs_are_told(run_bench, tmp_path):
    orders = save(tmp_path / "a.csv", "job,p,d,late_fee,rejection_cost\nA,3,2,1,9\nB,4,3,8,2.5")
    out = run_bench("solve", orders)[1]
    assert "Late: A (1)\nLeft out: B (cost 2.5)\n" in out
    assert "Cost 3.5. This is optimal" in out
    assert "the profit is 8." in out


@pytest.mark.parametrize(
    ("plan", "flags", "message"),
    [
        (None, ["--freeze", 3], "give that with --initial"),
        ("1 2", ["--freeze", "2027-03-23"], "is not a number"),
        (
            "job,start\n2,0\n1,5",
            ["--freeze", 9],
            "after its deadline; change one of the two, or give an earlier",
        ),
        ("job\n1\n2\n1", [], "job 1 is repeated"),
        ("0 1", [], "count the jobs from 1"),
        ("job,start", [], "no jobs"),
    ],
)
def test_faulty_request_is_refused(run_bench, tmp_path, plan, flags, message):
    orders = save(tmp_path / "a.csv", "job,p,d,deadline\n1,3,2,6\n2,1,9,")
    initial = ["--initial", save(tmp_path / "p.txt", plan)] if plan else []
    status, _, err = run_bench("solve", orders, *initial, *flags)
    assert (status, message in err) == (2, True)
