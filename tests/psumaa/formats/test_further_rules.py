"""Precedence, optional jobs, late fees, the makespan and waiting setups, in every form."""

import json
import random
from pathlib import Path

import pytest

import psumaa
from psumaa.formats import SOLUTION_SUFFIXES
from tests.naive import full_instance
from tests.psumaa.formats.samples import read, refusal, save
from tests.psumaa.formats.test_round_trip import AWKWARD

pytestmark = pytest.mark.filterwarnings("ignore::psumaa.InputWarning")

VERSION_3 = Path(__file__).parent / "version3"
OF_JOBS = ["precedence", "rejection_cost", "late_fee", "initial_forbidden"]


def relabelled(instance, seed):
    labels = [*AWKWARD, "0", "a, A", "a; A", "[a]", "1.0", "1"]
    return instance.changed(labels=random.Random(seed).sample(labels, len(instance)))


@pytest.mark.parametrize("scales", [(1, 1), (3, 7)])
def test_json_holds_every_mix(tmp_path, scales):
    for seed in range(63):
        instance = relabelled(full_instance(seed), seed).changed(time_scale=scales[0], rate_scale=scales[1])
        again = read(psumaa.write(instance, tmp_path / "a.json")[0])
        assert (again.labels, again.content_hash) == (instance.labels, instance.content_hash)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".xlsx"])
def test_tables_hold_the_rules_of_jobs(tmp_path, suffix):
    for seed in range(30):
        instance = relabelled(full_instance(seed, rules=OF_JOBS), seed).changed(forbidden=None)
        again = read(psumaa.write(instance, tmp_path / f"{seed}{suffix}")[0])
        assert (again.labels, again.keywords()) == (instance.labels, instance.keywords())


@pytest.mark.parametrize(
    ("suffix", "rule"),
    [(".dat", rule) for rule in OF_JOBS] + [(".csv", "makespan_cost"), (".xlsx", "setup_after_release")],
)
def test_form_that_lacks_a_rule_refuses_by_its_name(tmp_path, suffix, rule):
    with pytest.raises(psumaa.InputError, match=f"cannot hold .*{rule}"):
        psumaa.write(read(VERSION_3 / "instance.json"), tmp_path / f"a{suffix}")
    assert not list(tmp_path.iterdir())


def test_stored_files_keep_opening_and_are_written_alike(tmp_path):
    instance = read(VERSION_3 / "instance.json")
    assert (instance.time_scale, instance.rate_scale) == (1, 10)
    assert {key: instance.keywords()[key] for key in instance.extensions} == {
        "release_date": [1, 0, 0],
        "initial_forbidden": [True, False, False],
        "precedence": [[1, 0]],
        "rejection_cost": [None, None, 25],
        "late_fee": [70, 0, 0],
        "makespan_cost": 5,
        "setup_after_release": True,
    }
    schedule = psumaa.read_solution(instance, VERSION_3 / "solution.json")
    assert (schedule.cost, schedule.rejected) == (4 + 7 + 2.5 + 0.5 * 6, (2,))
    psumaa.write(instance, tmp_path / "instance.json")
    psumaa.write_solution(schedule, tmp_path / "solution.json")
    for file in VERSION_3.iterdir():
        assert json.loads((tmp_path / file.name).read_text()) == json.loads(file.read_text())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('["B, large"]', '["C"]', "'C' is no job"),
        ('"predecessors": []},', '"predecessors": ["A"]},', "cycle"),
        ('"makespan_cost": 0.5', '"makespan_cost": -1', "makespan_cost is negative"),
        ('"makespan_cost": 0.5', '"makespan_cost": [1]', "not a number"),
        ('release": true', 'release": "no"', "give true or false"),
        ('forbidden": true', 'forbidden": 7', "neither yes nor no"),
        ("2.5", "-2.5", "entry 3: job 007: rejection_cost is negative"),
    ],
)
def test_bad_json_is_refused(tmp_path, old, new, message):
    text = (VERSION_3 / "instance.json").read_text()
    assert message in refusal(save(tmp_path / "a.json", text.replace(old, new)))


@pytest.mark.parametrize("suffix", SOLUTION_SUFFIXES)
@pytest.mark.parametrize(
    ("sequence", "cost"), [([2, 0], 5 + 4 + 1), ([], 3 + 5 + 0.5), ([0, 1, 2], 4 + 1 + 3)]
)
def test_plan_with_jobs_left_out_is_read_back(tmp_path, suffix, sequence, cost):
    jobs = "job,p,d,w,late_fee,rejection_cost\nA,2,{},1,4,3\n=B,1,9,1,,5\nC,1,1,1,,0.5"
    instance = read(save(tmp_path / "jobs.csv", jobs.format(2 if len(sequence) == 2 else 1)))
    psumaa.write_solution(psumaa.Schedule(instance, sequence), path := tmp_path / f"a{suffix}")
    again = psumaa.read_solution(instance, path)
    assert (list(again.sequence), again.cost) == (sequence, cost)


@pytest.mark.parametrize(
    ("plan", "problem"),
    [
        (
            'job,rejected,start,cost\n"B, large",,0,0\nA,,4,11\n007,yes,,2',
            "leaving out job 007 is 2, but it is 2.5",
        ),
        ('job,rejected,start\n"B, large",,0\nA,yes,\n007,yes,', "job A is missing"),
        ('job,start\n007,0\nA,10\n"B, large",13', "job A must come after job B, large"),
        ('{"rejected": ["A"], "schedule": [{"job": "B, large"}, {"job": "A"}]}', "both run and rejected"),
        ('{"rejected": ["Z"], "schedule": [{"job": "B, large"}, {"job": "A"}]}', "'Z' is not a job"),
    ],
)
def test_check_names_the_fault(run_bench, tmp_path, plan, problem):
    status, out, _ = run_bench("check", VERSION_3 / "instance.json", save(tmp_path / "plan.txt", plan))
    assert (status, problem in out) == (1, True)


def test_starts_finer_than_the_instance_are_costed(run_bench, tmp_path):
    plan = save(tmp_path / "plan.csv", 'job,start\n"B, large",0\nA,4.5')
    assert "costs 17.25." in run_bench("check", VERSION_3 / "instance.json", plan)[1]  # 4.5 + 7 + 2.5 + 3.25


@pytest.mark.parametrize("suffix", [".dat", ".json", ".csv"])
@pytest.mark.parametrize(
    ("keywords", "cost"),
    [
        ({"makespan_cost": 0.25}, 3 * 4.5 + 0.25 * 6.5),
        ({"objective": "makespan"}, 6.5),
        ({"objective": "late-jobs"}, 1),
        ({"objective": "setup-time"}, 1),
        ({"objective": "setup-time", "current": "2"}, 2 + 1),
    ],
)
def test_keywords_go_with_any_form(tmp_path, suffix, keywords, cost):
    base = psumaa.Instance([15, 40], [0, 0], [20, 20], [0, 0], [1, 3], [[0, 10], [20, 0]], time_scale=10)
    instance = read(psumaa.write(base, tmp_path / f"a{suffix}")[0], **keywords)
    assert psumaa.Schedule(instance, [0, 1]).cost == cost


def test_job_without_a_due_date_is_never_late(tmp_path):
    instance = read(save(tmp_path / "a.csv", "job,p,d,r\nA,2,1,1\nB,2,,"), objective="late-jobs")
    assert psumaa.Schedule(instance, [0, 1], [1, 100]).cost == 1


def test_setup_waits_for_the_release_date_on_request(tmp_path):
    path = save(tmp_path / "a.csv", "job,p,d,r,setup\nA,2,0,5,3")
    assert [psumaa.Schedule(read(path, setup_after_release=each), [0]).start for each in (False, True)] == [
        (5,),
        (8,),
    ]


def test_two_ways_to_set_the_costs_are_refused(tmp_path):
    path = save(tmp_path / "a.csv", "job,p\nA,2")
    assert "both set the costs" in refusal(path, objective="makespan", makespan_cost=2)
    assert "found no column due_date" in refusal(path, objective="late-jobs")
    assert "--objective makespan" in refusal(path)
