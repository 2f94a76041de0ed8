"""TSPLIB's sequential ordering and the order acceptance files, against their problems' own definitions."""

import csv
import json
from itertools import pairwise, permutations

import pytest

import psumaa
from tests.naive import optimum_by_subsets
from tests.psumaa.formats.samples import read, read_noting, refusal, save

MATRIX = [[0, 4, 1, 2, 99], [-1, 0, 3, 9, 1], [-1, -1, 0, 2, 7], [-1, 5, 1, 0, 3], [-1, -1, -1, -1, 0]]
SOP = (
    "NAME: five.sop\nTYPE: SOP\nCOMMENT: made up\nDIMENSION: 5\nEDGE_WEIGHT_TYPE: EXPLICIT\n"
    "EDGE_WEIGHT_FORMAT: FULL_MATRIX \nEDGE_WEIGHT_SECTION\n5\n"
    + "".join(" ".join(map(str, row)) + "\n" for row in MATRIX)
    + "EOF\n"
)
OAS = (
    "0,3,0,1,0\n0,4,2,6,0\n0,8,5,6,9\n0,17,8,9,17\n0,5,4,2,0\n0,0.55556,1.3333,0.66667,0\n"
    "0,1,2,3,0\n0,0,4,1,0\n0,2,0,5,0\n0,3,1,0,0\n0,0,0,0,0\n"
)


@pytest.mark.parametrize("text", [SOP, SOP.replace("SECTION\n5", "SECTION"), SOP.replace(":", " :")[:-4]])
def test_each_path_costs_what_its_arcs_do(tmp_path, text):
    instance, notes = read_noting(save(tmp_path / "five.sop", text))
    valid = 0
    for path in permutations(range(5)):
        allowed = all(MATRIX[early][late] != -1 for at, early in enumerate(path) for late in path[at:])
        found = psumaa.check(instance, path, range(5))
        assert found.cost == (sum(MATRIX[a][b] for a, b in pairwise(path)) if allowed else None)
        valid += allowed
    assert (valid, notes) == (3, "")
    assert not any(row["tardiness"] for row in psumaa.Schedule(instance, range(5)).rows())
    assert read(psumaa.write(instance, tmp_path / "a.json")[0]).content_hash == instance.content_hash


@pytest.mark.parametrize("gap", [",", ", ", " ", "\t", ";", '","'])
def test_profit_keeps_every_digit_of_the_weights(tmp_path, gap):
    instance = read(save(tmp_path / "orders.txt", OAS.replace(",", gap)))
    # Order 2 is set up from 0 and ends at 4. Order 1 is set up from 4, and ends at 10.
    psumaa.write_solution(psumaa.Schedule(instance, [1, 0]), tmp_path / "a.json")
    plan = json.loads((tmp_path / "a.json").read_text())
    assert (plan["profit"], plan["rejected"]) == (7.88888, ["3"])
    assert psumaa.Schedule(instance, [0]).start == (4,)  # its setup waits for its release


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.sop", SOP[:-12], "has 22 entries, and 5 nodes need 25"),
        ("a.sop", SOP.replace("TYPE: SOP", "TYPE: ATSP"), "reads those with TYPE: SOP"),
        ("a.sop", SOP.replace("99", "-2"), "line 9: -2 is no cost"),
        ("a.sop", SOP.replace("0 3 9", "0 -1 9"), "cycle"),
        ("a.txt", OAS[:-10], "there are 10 rows"),
        ("a.txt", OAS[:-4], "line 11, column 1: the row has 3 values"),
        ("Dataslack_3.txt", OAS.replace("0,4,2", "1,4,2"), "are dummies"),
        ("a.txt", OAS.replace("0,5,4", "0,x,4"), "line 5, column 2: 'x' is not a number"),
    ],
)
def test_faulty_file_is_refused(tmp_path, name, text, message):
    assert message in refusal(save(tmp_path / name, text))


def test_table_that_begins_with_zeros_is_a_table(tmp_path):
    assert len(read(save(tmp_path / "a.txt", "r p d alpha\n" + "0 2 5 0\n" * 11))) == 11


def listed(public_data, name):
    with (public_data / "values" / f"{name}-values.csv").open() as file:
        return {row["name"]: float(row["value"]) for row in csv.DictReader(file)}


@pytest.mark.filterwarnings("error")
def test_public_files_give_the_listed_values(public_data):
    costs, profits = listed(public_data, "sop"), listed(public_data, "oas")
    orderings, orders = (
        {each.name: each for each in psumaa.read_all(public_data / name)} for name in ("sop", "oas")
    )
    assert (orderings.keys(), orders.keys()) == (costs.keys(), profits.keys())
    assert [optimum_by_subsets(orderings[name]) for name in ("ESC07", "ESC12")] == [2125, 1675]
    for name in ("Dataslack_10orders_Tao9R5_1", "Dataslack_10orders_Tao9R1_1"):
        instance = orders[name]
        profit = instance.user_cost(instance.rejection_cost.sum() - optimum_by_subsets(instance))
        assert round(profit, 2) == profits[name]
