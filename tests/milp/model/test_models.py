"""`milp-paper`, `milp` and `cpsat` against brute force, and when they are cut short."""

import os
import signal
import sys
import threading

import numpy as np
import pytest

import psumaa
from instances import generate
from milp import incumbents
from milp.model import cpsat, highs
from psumaa import Instance, Result, Schedule
from tests.naive import awkward_instance, optimum_by_permutations, optimum_by_subsets

METHODS = ["milp-paper", "milp", "cpsat"]
HARD = generate("families", 40, 0, 9)


@pytest.fixture(autouse=True)
def poor_incumbent(monkeypatch):
    """A good first schedule would hide a model that cuts off the optimum."""

    class Listed:
        @staticmethod
        def solve(instance, *_, **__):
            return Result(Schedule(instance, range(len(instance))))

    monkeypatch.setattr(incumbents, "ils", Listed)


def magnified(seed, times, costs, noise):
    """An awkward instance with larger numbers, which share no divisor if there is noise."""
    rng, small = np.random.default_rng(seed), awkward_instance(seed, max_size=5)

    def grow(array, factor):
        return array * factor + (array != 0) * rng.integers(0, min(noise, factor - 1) + 1, array.shape)

    due_start = grow(small.due_start, times)
    return Instance(
        grow(small.processing_time, times),
        due_start,
        due_start + grow(small.due_end - small.due_start, times),
        grow(small.earliness_cost, costs),
        grow(small.tardiness_cost, costs),
        grow(small.setup, times),
        grow(small.initial_setup, times),
    )


@pytest.mark.parametrize("method", METHODS)
def test_it_proves_the_optimum_of_awkward_instances(method):
    for seed in range(60):
        instance = awkward_instance(seed, max_size=5 if method == "milp-paper" else 6)
        result = psumaa.solve(instance, method, seed)
        assert (result.cost, result.status, result.notes) == (optimum_by_subsets(instance), "optimal", ())
        assert method == "cpsat" or result.cost == 0 or result.details["highs"]["proved"]


@pytest.mark.parametrize("method", METHODS)
def test_a_common_divisor_does_not_cost_the_proof(method):
    for seed in range(8):
        instance = magnified(seed, 10**7, 10**5, noise=0)
        result = psumaa.solve(instance, method)
        assert (result.cost, result.status) == (optimum_by_permutations(instance), "optimal")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("times", "costs"), [(10**6, 1), (1, 10**9), (10**10, 1000)])
def test_with_large_numbers_the_bound_is_valid_and_close(method, times, costs):
    for seed in range(8):
        instance = magnified(seed, times, costs, noise=3)
        optimum, result = optimum_by_permutations(instance), psumaa.solve(instance, method)
        assert optimum - times * costs <= (result.lower_bound or 0) <= optimum <= result.cost
        assert (result.status == "optimal") != bool(result.notes)


@pytest.mark.parametrize("method", METHODS)
def test_far_away_windows_do_not_cost_the_proof(method):
    instance = Instance([3, 5, 4], [-(10**12), 6, 2], [-(10**12), 10**14, 5], [1, 2, 3], [1, 5, 7])
    result = psumaa.solve(instance, method)
    assert (result.cost, result.status) == (optimum_by_permutations(instance), "optimal")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("time_limit", [1e-6, 0.4])
def test_a_time_limit_is_never_called_optimal(method, time_limit):
    result = psumaa.solve(HARD, method, time_limit=time_limit)
    assert (result.status, result.interrupted, len(result.notes)) == ("feasible", False, 1)


@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_returns_a_schedule_and_prints_nothing(method, capfd):
    psumaa.methods.prepare(psumaa.methods.load_method(method))
    timer = threading.Timer(0.4, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        result = psumaa.solve(HARD, method)
    finally:
        timer.cancel()
    assert (result.status, result.interrupted, capfd.readouterr().out) == ("feasible", True, "")


@pytest.mark.parametrize("method", METHODS)
def test_a_model_that_is_too_large_gives_a_heuristic_schedule(method, monkeypatch):
    monkeypatch.setattr(highs, "MAX_ARCS", 10)
    monkeypatch.setattr(cpsat, "MAX_JOBS", 10)
    result = psumaa.solve(HARD, method, time_limit=0.1)
    assert "at most 10" in result.notes[0]
    assert "heuristic schedule" in result.notes[0]


def test_a_bound_that_a_schedule_refutes_is_dropped(monkeypatch):
    monkeypatch.setattr(highs, "whole_bound", lambda bound: 10**9)
    result = psumaa.solve(generate("rosa", 4, 0, 12), "milp-paper")
    assert (result.status, result.lower_bound) == ("feasible", None)
    assert "its bound was dropped" in result.notes[0]


def test_bounds_are_rounded_with_a_margin():
    given = [357.999999, 358.01, 357.4, -3.0, -np.inf, np.inf, np.nan]
    assert [highs.whole_bound(bound) for bound in given] == [358, 358, 357, 0, 0, 0, 0]


def test_the_printed_model_needs_no_other_solver(monkeypatch):
    monkeypatch.setattr("milp.model.methods.first_standing", None)
    monkeypatch.setattr("milp.model.methods.prune", None)
    instance, told = generate("gomes-jr", 6, 0, 9), []
    result = psumaa.solve(instance, "milp-paper", progress=lambda *pair: told.append(pair))
    assert told[-1] == (result.cost, result.lower_bound) == (optimum_by_permutations(instance),) * 2


def test_cpsat_takes_workers():
    instance = generate("rosa", 7, 0, 10)
    assert psumaa.solve(instance, "cpsat", workers=2).lower_bound == optimum_by_permutations(instance)


def test_cpsat_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "ortools.sat.python.cp_model", None)
    with pytest.raises(psumaa.InputError, match=r"\.\[cpsat\]"):
        psumaa.solve(awkward_instance(0), "cpsat")
