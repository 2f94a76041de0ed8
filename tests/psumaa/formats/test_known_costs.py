import pytest

import psumaa
from tests.naive import optimum_by_permutations
from tests.psumaa.formats.samples import INPUTS, JOBS, SETUPS, read, typed_rows, workbook


def optimum(instance):
    return instance.user_cost(optimum_by_permutations(instance))


@pytest.mark.parametrize(
    ("jobs", "setups", "cost"),
    [
        ("no-triangle.dat", None, 0),
        ("overdue.dat", None, 232),
        ("jobs.csv", None, 0),
        ("jobs.csv", "setups-by-family.csv", 206),
        ("jobs.csv", "setups-long.csv", 206),
        ("tarefas-excel-br.csv", "preparacao-excel-br.csv", 20.6),
    ],
)
def test_sample_gives_its_cost(jobs, setups, cost):
    assert optimum(read(INPUTS / jobs, setups=setups and INPUTS / setups)) == cost


@pytest.mark.parametrize("setups", [SETUPS, INPUTS / "setups-long.csv"])
@pytest.mark.parametrize("jobs_first", [True, False])
def test_two_sheet_workbook_gives_the_same_cost(tmp_path, setups, jobs_first):
    tables = [typed_rows(JOBS), typed_rows(setups)][:: 1 if jobs_first else -1]
    assert optimum(read(workbook(tmp_path / "plan.xlsx", Sheet1=tables[0], Sheet2=tables[1]))) == 206


def test_public_solutions_cost_what_they_state(public_data):
    files = sorted((public_data / "gomes-jr-solutions").glob("*.sol"))
    assert len(files) == 20
    for file in files:
        instance = psumaa.read(public_data / "gomes-jr" / f"{file.stem.upper()}.dat")
        stated = int(file.read_text("latin-1").splitlines()[2].split(":")[1])
        assert psumaa.read_solution(instance, file).cost == stated
