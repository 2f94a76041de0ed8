"""Dates, durations, quantities and units in a job table."""

import csv
from datetime import date, datetime, time, timedelta

import pandas as pd
import pytest

import psumaa
from tests.naive import optimum_by_permutations
from tests.psumaa.formats.samples import (
    BOOK,
    CALENDAR,
    book,
    content,
    read,
    read_noting,
    refusal,
    save,
    times,
    workbook,
)

ALWAYS = {"start": "2027-03-18", "time_unit": "h"}


def table(tmp_path, *rows):
    with (tmp_path / "a.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(row.split("|") for row in rows)
    return tmp_path / "a.csv"


def test_order_book_has_its_known_cost_in_every_form(tmp_path):
    assert book().user_cost(optimum_by_permutations(book())) == 415.5
    frame = pd.read_csv(BOOK / "orders.csv", parse_dates=["release_date", "due_date"])
    cells = [[None if pd.isna(cell) else cell for cell in row] for row in frame.astype(object).to_numpy()]
    for source in (BOOK / "orders-day-first.csv", frame, workbook(tmp_path / "a.xlsx", A=[[*frame], *cells])):
        assert content(read(source, setups=BOOK / "changeovers.csv", **CALENDAR)) == content(book())


@pytest.mark.parametrize(
    ("cells", "window"),
    [
        (
            "2027-03-23|2027/3/23|23/03/2027|3/23/27|23.03.2027|20270323|23-Mar-27|23-Mar|Tue 3/23/27",
            [120, 144],
        ),
        ("March 23rd, 2027|23 de março de 2027|terça-feira, 23/mar/2027|2027-03-23 00:00:00", [120, 144]),
        ("2027-03-23T14:30|23/03/2027 14h30|Mar 23, 2027 2:30 PM|23 mar 2027 às 14:30:00", [134.5] * 2),
        ("2027-03-22 24:00|2027-03-22 23:59:59|2027-03-23 00:00|120|120 h|5 days", [120] * 2),
        ("1 fev 2027|Feb 1 2027", [-1080, -1056]),
        ("14:30|2:30 pm", [14.5] * 2),
    ],
)
def test_date_as_people_write_it(tmp_path, cells, window):
    for cell in cells.split("|"):
        instance = read(table(tmp_path, "job|p|due", f"A|1|{cell}"), **ALWAYS)
        assert times(instance, "due_start") + times(instance, "due_end") == window, cell


def test_a_day_begins_for_a_release_and_ends_for_a_deadline(tmp_path):
    path = table(tmp_path, "job|p|E|T|release|deadline", "A|1|19 Mar|20 Mar|19 Mar|21 Mar", "B|1||18 Mar||")
    instance = read(path, **ALWAYS)
    found = [times(instance, field)[0] for field in ("due_start", "due_end", "release_date", "deadline")]
    assert (found, instance.deadline[1] > 10**15) == ([24, 72, 24, 96], True)


def test_order_of_day_and_month_is_shown_or_asked_for(tmp_path):
    path = table(tmp_path, "job|p|due|Ordered", "A|1|04/05/2027|01/03/2027")
    assert "give --date-order" in refusal(path, **ALWAYS)
    assert [times(read(path, **ALWAYS, date_order=order), "due_start") for order in ("dmy", "mdy")] == [
        [47 * 24],
        [18 * 24],
    ]
    shown = table(tmp_path, "job|p|due|Ordered", "A|1|04/05/2027|02/27/2027")
    assert times(read(shown, **ALWAYS), "due_start") == [18 * 24]


def test_offsets_go_to_the_plants_wall_clock(tmp_path):
    path = table(tmp_path, "job|p|due", "A|1|2027-03-29T12:00:00Z")  # Berlin's clocks change on the 28th
    assert "--time-zone" in refusal(path, **ALWAYS)
    assert times(read(path, **ALWAYS, time_zone="Europe/Berlin"), "due_end") == [11 * 24 + 14]
    start = pd.Timestamp("2027-03-18", tz="Europe/Berlin")
    frame = pd.DataFrame(
        {"job": ["A"], "p": [pd.Timedelta("26h")], "due": [pd.Timestamp("2027-03-29 12:00Z")]}
    )
    instance = read(frame, start=start, time_unit="h")
    assert times(instance, "due_end") + times(instance, "processing_time") == [11 * 24 + 14, 26]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["A|1|9999-12-31"], "more than 20 years"),
        (["A|1|99991231"], "more than 20 years"),
        (["A|1|30/02/2027"], "no day of the calendar"),
        (["A|1|2027-13-05"], "no day of the calendar"),
        (["A|1|Mar-27"], "is not a date"),
        (["A|1|27/03/23"], "write the year in four digits"),
        (["A|1|Mon 23/03/2027"], "not that day of the week"),
        (["A|1|23/03/2027", "B|1|03/24/2027"], "write all dates alike"),
        (["A|1|23/03/2027", "B|1|ASAP"], "row 3, column C (due): 'ASAP' is not a date"),
        (["A|1|23/03/2027", "B|1|24"], "'24' is not a date"),
        (["A|1|46469"], "spreadsheet's number for a date"),
        (["A|1|23/03/2027", "Subtotal week 12|1|"], "row of totals"),
        (["Week 12||", "A|1|23/03/2027"], "a heading or a note"),
        (["A|99999999|23/03/2027"], "over 200 years"),
    ],
)
def test_doubtful_date_is_refused(tmp_path, rows, message):
    assert message in refusal(table(tmp_path, "job|p|due", *rows), **ALWAYS)


def test_dates_without_a_start_or_a_unit_say_what_to_add():
    assert "--start" in refusal(BOOK / "orders.csv", setups=BOOK / "changeovers.csv")
    assert "give --time-unit" in refusal(
        BOOK / "orders.csv", setups=BOOK / "changeovers.csv", start="2027-03-18"
    )


def test_dates_that_a_spreadsheet_half_converted_are_refused(tmp_path):
    rows = [
        ["job", "p", "due"],
        ["A", time(1, 30), date(2027, 2, 4)],
        ["B", timedelta(hours=26), "23/03/2027"],
    ]
    path = workbook(tmp_path / "a.xlsx", A=rows)
    assert "may have swapped day and month" in refusal(path, **ALWAYS)
    assert times(read(path, **ALWAYS, date_order="dmy"), "processing_time") == [1.5, 26]


def test_time_of_day_and_unit_may_stand_in_the_next_column(tmp_path):
    rows = [
        ["job", "Duration", "Unit", "Due date", "Due time"],
        ["A", 1.125, "h", datetime(2027, 3, 19), time(14)],
    ]
    instance = read(
        workbook(tmp_path / "a.xlsx", A=[*rows, ["B", 45, "min", date(2027, 3, 19)]]),
        **ALWAYS,
        resolution="30s",
    )
    assert (times(instance, "processing_time"), times(instance, "due_end")) == ([1.125, 0.75], [38, 48])


@pytest.mark.parametrize(
    ("header", "cells", "minutes"),
    [
        ("p", "1:20", 80),
        ("p", "1h20", 80),
        ("p", "80 min", 80),
        ("p", "0 days 01:20:00", 80),
        ("p", "1.33333333333333", 80),
        ("p", "0.666666666666667", 40),
        ("Duration (min)", "20", 20),
        ("Duration (days)", "0.5", 240),
        ("Run hours", "2", 120),
        ("quantity|rate", "100|300", 20),
        ("Qty|Speed (pcs/min)", "100|5", 20),
        ("Qty|Speed (bpm)", "100|5", 20),
        ("Qty|UPH", "100|300", 20),
        ("Qty|Rate (min/pc)", "100|5", 500),
        ("Qty|Run time per unit (s)", "100|12", 20),
        ("Batches|Hours per batch", "3|0.5", 90),
        ("Quantity (kg)|kg/h", "50|150", 20),
        ("p|quantity|rate", "1|100|300", 60),
    ],
)
def test_processing_time_is_exact(tmp_path, header, cells, minutes):
    instance, notes = read_noting(table(tmp_path, f"job|{header}|due", f"A|{cells}|1"), **CALENDAR)
    assert instance.processing_time[0] * 60 == minutes * instance.time_scale
    assert "rounded" not in notes


def test_units_may_have_a_row_of_their_own(tmp_path):
    path = table(tmp_path, "job|Qty|Speed|Setup|due", "|pcs|[pcs/min]|min|", "A|300|10|15|2027-03-19")
    instance = read(path, start="2027-03-18", time_unit="h")
    assert times(instance, "processing_time") + times(instance, "initial_setup") == [0.5, 0.25]


def test_rounding_is_on_the_safe_side_and_warned_of(tmp_path):
    path = table(tmp_path, "job|quantity|rate|due|release|deadline", "A|100|7|20.4|0.1|30.9")
    instance, notes = read_noting(path, time_unit="h", resolution="1h")
    assert [
        times(instance, field) for field in ("processing_time", "due_end", "release_date", "deadline")
    ] == [
        [15],
        [20],
        [1],
        [30],
    ]
    assert "rounded to steps of 60 min" in notes
    assert times(read(path), "processing_time") == [100 / 7]


def test_costs_and_setups_are_converted(tmp_path):
    jobs = table(tmp_path, "job|p (h)|due (h)|Late cost per day|alpha ($/min)", "A|1|0|100|2", "B|1|0|50|0")
    setups = save(tmp_path / "s.csv", "Changeovers in minutes\n,A,B\nA,0,20\nB,1:00:00,0")
    instance = read(jobs, setups=setups, setup_cost_rate=10, **CALENDAR)
    assert (instance.earliness_cost[0] / instance.rate_scale, times(instance, "setup")[0]) == (
        120,
        [0, 1 / 3],
    )
    assert psumaa.Schedule(instance, [0, 1]).cost == pytest.approx(100 / 8 + 50 / 8 * 7 / 3 + 10 / 3)


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("quantity|rate", "5|0", "column C (rate): the rate is 0"),
        ("quantity|rate", "0|5", "delete the row"),
        ("Qty (t)|Rate (m/h)", "5|5", "count different things"),
        ("Qty|Rate (1000/h)", "5|5", "count different things"),
        ("Qty|Rate (per shift)", "5|5", "goes by shift"),
        ("Qty|Rate ($/h)", "5|5", "no column processing_time"),
        ("Qty|rate|Late cost (per unit per day)", "5|5|1", "for each piece"),
        ("Duration (min)", "1:30", "h:mm or m:ss"),
        ("Duration (mm:ss)", "1.5", "does not have the form that its header names"),
        ("p|Weight", "1|1200", "--column tardiness_cost=Weight"),
    ],
)
def test_doubtful_amount_is_refused(tmp_path, header, cells, message):
    assert message in refusal(table(tmp_path, f"job|{header}|due", f"A|{cells}|1"), **CALENDAR)


def test_a_day_needs_a_known_length(tmp_path):
    path = table(tmp_path, "job|p (days)|due", "A|1|1")
    assert "there is no calendar" in refusal(path, time_unit="h")
    assert "differ in length" in refusal(path, **ALWAYS, shifts="Mon-Fri 8-17; Sat 8-12")
    assert times(read(path, **ALWAYS, shifts="Mon-Fri 22:00-06:00"), "processing_time") == [8]
