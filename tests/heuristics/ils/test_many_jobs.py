import numpy as np
import pytest

from heuristics.ils import Search, beam, many_jobs, solve
from heuristics.ils.beam_starts import BeamStarts
from heuristics.ils.many_jobs import sweep
from heuristics.ils.walker import Outcome, SearchState, Walker
from instances import generate
from psumaa import Instance, Schedule
from psumaa.clock import Clock


def finish(batches):
    while True:
        try:
            next(batches)
        except StopIteration as end:
            return end.value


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


def test_sweeps_go_on_from_an_offer(calls):
    instance = generate("rosa", 200, 1, 5)
    good, search = solve(instance, iterations=3000).schedule, Search(instance, 1)
    swept = calls(many_jobs, "sweep")
    search.run(Clock(None), 5)
    search.offer(good.sequence)
    search.run(Clock(None), 2000)
    assert swept[0][1].cost <= good.cost


def test_a_beam_is_far_better_than_a_descent_on_a_crowded_machine():
    instance = generate("gomes-jr", 300, 1, 9)
    walker = Walker(instance, 0, SearchState(instance))
    descended = finish(walker.walk(np.argsort(instance.due_end), 0))
    found = finish(BeamStarts(walker, np.random.default_rng(0)).descend())
    assert Schedule(instance, found.sequence).cost == found.cost < 0.9 * descended.cost


def test_the_beam_runs_only_under_the_rules_that_it_knows(calls):
    beams, instance = calls(beam, "BeamSearch"), generate("gomes-jr", 200, 1)
    solve(instance.changed(release_date=np.arange(200)), iterations=50)
    assert not beams
    solve(instance.changed(setup_cost=instance.setup), iterations=50)
    assert beams


def test_a_run_of_many_jobs_is_repeatable_however_it_is_cut():
    instance = generate("gomes-jr", 200, 1, 4)
    whole, search = solve(instance, 3, iterations=900).schedule, Search(instance, 3)
    for _ in range(9):
        search.run(Clock(None), 100)
    assert list(search.best) == list(whole.sequence)


def weighted_tardiness(n):
    rng = np.random.default_rng(0)
    length, due = rng.integers(1, 101, n), rng.integers(5 * n, 45 * n, n)
    return Instance(length, due, due, 0 * length, rng.integers(1, 101, n))


def test_noise_leads_out_of_a_local_optimum():
    instance, rng = weighted_tardiness(300), np.random.default_rng(0)
    walker, outcome = Walker(instance, 0, SearchState(instance)), Outcome(0, 0, np.arange(300))
    for _ in range(6):
        outcome = finish(walker.walk(outcome.sequence, 0))
    found = [finish(many_jobs._descend_with_noise(walker, outcome.sequence, rng)) for _ in range(10)]
    assert all(Schedule(instance, each.sequence).cost == each.cost for each in found)
    assert min(each.cost for each in found) < outcome.cost
