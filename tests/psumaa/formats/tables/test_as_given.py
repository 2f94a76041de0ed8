"""All that a table gives is used, or named as unused, or asked about; and each advice leads to the answer."""

import random
from datetime import date, time
from itertools import pairwise, permutations

import pandas as pd
import pytest

import psumaa
from tests.naive import optimum_by_permutations
from tests.psumaa.formats.samples import (
    INPUTS,
    advised,
    by_flags,
    content,
    following,
    read,
    read_noting,
    save,
    times,
    typed_rows,
    workbook,
)

LAYOUTS, PLANNER = INPUTS / "tables/layouts", INPUTS / "tables/planner"
WEEK = "--start '2027-03-22 06:00' --shifts 'Mon-Fri 06:00-22:00' --time-unit h"
ALWAYS = "--start 2027-03-22 --time-unit h"
COLOURS = "Order,Colour,p,d\nA,White,1,9\nB,Red,1,9\nC,White,1,9"
CHANGES = [[0, 2, 0], [6, 0, 6], [0, 2, 0]]


def optimum(instance):
    return instance.user_cost(optimum_by_permutations(instance))


def minutes(instance, field):
    return pytest.approx((getattr(instance, field) * 60 / instance.time_scale).ravel().tolist())


def question(path, flags):
    with pytest.raises(psumaa.InputError) as caught:
        by_flags(path, flags)
    return str(caught.value)


@pytest.fixture
def sheet(tmp_path, monkeypatch):
    """Saves a table, with `|` between its cells, in the current folder."""
    monkeypatch.chdir(tmp_path)

    def saved(*rows, name="a.csv"):
        return save(tmp_path / name, "\n".join(rows).replace("|", "\t")).name

    return saved


@pytest.mark.parametrize(
    ("name", "flags", "cost"),
    [
        ("pattern-rules.csv", "--setups pattern-rules-changes.csv", 0),
        ("pattern-rules.csv", "--setups pattern-rules-changes.csv --skip-unused-setups", 0),
        ("legend-sheet.xlsx", "", 16),
        ("jobs-across.csv", "", 60),
        ("jobs-across.xlsx", "", 60),
        ("long-floats.csv", "", 107.37),
        ("top-labels.csv", "--setups top-labels-matrix.csv", 39),
        ("no-due.csv", "--setups no-due-changes.csv --setup-cost-rate 1", 16),
        ("no-due.csv", "--setups no-due-changes.csv --setup-costs no-due-changes.csv", 16),
    ],
)
def test_layout_has_its_known_cost(monkeypatch, name, flags, cost):
    monkeypatch.chdir(LAYOUTS)
    instance, notes = by_flags(name, flags)
    assert round(optimum(instance), 2) == cost
    assert ("rounded to 4 decimals" in notes) == (name == "long-floats.csv")


@pytest.mark.parametrize(
    ("name", "advice", "field", "expected"),
    [
        ("slot", [], "due_start", [120, 420, 720]),
        ("slot", [], "due_end", [360, 480, 720]),
        ("tonnes", [], "processing_time", [480, 240]),
        ("hours-dot-minutes", [], "processing_time", [90, 165]),
        ("remaining", [], "processing_time", [120, 120]),
        ("cavities", ["--ignore-column", "--ignore-column"], "processing_time", [600, 300]),
        ("cavities", ["--column", "--column"], "processing_time", [728, 361]),  # 600 / 0.97 / 0.85
    ],
)
def test_planners_file_gives_its_times(name, advice, field, expected):
    instance = following(PLANNER / f"{name}.csv", WEEK + " --time-zone Europe/Berlin", *advice)
    assert expected == minutes(instance, field)


@pytest.mark.parametrize(
    ("path", "flags", "order", "cost"),
    [
        (
            LAYOUTS / "finish-soonest.csv",
            f"--setups {LAYOUTS}/no-due-changes.csv --objective makespan",
            None,
            62,
        ),
        (LAYOUTS / "must-follow.csv", "", None, 12),
        (PLANNER / "operations.csv", WEEK, ["B/10", "A/10", "A/20"], 50),
        (PLANNER / "frozen.csv", WEEK, ["A", "B", "C"], 2),
        (PLANNER / "status.csv", f"{WEEK} --setups {PLANNER}/colours.csv", ["B", "C"], 0),
        (PLANNER / "priority.csv", f"{WEEK} --map Priority:urgent=100,low=1", ["B", "A"], 4),
    ],
)
def test_rules_give_their_known_plan(path, flags, order, cost):
    instance = by_flags(path, flags)[0]
    assert optimum(instance) == cost
    if order:
        assert psumaa.Schedule(instance, map(instance.labels.index, order)).cost == cost


def test_running_job_has_its_last_hours_first():
    instance = by_flags(PLANNER / "status.csv", f"{WEEK} --setups {PLANNER}/colours.csv")[0]
    rows = psumaa.Schedule(instance, [0, 1]).rows()
    assert [(row["job"], row["start"], row["end"]) for row in rows] == [("B", 0, 2), ("C", 4, 8)]
    assert not psumaa.check(instance, [1, 0], [0, 10 * instance.time_scale]).feasible


def test_what_cannot_be_used_is_named():
    assert "give --objective makespan" in by_flags(LAYOUTS / "finish-soonest.csv", "")[1]
    assert "give --map 'Priority:Low=N,URGENT=N'" in by_flags(PLANNER / "priority.csv", WEEK)[1]


def test_each_of_several_setup_tables_counts(monkeypatch, tmp_path):
    monkeypatch.chdir(PLANNER)
    flags, tables = f"{WEEK} --setups colours.csv --setups materials.csv", ["colours.csv", "materials.csv"]
    summed = following("two-attributes.csv", flags, "--combine-setups sum")
    longest = following("two-attributes.csv", flags, "--combine-setups max")
    assert minutes(summed, "setup") == [0, 130, 120, 80, 0, 120, 30, 60, 0]
    assert minutes(longest, "setup") == [0, 90, 120, 60, 0, 60, 30, 40, 0]
    keywords = {"start": "2027-03-22 06:00", "shifts": "Mon-Fri 06:00-22:00", "time_unit": "h"}
    frames = [tables[0], pd.read_csv(tables[1])]
    assert content(read("two-attributes.csv", setups=frames, combine_setups="sum", **keywords)) == content(
        summed
    )
    sheets = {name[:-4]: typed_rows(PLANNER / name) for name in ("two-attributes.csv", *tables)}
    book = workbook(tmp_path / "a.xlsx", **sheets)
    assert content(following(book, WEEK, "--combine-setups sum")) == content(summed)


def test_tables_with_the_same_labels_go_by_the_column_that_they_name(sheet):
    jobs = sheet("job|Top|Base|Setup|p|d", "A|red|blue|1|1|1", "B|blue|blue|1|1|1", "C|blue|red|1|1|1")
    sheet("from|red|blue", "red|0|10", "blue|20|0", name="top.csv")
    sheet("from|red|blue", "red|0|100", "blue|200|0", name="s.csv")
    flags = "--setups top.csv --setups s.csv --combine-setups sum"
    assert "from_Top or from_Base" in question(jobs, flags)
    sheet("from_Base|red|blue", "red|0|100", "blue|200|0", name="s.csv")
    assert by_flags(jobs, flags)[0].setup.tolist() == [[0, 11, 211], [21, 0, 201], [121, 101, 0]]


def test_one_table_of_two_attributes_is_asked_about(sheet):
    rows = ["from_Colour|to|setup", "*|*|1", "Black|Red|5", "Red|White|5", "PP|ABS|2", "ABS|PP|3"]
    assert "a value of 'Material'" in question(
        PLANNER / "two-attributes.csv", f"{WEEK} --setups {sheet(*rows)}"
    )


def test_only_goes_with_a_standing_table():
    instance, _ = by_flags(
        PLANNER / "orders.csv", f"{WEEK} --setups {PLANNER}/colours.csv --only Colour=White"
    )
    assert (instance.labels, instance.setup.any()) == (("C", "D"), False)


def test_x_in_the_start_row_forbids_that_first_job(tmp_path):
    instance, _ = by_flags(PLANNER / "orders.csv", f"{WEEK} --setups {PLANNER}/colours-black-now.csv")
    for held in (instance, read(psumaa.write(instance, tmp_path / "a.json")[0])):
        firsts = set()
        for order in permutations(range(4)):
            try:
                firsts.add(psumaa.Schedule(held, order).rows()[0]["job"])
            except psumaa.ScheduleError:
                assert order[0] > 1 or (0, 2) in pairwise(order) or (0, 3) in pairwise(order)
        assert firsts == {"A", "B"}


@pytest.mark.parametrize("seed", range(5))
def test_barring_first_jobs_changes_no_other_sequences_cost(sheet, seed):
    rng = random.Random(seed)
    rows = [f"{job}|{rng.randint(1, 9)}|{rng.randint(0, 40)}|{rng.randint(0, 20)}|2|3" for job in "ABCD"]
    jobs, flags = sheet("job|p|d|r|alpha|beta", *rows), "--setups s.csv"
    sheet("from|to|setup", "*|*|3", "start|*|2", name="s.csv")
    free = by_flags(jobs, flags)[0]
    sheet("from|to|setup", "*|*|3", "start|*|X", "start|B|2", name="s.csv")
    best = min(psumaa.Schedule(free, (1, *order)).cost for order in permutations((0, 2, 3)))
    assert optimum(by_flags(jobs, flags)[0]) == best


@pytest.mark.parametrize(
    "rows",
    [
        ["from|Blue|White|Green|Red", "Blue|0|1|1|1", "White|1|0|1|2", "Green|1|1|0|1", "Red|1|6|1|0"],
        ["|Blue|White|Red", "Blue|-||", "White||-|2", "Red|X|6|-"],
        ["Blue|White|Red", "0|1|1", "1|0|2", "1|6|0"],
        ["White|Red", "-|2", "6|-"],
        ["Changeovers", "White|Red", "|2", "6"],
        ["White|0|2", "Red|6|0"],
        ["# Source: ERP", "White|Red", "0|2", "6|0"],
        ["Changeovers|Source: ERP", "|White|Red", "White|0|2", "Red|6|0"],
        ["Red|White|Blue|from \\ to", "1|1|0|Blue", "2|0|1|White", "0|6|1|Red"],
        ["Blue|0|1|1", "White|1|0|2", "Red|1|6|0"],
        ["White|Red|Blue", "White|0|2|1", "Red|6|0|1", "Blue|1|1|0"],
        ["von \\ nach|White|Red", "White|0|2", "Red|6|0"],
        ["nach \\ von|White|Red", "White|0|6", "Red|2|0"],
        ["from|to|setup", "Blue|Red|9", "White|Red|2", "Red|White|6", "Red|Blue|"],
        ["from|to|setup", "Nuts|*|60", "White|Red|2", "*|*|6"],
        ["from|to|setup", "W*|*|2", "*|*|6"],
        ["from|to|setup", "*|*|9", "*e*|*|6", "*ite|R??|2"],
        ["from|to|setup", "*|Red|9", "White|Red|2", "R*|*|6", "Gr*|*|1"],
        ["|W*|R*", "W*|0|2", "R*|6|0"],
        ["Von|Nach|Rüstzeit", "White|Red|2", "Red|White|6"],
        ["from|to|setup", *(f"P{n}|P{n + 1}|1" for n in range(40)), "White|Red|2", "Red|White|6"],
        [
            "|".join(["", *(f"P{n}" for n in range(40)), "White", "Red"]),
            *(f"P{n}" + "|1" * 42 for n in range(40)),
            "White" + "|1" * 40 + "|0|2",
            "Red" + "|1" * 40 + "|6|0",
        ],
    ],
    ids=lambda rows: " ".join(rows)[:50],
)
@pytest.mark.parametrize("column", ["Colour", "Family"])
def test_standing_tables_patterns_and_missing_labels_agree(sheet, rows, column):
    jobs, setups = sheet(COLOURS.replace("Colour", column)), sheet(*rows, name="s.csv")
    instance, notes = by_flags(jobs, f"--setups {setups}")
    assert (instance.setup.tolist(), instance.initial_setup.any()) == (CHANGES, False)
    assert ("no job has 'Blue'" in notes) == ("Blue" in "".join(rows))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["from|White|Blue", "White|0|1", "Blue|1|0"], "no setup from Colour 'White' to 'Red'"),
        (["from|White|Red", "White|0|", "Red|6|0"], "row 2, column C (Red): the cell is empty"),
        (["from|to|setup", "Whtie|Red|2", "*|*|6"], "if it is meant for 'White'"),
        (["from|to|setup", "%hite|Red|2", "*|*|6"], "as a pattern with *"),
        (["from|to|setup", "White, Cream|Red|2", "*|*|6"], "if it is meant for 'White'"),
        (["from|to|setup", "W*|*|2", "*|R*|3", "*|*|6"], "two setups, by way of *"),
        (["from|to|setup", "W*|Red|2", "*te|Red|3", "*|*|6"], "two setups, by way of *"),
        (["from|to|setup", "White|not White|2", "*|*|6"], "if it is meant as a rule"),
        (["from|to|setup", "W.*|R.*|2", "*|*|6"], "if it is meant as a rule"),
        (["from|to|setup", "same|same|1", "*|*|6"], "if it is meant as a rule"),
        (["from|to|Setup (shifts)", "White|Red|1", "Red|White|2"], "go by shifts"),
        (["from|to|setup", "White|#N/A|1", "*|*|2"], "error value"),
    ],
)
def test_doubtful_standing_table_is_asked_about(sheet, rows, message):
    assert message in question(sheet(COLOURS), "--setups " + sheet(*rows, name="s.csv"))


def test_numbers_as_labels_are_not_taken_for_the_wrong_column(sheet):
    matrix = ["|1|2|3", "1|0|2|4", "2|6|0|5", "3|7|8|0"]
    jobs, flags = sheet("job|Product|p|d", "1|3|1|1", "2|1|1|1"), "--setups " + sheet(*matrix, name="s.csv")
    assert "from_job or from_Product" in question(jobs, flags)
    sheet("from_Product" + matrix[0], *matrix[1:], name="s.csv")
    assert by_flags(jobs, flags)[0].setup.tolist() == [[0, 7], [4, 0]]
    sheet("|0|1|2", "0|0|2|4", "1|0|0|5", "2|0|8|0", name="s.csv")
    assert "name it start" in question(sheet("job|p|d", "1|1|1", "2|1|1"), flags)
    sheet(*matrix, name="s.csv")
    assert "give them a column job" in question(
        sheet("p|d|Status", "1|1|a", "1|1|b", "1|1|b"), flags + " --only Status=b"
    )


def test_matrix_without_labels_is_in_the_jobs_order(sheet):
    jobs, setups = sheet("job|p|d", "A|1|1", "B|1|1", "C|1|1"), sheet("0|2|0", "6|0|6", "0|2|0", name="s.csv")
    instance, notes = by_flags(jobs, f"--setups {setups}")
    assert (instance.setup.tolist(), "taken as 'A', 'B', 'C'" in notes) == (CHANGES, True)


@pytest.mark.parametrize(
    "rows",
    [
        ["from|to|Time|Unit", "White|Red|90|min", "Red|White|2|h"],
        ["from|to|Setup (h.mm)", "White|Red|1.30", "Red|White|2"],
        ["from \\ to (h:mm)|White|Red", "White|-|1:30", "Red|2:00|-"],
        ["Rüstzeiten in Minuten", "|White|Red", "White|0|90", "Red|120|0"],
        ["min|White|Red", "White|0|90", "Red|120|0"],
    ],
)
def test_setups_unit_wherever_it_stands(sheet, rows):
    instance, _ = by_flags(sheet(COLOURS), "--time-unit h --setups " + sheet(*rows, name="s.csv"))
    assert instance.setup[[0, 1], [1, 0]].tolist() == [1.5 * instance.time_scale, 2 * instance.time_scale]


@pytest.mark.parametrize(
    ("header", "cells", "advice", "expected"),
    [
        ("Qty (t)|Rate (kg/h)", "3|1500", [], 120),
        ("Quantity (kg)|Throughput (t/h)", "3000|1.5", [], 120),
        ("Quantity|Rate", "3 t|1500 kg/h", [], 120),
        ("Qty|Rate (tph)|Unit", "3000|1.5|kg", [], 120),
        ("Qty|Qty unit|Rate|Rate unit", "3|TO|25|kg/min", [], 120),
        ("Qty|Units|Speed (m/min)", "1.2|km|10", [], 120),
        ("Qty (lb)|kg/h", "1000|453.59237", [], 60),
        ("Qty (hl)|Rate (l/h)", "30|1500", [], 120),
        ("Qty (m³)|Rate (l/min)", "3|25", [], 120),
        ("Qty (000s)|Rate (pcs/h)", "3|1500", [], 120),
        ("Qty (pcs)|Minutes per 1000", "3000|40", [], 120),
        ("Qty (pcs)|Time (min/100 pcs)", "3000|4", [], 120),
        ("Qty|UoM|Speed (bottles/min)", "100|dozen|10", [], 120),
        ("Qty|UoM|Rate (pcs/h)", "200|EA|100", [], 120),
        ("Qty|UoM|Rate", "200|reels|100", [], 120),
        ("Menge|Einheit|Leistung (kg/Std)", "3|t|1500", [], 120),
        ("Cantidad (kg)|Velocidad (t/hora)", "3000|1,5", [], 120),
        ("Quantité|Cadence (pièces par heure)", "200|100", [], 120),
        ("Qty|Weight (kg)|Rate (kg/h)", "7|3000|1500", ["--column quantity"], 120),
        ("Qty|Batches|Hours per batch", "700|4|0.5", ["--column quantity"], 120),
        ("Qty|Measure|Rate (kg/h)", "3.0E+00|t|1500", [], 120),
        ("Qty|Size|Rate (pcs/h)", "200|L|100", [], 120),
        ("Qty|Rate (kg/h)|Grade|Days left|Yield strength|Frozen", "200|100|T|3|250|no", [], 120),
        ("Length (m)|Speed (m/min)", "1200|10", [], 120),
        ("Weight (t)|Rate (kg/h)", "3|1500", [], 120),
        ("Qty|Unit weight (kg)|Rate (kg/h)", "3000|5|1500", ["--ignore-column"], 120),
        ("Dauer (Std)", "2", [], 120),
        ("Run time (hh.mm)", "1.3", [], 90),
        ("Duração (h,min)", "1,05", [], 65),
        ("Duration (HHMM)", "0130", [], 90),
        ("Time (h:mm)", "1:30", [], 90),
        ("Duration (mm:ss)", "90:00", [], 90),
        ("Duration", "1 h 30 min", [], 90),
        ("Duration|Setup|Unit", "90|0|min", [], 90),
        ("Unit|Duration", "min|90", [], 90),
        ("Qty|Cycle (m:ss)", "120|0:45", [], 90),
        ("Qty|Cycle time", "60|1 min 30 s", [], 90),
        ("Qty|Cycle time", "9000|1.4 s/pc", [], 210),
        ("Qty|Cycle (s)|Cav.", "481|60|4", [], 121),
        ("Stückzahl|Zykluszeit (s)|Kavitäten", "480|60|4", [], 120),
        ("Qty|Shots/h|Parts per shot", "480|60|4", [], 120),
        ("Qty|Speed (sheets/h)|No. up", "8000|1000|4", ["--column cavities"], 120),
        ("Qty|Rate (pcs/h)|Cavities", "200|100|4", ["--ignore-column"], 120),
        ("Qty|Cycle time|Batch size", "700|0.5|200", ["--column cavities"], 120),
        ("Qty|Rate|Efficiency", "160|100|0.8", ["--column"], 120),
        ("Qty|Rate|OEE %", "160|100|80", ["--column"], 120),
        ("Qty|Rate|Yield", "80|100|80%", ["--column"], 60),
        ("Qty|Rate|Waste (%)", "190|100|5", ["--column"], 120),
        ("Qty|Open qty|Rate", "900|200|100", [], 120),
        ("Remaining qty|Rate", "200|100", [], 120),
        ("Qty|Balance|Rate", "900|200|100", ["--column"], 120),
        ("Qty (t)|Produced|Rate (kg/h)", "4|1|1500", [], 120),
        ("Qty|Remaining qty|Hours", "1000|200|10", ["--column"], 120),
        ("Hours|% complete", "10|80", ["--column"], 120),
        ("Hours|Remaining hours", "10|2", [], 120),
        ("Hours|Qty|Scrap %|Cavities", "2|100|3|4", [], None),
    ],
)
def test_processing_time_from_all_that_bears_on_it(sheet, header, cells, advice, expected):
    path = sheet(f"job|{header}|due|alpha|beta", f"A|{cells}|2027-03-23|1|1")
    if expected is None:
        assert "ignored the columns" in by_flags(path, ALWAYS)[1]
    else:
        assert [expected] == minutes(following(path, ALWAYS, *advice), "processing_time")


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("Qty|UoM|Rate (kg/h)", ["3|drums|100"], "count different things"),
        ("Qty|UoM|Rate (pcs/h)", ["3|Paletten|100"], "count different things"),
        ("Qty (cases)|Speed (bottles/min)", ["3|100"], "count different things"),
        ("Qty|UoM|Rate", ["3|t|100", "3|kg|100"], "count different things"),
        ("Qty (tons)|Rate (lb/h)", ["3|100"], "count different things"),
        ("Qty|Minutes per 1000", ["3|100"], "as in Qty (pcs)"),
        ("Qty|Rate", ["3|2 min/pc"], "--column unit_time=Rate"),
        ("Qty|Rate (pcs/8h)", ["3|100"], "goes by 8h"),
        ("Qty|Rate", ["3|100 pcs/shift"], "shift"),
        ("Duration (1/100 h)", ["150"], "goes by 1/100 h"),
        ("Duration (h.mm)", ["1.75"], "does not have the form"),
        ("Duration|Unit", ["3|h", "2|shifts"], "'2 shifts' is not a number"),
        ("p|Late cost (€/h)|Holding cost ($/h)", ["1|1|1"], "one currency"),
        ("p|Late cost (k€/h)|Holding cost (€/h)", ["1|1|1"], "one currency"),
        ("p|Late cost (% per day)", ["1|1"], "one currency"),
        ("p|Late cost (per month)", ["1|1"], "goes by month"),
        ("p|Qty|Late cost (per piece)", ["1|5|1"], "for each piece"),
        ("p|Locked", ["1|maybe"], "neither yes nor no"),
        ("p|Family", ["1|#N/A"], "error value"),
    ],
)
def test_doubtful_unit_is_asked_about(sheet, header, rows, message):
    path = sheet(f"job|due|{header}", *(f"J{job}|2027-03-23|{row}" for job, row in enumerate(rows)))
    assert message in question(path, ALWAYS)


def test_hours_that_look_like_minutes_are_warned_of(sheet):
    assert "write (h.mm)" in by_flags(sheet("job|Hours|d", "A|1.30|5", "B|2.45|5"), "--time-unit h")[1]
    assert "h.mm" not in by_flags(sheet("job|Hours|d", "A|1.25|5", "B|2.50|5"), "--time-unit h")[1]


@pytest.mark.parametrize(("header", "cell"), [("Late cost", "48 €/day"), ("Late fee per day", "48")])
def test_cost_by_the_day(sheet, header, cell):
    instance, _ = by_flags(sheet(f"job|p|d|{header}", f"A|1|0|{cell}"), ALWAYS)
    assert psumaa.Schedule(instance, [0]).cost == 2


@pytest.mark.parametrize(
    ("header", "cells", "window"),
    [
        ("Due", "2027-03-23 08:00-12:00", [32, 36]),
        ("Due", "2027-03-23 08:00-10:00", [32, 34]),
        ("Due", "23/03/2027 8:00 - 12:00", [32, 36]),
        ("Due", "23.03.2027 08:00\u201312:00 Uhr", [32, 36]),
        ("Due", "Mar 23, 2027 8am-12pm", [32, 36]),
        ("Entrega", "23/03/2027 8h às 12h", [32, 36]),
        ("Due", "23.03.2027 8.00-12.00 Uhr", [32, 36]),
        ("Due", "23.03.2027 14 Uhr", [38, 38]),
        ("Due", "2027-03-23T08:00-12:00", [32, 36]),
        ("Due", "2027-03-23 8-12", [32, 36]),
        ("Due", "2027-03-23 22:00..06:00", [46, 54]),
        ("Due", "2027-03-23 00:00-06:00", [24, 30]),
        ("Due", "08:00-12:00", [8, 12]),
        ("Delivery window", "2027-03-23..2027-03-24", [24, 72]),
        ("Due", "23/03/2027 - 24/03/2027", [24, 72]),
        ("Due", "2027-03-23 08:00 to 2027-03-24 12:00", [32, 60]),
        ("Due date|Slot", "2027-03-23|08:00-12:00", [32, 36]),
        ("Due date|Customer|Time window", "2027-03-23|Ana|8h-12h", [32, 36]),
        ("Delivery date|From|To", "2027-03-23|08:00|12:00", [32, 36]),
        ("Delivery date|Window start|Window end", "2027-03-23|08:00|12:00", [32, 36]),
        ("Due", "2027-03-23T08:00-03:00", [36, 36]),
        ("Due", "2027-03-23 08:00:00-03:00", [36, 36]),
        ("Due", "2027-03-23 08:00+01:00", [32, 32]),
        ("Liefertermin", "Di, 23. März 2027", [24, 48]),
        ("Termin", "23.03.", [24, 48]),
        ("Fecha de entrega", "23 de marzo de 2027", [24, 48]),
        ("Échéance", "mardi 23 mars 2027", [24, 48]),
    ],
)
def test_due_window_as_people_write_it(sheet, header, cells, window):
    instance, _ = by_flags(sheet(f"job|p|{header}", f"A|1|{cells}"), ALWAYS + " --time-zone Europe/Berlin")
    assert times(instance, "due_start") + times(instance, "due_end") == window


def test_slot_or_offset(sheet):
    path = sheet("job|p|Due", "A|1|2027-03-23 14:00-03:00")
    assert times(by_flags(path, ALWAYS + " --time-zone America/Sao_Paulo")[0], "due_end") == [38]
    assert "a slot as 22:00..06:00" in question(path, ALWAYS + " --time-zone Europe/Berlin")
    assert "is a span of time" in question(sheet("job|p|d|r", "A|1|9|2027-03-23 08:00-12:00"), ALWAYS)
    instance, _ = by_flags(
        sheet("job|p|d", "A|1|2027-03-24 00:30"), ALWAYS + " --closed '2027-03-23 10:00-14:00'"
    )
    assert times(instance, "due_end") == [44.5]
    assert "--start" in question(path, "--start '2027-03-22 06:00-22:00'")


@pytest.mark.parametrize(
    ("cell", "days"), [("27-03-26", 4), ("27/04/02", 11), ("27.03.31", 9), ("27-Mar-26", 4)]
)
def test_two_digit_year_may_come_first(sheet, cell, days):
    path = sheet("job|p|d", f"A|1|{cell}")
    assert times(following(path, ALWAYS, "--date-order ymd"), "due_start") == [24 * days]


def test_two_digit_year_that_is_last(sheet):
    assert times(by_flags(sheet("job|p|d", "A|1|26-03-27"), ALWAYS)[0], "due_start") == [96]
    assert times(following(sheet("job|p|d", "A|1|27-03-26"), ALWAYS, "--date-order dmy"), "due_start") == [
        -360 * 24
    ]


@pytest.mark.parametrize(
    "rows",
    [
        ["Week 12", "Job|A|B", "Duration|3|4", "Due date|5|6"],
        ["|A|B", "p|3|4", "d|5|6"],
        ["p_j|3|4", "d_j|5|6"],
        ["job|Unit|A|B", "p|min|3|4", "d|min|5|6"],
        ["||", "|Tarefa|A|B", "|Duração|3|4", "|Cliente|Ana|Rui", "|Prazo|5|6"],
    ],
)
def test_jobs_in_columns(sheet, rows):
    instance, _ = by_flags(sheet(*rows), "")
    assert (instance.processing_time.tolist(), instance.due_end.tolist()) == ([3, 4], [5, 6])


def test_error_in_jobs_in_columns_has_the_files_place(sheet):
    assert "a.csv, row 3, column C (d): 'soon'" in question(sheet("job|A|B", "p|3|4", "d|5|soon"), "")


def test_other_sheets_are_named_and_not_taken_for_tables(tmp_path):
    jobs = [["job", "family", "p", "d"], ["A", "x", 3, 5], ["B", "y", 4, 6]]
    others = {
        "Read me": [["Column", "Meaning"], ["job", "its name"], ["p", "hours"], ["d", "due"], ["from", "to"]],
        "Template": [["job", "family", "p", "d"]],
        "Families": [["family", "Price", "Stock"], ["x", 3, 4], ["y", 5, 6]],
        "Last plan": [["Order", "Kind", "Begin"], ["A", "x", 0], ["B", "y", 3]],
    }
    instance, notes = read_noting(workbook(tmp_path / "a.xlsx", **others, Jobs=jobs))
    assert (instance.labels, instance.setup.any()) == (("A", "B"), False)
    assert all(f"sheet {title!r}: ignored" in notes for title in others)


def test_typed_slot_beside_a_typed_date(tmp_path):
    rows = [["job", "p", "Due date", "From", "To"], ["A", 1, date(2027, 3, 23), time(8), time(12)]]
    instance, _ = by_flags(workbook(tmp_path / "a.xlsx", A=rows), ALWAYS)
    assert times(instance, "due_start") + times(instance, "due_end") == [32, 36]


@pytest.mark.parametrize(
    ("cell", "value"),
    [("0.30000000000000004", 0.3), ("1234567.123456789", 1234567.1235), ("0.000123456789012", 0.0001235)],
)
def test_long_float_is_rounded_with_a_warning(tmp_path, cell, value):
    for name, text in (("a.csv", f"job,p,d\nA,{cell},0"), ("a.dat", f"1\n1 {cell} 0 0 1 1\n0")):
        instance, notes = read_noting(save(tmp_path / name, text))
        assert (times(instance, "processing_time"), "rounded" in notes) == ([value], True)


def test_no_due_dates(sheet):
    setups = f"--setups {LAYOUTS}/no-due-changes.csv"
    assert optimum(following(LAYOUTS / "no-due.csv", setups, "--setup-cost-rate")) == 16
    path = sheet("job|p|Wanneer", "mint|1|5", "lime|1|3")
    assert "--column due_date=HEADER" in question(path, setups + " --setup-cost-rate 1")
    assert optimum(following(path, setups + " --setup-cost-rate 1", "--ignore-column")) == 6
    sheet("from|to|setup|setup cost", "*|*|1|7", name="s.csv")
    assert optimum(by_flags(sheet("job|p", "A|1", "B|1"), "--setups s.csv")[0]) == 7


@pytest.mark.parametrize(
    "flag",
    [
        "--time-zone UTC",
        "--date-order dmy",
        "--skip-unused-setups",
        "--combine-setups sum",
        "--ignore-column Zz",
    ],
)
def test_flag_without_effect_is_named(sheet, flag):
    path = sheet("job|p|d", "A|1|1")
    assert "no effect" not in by_flags(path, "")[1]
    assert f"a.csv: {flag.split()[0]} " in by_flags(path, flag)[1]


@pytest.mark.parametrize(
    ("rows", "advice", "field", "expected"),
    [
        (["job|p|d|Arrival", "A|1|9|4"], "--column", "release_date", [4]),
        (["job|p|Due date (hard)", "A|1|9"], "--column", "deadline", [9]),
        (["job|p|d|Cleaning cost", "A|1|9|4"], "--column", "initial_setup_cost", [4]),
        (["job|Qty|Rate|Cycle|d", "A|8|2|3|9"], "--column rate", "processing_time", [4]),
        (["job|Qty|Rate|Cycle|d", "A|8|2|3|9"], "--column unit_time", "processing_time", [24]),
        (["job|p|d|Line", "A|1|9|L1", "B|2|9|L2"], "--only", "processing_time", [1]),
        (["job|p|d|Line", "A|1|9|L1", "B|2|9|L2"], "--ignore-column", "processing_time", [1, 2]),
        (["job|p|d|Priority", "A|1|9|4"], "--ignore-column", "tardiness_cost", [1]),
        (["job|p|d|Delay", "A|1|9|4"], "--ignore-column", "tardiness_cost", [1]),
        (["job|p|d", "A|1,200|9"], "--decimal point", "processing_time", [1200]),
        (["job|p|d", "A|1,200|9"], "--decimal comma", "processing_time", [1.2]),
        (["job|p|d", "A|30 min|9"], "--time-unit s", "processing_time", [1800]),
    ],
)
def test_advice_of_an_error_leads_to_the_right_value(sheet, rows, advice, field, expected):
    assert times(following(sheet(*rows), "", advice), field) == expected


@pytest.mark.parametrize(
    ("rows", "advice", "expected"),
    [
        (["job|Qty|Run time|d", "A|8|2|9"], "--column", [16]),
        (["job|p|d|Status", "A|1|9|Open", "B|2|9|TECO"], "--map", [1]),
    ],
)
def test_advice_of_a_warning_leads_to_the_right_value(sheet, rows, advice, expected):
    flag = advised(by_flags(sheet(*rows), "--time-unit h")[1], advice)
    assert times(by_flags("a.csv", f"--time-unit h {flag}")[0], "processing_time") == expected


@pytest.mark.parametrize(
    ("advice", "setup", "first"), [("--combine-setups", 7, 4), ("--ignore-column", 3, 0), ("--column", 3, 4)]
)
def test_own_setup_beside_a_table(sheet, advice, setup, first):
    jobs = sheet("job|p|d|Setup|alpha|beta", "A|1|9|4|1|1", "B|1|9|4|1|1")
    instance = following(jobs, "--setups " + sheet("from|to|setup", "*|*|3", name="s.csv"), advice)
    assert (instance.setup[0, 1], instance.initial_setup[0]) == (setup, first)
