"""The heuristics under hard windows, setup costs, forbidden pairs and rules that they do not know."""

import numpy as np
import pytest

import psumaa
from heuristics import aga, ils
from heuristics.less_setup import with_less_setup
from instances import generate
from psumaa import Instance, NoScheduleError, Schedule
from psumaa.checker import check
from psumaa.timing import NO_CUTOFF, Penalties, make_scratch, penalised_cost
from tests.naive import optimum_by_permutations, optimum_by_subsets, wider_instance

SHORT = {"ils": {"iterations": 200}, "aga": {"generations": 30}}
BOTH = pytest.mark.parametrize("method", SHORT)


def penalised_by_time_steps(instance, penalties, sequence):
    times = np.arange(instance.horizon + 1)
    ended_by, previous = np.zeros(len(times)), None
    for job in sequence:
        first, length = previous is None, instance.processing_time[job]
        gap = length + (instance.initial_setup[job] if first else instance.setup[previous, job])
        cost = np.concatenate([np.full(gap, np.inf), ended_by])[: len(times)]
        cost += instance.initial_setup_cost[job] if first else instance.setup_cost[previous, job]
        cost += 0 if first else penalties.forbidden * instance.forbidden[previous, job]
        cost += instance.earliness_cost[job] * np.maximum(0, instance.due_start[job] - times)
        cost += instance.tardiness_cost[job] * np.maximum(0, times - instance.due_end[job])
        cost += penalties.overdue * np.maximum(0, times - instance.deadline[job])
        cost[times - length < instance.release_date[job]] = np.inf
        ended_by, previous = np.minimum.accumulate(cost), job
    return ended_by[-1]


def test_the_penalised_cost_equals_its_twin():
    for seed in range(500):
        instance, rng = wider_instance(seed, max_size=12), np.random.default_rng(seed)
        n, penalties = len(instance), Penalties(*rng.integers(1, 30, 2).tolist())
        sequence = rng.permutation(n)
        cost = penalised_cost(instance.arrays, penalties, sequence, make_scratch(n), NO_CUTOFF)
        assert cost == penalised_by_time_steps(instance, penalties, sequence), seed


@pytest.mark.parametrize(("method", "count", "size"), [("ils", 250, 8), ("aga", 155, 6)])
def test_it_equals_brute_force_and_claims_no_proof(method, count, size):
    infeasible = 0
    for seed in range(count):
        instance = wider_instance(seed, max_size=size)
        optimum = optimum_by_permutations(instance)
        if optimum is None:
            infeasible += 1
            with pytest.raises(NoScheduleError, match=f"{method} found no order that") as raised:
                psumaa.solve(instance, method, seed, **SHORT[method])
            assert not raised.value.proven
        else:
            told = []
            result = psumaa.solve(
                instance, method, seed, progress=lambda cost, _, told=told: told.append(cost), **SHORT[method]
            )
            assert result.cost == told[-1] == optimum, seed
            assert told == [cost for _, cost in result.trace]
    assert infeasible > 5


@BOTH
def test_it_finds_the_one_order_that_is_allowed_though_it_is_dear(method):
    order = np.random.default_rng(0).permutation(12)
    allowed = np.zeros((12, 12), bool)
    allowed[order[:-1], order[1:]] = True
    zeros = [0] * 12
    instance = Instance([1] * 12, *[zeros] * 4, setup_cost=10**6 * allowed, forbidden=~allowed)
    assert psumaa.solve(instance, method).schedule.sequence == tuple(order)


@BOTH
def test_a_deadline_is_met_though_waiting_past_it_would_save_much(method):
    due, deadline = [900] * 6, [None] * 5 + [6]
    instance = Instance([1] * 6, due, due, [50] * 6, [1] * 6, release_date=[0] * 5 + [5], deadline=deadline)
    assert psumaa.solve(instance, method, **SHORT[method]).cost == optimum_by_subsets(instance)


@pytest.mark.parametrize("recipe", ["gomes-jr", "constrained"])
@pytest.mark.parametrize(("method", "brief"), [(ils, {"iterations": 1}), (aga, {"generations": 0})])
def test_a_start_is_where_the_search_begins(recipe, method, brief):
    instance = generate(recipe, 60, 1, 7)
    good = ils.solve(instance, iterations=300).schedule
    result = method.solve(instance, 1, initial=Schedule(instance, good.sequence), **brief)
    assert result.trace[0][1] == good.cost >= result.cost


class WithCurfew(Instance):
    extensions = ("curfew",)


def two_families(kind=Instance):
    """Every order is free, and the given one has the most setup time."""
    family = np.arange(6) % 2
    return kind([1] * 6, [0] * 6, [99] * 6, [1] * 6, [1] * 6, 1 * (family[:, None] != family))


@pytest.mark.parametrize("solver", [aga.solve, ils.solve, ils.Search, lambda each: Schedule(each, range(6))])
def test_an_unknown_rule_is_refused_by_name(solver):
    with pytest.raises(psumaa.InputError, match="does not handle curfew"):
        solver(two_families(WithCurfew))


def test_under_an_unknown_rule_no_less_setup_is_sought():
    result = psumaa.Result(Schedule(two_families(WithCurfew), range(6), range(0, 12, 2)))
    assert with_less_setup(result, None) is result


@pytest.mark.parametrize(
    "solver",
    [aga.solve, ils.solve, lambda each: with_less_setup(psumaa.Result(Schedule(each, range(6))), None)],
)
def test_a_schedule_that_only_the_checker_refuses_is_the_solvers_error(solver, monkeypatch):
    def stricter(instance, sequence, start):
        return check(instance, sequence, start if sequence == list(range(6)) else [-1] * 6)

    monkeypatch.setattr("psumaa.schedule.check", stricter)
    with pytest.raises(psumaa.SolverError, match="the checker refuses"):
        solver(two_families().changed(due_start=[1] + [0] * 5, due_end=[99] * 5 + [98]))
