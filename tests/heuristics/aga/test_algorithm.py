import signal
import subprocess
import sys

import numpy as np
import pytest

import psumaa
from heuristics.aga import Parameters, algorithm
from instances import generate
from psumaa import Instance
from psumaa.clock import Clock
from tests.naive import awkward_instance, optimum_by_subsets

TWENTY = generate("gomes-jr", 20, 1, 7)


def course(result):
    return result.schedule.sequence, result.details


def test_it_finds_the_optimum_of_small_awkward_instances():
    for seed in range(60):
        instance = awkward_instance(seed, max_size=6)
        result = psumaa.solve(instance, "aga", seed)
        assert result.cost == result.trace[-1][1] == optimum_by_subsets(instance)


def test_the_seed_alone_sets_the_course(monkeypatch):
    first, other = (course(psumaa.solve(TWENTY, "aga", seed, generations=20)) for seed in (1, 2))
    monkeypatch.setattr(algorithm, "_BATCH_WORK", 7 * 20**2)
    assert course(psumaa.solve(TWENTY, "aga", 1, 1000, generations=20)) == first != other


def test_it_records_costs_and_probabilities():
    told = []
    result = psumaa.solve(TWENTY, "aga", progress=lambda cost, bound: told.append(cost))
    times, costs = map(list, zip(*result.trace, strict=True))
    assert times == sorted(times)
    assert told == costs == sorted(set(costs), reverse=True)
    assert (costs[-1], result.lower_bound) == (result.cost, None)
    history = result.details["operator_probabilities"]
    assert history["operators"] == ["OX", "SJOX", "RRX", "BOUX", "PMX"]
    assert history["generations"] == list(range(0, 101, 5))
    assert history["values"][0] == [0.2] * 5 != history["values"][1]
    assert np.sum(history["values"], axis=1) == pytest.approx(np.ones(21))


def probabilities(**parameters):
    return np.array(psumaa.solve(TWENTY, "aga", **parameters).details["operator_probabilities"]["values"])


def test_without_adaptation_the_crossovers_stay_equally_likely():
    assert (probabilities(adaptive=False) == 0.2).all()
    assert (probabilities(adaptive=False, crossovers="PMX + ox") == [0.5, 0, 0, 0, 0.5]).all()


def test_only_the_chosen_crossovers_breed_and_they_still_adapt(calls):
    scored = calls(algorithm.Scores, "add")
    values = probabilities(crossovers="sjox+boux")
    assert {operator for *_, operators in scored for operator in operators} == {1, 3}
    assert values[:, [1, 3]].sum(axis=1) == pytest.approx(np.ones(21))
    assert len(set(values[:, 1])) > 10


def test_without_local_search_no_descent_moves_but_paths_are_still_relinked():
    start = np.arange(20)
    run = algorithm.Run(TWENTY, 0, Parameters(local_search=False), Clock(None), None)
    assert run.descend(start).sequences.tolist() == [start.tolist()]
    guide = start[[1, 0, *range(2, 20)]]
    assert run.relink(guide)[0].sequences.tolist() == [guide.tolist()]


@pytest.mark.parametrize(
    "change",
    [
        {"generations": 0},
        {"population": 1},
        {"constructions": 1},
        {"gamma": 1},
        {"crossover_rate": 0},
        {"mutation_rate": 1},
        {"mutation_rate": 0},
        {"mutation": "relocate"},
        {"interval": 1},
        {"max_failures": 0},
        {"relink_share": 0},
        {"adaptive": False},
        {"crossovers": "rrx"},
        {"local_search": False},
    ],
    ids=str,
)
def test_every_parameter_counts_and_works_at_its_extreme(change):
    result = psumaa.solve(TWENTY, "aga", **{"generations": 15} | change)
    assert result.cost == result.trace[-1][1]
    assert course(result) != course(psumaa.solve(TWENTY, "aga", generations=15))


@pytest.mark.parametrize(
    "bad",
    [
        {"gamma": 1.5},
        {"gamma": float("nan")},
        {"population": 0},
        {"generations": 2.5},
        {"interval": True},
        {"mutation": "flip"},
        {"max_failures": -1},
        {"crossover_rate": "high"},
        {"generation": 5},
        {"adaptive": "no"},
        {"local_search": 0},
        {"crossovers": ""},
        {"crossovers": "ox+cx"},
        {"crossovers": ["ox"]},
    ],
    ids=str,
)
def test_a_bad_parameter_is_named(bad):
    with pytest.raises(psumaa.InputError, match=next(iter(bad))):
        psumaa.solve(TWENTY, "aga", **bad)


def test_a_population_too_large_for_the_instance_is_refused():
    with pytest.raises(psumaa.InputError, match="from 1 to 5,000"):
        psumaa.solve(generate("rosa", 1000, 0), "aga", population=5001)


def test_the_failure_limit_is_the_papers():
    assert [Parameters().failure_limit(size) for size in (8, 74, 75)] == [56, 518, 150]


def test_survivors_are_95_of_the_fittest_and_5_mutants():
    steps = algorithm.Run(TWENTY, 0, Parameters(), Clock(None), None)
    pool = steps.initial_population()
    survivors = steps.survivors(pool)
    assert (len(pool.costs), len(survivors.costs), pool.costs[0]) == (100, 100, steps.best_cost)
    assert (survivors.sequences[:95] == pool.sequences[:95]).all()
    for mutant in survivors.sequences[95:]:
        assert 2 in (pool.sequences != mutant).sum(axis=1)


def test_a_time_limit_ends_an_endless_descent():
    result = psumaa.solve(TWENTY, "aga", time_limit=0.05, max_failures=10**15)
    assert not result.interrupted
    assert result.cost == result.trace[-1][1]


def test_ctrl_c_returns_the_best_so_far():
    result = psumaa.solve(TWENTY, "aga", progress=lambda *_: signal.raise_signal(signal.SIGINT))
    assert result.interrupted
    assert [result.cost] == [cost for _, cost in result.trace]


def test_nothing_compiles_after_prepare():
    script = """
import numba, instances, psumaa.jit.cache as cache, psumaa.methods as methods
methods.prepare(methods.load_method("aga"))
cache.KernelCache.load_overload = None
methods.solve(instances.generate("rosa", 20, 0), "aga", gamma=1, crossover_rate=1, mutation="relocate")
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_each_dispatch_rule_builds_and_each_crossovers_best_child_is_refined_and_relinked(calls):
    built, refined, relinked = (
        calls(algorithm, "construct"),
        *(calls(algorithm.Run, name) for name in ("descend", "relink")),
    )
    algorithm.solve(TWENTY, generations=10)
    assert (len({tuple(key) for key, *_ in built}), len(refined), len(relinked)) == (5, 10, 10)


def test_refined_and_relinked_individuals_become_parents(calls):
    bred = calls(algorithm, "breed")
    result = algorithm.solve(TWENTY, generations=6)
    assert bred[4][0].costs.min() > bred[5][0].costs.min() == result.cost


def test_a_feasible_individual_is_kept_though_an_infeasible_one_is_cheaper():
    instance = Instance([1, 5], [0, 0], [0, 0], [0, 0], [1, 1], deadline=[None, 5])
    run = algorithm.Run(instance, 0, Parameters(), Clock(None), None)
    run._evaluate(np.array([[0, 1], [1, 0]]))
    assert run.best.tolist() == [0, 1]
    assert run.incumbent.sequence.tolist() == [1, 0]


def test_penalties_rise_while_the_best_is_infeasible_and_then_fall():
    instance = Instance([1, 5], [0, 0], [0, 0], [0, 0], [1, 1], deadline=[None, 5])
    run = algorithm.Run(instance, 0, Parameters(), Clock(None), None)
    population, costs = run.initial_population(), []
    for _ in range(3):
        costs.append(population.costs[0])
        population = run.adapt_penalties(population)
    assert costs == [7 + 2, 7 + 8, 7 + 4]  # the short job first costs 1 + 6, with one unit overdue
