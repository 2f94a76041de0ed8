"""The bound for hundreds of jobs, against brute force and against a slow twin that drops no label."""

from contextlib import suppress
from unittest import mock

import numpy as np
import pytest

import instances
import psumaa
from milp.core.bounds import Bounds
from milp.core.engine import Effort, OutOfTimeError
from milp.core.windows import time_windows
from milp.engines import many_jobs as engine
from milp.lagrangian import sweep as sweeps
from milp.lagrangian.grid import cost_at, make_grid
from psumaa.clock import Clock
from psumaa.model import allowed_lags, common_step, pair_costs
from tests.milp.proofs import Pretending, StopsAfter, mixed_case
from tests.naive import full_instance, optimum_by_permutations, optimum_by_subsets

SEEDS, ROOM = range(200), 3 * 10**7


def ascended(bounds, grid):
    sweeps = engine.Sweeps(bounds, grid, Effort(bounds.clock, ROOM))
    sweeps.ascend()
    return sweeps.ascent


def cheapest_paths(instance, grid, multipliers, cap):
    """By each step: the cheapest path, and for each last job the cheapest with another job before that.

    There is no i-j-i, but a job may follow any path after a setup of `cap`.
    """
    n, steps, fees = len(instance), int(grid.latest.max()) + 1, pair_costs(instance)
    price = (
        np.array([cost_at(instance, grid, job, np.arange(steps)) for job in range(n)]) - multipliers[:, None]
    )
    least_fee = np.where(grid.allowed, fees, np.inf).min(axis=0)
    ended = np.full((steps + 1, n + 1, n + 1), np.inf)  # by a step, with a job, after another; -1 is never
    ended[:steps, n, n] = 0
    short = grid.allowed & (grid.lag < instance.processing_time // grid.step + cap)
    jobs, least = np.arange(n + 1), np.append(np.zeros(steps), np.inf)
    for step in range(1, steps):
        ended[step, :n] = ended[step - 1, :n]
        for job in np.flatnonzero((grid.earliest <= step) & (step <= grid.latest)):
            before = ended[np.maximum(step - grid.lag[:, job], -1), jobs]
            ways = np.where(short[:, job], before[:, jobs != job].min(axis=1) + fees[:, job], np.inf)
            start = max(step - instance.processing_time[job] // grid.step - cap, -1)
            ways[n] = min(ways[n], least[start] + least_fee[job])
            ended[step, job] = np.minimum(ended[step, job], ways + price[job, step])
        least[step] = ended[step].min()
    return least[:steps], np.sort(ended[:steps, :n])[..., 1].T


@pytest.mark.parametrize("uncapped", [0.1, 1])
def test_dropping_labels_loses_no_path(uncapped):
    for seed in range(4):
        rng, n = np.random.default_rng(seed), 24 if seed else 50
        due, rates = rng.integers(0, 5 * n // 2, n), rng.integers(1, 9, (2, n))
        instance = psumaa.Instance(rng.integers(1, 4, n), due, due, *rates, rng.integers(0, 6, (n, n)))
        if seed % 2:
            fees, forbidden = rng.integers(5, 20, (n, n)), rng.random((n, n)) < 0.1
            instance = instance.changed(release_date=due // 2, setup_cost=fees, forbidden=forbidden)
        grid, bounds = make_grid(instance, time_windows(instance, 3000), 1), Pretending(instance, 3000)
        with mock.patch.object(sweeps, "_UNCAPPED", uncapped):
            centre = ascended(bounds, grid).centre.round()
            relaxed = sweeps.Sweep(instance, grid, 3000, Clock(None))
        relaxed.evaluate(3 * centre[::-1])  # leaves labels behind
        relaxed.evaluate(centre)
        sweep = relaxed.tables
        least, second = cheapest_paths(instance, grid, centre, sweep.cap)
        steps = sweep.margin + np.arange(len(least))
        assert (sweep.least[steps] >> sweep.shift == least).all(), seed
        best, link, bits = sweep.labels
        above = (link.view(np.uint32) >> bits) * (link % 2**bits != n)  # no job avoids a path from the least
        found = (best + above).reshape(n + 1, -1)[:n, steps] >> sweep.shift
        matters = second < sweep.least[steps - sweep.cap] >> sweep.shift
        assert (found <= second)[matters & (second < np.inf)].all(), seed


def test_the_bound_is_valid_whenever_it_is_stopped(seeds=SEEDS):
    tight = 0
    for seed in seeds:
        instance, optimum = mixed_case(seed)
        bounds = Pretending(instance, optimum, StopsAfter(2 + seed % 80))
        shortest = int(allowed_lags(instance).min())
        step = shortest if seed % 4 == 0 else common_step(instance)
        grid = make_grid(instance, time_windows(instance, bounds.upper - 1), step)
        with suppress(OutOfTimeError):
            ascended(bounds, grid)
        assert optimum is None or (bounds.lower or 0) <= optimum, seed
        tight += bool(optimum) and bounds.lower == optimum
    assert tight > len(seeds) // 10


def test_narrowed_windows_hold_an_optimal_schedule(seeds=SEEDS):
    narrower = 0
    for seed in seeds:
        instance, optimum = mixed_case(seed)
        if optimum:
            bounds = Pretending(instance, optimum, Clock(None))
            grid = make_grid(instance, time_windows(instance, optimum), common_step(instance))
            centre = ascended(bounds, grid).centre
            windows = sweeps.Sweep(instance, grid, optimum, bounds.clock).narrow(centre, optimum)
            kept = instance.changed(
                release_date=(windows.earliest * grid.step - instance.processing_time).clip(0),
                deadline=windows.latest * grid.step,
            )
            assert optimum_by_permutations(kept) == optimum, seed
            narrower += (windows.latest - windows.earliest).sum() < (grid.latest - grid.earliest).sum()
    assert narrower > len(seeds) // 10


def test_rising_ceilings_reach_the_optimum(seeds=SEEDS[:150]):
    proofs = 0
    for seed in seeds:
        instance, optimum = mixed_case(seed)
        bounds = Pretending(instance, optimum)
        engine.run(bounds, Effort(bounds.clock, ROOM))
        assert bounds.outcome == optimum or not bounds.lower, seed
        proofs += bool(optimum) and bounds.outcome == optimum
    assert proofs > len(seeds) // 2


def test_rising_ceilings_reach_the_optimum_under_the_further_rules(seeds=range(63)):
    proofs = 0
    for seed in seeds:
        instance = full_instance(seed, max_size=5)
        bounds = Pretending(instance, optimum := optimum_by_subsets(instance))
        engine.run(bounds, Effort(bounds.clock, ROOM))
        assert bounds.outcome == optimum or (bounds.outcome == "open" and not bounds.lower), seed
        proofs += bool(optimum) and bounds.outcome == optimum
    assert proofs > len(seeds) // 3


def test_a_multiplier_that_is_far_too_low_catches_up():
    instance = instances.generate("gomes-jr", 40, 0, 9)
    best = psumaa.solve(instance, "ils", iterations=200).schedule
    bounds = Bounds(best, Clock(None))
    grid = make_grid(instance, time_windows(instance, bounds.upper), 1)
    top, sweeps = ascended(bounds, grid).top, engine.Sweeps(bounds, grid, Effort(bounds.clock, ROOM))
    sweeps.ascend()
    sweeps.ascent.centre[0] -= 100 * bounds.upper
    sweeps.ascent.point, sweeps.ascent.top = sweeps.ascent.centre, -np.inf
    sweeps.ascend()
    assert sweeps.ascent.top > 0.9 * top


def test_it_comes_near_the_optimum_in_little_memory():
    instance = instances.generate("gomes-jr", 40, 0, 9)
    best = psumaa.solve(instance, "exact").schedule
    bounds = Bounds(best, Clock(None))
    assert engine.run(bounds, Effort(bounds.clock, 3 * 10**6)) is None
    assert 0.95 * best.scaled_cost < bounds.lower <= best.scaled_cost
    assert "does not fit" in engine.run(Bounds(best, Clock(None)), Effort(bounds.clock, 3 * 10**5))
