"""The bound from prices of time, against brute force, a plain recount and the time-indexed LP."""

import numpy as np
import pytest
from scipy.optimize import linprog

import psumaa
from milp.core.bounds import Bounds
from milp.core.engine import Effort
from milp.engines import time_prices
from psumaa import Instance
from psumaa.certificates import certificate_text, checker, instance_text
from psumaa.clock import Clock
from tests.milp.proofs import KINDS, ROOM, Pretending, stretched
from tests.naive import (
    FURTHER_RULES,
    full_instance,
    optimum_by_permutations,
    optimum_by_subsets,
    wider_instance,
)

MORE_KINDS = KINDS | {"huge": lambda seed: stretched(wider_instance(seed), 10**9, 10**4, 10**8, seed)}


def priced(bounds):
    time_prices.run(bounds, Effort(bounds.clock, ROOM))
    return bounds.time_prices


def weighted_tardiness(size, seed):
    lengths, rates = np.random.default_rng(seed).integers(1, 10, (2, size))
    due = np.random.default_rng(seed + 1).integers(0, 3 * size, size)
    return Instance(lengths, due, due, None, rates)


@pytest.mark.parametrize("kind", MORE_KINDS)
def test_it_never_passes_the_optimum_and_is_often_near(kind):
    shares = []
    for seed in range(31):
        instance = MORE_KINDS[kind](seed)
        if optimum := optimum_by_permutations(instance):
            shares.append(priced(Pretending(instance, 2 * optimum)).bound / optimum)
    assert max(shares) <= 1
    assert np.median(shares) > 0.3


@pytest.mark.parametrize("rule", [*FURTHER_RULES, None])
def test_it_never_passes_the_optimum_under_the_further_rules(rule):
    shares = []
    for seed in range(31 if rule else 63):
        instance = full_instance(seed, max_size=5, rules=rule and [rule])
        if optimum := optimum_by_subsets(instance):
            shares.append(priced(Pretending(instance, 2 * optimum)).bound / optimum)
    assert max(shares) <= 1
    assert np.median(shares) > 0.3


def test_the_certificate_checker_takes_its_prices(seeds=range(63)):
    taken = 0
    for seed in seeds:
        instance = full_instance(seed, max_size=5)
        if (optimum := optimum_by_subsets(instance)) and (
            found := priced(Pretending(instance, optimum))
        ).bound > 0:
            proof = {"rule": "time_prices", "scale": found.scale}
            proof |= {"breakpoints": found.breakpoints.tolist(), "prices": found.prices.tolist()}
            checker.check(certificate_text(instance_text(instance), found.bound, None, proof))
            taken += 1
    assert taken > len(seeds) // 3


def test_without_dates_a_makespan_is_at_least_the_work():
    lengths = np.arange(1, 81)
    instance = Instance(lengths, *np.zeros((4, 80), int), makespan_cost=3)
    assert priced(Bounds(instance, Clock(None))).bound == 3 * lengths.sum()


def test_its_bound_is_what_its_prices_give_when_every_end_is_tried():
    for seed in range(20):
        instance = wider_instance(4 * seed + 1).changed(deadline=None, forbidden=None, setup_cost=None)
        instance = instance.changed(initial_setup_cost=None)
        bounds = Bounds(instance, Clock(None))
        breakpoints, prices, scale, bound, _ = priced(bounds)
        price = dict(enumerate(np.repeat(prices, np.diff(breakpoints)).tolist(), breakpoints[0]))
        total = -sum(price.values())
        for job, length in enumerate(instance.processing_time.tolist()):
            lag = length + min(np.delete(instance.setup[:, job], job), default=instance.initial_setup[job])
            total += min(
                scale * int(instance.earliness_cost[job] * max(0, instance.due_start[job] - end))
                + scale * int(instance.tardiness_cost[job] * max(0, end - instance.due_end[job]))
                + sum(price.get(time, 0) for time in range(end - lag, end))
                for end in range(instance.release_date[job] + length, instance.horizon + 1)
            )
        assert bound == -(-total // scale), seed


def test_it_comes_near_the_time_indexed_lp():
    instance = weighted_tardiness(60, 0)
    lengths, horizon = instance.processing_time, int(instance.processing_time.sum())
    jobs, ends = np.nonzero(np.arange(horizon + 1) >= lengths[:, None])
    times = np.arange(horizon)[:, None]
    costs = instance.tardiness_cost[jobs] * np.maximum(0, ends - instance.due_end[jobs])
    running, once = (ends - lengths[jobs] <= times) & (times < ends), jobs == np.arange(60)[:, None]
    relaxed = linprog(costs, running, np.ones(horizon), once, np.ones(60)).fun
    bound = priced(Bounds(psumaa.Schedule(instance, instance.due_end.argsort()), Clock(None))).bound
    assert 0.99 * relaxed < bound < relaxed + 1
