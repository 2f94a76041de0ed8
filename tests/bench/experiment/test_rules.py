"""Experiments under the rules that came after users' methods: each is handled, or refused by its name."""

import itertools
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest

import bench
import psumaa
from bench.results import load_runs, report
from bench.testing import assert_valid
from instances import bks
from psumaa import InputError, Instance, Schedule, ScheduleError
from tests.bench.support import write_project
from tests.naive import FURTHER_RULES, full_instance, optimum_by_subsets

THREE = Instance([2, 3, 4], [2, 5, 9], [2, 5, 9], [1, 1, 1], [2, 2, 2], [[1] * 3] * 3, labels="ABC")
CHAIN = THREE.changed(precedence=[(2, 0)], late_fee=[5, 0, 0], name="chain")
SOME = THREE.changed(rejection_cost=[1, None, 90], name="some")  # leave out A, for a total of 2
NONE = THREE.changed(rejection_cost=[1, 1, 1], makespan_cost=9, name="none")  # leave out all, at 3
ONCE = {"runs": 1, "workers": 1, "progress": False}


def every_order(instance, seed, time_limit):
    schedules = []
    for count in range(len(instance) + 1):
        for order in itertools.permutations(range(len(instance)), count):
            with suppress(ScheduleError):
                schedules.append(Schedule(instance, order))
    return list(min(schedules, key=lambda schedule: schedule.cost).sequence)


every_order.rules = FURTHER_RULES


def older(instance, seed, time_limit, marker=None):
    Path(marker).touch()
    return range(len(instance))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for instance in (CHAIN, SOME, NONE):
        best = Schedule(instance, every_order(instance, 0, None))
        assert best.cost == optimum_by_subsets(instance)
        bks.save("a.bks", instance, bks.Record.of(best, "brute force", best.cost))


@pytest.mark.parametrize("rule", FURTHER_RULES)
def test_a_function_gets_a_rule_only_if_it_declares_it(rule):
    instance = next(
        each for seed in range(99) if rule in (each := full_instance(seed, 4, rules=[rule])).extensions
    )

    def mine(instance, seed, time_limit):
        seen.append(instance.extensions)
        raise psumaa.NoScheduleError("none")

    seen = []
    for declared in ([], {"edd": 1}, sorted({*FURTHER_RULES} - {rule})):
        mine.rules = declared
        with pytest.raises(InputError, match=rf"mine does not handle {rule}; .*solve.rules = \['{rule}'\]"):
            psumaa.solve(instance, mine)
    mine.rules = rule
    with pytest.raises(psumaa.NoScheduleError):
        psumaa.solve(instance, partial(mine))
    assert seen == [instance.extensions]


def test_one_error_names_every_method_that_lacks_a_rule_before_any_run(tmp_path):
    methods = {"aga": "aga", "able": every_order, "old": partial(older, marker=tmp_path / "ran")}
    with pytest.raises(InputError) as caught:
        bench.compare(methods, instances=[THREE, CHAIN, SOME], out="out", **ONCE)
    lacks = "do not handle precedence or late_fee or rejection_cost"
    assert str(caught.value).startswith(f"chain and 1 more: aga and old {lacks}; ")
    assert (Path("ran").exists(), len(load_runs("out", superseded=True))) == (False, 0)


def test_runs_that_leave_out_jobs_are_judged_stored_and_reused():
    def as_given(instance, seed, time_limit):
        return [0, 1, 2]

    as_given.rules = FURTHER_RULES
    chosen = {"instances": [SOME, NONE, CHAIN], "bks": "a.bks", "out": "out", **ONCE}
    runs = bench.compare([every_order, as_given], **chosen).runs.set_index(["method", "instance"])
    assert runs.loc["every_order"][["sequence", "cost", "hit"]].values.tolist() == [
        [[], 3, True],
        [[1, 2], 2, True],
        [[1, 2, 0], optimum_by_subsets(CHAIN), True],
    ]
    assert runs.loc["as_given", "some"]["deviation"] == 100 * (6 - 2) / 2
    assert "job A must come after job C" in runs.loc["as_given", "chain"]["failure"]

    Path("values.csv").write_text("name,value\nsome,2\nnone,3\nchain,1\n")  # the store gives the schedules
    again = bench.compare(every_order, **chosen | {"bks": "values.csv"}).runs
    assert (len(again), len(load_runs("out", superseded=True))) == (3, 6)
    assert report("out", methods="every_order").table["failed"].tolist() == [0]

    del chosen["out"]
    assert assert_valid(every_order, max_deviation=0, **chosen)["hit_rate"].tolist() == [100]
    with pytest.raises(AssertionError, match="1 of 3 runs failed, first on chain"):
        assert_valid(as_given, **chosen)


PRINTS = """
    import sys
    assert "rejection_cost" in open(sys.argv[1]).read()
    print(["2 3", "[]", "0 1 2", "1 3"][int(sys.argv[2])])
"""


def test_a_command_declares_its_rules_and_prints_the_ids_of_the_jobs_that_run(tmp_path):
    write_project(tmp_path, {"prints": PRINTS})
    program, chosen = f'"{sys.executable}" -S prints', {"instances": [SOME, NONE], "bks": "a.bks", **ONCE}
    with pytest.raises(InputError, match=r"prints does not handle rej.*:rejection_cost\+makespan_cost\}"):
        bench.compare(f"{program} {{instance_json}} {{seed}}", **chosen)
    command = f"{program} {{instance_json:rejection_cost+makespan_cost}} {{seed}}"
    runs = bench.compare(command, **chosen | {"runs": 4}).runs.set_index(["instance", "seed"])
    assert runs.loc[[("some", 0), ("none", 1)], "hit"].tolist() == [True, True]
    assert runs.loc["none", 3]["sequence"] == [0, 2]
    assert "print the ids" in runs.loc["none", 2]["failure"]
    assert "job B is missing" in runs.loc["some", 3]["failure"]


def test_records_certificates_and_a_report_for_a_mix_of_all_rules(run_bench):
    pytest.importorskip("bench.report.page")
    stuck = THREE.changed(precedence=[(0, 1), (0, 2)], initial_forbidden=[True, False, False], name="stuck")
    instances = [SOME, NONE, stuck, *(full_instance(seed, 5) for seed in (0, 30, 45, 62))]
    Path("set").mkdir()
    for instance in instances:
        psumaa.write(instance, f"set/{instance.name}.json")
    chosen = ["--instances", "set", "--bks", "new.bks", "--workers", 1]

    status, _, err = run_bench("validate", *chosen, "--methods", "aga,cpsat,ils")
    assert (status, err.count("error"), Path("new.bks").exists()) == (2, 1, False)
    assert "aga and cpsat do not handle" in err and "choose from auto, exact, ils" in err

    status, out, err = run_bench("bks", *chosen, "--certify")
    assert (status, "7 of 7 records certified" in out) == (0, True), out + err
    records, optima = bks.load("new.bks", instances), list(map(optimum_by_subsets, instances))
    assert [records[each.content_hash].cost for each in instances] == optima
    assert run_bench("verify", *chosen)[0] == 0

    methods = ["--methods", "exact,ils[iterations=200]", "--runs", 1, "--out", "out", "--max-deviation", 0]
    assert run_bench("validate", *chosen, *methods)[0] == 0
    status, out, _ = run_bench("report", "out", "--per-instance")
    assert (status, "Proofs: 7 certified." in out) == (0, True)
    assert f"Proven infeasible: {optima.count(None)} instance" in out
