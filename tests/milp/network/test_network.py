"""The network's parts against slow twins, and its proofs against brute force, from poor incumbents."""

import functools
import itertools

import numpy as np
import pytest

from milp.network.build import Memory
from milp.network.exchange import twin_classes
from milp.network.graph import OutOfTimeError
from milp.network.grid import lags, make_grid
from milp.network.reduction import reduce
from milp.network.relaxation import Relaxation
from milp.network.search import search
from psumaa import Instance, Schedule
from psumaa.clock import Clock
from tests.milp.proofs import (
    ROOM,
    SETTINGS,
    StopsAfter,
    optimum_by_label_search,
    poor_standing,
    prove,
    pruned_at_random,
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
        ceiling = poor_standing(instance).cost + 2000
        grid = make_grid(instance, ceiling, 1)
        relaxation = Relaxation(instance, grid, ceiling, ROOM, Clock(None))
        if once is not None:
            relaxation.rebuild(Memory(once, np.ones(4, bool)))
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
        standing = prove(poor_standing(instance, seed), **settings)
        assert standing.cost == (standing.bound or 0) == optimum, seed


def test_label_search_alone_agrees_with_brute_force():
    for seed in range(200):
        instance, optimum = solved(seed)
        assert optimum_by_label_search(poor_standing(instance, seed), seed) == optimum, seed


def test_a_cut_beam_never_claims_more_than_it_knows():
    cut = 0
    for seed in range(150):
        instance, optimum = solved(seed, size=7)
        ceiling = poor_standing(instance, seed).cost
        outcome = search(pruned_at_random(instance, ceiling, seed), 2)
        found = Schedule(instance, outcome.sequence).scaled_cost if outcome.sequence else ceiling + 1
        assert min(found, outcome.bound) <= optimum, seed
        cut += found > optimum
    assert cut > 20


def test_costs_too_large_for_32_bits_are_still_exact():
    for seed in range(80):
        small = awkward_instance(seed, max_size=6)
        rng = np.random.default_rng(seed)
        rates = (costs * 10**10 + rng.integers(0, 3, len(small)) for costs in small.arrays[3:5])
        instance = Instance(*small.arrays[:3], *rates, small.setup, small.initial_setup)
        standing = prove(poor_standing(instance, seed))
        assert standing.cost == (standing.bound or 0) == optimum_by_permutations(instance), seed


def test_a_coarse_grid_gives_a_valid_bound():
    shares = []
    for seed in range(80):
        instance = stretched(awkward_instance(seed, max_size=6), time=1000, jitter=999, seed=seed)
        optimum = optimum_by_permutations(instance)
        step = int(lags(instance).min()) // (1 + seed % 3)
        bound = prove(poor_standing(instance, seed), step=step).bound or 0
        assert bound <= optimum, seed
        shares.append(bound / optimum if optimum else 1)
    assert np.median(shares) > 0.5


def test_a_run_cut_short_has_a_valid_bound():
    unproven = 0
    for seed in range(200):
        instance, optimum = solved(seed, size=7)
        standing = poor_standing(instance, seed, StopsAfter(2 + seed % 40))
        try:
            prove(standing, first_budget=1, passes_per_pruning=2, passes_per_round=2)
        except OutOfTimeError:
            unproven += 0 < (standing.bound or 0) < standing.cost
        assert (standing.bound or 0) <= optimum, seed
    assert unproven > 34


def test_the_reduction_keeps_its_schedule_and_an_optimal_one():
    for seed in range(120):
        instance = stretched(awkward_instance(seed, max_size=5), time=1 + seed % 2)
        clock = StopsAfter(seed) if seed % 3 else Clock(None)
        left = reduce(instance, poor_standing(instance, seed).schedule, clock)

        def allowed(schedule, left=left, instance=instance):
            order = np.array(schedule.sequence)
            ends = schedule.start + instance.processing_time[order]
            in_time = (left.earliest[order] <= ends).all() and (ends <= left.latest[order]).all()
            return (
                in_time
                and left.first[order[0]]
                and left.last[order[-1]]
                and left.arcs[order[:-1], order[1:]].all()
            )

        schedules = [Schedule(instance, order) for order in itertools.permutations(range(len(instance)))]
        assert allowed(left.schedule), seed
        optimum = min(schedule.scaled_cost for schedule in schedules)
        assert left.bound <= optimum == min(s.scaled_cost for s in schedules if allowed(s)), seed


def test_twins_have_the_same_setups_to_and_from_every_job():
    pairs = 0
    for seed in range(100):
        instance = awkward_instance(seed)
        classes, setup = twin_classes(instance), instance.setup
        for one, other in itertools.combinations(range(len(instance)), 2):
            if classes[one] == classes[other]:
                order = np.arange(len(instance))
                order[[one, other]] = other, one
                assert (setup[np.ix_(order, order)] == setup).all()
                assert (instance.initial_setup[order] == instance.initial_setup).all()
                pairs += 1
    assert pairs > 50
