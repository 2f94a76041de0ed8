import csv
import functools
import os
import signal
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest

import instances
import psumaa
from heuristics import ils
from milp import exact
from milp.core.bounds import Bounds
from milp.core.engine import Effort
from milp.engines import enumeration
from milp.lagrangian.node import Node
from milp.lagrangian.relaxation import Relaxation
from psumaa import Instance, Schedule
from psumaa.clock import Clock
from tests.milp.proofs import ROOM, poor_bounds, prove, prover_for, stretched
from tests.naive import awkward_instance, optimum_by_permutations, optimum_by_subsets


@functools.cache
def optimum_of(seed, max_size=7):
    return optimum_by_subsets(awkward_instance(seed, max_size=max_size))


@pytest.mark.parametrize(("method", "workers"), [("exact", 1), ("exact", 2), ("auto", 1)])
def test_agrees_with_brute_force(method, workers):
    for seed in range(1000, 1080):
        instance = awkward_instance(seed, max_size=8)
        with mock.patch.object(
            enumeration, "TRIVIAL_JOBS", 0 if seed % 2 else 9
        ):  # 0 reaches the other engines
            result = psumaa.solve(instance, method, seed, workers=workers)
        assert (result.status, result.cost) == ("optimal", optimum_of(seed, 8)), seed


@pytest.mark.parametrize("recipe", ["gomes-jr", "rosa", "families"])
def test_a_poor_incumbent_leads_to_the_same_optimum(recipe):
    for index in range(4):
        instance = instances.generate(recipe, 20, 5, 3 * index)
        bounds = prove(poor_bounds(instance), first_budget=20)
        assert bounds.upper == bounds.lower == psumaa.solve(instance, "exact").lower_bound


def test_equals_the_optima_of_the_cpp_solver(public_data):
    with (public_data / "values" / "gomes-jr-optima.csv").open() as file:
        optima = {row["name"]: int(row["value"]) for row in csv.DictReader(file)}
    for instance in psumaa.read_all(public_data / "gomes-jr", sizes=[15, 25, 40]):
        result = psumaa.solve(instance, "exact")
        assert (result.status, result.cost) == ("optimal", optima[instance.name])


def test_equals_published_optima_without_setups(public_data):
    optima = map(int, (public_data / "values" / "wtopt40.txt").read_text().split())
    for instance, optimum in list(
        zip(psumaa.read_all(public_data / "orlib-wt" / "wt40.txt"), optima, strict=True)
    )[::4]:
        result = psumaa.solve(instance, "exact")
        assert (result.status, result.cost) == ("optimal", optimum), instance.name


def test_enumeration_agrees_with_brute_force():
    for seed in range(200):
        instance = awkward_instance(seed)
        bounds = poor_bounds(instance, seed)
        enumeration.run(bounds, Effort(bounds.clock, ROOM))
        assert bounds.upper == (bounds.lower or 0) == optimum_of(seed), seed


def test_times_in_the_millions_are_proven():
    for seed in range(20):
        instance = stretched(awkward_instance(seed), time=10**6, jitter=10**6, seed=seed)
        result = psumaa.solve(instance, "exact")
        assert (result.status, result.cost) == ("optimal", optimum_by_permutations(instance)), seed


def test_times_are_divided_by_their_common_divisor():
    instance = instances.generate("gomes-jr", 25, 1)
    result = psumaa.solve(stretched(instance, time=10**6), "exact")
    assert (result.status, result.cost) == ("optimal", psumaa.solve(instance, "exact").cost * 10**6)


@pytest.mark.parametrize(("recipe", "size"), [("seconds", 25), ("far-start", 20), ("one-far", 20)])
def test_fine_and_empty_time_are_proven(recipe, size):
    assert psumaa.solve(instances.generate(recipe, size, 1), "exact").status == "optimal"


def test_times_too_fine_for_the_memory_get_a_weaker_bound_and_the_reason():
    instance = stretched(instances.generate("loose", 30, 1), time=10**7, jitter=10**7)
    result = psumaa.solve(instance, "exact", memory_gb=0.03)
    assert result.status == "feasible"
    assert 0.7 * result.cost < result.lower_bound < result.cost
    assert "outgrew the memory cap of 0.03 GB; the bound is from times rounded" in result.notes[0]


def test_where_no_network_fits_there_is_a_schedule_a_close_bound_and_the_reason(monkeypatch):
    monkeypatch.setattr("milp.core.heuristic.first_iterations", lambda _: 8)
    monkeypatch.setattr(exact.Heuristic, "finish", lambda _: None)
    instance = instances.generate("gomes-jr", 300, 1, 9)
    instance = instance.changed(processing_time=2 * instance.processing_time, setup=None)
    result = psumaa.solve(instance, "exact", memory_gb=0.01)
    assert 0.9 * result.cost < result.lower_bound < result.cost
    assert "does not fit" in result.notes[0]


def test_running_out_of_room_leaves_a_valid_bound():
    instance = instances.generate("families", 30, 2, 9)
    optimum = psumaa.solve(instance, "exact").cost
    runs = [prove(poor_bounds(instance), room=room, beam_share=0) for room in 10 ** np.arange(5.6, 7, 0.2)]
    assert all(0 < bounds.lower <= optimum for bounds in runs)
    assert {bounds.proven for bounds in runs} == {False, True}


def test_ctrl_c_returns_the_schedule_and_bound_so_far():
    instance = instances.generate("gomes-jr", 50, 1)
    bounds = []

    def interrupt_at_a_fair_bound(cost, bound):
        if bound and bound > 0.5 * cost and not bounds:
            bounds.append(bound)
            os.kill(os.getpid(), signal.SIGINT)

    result = psumaa.solve(instance, "exact", progress=interrupt_at_a_fair_bound)
    assert (result.interrupted, result.status) == (True, "feasible")
    assert bounds[0] <= result.lower_bound <= psumaa.solve(instance, "exact").cost


@pytest.mark.parametrize("cap", [0, -1, float("nan"), "much"])
def test_a_senseless_memory_cap_is_refused(cap):
    with pytest.raises(psumaa.InputError, match="memory cap"):
        psumaa.solve(awkward_instance(1), "exact", memory_gb=cap)


@pytest.mark.parametrize("method", ["exact", "auto"])
def test_a_time_limit_is_named_as_the_reason(method):
    result = psumaa.solve(instances.generate("loose", 60, 1), method, time_limit=0.05)
    assert result.status == "feasible"
    assert "time limit" in result.notes[0]


def test_a_few_jobs_need_neither_the_network_nor_the_heuristic():
    instance = stretched(awkward_instance(3, size=6), time=10**9, jitter=10**9)
    with mock.patch.object(Relaxation, "__init__") as run, mock.patch.object(ils, "Search") as search:
        assert psumaa.solve(instance, "auto", workers=2).cost == optimum_by_permutations(instance)
    assert not run.called and not search.called
    assert repr(exact.warm_ups(instance)) == repr(enumeration.ENGINE.warm_ups(instance))


def test_a_start_is_the_first_schedule_to_beat():
    instance = instances.generate("constrained", 15, 1)
    best = psumaa.solve(instance, "exact")
    again = psumaa.solve(instance, "exact", initial=best.schedule.sequence)
    assert (again.status, [cost for _, cost in again.trace]) == ("optimal", [best.cost])


def test_a_schedule_of_cost_0_from_another_thread_ends_the_proof():
    bounds = Bounds(Schedule(Instance([1, 1], [1, 2], [1, 2], [0, 0], [1, 1]), [1, 0]), Clock(None))
    relaxation = prover_for(bounds).relaxation
    relaxation.cutoff = -1
    relaxation.evaluate(np.zeros(2))
    assert (relaxation.exhausted, relaxation.bound) == (True, 0)


@pytest.mark.parametrize("workers", [1, 2])
def test_memory_that_runs_out_in_a_proof_loses_nothing(workers):
    instance = instances.generate("loose", 30, 1)
    with (
        mock.patch.object(Node, "refine", side_effect=MemoryError),
        mock.patch.object(Node, "search", return_value=True),
    ):
        result = psumaa.solve(instance, "exact", workers=workers)
    assert 0.5 * result.cost < result.lower_bound < result.cost
    assert "the memory ran out" in result.notes[0]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
def test_200_jobs_under_ulimit_get_a_schedule_and_a_reason():
    code = """
import instances, psumaa
result = psumaa.solve(instances.generate("gomes-jr", 200, 1, 9), "exact", time_limit=1, workers=2)
print(result.status, result.notes)
"""
    command = ["sh", "-c", 'ulimit -v 1100000 && exec "$0" -c "$1"', sys.executable, code]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.stdout.startswith("feasible ('no proof: "), done.stderr
    assert "GB of memory that this process can still take" in done.stdout
