"""All provers against brute force under the wider model: a share of tools/provers_vs_brute_force.py."""

from functools import cache

import pytest

from tests.milp.agreement import FULL_PROVERS, PROVERS, known_optima
from tests.naive import full_instance, optimum_by_subsets, wider_instance


@cache
def cases():
    """Each of the 31 mixes of the new data, and some instances with no schedule."""
    drawn = [wider_instance(seed, max_size=5) for seed in range(31)]
    tight = [wider_instance(31 * seed + 30, size=4) for seed in range(12)]
    return [(instance, optimum_by_subsets(instance)) for instance in drawn + tight]


def test_the_cases_include_some_with_no_schedule():
    assert sum(optimum is None for _, optimum in cases()) >= 3


@pytest.mark.parametrize("prover", PROVERS)
def test_it_agrees_with_brute_force_and_with_the_known_optima(prover):
    known = [case for case in known_optima() if len(case[0]) <= 5 or prover != "milp-paper"]
    for seed, (instance, optimum) in enumerate(cases() + known):
        assert PROVERS[prover](instance, seed) == optimum, (seed, instance)


@cache
def full_cases():
    """Each of the 63 mixes of the further rules."""
    instances = [full_instance(seed, max_size=5) for seed in range(63)]
    return [(instance, optimum_by_subsets(instance)) for instance in instances]


@pytest.mark.parametrize("prover", FULL_PROVERS)
def test_it_agrees_with_brute_force_under_the_further_rules(prover):
    assert sum(optimum is None for _, optimum in full_cases()) >= 3
    for seed, (instance, optimum) in enumerate(full_cases()):
        assert PROVERS[prover](instance, seed) == optimum, (seed, instance)
