"""`milp-paper`, `milp` and `cpsat` against brute force, and when they are cut short."""

import os
import signal
import sys
import threading
from fractions import Fraction

import highspy
import numpy as np
import pytest

import psumaa
from instances import generate
from milp.core import heuristic
from milp.core.bounds import Bounds
from milp.external import cpsat
from milp.external.task import scale_down
from milp.gomes_jr import highs, methods
from milp.gomes_jr.export import export
from psumaa import Instance, NoScheduleError
from psumaa.clock import Clock
from tests.milp.agreement import unaided
from tests.milp.proofs import stretched
from tests.naive import awkward_instance, optimum_by_permutations, optimum_by_subsets, wider_instance

METHODS = ["milp-paper", "milp", "cpsat"]
HARD = generate("families", 150, 0, 9)


@pytest.fixture(autouse=True)
def poor_incumbent(monkeypatch):
    """A good first schedule would hide a model that skips off the optimum."""

    def listed(instance, seed, clock, progress, initial=None):
        bounds = Bounds(initial or instance, clock, progress)
        bounds.offer(range(len(instance)))
        return bounds

    monkeypatch.setattr(heuristic, "first_bounds", listed)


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
        assert method != "milp" or result.status == "optimal"  # it had time left


@pytest.mark.parametrize("method", METHODS)
def test_rounding_neither_hides_a_schedule_nor_passes_off_one_that_is_late(method):
    for seed in range(2, 31, 4):
        instance = stretched(wider_instance(seed, size=4), time=10**6, jitter=999, seed=seed)
        optimum = optimum_by_permutations(instance)
        with unaided():
            try:
                result = psumaa.solve(instance, method)
                assert (result.lower_bound or 0) <= optimum <= result.cost
            except NoScheduleError as error:
                assert (optimum, error.proven) == (None, True)


@pytest.mark.parametrize("method", METHODS)
def test_one_unit_in_a_billion_decides_whether_there_is_a_schedule(method):
    length, rest = [10**9 + 1, 10**9 + 6], [[0, 0]] * 3
    tight = Instance(length, *rest, [1, 1], deadline=[sum(length)] * 2)
    with unaided():
        assert psumaa.solve(tight, method).cost == 2 * length[0] + length[1]
        with pytest.raises(NoScheduleError) as caught:
            psumaa.solve(tight.changed(deadline=tight.deadline - 1), method)
    assert caught.value.proven


@pytest.mark.parametrize("method", METHODS)
def test_it_starts_from_the_initial_plan(method):
    start = psumaa.solve(HARD, "ils", iterations=20).schedule
    assert psumaa.solve(HARD, method, time_limit=1e-6, initial=start).trace[0][1] == start.scaled_cost


@pytest.mark.parametrize("method", METHODS)
def test_out_of_memory_it_returns_what_it_has(method, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("milp.external.solver.scale_down", exhausted)
    monkeypatch.setattr(methods, "prune", exhausted)
    result = psumaa.solve(HARD, method)
    assert (result.status, result.notes) == ("feasible", ("the memory ran out before there was a proof",))


@pytest.mark.parametrize("reduced", [False, True])
def test_an_exported_file_keeps_every_constraint_and_cost(reduced, tmp_path):
    for seed in range(31):
        instance = wider_instance(seed + 31 * reduced, size=4)
        optimum, path = optimum_by_subsets(instance), str(tmp_path / f"model.{'lp' if seed % 2 else 'mps'}")
        if reduced and optimum is None:
            with pytest.raises(NoScheduleError):
                export(instance, path, reduced=True)
            continue
        export(instance, path, reduced=reduced)
        reader = highspy.Highs()
        reader.silent()
        reader.setOptionValue("mip_rel_gap", 0.0)
        reader.readModel(path)
        reader.run()
        solved = reader.getModelStatus() != highspy.HighsModelStatus.kInfeasible
        assert (round(reader.getObjectiveValue()) if solved else None) == optimum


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
    assert "the time limit was reached" in result.notes[0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.skipif(sys.platform == "win32", reason="os.kill cannot send Ctrl-C there")
def test_ctrl_c_returns_a_schedule_and_prints_nothing(method, capfd):
    psumaa.methods.prepare(psumaa.methods.load_method(method), HARD)
    timer = threading.Timer(0.4, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        result = psumaa.solve(HARD, method)
    finally:
        timer.cancel()
    assert (result.status, result.interrupted, capfd.readouterr().out) == ("feasible", True, "")


@pytest.mark.parametrize("method", METHODS)
def test_a_model_that_is_too_large_gives_a_heuristic_schedule(method, monkeypatch):
    monkeypatch.setattr(methods, "MAX_ARCS", 10)
    monkeypatch.setattr(cpsat, "MAX_JOBS", 10)
    result = psumaa.solve(HARD, method, time_limit=0.1)
    assert "at most 10" in result.notes[0]
    assert "heuristic schedule" in result.notes[0] or method == "milp"


def test_milp_goes_on_if_the_model_is_too_large(monkeypatch):
    monkeypatch.setattr(methods, "MAX_ARCS", 0)
    monkeypatch.setattr(methods, "prune", lambda bounds: None)
    instance = generate("gomes-jr", 8, 0, 9)
    assert psumaa.solve(instance, "milp").lower_bound == optimum_by_permutations(instance)


def test_a_schedule_stays_valid_and_no_dearer_in_rounded_numbers():
    for seed in range(62):
        instance = stretched(wider_instance(seed), time=10**6, rate=1 + seed**3, jitter=10**6, seed=seed)
        bounds = Bounds(instance, Clock(None))
        bounds.offer(range(len(instance)))
        if bounds.incumbent is None:
            continue
        jobs, horizon, step, unit, offset, _ = scale_down(instance)
        start = np.array([Fraction(time, step) for time in bounds.incumbent.start])
        end = start + instance.processing_time * Fraction(1, step)
        setups = np.append(jobs.initial_setup[0], jobs.setup.diagonal(1))
        assert (
            end - jobs.processing_time >= np.maximum(jobs.release_date, np.append(0, end[:-1]) + setups)
        ).all()
        assert (jobs.deadline * step >= np.minimum(instance.deadline, instance.horizon)).all()
        assert end[-1] <= horizon
        cost = jobs.earliness_cost @ np.maximum(0, jobs.due_start - end)
        cost += jobs.tardiness_cost @ np.maximum(0, end - jobs.due_end)
        cost += int(jobs.initial_setup_cost[0] + jobs.setup_cost.diagonal(1).sum())
        assert cost * unit + offset <= bounds.upper


def test_bounds_are_rounded_with_a_margin():
    given = [357.999999, 358.01, 357.4, -3.0, -np.inf, np.inf, np.nan]
    assert [highs.whole_bound(bound) for bound in given] == [358, 358, 357, 0, 0, 0, 0]


def test_the_printed_model_needs_no_other_solver(monkeypatch):
    monkeypatch.setattr("milp.core.heuristic.first_bounds", None)
    monkeypatch.setattr("milp.gomes_jr.methods.prune", None)
    monkeypatch.setattr("milp.external.solver.close_gap", None)
    instance, told = generate("gomes-jr", 6, 0, 9), []
    result = psumaa.solve(instance, "milp-paper", progress=lambda *pair: told.append(pair))
    assert told[-1] == (result.cost, result.lower_bound) == (optimum_by_permutations(instance),) * 2


def test_cpsat_takes_workers():
    instance = generate("rosa", 7, 0, 10)
    assert psumaa.solve(instance, "cpsat", workers=2).lower_bound == optimum_by_permutations(instance)


def test_cpsat_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "ortools", None)
    with pytest.raises(psumaa.InputError, match=r"\.\[cpsat\]"):
        psumaa.solve(awkward_instance(0), "cpsat")
