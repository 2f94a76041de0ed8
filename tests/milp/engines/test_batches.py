"""The bound from batches, against brute force and against a slow twin that tries every batch."""

import numpy as np

import instances
import psumaa
from milp.core.bounds import Bounds
from milp.core.engine import Effort
from milp.core.windows import time_windows
from milp.engines import batches
from milp.lagrangian.families import find_families
from milp.lagrangian.grid import cost_at, make_grid
from psumaa import model
from psumaa.clock import Clock
from tests.milp.proofs import ROOM, any_families, mixed_case
from tests.naive import full_instance, optimum_by_subsets


def cheapest_path(instance, grid, family, multipliers, prices):
    steps, fees = prices.shape[1], model.pair_costs(instance)
    lags, fees = (np.where(grid.allowed, table, np.inf) for table in (grid.lag, fees))
    length, rows = lags.min(axis=0).astype(int), np.append(family, -1)
    closed = {(-1, end): 0 for end in range(steps)}
    for begin in range(steps):
        for own in range(len(prices)):
            entry = np.inf
            for other in {*rows} - {own}:
                pairs = np.ix_(rows == other, family == own)
                gap, fee = (lags - length)[pairs].min(), (fees - fees.min(axis=0))[pairs].min()
                entry = min(entry, closed.get((other, begin - gap), np.inf) + fee)
            taken = np.zeros(len(family))
            for end in range(begin + 1, steps + 1):
                for job in np.flatnonzero((family == own) & (length <= end - begin)):
                    if grid.earliest[job] <= end <= grid.latest[job]:
                        paid = cost_at(instance, grid, job, end) + prices[own, end - length[job] : end].sum()
                        taken[job] = min(taken[job], paid + fees[:, job].min() - multipliers[job])
                value = entry + taken.sum() - prices[own, begin:end].sum()
                closed[own, end] = min(closed.get((own, end), np.inf), value)
    return min(closed[own, steps] for own in range(len(prices))) + multipliers.sum()


def test_dropping_batches_loses_no_path():
    for seed in range(8):
        rng, due = np.random.default_rng(seed), np.arange(9) * 7
        instance = psumaa.Instance(rng.integers(1, 9, 9), due, due, *rng.integers(1, 9, (2, 9)))
        instance = instance.changed(setup_cost=rng.integers(0, 20, (9, 9)), release_date=due // 3)
        instance = instance.changed(setup=rng.integers(2, 8, (9, 9)), deadline=[80] * 9)
        grid, families = make_grid(instance, time_windows(instance, 10**5), 1), any_families(instance, seed)
        relaxed = batches.Batches(instance, grid, families, 10**5, Clock(None))
        for _ in range(2):  # the first leaves its tables behind
            multipliers = rng.integers(0, 150, 9).astype(float)
            prices = rng.integers(0, 25, (families.number, grid.latest.max())).astype(float)
            value = relaxed.evaluate(multipliers[relaxed.jobs], prices, 1)[0]
        assert value == cheapest_path(instance, grid, families.of, multipliers, prices), seed


def test_it_never_passes_the_optimum_and_is_often_near(seeds=range(40)):
    shares = []
    for seed in seeds:
        instance, optimum = mixed_case(seed)
        if seed % 4 == 0:
            instance = full_instance(seed, max_size=5).changed(rejection_cost=None)
            optimum = optimum_by_subsets(instance)
        if optimum:
            bounds = Bounds(instance, Clock(None))
            for order in np.random.default_rng(seed).random((30, len(instance))).argsort():
                bounds.offer(order)
            batches.run(bounds, Effort(bounds.clock, ROOM), any_families(instance, seed))
            shares.append((bounds.lower or 0) / optimum)
    assert max(shares) <= 1
    assert np.median(shares) > 0.3


def test_it_sees_the_changeovers():
    instance = instances.generate("changeover", 20, 0)
    best = psumaa.solve(instance, "exact").schedule
    bounds = Bounds(best, Clock(None))
    batches.run(bounds, Effort(bounds.clock, ROOM), find_families(instance))
    assert 0.85 * best.scaled_cost < bounds.lower <= best.scaled_cost
