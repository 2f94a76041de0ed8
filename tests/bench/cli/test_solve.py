import json
import sys
from pathlib import Path

import openpyxl
import pytest

import psumaa
from psumaa import methods
from psumaa.formats import SOLUTION_SUFFIXES
from tests.naive import optimum_by_permutations
from tests.psumaa.formats.samples import HEADER, INPUTS, save

OVERDUE = INPUTS / "overdue.dat"
BRAZILIAN = (INPUTS / "tarefas-excel-br.csv", "--setups", INPUTS / "preparacao-excel-br.csv")


@pytest.fixture
def calls(monkeypatch):
    """Replaces every method by one that keeps the file's order and claims what its parameters say."""
    seen = []

    def method(instance, seed, time_limit, *, workers, progress, share=None, memory_gb=None, stop=False):
        seen.append({"seed": seed, "time_limit": time_limit, "workers": workers, "memory_gb": memory_gb})
        schedule = psumaa.Schedule(instance, range(len(instance)))
        bound = None if share is None else int(schedule.scaled_cost * share)
        progress(schedule.scaled_cost, bound)
        return psumaa.Result(schedule, scaled_bound=bound, notes=("A note.",), interrupted=stop)

    method.warm_ups = lambda _: []  # as one of our own has, whose bounds are believed
    monkeypatch.setattr(methods, "load_method", lambda name: method)
    return seen


def test_json_has_the_documented_keys_in_the_users_units(run_bench, tmp_path):
    status, out, _ = run_bench("solve", *BRAZILIAN, "--method", "ils", "--param", "iterations=50", "--json")
    result = json.loads(out)
    assert list(result) == [
        "instance",
        "method",
        "seed",
        "status",
        "cost",
        "lower_bound",
        "seconds",
        "schedule",
    ]
    assert list(result["schedule"][0]) == ["job", "start", "end", "earliness", "tardiness", "cost"]
    assert (status, result["cost"], result["status"], result["lower_bound"]) == (0, 20.6, "feasible", None)
    assert "Peça 101" in [row["job"] for row in result["schedule"]]
    assert run_bench("check", *BRAZILIAN, save(tmp_path / "out", out))[:2] == (
        0,
        "The schedule is feasible, and costs 20.6.\n",
    )


def test_documented_example_is_proven_by_the_default_method(run_bench):
    jobs, setups = (
        Path(__file__).parents[3] / "docs/example" / name for name in ("orders.csv", "changeovers.csv")
    )
    status, out, err = run_bench("solve", jobs, "--setups", setups)
    assert status == 0
    assert f"Cost {optimum_by_permutations(psumaa.read(jobs, setups=setups))}. This is optimal" in out
    assert "warning" not in err


def test_flags_reach_the_method(run_bench, calls):
    _, out, err = run_bench("solve", OVERDUE, "--seed", 3, "--time-limit", 2, "--workers", 5, "--memory", 0.5)
    assert calls == [{"seed": 3, "time_limit": 2, "workers": 5, "memory_gb": 0.5}]
    assert "method auto" in out
    assert "A note." in err


@pytest.mark.parametrize(
    ("share", "words"),
    [
        ("1", "This is optimal"),
        ("0.5", "less than 116, so at most 50% could be saved"),
        ("null", "not known"),
    ],
)
def test_plain_words_say_how_good_it_is(run_bench, calls, tmp_path, share, words):
    path = save(tmp_path / "a.csv", HEADER + "A,3,1,1,0,116")
    _, out, err = run_bench("solve", path, "--param", f"share={share}")
    assert "Cost 232." in out
    assert words in out
    assert "s  cost 232" in err


@pytest.mark.parametrize("suffix", SOLUTION_SUFFIXES)
def test_check_reads_back_what_solve_saves(run_bench, calls, tmp_path, suffix):
    path = tmp_path / f"plan{suffix}"
    cost = json.loads(run_bench("solve", *BRAZILIAN, "--out", path, "--json")[1])["cost"]
    status, out, _ = run_bench(
        "check", *BRAZILIAN, path, "--json", "--decimal", "comma", "--encoding", "cp1252"
    )
    assert (status, json.loads(out)["cost"]) == (0, cost)


def test_interrupt_shows_and_saves_then_exits_130(run_bench, calls, tmp_path):
    status, out, err = run_bench("solve", OVERDUE, "--param", "stop=true", "--out", tmp_path / "a.sol")
    assert status == 130
    assert f"Cost {psumaa.read_solution(psumaa.read(OVERDUE), tmp_path / 'a.sol').cost}." in out
    assert "Interrupted" in err


@pytest.mark.parametrize(
    ("flag", "name", "message"),
    [
        ("--out", "missing/a.csv", "cannot write"),
        ("--out", "a.docx", "end the name in .csv"),
        ("--out", "jobs.csv", "is an input"),
        ("--out", "folder.csv", "cannot write"),
        ("--gantt", "missing/a.png", "cannot write"),
        ("--gantt", "a.gif", "end the name in .png"),
    ],
)
def test_bad_output_is_found_before_solving(run_bench, calls, tmp_path, flag, name, message):
    (tmp_path / "folder.csv").mkdir()
    status, _, err = run_bench(
        "solve", save(tmp_path / "jobs.csv", HEADER + "A,1,1,1,1,1"), flag, tmp_path / name
    )
    assert (status, calls, err.count("\n")) == (2, [], 1)
    assert message in err


def test_missing_extra_is_found_before_solving(run_bench, calls, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.style", None)
    status, _, err = run_bench("solve", OVERDUE, "--gantt", tmp_path / "a.png")
    assert (status, calls) == (2, [])
    assert "[plot]" in err


def test_plan_is_still_shown_if_saving_fails(run_bench, calls, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    status, out, err = run_bench("solve", OVERDUE, "--out", tmp_path / "a.csv")
    assert (status, list(tmp_path.iterdir())) == (2, [])
    assert "Cost" in out
    assert "No space left" in err


@pytest.mark.parametrize("text", ["4\n1 9 -30", "1\n1 2 9 3 1 1\n0", "1\n1 2 3 3 -1 1\n0"])
def test_bad_instance_gets_one_line_and_exit_2(run_bench, tmp_path, text):
    status, out, err = run_bench("solve", save(tmp_path / "a.dat", text))
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith(f"error: {tmp_path / 'a.dat'}, line 2")


def test_labels_stay_text_in_spreadsheets(run_bench, calls, tmp_path):
    jobs = save(tmp_path / "jobs.csv", HEADER + "=1+1,1,1,1,1,1\n007,1,2,2,1,1")
    for name in ("a.csv", "a.xlsx"):
        run_bench("solve", jobs, "--out", tmp_path / name)
    assert (tmp_path / "a.csv").read_text().splitlines()[1].startswith("'=1+1,")
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx")["plan"]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [("=1+1", "s"), ("007", "s")]
