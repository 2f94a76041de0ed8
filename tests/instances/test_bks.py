import subprocess
import sys
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest

from instances import bks
from instances.bks import Record
from instances.bks_values import read_values
from psumaa import InputError, Instance, Schedule, SolverError

FROZEN = Path(__file__).parent / "data/version-1.bks"
PAIR = Instance([2, 3], [2, 5], [2, 5], [1, 1], [4, 2], [[0, 1], [1, 0]], name="pair")
BEST, WORSE = Schedule(PAIR, [0, 1], [0, 3]), Schedule(PAIR, [1, 0], [0, 4])  # 2 and 18


def test_version_1_still_opens_and_is_written_the_same(tmp_path):
    record = bks.load(FROZEN, [PAIR])[PAIR.content_hash]
    assert (record.cost, record.status, record.found_by, record.proved_by) == (2, "optimal", "aga", "milp")
    bks.save(tmp_path / "copy.bks", PAIR, record)
    assert (tmp_path / "copy.bks").read_text() == FROZEN.read_text()


def test_only_a_schedule_without_jobs_needs_version_3(tmp_path):
    optional, path = PAIR.changed(rejection_cost=[1, 0], makespan_cost=1, name="optional"), tmp_path / "a.bks"
    bks.save(path, optional, Record.of(Schedule(optional, [0]), "ils"))
    assert path.read_text().startswith("psumaa best-known solutions, version 1\n")
    assert bks.load(path, [optional])[optional.content_hash].sequence == (0,)
    bks.save(path, optional, Record.of(Schedule(optional, []), "exact", 1))
    assert path.read_text() == FROZEN.with_name("version-3.bks").read_text()
    record = bks.load(FROZEN.with_name("version-3.bks"), [optional])[optional.content_hash]
    assert (record.sequence, record.cost, record.status) == ((), 1, "optimal")


def test_a_claim_of_infeasibility_needs_a_rule_that_can_cause_it(tmp_path):
    stuck = PAIR.changed(initial_forbidden=[True, True])
    assert bks.save(tmp_path / "a.bks", stuck, Record.infeasible(stuck, "exact")).status == "infeasible"
    for instance in (PAIR.changed(precedence=[(0, 1)]), stuck.changed(rejection_cost=[1, 1])):
        with pytest.raises(InputError, match=r"there is (always )?a schedule"):
            bks.save(tmp_path / "a.bks", instance, Record.infeasible(instance, "exact"))


def test_records_match_by_content_and_not_by_name():
    renamed = Instance(*PAIR.arrays, name="other")
    namesake = Instance([2, 4], *PAIR.arrays[1:], name="pair")
    assert list(bks.load(FROZEN, [renamed, namesake])) == [renamed.content_hash]


def test_a_record_only_improves(tmp_path):
    steps = [
        (Record.of(WORSE, "first"), (18, 0, "first", "")),
        (Record.of(WORSE, "bounder", 1), (18, 1, "first", "bounder")),
        (Record.of(BEST, "finder"), (2, 1, "finder", "bounder")),
        (Record.of(WORSE, "late"), (2, 1, "finder", "bounder")),
        (Record.of(BEST, "prover", 2), (2, 2, "finder", "prover")),
    ]
    for offered, expected in steps:
        bks.save(tmp_path / "a.bks", PAIR, offered)
        held = bks.load(tmp_path / "a.bks", [PAIR])[PAIR.content_hash]
        assert (held.cost, held.bound, held.found_by, held.proved_by) == expected


def test_a_schedule_below_a_proven_bound_is_an_error_and_changes_nothing(tmp_path):
    path = tmp_path / "a.bks"
    bks.save(path, PAIR, Record.of(WORSE, "faulty", 18))
    before = path.read_text()
    with pytest.raises(SolverError, match=r"below the bound 18 proven by faulty.*line 3"):
        bks.save(path, PAIR, Record.of(BEST, "finder"))
    assert path.read_text() == before


def test_a_wrong_record_is_not_saved(tmp_path):
    with pytest.raises(InputError, match="its schedule costs 18"):
        bks.save(tmp_path / "a.bks", PAIR, replace(Record.of(WORSE, "liar"), cost=3))
    assert not (tmp_path / "a.bks").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("version 1", "version 4", "version 4 is newer"),
        ("psumaa best", "some other", "line 1: not a best-known-solution file"),
        ("cost      2\nbound     2", "cost      1\nbound     1", "line 3: .* its schedule costs 2"),
        ("bound     2", "bound     3", "line 6: bound is above the cost"),
        ("bound     2", "bound     1", "line 7: status must be feasible"),
        ("proved_by milp", "proved_by -", "line 9: proved_by must name"),
        ("sequence  0 1", "sequence  0 0", "job 1 appears 2 times"),
        ("start     0 3", "start     0 1", "overlaps"),
        ("start     0 3", "start     0", "line 11: start must hold one time for each job"),
        ("start     0 3\n", "", "ends before the record's 'start'"),
        ("cost      2", "cost      2e0", "line 5: cost holds something that is no whole number"),
        ("cost      2", "<<<<<<< HEAD", "line 5: expected 'cost'"),
    ],
)
def test_a_damaged_file_is_refused_and_never_overwritten(tmp_path, old, new, message):
    path, text = tmp_path / "a.bks", FROZEN.read_text().replace(old, new)
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        bks.load(path, [PAIR])
    with pytest.raises(InputError, match=message):
        bks.save(path, PAIR, Record.of(BEST, "finder"))
    assert path.read_text() == text


def test_a_file_saved_on_windows_and_an_odd_name_are_read(tmp_path):
    path = tmp_path / "a.bks"
    path.write_text(FROZEN.read_text(), "utf-16", newline="\r\n")
    odd = Instance([1], [0], [0], [1], [1], name="# two\nlines \x00ação")
    bks.save(path, odd, Record.of(Schedule(odd, [0], [0]), "my method"))
    assert [record.name for record in bks.load(path, [PAIR, odd]).values()] == ["# two lines ação", "pair"]


WRITER = """
import sys
from instances import bks
from psumaa import Instance, Schedule
sys.stdin.read()
for length in range(int(sys.argv[2]), 61, 2):
    instance = Instance([length], [0], [0], [1], [1])
    bks.save(sys.argv[1], instance, bks.Record.of(Schedule(instance, [0], [0]), "writer"))
"""


def test_two_writers_lose_nothing(tmp_path):
    path = tmp_path / "a.bks"
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, path, k], stdin=subprocess.PIPE) for k in "12"]
    for writer in writers:
        writer.stdin.close()
    assert [writer.wait() for writer in writers] == [0, 0]
    assert len(bks.load(path, [Instance([length], [0], [0], [1], [1]) for length in range(1, 61)])) == 60


@pytest.mark.parametrize(
    "text",
    [
        "name,value\nwt40:7,12.5\nsch10:1:0.2,1936\n",
        "wt40:7\t12.5\nsch10:1:0.2\t1.936E+03\n",
        "\ufeffPublished values\r\n\r\nSource;Value;Name\r\nx; 12,50 ;wt40:7\r\ny;1936;sch10:1:0.2\r\n;;\r\n",
    ],
)
def test_a_table_of_values(tmp_path, text):
    (tmp_path / "a.csv").write_bytes(text.encode())
    assert read_values(tmp_path / "a.csv") == {"wt40:7": Decimal("12.5"), "sch10:1:0.2": 1936}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "there are no values"),
        ("a,", "line 2: the value '' is not"),
        ("a,NaN", "line 2: the value 'NaN' is not"),
        ("a,-1", "line 2: the value '-1' is not"),
        (",1", "line 2: the name is empty"),
        ("a,1.234", "ambiguous; write 1234 or 1.2340"),
        ("a,1,234", "line 2: there are more than 2 cells"),
        ("a,1.23E+06", "may have been rounded"),
        ("a,1\na,2", "line 3: a already has the value 1"),
    ],
)
def test_a_faulty_table_of_values(tmp_path, rows, message):
    (tmp_path / "a.csv").write_text(f"name,value\n{rows}\n")
    with pytest.raises(InputError, match=message):
        read_values(tmp_path / "a.csv")
