import json
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import psumaa
from tests.psumaa.formats.samples import save

VERSION_1 = Path(__file__).parents[2] / "psumaa/formats/version1"
INSTANCE, SOLUTION = VERSION_1 / "instance.json", (VERSION_1 / "solution.json").read_text()
SOL = (
    "Problema resolvido: a \r\nNúmero de Jobs: 2 \r\nCustos Totais: 7\r\nSemente: 1\r\n\r\n"
    "Job \t t[i] \t p[i] \t S[i][j] \t h1[i] \t C1[i] \t h2[i] \t C2[i]\r\n"
    "A \t 0.5 \t 1.5 \t 1 \t 0 \t 1 \t 1 \t 3 \r\n007 \t 3 \t 2 \t 0 \t 0 \t 2 \t 1 \t 4 \r\n"
)


@pytest.fixture
def check(run_bench, tmp_path):
    return lambda name, text, *flags: run_bench("check", INSTANCE, save(tmp_path / name, text), *flags)


@pytest.mark.parametrize(
    ("name", "text", "cost"),
    [
        ("a.json", SOLUTION, 7),
        ("saved-output", SOLUTION.encode("utf-16"), 7),
        ("a.json", SOLUTION.replace('"cost": 7', '"cost": 7.000000000000001'), 7),
        ("a.sol", SOL.encode("latin-1"), 7),
        ("a.txt", SOL.replace("\t", " "), 7),
        ("a.csv", "Tarefa;Início\n007;3\nA;0,5", 7),
        ("a.csv", "job,start\nA,0.5\n007,3.25", 8),
        ("a.csv", "job,start\nA,0.5\n007,2.9999999999999996", 7),
        ("a.json", SOLUTION.replace('"version": 1', '"version": 1.0'), 7),
        ("a.csv", "job\n007\nA", 15.5),
    ],
    ids=range(10),
)
def test_good_solution_gives_its_cost(check, name, text, cost):
    status, out, _ = check(name, text, "--json")
    assert (status, json.loads(out)) == (0, {"feasible": True, "cost": cost, "problems": []})
    assert check(name, text)[1] == f"The schedule is feasible, and costs {cost}.\n"


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ("A,0.5\n007,1", "overlaps job A"),
        ("A,0.5\n007,2.99", "before the setup after job A"),
        ("A,0\n007,3", "before its initial setup"),
        ("A,0.5", "job 007 is missing"),
        ("A,0.5\n007,3\nA,9", "job A appears 2 times"),
        ("A,0.5\n7,3", "'7' is not a job"),
    ],
)
def test_infeasible_schedule_exits_1(check, rows, problem):
    status, out, _ = check("a.csv", "job,start\n" + rows, "--json")
    report = json.loads(out)
    assert (status, report["feasible"], report["cost"]) == (1, False, None)
    assert problem in report["problems"][0]
    assert problem in check("a.csv", "job,start\n" + rows)[1]


@pytest.mark.parametrize(
    ("name", "text", "problem"),
    [
        (
            "a.json",
            SOLUTION.replace('"cost": 7', '"cost": 6.9'),
            "stated cost is 6.9, but the schedule costs 7",
        ),
        ("a.json", SOLUTION.replace('"end": 5', '"end": 4'), "stated end of job 007 is 4, but it is 5"),
        ("a.sol", SOL.replace("Totais: 7", "Totais: 6"), "stated cost is 6"),
        ("a.csv", "job,start,cost\nA,0.5,3\n007,3,0", "stated cost of job 007 is 0"),
    ],
    ids=range(4),
)
def test_misreported_figure_exits_1(check, tmp_path, name, text, problem):
    status, out, _ = check(name, text, "--json")
    assert (status, json.loads(out)["cost"]) == (1, 7)
    assert problem in out
    with pytest.raises(psumaa.ScheduleError, match=problem):
        psumaa.read_solution(psumaa.read(INSTANCE), tmp_path / name)


def test_cost_on_the_summary_sheet_is_checked(run_bench, tmp_path):
    path = tmp_path / "a.xlsx"
    psumaa.write_solution(psumaa.Schedule(psumaa.read(INSTANCE), [0, 1]), path)
    book = openpyxl.load_workbook(path)
    next(row for row in book["summary"] if row[0].value == "cost")[1].value = 5
    book.save(path)
    status, out, _ = run_bench("check", INSTANCE, path)
    assert status == 1
    assert "stated cost is 5" in out


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.json", SOLUTION[:-20], "cut off"),
        ("a.json", SOLUTION.replace('"version": 1', '"version": 3'), "upgrade"),
        ("a.json", INSTANCE.read_text(), "not a psumaa-solution file"),
        ("a.json", SOLUTION.replace("0.5", "1e999"), "beyond"),
        ("a.sol", SOL[: SOL.index("007")], "cut off"),
        ("a.sol", SOL[:-12], "line 8: the row has"),
        ("a.sol", "", "give a whole .sol file"),
        ("a.csv", "job,start\nA,\n007,3", "row 2, column B (start): the cell is empty"),
        ("a.csv", "job,Beginn\nA,0\n007,1", "no column start"),
        ("a.csv", "hello", "found no schedule"),
    ],
    ids=range(10),
)
def test_unreadable_solution_exits_2(check, name, text, message):
    status, out, err = check(name, text)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_checking_imports_nothing_heavy():
    code = (
        "import sys, bench.cli.commands.solve, bench.cli.commands.convert; from bench.cli import main; "
        "assert main(sys.argv[1:]) == 0; "
        "assert not {'numba', 'pandas', 'openpyxl', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, "check", INSTANCE, VERSION_1 / "solution.json"], check=True)
