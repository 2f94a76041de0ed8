"""The bound for hundreds of jobs, against brute force and against a slow twin that drops no label."""

from contextlib import suppress
from unittest import mock

import numpy as np
import pytest

import instances
import psumaa
from milp.engine import Effort
from milp.large import engine, relaxation
from milp.network.graph import OutOfTimeError
from milp.network.grid import arc_costs, common_step, make_grid, penalties
from milp.quick_bound import shortest_lags
from milp.standing import Standing
from psumaa.clock import Clock
from tests.milp.branching.proofs import ROOM, case
from tests.milp.proofs import Pretending, StopsAfter
from tests.naive import optimum_by_permutations

SEEDS = range(200)


def cheapest_paths(instance, grid, multipliers, cut):
    """By each step: the cheapest path, and for each last job the cheapest with another job before that.

    There is no i-j-i, but a job may follow any path after a setup of `cut`.
    """
    n, steps, fees = len(instance), int(grid.latest.max()) + 1, arc_costs(instance)
    price = np.array([penalties(instance, grid, job, steps) for job in range(n)]) - multipliers[:, None]
    least_fee = np.where(grid.allowed, fees, np.inf).min(axis=0)
    ended = np.full((steps + 1, n + 1, n + 1), np.inf)  # by a step, with a job, after another; -1 is never
    ended[:steps, n, n] = 0
    short = grid.allowed & (grid.lag < instance.processing_time // grid.step + cut)
    jobs, hub = np.arange(n + 1), np.append(np.zeros(steps), np.inf)
    for step in range(1, steps):
        ended[step, :n] = ended[step - 1, :n]
        for job in np.flatnonzero((grid.earliest <= step) & (step <= grid.latest)):
            before = ended[np.maximum(step - grid.lag[:, job], -1), jobs]
            ways = np.where(short[:, job], before[:, jobs != job].min(axis=1) + fees[:, job], np.inf)
            start = max(step - instance.processing_time[job] // grid.step - cut, -1)
            ways[n] = min(ways[n], hub[start] + least_fee[job])
            ended[step, job] = np.minimum(ended[step, job], ways + price[job, step])
        hub[step] = ended[step].min()
    return hub[:steps], np.sort(ended[:steps, :n])[..., 1].T


@pytest.mark.parametrize("explicit", [0.1, 1])
def test_dropping_labels_loses_no_path(explicit):
    for seed in range(4):
        rng, n = np.random.default_rng(seed), 24 if seed else 50
        due, rates = rng.integers(0, 5 * n // 2, n), rng.integers(1, 9, (2, n))
        instance = psumaa.Instance(rng.integers(1, 4, n), due, due, *rates, rng.integers(0, 6, (n, n)))
        if seed % 2:
            fees, forbidden = rng.integers(5, 20, (n, n)), rng.random((n, n)) < 0.1
            instance = instance.changed(release_date=due // 2, setup_cost=fees, forbidden=forbidden)
        grid, standing = make_grid(instance, 3000, 1), Pretending(instance, 3000)
        with mock.patch.object(relaxation, "_EXPLICIT", explicit):
            centre = engine.ascend(standing, grid, Effort(standing.clock, ROOM)).centre.round()
            relaxed = relaxation.Relaxation(instance, grid, 3000, Clock(None))
        relaxed.evaluate(3 * centre[::-1])  # leaves labels behind
        relaxed.evaluate(centre)
        sweep = relaxed.sweep
        hub, second = cheapest_paths(instance, grid, centre, sweep.cut)
        steps = sweep.margin + np.arange(len(hub))
        assert (sweep.hub[steps] >> sweep.shift == hub).all(), seed
        best, link, bits = sweep.labels
        above = (link.view(np.uint32) >> bits) * (link % 2**bits != n)  # no job avoids a path from the hub
        found = (best + above).reshape(n + 1, -1)[:n, steps] >> sweep.shift
        matters = second < sweep.hub[steps - sweep.cut] >> sweep.shift
        assert (found <= second)[matters & (second < np.inf)].all(), seed


def test_the_bound_is_valid_whenever_it_is_stopped(seeds=SEEDS):
    tight = 0
    for seed in seeds:
        instance, optimum = case(seed)
        standing = Pretending(instance, optimum, StopsAfter(2 + seed % 80))
        shortest = int(shortest_lags(instance).min())
        step = shortest if seed % 4 == 0 else common_step(instance)
        grid = make_grid(instance, standing.cost - 1, step)
        with suppress(OutOfTimeError):
            engine.ascend(standing, grid, Effort(standing.clock, ROOM))
        assert optimum is None or (standing.bound or 0) <= optimum, seed
        tight += bool(optimum) and standing.bound == optimum
    assert tight > len(seeds) // 10


def test_narrowed_windows_hold_an_optimal_schedule(seeds=SEEDS):
    narrower = 0
    for seed in seeds:
        instance, optimum = case(seed)
        if optimum:
            standing = Pretending(instance, optimum, Clock(None))
            grid = make_grid(instance, optimum, common_step(instance))
            centre = engine.ascend(standing, grid, Effort(standing.clock, ROOM)).centre
            windows = relaxation.Relaxation(instance, grid, optimum, standing.clock).narrow(centre)
            kept = instance.changed(
                release_date=(windows.earliest * grid.step - instance.processing_time).clip(0),
                deadline=windows.latest * grid.step,
            )
            assert optimum_by_permutations(kept) == optimum, seed
            narrower += (windows.latest - windows.earliest).sum() < (grid.latest - grid.earliest).sum()
    assert narrower > len(seeds) // 10


def test_rising_ceilings_reach_the_optimum(seeds=SEEDS[:150]):
    for seed in seeds:
        instance, optimum = case(seed)
        standing = Pretending(instance, optimum)
        engine.run(standing, Effort(standing.clock, ROOM))
        assert standing.outcome == optimum or not standing.bound, seed


def test_it_comes_near_the_optimum_in_little_memory():
    instance = instances.generate("gomes-jr", 40, 0, 9)
    best = psumaa.solve(instance, "exact").schedule
    standing = Standing(best, Clock(None))
    assert engine.run(standing, Effort(standing.clock, 3 * 10**6)) is None
    assert 0.95 * best.scaled_cost < standing.bound <= best.scaled_cost
    assert "does not fit" in engine.run(Standing(best, Clock(None)), Effort(standing.clock, 3 * 10**5))
