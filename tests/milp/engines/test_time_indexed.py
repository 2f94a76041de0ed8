"""The prover is told that a schedule of cost optimum + 1 exists, and must find the optimum by itself.

tools/planted_faults.py shows that these tests fail for a fault in each pruning rule.
"""

import functools
from contextlib import suppress

import pytest

import instances
import psumaa
from milp.core.bounds import Bounds
from milp.core.engine import OutOfTimeError
from milp.engines.many_jobs import Capped
from milp.engines.time_indexed import search_over_pruned
from milp.lagrangian.splits import AtStep
from psumaa.clock import Clock
from tests.milp.proofs import (
    KINDS,
    SETTINGS,
    Pretending,
    StopsAfter,
    branch,
    coarsest_step,
    prove,
    prover_for,
    pruned_at_random,
    searched,
)
from tests.naive import optimum_by_permutations

SEEDS = 124


@functools.cache
def cases(kind):
    instances = map(KINDS[kind], range(SEEDS))
    return [(seed, instance, optimum_by_permutations(instance)) for seed, instance in enumerate(instances)]


@pytest.mark.parametrize("kind", KINDS)
def test_the_prover_finds_the_optimum_that_it_is_told_of(kind):
    for seed, instance, optimum in cases(kind):
        step = coarsest_step(instance) if "fine" in kind else None
        bounds = prove(Pretending(instance, optimum), step, **[*SETTINGS.values()][seed % len(SETTINGS)])
        assert bounds.outcome == optimum, seed


@pytest.mark.parametrize("kind", KINDS)
def test_branching_finds_it_or_stops_with_a_valid_bound(kind):
    proofs, share = 0, cases(kind)[:31]
    for seed, instance, optimum in share:
        bounds = Pretending(instance, optimum, StopsAfter(600))
        settings = {"largest": seed % 3 * 50, "passes_per_round": 4, "beam_share": seed % 5 // 4}
        with suppress(OutOfTimeError):
            branch(bounds, coarsest_step(instance) if "fine" in kind else None, 1 + seed % 2, **settings)
            assert bounds.outcome == optimum, seed
            proofs += 1
        assert optimum is None or (bounds.lower or 0) <= optimum, seed
    assert proofs > 0.6 * len(share)


def test_a_split_at_a_step_loses_no_lane():
    for seed, instance, optimum in cases("plain")[:30]:
        whole = pruned_at_random(instance, 2 * optimum + 100, seed)
        sides = whole.fork(), whole.fork()
        for holds, side in enumerate(sides):
            AtStep(0, int(whole.grid.earliest[0] + whole.grid.latest[0]) // 2, bool(holds)).impose(side)
        late, early = (side.network.arcs["mask"] for side in sides)
        assert (late | early == whole.network.arcs["mask"]).all(), seed
        assert not (late & early == whole.network.arcs["mask"]).all() or not late.any(), seed


@pytest.mark.parametrize("kind", KINDS)
def test_the_label_search_alone_finds_it(kind):
    for seed, instance, optimum in cases(kind):
        cutoff = instance.worst_cost if optimum is None else optimum
        step = coarsest_step(instance) if "fine" in kind else None
        assert searched(pruned_at_random(instance, cutoff, seed, step), 10**5) == (optimum, cutoff + 1), seed


def after_over_pruning(index):
    """The cost that beams on an over-pruned network make of a poor schedule, as a multiple of the optimum."""
    instance = instances.generate("gomes-jr", 40, 0, index)
    best = psumaa.solve(instance, "exact").schedule
    bounds = Bounds(best, Clock(None))
    capped = Capped(bounds, best.scaled_cost)
    node = prover_for(capped, keep_ties=True).node
    for _ in range(10):
        node.ascend(15)
    bounds.incumbent = capped.incumbent = psumaa.Schedule(instance, range(40))
    arcs, bound = node.relaxation.network.arcs.copy(), bounds.lower

    search_over_pruned(node)
    assert bounds.lower == bound
    assert (node.relaxation.network.arcs == arcs).all()
    return bounds.upper / best.scaled_cost


def test_over_pruning_mends_most_poor_schedules_and_leaves_the_network_as_it_was():
    assert sum(after_over_pruning(index) <= 1.05 for index in range(0, 12, 2)) >= 4
