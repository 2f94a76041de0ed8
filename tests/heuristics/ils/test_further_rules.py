"""`ils` under precedence, optional jobs, late fees and the rest, against brute force and known algorithms."""

import itertools

import numpy as np
import pytest

import psumaa
from heuristics.constraints import completed, in_order
from heuristics.ils import Search
from heuristics.ils.moves import Move, keeps_precedences, write_move
from heuristics.ils.timeline import trial_cost
from heuristics.ils.walker import SearchState, Walker
from instances import generate
from psumaa import Instance, NoScheduleError, Schedule, model
from psumaa.clock import Clock
from psumaa.jit import kernel
from psumaa.timing import NO_CUTOFF
from tests.naive import cost_by_time_steps, full_instance, optimum_by_subsets


def test_it_reaches_the_optimum_of_nearly_all_small_instances():
    missed = 0
    for seed in range(189):
        instance = full_instance(seed)
        optimum = optimum_by_subsets(instance)
        if optimum is None:
            with pytest.raises(NoScheduleError, match=r"ils found no order that [a-z]"):
                psumaa.solve(instance, "ils", seed)
        else:
            missed += psumaa.solve(instance, "ils", seed).schedule.scaled_cost != optimum
    assert missed <= 2


@kernel
def _trial_cost(arrays, line, trial, first, stop, cutoff):
    return trial_cost(arrays, line, trial, first, stop, cutoff)


def test_a_move_is_costed_exactly_with_a_makespan_and_setups_that_wait():
    rng = np.random.default_rng(0)
    for seed in range(200):
        instance = full_instance(seed, size=9, rules=["makespan_cost", "setup_after_release"])
        instance, order = instance.changed(deadline=None, forbidden=None), rng.permutation(9)
        line = Walker(instance, 0, SearchState(instance)).timeline_of(order)
        assert line["cost"] == cost_by_time_steps(instance, order), seed
        first, stop = np.sort(rng.choice(10, 2, replace=False))
        order[first:stop] = rng.permutation(order[first:stop])
        cost, trial = cost_by_time_steps(instance, order), np.append(0, order)
        for cutoff in (cost + 1, NO_CUTOFF):
            assert _trial_cost(instance.arrays, line, trial, first + 1, stop + 1, cutoff) == cost, seed


def breaks_a_pair(instance, order):
    place = np.argsort(order)
    return any(place[before] > place[after] for before, after in instance.precedence)


def test_a_move_is_allowed_just_if_it_breaks_no_precedence():
    for seed in range(5):
        instance = full_instance(seed, size=7, rules=["precedence", "makespan_cost"])
        jobs = in_order(instance, np.random.default_rng(seed).permutation(7))
        assert not breaks_a_pair(instance, jobs)
        for cuts in itertools.combinations_with_replacement(range(8), 4):
            for reversals in itertools.product([False, True], repeat=2):
                move, moved = Move(*cuts, *reversals), jobs.copy()
                write_move(jobs, moved, move)
                assert keeps_precedences(instance.arrays, jobs, move) != breaks_a_pair(instance, moved)


@pytest.mark.parametrize("charge", ["late_fee", "rejection_cost"])
def test_the_weight_of_late_jobs_is_that_of_lawler_and_moore(charge):
    rng, n = np.random.default_rng(3), 60
    length, weight, zeros = rng.integers(1, 100, n), rng.integers(1, 100, n), [0] * n
    due = rng.integers(length.sum() // 5, length.sum() * 3 // 5, n)
    on_time = np.zeros(1)  # the most weight that is on time, by the work that it may take
    for job in due.argsort():
        on_time = np.pad(on_time, (0, due[job] + 1 - len(on_time)), "edge")
        on_time[length[job] :] = np.maximum(on_time[length[job] :], on_time[: -length[job]] + weight[job])
    deadline = due if charge == "rejection_cost" else None
    instance = Instance(length, due, due, zeros, zeros, deadline=deadline, **{charge: weight})
    assert psumaa.solve(instance, "ils", iterations=20_000).cost <= 1.005 * (weight.sum() - on_time.max())


def test_a_charge_that_hardly_matters_costs_little_quality():
    plain = generate("gomes-jr", 60, 1, 5)
    optional = plain.changed(rejection_cost=[10**6] + [None] * 59, late_fee=[0] * 59 + [1])
    assert psumaa.solve(optional, "ils").cost <= 1.03 * psumaa.solve(plain, "ils").cost


def test_pauses_do_not_change_the_course():
    instance = full_instance(7, size=25, rules=["late_fee", "rejection_cost", "precedence"])
    whole, paused = (Search(instance.changed(deadline=None, forbidden=None), 3) for _ in range(2))
    for _ in range(30):
        paused.run(Clock(None), 20)
    whole.run(Clock(None), paused.state.iterations)
    assert whole.best.tolist() == paused.best.tolist()


def test_a_missing_job_is_fitted_in_at_its_cheapest_place():
    for seed in range(60):
        instance = full_instance(seed, size=7, rules=["precedence", "late_fee"])
        instance = instance.changed(deadline=None, forbidden=None)
        *order, job = in_order(instance, np.random.default_rng(seed).permutation(7)).tolist()
        costs = [cost_by_time_steps(instance, [*order[:place], job, *order[place:]]) for place in range(7)]
        assert Schedule(instance, completed(instance, order)).scaled_cost == min(set(costs) - {None}), seed
        assert Schedule(instance, completed(instance, [job])).rejected == ()


def test_a_part_of_an_instance_costs_what_its_jobs_do():
    for seed in range(63):
        instance = full_instance(seed, size=6).changed(rejection_cost=None)
        jobs = in_order(instance, np.random.default_rng(seed).permutation(6))[:4]
        assert cost_by_time_steps(model.only(instance, jobs), range(4)) == cost_by_time_steps(instance, jobs)
