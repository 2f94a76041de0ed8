"""Tables that can be read in two ways: what shows which, and that a message's advice is right."""

import io
import re
import shlex
import zipfile

import openpyxl
import pytest

import psumaa
from tests.naive import optimum_by_permutations
from tests.psumaa.formats.samples import INPUTS, content, read, read_noting, refusal, save, workbook

TABLES = INPUTS / "tables"
THREE = "job,p,d,alpha,beta\nA,1,1,0,1\nB,1,1,0,1\nC,1,1,0,1"
SETUP = [[0, 1, 2], [3, 0, 4], [5, 6, 0]]
ROWS, COLUMNS = "A,0,1,2\nB,3,0,4\nC,5,6,0", "A,0,3,5\nB,1,0,6\nC,2,4,0"
PAIRS = "A,B,1\nA,C,2\nB,A,3\nB,C,4\nC,A,5\nC,B,6"


def with_setups(tmp_path, text, jobs=THREE, **options):
    return read(save(tmp_path / "a.csv", jobs), setups=save(tmp_path / "s.csv", text), **options)


def advice(message):
    """The first `--column` that a message suggests."""
    return dict([shlex.split(re.search(r"--column ('[^']*'|\w+=\w+)", message)[1])[0].split("=")])


@pytest.mark.parametrize(
    ("jobs", "setups", "cost"),
    [
        ("result-column", None, 3),
        ("release", None, 5),
        ("no-due-date", None, 0),
        ("setup-per-job", None, 5),
        ("wide", None, 15),
        ("two-jobs", "start-row", 4),
        ("two-jobs", "next-previous", 0),
        ("two-jobs", "sku-pairs", 0),
    ],
)
def test_sample_has_its_known_cost(jobs, setups, cost):
    instance = read(TABLES / f"{jobs}.csv", setups=setups and TABLES / f"{setups}.csv")
    assert optimum_by_permutations(instance) == cost


def test_penalty_is_asked_about_and_the_advice_gives_the_known_cost():
    columns = advice(refusal(TABLES / "penalty.csv"))
    assert optimum_by_permutations(read(TABLES / "penalty.csv", columns=columns)) == 4


@pytest.mark.parametrize(
    ("header", "rows", "rates"),
    [
        ("Earliness,Tardiness", ["2,7", "1,9"], [7, 9]),
        ("Tardiness ($/h)", ["0", "3"], [0, 3]),
        ("Penalty per hour", ["7", "9"], [7, 9]),
        ("Atraso", ["0", "3"], [1, 1]),
        ("Completion,Tardiness", ["7,4", "4,0"], [1, 1]),
        ("Tardiness (h)", ["7", "9"], [1, 1]),
        ("Tardiness,w", ["7,2", "9,3"], [2, 3]),
        ("Customer,Item no", ["Ana,12", "Rui,13"], [1, 1]),
        ("Tardiness", ["7", "9"], None),
        ("Priority", ["7", "9"], None),
    ],
)
def test_result_or_rate(tmp_path, header, rows, rates):
    path = save(tmp_path / "a.csv", f"job,p,d,{header}\nA,3,3,{rows[0]}\nB,4,4,{rows[1]}")
    columns = {} if rates else advice(refusal(path))
    assert read(path, columns=columns).tardiness_cost.tolist() == (rates or [7, 9])


@pytest.mark.parametrize(
    "text",
    [
        f"previous / next,A,B,C\n{ROWS}",
        f"Tempo de troca de/para,A,B,C\n{ROWS}",
        f"Time to change,A,B,C\n{ROWS}",
        f"From → To,A,B,C\n{ROWS}",
        f"To → From ↓,A,B,C\n{ROWS}",
        f"to,A,B,C\nfrom\n{ROWS}",
        f"Product \\ Next,A,B,C\n{ROWS}",
        f"Product \\ Previous,A,B,C\n{COLUMNS}",
        f"After \\ Before,A,B,C\n{COLUMNS}",
        f"Próximo \\ Anterior,A,B,C\n{COLUMNS}",
        f"destino/origem,A,B,C\n{COLUMNS}",
        f"from (column) to (row),A,B,C\n{COLUMNS}",
        f"next job,A,B,C\n{COLUMNS}",
        f"Rows: next product; columns: previous product\n,A,B,C\n{COLUMNS}",
        f",From\n,A,B,C\n{COLUMNS}",
        ",,A,B,C\nTo,A,0,3,5\n,B,1,0,6\n,C,2,4,0",
        "A,B,C,from\n0,1,2,A\n3,0,4,B\n5,6,0,C",
        "A,B,C\n0,1,2,A\n3,0,4,B\n5,6,0,C",
        "A,B,C,to\\from\n0,3,5,A\n1,0,6,B\n2,4,0,C",
        ",A,B,C,Remarks\nA,0,1,2,\nB,3,0,4,wash first\nC,5,6,0\nChecked in May",
        f"from_sku,to_sku,changeover_min\n{PAIRS}",
        f"Product 1,Product 2,Minutes\n{PAIRS}",
        PAIRS,
        "Note,Next product,Min,Current product\n,B,1,A\n,C,2,A\nwash,A,3,B\n,C,4,B\n,A,5,C\n,B,6,C",
        "from,to,setup\n*,*,6\nA,B,1\nA,*,2\nB,A,3\nB,C,4\nany other,A,5",
        ",A,B,*\nA,0,1,2\nB,3,0,4\n*,5,6,9",
    ],
)
def test_setup_layouts_agree(tmp_path, text):
    instance = with_setups(tmp_path, text)
    assert (instance.setup.tolist(), instance.initial_setup.any()) == (SETUP, False)


@pytest.mark.parametrize(
    "text",
    [
        f"from,A,B,C\nInício,7,8,8\n{ROWS}",
        "to\\from,A,B,C,start\nA,0,3,5,7\nB,1,0,6,8\nC,2,4,0,8",
        "from,A,B,C,Initial setup\nA,0,1,2,7\nB,3,0,4,8\nC,5,6,0,8",
        "from,idle,A,B,C\nidle,0,7,8,8\nA,9,0,1,2\nB,9,3,0,4\nC,9,5,6,0",
        f"from,to,setup\nstart,A,7\nstart,*,8\n{PAIRS}",
    ],
)
@pytest.mark.parametrize("skip", [False, True])
def test_first_setups(tmp_path, text, skip):
    instance = with_setups(tmp_path, text, skip_unused_setups=skip)
    assert (instance.setup.tolist(), instance.initial_setup.tolist()) == (SETUP, [7, 8, 8])


def test_pairs_of_numbered_jobs_are_told_by_shape(tmp_path):
    digits = str.maketrans("ABC", "123")
    assert (
        with_setups(tmp_path, "a,b,t\n" + PAIRS.translate(digits), THREE.translate(digits)).setup.tolist()
        == SETUP
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"To,A,B,C\n{ROWS}", "may name the rows or the columns"),
        (f"from,A,B,C\ncold,7,8,8\n{ROWS}", "name it start"),
        (f"from,A,B,C\nstart,X,X,X\n{ROWS}", "none of these jobs come first"),
        (f"from,to,setup\nstart,A,7\n{PAIRS}", "no first setup for job 'B'"),
        ("from,to,setup\nA,*,1\n*,B,2\n*,*,3", "two setups, by way of *, from job 'A' to 'B'"),
        (f"from,to,cost\n{PAIRS}", "--setup-costs"),
        (f"Cost from/to,A,B,C\n{ROWS}", "--setup-costs"),
    ],
)
def test_doubtful_setups_are_refused(tmp_path, text, message):
    with pytest.raises(psumaa.InputError, match=re.escape(message)):
        with_setups(tmp_path, text)


def test_setups_go_by_the_column_whose_values_they_name(tmp_path):
    jobs = "Order,Product,Qty,p,d\n1,B,3,1,1\n2,A,4,1,1\n3,C,5,1,1\n4,B,6,1,1"
    assert with_setups(tmp_path, f",A,B,C\n{ROWS}", jobs).setup[0].tolist() == [0, 3, 4, 0]


def test_column_setup_may_name_the_setup_and_an_unused_family_none_is_no_start(tmp_path):
    jobs, matrix = "job,Setup,p,d\nJ1,B,1,1\nJ2,A,1,1", f",A,B,C\n{ROWS}".replace("C", "none")
    instance = with_setups(tmp_path, matrix, jobs, skip_unused_setups=True)
    assert (instance.setup.tolist(), instance.initial_setup.any()) == ([[0, 3], [1, 0]], False)


def test_setup_of_a_job_comes_before_it_when_the_family_changes(tmp_path):
    path = save(
        tmp_path / "a.csv", "job,family,p,d,Changeover,Setup cost\nA,x,1,1,3,30\nB,X,1,1,4,40\nC,y,1,1,5,"
    )
    instance = read(path)
    assert (instance.setup.tolist(), instance.initial_setup.tolist()) == (
        [[0, 0, 5], [0, 0, 5], [3, 4, 0]],
        [3, 4, 5],
    )
    assert (instance.setup_cost[2].tolist(), instance.initial_setup_cost.tolist()) == (
        [30, 40, 0],
        [30, 40, 0],
    )
    assert "a table of setups too" in refusal(path, setups=save(tmp_path / "s.csv", "from,to,setup\n*,*,1"))
    path = save(tmp_path / "a.csv", "job,p,d,Cleaning needed\nA,1,1,3\nB,1,1,4")
    assert read(path, columns=advice(refusal(path))).setup.tolist() == [[0, 4], [3, 0]]


def test_setup_costs_and_forbidden_pairs(tmp_path):
    costs = save(tmp_path / "c.csv", "from,to,cost\n*,*,2.5\nC,A,X")
    instance = with_setups(tmp_path, ",A,B,C\nA,x,X,2\nB,3,0,4\nC,5,6,0", setup_costs=costs)
    assert instance.forbidden.tolist() == [[0, 1, 0], [0, 0, 0], [1, 0, 0]]
    assert psumaa.Schedule(instance, [1, 0, 2]).cost == 4 + 7 + 5
    both = with_setups(tmp_path, "from,to,setup,setup cost\n*,*,2,7\nstart,*,1,3")
    rated = with_setups(tmp_path, "from,to,setup\n*,*,2\nstart,*,1", setup_cost_rate="0.5")
    assert [psumaa.Schedule(each, [0, 1, 2]).cost for each in (both, rated)] == [12 + 17, 12 + 2.5]
    assert "there are no setups" in refusal(tmp_path / "a.csv", setup_cost_rate=1)


def test_deadline_alone_is_asked_about(tmp_path):
    path = save(tmp_path / "a.csv", "job,p,Deadline\nA,2,5\nB,2,")
    assert "if it must be met, --column deadline=Deadline" in refusal(path)
    assert read(path, columns=advice(refusal(path))).extensions == ()
    assert read(path, columns={"deadline": "Deadline"}).deadline[0] == 5


def test_job_without_a_due_date_is_never_late(tmp_path):
    instance, notes = read_noting(save(tmp_path / "a.csv", "job,p,d,alpha,beta\nA,5,,,\nB,5,99,1,1"))
    assert "row 2, column C (d): the cell is empty, so this job has no due_date" in notes
    for order in ([0, 1], [1, 0]):
        assert [row["earliness"] + row["tardiness"] for row in psumaa.Schedule(instance, order).rows()] == [
            0,
            0,
        ]
    for name in ("b.json", "b.csv"):
        assert content(read(psumaa.write(instance, tmp_path / name)[0])) == content(instance)


def test_ignored_columns_that_matter_come_first(tmp_path):
    names = [f"note{number}" for number in range(12)]
    path = save(tmp_path / "a.csv", f"job,p,d,{','.join(names)},Rush\nA,1,1,{'x,' * 12}yes")
    assert "ignored the columns 'Rush', 'note0'" in read_noting(path)[1]
    assert "and 3 more" in read_noting(path)[1]


@pytest.mark.parametrize(
    "columns",
    [
        {"setup": "Wash"},
        {"from": "p2"},
        {"rate": "p2"},
        {"family": "p2", "deadline": "p2"},
        {"setup_cost": "x"},
    ],
)
def test_column_flag_that_does_nothing_is_refused(tmp_path, columns):
    assert "--column" in refusal(
        save(tmp_path / "a.csv", "job,p,d,alpha,beta,p2\nA,1,1,1,1,1"), columns=columns
    )
    assert "--column" in refusal(INPUTS / "overdue.dat", columns=columns)


def test_rows_are_split_by_machine(tmp_path):
    path = save(tmp_path / "a.csv", "job,Machine,p,d\nA,M1,1,1\nB,M2,2,1\nC,m1,3,1\nD,M2,4,1")
    setups = save(tmp_path / "s.csv", "machine,from,to,setup\nM1,*,*,5\nM2,*,*,7\n,A,C,6")
    assert "give --by 'Machine' for a plan each, --only Machine=M1" in refusal(path)
    with pytest.warns(psumaa.InputWarning):
        first, second = psumaa.read_all(path, by="machine", setups=setups)
    assert [(each.name, each.labels, each.setup.tolist()) for each in (first, second)] == [
        ("a:M1", ("A", "C"), [[0, 6], [5, 0]]),
        ("a:M2", ("B", "D"), [[0, 7], [7, 0]]),
    ]
    assert content(read(path, only={"Machine": "m2"}, setups=setups)) == content(second)
    assert "give --only one of" in refusal(path, only={"Machine": "M3"})
    for cell, message in (
        ("M1/M2", "leaves a choice"),
        ("any", "leaves a choice"),
        ("", "the cell is empty"),
    ):
        assert message in refusal(save(path, f"job,Machine,p,d\nA,M1,1,1\nB,{cell},2,1"), by="Machine")


@pytest.mark.parametrize("value", [b"<v />", b"", b"<v>0</v>"])
def test_row_of_formulas_without_values_does_not_vanish(tmp_path, value):
    path = workbook(tmp_path / "a.xlsx", A=[["job", "p", "d"], ["A", 1, 1], ["=Z1", "=Z2", "=Z3"]])
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v( ?/>|></v>)", b"</f>" + value, old.read(name)))
    assert "row 3, column A (job): the cell is a formula without a saved value" in refusal(path)


def test_hidden_rows_are_warned_of_and_merged_cells_count_in_each_row(tmp_path):
    path = workbook(tmp_path / "a.xlsx", A=[["job", "p", "d"], ["A", 1, 7], ["B", 1], ["C", 1, 9]])
    edited = openpyxl.load_workbook(path)
    edited.active.merge_cells("C2:C3")
    edited.active.row_dimensions[4].hidden = True
    edited.save(path)
    instance, notes = read_noting(path)
    assert instance.due_end.tolist() == [7, 7, 9]
    assert "hidden or filtered rows are planned all the same (4)" in notes


def test_changed_instance_does_not_keep_the_empty_due_dates_of_its_table(tmp_path):
    instance = read(save(tmp_path / "a.csv", "job,p,d\nA,5,\nB,5,9")).changed(
        due_end=[3, 9], tardiness_cost=[2, 1]
    )
    assert content(read(psumaa.write(instance, tmp_path / "b.json")[0])) == content(instance)


@pytest.mark.parametrize(
    ("title", "setup"), [("Setups (hours)", 60), ("Trocas em horas", 60), ("Setups of the 24 hour line", 1)]
)
def test_title_gives_the_unit_only_if_it_says_so(tmp_path, title, setup):
    instance = with_setups(tmp_path, f"{title}\n,A,B,C\n{ROWS}", time_unit="min")
    assert instance.setup[0, 1] == setup
