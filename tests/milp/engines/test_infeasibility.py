"""Named causes of infeasibility: their words, and that each is a proof."""

import numpy as np
import pytest

import psumaa
from milp.core import windows
from milp.engines.infeasibility import explain
from psumaa import Instance, NoScheduleError
from psumaa.clock import Clock
from tests.naive import optimum_by_permutations, wider_instance


def jobs(lengths, **keywords):
    zeros = [0] * len(lengths)
    return Instance(lengths, *[zeros] * 4, labels=[f"J{job}" for job in range(len(lengths))], **keywords)


def allowing(size, allowed):
    return jobs([1] * size, forbidden=~np.fromfunction(allowed, (size, size), dtype=int))


CAUSES = [
    (
        jobs([25, 10], release_date=[10, 0], deadline=[30, None], time_scale=10),
        "job J0 cannot end before 3.5, and its deadline is 3",
    ),
    (
        jobs([1, 5, 5], deadline=[50, 8, 9]),
        "jobs J1 and J2 cannot both meet their deadlines (8 and 9) in any order",
    ),
    (
        jobs([1] * 30 + [5] * 3, release_date=[0] * 30 + [40] * 3, deadline=[*range(10, 70, 2), 52, 53, 54]),
        "jobs J30, J31 and J32 cannot all meet their deadlines (52, 53 and 54) in any order",
    ),
    (
        jobs([2] * 20, deadline=[39] * 20),
        "11 more cannot all meet their deadlines: with their setups they take at least 40, between 0 and 39",
    ),
    (
        allowing(40, lambda i, j: i > 1),
        "no job may run right after jobs J0 and J1, and only one of those can be last",
    ),
    (
        allowing(40, lambda i, j: (j > 2) | (i == 9)),
        "only job J9 may run right before jobs J0, J1 and J2, and only one of those can be first",
    ),
    (allowing(40, lambda i, j: i % 2 == j % 2), "neither of jobs J0 and J1 can run after the other"),
]


@pytest.mark.parametrize(("instance", "words"), CAUSES)
def test_a_cause_is_named_in_the_users_labels_and_units(instance, words):
    assert words in explain(instance, Clock(None))


@pytest.mark.parametrize("method", ["milp-paper", "milp", "cpsat", "exact", "auto"])
def test_every_prover_names_it(method):
    instance, words = CAUSES[2]
    with pytest.raises(NoScheduleError) as caught:
        psumaa.solve(instance, method)
    assert (caught.value.proven, str(caught.value)) == (True, f"there is no schedule: {words}")


def test_another_job_can_be_a_shortcut():
    setup = [[0, 0, 99], [99, 0, 0], [99, 99, 0]]
    assert not explain(
        jobs([1] * 3, setup=setup, initial_setup=[0, 99, 99], deadline=[1, None, 3]), Clock(None)
    )


@pytest.mark.parametrize("shortest_paths", [True, False])
def test_no_cause_is_named_where_there_is_a_schedule(shortest_paths, monkeypatch):
    monkeypatch.setattr(windows, "_MOST_JOBS_FOR_PATHS", 300 * shortest_paths)
    verdicts = []
    for seed in range(300):
        instance = wider_instance(seed, size=6)
        rng = np.random.default_rng(seed)
        if seed % 2:
            instance = instance.changed(forbidden=rng.random((6, 6)) < 0.65, deadline=None)
        else:
            instance = instance.changed(
                deadline=rng.integers(0, instance.horizon // 2 + 1, 6) + instance.horizon // 6
            )
        verdicts.append((optimum_by_permutations(instance) is None, bool(explain(instance, Clock(None)))))
    assert (False, True) not in verdicts
    assert verdicts.count((False, False)) > 50
    assert verdicts.count((True, True)) > max(50, 3 * verdicts.count((True, False)))


def test_with_a_calendar_it_gives_dates(run_bench, tmp_path):
    rows = [
        "job,processing_time,due_date,deadline",
        "Blue,6,2027-03-18,2027-03-18",
        "Red,5,2027-03-18,2027-03-18",
    ]
    (tmp_path / "orders.csv").write_text("\n".join(rows))
    calendar = ["--start", "2027-03-18 08:00", "--time-unit", "h", "--shifts", "Mon-Fri 08:00-17:00"]
    status, out, err = run_bench("solve", tmp_path / "orders.csv", *calendar)
    assert status == 1
    assert (
        "jobs Blue and Red cannot both meet their deadlines (2027-03-18 17:00 and 2027-03-18 17:00)"
        in out + err
    )
