"""`psumaa.solve` with a user's function, and with a plan to start from."""

import random

import pytest

import psumaa
from psumaa import InputError, Instance, NoScheduleError, Result, Schedule, ScheduleError

PAIR = Instance([2, 3], [2, 5], [2, 5], [1, 1], [4, 2], [[0, 1], [1, 0]])  # in order 2, and reversed 18


@pytest.mark.parametrize(
    "answer",
    [[1, 0], {"sequence": (1, 0), "cost": 18}, Result(Schedule(PAIR, [1, 0], [0, 4]), scaled_bound=18)],
)
def test_a_functions_answer_is_checked_and_its_proof_ignored(answer):
    def mine(instance, seed, time_limit, progress, width=1):
        progress(18, None)
        assert (seed, time_limit, width) == (7, 10, 3)
        return answer

    result = psumaa.solve(PAIR, mine, seed=7, width=3)
    assert (result.cost, result.status, result.lower_bound, result.method) == (18, "feasible", None, "mine")


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda *_: None, "returned None"),
        (lambda *_: [0, 0], "job 1 appears 2 times"),
        (lambda *_: {"sequence": [0, 1], "cost": 1}, "it stated 1, and the schedule costs 2"),
        (lambda instance: [0, 1], r"must take \(instance, seed, time_limit\)"),
        (3, "give a method's name or a function"),
    ],
)
def test_a_faulty_function_is_refused(function, message):
    with pytest.raises(InputError, match=message):
        psumaa.solve(PAIR, function)


def test_a_function_cannot_change_the_instance_or_the_callers_generator():
    def meddle(instance, seed, time_limit):
        instance.tardiness_cost = instance.tardiness_cost * 0
        draws.append(random.random())
        return [1, 0]

    draws, before = [], random.getstate()
    assert psumaa.solve(PAIR, meddle, seed=5).cost == 18
    assert (draws, random.getstate()) == ([random.Random(5).random()], before)


def give_up(instance, seed, time_limit):
    raise NoScheduleError("none exists", proven=True)


def test_a_function_cannot_prove_that_there_is_no_schedule():
    with pytest.raises(NoScheduleError) as caught:
        psumaa.solve(PAIR, give_up)
    assert (caught.value.proven, caught.value.status) == (False, "unknown")


@pytest.mark.parametrize("method", [lambda *_: [1, 0], give_up])
@pytest.mark.parametrize("initial", [[0, 1], Schedule(PAIR, [0, 1], [5, 50])])
def test_the_result_is_never_worse_than_the_start(method, initial):
    assert psumaa.solve(PAIR, method, initial=initial).cost == 2


def test_a_start_that_cannot_be_run_is_refused_with_its_cause():
    with pytest.raises(
        ScheduleError, match="initial plan cannot be run: job 1 ends at 6, after its deadline 4"
    ):
        psumaa.solve(PAIR.changed(deadline=[4, None]), initial=[1, 0])


def test_a_methods_own_parameter_may_be_called_initial():
    def mine(instance, seed, time_limit, initial="random"):
        return {"edd": [0, 1], "random": [1, 0]}[initial]

    assert [psumaa.solve(PAIR, mine, **given).cost for given in ({}, {"initial": "edd"})] == [18, 2]
