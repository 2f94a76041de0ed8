"""What a table says of how far the work is, and of what must stay: each as the orders that it allows."""

from itertools import permutations

import pandas as pd
import pytest

import psumaa
from tests.psumaa.formats.samples import by_flags, following, read, refusal, save, times

WEEK = "--start '2027-03-22 06:00' --shifts 'Mon-Fri 06:00-22:00' --time-unit h"
COLOURS = "from \\ to,White,Red,Black\nstart,1,1,1\nWhite,0,2,3\nRed,6,0,2\nBlack,12,X,0"
ORDERS = "job,Colour,Material,p,d,Status / A,Black,PP,1,9,done / B,Red,ABS,1,9, / C,White,PP,1,9,"


@pytest.fixture
def table(tmp_path, monkeypatch):
    """Saves rows that are apart by slashes, beside some setups."""
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "colours.csv", COLOURS)
    save(tmp_path / "materials.csv", "from,to,setup\nPP,ABS,40\nABS,PP,60")
    save(tmp_path / "jobs.csv", "from,A,B,C\nA,0,1,2\nB,3,0,4\nC,5,6,0")
    save(tmp_path / "rules.csv", "from,to,setup\n*,*,5\nWhite,Red,1")
    return lambda rows: save(tmp_path / "a.csv", rows.replace(" / ", "\n")).name


def orders(instance):
    """Each order of all the jobs that can be run."""
    found = []
    for order in permutations(range(len(instance))):
        try:
            found.append(" ".join(row["job"] for row in psumaa.Schedule(instance, order).rows()))
        except psumaa.ScheduleError:
            continue
    return found


@pytest.mark.parametrize(
    ("rows", "flags", "allowed"),
    [
        ('job,p,d,Predecessors / A,1,9,"B, c" / B,1,9,- / C,1,9,0', "", ["B C A", "C B A"]),
        ("job,p,d,Depends on / 1,1,9,2 3 / 2,1,9,3.0 / 3,1,9,", "", ["3 2 1"]),
        ('job,p,d,pred / "a, b",1,9, / c d,1,9,"a, b" / e,1,9,c d', "", ["a, b c d e"]),
        ("job,p,d,Predecessor 1,Predecessor 2,Successor / A,1,9,,C, / B,1,9,A,, / C,1,9,,,B", "", ["C A B"]),
        ("job,p,d,After / A,1,9,B / B,1,9,", "--column predecessors=After", ["B A"]),
        ("job,p,d,pred,Status / A,1,9,B;C, / B,1,9,,done / C,1,9,,", "", ["C A"]),
        ("job,p,d,pred,Line / A,1,9,B,x / B,1,9,C,y / C,1,9,,x", "--only Line=x", ["C A"]),
        (
            "Order,Op,p,d / A,100,1,9 / A,20,1,9 / A,3,1,9 / B,3,0.5,9",
            "--only Order=A --column job=Order",
            ["A/3 A/20 A/100"],
        ),
        ("Order,Operation,p,d,pred / A,20,1,9, / A,10,1,9, / B,,1,9,A", "", ["A/10 A/20 B"]),
        ("Order,Operation,p,d,Status / A,10,1,9,done / A,20,1,9,", "", ["A/20"]),
        ("Order,Step,p,d / A,Paint,1,9 / A,Cut,1,9", "--map Step:cut=1,paint=2", ["A/1 A/2"]),
        ("job,Order,Operation,p,d / x,A,2,1,9 / y,A,1,1,9", "", ["y x"]),
        ("job,p,d,Frozen / A,1,9, / B,1,9,x / C,1,9,no / D,1,9,TRUE", "", ["B D A C", "B D C A"]),
        ("job,p,d,Frozen,Status / A,1,9,2, / B,1,9,1, / C,1,9,,In progress", "", ["C B A"]),
        ("job,p,d,Fixed start / A,2,9,1.5 / B,1,9, / C,2,9,", "", ["A B C", "A C B", "B A C"]),
        ("job,p,d,Status / A,,,Cancelled by customer / B,1,9,not done / C,1,9,40 - Complete", "", ["B"]),
        ("job,p,d,Status / A,1,9,On hold / B,1,9,open", "--only 'Status=on hold'", ["A"]),
        ("job,p,d,Status / A,1,9,TECO / B,1,9,REL", "--map Status:teco=done", ["B"]),
        ("job,p,d,Done,Running / A,1,9,yes, / B,1,9,no, / C,1,9,,x", "", ["C B"]),
        ("job,p,d,State / A,1,9,CA", "", ["A"]),
        (ORDERS, "--setups colours.csv --current Black", ["C B"]),
    ],
)
def test_allowed_orders(table, rows, flags, allowed):
    assert orders(by_flags(table(rows), flags)[0]) == allowed


@pytest.mark.parametrize(
    ("rows", "advice", "left"),
    [
        ("job,Qty,Rate,Remaining qty,d / A,50,10,20,9 / B,30,10,,9", [], [2, 3]),
        ("job,Qty,Rate (pcs/h),Remaining hours,d (h) / A,50,10,2,9 / B,30,10,,9", [], [2, 3]),
        ("job,p,remaining,d / A,5,2,9 / B,3,,9 / C,1,0,9", [], [2, 3]),
        ("job,Hours,Hours done,d / A,5,3,9 / B,3,,9", [], [2, 3]),
        ("job,p,% complete,d / A,5,60,9 / B,3,0,9", ["--column"], [2, 3]),
        ("job,p,Done,d / A,5,1,9 / B,3,0,9", ["--map"], [3]),
        ("job,p,Done,d / A,5,1,9 / B,3,0,9", ["--column"], [4, 3]),
        ("job,Hours,Hours remaining,d / A,5,40,40", ["--ignore-column"], [5]),
        ("job,Hours,Days remaining,d / A,5,4,40", ["--ignore-column"], [5]),
        ("job,p,Status,d / A,5,WIP,9 / B,3,wip,9", ["--map"], [5, 3]),
    ],
)
def test_what_is_left_to_do(table, rows, advice, left):
    assert times(following(table(rows), "", *advice), "processing_time") == left


def test_time_done_is_not_taken_off_the_time_left(table):
    path = table("job,Hours left,Hours done,d,alpha,w / A,5,3,9,0,1")
    assert times(by_flags(path, "--column 'processing_time=Hours left'")[0], "processing_time") == [5]


def test_running_job_goes_on_at_once_whatever_it_needed(table):
    rows = "job,Colour,p,d,alpha,r,rejection_cost,Status / A,Black,2,50,9,7,0,running / B,White,1,15,0,,,"
    instance = by_flags(table(rows), "--setups colours.csv --setup-after-release")[0]
    assert psumaa.Schedule(instance, [0, 1]).start == (0, 14)
    assert not psumaa.check(instance, [1], [9]).feasible


def test_fixed_start_is_kept_to_the_minute_though_the_setup_waits(table):
    rows = (
        "job,Colour,p,due,Frozen,Fixed start / A,Red,1,2027-03-26,x,2027-03-23 07:20 / B,Red,1,2027-03-26,,"
    )
    for more in ("", "--setup-after-release"):
        instance = by_flags(table(rows), f"{WEEK} --setups colours.csv {more}")[0]
        assert str(psumaa.Schedule(instance, [0, 1]).rows()[0]["start_at"]) == "2027-03-23 07:20:00"


@pytest.mark.parametrize(
    ("flags", "first"),
    [
        ("--setups colours.csv", [1, 1]),
        ("--setups colours.csv --current red", [0, 6]),
        ("--setups colours.csv --current C", [2, 0]),
        ("--setups colours.csv --setups materials.csv --combine-setups sum --current A", [0, 12]),
        (
            "--setups colours.csv --setups materials.csv --combine-setups sum --current White --current ABS",
            [2, 60],
        ),
        ("--setups jobs.csv --current A", [1, 2]),
        ("--setups jobs.csv --current b", [0, 4]),
        ("--setups rules.csv --current Green", [5, 5]),
    ],
)
def test_first_setup_is_from_the_current_one(table, flags, first):
    assert by_flags(table(ORDERS), flags)[0].initial_setup.tolist() == first


def test_current_goes_with_own_setups_their_costs_and_machines(table):
    path = table("job,Line,Family,Setup,p,d / A,x,f,3,1,9 / B,x,g,4,1,9 / C,y,f,5,1,9")
    with pytest.warns(psumaa.InputWarning):
        both = psumaa.read_all(path, by="Line", current=["x=g", "y=C"], setup_cost_rate=2)
    assert [each.initial_setup_cost.tolist() for each in both] == [[6, 0], [0]]
    assert "as in x=LABEL" in refusal(path, by="Line", current="g")


def test_words_become_costs_and_stay_words_in_the_plan(table):
    frame = pd.read_csv(table("job,p,d,Priority / A,1,9,Low / B,1,9,URGENT / C,1,9,"))
    instance = read(frame, map={"priority": {"urgent": 100, "low": 1.5, "": 2, "other": 7}})
    assert (instance.tardiness_cost / instance.rate_scale).tolist() == [1.5, 100, 2]
    psumaa.write_solution(psumaa.Schedule(instance, [1, 0, 2]), "plan.xlsx")
    assert pd.read_excel("plan.xlsx")["Priority"].tolist()[:2] == ["URGENT", "Low"]


def test_optional_jobs_get_their_cost_by_the_advice(table):
    with pytest.raises(psumaa.InputError) as caught:
        by_flags(path := table("job,p,d,Optional / A,1,9,1 / B,1,9,0"), "")
    flags = str(caught.value).partition("if so, give ")[2].partition(", or to")[0].replace("COST", "50")
    assert by_flags(path, flags)[0].keywords()["rejection_cost"] == [50, None]


@pytest.mark.parametrize(
    ("header", "fee", "rate"), [("Late fee", 16, 0), ("Late fee per day", 0, 1), ("Late fee (€/h)", 0, 16)]
)
def test_late_fee_is_paid_once_unless_it_goes_by_time(table, header, fee, rate):
    instance = by_flags(table(f"job,p,due,{header} / A,1,2027-03-22,16"), WEEK)[0]
    assert (instance.late_fee.tolist(), instance.tardiness_cost.tolist()) == ([fee], [rate])


@pytest.mark.parametrize(
    ("rows", "flags", "message"),
    [
        ("job,p,d,pred / A,1,9,Z", "", "row 2, column D (pred): 'Z' is no job"),
        ("p,d,pred / 1,9, / 1,9,1", "", "no column names the jobs"),
        ("job,p,d,pred / A,1,9,B / B,1,9,A", "", "job A before B before A"),
        ("job,p,d,pred,Status / A,1,9,B, / B,1,9,,on hold", "", "row 3, which is on hold"),
        ("Order,Step,p,d / A,Paint,1,9 / A,Cut,1,9", "", "'Paint' is not a number"),
        ("job,p,d,pred,Status / A,1,9,B,running / B,1,9,,", "", "A is running, but job B must end before"),
        ("job,p,d,deadline,Status / A,5,9,4,running", "", "would end at 5, after its deadline"),
        ("job,p,d,Status / A,1,9,done", "", "nothing to plan"),
        ("job,Colour,p,d,Frozen / A,Black,1,9,x / B,Red,1,9,x", "--setups colours.csv", "right after job A"),
        ("job,p,d,Fixed start / A,5,9,1 / B,1,9,5", "", "job A is fixed too, and has not ended"),
        ("job,p,d,Frozen,Fixed start / A,1,9,x,5 / B,1,9,,2", "", "A is frozen, but job B must end before"),
        ("job,p,Remaining (min),d / A,5,2,9", "", "as plain numbers in one unit"),
        ("job,p,d,r,Fixed start / A,1,9,5,4", "", "release date is too late for 4"),
        ("job,p,due,Fixed start / A,1,2027-03-22,2027-03-22 05:00", WEEK, "before the plan begins"),
        ("job,p,due,Fixed start / A,1,2027-03-22,2027-03-27 09:00", WEEK, "while the machine is closed"),
        ("job,p,due,Fixed start / A,1,2027-03-22,2027-03-23", WEEK, "has no time of day"),
        (ORDERS, "--setups colours.csv --current Blak", "names no Colour"),
        (ORDERS, "--setups colours.csv --current Black --current Red", "fits each of"),
        ("job,p,d,initial_setup / A,1,9,2", "--current A", "both set up the first job"),
        ("job,p,d,Priority / A,1,9,1 / B,1,9,3", "--map Priority:1=100,2=10", "'3' has no number"),
        ("job,p,d,Rush / A,1,9,yes / B,1,9,", "--map Rush:yes=100", "give empty cells a number"),
        ("job,p,d,Rush / A,1,9,yes", "--map Rush:yes=1,5", "is not COLUMN:WORD=VALUE"),
        ("job,p,d,Rush / A,1,9,yes", "--map Rash:yes=1", "no column 'Rash' for --map"),
    ],
)
def test_doubt_or_contradiction_is_named(table, rows, flags, message):
    with pytest.raises(psumaa.InputError) as caught:
        by_flags(table(rows), flags)
    assert message in str(caught.value)
