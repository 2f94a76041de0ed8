"""The network's parts against slow twins, and its proofs against brute force, from poor incumbents."""

import functools
import itertools

import numpy as np
import pytest

from milp.core.engine import OutOfTimeError
from milp.core.twins import twin_classes
from milp.core.windows import time_windows
from milp.gomes_jr.reduction import prune
from milp.lagrangian.build import plain_split
from milp.lagrangian.grid import make_grid
from milp.lagrangian.relaxation import Relaxation
from psumaa import Instance, Schedule
from psumaa.clock import Clock
from psumaa.model import lags
from tests.milp.proofs import (
    ROOM,
    SETTINGS,
    StopsAfter,
    poor_bounds,
    prove,
    pruned_at_random,
    searched,
    stretched,
)
from tests.naive import awkward_instance, optimum_by_permutations


def cheapest_walk(instance, grid, multipliers, once=None):
    """The relaxation by the book: states (job before, job, whether `once` is done) at every step."""
    n, steps = len(instance), int(grid.latest.max()) + 1
    ended_by = np.full((steps, n + 1, n, 2), np.inf)
    for step, job in itertools.product(range(1, steps), range(n)):
        ended_by[step, :, job] = ended_by[step - 1, :, job]
        if not grid.earliest[job] <= step <= grid.latest[job]:
            continue
        price = instance.earliness_cost[job] * max(0, instance.due_start[job] - step)
        price += instance.tardiness_cost[job] * max(0, step - instance.due_end[job]) - multipliers[job]
        for before in set(range(n + 1)) - {job}:
            if (ready := step - grid.lag[before, job]) < 0:
                continue
            costs = np.delete(ended_by[ready, :, before], job, 0).min(0) if before < n else [0, np.inf]
            costs = np.array([np.inf, costs[0]] if job == once else costs)
            ended_by[step, before, job] = np.minimum(ended_by[step, before, job], costs + price)
    return ended_by[-1, :, :, int(once is not None)].min() + multipliers.sum()


@pytest.mark.parametrize("once", [None, 1])
def test_bound_equals_the_plain_recursion(once):
    compared = 0
    for seed in range(60):
        instance = awkward_instance(seed, size=4)
        if len(set(twin_classes(instance))) < 4:
            continue
        cutoff = poor_bounds(instance).upper + 2000
        windows = time_windows(instance, cutoff)
        grid = make_grid(instance, windows, 1)
        relaxation = Relaxation(instance, windows, grid, cutoff, ROOM, Clock(None))
        if once is not None:
            relaxation.rebuild(plain_split(4, once))
        multipliers = np.random.default_rng(seed).integers(-20, 40, 4).astype(float)
        assert relaxation.evaluate(multipliers)[0] == cheapest_walk(instance, grid, multipliers, once), seed
        compared += 1
    assert compared > 20


@functools.cache
def solved(seed, size=None):
    instance = awkward_instance(seed, size)
    return instance, optimum_by_permutations(instance)


@pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)
def test_proofs_agree_with_brute_force(settings):
    for seed in range(150):
        instance, optimum = solved(seed)
        bounds = prove(poor_bounds(instance, seed), **settings)
        assert bounds.upper == (bounds.lower or 0) == optimum, seed


def test_label_search_alone_agrees_with_brute_force():
    for seed in range(200):
        instance, optimum = solved(seed)
        cutoff = poor_bounds(instance, seed).upper
        assert searched(pruned_at_random(instance, cutoff, seed), 10**6) == (optimum, cutoff + 1), seed


def test_a_cut_beam_never_claims_more_than_it_knows():
    cut = 0
    for seed in range(150):
        instance, optimum = solved(seed, size=7)
        cutoff = poor_bounds(instance, seed).upper
        found, bound = searched(pruned_at_random(instance, cutoff, seed), 2)
        assert found == optimum or bound <= optimum, seed
        cut += found != optimum
    assert cut > 20


def test_costs_too_large_for_32_bits_are_still_exact():
    for seed in range(80):
        small = awkward_instance(seed, max_size=6)
        rng = np.random.default_rng(seed)
        rates = (costs * 10**10 + rng.integers(0, 3, len(small)) for costs in small.arrays[3:5])
        instance = Instance(*small.arrays[:3], *rates, small.setup, small.initial_setup)
        bounds = prove(poor_bounds(instance, seed))
        assert bounds.upper == (bounds.lower or 0) == optimum_by_permutations(instance), seed


def test_a_coarse_grid_gives_a_valid_bound():
    shares = []
    for seed in range(80):
        instance = stretched(awkward_instance(seed, max_size=6), time=1000, jitter=999, seed=seed)
        optimum = optimum_by_permutations(instance)
        step = int(lags(instance).min()) // (1 + seed % 3)
        bound = prove(poor_bounds(instance, seed), step=step).lower or 0
        assert bound <= optimum, seed
        shares.append(bound / optimum if optimum else 1)
    assert np.median(shares) > 0.5


def test_a_run_cut_short_has_a_valid_bound():
    unproven = 0
    for seed in range(200):
        instance, optimum = solved(seed, size=7)
        bounds = poor_bounds(instance, seed, StopsAfter(2 + seed % 40))
        try:
            prove(bounds, first_budget=1, passes_per_pruning=2, passes_per_round=2)
        except OutOfTimeError:
            unproven += 0 < (bounds.lower or 0) < bounds.upper
        assert (bounds.lower or 0) <= optimum, seed
    assert unproven > 34


def test_the_reduction_keeps_its_schedule_and_an_optimal_one():
    fewer = 0
    for seed in range(120):
        instance = stretched(awkward_instance(seed, max_size=5), time=1 + seed % 2)
        clock = Clock(1e-4 * seed if seed % 3 else None)
        bounds = poor_bounds(instance, seed, clock)
        left = prune(bounds)

        def allowed(schedule, left=left, instance=instance):
            order = np.array(schedule.sequence)
            ends = schedule.start + instance.processing_time[order]
            in_time = (left.earliest[order] <= ends).all() and (ends <= left.latest[order]).all()
            return in_time and left.arcs[np.append(0, order + 1), np.append(order + 1, len(order) + 1)].all()

        schedules = [Schedule(instance, order) for order in itertools.permutations(range(len(instance)))]
        assert allowed(bounds.incumbent), seed
        optimum = min(schedule.scaled_cost for schedule in schedules)
        kept = [schedule.scaled_cost for schedule in schedules if allowed(schedule)]
        assert (bounds.lower or 0) <= optimum == min(kept), seed
        fewer += len(kept) < len(schedules) / 2
    assert fewer > 10
