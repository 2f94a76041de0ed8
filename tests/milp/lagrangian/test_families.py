import gc
import threading
from contextlib import suppress

import numpy as np
import pytest

import psumaa
from instances import generate
from milp.core.bounds import Bounds
from milp.core.engine import Effort, OutOfTimeError
from milp.core.tree import Tree
from milp.engines import time_indexed as engine
from milp.lagrangian.build import Split
from milp.lagrangian.families import long_changeovers
from milp.lagrangian.node import Node
from psumaa.clock import Clock
from tests.milp.proofs import (
    Pretending,
    StopsAfter,
    any_families,
    branch,
    coarsest_step,
    mixed_case,
    prove,
    pruned_at_random,
    stretched,
)


def first_bounds(instance, clock=None):
    return Bounds(psumaa.solve(instance, "ils", iterations=100).schedule, clock or Clock(None))


def branch_on_families(bounds, **keywords):
    return branch(bounds, families=long_changeovers(bounds.instance), **keywords)


def test_any_grouping_leads_to_the_optimum_or_stops_with_a_valid_bound():
    proofs = 0
    for seed in range(200):
        instance, optimum = mixed_case(seed)
        bounds, step = Pretending(instance, optimum, StopsAfter(1000)), seed % 2 and coarsest_step(instance)
        with suppress(OutOfTimeError):
            families = any_families(instance, seed)
            branch(bounds, step, 1 + seed % 3 // 2, families=families, passes_per_round=4, beam_share=0)
            assert bounds.outcome == optimum, seed
            proofs += 1
        assert optimum is None or (bounds.lower or 0) <= optimum, seed
    assert proofs > 150


def test_a_part_has_just_the_paths_on_which_its_family_has_the_machine():
    for seed in range(60):
        rng, instance = np.random.default_rng(seed), generate("changeover-noisy", 6, seed)
        whole, group = pruned_at_random(instance, 10**6, seed), rng.permutation(6) < 3
        step, multipliers, values = int(rng.integers(1, 800)), rng.uniform(0, 4000, 6), []
        for allowed in (group, ~group):
            part = whole.fork()
            part.rebuild(Split(np.append(~allowed, False), instance.processing_time, step))
            value, (jobs, ends) = part.evaluate(multipliers)
            setups = instance.setup[jobs[:-1], jobs[1:]]
            handed_over = ends[1:] - instance.processing_time[jobs[1:]] - (setups + 1) // 2
            assert allowed[jobs[np.searchsorted(handed_over, step)]], seed
            values.append(value)
        assert min(values) <= whole.evaluate(multipliers)[0] + 1, seed


@pytest.mark.parametrize(
    ("recipe", "number"), [("changeover", 3), ("changeover-noisy", 3), ("common-date", 4)]
)
def test_families_are_found_in_the_numbers(recipe, number):
    for index in range(12):
        instance = generate(recipe, 40, 0, index)
        families = long_changeovers(instance)
        assert families.number == number
        assert ((families.of[:, np.newaxis] == families.of) == (instance.setup <= 5)).all()


@pytest.mark.parametrize("recipe", ["gomes-jr", "rosa", "families", "loose", "seconds", "constrained"])
def test_other_shapes_have_none(recipe):
    assert not any(
        long_changeovers(generate(recipe, size, 0, index)) for size in (20, 40) for index in range(12)
    )


@pytest.mark.parametrize("recipe", ["changeover", "changeover-noisy", "common-date"])
def test_branching_on_them_agrees_with_memory_beyond_brute_force(recipe):
    instance = generate(recipe, 14, 0)
    instance = instance.changed(release_date=instance.due_start // 2)
    known = prove(first_bounds(instance))
    bounds = branch_on_families(Pretending(instance, known.upper), workers=2)
    assert (known.proven, bounds.outcome) == (True, known.upper)


def test_times_that_are_too_fine_for_the_room_are_proven_on_a_coarse_grid():
    instance = stretched(generate("changeover", 12, 0), time=600, jitter=599)
    bounds = first_bounds(instance)
    engine.run(bounds, Effort(bounds.clock, 3 * 10**7))
    assert bounds.lower == bounds.upper == psumaa.solve(instance, "exact").cost


def test_an_interruption_stops_every_thread_and_keeps_the_bound():
    bounds, threads = first_bounds(generate("changeover", 30, 0)), set(threading.enumerate())
    effort = Effort(bounds.clock, 10**9, workers=3, claim_workers=bounds.clock.interrupt)
    with pytest.raises(OutOfTimeError):
        engine.run(bounds, effort)
    assert 0 < bounds.lower < bounds.upper
    assert set(threading.enumerate()) <= threads


def test_open_nodes_keep_to_the_room(monkeypatch):
    bounds = first_bounds(generate("changeover", 30, 0))
    monkeypatch.setattr(Node, "nbytes", 3 * 10**8)
    assert "outgrew the memory cap" in engine.run(bounds, Effort(bounds.clock, 10**9))
    assert 0 < bounds.lower < bounds.upper


def test_a_tree_frees_its_memory_without_the_garbage_collector():
    bounds = first_bounds(generate("changeover-noisy", 10, 0))
    gc.collect()
    gc.disable()
    try:
        branch_on_families(bounds, workers=2)
        assert bounds.proven
        assert not any(type(each) is Tree or type(each) is Node for each in gc.get_objects())
    finally:
        gc.enable()
