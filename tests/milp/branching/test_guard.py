"""The tree is told that a schedule of cost optimum + 1 exists, and must find the optimum by itself."""

from contextlib import suppress

import numpy as np
import pytest

from milp.branching import engine
from milp.branching.decisions import split_by_job
from milp.branching.simplify import simplified
from milp.engine import Effort
from milp.network.graph import OutOfTimeError
from milp.standing import Standing
from psumaa.clock import Clock
from tests.milp.branching.proofs import ROOM, SETTINGS, any_families, case, grow
from tests.milp.proofs import Pretending, StopsAfter, stretched
from tests.naive import optimum_by_permutations

SEEDS = range(400)


@pytest.mark.parametrize("way", SETTINGS)
def test_the_tree_finds_the_optimum_that_it_is_told_of(way, seeds=SEEDS):
    for seed in seeds:
        instance, optimum = case(seed)
        assert grow(Pretending(instance, optimum), seed, **SETTINGS[way]).outcome == optimum, seed


def test_the_bound_is_valid_whenever_the_tree_is_stopped(seeds=SEEDS):
    stopped = 0
    for seed in seeds:
        instance, optimum = case(seed)
        standing = Pretending(instance, optimum, StopsAfter(3 + seed % 12))
        standing.claim += standing.claim // 3 if optimum else 0
        with suppress(OutOfTimeError):
            grow(standing, seed, 1 + seed % 2, **SETTINGS["by branching"])
        assert optimum is None or (standing.bound or 0) <= optimum, seed
        stopped += bool(standing.bound) and not standing.proven
    assert stopped > len(seeds) // 10


def test_threads_share_a_tree_that_starts_with_no_schedule(seeds=SEEDS[:60]):
    for seed in seeds:
        instance, optimum = case(seed)
        standing = grow(Standing(instance, Clock(None)), seed, workers=3, **SETTINGS["by branching"])
        assert (standing.proven, standing.best and standing.cost) == (True, optimum), seed


def test_a_simplified_instance_costs_no_more(seeds=SEEDS):
    for seed in seeds:
        instance, optimum = case(seed)
        step = 1 + seed % instance.processing_time.min()
        easier = optimum_by_permutations(simplified(instance, any_families(instance, seed), step))
        assert optimum is None or easier <= optimum, seed


def test_the_engine_goes_from_a_coarse_clock_to_the_proof(seeds=SEEDS[:40]):
    for seed in seeds:
        instance = stretched(case(seed)[0], time=20, jitter=19, seed=seed)
        optimum = optimum_by_permutations(instance)
        standing = Pretending(instance, optimum)
        assert engine.branch(standing, Effort(standing.clock, 30 * ROOM)) is None
        assert standing.outcome == optimum, seed


def test_the_halves_of_a_window_leave_out_no_step():
    halves = split_by_job(np.array([[3, 5], [10, 17], [4, 4]]))
    assert [(half.job, half.first, half.last) for half in halves] == [(1, 10, 13), (1, 14, 17)]
    assert split_by_job(np.array([[3, 3], [9, 9]])) == []
