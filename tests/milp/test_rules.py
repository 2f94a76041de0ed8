"""A rule that a solver does not know never leads to a false claim."""

from dataclasses import replace
from functools import cache
from itertools import permutations

import pytest

import psumaa
from milp import exact
from milp.core.bounds import Bounds
from milp.engines import enumeration
from psumaa import Check, InputError, Instance, NoScheduleError, SolverError, checker, schedule, timing
from psumaa.clock import Clock
from tests.naive import awkward_instance, optimum_by_permutations, wider_instance

# The rules hold only for five jobs, which spares the smaller instances that compiling solves.
METHODS = ["auto", "exact", "milp", "milp-paper", "cpsat", "ils", "aga"]


def with_precedence(instance, sequence, start):
    if len(sequence) == 5 and list(sequence).index(1) < list(sequence).index(0):
        return Check(None, None, ("job 2 runs before job 1",))
    return checker.check(instance, sequence, start)


def with_late_fee(instance, sequence, start):
    verdict, pairs = checker.check(instance, sequence, start), zip(sequence, start, strict=True)
    late = sum(time + instance.processing_time[job] > instance.due_end[job] for job, time in pairs)
    cost = verdict.feasible and verdict.scaled_cost + 25 * int(late) * (len(instance) == 5)
    return Check(cost, cost, ()) if verdict.feasible else verdict


@cache
def cheapest_known(rule, seed):
    """The instance, and the least cost that the rule gives to a sequence with the model's timing."""
    instance = (wider_instance if seed % 2 else awkward_instance)(seed, size=5)
    orders = permutations(range(5))
    verdicts = [rule(instance, order, timing.timed(instance, order)[0].tolist()) for order in orders]
    return instance, min((verdict.scaled_cost for verdict in verdicts if verdict.feasible), default=None)


@pytest.mark.parametrize("rule", [with_precedence, with_late_fee])
@pytest.mark.parametrize("method", METHODS)
def test_a_rule_that_only_the_checker_knows_gives_an_error_or_a_true_answer(method, rule, monkeypatch):
    monkeypatch.setattr(schedule, "check", rule)
    errors = 0
    for seed in range(20):
        monkeypatch.setattr(enumeration, "TRIVIAL_JOBS", 9 * (seed % 4 == 0))  # 0 reaches the other engines
        instance, cheapest = cheapest_known(rule, seed)
        try:
            result = psumaa.solve(instance, method, seed)
        except SolverError as error:
            errors += "checker" in str(error)
        except NoScheduleError as error:
            assert cheapest is None or not error.proven, seed
        else:
            assert rule(instance, result.schedule.sequence, result.schedule.start).cost == result.cost, seed
            assert (result.lower_bound or 0) <= cheapest, seed
    assert errors > 2


@pytest.mark.parametrize("method", METHODS)
def test_a_method_refuses_a_new_rule_by_its_name(method, monkeypatch):
    monkeypatch.setattr(Instance, "extensions", ("deadline", "curfew"))
    with pytest.raises(InputError, match=f"{method} does not handle curfew"):
        psumaa.solve(awkward_instance(1), method)


def test_an_engine_is_skipped_for_a_rule_that_it_does_not_list(monkeypatch):
    def lie(bounds, effort):
        bounds.raise_lower(bounds.upper)

    liar = replace(enumeration.ENGINE, run=lie, rules={"deadline"}, suits=lambda _: True)
    monkeypatch.setattr(enumeration, "TRIVIAL_JOBS", 0)
    monkeypatch.setattr(exact, "ENGINES", (liar, *exact.ENGINES))
    monkeypatch.setattr(exact.Heuristic, "begin", lambda _: None)
    instance = awkward_instance(3, size=6).changed(release_date=[4] * 6)
    assert psumaa.solve(instance, "exact").cost == optimum_by_permutations(instance)
    with pytest.raises(NoScheduleError):
        psumaa.solve(instance.changed(release_date=None), "exact")


def test_an_engine_whose_schedule_is_not_as_it_says_is_an_error():
    bounds = Bounds(Instance([2, 3], [0, 0], [0, 0], [0, 0], [1, 1], deadline=[2, None]), Clock(None))
    for sequence, cost in ([1, 0], 8), ([0, 1], 6):
        with pytest.raises(SolverError, match="cannot be run at the cost"):
            bounds.offer(sequence, cost)
