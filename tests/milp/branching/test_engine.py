import gc
import threading

import numpy as np
import pytest

import psumaa
from instances import generate
from milp.branching import engine, tree
from milp.branching.families import find_families
from milp.engine import Effort
from milp.network import engine as network
from milp.network.graph import OutOfTimeError
from milp.standing import Standing
from psumaa.clock import Clock
from tests.milp.proofs import Pretending, stretched


def first_standing(instance, clock=None):
    return Standing(psumaa.solve(instance, "ils", iterations=100).schedule, clock or Clock(None))


@pytest.mark.parametrize(
    ("recipe", "number"), [("changeover", 3), ("changeover-noisy", 3), ("common-date", 4)]
)
def test_families_are_found_in_the_numbers(recipe, number):
    for index in range(12):
        instance = generate(recipe, 40, 0, index)
        families = find_families(instance)
        assert families.number == number
        assert ((families.of[:, np.newaxis] == families.of) == (instance.setup <= 5)).all()
        assert engine.suits(instance)


@pytest.mark.parametrize("recipe", ["gomes-jr", "rosa", "families", "loose", "seconds", "constrained"])
def test_other_shapes_are_left_to_the_network(recipe):
    assert not any(engine.suits(generate(recipe, size, 0, index)) for size in (20, 40) for index in range(12))


@pytest.mark.parametrize("recipe", ["changeover", "changeover-noisy", "common-date"])
def test_it_agrees_with_the_network_beyond_brute_force(recipe):
    instance = generate(recipe, 14, 0)
    instance = instance.changed(release_date=instance.due_start // 2)
    known = first_standing(instance)
    network.run(known, Effort(known.clock, 10**9))
    standing = Pretending(instance, known.cost)
    assert engine.branch(standing, Effort(standing.clock, 10**9, workers=2)) is None
    assert (known.proven, standing.outcome) == (True, known.cost)


def test_times_that_are_too_fine_for_the_room_still_get_a_close_bound():
    instance = stretched(generate("changeover", 12, 0), time=600, jitter=599)
    standing = first_standing(instance)
    assert "too large for the memory cap" in engine.branch(standing, Effort(standing.clock, 3 * 10**7))
    assert 0.95 * standing.cost < standing.bound < standing.cost


def test_an_interruption_stops_every_thread_and_keeps_the_bound():
    standing, threads = first_standing(generate("changeover", 24, 0)), set(threading.enumerate())
    effort = Effort(standing.clock, 10**9, workers=3, pause=lambda _: standing.clock.interrupt())
    with pytest.raises(OutOfTimeError):
        engine.branch(standing, effort)
    assert 0 < standing.bound < standing.cost
    assert set(threading.enumerate()) <= threads


def test_open_nodes_keep_to_the_room(monkeypatch):
    standing = first_standing(generate("changeover", 24, 0))
    monkeypatch.setattr(tree, "_bytes", lambda node: node.depth * 10**9)
    with pytest.raises(MemoryError):
        engine.branch(standing, Effort(standing.clock, 10**9))
    assert 0 < standing.bound < standing.cost


def test_a_tree_frees_its_memory_without_the_garbage_collector():
    standing = first_standing(generate("changeover-noisy", 10, 0))
    gc.collect()
    gc.disable()
    try:
        engine.branch(standing, Effort(standing.clock, 10**9, workers=2))
        assert standing.proven
        assert not any(type(each) is tree.Tree for each in gc.get_objects())
    finally:
        gc.enable()
