import itertools
import random

import pytest

import psumaa
from heuristics.less_setup import with_less_setup
from psumaa.formats.solutions.plan import setup_times
from tests.naive import wider_instance


@pytest.fixture(autouse=True)
def unhurried(monkeypatch):
    monkeypatch.setattr("heuristics.less_setup._MOST_SECONDS", 600)


@pytest.mark.parametrize("seed", [seed for seed in range(40) if 2 < len(wider_instance(seed)) < 7][:12])
def test_least_setup_time_among_the_optimal_orders(seed, monkeypatch):
    monkeypatch.setattr("heuristics.less_setup._PATIENCE", 0)  # the enumeration alone must find it
    instance = wider_instance(seed)
    instance = instance.changed(due_end=instance.due_end + 25, setup_cost=None, deadline=None)
    schedules = []
    for order in itertools.permutations(range(len(instance))):
        try:
            schedules.append(psumaa.Schedule(instance, order))
        except psumaa.ScheduleError:
            continue
    least = min(schedule.scaled_cost for schedule in schedules)
    ties = sorted(
        (each for each in schedules if each.scaled_cost == least), key=lambda each: sum(setup_times(each))
    )
    result = with_less_setup(psumaa.Result(ties[-1], scaled_bound=least), None)
    assert (result.status, sum(setup_times(result.schedule))) == ("optimal", sum(setup_times(ties[0])))


def test_families_are_gathered_where_there_is_slack_and_not_without_time():
    family = random.Random(0).choices(range(4), k=30)
    setup = [[35 * (before != after) for after in family] for before in family]
    instance = psumaa.Instance([5] * 30, [0] * 30, [5] + [9999] * 29, [0] * 30, [1] * 30, setup)
    start = psumaa.Result(psumaa.Schedule(instance, range(30)), seed=0)
    result = with_less_setup(start, None)
    assert (result.cost, sum(setup_times(result.schedule))) == (0, 3 * 35)
    assert with_less_setup(start, 0).schedule is start.schedule


@pytest.mark.parametrize("patience", [0, 600])
def test_jobs_left_out_stay_out_and_precedences_hold(patience, monkeypatch):
    monkeypatch.setattr("heuristics.less_setup._PATIENCE", patience)
    monkeypatch.setattr("heuristics.less_setup._SEARCHED_JOBS", 0 if patience else 12)
    setup = [[9 * (before % 2 != after % 2) for after in range(6)] for before in range(6)]
    instance = psumaa.Instance(
        *([1] * 6, [0] * 6, [99] * 6, [0] * 6, [1] * 6, setup),
        precedence=[(0, 1), (1, 2)],
        rejection_cost=[None, 5, 5, 7, 5, 5],
    )
    found = with_less_setup(psumaa.Result(psumaa.Schedule(instance, [5, 0, 1, 2, 4]), seed=0), None).schedule
    assert (found.cost, found.rejected, sum(setup_times(found))) == (7, (3,), 2 * 9)


@pytest.mark.parametrize("size", [6, 20])
def test_of_equal_plans_the_earlier_order_is_kept(size):
    instance = psumaa.Instance([1] * size, [0] * size, [1] + [99] * (size - 1), [0] * size, [1] * size)
    earlier = random.Random(size).sample(range(1, size), size - 1)
    result = with_less_setup(psumaa.Result(psumaa.Schedule(instance, range(size)), seed=0), None, earlier)
    assert result.schedule.sequence == (0, *earlier)
