"""Instances, the checker, schedules and results."""

import pickle

import numpy as np
import pytest

from psumaa import (
    InputError,
    InputWarning,
    Instance,
    Result,
    Schedule,
    ScheduleError,
    SolverError,
    check,
    read,
)

TWO_JOBS = {
    "processing_time": [3, 4],
    "due_start": [10, 6],
    "due_end": [12, 6],
    "earliness_cost": [2, 1],
    "tardiness_cost": [5, 7],
    "setup": [[0, 2], [1, 0]],
    "initial_setup": [1, 0],
}


def two_jobs(**changes):
    return Instance(**TWO_JOBS | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"processing_time": []}, "0 jobs"),
        ({"processing_time": 3}, "one number a job"),
        ({"processing_time": [1] * 5001}, "1 to 5000"),
        ({"processing_time": [3, 0]}, "job 2: processing_time"),
        ({"processing_time": [3, 0.5]}, "whole numbers"),
        ({"due_start": [13, 6]}, "job 1: due_start"),
        ({"due_end": [12, float("nan")]}, "finite"),
        ({"due_end": [12, 10**30]}, "finite"),
        ({"due_end": ["12", "6"]}, "finite"),
        ({"earliness_cost": [-1, 1]}, "earliness_cost is negative"),
        ({"tardiness_cost": [1, -1]}, "tardiness_cost is negative"),
        ({"tardiness_cost": [10**10, 1], "processing_time": [10**10, 1]}, "could pass"),
        ({"setup": [[0, 1]]}, "shape"),
        ({"setup": [[0, 1], [1]]}, "different lengths"),
        ({"setup": [[0, 1], [-1, 0]]}, "from job 2 to job 1"),
        ({"initial_setup": [-1, 0]}, "initial_setup is negative"),
        ({"labels": ["a", "a"]}, "job a appears 2 times"),
        ({"labels": ["a"]}, "1 labels for 2 jobs"),
        ({"release_date": [0.5, 0]}, "release_date must hold whole numbers"),
        ({"deadline": 5}, "deadline must be a list"),
        ({"deadline": [5]}, "deadline has shape"),
        ({"deadline": ["5", None]}, "deadline must hold finite numbers"),
        ({"setup_cost": [[0, -1], [0, 0]]}, "setup cost from job 1 to job 2 is negative"),
        ({"initial_setup_cost": [0, -1]}, "job 2: initial_setup_cost is negative"),
        ({"forbidden": [[0, 2], [0, 0]]}, "True or False"),
        ({"time_scale": 0.1}, "a whole number from 1"),
    ],
)
def test_bad_instances_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        two_jobs(**changes)


def test_an_instance_is_a_read_only_copy_even_after_pickling():
    given = np.array([3, 4])
    instance = two_jobs(processing_time=given)
    given[0] = 9
    for copy in (instance, pickle.loads(pickle.dumps(instance))):
        assert copy.processing_time.tolist() == [3, 4]
        assert not any(array.flags.writeable for array in copy.arrays)


def test_the_hash_follows_the_numbers_alone_and_never_changes():
    original = two_jobs().content_hash
    assert original == "c72ea516815ed6b096bd5921f408f08565c589d9a57115925efcfa8c6701c834"
    assert two_jobs(name="other", labels="xy", setup=[[9, 2], [1, 9]]).content_hash == original
    changes = [
        {field: np.array(values) + (-1 if field == "due_start" else 1)} for field, values in TWO_JOBS.items()
    ]
    hashes = {
        two_jobs(**change).content_hash for change in [*changes, {"time_scale": 10}, {"rate_scale": 10}]
    }
    assert len(hashes - {original}) == 9


EXTENSIONS = {
    "release_date": [2, 0],
    "deadline": [None, 11],
    "setup_cost": [[0, 100], [7, 0]],
    "initial_setup_cost": [1000, 0],
    "forbidden": [[False, False], [True, False]],
}


def test_extensions_that_bind_nothing_leave_a_plain_instance():
    zeros = np.zeros((2, 2))
    idle = two_jobs(release_date=[-3, 0], deadline=[None, np.nan], setup_cost=zeros, forbidden=np.eye(2) > 0)
    assert (idle.extensions, len(idle.arrays), idle.content_hash) == ((), 7, two_jobs().content_hash)


def test_each_extension_counts_in_the_hash_which_never_changes():
    wide = pickle.loads(pickle.dumps(two_jobs(**EXTENSIONS)))
    assert wide.content_hash == "788dd3e1770c64b88c5f924b1f324b246a79863bf1e8213ba340683075652384"
    assert (len(wide.arrays), any(array.flags.writeable for array in wide.arrays)) == (12, False)
    same_numbers = [
        two_jobs(**{field: [1, 9]}) for field in ("release_date", "deadline", "initial_setup_cost")
    ]
    others = [*same_numbers, *(wide.changed(**{field: None}) for field in EXTENSIONS)]
    assert len({wide.content_hash, *(other.content_hash for other in others)}) == 9


def test_the_checker_keeps_to_the_extensions():
    wide = two_jobs(**EXTENSIONS)
    schedule = Schedule(wide, [0, 1], [2, 7])
    assert schedule.cost == 2 * 5 + 7 * 5 + 1100 == schedule.to_frame()["cost"].sum()
    assert check(wide, [0, 1], [1, 8]).problems == (
        "job 1 starts at 1, before its release date 2",
        "job 2 ends at 12, after its deadline 11",
    )
    assert check(wide, [1, 0], [0, 5]).problems == ("job 1 may not run right after job 2",)


def test_with_a_calendar_the_checker_speaks_in_dates(tmp_path):
    (tmp_path / "a.csv").write_text(
        "job,processing_time,due_date,deadline\nA,2,2027-03-18,2027-03-18 12:00\n"
    )
    with pytest.warns(InputWarning):
        dated = read(tmp_path / "a.csv", start="2027-03-18 08:00", time_unit="h")
    late = check(dated, [0], [3 * dated.time_scale])
    assert late.problems == ("job A ends at 2027-03-18 13:00, after its deadline 2027-03-18 12:00",)
    assert not check(dated, [0], [10**15]).feasible


def test_the_checker_costs_a_schedule():
    assert check(two_jobs(), [0, 1], [1, 6]).cost == 2 * 6 + 7 * 4


@pytest.mark.parametrize(
    ("sequence", "start", "message"),
    [
        ([0, 1], [1, 3], "job 2 starts at 3 and overlaps job 1, which ends at 4"),
        ([0, 1], [1, 5], "before the setup after job 1 ends at 6"),
        ([0, 1], [0, 9], "before its initial setup ends at 1"),
        ([1, 0], [-1, 9], "before time 0"),
        ([0, 0], [1, 9], "job 1 appears 2 times"),
        ([0], [1], "job 2 is missing"),
        ([0, -1], [1, 9], "-1 is not a job index"),
        ([0, True], [1, 9], "True is not a job index"),
        ([0, 1], [1], "1 start times for 2 jobs"),
        ([0, 1], [1, 9.5], "9.5 is not an integer"),
    ],
)
def test_the_checker_names_the_fault(sequence, start, message):
    verdict = check(two_jobs(), sequence, start)
    assert (verdict.feasible, verdict.cost) == (False, None)
    assert message in verdict.problems[0]
    with pytest.raises(ScheduleError, match=message):
        Schedule(two_jobs(), sequence, start)


def test_results_are_in_the_users_units():
    schedule = Schedule(two_jobs(time_scale=10, rate_scale=100, labels=["007", "NA"]), [0, 1], [1, 6])
    assert (schedule.scaled_cost, schedule.cost) == (40, 0.04)
    assert schedule.to_frame().to_dict("records") == [
        {"job": "007", "start": 0.1, "end": 0.4, "earliness": 0.6, "tardiness": 0, "cost": 0.012},
        {"job": "NA", "start": 0.6, "end": 1, "earliness": 0, "tardiness": 0.4, "cost": 0.028},
    ]


def test_only_a_bound_equal_to_the_cost_is_optimal():
    schedule = Schedule(two_jobs(), [0, 1], [1, 6])
    results = [Result(schedule, scaled_bound=bound) for bound in (None, 39, 40)]
    assert [(result.status, result.gap) for result in results] == [
        ("feasible", None),
        ("feasible", 2.5),
        ("optimal", 0),
    ]
    with pytest.raises(SolverError, match="lower bound 41 is above"):
        Result(schedule, scaled_bound=41)
