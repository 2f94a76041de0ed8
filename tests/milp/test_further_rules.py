"""Each way of proving, alone, under precedence, optional jobs and the rest, against brute force."""

import functools
import os

import pytest

from milp.core.engine import Effort
from milp.engines import enumeration, position_indexed
from milp.engines.infeasibility import explain
from psumaa import Instance
from psumaa.clock import Clock
from tests.milp.proofs import (
    FULL_KINDS,
    ROOM,
    SETTINGS,
    Pretending,
    any_families,
    branch,
    coarsest_step,
    prove,
)
from tests.naive import full_instance, optimum_by_permutations, optimum_by_subsets

COUNT = int(os.environ.get("PSUMAA_TEST_INSTANCES", 63))


@functools.cache
def case(kind, seed):
    instance = FULL_KINDS[kind](seed + 1000 * list(FULL_KINDS).index(kind))
    return instance, optimum_by_permutations(instance)


def test_the_two_brute_forces_agree():
    for seed in range(2 * COUNT):
        instance = full_instance(seed, max_size=6)
        assert optimum_by_permutations(instance) == optimum_by_subsets(instance), seed


def in_positions(bounds, seed):
    position_indexed.run(bounds, Effort(bounds.clock, ROOM))


def by_enumeration(bounds, seed):
    enumeration.run(bounds, Effort(bounds.clock, ROOM))


def in_time(bounds, seed):
    prove(bounds, step_for(bounds.instance, seed), **list(SETTINGS.values())[seed % len(SETTINGS)])


def in_a_tree(bounds, seed):
    families = any_families(bounds.instance, seed) if seed % 2 else None
    branch(bounds, step_for(bounds.instance, seed), families=families, beam_share=0)


def step_for(instance, seed):
    return coarsest_step(instance) if seed % 3 == 0 else None


@pytest.mark.parametrize("prover", [by_enumeration, in_positions, in_time, in_a_tree])
@pytest.mark.parametrize("kind", FULL_KINDS)
def test_a_prover_finds_and_proves_the_optimum_or_that_there_is_none(kind, prover):
    for seed in range(COUNT):
        instance, optimum = case(kind, seed)
        bounds = Pretending(instance, optimum)
        prover(bounds, seed)
        assert bounds.outcome == optimum, seed


def test_a_cause_is_named_only_if_there_is_no_schedule():
    cases = [case(kind, seed) for kind in FULL_KINDS for seed in range(COUNT)]
    named = [optimum for instance, optimum in cases if explain(instance, Clock(None))]
    assert set(named) == {None}
    assert len(named) > sum(optimum is None for _, optimum in cases) / 2


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        (
            {"precedence": [(0, 2), (1, 2)], "deadline": [None, None, 8]},
            "job C, which must come after jobs A and B, cannot end before 9, and its deadline is 8",
        ),
        (
            {"precedence": [(0, 2), (0, 1)], "initial_forbidden": [1, 0, 0]},
            "jobs A, B and C may neither come first nor follow any job that can run",
        ),
        (
            {"deadline": [2, 3, 4], "rejection_cost": [None, 5, None]},
            "jobs A and C cannot both meet their deadlines (2 and 4) in any order",
        ),
    ],
)
def test_causes_in_words(rules, cause):
    instance = Instance([2, 3, 4], [0] * 3, [0] * 3, [0] * 3, [1] * 3, labels="ABC", **rules)
    assert explain(instance, Clock(None)) == cause
