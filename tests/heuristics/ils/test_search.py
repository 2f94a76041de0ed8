import signal

import numpy as np
import pytest

import psumaa
from heuristics.ils import Search, many_jobs, solve
from heuristics.ils import search as ils_search
from heuristics.ils.walker import settings_for
from instances import generate
from psumaa import InputError, Instance
from psumaa.clock import Clock
from tests.heuristics.ils.test_common_due_date import common_due_date
from tests.naive import awkward_instance, optimum_by_permutations

EVERY_SEARCH = pytest.mark.parametrize(
    "instance", [generate("rosa", 60, 1, 5), common_due_date(1, 150), generate("rosa", 200, 1, 5)]
)


def test_it_equals_brute_force_on_awkward_instances():
    for seed in range(250):
        instance = awkward_instance(seed, max_size=8)
        assert solve(instance, seed, iterations=200).cost == optimum_by_permutations(instance), seed


@pytest.mark.parametrize("factor", [10**6, 10**12])
def test_it_equals_brute_force_with_large_times(factor):
    for seed in range(30):
        p, opens, closes, alpha, beta, setup, initial = awkward_instance(seed, 6).arrays
        noise = np.random.default_rng(seed).integers(0, factor, 6)
        instance = Instance(
            p * factor + noise, opens * factor, closes * factor, alpha, beta, setup * factor, initial * factor
        )
        assert solve(instance, seed, iterations=200).cost == optimum_by_permutations(instance), seed


@EVERY_SEARCH
@pytest.mark.parametrize("iterations", [1, 2, 150])
def test_a_count_is_kept_and_makes_it_repeatable(instance, iterations):
    one, other = (psumaa.solve(instance, "ils", 3, limit, iterations=iterations) for limit in (None, 600))
    assert one.schedule.sequence == other.schedule.sequence
    assert one.details["iterations"] == iterations


@EVERY_SEARCH
def test_pauses_do_not_change_the_course(instance):
    search = Search(instance, 3)
    search.run(Clock(1e-9))
    for count in (1, 7, 92):
        search.run(Clock(None), count)
    whole = solve(instance, 3, iterations=search.state.iterations)
    assert (tuple(search.best), search.cost) == (whole.schedule.sequence, whole.cost)


def test_an_offer_is_taken_only_if_it_is_the_best_so_far():
    instance = generate("gomes-jr", 40, 1, 6)
    good, search = solve(instance, iterations=500).schedule, Search(instance, 1)
    search.run(Clock(None), 1)
    assert search.cost > good.cost
    search.offer(good.sequence)
    search.offer(range(40))
    assert (tuple(search.best), search.cost) == (good.sequence, good.cost)


def test_seeds_differ():
    instance = generate("gomes-jr", 75, 1)
    assert len({solve(instance, seed, iterations=2).cost for seed in range(4)}) > 1


@EVERY_SEARCH
def test_trace_and_progress_follow_the_best_cost(instance):
    told = []
    result = solve(instance, iterations=300, progress=lambda *pair: told.append(pair))
    seconds, costs = map(list, zip(*result.trace, strict=True))
    assert seconds == sorted(seconds)
    assert costs == sorted(set(costs), reverse=True)
    assert costs[-1] == result.cost
    assert told == [(cost, None) for cost in costs]


def test_it_stops_at_cost_0_and_with_one_job():
    free = Instance([2, 2, 2], [6, 4, 2], [6, 4, 2], [1, 1, 1], [1, 1, 1])
    for instance, cost in ((free, 0), (Instance([5], [0], [1], [1], [2]), 8)):
        result = solve(instance, time_limit=600)
        assert (result.cost, result.details["iterations"]) == (cost, 1)


@pytest.mark.parametrize("instance", [generate("gomes-jr", 1000, 1), common_due_date(1, 1000)])
def test_a_limit_that_has_passed_still_gives_a_schedule(instance):
    result = solve(instance, time_limit=1e-9)
    assert result.trace[-1][1] == result.cost
    assert not result.interrupted


@EVERY_SEARCH
def test_ctrl_c_returns_the_best_so_far(instance):
    result = solve(instance, time_limit=600, progress=lambda *_: signal.raise_signal(signal.SIGINT))
    assert result.interrupted
    assert [cost for _, cost in result.trace] == [result.cost]


@pytest.mark.parametrize("iterations", [0, -1, 2.5, "many", True])
def test_a_bad_count_is_refused(iterations):
    with pytest.raises(InputError, match="give a whole number from 1"):
        solve(awkward_instance(0), iterations=iterations)


def test_it_reaches_published_optima(public_data):
    optima = (public_data / "values" / "wtopt40.txt").read_text().split()
    for number in range(1, 126, 8):
        instance = psumaa.read(f"{public_data}/orlib-wt/wt40.txt:{number}")
        assert solve(instance, iterations=1000).cost == int(optima[number - 1])


def test_each_instance_gets_its_strategy(calls):
    annealed, swept = calls(ils_search, "anneal"), calls(many_jobs, "sweep")
    seen = []
    for instance in (generate("rosa", 199, 1, 5), common_due_date(1, 30), generate("rosa", 200, 1, 5)):
        solve(instance, iterations=2000)
        seen.append((bool(annealed), bool(swept)))
    assert seen == [(False, False), (True, False), (True, True)]


def test_subproblems_are_left_out_under_a_rule_that_they_would_lose(calls, monkeypatch):
    swept, instance = calls(many_jobs, "sweep"), generate("rosa", 200, 1, 5).changed(release_date=[1] * 200)
    monkeypatch.setattr(many_jobs, "SUBPROBLEM_RULES", {"deadline"})
    assert solve(instance, iterations=3).details == {"iterations": 3}
    assert not swept


def test_walks_start_from_children_and_a_stalled_population_gives_way_to_a_larger_one(calls, monkeypatch):
    bred = calls(ils_search.Population, "child")
    monkeypatch.setattr(ils_search, "_POPULATIONS", ((2, 0), (3, 0)))
    solve(generate("gomes-jr", 60, 1, 7), iterations=600)
    assert {len(population.members) for population, _ in bred} == {2, 3}


def test_the_next_walk_starts_from_an_offer(calls):
    instance = generate("gomes-jr", 40, 1, 6)
    search, walks = Search(instance), calls(ils_search.Walker, "walk")
    search.offer(range(40))
    search.run(Clock(None), 1)
    assert [start.tolist() for _, start, _ in walks] == [list(range(40))]


def test_long_blocks_pay_where_windows_are_wide(monkeypatch):
    def total():
        return sum(solve(instance, seed, iterations=30).cost for seed in range(8))

    instance = generate("loose", 100, 1)
    found = total()
    monkeypatch.setattr("heuristics.ils.walker.settings_for", lambda *of: settings_for(*of) | {"farthest": 0})
    assert found < 0.9 * total()
