"""Plans as people keep them. The right answers are worked out by hand."""

import json
import warnings
from datetime import date, datetime, time

import openpyxl
import pytest

import psumaa
from psumaa.formats.options import ReadOptions
from psumaa.formats.solutions.reading import audit, read_claims
from tests.psumaa.formats.samples import INPUTS, read, save, workbook

PLANNER = INPUTS / "tables/planner"
CALENDAR = {"start": "2027-03-22 06:00", "shifts": "Mon-Fri 06:00-22:00", "time_unit": "h"}
FLAGS = ["--start", CALENDAR["start"], "--shifts", CALENDAR["shifts"], "--time-unit", "h"]
ORDERS = [PLANNER / "orders.csv", "--setups", PLANNER / "colours.csv", *FLAGS]
JOBS = "job,p,due\nA,2,2027-03-22 08:00\nB,3,2027-03-22 09:00\nC,1,2027-03-23\n"


def audited(instance, path, lenient=False):
    """The jobs in order, the audit, and the warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        claims = read_claims(instance, path, ReadOptions(), lenient)
        found = audit(instance, claims)
    return "".join(claims.labels), found, "\n".join(str(note.message) for note in caught)


@pytest.fixture
def instance(tmp_path):
    return read(save(tmp_path / "jobs.csv", JOBS), **CALENDAR)


@pytest.mark.parametrize("lenient", [False, True])
def test_order_is_that_of_seq_or_of_the_starts(lenient):
    orders = read(PLANNER / "orders.csv", setups=PLANNER / "colours.csv", **CALENDAR)
    order, _, notes = audited(orders, PLANNER / "plan-seq.csv", lenient)
    assert (order, "order of 'Seq'" in notes, "ignored the column 'Colour'" in notes) == ("BADC", True, True)
    order, found, notes = audited(orders, PLANNER / "plan-planned-start.csv", lenient)
    assert (order, found.schedule.cost, notes) == ("ABDC", 120, "")  # C ends 12 working hours late


@pytest.mark.parametrize(
    ("name", "flags", "closed"),
    [
        (
            "plan-saturday.csv",
            [],
            "Sat 2027-03-27 08:00, while the machine is closed until Mon 2027-03-29 06:00",
        ),
        (
            "plan-in-stop.csv",
            ["--closed", "2027-03-23 10:00..2027-03-23 14:00"],
            "Tue 2027-03-23 11:00, while the machine is closed until Tue 2027-03-23 14:00",
        ),
    ],
)
def test_start_while_closed_is_not_feasible(run_bench, name, flags, closed):
    status, out, _ = run_bench("check", *ORDERS, PLANNER / name, *flags)
    assert (status, out) == (1, f"The schedule is not feasible:\n- job A starts at {closed}\n")


def test_plan_in_open_hours_is_feasible(run_bench):
    # B ends 3:20 late and A 7:00, at 10 an hour.
    assert "costs 103.33." in run_bench("check", *ORDERS, PLANNER / "plan-in-stop.csv")[1]


@pytest.mark.parametrize(("name", "cost"), [("plan-seq.csv", 10 / 3), ("plan-planned-start.csv", 120)])
def test_solve_starts_from_that_order(run_bench, name, cost):
    out = run_bench("solve", *ORDERS, "--initial", PLANNER / name, "--json")[1]
    assert json.loads(out)["initial_cost"] == pytest.approx(cost)  # in B, A, D, C, C ends 20 minutes late


def test_new_order_is_fitted_in(run_bench):
    found = json.loads(run_bench("solve", *ORDERS, "--initial", PLANNER / "plan-without-d.csv", "--json")[1])
    assert (found["status"], found["cost"], found["changes"]["new"]) == ("optimal", 0, ["D"])


@pytest.mark.parametrize(
    "text",
    [
        "Order,Scheduled start\nA,22/03/2027 09:30\nB,22/03/2027 06:00\nC,23/03/2027 06:00",
        "WO;Start date;Start time\nA;22.03.2027;09:30\nB;22.03.2027;6:00\nC;23.03.2027;06:00",
        "Date,Batch,Start\n2027-03-22 00:00:00,A,9:30 AM\n2027-03-22,B,6:00 AM\n2027-03-23,C,6:00 AM",
        "Day,Order,Start\nMon 22 Mar,B,06:00\n,A,09:30\nTue 23 Mar,C,06:00",
        "Auftrag,Pos,Start\nA,20,3.5\nB,10,0\nC,30,16",
        "job,Start (min)\nA,210\nB,0\nC,960",
        "job,start\nA,210 min\nB,0\nC,16 hours",
        "job,start (days)\nA,0.21875\nB,0\nC,1",
        "job,end\nA,5.5\nB,3\nC,17",
        "Ordem;Fim previsto\nA;22/03/2027 11:30\nB;22/03/2027 09:00\nC;23/03/2027 07:00",
        "job start end\nA 3.5 5.5\nB 0 3\nC 16 17",
        "Week 12\n\nProduct,Order,Start\nx,A,3.5\nx,B,0\ny,C,16",
    ],
)
def test_starts_however_they_are_given(instance, tmp_path, text):
    order, found, _ = audited(instance, save(tmp_path / "p.csv", text))
    assert (order, found.problems) == ("BAC", [])
    assert [row["start"] for row in found.schedule.rows()] == [0, 3.5, 16]


def test_workbook_gives_the_sheet_with_the_starts_and_names_the_others(instance, tmp_path):
    monday, tuesday = date(2027, 3, 22), date(2027, 3, 23)
    rows = [["A", monday, time(9, 30)], ["B", monday, time(6)], ["C", tuesday, time(6)]]
    path = workbook(
        tmp_path / "p.xlsx", Orders=[["Order"], ["A"], ["B"], ["C"]], Plan=[["Order", "Day", "Start"], *rows]
    )
    order, found, notes = audited(instance, path, lenient=True)
    assert (order, found.schedule.rows()[1]["start_at"]) == ("BAC", datetime(2027, 3, 22, 9, 30))
    assert "sheet 'Orders': ignored" in notes


@pytest.mark.parametrize(
    ("text", "unused"),
    [
        ("job,start,Late,Setup,Who\nA,3,yes,9,x\nB,0,no,9,x\nC,5,no,9,x", "'Late', 'Setup', 'Who'"),
        ("job,Seq,Start\nA,2,2027-03-22\nB,1,2027-03-22\nC,3,2027-03-23", "not checked"),
        ("job,Qty\nB,2\nA,3\nC,1", "'Qty'"),
    ],
)
def test_unused_columns_are_named(instance, tmp_path, text, unused):
    for lenient in (False, True):
        order, found, notes = audited(instance, save(tmp_path / "p.csv", text), lenient)
        assert (order, found.problems, unused in notes) == ("BAC", [], True)


@pytest.mark.parametrize(
    ("text", "question", "answer"),
    [
        ("job,Seq,start\nA,1,3\nB,2,0\nC,3,5", "disagree on the order of rows 2", "job,start\nA,3\nB,0\nC,5"),
        ("job,Seq\nA,2\nB,1\nC,2", "rows 2 and 4 have the same number", "job,Seq\nA,2\nB,1\nC,3"),
        ("job,Seq\nA,2\nB,1\nC,", "the cell is empty", "job,Seq\nA,2\nB,1\nC,3"),
        ("job,Folge\nA,2\nB,1\nC,3", "or seq if the running order", "job,seq\nA,2\nB,1\nC,3"),
        ("job,Order\nA,2\nB,1\nC,3", "or seq if the running order", "job,seq\nA,2\nB,1\nC,3"),
        (
            "job,Beginn\nA,22.3.2027 9:00\nB,22.3.2027 6:00\nC,23.3.2027 6:00",
            "name this start",
            "job,start\nA,22.3.2027 9:00\nB,22.3.2027 6:00\nC,23.3.2027 6:00",
        ),
        (
            "job,start\nA,09:00\nB,06:00\nC,11:00",
            "add a column date",
            "job,start,date\nA,09:00,2027-03-22\nB,06:00,2027-03-22\nC,11:00,2027-03-22",
        ),
        ("job,start,Planned start\nA,3,0\nB,0,2\nC,5,5", "keep one", "job,start\nA,3\nB,0\nC,5"),
        (
            "job,start\nA,46468.5\nB,46468.25\nC,46469.25",
            "format them as dates",
            "job,start\nA,2027-03-22 12:00\nB,2027-03-22 06:00\nC,2027-03-23 06:00",
        ),
    ],
)
def test_answer_to_each_question_gives_the_order(instance, tmp_path, text, question, answer):
    for lenient in (False, True):
        with pytest.raises(psumaa.InputError, match=question):
            audited(instance, save(tmp_path / "p.csv", text), lenient)
        order, found, _ = audited(instance, save(tmp_path / "p.csv", answer), lenient)
        assert (order, found.problems) == ("BAC", [])


def test_numbered_jobs_are_not_mixed_up_with_their_order(tmp_path):
    numbered = psumaa.Instance(*[[1, 1, 1]] * 5)
    with pytest.raises(psumaa.InputError, match="name the right one job"):
        audited(numbered, save(tmp_path / "p.csv", "Order,Task\n1,2\n2,3\n3,1"))
    assert audited(numbered, save(tmp_path / "p.csv", "Order,job\n1,2\n2,3\n3,1"), True)[0] == "231"


def test_end_in_closed_hours_is_misreported(instance, tmp_path):
    text = "job,start,end\nB,2027-03-22 06:00,2027-03-22 09:00\nA,2027-03-22 09:00,2027-03-22 11:00\n"
    path = save(tmp_path / "p.csv", text + "C,2027-03-22 21:00,2027-03-22 23:00")
    assert "stated end_at of job C" in audited(instance, path)[1].problems[0]


def test_order_books_own_seq_does_not_bind_a_plan_that_we_wrote(tmp_path):
    orders = read(save(tmp_path / "a.csv", "job,Seq,p,d\nA,1,2,9\nB,2,3,3"))
    psumaa.write_solution(psumaa.Schedule(orders, [1, 0]), path := tmp_path / "p.xlsx")
    assert audited(orders, path)[::2] == ("BA", "")
    book = openpyxl.load_workbook(path)
    next(column for column in book["plan"].columns if column[0].value == "Seq")[1].value = 7
    book.save(path)
    assert "ignored the column 'Seq'" in audited(orders, path)[2]
