"""A planner's day with `solve`, `check` and `convert`: dates, machines, a start, and no schedule."""

import json
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

import psumaa
from psumaa.formats import SOLUTION_SUFFIXES
from tests.psumaa.formats.samples import BOOK, CALENDAR_FLAGS, book, content, read, save

ORDERS = (BOOK / "orders.csv", "--setups", BOOK / "changeovers.csv", *CALENDAR_FLAGS)
BEST = [4, 3, 5, 1, 0, 2, 6]


def test_order_book_is_proven_and_shown_with_dates(run_bench):
    result = json.loads(run_bench("solve", *ORDERS, "--json")[1])
    assert (result["status"], result["cost"]) == ("optimal", 415.5)
    assert result["summary"] == {
        "cost": 415.5,
        "late_jobs": 3,
        "setup_time": 2,
        "finish": 36,
        "finish_at": "2027-03-25T12:00:00",
    }
    assert result["schedule"][3]["end_at"] == "2027-03-23T15:00:00"
    out = " ".join(run_bench("solve", *ORDERS)[1].split())
    assert "PO-102 0:00 Fri 19 Mar 16:00 Tue 23 Mar 15:00 Sat 20 Mar" in out
    assert f"the rows' own order {psumaa.Schedule(book(), range(7)).cost} 4 3:00" in out


@pytest.mark.parametrize("suffix", SOLUTION_SUFFIXES)
def test_documented_book_in_thirds_of_an_hour_is_checked_as_saved(run_bench, tmp_path, suffix):
    folder = Path(__file__).parents[3] / "docs/example"
    example = (folder / "order-book.csv", "--setups", folder / "cleaning.csv", *CALENDAR_FLAGS)
    solved = json.loads(run_bench("solve", *example, "--out", tmp_path / f"a{suffix}", "--json")[1])
    status, out, err = run_bench("check", *example, tmp_path / f"a{suffix}", "--json")
    assert (status, json.loads(out)["cost"], solved["status"]) == (0, solved["cost"], "optimal")
    assert err.count("warning") == 1  # of the column Customer


def test_workbook_has_date_cells_and_the_users_columns_as_text(run_bench, tmp_path):
    orders = save(tmp_path / "a.csv", "job,p,due,Note,Start,Lot\nA,9,2027-03-19,=1+1,soon,007")
    run_bench("solve", orders, *CALENDAR_FLAGS, "--out", tmp_path / "a.xlsx")
    row = {name.value: cell for name, cell in openpyxl.load_workbook(tmp_path / "a.xlsx")["plan"].columns}
    assert row["end_at"].value == datetime(2027, 3, 19, 9)
    assert [(row[name].value, row[name].data_type) for name in ("Note", "your Start", "Lot")] == [
        ("=1+1", "s"),
        ("soon", "s"),
        ("007", "s"),
    ]
    assert run_bench("check", orders, tmp_path / "a.xlsx", *CALENDAR_FLAGS)[0] == 0


def test_plan_in_dates_is_checked(run_bench, tmp_path):
    orders = save(tmp_path / "a.csv", "job,p,due\nA,2,2027-03-18 09:00\nB,8,2027-03-18")

    def check(text):
        return run_bench("check", orders, save(tmp_path / "p.csv", text), *CALENDAR_FLAGS)[1]

    assert "costs 3.67." in check("Order,Start\nA,18/03/2027 08:20\nB,18/03/2027 10:20")
    assert "overlaps job A" in check("job,start_at\nA,2027-03-18 08:00\nB,2027-03-18 09:00")
    assert "stated start_at of job B" in check(
        "job,start,start_at\nA,0,2027-03-18 08:00\nB,2,2027-03-19 09:00"
    )


def test_json_keeps_the_calendar(run_bench, tmp_path):
    run_bench("convert", ORDERS[0], tmp_path / "a.json", *ORDERS[1:])
    again = read(tmp_path / "a.json")
    assert content(again) == content(book())
    assert psumaa.Schedule(again, BEST).rows() == psumaa.Schedule(book(), BEST).rows()
    assert "has its own calendar" in run_bench("solve", tmp_path / "a.json", *CALENDAR_FLAGS)[2]
    assert (
        "only a .json file keeps the calendar"
        in run_bench("convert", tmp_path / "a.json", tmp_path / "b.csv")[2]
    )


def test_each_machine_gets_its_plan_and_its_file(run_bench, tmp_path):
    orders = save(tmp_path / "a.csv", "job,line,p,d\nA,../x,3,1\nB,2,2,1\nC,../x,1,1")
    status, out, _ = run_bench("solve", orders, "--by", "line", "--json", "--out", tmp_path / "p.csv")
    found = json.loads(out)
    assert (status, found["cost"], [plan["cost"] for plan in found["plans"]]) == (0, 4, [3, 1])
    assert sorted(path.name for path in tmp_path.glob("p*")) == ["p-2.csv", "p-_x.csv"]
    assert run_bench("check", orders, tmp_path / "p.csv", "--by", "line")[1].count("is feasible") == 2
    assert "Cost 1." in run_bench("solve", orders, "--only", "line=2")[1]


@pytest.mark.parametrize(("method", "status"), [("auto", "infeasible"), ("ils", "unknown")])
def test_no_schedule_exits_1_and_writes_nothing(run_bench, tmp_path, method, status):
    orders = save(tmp_path / "a.csv", "job,p,d,deadline\nA,3,1,4\nB,3,1,4\nC,1,1,")
    flags = ("--method", method, "--time-limit", 0.2 if method == "ils" else 60, "--out", tmp_path / "p.csv")
    code, out, err = run_bench("solve", orders, *flags, "--json")
    found = json.loads(out)
    assert (code, found["status"], found["cost"], list(tmp_path.glob("p*"))) == (1, status, None, [])
    assert f"error: a: {status}: " in err
    assert method == "ils" or ("A" in found["cause"] and "C" not in found["cause"])


@pytest.mark.parametrize("text", ["B\nA\n", "B A", "['B', 'A']", "# best\nB -> A", "job,p,d\nB,4,9\nA,3,3"])
def test_initial_plan_is_improved_and_the_saving_told(run_bench, tmp_path, text):
    orders = save(tmp_path / "a.csv", "job,p,d\nA,3,2\nB,4,9")
    out = run_bench("solve", orders, "--initial", save(tmp_path / "now.txt", text))[1]
    assert "The initial plan costs 5, so this saves 4 (80%)." in out


def test_initial_plan_that_cannot_be_run_is_refused(run_bench, tmp_path):
    orders = save(tmp_path / "a.csv", "job,p,d,deadline\nA,3,2,3\nB,4,9,")
    status, _, err = run_bench("solve", orders, "--initial", save(tmp_path / "now.txt", "B A"))
    assert (status, "job A ends at 7, after its deadline 3" in err) == (2, True)
    assert "job B is missing" in run_bench("check", orders, save(tmp_path / "now.txt", "A"))[1]
    assert (
        "only its order"
        in run_bench("solve", orders, "--initial", save(tmp_path / "p.csv", "job,start\nA,0\nB,1"))[2]
    )


def test_ids_that_count_from_0_are_not_guessed_at(run_bench, tmp_path):
    orders = save(tmp_path / "a.csv", "p,d\n1,1\n1,1\n1,1")
    status, out, _ = run_bench("check", orders, save(tmp_path / "order.txt", "2 0 1"))
    assert (status, "'0' is not a job of a, whose ids are 1, 2, 3" in out) == (1, True)


def test_of_equal_plans_the_one_with_less_setup_is_shown(run_bench, tmp_path):
    orders = save(
        tmp_path / "a.csv", "job,family,p,d,setup\n" + "".join(f"{j},{j % 2},5,999,35\n" for j in range(6))
    )
    out = " ".join(run_bench("solve", orders)[1].split())
    assert "this plan 0 0 70 100" in out
    assert "This is optimal" in out
