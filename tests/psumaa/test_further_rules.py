"""Precedence, optional jobs, late fees, the makespan and setups that wait, in the model and its timing."""

import pickle

import numpy as np
import pytest

import psumaa
from psumaa import InputError, Instance, Schedule, ScheduleError, model
from psumaa.timing import INFEASIBLE, NO_CUTOFF, make_scratch, sequence_cost, timed
from tests.naive import FURTHER_RULES, cost_by_time_steps, full_instance

THREE = Instance([2, 3, 4], [2, 5, 9], [2, 5, 9], [1, 1, 1], [2, 2, 2], np.ones((3, 3), int), labels="ABC")


def some_order(instance, rng):
    """Mostly one that keeps the precedences, and that may lack optional jobs."""
    order = np.argsort(instance.due_end + rng.normal(0, rng.choice([3, 30]), len(instance)))
    if rng.random() < 0.9:
        order = order[np.argsort(model.precedes(instance).sum(axis=0)[order], kind="stable")]
    return order[model.must_run(instance)[order] | (rng.random(len(order)) < 0.8)]


def test_timing_is_that_of_trying_every_time_and_the_checker_agrees():
    rng, feasible = np.random.default_rng(0), 0
    for seed in range(1500):
        instance = full_instance(seed, max_size=12)
        order = some_order(instance, rng)
        (start, cost), expected = timed(instance, order), cost_by_time_steps(instance, order)
        assert cost == (INFEASIBLE if expected is None else expected), seed
        assert sequence_cost(instance.arrays, order, make_scratch(len(instance)), NO_CUTOFF) == cost, seed
        assert psumaa.check(instance, order, start).scaled_cost == expected, seed
        feasible += expected is not None
    assert feasible > 500


def test_timing_of_many_jobs_with_fees_that_hold_them_early():
    rng = np.random.default_rng(1)
    for seed in range(300):
        n = int(rng.integers(10, 60))
        due = rng.integers(0, rng.choice([3, 8]) * n, n) + rng.choice([0, 200])
        rates = rng.integers(0, 9, n), rng.integers(0, rng.choice([1, 3, 9]), n)
        fees = rng.integers(0, rng.choice([10, 100, 2000]), n)
        instance = Instance(rng.integers(1, 6, n), due, due, *rates, late_fee=fees, makespan_cost=seed % 3)
        order = np.argsort(due + rng.normal(0, rng.choice([5, 50, 500]), n))
        assert Schedule(instance, order).scaled_cost == cost_by_time_steps(instance, order), seed


@pytest.mark.parametrize(
    ("rule", "sequence", "start", "cost"),
    [
        ({"late_fee": [50, 60, 70]}, [0, 1, 2], [0, 3, 7], 2 + 4 + 60 + 70),
        ({"makespan_cost": 10}, [0, 1, 2], [0, 3, 7], 2 + 4 + 110),
        ({"rejection_cost": [None, 8, None]}, [0, 2], [0, 5], 8),
        ({"rejection_cost": [1, 2, 4], "makespan_cost": 3}, [], [], 7),
        ({"precedence": [(0, 2)]}, [0, 1, 2], [0, 3, 7], 6),
        ({"release_date": [0, 0, 7], "setup_after_release": True}, [0, 1, 2], [0, 3, 8], 2 + 6),
    ],
)
def test_costs_by_hand(rule, sequence, start, cost):
    instance = THREE.changed(**rule)
    schedule = Schedule(instance, sequence)
    assert (list(schedule.start), schedule.cost) == (start, cost)
    assert schedule.rejected == tuple(sorted({0, 1, 2} - set(sequence)))
    rest = instance.rejection_cost[list(schedule.rejected)].sum() + instance.makespan_cost * schedule.makespan
    assert schedule.to_frame()["cost"].sum() + rest == cost


@pytest.mark.parametrize(
    ("rule", "sequence", "start", "cause"),
    [
        ({"precedence": [(2, 0)]}, [0, 1, 2], None, "job A must come after job C, which runs later"),
        ({"precedence": [(1, 2)], "rejection_cost": [1] * 3}, [0, 2], None, "job B, which is left out"),
        ({"rejection_cost": [None, 1, 1]}, [1, 2], None, "job A is missing"),
        ({"initial_forbidden": [1, 0, 0]}, [0, 1, 2], None, "job A may not come first"),
        ({"release_date": [0, 0, 7], "setup_after_release": True}, [0, 1, 2], [0, 3, 7], "setup waits"),
    ],
)
def test_the_checker_names_the_broken_rule(rule, sequence, start, cause):
    with pytest.raises(ScheduleError, match=cause):
        Schedule(THREE.changed(**rule), sequence, start)


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ({"precedence": [(0, 1), (1, 2), (2, 0)]}, "cycle: job (A before B before C|B before C|C before A)"),
        ({"precedence": [(1, 1)]}, "cycle: job B before B"),
        ({"precedence": [(0, 3)]}, "index 3; the indices run from 0 to 2"),
        ({"precedence": [("A", "B")]}, "pairs .* of job indices"),
        ({"precedence": [0, 1]}, "pairs .* of job indices"),
        ({"precedence": 5}, "pairs .* of job indices"),
        ({"rejection_cost": [None, -1, 2]}, "job B: rejection_cost is negative"),
        ({"rejection_cost": 5}, "one number, or None, a job"),
        ({"late_fee": [0, 0, -1]}, "job C: late_fee is negative"),
        ({"makespan_cost": -1}, "makespan_cost is negative"),
        ({"makespan_cost": 0.5}, "whole numbers"),
        ({"makespan_cost": [1, 2, 3]}, "must be one number"),
        ({"makespan_cost": 10**15, "release_date": [10**4] * 3}, "so large"),
        ({"setup_after_release": "no"}, "must be True or False"),
    ],
)
def test_bad_rules_are_refused(rule, cause):
    with pytest.raises(InputError, match=cause):
        THREE.changed(**rule)


def test_rules_that_are_not_in_use_change_nothing():
    unused = THREE.changed(precedence=[], rejection_cost=[None] * 3, late_fee=[0] * 3, makespan_cost=0)
    assert (unused.extensions, unused.content_hash, len(unused.arrays)) == ((), THREE.content_hash, 7)


def test_each_rule_counts_in_the_hash_and_survives_copies():
    instances = [full_instance(5, size=7, rules=rules) for rules in [[], *([rule] for rule in FURTHER_RULES)]]
    assert len({instance.content_hash for instance in instances}) == len(instances)
    for instance in instances:
        for copy in (
            instance.changed(),
            Instance(**instance.keywords()),
            pickle.loads(pickle.dumps(instance)),
        ):
            assert (copy.content_hash, copy.extensions) == (instance.content_hash, instance.extensions)


@pytest.mark.parametrize(("objective", "cost"), [("makespan", 1.1), ("late-jobs", 2), ("setup-time", 0.2)])
def test_an_objective_alone_counts_in_the_users_units(objective, cost):
    instance = THREE.changed(time_scale=10, rate_scale=100, late_fee=[1, 2, 3], rejection_cost=[0, 0, 0])
    chosen = model.with_objective(instance, objective)
    assert Schedule(chosen, [0, 1, 2]).cost == cost
    assert model.must_run(chosen).all()
