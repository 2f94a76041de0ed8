"""The prover is told that a schedule of cost optimum + 1 exists, and must find the optimum by itself.

tools/planted_faults.py shows that these tests fail for a fault in each pruning rule.
"""

import functools
from contextlib import suppress

import pytest

from milp.network.graph import OutOfTimeError
from milp.network.search import search
from milp.network.splits import AtStep
from milp.quick_bound import quick_bound
from psumaa import Schedule
from tests.milp.proofs import (
    KINDS,
    SETTINGS,
    Pretending,
    StopsAfter,
    branch,
    coarsest_step,
    prove,
    pruned_at_random,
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
        standing = prove(Pretending(instance, optimum), step, **[*SETTINGS.values()][seed % len(SETTINGS)])
        assert standing.outcome == optimum, seed


@pytest.mark.parametrize("kind", KINDS)
def test_branching_finds_it_or_stops_with_a_valid_bound(kind):
    proofs, share = 0, cases(kind)[:31]
    for seed, instance, optimum in share:
        standing = Pretending(instance, optimum, StopsAfter(600))
        settings = {"largest": seed % 3 * 50, "passes_per_round": 4, "beam_share": seed % 5 // 4}
        with suppress(OutOfTimeError):
            branch(standing, coarsest_step(instance) if "fine" in kind else None, 1 + seed % 2, **settings)
            assert standing.outcome == optimum, seed
            proofs += 1
        assert optimum is None or (standing.bound or 0) <= optimum, seed
    assert proofs > 0.6 * len(share)


def test_a_split_at_a_step_loses_no_lane():
    for seed, instance, optimum in cases("plain")[:30]:
        whole = pruned_at_random(instance, 2 * optimum + 100, seed)
        sides = whole.fork().network, whole.fork().network
        for holds, side in enumerate(sides):
            AtStep(0, int(whole.grid.earliest[0] + whole.grid.latest[0]) // 2).impose(side, bool(holds))
        assert (sides[0].arcs["mask"] | sides[1].arcs["mask"] == whole.network.arcs["mask"]).all(), seed


@pytest.mark.parametrize("kind", [kind for kind in KINDS if "fine" not in kind])
def test_the_label_search_alone_finds_it(kind):
    for seed, instance, optimum in cases(kind):
        ceiling = instance.worst_cost if optimum is None else optimum
        outcome = search(pruned_at_random(instance, ceiling, seed), 10**5)
        assert outcome.bound == ceiling + 1, seed
        assert (outcome.sequence and Schedule(instance, outcome.sequence).scaled_cost) == optimum, seed


@pytest.mark.parametrize("kind", KINDS)
def test_the_quick_bound_is_valid(kind):
    for seed, instance, optimum in cases(kind):
        assert optimum is None or quick_bound(instance) <= optimum, seed
