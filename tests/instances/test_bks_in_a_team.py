"""Files that were joined by `cat`, by git and by `bench bks --merge`, and records of infeasible instances."""

import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import psumaa
from instances import bks
from instances.bks import Record
from instances.bks_format import render
from psumaa import InputError, Instance, Schedule, SolverError
from tests.naive import awkward_instance

INSTANCES = [awkward_instance(seed, size=5) for seed in range(12)]
HOPELESS = Instance([2, 3], [2, 5], [2, 5], [1, 1], [4, 2], deadline=[3, 3], name="hopeless")


def records(seed, share=1.0):
    rng = np.random.default_rng(seed)
    chosen = [instance for instance in INSTANCES if rng.random() < share]
    return [Record.of(Schedule(instance, rng.permutation(5)), "random") for instance in chosen]


def least_costs(*teams):
    dearest_first = sorted((record for team in teams for record in team), key=lambda record: -record.cost)
    return {record.hash: record.cost for record in dearest_first}


def costs_in(path):
    return {key: record.cost for key, record in bks.load(path, INSTANCES).items()}


def test_files_in_a_row_are_read_and_can_be_added_to(tmp_path):
    path, first, second = tmp_path / "all.bks", records(1, 0.7), records(2, 0.7)
    path.write_bytes(render(first).encode() + render(second).replace("\n", "\r\n").encode("utf-8-sig"))
    assert costs_in(path) == least_costs(first, second)
    bks.save(path, HOPELESS, Record.infeasible(HOPELESS, "exact"))
    assert costs_in(path) == least_costs(first, second)


@pytest.mark.parametrize("style", [[], ["--diff3"]])
def test_both_sides_of_gits_conflicts_are_read(tmp_path, style):
    conflicts, spliced = 0, []
    for seed in range(10):
        base = records(seed, 0.4)
        sides = {"base": base}
        for number, name in enumerate(("ours", "theirs"), 1):
            best = {record.hash: record for record in base}
            for record in records([seed, number], 0.6):
                best[record.hash] = best.get(record.hash, record).improved_by(record)
            sides[name] = list(best.values())
        for name, side in sides.items():
            (tmp_path / name).write_text(render(side))
        subprocess.run(["git", "merge-file", *style, "ours", "base", "theirs"], cwd=tmp_path, check=False)
        conflicts += (tmp_path / "ours").read_text().count("<<<<<<<")
        try:
            assert costs_in(tmp_path / "ours") == least_costs(*sides.values())
        except InputError as error:  # git gave one record the lines of another
            spliced.append(str(error))
    assert conflicts >= 10
    assert len(spliced) <= 2
    assert all(re.search(r"ours, line \d+: the record of awkward-\d+ is wrong", error) for error in spliced)


def test_a_record_that_a_conflict_left_in_part_is_named_by_line(tmp_path):
    lines = render(records(0)[:1]).splitlines()
    lines[4:6] = ["<<<<<<< HEAD", *lines[4:6], "=======", lines[4], ">>>>>>> other"]
    (tmp_path / "a.bks").write_text("\n".join(lines))
    with pytest.raises(InputError, match="line 11: expected 'bound'"):
        bks.load(tmp_path / "a.bks", INSTANCES)


@pytest.fixture
def team(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("set").mkdir()
    for instance in INSTANCES:
        psumaa.write(instance, f"set/{instance.name}.json")
    Path("a.bks").write_text(render(records(1)))
    Path("b.bks").write_text(render(records(2)))
    return least_costs(records(1), records(2))


def test_merge_keeps_the_best_of_each_and_solves_nothing(run_bench, team):
    status, out, _ = run_bench("bks", "--merge", "a.bks", "b.bks", "--bks", "all.bks")
    assert (status, costs_in("all.bks"), Path("all.bks").read_text().count("\nname")) == (0, team, 12)
    assert "12 new or improved\n12 were not checked" in out


def test_a_wrong_record_never_costs_a_right_one(run_bench, team):
    right, before = max(records(1), key=lambda record: record.cost), Path("a.bks").read_text()
    Path("b.bks").write_text(render([replace(right, cost=1)]))
    status, _, err = run_bench("bks", "--merge", "b.bks", "--bks", "a.bks", "--instances", "set")
    assert (status, Path("a.bks").read_text()) == (2, before)
    assert "b.bks, line 3" in err
    assert run_bench("bks", "--merge", "b.bks", "--bks", "a.bks")[0] == 0
    assert render([right]).partition("\n\n")[2] in Path("a.bks").read_text()


def test_version_2_holds_an_infeasible_instance(tmp_path):
    frozen = Path(__file__).parent / "data/version-2.bks"
    record = bks.load(frozen, [HOPELESS])[HOPELESS.content_hash]
    assert (record.status, record.proven, record.cost) == ("infeasible", True, None)
    bks.save(tmp_path / "a.bks", HOPELESS, Record.infeasible(HOPELESS, "exact"))
    assert (tmp_path / "a.bks").read_text() == frozen.read_text()


def test_a_schedule_refutes_a_record_of_infeasibility(tmp_path):
    path, possible = tmp_path / "a.bks", HOPELESS.changed(deadline=[3, 5])
    bks.save(path, possible, Record.infeasible(possible, "faulty"))
    with pytest.raises(SolverError, match=r"proven infeasible by faulty.*line 3"):
        bks.save(path, possible, Record.of(Schedule(possible, [0, 1]), "finder"))
    with pytest.raises(InputError, match="there is always a schedule"):
        bks.save(path, INSTANCES[0], Record.infeasible(INSTANCES[0], "faulty"))
