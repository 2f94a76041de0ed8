import numpy as np
import pytest

from heuristics.ils import Search, many_jobs, solve
from heuristics.ils.beam import _prices, beam_search, priced_order
from heuristics.ils.many_jobs import setup_price, sweep
from heuristics.ils.walker import Outcome, SearchState, Walker
from instances import generate
from psumaa import Instance, Schedule
from psumaa.clock import Clock
from tests.naive import awkward_instance, optimum_by_permutations


def finish(batches):
    while True:
        try:
            next(batches)
        except StopIteration as end:
            return end.value


def weighted_tardiness(n):
    rng = np.random.default_rng(0)
    length, due = rng.integers(1, 101, n), rng.integers(5 * n, 45 * n, n)
    return Instance(length, due, due, 0 * length, rng.integers(1, 101, n))


def test_the_price_of_a_period_is_what_the_job_that_must_wait_loses():
    costs = np.array([[0.0, 0.0], [30.0, 30.0], [60.0, 60.0]])  # two jobs of 10, and room for 1.5 a period
    price = finish(_prices(costs, np.array([10, 10]), np.zeros(1), 15.0, 0.01, None))
    assert price == pytest.approx([3, 0, 0], abs=0.01)


def test_a_beam_that_drops_nothing_is_optimal_without_setups_and_waiting():
    for seed in range(10):
        length, weight, due = np.random.default_rng(seed).integers(1, 30, (3, 7))
        instance = Instance(length, 2 * due, 2 * due, 0 * weight, weight)
        found = finish(beam_search(instance, np.arange(7), 5.0, 200))
        assert Schedule(instance, found).cost == optimum_by_permutations(instance)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("factor", [1, 10**12])
def test_a_beam_orders_all_jobs_of_any_instance(factor):
    for seed in range(15):
        p, opens, closes, alpha, beta, setup, initial = awkward_instance(seed, 6).arrays
        instance = Instance(p * factor, opens * factor, closes * factor, alpha, beta, setup * factor, initial)
        jobs = np.arange(len(instance))
        assert sorted(finish(beam_search(instance, jobs, 1.0, 3))) == list(jobs)


def test_a_beam_is_far_better_than_a_descent_on_a_crowded_machine():
    instance = generate("gomes-jr", 300, 1, 9)
    descended = solve(instance, iterations=1).schedule
    sequence = np.array(descended.sequence)
    temperature = 1.2 * setup_price(Walker(instance, 0, SearchState(instance)).timeline_of(sequence))
    assert (
        Schedule(instance, finish(beam_search(instance, sequence, temperature, 200))).cost
        < 0.95 * descended.cost
    )


@pytest.mark.parametrize("recipe", ["gomes-jr", "constrained"])
def test_a_hot_sweep_leaves_a_good_sequence_for_a_feasible_one_at_its_true_cost(recipe, monkeypatch):
    monkeypatch.setattr("heuristics.ils.many_jobs._LENGTH", 30)
    instance = generate(recipe, 60, 1, 7)
    start = solve(instance, iterations=1000).schedule
    outcome, walker = (
        Outcome(0, start.cost, np.array(start.sequence)),
        Walker(instance, 0, SearchState(instance)),
    )
    swept = finish(sweep(walker, outcome, np.random.default_rng(0), heat=20))
    assert Schedule(instance, swept.sequence).cost == swept.cost > start.cost


def test_noise_leads_out_of_a_local_optimum():
    instance, rng = weighted_tardiness(300), np.random.default_rng(0)
    walker, outcome = Walker(instance, 0, SearchState(instance)), Outcome(0, 0, np.arange(300))
    for _ in range(6):
        outcome = finish(walker.walk(outcome.sequence, 0))
    found = [finish(many_jobs._descend_with_noise(walker, outcome.sequence, rng)) for _ in range(10)]
    assert all(Schedule(instance, each.sequence).cost == each.cost for each in found)
    assert min(each.cost for each in found) < outcome.cost


def test_setups_choose_between_the_beam_and_noise(calls):
    beams, noisy = calls(many_jobs, "beam_search"), calls(many_jobs, "_descend_with_noise")
    solve(weighted_tardiness(200), iterations=300)
    assert noisy
    assert not beams
    noisy.clear()
    solve(generate("gomes-jr", 200, 1), iterations=800)
    assert beams
    assert not noisy


def test_the_order_by_prices_puts_off_the_job_that_loses_least():
    instance = Instance([10, 10, 10], [20, 20, 20], [20, 20, 20], [0, 0, 0], [9, 1, 9])
    assert finish(priced_order(instance, 0.5, np.random.default_rng(0)))[-1] == 1


def test_sweeps_go_on_from_an_offer(calls):
    instance = generate("rosa", 200, 1, 5)
    good, search = solve(instance, iterations=3000).schedule, Search(instance, 1)
    swept = calls(many_jobs, "sweep")
    search.run(Clock(None), 5)
    search.offer(good.sequence)
    search.run(Clock(None), 800)
    assert swept[0][1].cost <= good.cost
