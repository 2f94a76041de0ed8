import signal

import numpy as np
import pytest

import psumaa
from heuristics.ils import solve
from heuristics.ils.scan import make_scan
from heuristics.ils.timeline import jobs_of, make_timeline
from heuristics.ils.walk import advance, make_walk, restart
from instances import generate
from psumaa import InputError, Instance
from tests.heuristics.ils.test_common_due_date import common_due_date
from tests.naive import awkward_instance, optimum_by_permutations, optimum_by_subsets

BOTH_SEARCHES = pytest.mark.parametrize("instance", [generate("rosa", 60, 1, 5), common_due_date(1, 150)])


def test_it_equals_brute_force_on_awkward_instances():
    for seed in range(250):
        instance = awkward_instance(seed, max_size=8)
        assert solve(instance, seed, iterations=200).cost == optimum_by_subsets(instance), seed


@pytest.mark.parametrize("factor", [10**6, 10**12])
def test_it_equals_brute_force_with_large_times(factor):
    for seed in range(30):
        p, opens, closes, alpha, beta, setup, initial = awkward_instance(seed, 6).arrays
        noise = np.random.default_rng(seed).integers(0, factor, 6)
        instance = Instance(
            p * factor + noise, opens * factor, closes * factor, alpha, beta, setup * factor, initial * factor
        )
        assert solve(instance, seed, iterations=200).cost == optimum_by_permutations(instance), seed


@BOTH_SEARCHES
@pytest.mark.parametrize("iterations", [1, 2, 150])
def test_a_count_is_kept_and_makes_it_repeatable(instance, iterations):
    one, other = (psumaa.solve(instance, "ils", 3, limit, iterations=iterations) for limit in (None, 600))
    assert one.schedule.sequence == other.schedule.sequence
    assert one.details["iterations"] == iterations


def test_seeds_differ():
    instance = generate("gomes-jr", 75, 1)
    assert len({solve(instance, seed, iterations=2).cost for seed in range(4)}) > 1


def test_a_walk_is_the_same_however_it_is_cut_into_batches():
    instance, ends = generate("families", 30, 1), []
    for steps in (1, 7, 10**6):
        line, scan = make_timeline(instance), make_scan()
        walk = make_walk(instance, line, 1)
        restart(line, walk, np.arange(30), 20)
        while not advance(instance.arrays, line, scan, walk, 10**6, steps):
            assert walk.cost == psumaa.Schedule(instance, jobs_of(line)).cost
        ends.append((walk.best.tolist(), walk.stream[0]))
    assert ends[0] == ends[1] == ends[2]


@BOTH_SEARCHES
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


@BOTH_SEARCHES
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
