"""Job and setup tables: names, matching by label, and no silent guess."""

import pandas as pd
import pytest

from tests.psumaa.formats.samples import (
    HEADER,
    INPUTS,
    JOBS,
    SETUPS,
    content,
    plan,
    read,
    read_noting,
    refusal,
    save,
)

BODY = JOBS.read_text().partition("\n")[2]
MATRIX, PAIRS = SETUPS.read_text(), (INPUTS / "setups-long.csv").read_text()


@pytest.mark.parametrize(
    "header",
    [
        "JOB,Family,Processing Time (min),Due-Start [min],dueEnd,EARLINESS_COST,Tardiness cost ($/min)",
        "Order,Group,Duration,Window start,Window end,Earliness penalty,Weight",
        "Tarefa,Família,Duração,Inicio da Janela,Fim da janela,Custo por antecipação,Multa de atraso",
        "i,family,P,E,T,\u03b1,\u03b2",
        "j,family,p_j,E_j,T_j,alpha_j,beta_j",
    ],
)
def test_usual_names_are_known(tmp_path, header):
    instance, notes = read_noting(save(tmp_path / "a.csv", f"{header}\n{BODY}"), setups=SETUPS)
    assert (content(instance), notes) == (content(plan()), "")


def test_columns_go_in_any_order_and_other_names_can_be_mapped(tmp_path):
    path = save(tmp_path / "a.csv", "beta,Dauer,Ship by,job,alpha,initial_setup,p\n3,4,10,A,2,5,99\n")
    instance, notes = read_noting(path, columns={"processing_time": "dauer", "due_date": "Ship by"})
    assert content(instance)[1] == [[4], [10], [10], [2], [3], [[0]], [5]]
    assert "ignored the column 'p'" in notes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "A,,1,2,1,1", "row 2, column B (processing_time): the cell is empty; give"),
        (HEADER + "A,1,1,2,1", "row 2, column F (tardiness_cost): the cell is empty"),
        (HEADER + "A,1,1,2,1,1\n\n,1,1,2,1,1", "row 4, column A (job): the cell is empty"),
        (HEADER + "A,1,1,2,1,1\nA,1,1,2,1,1", "row 3, column A (job): job A is repeated"),
        (HEADER + "A,1,3,2,1,1", "row 2: job A: due_start (E) is after due_end (T)"),
        (HEADER + "A,1,1,2,1,-1", "row 2: job A: tardiness_cost is negative"),
        (HEADER + 'A,"1,200",1,2,1,1', "row 2, column B (processing_time): '1,200' is ambiguous"),
        ("job;p;d;alpha;beta\nA;1.200;1;1;1", "row 2, column B (p): '1.200' is ambiguous"),
        ("job\tp\td\talpha\tbeta\nA\t1,200\t1\t1\t1", "--decimal point or --decimal comma"),
        ("job;p;d;alpha;beta\nA;1.5;2,5;1;1", "column C (d): '2,5' does not fit the file's decimal point"),
        (HEADER + "A,1,5,1,2,1,1", "row 2, column G: '1' is under no header"),
        (HEADER + "A,5 min,1,2,1,1", "column C (due_start): the unit of time is not known; give --time-unit"),
        (HEADER + "A,about 12,1,2,1,1", "is not a number"),
        (HEADER + "A,1_0,1,2,1,1", "is not a number"),
        (HEADER + "A,0.000000001,1,9999999,1,1", "due_end needs more than 15 digits"),
        (HEADER + "A,1,1,2,1,1\nTotal,1,1,2,1,1", "row of totals"),
        (HEADER + '"A,1,1,2,1,1\nB,1,1,2,1,1', "row 2: cannot split the row"),
        (HEADER, "there are no jobs"),
        (HEADER + "A,1,1,2,1,1\n" * 5001, "more than 5,000 jobs"),
        ("job,Dauer,d,alpha,beta\nA,1,1,1,1", "no column processing_time among 'Dauer'"),
        ("job,p,d,alpha,Strafe\nA,1,1,1,1", "no column tardiness_cost among 'Strafe'"),
        ("job,p,alpha,beta\nA,1,1,1", "--column due_date=HEADER"),
        ("job,p,E,alpha,beta\nA,1,1,1,1", "no column due_end"),
        ("job,p,d,E,T,alpha,beta\nA,1,1,1,1,1,1", "both a due date and a due window"),
        ("job,p,duration,d\nA,1,1,1", "column C (duration): this and 'p' both seem"),
        ("job,p (min),d (h),w\nA,1,1,1", "(w): the times are in minutes and hours, so it is not known"),
        ("job,p,Due date (hard)\nA,1,1", "hard deadlines"),
        ("job,p,d,alpha,Weight (kg)\nA,1,1,1,1", "no column tardiness_cost"),
        ("A,1,2,3,4,5", "needs a header"),
    ],
    ids=lambda value: value[-30:],
)
def test_doubtful_job_table_is_refused(tmp_path, text, message):
    path = save(tmp_path / "jobs.csv", text)
    assert refusal(path).startswith(str(path))
    assert message in refusal(path)


@pytest.mark.parametrize("cell", ["2024-01-05", "05/01/2024", "5.1.2024", "08:30", "5-Jan-24", "Jan 5 2024"])
def test_calendar_date_is_refused(tmp_path, cell):
    message = refusal(save(tmp_path / "a.csv", f"{HEADER}A,1,1,{cell},1,1"))
    assert f"row 2, column D (due_end): '{cell}' is a calendar date" in message


@pytest.mark.parametrize(("decimal", "value"), [(",", 1200), ("point", 1.2)])
def test_decimal_mark_settles_an_ambiguous_number(tmp_path, decimal, value):
    instance = read(save(tmp_path / "a.csv", "job;p;d\nA;1.200;1"), decimal=decimal)
    assert instance.user_time(instance.processing_time[0]) == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("job,p,d,beta\nA,1,1,1", "no column earliness_cost, so it is 0"),
        ("job,p,d,alpha\nA,1,1,1", "no column tardiness_cost, so it is 1"),
        ("p,d,alpha,beta\n1,1,1,1", "numbered from 1"),
        (",p,d,alpha,beta\nA,1,1,1,1", "unnamed column A names the jobs"),
        (",job,p,d,alpha,beta\n0,A,1,1,1,1", "ignored column A"),
        ("job,p,d,alpha,beta,Colour\nA,1,1,1,1,red", "ignored the column 'Colour'"),
        ("job,p,d,alpha,beta,Note\nA,1,1,1,1,\n,,,,,ask Ana", "row 3: ignored"),
        ("Order,job,p,d,alpha,beta\n1,A,1,1,1,1", "ignored the column 'Order'"),
        (HEADER + "A,1,20240105,20240106,1,1", "20240106 is read as a number; if it is a date"),
        (HEADER + "A,1,1,1,1,1", "no setups were given"),
        (HEADER + "A,1.234,1,1,1,1", "row 2, column B (processing_time): 1.234 is read as a decimal"),
    ],
)
def test_assumption_is_warned_of(tmp_path, text, message):
    assert message in read_noting(save(tmp_path / "a.csv", text))[1]


@pytest.mark.parametrize(
    "name",
    [
        "Arrival",
        "Latest start",
        "After",
        "Dependency",
        "Optional",
        "Skip cost",
        "Eligible machines",
    ],
)
def test_constraint_column_is_refused_unless_ignored(tmp_path, name):
    path = save(tmp_path / "a.csv", f"job,p,d,alpha,beta,{name}\nA,1,1,1,1,5")
    assert f"row 1, column F ({name})" in refusal(path)
    assert f"--ignore-column '{name}'" in refusal(path)
    assert name not in read_noting(path, ignore_columns=[name.upper()])[1]


def test_job_may_be_named_total_if_it_is_no_sum(tmp_path):
    assert read(save(tmp_path / "a.csv", "job,p,d\nA,1,5\nTotal,2,5")).labels == ("A", "Total")


def test_deadline_can_be_declared_a_due_date(tmp_path):
    path = save(tmp_path / "a.csv", "job,p,Deadline\nA,1,5")
    assert read(path, columns={"due_date": "deadline"}).due_end.tolist() == [5]
    assert "no column 'Ship'" in refusal(path, columns={"due_date": "Ship"})
    assert "choose from job" in refusal(path, columns={"due": "Deadline"})


@pytest.mark.parametrize(
    "text",
    [
        "to \\ from,white,red,black\nwhite,0,9,14\nred,3,0,8\nblack,2,4,0",
        "white,red,black\nwhite,0,3,2\nred,9,0,4\nblack,14,8,0",
        "Changeovers\n\n,,BLACK,red,white\n,white,2,3,\n,red,4,x,9\n,black,,8,14",
        PAIRS.replace("from,to,setup", "Week 3\nDe,Para,Tempo de preparação") + "red,red,-\nred,black,4",
    ],
)
def test_setup_layouts_agree(tmp_path, text):
    assert content(read(JOBS, setups=save(tmp_path / "s.csv", text))) == content(plan())


def test_setup_within_a_family_is_zero_unless_given(tmp_path):
    assert plan().setup[0, 3] == 0
    for text in (MATRIX.replace("white,0", "white,5"), PAIRS + "white,white,5"):
        instance = read(JOBS, setups=save(tmp_path / "s.csv", text))
        assert (instance.setup[0, 3], instance.setup[0, 0], instance.initial_setup[0]) == (5, 0, 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PAIRS.replace("red,black,4\n", ""), "no setup from family 'red' to 'black'; add a row"),
        (MATRIX.replace("red,9,0,4\n", ""), "no setup from family 'red' to 'white' (and 1 more"),
        (MATRIX.replace("9,0,4", "9,0,"), "row 3, column D (black): the cell is empty"),
        (MATRIX.replace("9,0,4", "-,0,4"), "row 3, column B (white): '-' is not a number"),
        (MATRIX.replace("9,0,4", "9,0,-4"), "row 3, column D (black): the setup is negative"),
        (PAIRS.replace(",4", ",-4"), "row 5, column C (setup): the setup is negative"),
        (MATRIX.replace("red,9", "rde,9"), "row 3, column A: 'rde' is no family"),
        (MATRIX.replace(",black", ",blakc"), "row 1, column D: 'blakc' is no family"),
        (PAIRS + ",red,1", "row 8, column A (from): the cell is empty"),
        (PAIRS + "red,black,5", "row 8, column C (setup): row 5 gives this pair another setup"),
        (MATRIX + "Red,9,0,5", "row 5, column D (black): the setup from family red to black is given twice"),
        ("from,to,setup\n", "no setup from"),
        ("0,1\n1,0", "'1' is no"),
        ("", "found no setups"),
    ],
    ids=lambda value: value[-30:],
)
def test_doubtful_setup_table_is_refused(tmp_path, text, message):
    path = save(tmp_path / "s.csv", text)
    assert refusal(JOBS, setups=path).startswith(str(path))
    assert message in refusal(JOBS, setups=path)


@pytest.mark.parametrize("quote", ["", '"'])
def test_long_table_of_pairs_is_read_in_batches(tmp_path, quote):
    n = 70
    jobs = save(tmp_path / "a.csv", "job,p,d\n" + "".join(f"J{job},1,1\n" for job in range(n)))
    setup = [[(before * n + after) * (before != after) for after in range(n)] for before in range(n)]
    rows = [f"{quote}J{i}{quote}, J{j} ,{setup[i][j]}\n" for j in range(n) for i in range(n) if i != j]
    text = "Title\n\nfrom,to,setup\n" + "".join(rows)
    assert read(jobs, setups=save(tmp_path / "s.csv", text + "\n")).setup.tolist() == setup
    assert f"row {len(rows) + 4}, column C" in refusal(
        jobs, setups=save(tmp_path / "s.csv", text + "J0,J1,?")
    )


def test_families_that_differ_in_case_are_one(tmp_path):
    jobs = save(tmp_path / "a.csv", JOBS.read_text().replace("A-104,white", "A-104,WHITE"))
    assert content(read(jobs, setups=SETUPS)) == content(plan())


def test_unused_families_can_be_skipped(tmp_path):
    path = save(tmp_path / "s.csv", PAIRS + "red,green,1")
    assert content(read(JOBS, setups=path, skip_unused_setups=True)) == content(plan())


def test_labels_that_fit_jobs_and_families_need_a_word(tmp_path):
    jobs = save(tmp_path / "a.csv", "job,family,p,d\n1,2,1,1\n2,1,1,1")
    path, matrix = tmp_path / "s.csv", ",1,2\n1,0,5\n2,7,0"
    assert "both the jobs and the families" in refusal(jobs, setups=save(path, matrix))
    assert read(jobs, setups=save(path, "from_family" + matrix)).setup[0, 1] == 7
    instance, notes = read_noting(jobs, setups=save(path, "from_job" + matrix))
    assert instance.setup[0, 1] == 5
    assert "ignored the families" in notes


def test_setups_are_refused_for_a_file_that_has_its_own():
    assert "only with a job table" in refusal(INPUTS / "overdue.dat", setups=SETUPS)


@pytest.mark.parametrize("index", [None, 0])
@pytest.mark.parametrize("setups", [SETUPS, INPUTS / "setups-long.csv"])
def test_data_frames(setups, index):
    frames = [pd.read_csv(path, index_col=index) for path in (JOBS, setups)]
    assert content(read(frames[0], setups=frames[1])) == content(plan())


def test_data_frame_floats_are_exact_and_gaps_refused():
    frame = pd.DataFrame({"job": [1.0, 2.0], "p": [1.234, 2], "d": pd.array([0.1, 3], "float32")})
    instance = read(frame, setups=pd.DataFrame([[0, 1], [2, 0]], index=[1, 2], columns=[1, 2]), decimal=",")
    assert (instance.labels, instance.processing_time[0], instance.due_end[0]) == (("1", "2"), 1234, 100)
    assert instance.setup[1, 0] == 2000
    assert "row 2, column B (p): the cell is empty" in refusal(frame.assign(p=[1, None]))
    assert "calendar date" in refusal(frame.assign(d=pd.Timestamp("2024-01-05")))
    assert "give a path or a pandas DataFrame" in refusal([1, 2])
