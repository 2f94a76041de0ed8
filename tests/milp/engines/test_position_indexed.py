"""The position-indexed engine and enumeration, against brute force."""

from contextlib import suppress

import numpy as np
import pytest

import psumaa
from milp.core.engine import Effort, OutOfTimeError
from milp.core.windows import tightened_windows
from milp.engines import enumeration, time_indexed
from milp.engines import position_indexed as engine
from milp.lagrangian.grid import make_grid
from milp.lagrangian.relaxation import Relaxation
from psumaa.clock import Clock
from tests.milp.agreement import by_engine
from tests.milp.proofs import KINDS, ROOM, Pretending, StopsAfter, searched, stretched
from tests.naive import optimum_by_permutations, wider_instance
from tools.landings import random_landings
from tools.tours import random_tour, read_tour


def identical_jobs(seed):
    """Two kinds of job, which differ within a kind only in their dates, and not always in all."""
    instance = wider_instance(seed, size=6)
    kind = np.random.default_rng(seed).integers(0, 2, 6)
    pairs = np.ix_(kind, kind + 2)
    same = ("processing_time", "earliness_cost", "tardiness_cost", "initial_setup", "initial_setup_cost")
    fields = {field: getattr(instance, field)[kind] for field in same}
    fields |= {field: getattr(instance, field)[pairs] for field in ("setup", "setup_cost", "forbidden")}
    fields.pop([*fields, None][seed % 12 if seed % 12 < 8 and seed % 2 else -1], None)
    return instance.changed(**fields)


MORE_KINDS = KINDS | {
    "identical": identical_jobs,
    "huge": lambda seed: stretched(wider_instance(seed), time=10**9, rate=1000, jitter=10**8, seed=seed),
    "tours": lambda seed: random_tour(6, 10 + seed, seed, crane=seed % 2),
    "landings": lambda seed: random_landings(7, 1 + seed % 4, seed, own_rates=seed % 2),
    "setups alone": lambda seed: wider_instance(seed).changed(
        earliness_cost=None, tardiness_cost=None, deadline=None
    ),
}


def one_pass(instance, cutoff, seed, width):
    """With arbitrary multipliers and an arbitrary grid, which must be as sound as good ones."""
    rng, windows = np.random.default_rng(seed), tightened_windows(instance, cutoff, Clock(None))
    if windows.empty:
        return None, cutoff + 1
    step, plan = engine._coarse_plan(engine._plan_positions(windows), 4 ** int(rng.integers(4)))
    grid = make_grid(instance, windows, step)
    relaxation = Relaxation(instance, windows, grid, cutoff, ROOM, Clock(None), plan)
    relaxation.evaluate(rng.normal(0, 1, len(instance)) * cutoff / len(instance))
    relaxation.prune()
    return searched(relaxation, width)


def check_every_rule(instance, seed):
    optimum = optimum_by_permutations(instance)
    tight = instance.worst_cost if optimum is None else optimum
    for cutoff in (tight, instance.worst_cost):
        assert one_pass(instance, cutoff, seed, 10**5) == (optimum, cutoff + 1), seed
    cost, bound = one_pass(instance, instance.worst_cost, seed, 1 + seed % 3)
    assert optimum is None or cost == optimum or bound <= optimum, seed
    for prover in (engine, enumeration):
        bounds = Pretending(instance, optimum)
        prover.run(bounds, Effort(bounds.clock, ROOM))
        assert bounds.outcome == optimum, seed


@pytest.mark.parametrize("kind", MORE_KINDS)
def test_no_rule_loses_the_optimum(kind):
    for seed in range(31):
        check_every_rule(MORE_KINDS[kind](seed), seed)


def test_stopped_at_any_moment_its_bound_is_valid():
    instance = random_tour(25, 200, 0)
    optimum, seen = psumaa.solve(instance, "exact").cost, set()
    for looks in range(1, 300, 10):
        bounds = Pretending(instance, optimum + 20, StopsAfter(looks))
        with suppress(OutOfTimeError):
            engine.run(bounds, Effort(bounds.clock, ROOM))
        seen.add(bounds.lower or 0)
    assert len(seen) > 3
    assert max(seen) <= optimum


def test_it_says_when_the_memory_cap_ends_it():
    bounds = Pretending(random_tour(40, 300, 0), None)
    assert engine.run(bounds, Effort(bounds.clock, 10**5)).endswith("does not fit the memory cap")
    assert engine.run(bounds, Effort(bounds.clock, 3 * 10**6)) == "the labels outgrew the memory cap"
    assert 0 < bounds.lower < bounds.upper


@pytest.mark.parametrize("instance", [random_tour(70, 15, 0), random_landings(50, 0.8, 0)], ids=str)
def test_beyond_brute_force_it_agrees_with_the_network(instance):
    assert engine.HEAD_START.takes(instance)
    assert by_engine(engine.run, instance, 0) == by_engine(time_indexed.run, instance, 0) != "open"


def test_its_head_start_ends_where_windows_are_wide():
    bounds = Pretending(random_tour(60, 250, 0), None)
    assert engine.HEAD_START.run(bounds, Effort(bounds.clock, ROOM)) is None
    assert 0 < bounds.lower < bounds.upper


def test_a_tour_file_costs_its_shortest_tour_that_is_in_time(tmp_path):
    (tmp_path / "tour.txt").write_text("3\n0 1.5 2\n4 0 1\n1 9.25 0\n0 99\n5 20\n0 5.5\n# a comment\n")
    result = psumaa.solve(read_tour(tmp_path / "tour.txt"), "exact")
    assert (result.cost, [row["job"] for row in result.schedule.rows()]) == (15.25, ["2", "1", "depot"])
